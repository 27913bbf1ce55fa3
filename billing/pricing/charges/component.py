"""One component of the calculated grid charges, at its dated rates."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

from billing.messages import Message, verbatim
from billing.metering.meter import Share
from billing.money import ZERO, rounded
from billing.period import Period, joined
from billing.pricing.charges import community
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.legal_rates import Rate
from billing.pricing.lines import Line, LineKind, Unit, plain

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
) -> Iterator[Line]:
    """One line for each rate of a component. It is charged on these shares of an energy community too."""
    if text not in basis.shared:  # Its rates are the same for all contracts of this kind.
        basis.shared[text] = by_price(stretches, price)
    for days, value, source in basis.shared[text]:
        note = ""
        if unit is Unit.KWH:
            quantity = basis.kwh_in(days)
            if covered := sum([community.kwh_in(share, part, days) for part, share in shares], ZERO):
                quantity, note = quantity + covered, f"mit {plain(covered)} kWh aus der Energiegemeinschaft"
        else:
            quantity = basis.months(days) if unit is Unit.MONTH else rounded(basis.years(days), 4)
        if value:
            yield priced(kind, text, days, quantity, unit, value, source, note)
