"""Which legal rates a contract's bills need."""

from collections.abc import Iterator

from billing.contracts.contract import Grid
from billing.period import Period
from billing.pricing import legal_rates
from billing.pricing.charges import community, grid, power_grid, social
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import Rate, grid_key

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
