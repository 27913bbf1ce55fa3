"""Grid charges on a joint bill (Gesamtrechnung): the operator's own lines, or lines from the rate tables."""

from collections.abc import Iterable, Iterator
from datetime import date

from billing.contracts.contract import Contract, Grid
from billing.errors import Held
from billing.messages import listed, msg
from billing.pricing import legal_rates
from billing.pricing.charges import gas_grid, power_grid
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import Rate, grid_key
from billing.pricing.lines import Line, LineKind
from billing.pricing.rules import Rules


def has_tables(contract: Contract, rules: Rules) -> bool:
    if contract.grid is Grid.SEPARATE or not contract.grid_area:
        return False
    if rules.commodity(contract) == "gas":
        return bool(rules.rates.table(legal_rates.GasGrid, contract.grid_area))
    return bool(rules.rates.table(legal_rates.ElectricityGrid, grid_key(contract.grid_area, contract.interruptible)))


def tables(basis: Basis) -> list[tuple[type[Rate], str]]:
    """The rates that a calculated bill needs, each with its key."""
    contract, area = basis.contract, basis.contract.grid_area or ""
    if contract.grid is not Grid.CALCULATED:
        return []
    if basis.gas:
        return [(legal_rates.GasGrid, area), (legal_rates.GasTax, "")]
    variant = grid_key("", contract.interruptible)
    return [
        (legal_rates.ElectricityGrid, grid_key(area, contract.interruptible)),
        (legal_rates.ElectricityFlatFee, variant),
        (legal_rates.ElectricityTax, ""),
        (legal_rates.RenewablesContribution, variant),
        (legal_rates.RenewablesFlatRate, ""),
    ]


def cuts(basis: Basis) -> list[date]:
    return [days.first for kind, key in tables(basis) for days, _ in basis.rates(kind, key)]


def lines(basis: Basis) -> Iterator[Line]:
    if has_tables(basis.contract, basis.rules) if basis.estimate else basis.contract.grid is Grid.CALCULATED:
        yield from gas_grid.lines(basis) if basis.gas else power_grid.lines(basis)
    elif basis.contract.grid is Grid.IMPORTED and not basis.estimate:
        yield from imported(basis)


def gas_zones(basis: Basis) -> Iterable[Line]:
    return gas_grid.zones(basis) if basis.gas and basis.contract.grid is Grid.CALCULATED else ()


def imported(basis: Basis) -> list[Line]:
    """Each of the operator's lines goes, whole, on the bill in which it ends."""
    period, supply = basis.period, basis.contract.supply
    known = [line for line in basis.grid_lines if line.period.overlap(period)]
    if stray := next((line for line in known if not supply.covers(line.period)), None):
        raise Held(
            msg(
                'the grid line "{text}" for {period} reaches beyond the supply. Import a corrected invoice.',
                text=stray.text,
                period=stray.period,
            )
        )
    if gaps := period.without(line.period for line in known if line.kind is LineKind.GRID):
        raise Held(
            msg("no grid invoice for {days}. Import the grid operator's lines and run again.", days=listed(gaps))
        )
    return [line for line in known if line.period.last in period]
