"""What a bill charges besides the energy. A new rule is a new module, and a place in `CHARGES`."""

from collections.abc import Callable, Iterable
from datetime import date

from billing.pricing.charges import adjustments, base_fee, bonuses, grid, interim, levies, social
from billing.pricing.charges.basis import Basis, shared
from billing.pricing.lines import Line

ON_FEED_IN = (base_fee.lines, adjustments.lines)
# In this order, since a later charge may be a share of earlier lines.
CHARGES: tuple[Callable[[Basis], Iterable[Line]], ...] = (
    *ON_FEED_IN,
    bonuses.switching_bonus,
    social.lines,
    grid.lines,
    interim.evened_out,
    levies.co2_price,
    levies.municipal_levy,
)


@shared
def cuts(basis: Basis) -> list[date]:
    """The days on which a charge by the kWh changes, so that the consumption must be cut there."""
    return [*adjustments.cuts(basis), *bonuses.cuts(basis), *social.cuts(basis), *grid.cuts(basis), *levies.cuts(basis)]


def add_charges(basis: Basis, energy: list[Line], printed: list[Line] | None = None) -> None:
    """`printed` are the work lines with months merged."""
    basis.energy, basis.lines = energy, list(printed or energy)
    for charge in ON_FEED_IN if basis.contract.feed_in else CHARGES:
        basis.lines += [*charge(basis)]
