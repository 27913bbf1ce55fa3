"""One component of the calculated grid charges, at its dated rates."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import replace

from billing.messages import Message, verbatim
from billing.metering.meter import Share
from billing.money import ZERO, rounded
from billing.period import Period, joined
from billing.pricing.charges import community
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.legal_rates import Rate
from billing.pricing.lines import Line, LineKind, Unit, amount_of, plain

R = TypeVar("R", bound=Rate)
GRID, LEVY = LineKind.GRID, LineKind.LEVY


def by_price(stretches: list[tuple[Period, R]], price: Callable[[R], Decimal]) -> list[tuple[Period, Decimal, Message]]:
    """Neighbours at one price joined, each with the source of its first rate."""
    sources = {days.first: rate.source for days, rate in stretches}
    found = joined((days, price(rate)) for days, rate in stretches)
    return [(days, value, verbatim(sources[days.first])) for days, value in found]


def component(
    basis: Basis,
    kind: LineKind,
    text: str,
    unit: Unit,
    stretches: list[tuple[Period, R]],
    price: Callable[[R], Decimal],
    shares: Sequence[tuple[Period, Share]] = (),
) -> list[Line]:
    """One line for each rate of a component. It is charged on these shares of an energy community too."""
    if text not in basis.shared:  # Its rates are the same for all contracts of this kind, and so are its flat lines.
        rates = by_price(stretches, price)
        basis.shared[text] = [
            priced(kind, text, days, _length(basis, days, unit), unit, value, why)
            for days, value, why in rates
            if value
        ]
    lines: list[Line] = basis.shared[text]
    return [_with_kwh(basis, line, shares) for line in lines] if unit is Unit.KWH else lines


def _length(basis: Basis, days: Period, unit: Unit) -> Decimal:
    return basis.months(days) if unit is Unit.MONTH else rounded(basis.years(days), 4)


def _with_kwh(basis: Basis, line: Line, shares: Sequence[tuple[Period, Share]]) -> Line:
    kwh, note = basis.kwh_in(line.period), ""
    if shares and (covered := sum([community.kwh_in(share, part, line.period) for part, share in shares], ZERO)):
        kwh, note = kwh + covered, f"mit {plain(covered)} kWh aus der Energiegemeinschaft"
    return replace(line, quantity=kwh, amount=amount_of(kwh, line.unit, line.unit_price), note=note)
