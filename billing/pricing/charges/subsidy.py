"""The electricity subsidy (Stromkostenzuschuss). It is no line: it comes off the gross total, after VAT."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.money import PERCENT, eur, rounded
from billing.period import DAY, Period
from billing.pricing.charges.basis import Basis, shared
from billing.pricing.charges.levies import ENERGY_KINDS
from billing.pricing.legal_rates import ElectricitySubsidy
from billing.pricing.lines import Subsidy


@shared
def _stretches(basis: Basis) -> list[tuple[Period, ElectricitySubsidy]]:
    found = basis.rules.rates.within(ElectricitySubsidy, basis.period) if basis.contract.household else []
    return [(days, rate) for days, rate in found if basis.contract.profile in rate.profiles]


def cuts(basis: Basis) -> list[date]:
    """They are month starts, so they matter only where months are not told apart."""
    return [day for days, _ in _stretches(basis) for day in (days.first, days.last + DAY)]


def subsidies(basis: Basis) -> Iterator[Subsidy]:
    contract, period = basis.contract, basis.period
    for days, rate in () if basis.gas or contract.feed_in else _stretches(basis):
        if not (total := basis.kwh_in(period)):
            continue
        if basis.estimate and basis.rules.tariff_on(contract, period.first).quote_subsidy_on == "work-price":
            average = basis.energy[0].unit_price
        else:
            average = rounded(basis.total(ENERGY_KINDS, period) * 100 / total, 4)
        quota = rounded(Fraction(rate.quota_kwh) * basis.years(days), 3)
        kwh = min(basis.kwh_in(days), quota)
        ct = rounded(max(min(average, rate.upper_ct) - rate.lower_ct, Decimal(0)), 4)
        yield Subsidy(days, kwh, quota, average, rate.lower_ct, rate.upper_ct, ct, eur(kwh * ct * PERCENT))
