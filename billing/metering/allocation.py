"""Sharing consumption out over a bill's pieces (Verbrauchsaufteilung), to the Wh."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.errors import Held
from billing.messages import Message, listed, msg
from billing.metering import intervals as measured
from billing.metering.intervals import Intervals
from billing.metering.meter import Consumption, Register
from billing.metering.weights import Weights
from billing.money import from_wh, share_out, to_wh
from billing.period import DAY, Period, by_month, joined, month_of


class PartBilled(Struct, frozen=True, array_like=True):
    """A consumption period that runs on past a bill's end, and how much of it has been billed."""

    period: Period
    wh: int
    billed_wh: int


class Allocation(Struct):
    pieces: Sequence[Period]
    wh: list[int]
    measured_wh: list[int]
    part_billed: PartBilled | None = None
    night: "Allocation | None" = None
    """The night register's part of `wh`, where a price needs it."""


def pieces_of(period: Period, cuts: Sequence[date], monthly: bool = True) -> Sequence[Period]:
    """A period cut on the given days, and at month ends."""
    if not monthly:
        return period.cut(cuts)
    months = by_month(period)
    inner = [day for day in cuts if period.first < day <= period.last and day.day != 1]
    return [piece for month in months for piece in month.cut(inner)] if inner else months


def _shares(wh: int, parts: Sequence[Period], intervals: Intervals, weights: Weights) -> list[int]:
    """Each part gets its interval values. What the total has beyond them goes to the gaps, by weight."""
    if not intervals:
        if len(parts) == 1:
            return [wh]
        return _by_weight(wh, parts, weights.of_parts(tuple(parts)))
    known = [measured.measured_wh(intervals, part) for part in parts]
    gaps = [measured.gaps(intervals, part) for part in parts]
    if not any(gaps):
        return known
    if sum(map(bool, gaps)) == 1:
        sizes = [int(bool(gap)) for gap in gaps]
    else:
        sizes = [sum(weights.require(days) * missing // slots for days, missing, slots in gap) for gap in gaps]
    return [own + share for own, share in zip(known, _by_weight(max(wh - sum(known), 0), parts, sizes), strict=True)]


def _by_weight(wh: int, parts: Sequence[Period], sizes: Sequence[int]) -> list[int]:
    if any(sizes):
        return share_out(wh, sizes)
    if wh:
        raise Held(
            msg(
                "the days of {days} all weigh zero, so their kWh have no place.",
                days=Period(parts[0].first, parts[-1].last),
            )
        )
    return [0] * len(sizes)


def _shared(
    use: Consumption,
    bill: Period,
    cuts: Sequence[date],
    intervals: Intervals,
    weights: Weights,
    before: PartBilled | None,
    monthly: bool,
) -> tuple[Sequence[Period], list[int]]:
    wh, parts = to_wh(use.kwh), pieces_of(use.period, cuts, monthly)
    inside = [part for part in parts if part.first in bill]
    if intervals and not any(measured.gaps(intervals, part) for part in inside):
        return parts, [measured.measured_wh(intervals, part) for part in parts]
    shares = _shares(wh, parts, intervals, weights)
    if before and (before.period, before.wh) == (use.period, wh) and before.billed_wh <= wh:
        # Other cuts may round otherwise than they did for the last bill. What that one left over is what counts.
        earlier = parts.index(inside[0])
        if sum(shares[:earlier]) != before.billed_wh:
            rest = _shares(wh - before.billed_wh, parts[earlier:], intervals, weights)
            return parts[earlier - 1 :], [before.billed_wh, *rest]
    return parts, shares


def require_consumption(
    bill: Period, cuts: Sequence[date], consumption: Sequence[Consumption], intervals: Intervals
) -> list[Period]:
    """The pieces that no consumption period covers. Interval values must cover them whole."""
    uncovered = [part for gap in bill.without([use.period for use in consumption]) for part in pieces_of(gap, cuts)]
    if missing := [(days, None) for part in uncovered for days, _, _ in measured.gaps(intervals, part)]:
        raise Held(
            msg(
                "no consumption for {days}. Import readings, a consumption period or interval values, and run again.",
                days=listed([days for days, _ in joined(missing)]),
            )
        )
    return uncovered


def allocate(
    bill: Period,
    cuts: Sequence[date],
    consumption: Sequence[Consumption],
    intervals: Intervals,
    weights: Weights,
    before: PartBilled | None = None,
    monthly: bool = True,
) -> Allocation:
    pieces = pieces_of(bill, cuts, monthly)
    if len(consumption) == 1 and consumption[0].period == bill and not (intervals or before):  # As for most bills.
        return Allocation(pieces, _shares(to_wh(consumption[0].kwh), pieces, intervals, weights), [0] * len(pieces))
    cuts = [*cuts, bill.first, bill.last + DAY]
    firsts = [piece.first for piece in pieces]
    known = [measured.measured_wh(intervals, piece) for piece in pieces] if intervals else [0] * len(pieces)
    result = Allocation(pieces, [0] * len(pieces), known)
    for part in require_consumption(bill, cuts, consumption, intervals):
        result.wh[bisect_right(firsts, part.first) - 1] += measured.measured_wh(intervals, part)
    for use in consumption:
        parts, shares = _shared(use, bill, cuts, intervals, weights, before, monthly)
        if parts == pieces:
            result.wh = shares
            continue
        for part, share in zip(parts, shares, strict=True):
            if part.first in bill:
                result.wh[bisect_right(firsts, part.first) - 1] += share
        if use.period.last > bill.last:
            billed = sum(share for part, share in zip(parts, shares, strict=True) if part.last <= bill.last)
            result.part_billed = PartBilled(use.period, to_wh(use.kwh), billed)
    return result


def allocate_registers(
    bill: Period,
    cuts: Sequence[date],
    counted: Sequence[Consumption],
    intervals: Intervals,
    weights: Weights,
    before: tuple[PartBilled | None, PartBilled | None],
    monthly: bool = True,
) -> Allocation:
    """Each register is shared out by itself. Interval values do not tell which register counted them."""
    night = [use for use in counted if use.register is Register.NIGHT]
    rest = [use for use in counted if use.register is not Register.NIGHT]
    apart = {
        month: one for month, one in intervals.items() if not any(use.period.overlap(month_of(month)) for use in night)
    }
    found = allocate(bill, cuts, rest, apart, weights, before[0], monthly)
    night += [
        Consumption(part, from_wh(0))
        for gap in bill.without(use.period for use in night)
        for part in pieces_of(gap, cuts)
    ]
    found.night = allocate(bill, cuts, night, {}, weights, before[1], monthly)
    found.wh = list(map(int.__add__, found.wh, found.night.wh))
    return found


def disagreement(use: Consumption, intervals: Intervals, tolerance_percent: Decimal) -> Message | None:
    """How interval values contradict the total of the same days, if they do."""
    months = by_month(use.period)
    kwh = from_wh(sum(measured.measured_wh(intervals, month) for month in months))
    if kwh < use.kwh and any(measured.gaps(intervals, month) for month in months):
        return None
    if abs(kwh - use.kwh) * 100 > use.kwh * tolerance_percent:
        return msg(
            "the interval values of {period} add up to {kwh} kWh, but the readings give {other_kwh} kWh",
            period=use.period,
            kwh=kwh,
            other_kwh=use.kwh,
        )
    return None
