"""One component of the calculated grid charges, at its dated rates."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

from billing.messages import verbatim
from billing.metering.meter import Share
from billing.money import ZERO, rounded
from billing.period import Period, joined
from billing.pricing.charges import community
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.legal_rates import Rate
from billing.pricing.lines import Line, LineKind, Unit, plain

R = TypeVar("R", bound=Rate)
GRID, LEVY = LineKind.GRID, LineKind.LEVY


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
    for days, value in joined((days, price(rate)) for days, rate in stretches):
        source, note = next(rate.source for valid, rate in stretches if days.first in valid), ""
        if unit is Unit.KWH:
            covered = sum((community.kwh_in(share, part, days) for part, share in shares), ZERO)
            quantity, note = (
                basis.kwh_in(days) + covered,
                f"mit {plain(covered)} kWh aus der Energiegemeinschaft" * bool(covered),
            )
        else:
            quantity = basis.months(days) if unit is Unit.MONTH else rounded(basis.years(days), 4)
        if value:
            yield priced(kind, text, days, quantity, unit, value, verbatim(source), note)
