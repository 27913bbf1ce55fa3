"""What is known about a meter point's consumption."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct, field

from billing.market.series import Series
from billing.period import Period

TOTAL, COVERED = "total", "covered"
"""The series beside a community member's residual: all that was measured, and what communities covered of it."""


class Method(StrEnum):
    """How a value was obtained (Art der Zählerstandsermittlung)."""

    OPERATOR = "operator"
    REMOTE = "remote"
    CALCULATED = "calculated"
    CUSTOMER = "customer"
    REPORTED = "reported"
    """The grid operator's message names the method by a code whose meaning is not published."""
    ESTIMATED = "estimated"
    """By the supplier, at a clerk's word."""


class MeterUnit(StrEnum):
    KWH = "kwh"
    M3 = "m3"


class Register(StrEnum):
    """One of the two counters of a day and night meter. A meter with a single counter has none."""

    DAY = "day"
    NIGHT = "night"


class Community(StrEnum):
    """The kind of an energy community, which decides the grid charges on the kWh that it covers."""

    BUILDING = "building"  # GEA; GC in the market's messages
    LOCAL = "local"  # EEG; RC_L
    REGIONAL = "regional"  # EEG; RC_R
    CITIZENS = "citizens"  # BEG; CC


class Reading(Struct, frozen=True, omit_defaults=True, gc=False):
    """A meter's state at the end of a day (Zählerstand)."""

    meter: str
    day: date
    value: Decimal
    method: Method = Method.OPERATOR
    digits: int | None = None
    unit: MeterUnit = MeterUnit.KWH
    state_number: Decimal | None = None
    calorific_value: Decimal | None = None
    register: Register | None = None


class Consumption(Struct, frozen=True, omit_defaults=True, gc=False):
    """A consumption period: from the grid operator, or between two readings of one meter."""

    period: Period
    kwh: Decimal
    method: Method = Method.OPERATOR
    opening: Reading | None = None
    closing: Reading | None = None
    state_number: Decimal | None = None
    calorific_value: Decimal | None = None
    """For gas, the factors that turned the volume into these kWh."""
    register: Register | None = None
    method_code: str | None = None
    """With the method `REPORTED`, the grid operator's code: 01 to 05."""
    evens_out: Decimal | None = None
    """The kWh that an earlier bill estimated, and that are taken off what the meter has counted since before it."""


class Share(Struct, frozen=True):
    """The kWh that energy communities of one kind covered. The supplier does not bill them as energy."""

    kind: Community | None
    """None where the data does not tell."""
    covered: Mapping[date, Series]
    """By month."""


class MeterData(Struct, frozen=True):
    consumption: Sequence[Consumption] = ()
    readings: Sequence[Reading] = ()
    intervals: Mapping[date, Series] = field(default_factory=dict)
    """By month. For a member of an energy community, the residual that came from the grid."""
    successor: date | None = None
    """The day on which the meter point's next contract starts."""
    shares: Sequence[Share] = ()
