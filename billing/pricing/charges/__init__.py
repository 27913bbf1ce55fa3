"""What a bill charges besides the energy. A new rule is a new module, and a place in `CHARGES`."""

from collections.abc import Callable, Iterable
from datetime import date

from billing.contracts.contract import Grid
from billing.pricing.charges import adjustments, base_fee, bonuses, grid, interim, levies, social
from billing.pricing.charges.basis import Basis, shared
from billing.pricing.lines import Line

_ON_FEED_IN = (base_fee.lines, adjustments.lines)
Charge = Callable[[Basis], Iterable[Line]]
# In this order, since a later charge may be a share of earlier lines. With each goes the test whether it can arise.
CHARGES: dict[Charge, Callable[[Basis], object]] = {
    base_fee.lines: base_fee.lines,
    adjustments.lines: adjustments.stretches,
    bonuses.switching_bonus: bonuses.earned,
    social.lines: social.flagged,
    grid.lines: lambda basis: basis.contract.grid is not Grid.SEPARATE,
    interim.evened_out: lambda basis: not basis.estimate,
    levies.co2_price: lambda basis: basis.gas,
    levies.municipal_levy: lambda basis: basis.municipal_key,
}


@shared
def _arising(basis: Basis) -> list[Charge]:
    return [one for one in (_ON_FEED_IN if basis.contract.feed_in else CHARGES) if CHARGES[one](basis)]


@shared
def cuts(basis: Basis) -> list[date]:
    """The days on which a charge by the kWh changes, so that the consumption must be cut there."""
    return [*adjustments.cuts(basis), *bonuses.cuts(basis), *social.cuts(basis), *grid.cuts(basis), *levies.cuts(basis)]


def add_charges(basis: Basis, energy: list[Line], printed: list[Line] | None = None) -> None:
    """`printed` are the work lines with months merged."""
    basis.energy, basis.lines = energy, list(printed or energy)
    for charge in _arising(basis):
        basis.lines += [*charge(basis)]
