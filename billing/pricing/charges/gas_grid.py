"""Gas grid charges and the gas tax, from the rate tables."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.errors import Held
from billing.messages import msg
from billing.money import in_german, rounded
from billing.period import Period
from billing.pricing import legal_rates
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.charges.component import GRID, LEVY, component
from billing.pricing.lines import Line, Unit, plain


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
            note = "" if upper is None else f"bis {plain(upper)} kWh ({in_german(percent)} % der Jahresgrenze)"
            yield priced(GRID, f"Netznutzung, Zone {number}", days, quantity, Unit.KWH, zone.ct_per_kwh, why, note)


def zones(basis: Basis) -> Iterator[Line]:
    for days, rate in basis.rates(legal_rates.GasGrid, basis.contract.grid_area or ""):
        yield from _zones(basis, days, rate)


def _standard_volume(basis: Basis, days: Period, grid: list[tuple[Period, legal_rates.GasGrid]]) -> Decimal:
    """Nm³: the kWh divided by the calorific value, that of the meter data where it has one."""
    factors = [(use.period, use.calorific_value) for use in basis.consumption]
    total = Fraction()
    latest = next((value for _, value in reversed(factors) if value and basis.rules.estimating), None)
    for line in basis.energy_in(days):
        fallback = next((rate.calorific_value for valid, rate in grid if line.period.first in valid), None) or latest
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


def lines(basis: Basis) -> Iterator[Line]:
    grid = basis.rates(legal_rates.GasGrid, basis.contract.grid_area or "")
    yield from zones(basis)
    yield from component(basis, GRID, "Netznutzung, Pauschale", Unit.MONTH, grid, lambda rate: rate.flat_eur_per_month)
    yield from component(basis, GRID, "Messentgelt", Unit.MONTH, grid, lambda rate: rate.metering_eur_per_month)
    for days, tax in basis.rates(legal_rates.GasTax):
        why = msg("{kwh} kWh ÷ the calorific value; {source}", kwh=basis.kwh_in(days), source=tax.source)
        yield priced(LEVY, "Erdgasabgabe", days, _standard_volume(basis, days, grid), Unit.NM3, tax.ct_per_nm3, why)
