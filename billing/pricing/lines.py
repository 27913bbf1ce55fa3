"""The lines of a bill or a quote."""

from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from billing.messages import NOTHING, Message
from billing.money import PERCENT, eur
from billing.period import Period


class LineKind(StrEnum):
    ENERGY = "energy"
    BASE_FEE = "base_fee"
    BONUS = "bonus"
    LEVY = "levy"
    GRID = "grid"


class Unit(StrEnum):
    """What a line's quantity counts. The price is in ct for KWH and NM3, in per cent for EUR, and else in EUR."""

    KWH = "kwh"
    NM3 = "nm3"
    EUR = "eur"
    MONTH = "month"
    YEAR = "year"
    DAY = "day"
    KW = "kw"
    PIECE = "piece"


_PRICED_IN_HUNDREDTHS = frozenset((Unit.KWH, Unit.NM3, Unit.EUR))


def amount_of(quantity: Decimal, unit: Unit, unit_price: Decimal) -> Decimal:
    """The printed quantity times the printed price, to the cent."""
    return eur(quantity * unit_price * PERCENT if unit in _PRICED_IN_HUNDREDTHS else quantity * unit_price)


class Line(Struct, frozen=True, array_like=True, gc=False):
    """Stored by position, so a new field goes last and has a default."""

    kind: LineKind
    text: str
    period: Period
    quantity: Decimal
    unit: Unit
    unit_price: Decimal
    amount: Decimal
    why: Message = NOTHING
    """The derivation, for `bill explain`."""
    note: str = ""
    """The basis, in German, printed below the text."""
    weight: Decimal | None = None
    degree_days: Decimal | None = None
    measured: Decimal | None = None
    """How much of an energy line's quantity comes from interval values."""
    interval_priced: bool = False
    """The unit price is the volume-weighted mean, and the amount is the exact sum."""


class Subsidy(Struct, frozen=True, gc=False):
    """The electricity subsidy (Stromkostenzuschuss) for one stretch: kwh × ct."""

    period: Period
    kwh: Decimal
    quota: Decimal
    average_ct: Decimal
    lower_ct: Decimal
    upper_ct: Decimal
    ct: Decimal
    amount: Decimal
