"""The lines of a bill or a quote."""

from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from billing.messages import NOTHING, Message
from billing.money import PERCENT, eur, in_german, rounded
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


def plain(value: Decimal, least: int = 0) -> str:
    """For a note: in German, with only the decimals that it needs, and at least these."""
    return in_german(short if value == (short := rounded(value, least)) else value.normalize())


class IndexValue(Struct, frozen=True, array_like=True, gc=False):
    """A market figure behind a price. Name and unit are German, and a series has no unit."""

    name: str
    value: Decimal
    unit: str = ""


class Piece(Struct, frozen=True, array_like=True, gc=False):
    """The consumption of some days."""

    period: Period
    kwh: Decimal
    degree_days: Decimal | None = None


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
    zone: str = ""
    """Where zones split the kWh, several work lines have the same days."""
    index: tuple[IndexValue, ...] = ()
    adjustment: bool = False
    """A discount or an option. Its kWh are those of the work lines over again."""
    merged: tuple[Piece, ...] = ()
    """The months that were joined into this line. Read them by `pieces`."""

    @property
    def is_work(self) -> bool:
        """The quantities of these lines add up to the bill's kWh."""
        return self.kind is LineKind.ENERGY and not self.adjustment

    def pieces(self) -> tuple[Piece, ...]:
        """A work line's kWh by month. For a profile without weights, one piece may span several months."""
        if self.quantity < 0:
            return tuple(Piece(one.period, -one.kwh, one.degree_days) for one in self.merged) or (self._whole(),)
        return self.merged or (self._whole(),)

    def _whole(self) -> Piece:
        return Piece(self.period, self.quantity, self.degree_days)


class Subsidy(Struct, frozen=True, gc=False):
    """The electricity subsidy (Stromkostenzuschuss) for one stretch: kwh × ct.

    After an interim bill, the next one has the whole year's subsidy, and deducts the interim bill's as `granted`.
    """

    period: Period
    kwh: Decimal
    quota: Decimal
    average_ct: Decimal
    lower_ct: Decimal
    upper_ct: Decimal
    ct: Decimal
    amount: Decimal
    granted: bool = False


class Covered(Struct, frozen=True, array_like=True, gc=False):
    """What an energy community supplied within a bill's days. It is not among the bill's kWh."""

    community: str
    """The kind of community in German, or empty where it is not known."""
    kwh: Decimal
