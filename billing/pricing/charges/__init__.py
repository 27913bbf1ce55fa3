"""What a bill charges besides the energy. A new rule is a new module, and a place in `CHARGES`."""

from collections.abc import Callable, Iterable
from datetime import date

from billing.pricing.charges import base_fee, bonuses, grid, levies, social
from billing.pricing.charges.basis import Basis
from billing.pricing.lines import Line

# In this order, since a later charge may be a share of earlier lines.
CHARGES: tuple[Callable[[Basis], Iterable[Line]], ...] = (
    base_fee.lines,
    bonuses.free_days,
    bonuses.switching_bonus,
    social.lines,
    grid.lines,
    levies.co2_price,
    levies.municipal_levy,
)


def cuts(basis: Basis) -> list[date]:
    """The days on which a charge by the kWh changes, so that the consumption must be cut there."""
    return [*bonuses.cuts(basis), *social.cuts(basis), *grid.cuts(basis), *levies.cuts(basis)]


def add_charges(basis: Basis, energy: list[Line]) -> None:
    basis.energy, basis.lines = energy, list(energy)
    if not basis.contract.feed_in:
        for charge in CHARGES:
            basis.lines += list(charge(basis))
