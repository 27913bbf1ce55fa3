"""Levies that the supplier bills on the energy: one line for each rate."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.contract import Grid
from billing.messages import Message, msg
from billing.money import ZERO, eur
from billing.period import Period, joined
from billing.pricing.charges.basis import Basis, priced, shared
from billing.pricing.charges.component import GRID, by_price
from billing.pricing.charges.grid import has_tables
from billing.pricing.legal_rates import Co2Price
from billing.pricing.lines import Line, LineKind, Unit

ENERGY_KINDS = (LineKind.ENERGY, LineKind.BASE_FEE, LineKind.BONUS)


@shared
def _co2(basis: Basis) -> list[tuple[Period, Decimal, Message]]:
    return by_price(basis.rates(Co2Price), lambda rate: rate.ct_per_kwh) if basis.gas else []


def cuts(basis: Basis) -> list[date]:
    return [*basis.municipal_cuts, *(days.first for days, _, _ in _co2(basis))]


def co2_price(basis: Basis) -> Iterator[Line]:
    for days, ct, source in _co2(basis):
        if ct:
            yield priced(LineKind.LEVY, "CO2-Bepreisung", days, basis.kwh_in(days), Unit.KWH, ct, source)


def _share_until(basis: Basis, line: Line, last: date) -> Decimal:
    """A grid line stays whole where the levy changes, so the levy takes its part."""
    if not line.period.first <= last < line.period.last:
        return line.amount if last >= line.period.last else ZERO
    part = Period(line.period.first, last)
    if line.unit is Unit.KWH:
        return eur(line.amount * basis.kwh_in(part) / (basis.kwh_in(line.period) or 1))
    return eur(line.amount * part.days / line.period.days)


class _Levied(NamedTuple):
    """One line of the municipal levy, without its quantity."""

    text: str
    days: Period
    unit: Unit
    price: Decimal
    why: Message


@shared
def _levied(basis: Basis) -> tuple[list[_Levied], list[_Levied]]:
    """What is levied on the energy or by the kWh, and then the stretches of the levy on the grid lines."""
    if not (rates := basis.municipal_rates):
        return [], []
    text, by_kwh = f"Gebrauchsabgabe {rates[0][1].municipality}", msg("by the kWh")
    found, on_grid, grid = [], [], f"{text} auf das Netz"
    for days, percent in joined((days, rate.energy_percent) for days, rate in rates):
        why = msg("{percent} % of the energy, base-fee and bonus lines", percent=percent)
        found.append(_Levied(text, days, Unit.EUR, percent, why))
    for days, ct in joined((days, rate.ct_per_kwh) for days, rate in rates):
        found.append(_Levied(text, days, Unit.KWH, ct, by_kwh))
    if basis.estimate or basis.contract.grid is Grid.CALCULATED:
        if not basis.estimate or has_tables(basis.contract, basis.rules):
            for days, ct in joined((days, rate.grid_ct_per_kwh) for days, rate in rates):
                found.append(_Levied(grid, days, Unit.KWH, ct, by_kwh))
        for days, percent in joined((days, rate.grid_percent) for days, rate in rates):
            why = msg("{percent} % of the grid lines", percent=percent)
            why += msg(", shared out by kWh or days") * (days != basis.period)
            on_grid.append(_Levied(grid, days, Unit.EUR, percent, why))
    return [one for one in found if one.price], on_grid


def municipal_levy(basis: Basis) -> Iterator[Line]:
    """Gebrauchsabgabe. An operator's imported lines already have their own."""
    own, on_grid = _levied(basis)
    for text, days, unit, price, why in own:
        quantity = basis.total(ENERGY_KINDS, days) if unit is Unit.EUR else basis.kwh_in(days)
        yield priced(LineKind.LEVY, text, days, quantity, unit, price, why)
    fees, before = [line for line in basis.lines if line.kind is GRID] if on_grid else [], ZERO
    for text, days, unit, percent, why in on_grid if fees else ():
        so_far = sum([_share_until(basis, line, days.last) for line in fees], ZERO)
        if percent and so_far != before:
            yield priced(LineKind.LEVY, text, days, so_far - before, unit, percent, why)
        before = so_far
