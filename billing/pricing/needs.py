"""Which legal rates a contract's bills need."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from billing.contracts.contract import Contract, Grid
from billing.period import DAY, LATEST, Period
from billing.pricing import legal_rates
from billing.pricing.charges import community, grid, power_grid, social
from billing.pricing.charges.basis import Basis, Estimate
from billing.pricing.legal_rates import Rate, grid_key
from billing.pricing.rules import Rules

Need = tuple[type[Rate], str, Period]
"""A table, the key within it, and the days."""


def _of_power_grid(basis: Basis) -> Iterator[Need]:
    contract, expected = basis.contract, basis.rules.rates.for_estimates()
    if days := power_grid.metering_days(basis):
        yield legal_rates.MeteringFee, "", days
    area = grid_key(contract.grid_area or "", contract.interruptible)
    for season, _ in expected.within(legal_rates.SummerWindow, basis.period):
        rate = expected.nearest(legal_rates.ElectricityGrid, season.first, area)
        if rate and rate.summer_usage_ct is not None and contract.smart_meter is not False:
            yield legal_rates.SummerWindow, "", season
    yield from ((legal_rates.CommunityReduction, kind, days) for days, kind in community.memberships(basis) if kind)


def rates(basis: Basis) -> Iterator[Need]:
    period = basis.period
    yield legal_rates.Vat, "", period
    yield from ((kind, key, period) for kind, key in grid.tables(basis))
    if basis.gas:
        yield legal_rates.Co2Price, "", period
    elif basis.contract.grid is Grid.CALCULATED:
        yield from _of_power_grid(basis)
    if key := basis.municipal_key:
        yield legal_rates.MunicipalLevy, key, period
    for days in social.flagged(basis):
        yield from ((kind, "", days) for kind in (legal_rates.SocialTariff, legal_rates.SocialUpperReference))


def _estimate_days(contract: Contract, rules: Rules) -> list[date]:
    own = replace(contract, grid=Grid.CALCULATED) if grid.has_tables(contract, rules) else contract
    basis, rough = Estimate(own, LATEST, rules), rules.rates.for_estimates()
    tables: list[tuple[type[Rate], str]] = [(legal_rates.Vat, ""), *grid.tables(basis)]
    if basis.gas:
        tables.append((legal_rates.Co2Price, ""))
    if own.grid is Grid.CALCULATED:
        tables.append((legal_rates.MeteringFee, ""))
    if basis.municipal_key:
        tables.append((legal_rates.MunicipalLevy, basis.municipal_key))
    if any(terms.social_tariff for terms in contract.terms):
        tables += (legal_rates.SocialTariff, ""), (legal_rates.SocialUpperReference, "")
    days = {days.first for table in tables for days, _ in rough.table(*table)}
    subsidy = rough.table(legal_rates.ElectricitySubsidy)
    return sorted(days | {day for days, _ in subsidy for day in (days.first, days.last + DAY)})


def estimate_days(contract: Contract, rules: Rules) -> list[date]:
    """When a rate in a contract's quotes changes. The subsidy ends; any other rate serves until the next begins."""
    social_tariff = any(terms.social_tariff for terms in contract.terms)
    place = contract.municipality, contract.grid, contract.grid_area, contract.interruptible
    key = "estimate days", contract.terms[0].tariff, social_tariff, *place
    return rules.market.remember(rules.rates, key, lambda: _estimate_days(contract, rules))
