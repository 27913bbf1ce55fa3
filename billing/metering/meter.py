"""What is known about a meter point's consumption."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct, field

from billing.market.series import Series
from billing.period import Period


class Method(StrEnum):
    """How a value was obtained (Art der Zählerstandsermittlung)."""

    OPERATOR = "operator"
    REMOTE = "remote"
    CALCULATED = "calculated"
    CUSTOMER = "customer"


class MeterUnit(StrEnum):
    KWH = "kwh"
    M3 = "m3"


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


class MeterData(Struct, frozen=True):
    consumption: Sequence[Consumption] = ()
    readings: Sequence[Reading] = ()
    intervals: Mapping[date, Series] = field(default_factory=dict)
    """By month."""
    successor: date | None = None
    """The day on which the meter point's next contract starts."""
