"""Everything that a contract's bills lack. `settle` stops at the first gap; this looks for each one."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

from msgspec.structs import replace

from billing.contracts.contract import Grid
from billing.errors import Doubtful, Held
from billing.messages import Message, of_error
from billing.metering import intervals, readings
from billing.metering.allocation import pieces_of, require_consumption
from billing.period import Period, by_month
from billing.pricing.charges import energy, grid, social
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import Co2Price, Rate, Vat
from billing.pricing.rules import Rules
from billing.pricing.work_prices import IntervalSpot, price_on
from billing.settlement import cycle
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.settle import settle

Probe = tuple[str, Callable[[], object]]


def _failing(probes: Iterator[Probe]) -> Iterator[tuple[str, Message]]:
    for kind, probe in probes:
        try:
            probe()
        except Doubtful:
            continue
        except Held as held:
            yield kind, of_error(held)


def _rates(basis: Basis) -> Iterator[Probe]:
    tables: list[tuple[type[Rate], str]] = [(Vat, ""), *grid.tables(basis)]
    if basis.gas:
        tables.append((Co2Price, ""))
    yield from (("rates", partial(basis.rates, kind, key)) for kind, key in tables)
    yield "rates", lambda: basis.municipal_rates
    yield "rates", partial(social.cuts, basis)


def _weights(basis: Basis) -> None:
    """Weights matter where a consumption period is, or will be, shared between months."""
    try:
        periods = [use.period for use in readings.consumption_in(basis.period, basis.contract, basis.meter)]
    except Held:
        periods = []
    for period in (*periods, *basis.period.without(periods)):
        months = pieces_of(period, [basis.period.first])
        if sum(bool(intervals.gaps(basis.meter.intervals, month)) for month in months) > 1:
            basis.rules.weights(basis.contract).require(period)


def _consumption(basis: Basis) -> None:
    meter = basis.meter
    require_consumption(basis.period, (), readings.consumption_in(basis.period, basis.contract, meter), meter.intervals)


def _probes(basis: Basis) -> Iterator[Probe]:
    market, by_interval = basis.rules.market, False
    for days, entry in energy.price_stretches(basis):
        for month in by_month(days):
            if isinstance(entry, IntervalSpot):
                by_interval = True
                yield "prices", partial(market.spot, month, entry.minutes)
                yield "meter", partial(intervals.complete, basis.meter.intervals, month)
            else:
                yield "prices", partial(price_on, entry, month.first, market)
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
    """The rates that are lacking for the unbilled days up to a day."""
    if days := case.contract.supply.overlap(Period(cycle.first_unbilled(case), last)):
        yield from _failing(_rates(case.basis(days, rules)))
