"""Which bill is due next, and on which day it ends."""

from datetime import date, timedelta
from itertools import count

from msgspec import Struct

from billing.contracts.contract import Billing, Contract
from billing.metering import intervals, readings
from billing.period import DAY, LATEST, Period, add_months, month_of, months_from
from billing.pricing.rules import Rules
from billing.settlement.bill import BillKind
from billing.settlement.case import Case


class Due(Struct, frozen=True, gc=False):
    period: Period
    kind: BillKind


def first_unbilled(case: Case) -> date:
    return case.previous.last + DAY if case.previous else case.contract.billable_from


def _settlement_date(case: Case, first: date, rules: Rules) -> date:
    contract, agreed = case.contract, case.contract.settlement_date
    # An annual bill that a reading ended early has still dealt with its settlement date.
    settled = case.previous.kind is BillKind.ANNUAL if case.previous else contract.takeover and not agreed
    earliest = first + timedelta(rules.policy.bills.reading_window_days) if settled else first
    years = count(max(earliest.year - (agreed or contract.start).year - 2, 0))
    dates = (add_months(agreed, 12 * n) if agreed else months_from(contract.start, 12 * n + 12).last for n in years)
    return next(day for day in dates if day >= earliest)


def _hard_end(contract: Contract, first: date, rules: Rules) -> date:
    """No bill runs past the end of supply, or past a change of billing mode."""
    change = rules.mode_changes(contract, first)
    return min(contract.end or LATEST, change - DAY if change else LATEST)


def scheduled(case: Case, rules: Rules) -> Due | None:
    """The next bill by the calendar alone. None once the final bill is out."""
    key = "scheduled", case.previous and (case.previous.last, case.previous.kind), *case.interim_days
    return rules.alike(case.contract, key, lambda: _scheduled(case, rules))


def _scheduled(case: Case, rules: Rules) -> Due | None:
    contract, first = case.contract, first_unbilled(case)
    if contract.end and first > contract.end:
        return None
    limit = min([_hard_end(contract, first, rules), *(day for day in case.interim_days if day >= first)])
    if rules.billing_on(contract, first) is Billing.MONTHLY:
        last, kind = min(month_of(first).last, limit), BillKind.MONTHLY
    elif (last := _settlement_date(case, first, rules)) < limit or (last == limit and last in case.interim_days):
        kind = BillKind.ANNUAL
    else:
        last, kind = limit, BillKind.INTERIM
    return Due(Period(first, last), BillKind.FINAL if last == contract.end else kind)


def confirmed(case: Case, day: date) -> bool:
    """Whether the grid operator's data reaches a day."""
    operator, _ = readings.period_ends(case.contract, case.meter)
    return max(operator, default=date.min) >= day or not intervals.gaps(case.meter.intervals, Period(day, day))


def due(case: Case, rules: Rules, on: date) -> Due | None:
    """The next bill, if its period has ended. A reading near the settlement date ends an annual one instead."""
    planned = scheduled(case, rules)
    if planned is None or planned.period.last >= on:
        return None
    if planned.kind is not BillKind.ANNUAL:
        return planned
    first, target = planned.period.first, planned.period.last
    operator, own = readings.period_ends(case.contract, case.meter)
    if target in operator:
        return planned
    limit, window = _hard_end(case.contract, first, rules), rules.policy.bills.reading_window_days
    ends = operator if confirmed(case, target) else operator + own
    near = [day for day in ends if first <= day <= limit and abs((day - target).days) <= window]
    last = min(near, key=lambda day: (day not in operator, abs(day - target), day), default=target)
    if last > on:
        return None
    kind = BillKind.FINAL if last == case.contract.end else BillKind.INTERIM if last == limit else BillKind.ANNUAL
    return Due(Period(first, last), kind)
