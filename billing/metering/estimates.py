"""Consumption that was billed as an estimate, and how the next real value evens it out."""

from collections.abc import Sequence

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.messages import msg
from billing.metering import readings
from billing.metering.meter import Consumption, MeterData, Method
from billing.period import DAY, Period


def _rest(estimate: Consumption, own: Sequence[Consumption]) -> Consumption:
    """What one register counted from the estimate's first day on, less the estimate."""
    days, kwh = estimate.period, sum(use.kwh for use in own) - estimate.kwh
    if not own or own[0].period.first != days.first or days.without(use.period for use in own) or kwh < 0:
        raise Held(
            msg(
                "the {kwh} kWh that were estimated for {days} do not fit the meter data that has come since. "
                "Correct that bill with `teilbetrag bill rebill`.",
                kwh=estimate.kwh,
                days=days,
            )
        )
    last, period = own[-1], Period(days.last + DAY, own[-1].period.last)
    if (last.period, last.kwh) == (period, kwh):
        return last
    opening = own[0].opening if own[0].opening and last.opening and own[0].opening.meter == last.opening.meter else None
    return replace(last, period=period, kwh=kwh, opening=opening, evens_out=estimate.kwh)


def evened(period: Period, contract: Contract, meter: MeterData, billed: Sequence[Consumption]) -> list[Consumption]:
    """A bill's consumption periods. The first after `billed` estimates takes up what those missed, or had too much."""
    if not billed:
        return readings.by_register(period, contract, meter)
    days = billed[0].period
    row = readings.by_register(Period(days.first, period.last), contract, meter)
    reached = [use for use in row if use.period.first <= days.last + DAY]
    if any(use.period.overlap(days) for use in reached) and any(use.period.last > days.last for use in reached):
        rest = [_rest(one, [use for use in reached if use.register is one.register]) for one in billed]
        row = [*rest, *row[len(reached) :]]
    return [use for use in row if use.period.overlap(period)]


def handed_on(period: Period, counted: Sequence[Consumption], billed: Sequence[Consumption]) -> tuple[Consumption, ...]:
    """The estimates that later bills must still take into account, one for each register."""
    if billed and any(use.evens_out is not None and use.period.last > period.last for use in counted):
        return tuple(billed)
    before, found = {one.register: one for one in billed}, []
    for use in counted:
        if use.method is Method.ESTIMATED and use.period.last == period.last:
            first, kwh = use.period.first, use.kwh
            if (earlier := before.get(use.register)) and earlier.period.last + DAY == first:
                first, kwh = earlier.period.first, earlier.kwh + kwh
            found.append(Consumption(Period(first, period.last), kwh, Method.ESTIMATED, register=use.register))
    return tuple(found)
