"""Electricity grid charges and the levies on them, from the rate tables."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from billing.messages import msg, verbatim
from billing.metering import intervals
from billing.metering.meter import Share
from billing.money import from_wh, rounded
from billing.period import LATEST, Period, joined
from billing.pricing import legal_rates
from billing.pricing.charges import community
from billing.pricing.charges.basis import Basis, priced, shared
from billing.pricing.charges.component import GRID, LEVY, component
from billing.pricing.legal_rates import grid_key
from billing.pricing.lines import Line, Unit, plain

Reduced = Sequence[tuple[Period, legal_rates.CommunityReduction, Share]]


def _summer(basis: Basis, days: Period) -> list[tuple[Period, legal_rates.SummerWindow]]:
    """Most days have no window. One that is only provisional holds the bill."""
    expected = basis.rules.rates.for_estimates().within(legal_rates.SummerWindow, days)
    return [found for season, _ in expected for found in basis.rates(legal_rates.SummerWindow, period=season)]


def _covered_usage(grid: list[tuple[Period, legal_rates.ElectricityGrid]], reduced: Reduced) -> Iterator[Line]:
    for part, reduction, share in reduced:
        name, percent = community.NAMES[reduction.community], reduction.usage_percent
        for days, ct in joined((days, rate.usage_ct) for valid, rate in grid if (days := valid.overlap(part))):
            if percent < 100 and (kwh := community.kwh_in(share, days)):
                why = msg("{ct} ct less {percent} %; {source}", ct=ct, percent=percent, source=reduction.source)
                note = f"{plain(ct)} ct/kWh abzüglich {plain(percent)} %" * bool(percent)
                yield priced(GRID, f"Netznutzung, {name}", days, kwh, Unit.KWH, ct * (100 - percent) / 100, why, note)


def metering_days(basis: Basis) -> Period | None:
    """The days that need a dated metering fee. A ledger of release 1.0.0 has none, and its setting serves."""
    table = basis.rules.rates.for_estimates().table(legal_rates.MeteringFee)
    return basis.period.overlap(Period(table[0][0].first, LATEST)) if table else None


@shared
def _metering(basis: Basis) -> list[Line]:
    policy, dated = basis.rules.policy.bills, metering_days(basis)
    own = policy.metering_eur_per_month, msg("the supplier's setting")
    fees = [(days, own) for days in basis.period.without([dated] if dated else [])]
    for days, rate in basis.rates(legal_rates.MeteringFee, period=dated) if dated else ():
        replaced = rate.maximum and "metering_eur_per_month" in policy.model_fields_set
        fees.append((days, own if replaced else (rate.eur_per_month, verbatim(rate.source))))
    sources = {days.first: why for days, (_, why) in fees}
    return [
        priced(GRID, "Messentgelt", days, basis.months(days), Unit.MONTH, fee, sources[days.first])
        for days, fee in joined((days, fee) for days, (fee, _) in fees)
        if fee
    ]


def _usage(basis: Basis, grid: list[tuple[Period, legal_rates.ElectricityGrid]]) -> Iterator[Line]:
    """What was measured in the summer window goes at the low price (Sommer-Nieder-Arbeitspreis)."""
    for days, (ct, summer_ct) in joined((days, (rate.usage_ct, rate.summer_usage_ct)) for days, rate in grid):
        source, low = next(rate.source for valid, rate in grid if days.first in valid), []
        for season, window in _summer(basis, days) if summer_ct is not None and basis.meter.intervals else ():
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


@shared
def _renewables_flat_rate(basis: Basis) -> list[Line]:
    found = []
    for days, rate in basis.rates(legal_rates.RenewablesFlatRate):
        if rate.eur_per_year and (started := basis.started_months(days)):
            why = msg("{eur_per_year} a year, a twelfth for each started month", eur_per_year=rate.eur_per_year)
            months, price = rounded(Decimal(started), 4), rate.eur_per_year / 12
            found.append(priced(LEVY, "Erneuerbaren-Förderpauschale", days, months, Unit.MONTH, price, why))
    return found


def lines(basis: Basis) -> Iterator[Line]:
    contract, variant = basis.contract, grid_key("", basis.contract.interruptible)
    grid = basis.rates(legal_rates.ElectricityGrid, grid_key(contract.grid_area or "", contract.interruptible))
    yield from _usage(basis, grid)
    reduced = community.reduced(basis)
    yield from _covered_usage(grid, reduced)
    lossy = [(days, share) for days, rate, share in reduced if not rate.free_of_losses]
    levied = [(days, share) for days, rate, share in reduced if not rate.free_of_levies]
    yield from component(basis, GRID, "Netzverlust", Unit.KWH, grid, lambda rate: rate.loss_ct, lossy)
    flat = basis.rates(legal_rates.ElectricityFlatFee, variant)
    yield from component(basis, GRID, "Netznutzung, Pauschale", Unit.YEAR, flat, lambda rate: rate.eur_per_year)
    yield from _metering(basis)

    def tax(rate: legal_rates.ElectricityTax) -> Decimal:
        reduced = contract.household and contract.profile in rate.household_profiles
        return rate.household_ct_per_kwh if reduced and rate.household_ct_per_kwh is not None else rate.ct_per_kwh

    yield from component(
        basis, LEVY, "Elektrizitätsabgabe", Unit.KWH, basis.rates(legal_rates.ElectricityTax), tax, levied
    )
    shares, name = basis.rates(legal_rates.RenewablesContribution, variant), "Erneuerbaren-Förderbeitrag"
    yield from component(basis, LEVY, f"{name}, Pauschale", Unit.YEAR, shares, lambda rate: rate.eur_per_year)
    yield from component(basis, LEVY, f"{name}, Netznutzung", Unit.KWH, shares, lambda rate: rate.usage_ct, levied)
    yield from component(basis, LEVY, f"{name}, Netzverlust", Unit.KWH, shares, lambda rate: rate.loss_ct, levied)
    yield from _renewables_flat_rate(basis)
