"""Grid charges on a joint bill (Gesamtrechnung): the operator's own lines, or lines from the rate tables."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from billing.contracts.contract import Contract, Grid
from billing.errors import Held
from billing.messages import listed, msg, verbatim
from billing.metering import intervals
from billing.money import from_wh, in_german, rounded
from billing.period import Period, joined
from billing.pricing import legal_rates
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.legal_rates import Rate, grid_key
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.rules import Rules

R = TypeVar("R", bound=Rate)
GRID, LEVY = LineKind.GRID, LineKind.LEVY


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
        yield from _gas(basis) if basis.gas else _power(basis)
    elif basis.contract.grid is Grid.IMPORTED and not basis.estimate:
        yield from imported(basis)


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
    if gaps := period.without(line.period for line in known if line.kind is GRID):
        raise Held(
            msg("no grid invoice for {days}. Import the grid operator's lines and run again.", days=listed(gaps))
        )
    return [line for line in known if line.period.last in period]


def _component(
    basis: Basis,
    kind: LineKind,
    text: str,
    unit: Unit,
    stretches: list[tuple[Period, R]],
    price: Callable[[R], Decimal],
) -> Iterator[Line]:
    """One line for each rate of a component."""
    for days, value in joined((days, price(rate)) for days, rate in stretches):
        source = next(rate.source for valid, rate in stretches if days.first in valid)
        if unit is Unit.KWH:
            quantity = basis.kwh_in(days)
        else:
            quantity = basis.months(days) if unit is Unit.MONTH else rounded(basis.years(days), 4)
        if value:
            yield priced(kind, text, days, quantity, unit, value, verbatim(source))


def _usage(basis: Basis, grid: list[tuple[Period, legal_rates.ElectricityGrid]]) -> Iterator[Line]:
    """What was measured in the summer window goes at the low price (Sommer-Nieder-Arbeitspreis)."""
    for days, (ct, summer_ct) in joined((days, (rate.usage_ct, rate.summer_usage_ct)) for days, rate in grid):
        source, low = next(rate.source for valid, rate in grid if days.first in valid), []
        for season, window in basis.rules.rates.within(legal_rates.SummerWindow, days):
            wh = intervals.wh_between_hours(basis.meter.intervals, season, window.from_hour, window.to_hour)
            if wh and summer_ct is not None:
                why = msg(
                    "measured from {from_hour}:00 to {to_hour}:00; {source}",
                    from_hour=window.from_hour,
                    to_hour=window.to_hour,
                    source=window.source,
                )
                text = "Netznutzung, Sommer-Nieder-Arbeitspreis"
                low.append(priced(GRID, text, season, from_wh(wh), Unit.KWH, summer_ct, why))
        kwh = basis.kwh_in(days) - sum(line.quantity for line in low)
        yield priced(GRID, "Netznutzung", days, kwh, Unit.KWH, ct, verbatim(source))
        yield from low


def _power(basis: Basis) -> Iterator[Line]:
    contract, variant = basis.contract, grid_key("", basis.contract.interruptible)
    grid = basis.rates(legal_rates.ElectricityGrid, grid_key(contract.grid_area or "", contract.interruptible))
    yield from _usage(basis, grid)
    yield from _component(basis, GRID, "Netzverlust", Unit.KWH, grid, lambda rate: rate.loss_ct)
    flat = basis.rates(legal_rates.ElectricityFlatFee, variant)
    yield from _component(basis, GRID, "Netznutzung, Pauschale", Unit.YEAR, flat, lambda rate: rate.eur_per_year)
    if metering := basis.rules.policy.bills.metering_eur_per_month:
        months = basis.months(basis.period)
        yield priced(GRID, "Messentgelt", basis.period, months, Unit.MONTH, metering, msg("the supplier's setting"))

    def tax(rate: legal_rates.ElectricityTax) -> Decimal:
        reduced = contract.household and contract.profile in rate.household_profiles
        return rate.household_ct_per_kwh if reduced and rate.household_ct_per_kwh is not None else rate.ct_per_kwh

    yield from _component(basis, LEVY, "Elektrizitätsabgabe", Unit.KWH, basis.rates(legal_rates.ElectricityTax), tax)
    shares, name = basis.rates(legal_rates.RenewablesContribution, variant), "Erneuerbaren-Förderbeitrag"
    yield from _component(basis, LEVY, f"{name}, Pauschale", Unit.YEAR, shares, lambda rate: rate.eur_per_year)
    yield from _component(basis, LEVY, f"{name}, Netznutzung", Unit.KWH, shares, lambda rate: rate.usage_ct)
    yield from _component(basis, LEVY, f"{name}, Netzverlust", Unit.KWH, shares, lambda rate: rate.loss_ct)
    for days, rate in basis.rates(legal_rates.RenewablesFlatRate):
        if rate.eur_per_year and (started := basis.started_months(days)):
            months, why = (
                rounded(Decimal(started), 4),
                msg("{eur_per_year} a year, a twelfth for each started month", eur_per_year=rate.eur_per_year),
            )
            yield priced(LEVY, "Erneuerbaren-Förderpauschale", days, months, Unit.MONTH, rate.eur_per_year / 12, why)


def _zones(basis: Basis, days: Period, rate: legal_rates.GasGrid) -> Iterator[Line]:
    """Consumption passes through each zone, whose yearly limits shrink to the period's share of the profile."""
    kwh, share = basis.kwh_in(days), basis.share_of_year(days) if len(rate.zones) > 1 else Fraction(1)
    limits = [rounded(Fraction(zone.above_kwh) * share, 3) for zone in rate.zones]
    for number, (zone, lower, upper) in enumerate(zip(rate.zones, limits, [*limits[1:], None], strict=True), 1):
        if kwh > lower or number == 1:
            quantity = (kwh if upper is None else min(kwh, upper)) - lower
            percent = rounded(share * 100, 2)
            why = msg(
                "{source}; the limits are scaled to the period's {percent} % of the profile's year",
                source=rate.source,
                percent=percent,
            )
            note = "" if upper is None else f"bis {in_german(upper)} kWh ({in_german(percent)} % der Jahresgrenze)"
            yield priced(GRID, f"Netznutzung, Zone {number}", days, quantity, Unit.KWH, zone.ct_per_kwh, why, note)


def _standard_volume(basis: Basis, days: Period, grid: list[tuple[Period, legal_rates.GasGrid]]) -> Decimal:
    """Nm³: the kWh divided by the calorific value, that of the meter data where it has one."""
    factors = [(use.period, use.calorific_value) for use in basis.consumption]
    total = Fraction()
    for line in basis.energy_in(days):
        fallback = next((rate.calorific_value for valid, rate in grid if line.period.first in valid), None)
        parts = [(part, value or fallback) for period, value in factors if (part := period.overlap(line.period))]
        parts = parts or [(line.period, fallback)]
        sizes = [_kwh_of(basis, part) for part, _ in parts] if len(parts) > 1 else [Fraction(1)]
        for (part, value), size in zip(parts, sizes, strict=True):
            if value is None and not basis.estimate:
                raise Held(
                    msg(
                        "no calorific value for {part}, which the gas tax needs. Import it with the gas_grid rate.",
                        part=part,
                    )
                )
            if value and size:
                total += Fraction(line.quantity) * size / sum(sizes) / Fraction(value)
    return rounded(total, 3)


def _kwh_of(basis: Basis, part: Period) -> Fraction:
    """A part of one consumption period, by its weight."""
    use = next(use for use in basis.consumption if part.first in use.period)
    if part == use.period:
        return Fraction(use.kwh)
    weights = basis.rules.weights(basis.contract)
    return Fraction(use.kwh) * weights.require(part) / (weights.require(use.period) or 1)


def _gas(basis: Basis) -> Iterator[Line]:
    grid = basis.rates(legal_rates.GasGrid, basis.contract.grid_area or "")
    for days, rate in grid:
        yield from _zones(basis, days, rate)
    yield from _component(basis, GRID, "Netznutzung, Pauschale", Unit.MONTH, grid, lambda rate: rate.flat_eur_per_month)
    yield from _component(basis, GRID, "Messentgelt", Unit.MONTH, grid, lambda rate: rate.metering_eur_per_month)
    for days, tax in basis.rates(legal_rates.GasTax):
        why = msg("{kwh} kWh ÷ the calorific value; {source}", kwh=basis.kwh_in(days), source=tax.source)
        yield priced(LEVY, "Erdgasabgabe", days, _standard_volume(basis, days, grid), Unit.NM3, tax.ct_per_nm3, why)
