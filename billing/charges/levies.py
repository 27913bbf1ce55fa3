"""Levies that the supplier bills on the energy: one line for each rate."""

from collections.abc import Iterator
from datetime import date

from billing.charges.basis import Basis, priced
from billing.contract import Grid
from billing.documents import Line, LineKind, Unit
from billing.period import Period, joined
from billing.rates import Co2Price, MunicipalLevy, place

ENERGY_KINDS = (LineKind.ENERGY, LineKind.BASE_FEE, LineKind.BONUS)


def _municipal_rates(basis: Basis) -> list[tuple[Period, MunicipalLevy]]:
    name, table = place(basis.contract.municipality), basis.rules.rates.table
    if basis.contract.feed_in or not (table(MunicipalLevy, f"{name} power") or table(MunicipalLevy, f"{name} gas")):
        return []
    commodity = "gas" if basis.gas else "power"
    return basis.rates(MunicipalLevy, f"{name} {commodity}", f"{basis.contract.municipality} ({commodity})")


def municipal_cuts(basis: Basis) -> list[date]:
    rates = _municipal_rates(basis)
    values = ((days, (rate.energy_percent, rate.grid_percent, rate.ct_per_kwh)) for days, rate in rates)
    return [days.first for days, _ in joined(values)] if len(rates) > 1 else []


def cuts(basis: Basis) -> list[date]:
    co2 = joined((days, rate.ct_per_kwh) for days, rate in basis.rates(Co2Price)) if basis.gas else []
    return [*municipal_cuts(basis), *(days.first for days, _ in co2)]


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
    rates = _municipal_rates(basis)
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
