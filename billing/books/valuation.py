"""Supply that has no bill yet, valued by the calculation of a bill. Nothing here is ever issued."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace as with_fields
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from billing.books.shares import BY_USE
from billing.contracts.contract import Grid
from billing.errors import Held
from billing.messages import Message
from billing.money import ZERO, eur, share_out, to_cents, to_wh
from billing.period import DAY, Period
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.rules import Rules
from billing.settlement import cycle, estimate
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.settle import Settlement, settle


class Valued(NamedTuple):
    bill: Bill
    carry: Carry
    gaps: list[estimate.Gap]
    provisional: Message | None
    """What would hold a real bill, where a provisional value has served."""
    uninvoiced_days: int
    """How many days lack the grid operator's invoice."""


def _settled(case: Case, due: Due, on: date, rules: Rules, last: bool) -> Settlement:
    return settle(case, due, on, rules, doubting=False, planning=False, last=last)


def priced(case: Case, due: Due, on: date, rules: Rules, last: bool = True) -> Settlement:
    """With estimated interval values, where the tariff needs some that are missing."""
    try:
        return _settled(case, due, on, rules, last)
    except Held:
        if not rules.needs_intervals(case.contract, due.period):
            raise
    return _settled(estimate.with_intervals(case, due.period, rules), due, on, rules, last)


def _grid_lines(case: Case, period: Period, first_bill: bool) -> tuple[list[Line], list[Period]]:
    """The operator's lines, each with its days' share. Days that it has not invoiced are in nobody's books yet."""
    lines = []
    for line in case.grid_lines:
        if days := line.period.overlap(period):
            # No bill has had any of a line that has not ended yet.
            first = line.period.first if first_bill else days.first
            before, upto = ((day - line.period.first).days for day in (first, days.last + DAY))
            amount = eur(line.amount * upto / line.period.days) - eur(line.amount * before / line.period.days)
            lines.append(replace(line, period=days, amount=amount))
    gaps = period.without(line.period for line in lines if line.kind is LineKind.GRID)
    return lines + [Line(LineKind.GRID, "", days, ZERO, Unit.PIECE, ZERO, ZERO) for days in gaps], gaps


def _lenient(rules: Rules) -> Rules:
    """Provisional rates serve. Prices of past days exist, so a missing one still holds the contract."""
    return rules.market.remember(rules, "provisional", lambda: with_fields(rules, rates=rules.for_estimates().rates))


def _value(case: Case, due: Due, on: date, rules: Rules, annual_kwh: Decimal, first: bool, last: bool) -> Valued:
    case, gaps = estimate.filled(case, due.period, rules, annual_kwh)
    uninvoiced: list[Period] = []
    if case.contract.grid is Grid.IMPORTED:
        case = replace(case)
        case.grid_lines, uninvoiced = _grid_lines(case, due.period, first)
    try:
        done, lack = _settled(case, due, on, rules, last), None
    except Held as held:
        done, lack = priced(case, due, on, _lenient(rules), last), held.message
    return Valued(done.bill, done.carry, gaps, lack, sum(days.days for days in uninvoiced))


def unbilled(
    case: Case, until: date, on: date, rules: Rules, *, whole: bool = False, going_on: bool = False
) -> Iterator[Valued]:
    """The bills that would take a contract up to a day. With `whole`, only those whose own period ends by then.

    The last of them has a carry only for a caller that is `going_on`.
    """
    last = min(until, case.contract.supply.last)
    annual_kwh = case.expected_kwh
    start = cycle.first_unbilled(case)
    while (first := cycle.first_unbilled(case)) <= last and cycle.scheduled(case, rules):
        due = cycle.due(case, rules, last + DAY)
        if due is None or due.period.last > last:
            if whole:
                return
            due = Due(Period(first, last), BillKind.INTERIM)
        yield (
            valued := _value(case, due, on, rules, annual_kwh, first == start, due.period.last == last and not going_on)
        )
        case = replace(case, previous=valued.carry)


def _estimated_wh(valued: Valued, work: Sequence[tuple[Line, int]], rules: Rules) -> list[int]:
    """The estimate's share of each work line."""
    total, own = sum(gap.wh for gap in valued.gaps), [wh for _, wh in work]
    if not total or total >= sum(own):
        return own if total else [0] * len(own)
    weight = rules.weights(valued.bill.contract).known
    missing = [days for gap in valued.gaps for days in gap.missing]
    sizes = [
        wh
        * sum(weight(part) or 0 for days in missing if (part := days.overlap(line.period)))
        // (weight(line.period) or 1)
        for line, wh in work
    ]
    return share_out(total, sizes if any(sizes) else own)


def components(valued: Valued, rules: Rules) -> dict[tuple[str, LineKind], list[int]]:
    """By tariff and kind of line: Wh and cents, and how many of each rest on an estimate."""
    bill, sums = valued.bill, defaultdict[tuple[str, LineKind], list[int]](lambda: [0, 0, 0, 0])
    work = [(line, to_wh(line.quantity)) for line in bill.lines if line.is_work]
    estimated, terms_on = _estimated_wh(valued, work, rules), bill.contract.terms_on
    for (line, wh), part in zip(work, estimated, strict=True):
        own, cents = sums[terms_on(line.period.first).tariff, line.kind], to_cents(line.amount)
        own[0] += wh
        own[1] += cents
        if part:
            own[2] += part
            own[3] += cents if part == wh else to_cents(eur(line.amount * part / wh))
    part, whole = sum(estimated), to_wh(bill.kwh)
    for line in bill.lines:
        if line.amount and not line.is_work:
            own = sums[terms_on(line.period.first).tariff, line.kind]
            own[1] += to_cents(line.amount)
            if part and line.unit in BY_USE:
                own[3] += to_cents(eur(line.amount * part / whole))
    return sums
