"""Everything that a contract's bills lack. `settle` stops at the first gap; this looks for each one."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from billing.contracts.contract import Grid
from billing.errors import Doubtful, Held
from billing.market.data import Market
from billing.messages import Message, of_error
from billing.metering import intervals, load_profiles, readings
from billing.metering.allocation import pieces_of, require_consumption
from billing.period import DAY, Period, by_month
from billing.pricing import charges, needs
from billing.pricing.charges import energy, grid
from billing.pricing.charges.base_fee import fee_on
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import MunicipalLevy
from billing.pricing.rules import Rules
from billing.pricing.work_prices import IntervalSpot, WorkPrice, needs_intervals, price_on, zone_price_on
from billing.pricing.zones import Zone
from billing.settlement import cycle
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.settle import price_cuts, settle

AHEAD = timedelta(days=90)
"""How far `missing` looks ahead for rates."""
Probe = tuple[str, Callable[[], object]]


def _failing(probes: Iterable[Probe]) -> Iterator[tuple[str, Message]]:
    for kind, probe in probes:
        try:
            probe()
        except Doubtful:
            continue
        except Held as held:
            yield kind, of_error(held)


def _rates(basis: Basis) -> Iterator[Probe]:
    for kind, key, days in needs.rates(basis):
        if kind is MunicipalLevy:
            yield "rates", lambda: basis.municipal_rates
        else:
            yield "rates", partial(basis.rates, kind, key, period=days)


def _cuts(basis: Basis) -> list[date]:
    """Where the consumption must be cut. Gas is cut at every month end, and so is a price that is not known yet."""
    stretches, period = energy.price_stretches(basis), basis.period
    cuts = [period.first, period.last + DAY, *energy.cuts(basis)]
    with suppress(Held):
        cuts += charges.cuts(basis)
    with suppress(Held):
        if not basis.gas:
            return [*cuts, *price_cuts(basis, stretches)]
    return [*cuts, *(month.first for month in by_month(period))]


def _weights(basis: Basis) -> None:
    """Weights matter where a consumption period is, or will be, cut."""
    try:
        periods = [use.period for use in readings.consumption_in(basis.period, basis.contract, basis.meter)]
    except Held:
        periods = []
    cuts = _cuts(basis)
    for period in (*periods, *basis.period.without(periods)):
        if sum(bool(intervals.gaps(basis.meter.intervals, part)) for part in pieces_of(period, cuts, basis.gas)) > 1:
            basis.rules.weights(basis.contract).require(period)


def _consumption(basis: Basis) -> None:
    meter = basis.meter
    require_consumption(basis.period, (), readings.consumption_in(basis.period, basis.contract, meter), meter.intervals)


def _zone_price(entry: WorkPrice, zone: Zone, day: date, market: Market) -> None:
    """The entry's own price has a probe of its own."""
    zone_price_on(entry, zone, Decimal(1), day, market)


def _probes(basis: Basis) -> Iterator[Probe]:
    market, by_interval = basis.rules.market, False
    for days, entry in energy.price_stretches(basis):
        for month in by_month(days):
            if needs_intervals(entry):
                by_interval = True
                yield "meter", partial(intervals.complete, basis.meter.intervals, month)
            if isinstance(entry, IntervalSpot):
                yield "prices", partial(market.spot, month, entry.minutes)
            else:
                yield "prices", partial(price_on, entry, month.last, market)
            yield from (("prices", partial(_zone_price, entry, zone, month.first, market)) for zone in entry.zones)
            yield "prices", partial(fee_on, basis.contract, month.last, basis.rules, estimate=False)
    if not by_interval:
        yield "meter", partial(_consumption, basis)
        yield "weights", partial(_weights, basis)
    if basis.contract.grid is Grid.IMPORTED:
        yield "grid", partial(grid.imported, basis)
    yield from _rates(basis)


def of_due_bills(case: Case, on: date, rules: Rules) -> Iterator[tuple[str, Message]]:
    """The kind and the cause of each gap, in every bill that is due."""
    while due := cycle.due(case, rules, on):
        found = list(_failing(_probes(case.basis(due.period, rules))))
        yield from found
        previous = Carry(due.period.last, due.kind)
        try:
            previous = previous if found else settle(case, due, on, rules, doubting=False).carry
        except Held as held:
            yield "other", of_error(held)
        case = replace(case, previous=previous)


def rates_until(case: Case, last: date, rules: Rules) -> Iterator[tuple[str, Message]]:
    """The rates that are lacking for the unbilled days up to a day, and a load profile that the next bill needs."""
    contract = case.contract
    if days := contract.supply.overlap(Period(cycle.first_unbilled(case), last)):
        yield from _failing(_rates(basis := case.basis(days, rules)))
        imported = not basis.gas and contract.profile not in load_profiles.PROFILES and not contract.smart_meter
        if imported and (due := cycle.scheduled(case, rules)) and due.period.last >= last - AHEAD:
            yield from _failing([("weights", partial(_weights, case.basis(due.period, rules)))])
