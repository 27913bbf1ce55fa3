"""Levies that the supplier bills on the energy: one line for each rate."""

from collections.abc import Iterator
from datetime import date

from billing.charges.basis import Basis, priced
from billing.contract import Grid
from billing.documents import Line, LineKind, Unit
from billing.period import joined
from billing.rates import Co2Price

ENERGY_KINDS = (LineKind.ENERGY, LineKind.BASE_FEE, LineKind.BONUS)


def cuts(basis: Basis) -> list[date]:
    co2 = joined((days, rate.ct_per_kwh) for days, rate in basis.rates(Co2Price)) if basis.gas else []
    return [*basis.municipal_cuts, *(days.first for days, _ in co2)]


def co2_price(basis: Basis) -> Iterator[Line]:
    if not basis.gas:
        return
    rates = basis.rates(Co2Price)
    for days, ct in joined((days, rate.ct_per_kwh) for days, rate in rates):
        if ct:
            source = next(rate.source for valid, rate in rates if days.first in valid)
            yield priced(LineKind.LEVY, "CO2-Bepreisung", days, basis.kwh_in(days), Unit.KWH, ct, source)


def municipal_levy(basis: Basis) -> Iterator[Line]:
    """Gebrauchsabgabe. An operator's imported lines already have their own."""
    rates = basis.municipal_rates
    if not rates:
        return
    text = f"Gebrauchsabgabe {rates[0][1].municipality}"
    for days, percent in joined((days, rate.energy_percent) for days, rate in rates):
        if percent:
            why = f"{percent} % of the energy, base-fee and bonus lines"
            yield priced(LineKind.LEVY, text, days, basis.total(ENERGY_KINDS, days), Unit.EUR, percent, why)
    for days, ct in joined((days, rate.ct_per_kwh) for days, rate in rates):
        if ct:
            yield priced(LineKind.LEVY, text, days, basis.kwh_in(days), Unit.KWH, ct, "by the kWh")
    if basis.estimate or basis.contract.grid is Grid.CALCULATED:
        for days, percent in joined((days, rate.grid_percent) for days, rate in rates):
            if percent and (grid := basis.total((LineKind.GRID,), days)):
                why = f"{percent} % of the grid lines"
                yield priced(LineKind.LEVY, f"{text} auf das Netz", days, grid, Unit.EUR, percent, why)
