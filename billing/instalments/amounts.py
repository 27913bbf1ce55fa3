"""Instalment plans (Teilzahlungsbeträge): when an instalment is due, and how much it is."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby, islice, takewhile
from operator import attrgetter
from typing import Protocol

from msgspec.structs import replace

from billing.contracts.contract import Billing, Contract, Grid, Mandate
from billing.instalments.plan import Instalment, Plan, PlanCause, Schedule
from billing.journal import vat_in
from billing.money import ZERO, eur, rounded
from billing.period import DAY, LATEST, add_months, month_of
from billing.pricing import needs
from billing.pricing.charges import grid
from billing.pricing.quotes import planned_work_price, price_year, vat_percent, work_price
from billing.pricing.rules import Rules


class Planned(Protocol):
    """A contract with its plans, oldest first, and the instalments that no bill has deducted yet."""

    contract: Contract
    plans: Sequence[Plan]
    instalments: Sequence[Instalment]


_DUE, _AMOUNTS = attrgetter("due"), attrgetter("amount", "vat")
_MONTHS_AHEAD = 24
"""How far ahead a plan takes in changes that are already fixed."""


def due_day(contract: Contract, rules: Rules) -> int:
    return (contract.account and contract.account.due_day) or rules.policy.instalments.due_day


def due_days(contract: Contract, first: date, rules: Rules) -> Iterator[date]:
    """The days from `first` on that an instalment is due: once a month, while supply is billed annually."""
    own, last = due_day(contract, rules), contract.end or LATEST
    while first <= last and not contract.feed_in:
        change = rules.mode_changes(contract, first) or LATEST + DAY
        if rules.billing_on(contract, first) is Billing.ANNUAL:
            day = add_months(first.replace(day=own), first.day > own)
            while day < change and day <= last:
                yield day
                day = add_months(day, 1)
        first = change


def first_unbooked(contract: Contract, unbilled: date, last_booked: date | None) -> date:
    """No instalment is due on a billed day, or in a month that has had one."""
    taken_over = contract.takeover.instalments_until if contract.takeover else None
    return max([unbilled, *(month_of(day).last + DAY for day in (last_booked, taken_over) if day)])


def first_plan(contract: Contract, on: date, rules: Rules) -> Plan:
    """The declared kWh at the price of the first month with instalments, or the agreed amount."""
    day = contract.billable_from
    if rules.billing_on(contract, day) is Billing.MONTHLY:
        day = rules.mode_changes(contract, day) or day
    price = work_price(contract, day, rules) if contract.instalment is None else None
    kwh = rounded(contract.annual_kwh, 3)
    plan = Plan(contract.start, on, PlanCause.START, kwh, price, contract.instalment, contract.grid_instalment)
    return worked_out(contract, plan, day, rules, day)


def with_first_plan(case: Planned, first: date, on: date, rules: Rules) -> list[Plan]:
    """The plans for the instalments from a day on, with the first plan added if it is needed and missing."""
    due = next(due_days(case.contract, first, rules), None)
    return (
        [first_plan(case.contract, on, rules), *case.plans]
        if due and not plan_on(case.plans, due)
        else list(case.plans)
    )


def after_notice(on: date, rules: Rules) -> date:
    """The first day to which a new amount, announced on a day, can apply."""
    return on + timedelta(rules.policy.instalments.notice_days)


def grid_from_tables(contract: Contract, rules: Rules) -> bool:
    """Whether a quote already has all the grid cost that the bill will have, which may be none."""
    return contract.grid is Grid.SEPARATE or grid.has_tables(contract, rules)


def plan_on(plans: Sequence[Plan], day: date) -> Plan | None:
    """Of the plans that have begun, the one made last. The first plan yields to any other."""
    found = None
    for plan in plans:
        if plan.first <= day and (found is None or plan.cause is not PlanCause.START or found.cause is PlanCause.START):
            found = plan
    return found


def change_days(contract: Contract, rules: Rules) -> list[date]:
    """The days, in order, from which a quote for this contract may come out otherwise."""
    days = [*rules.change_days(contract), *needs.estimate_days(contract, rules)]
    return sorted([*days, contract.first_year.last + DAY] if contract.bonus else days)


def _instalment(contract: Contract, plan: Plan, priced_on: date, due: date, rules: Rules) -> Instalment:
    if plan.amount is not None or plan.work_price is None:
        agreed = plan.amount or ZERO
        return Instalment(due, agreed, vat_in(agreed, vat_percent(rules, due)))
    price = planned_work_price(contract, plan.work_price, priced_on, due, rules)
    year = price_year(contract, plan.annual_kwh, price, due, rules)
    # VAT is on the price before the subsidy, so it is more than a sixth of a subsidised instalment.
    amount = year.instalment
    vat = eur(year.vat * amount / (year.gross - year.subsidy)) if amount else ZERO
    if plan.grid_amount and not grid_from_tables(contract, rules):
        extra = eur(rounded(plan.grid_amount, 0)) if rules.policy.instalments.whole_euros else plan.grid_amount
        amount, vat = amount + extra, vat + vat_in(extra, vat_percent(rules, due))
    return Instalment(due, amount, vat)


def steps(found: Iterable[Instalment]) -> tuple[Instalment, ...]:
    """The first of each run of equal instalments."""
    return tuple([next(run) for _, run in groupby(found, _AMOUNTS)])


def days_ahead(contract: Contract, first: date, on: date, rules: Rules) -> list[date]:
    last = add_months(max(first, on), _MONTHS_AHEAD)
    return list(takewhile(last.__gt__, due_days(contract, first, rules)))


def _step_days(contract: Contract, first: date, on: date, rules: Rules) -> list[date]:
    """An amount is worked out anew only where something that it depends on may have changed."""
    days = days_ahead(contract, first, on, rules)
    places = {0, *(bisect_left(days, day) for day in change_days(contract, rules))} - {len(days)}
    return [days[at] for at in sorted(places)]


def worked_out(contract: Contract, plan: Plan, priced_on: date, rules: Rules, first: date = date.min) -> Plan:
    """A plan with its amounts fixed, so that nothing that is imported later alters them."""
    first, on = max(plan.first, first), plan.made_on
    days = rules.alike(contract, ("steps", first, on), lambda: _step_days(contract, first, on, rules))
    return replace(plan, announced=steps([_instalment(contract, plan, priced_on, day, rules) for day in days]))


def instalments(contract: Contract, plans: Sequence[Plan], days: Iterable[date], rules: Rules) -> list[Instalment]:
    """The instalments of these days, as announced. The first of the plans must have begun by the first day."""
    if len(plans) == 1 == len(own := plans[0].announced):
        amount, vat = own[0].amount, own[0].vat
        return [Instalment(day, amount, vat) for day in days]
    found = []
    for day in days:
        plan = (plan_on(plans, day) if len(plans) > 1 else None) or plans[0]
        if not (own := plan.announced):
            found.append(_instalment(contract, plan, plan.made_on, day, rules))
            continue
        # By month, since the due day may have moved.
        step = own[max(bisect_right(own, month_of(day).last, key=_DUE) - 1, 0)]
        found.append(Instalment(day, step.amount, step.vat))
    return found


def amount_before(case: Planned, plan: Plan, rules: Rules) -> Decimal | None:
    """The instalment that a new plan takes over from, among the plans made before it."""
    old, last = plan_on(case.plans, plan.first), case.instalments[-1] if case.instalments else None
    if old and last and old.first <= last.due < plan.first:
        return last.amount
    return instalments(case.contract, [old], [plan.first], rules)[0].amount if old else None


def schedule(
    contract: Contract, plan: Plan, previous: Decimal | None, first: date, rules: Rules, mandate: Mandate | None = None
) -> Schedule | None:
    """A new plan as the customer is told it, for the instalments from a day on. None if there are none."""
    first = max(plan.first, first)
    days = rules.alike(contract, ("due", first), lambda: list(islice(due_days(contract, first, rules), 12)))
    if not days:
        return None
    notice = after_notice(plan.made_on, rules)
    estimated = plan.amount is not None or plan.grid_amount is not None or grid.has_tables(contract, rules)
    return Schedule(
        plan.annual_kwh,
        plan.work_price,
        tuple(instalments(contract, [plan], days, rules)),
        previous=previous,
        agreed=plan.amount is not None,
        covers_grid=contract.grid is not Grid.SEPARATE and estimated,
        debit_from=notice if days[0] < notice and mandate else None,
        mandate=mandate,
        later=tuple([step for step in plan.announced if step.due > days[-1]]),
    )


def is_told(contract: Contract, plan: Plan, mandate: Mandate | None, rules: Rules) -> bool:
    """Whether a letter has announced the plan, with the way and the day of paying that hold now."""
    if not (plan.document and plan.announced):
        return False
    return plan.mandate == (mandate and mandate.reference) and plan.announced[0].due.day == due_day(contract, rules)


def told_again(contract: Contract, plans: Sequence[Plan], first: date, on: date, rules: Rules) -> Plan:
    """The amounts that stand from a day on, as a new plan for a new letter."""
    days, told = days_ahead(contract, first, on, rules), plans[-1].announced
    # A month keeps its amount, though its new due day may lie in another plan.
    as_told = instalments(contract, plans, [day.replace(day=told[0].due.day) for day in days] if told else days, rules)
    standing = [replace(one, due=day) for one, day in zip(as_told, days, strict=True)]
    return replace(plans[-1], first=first, made_on=on, cause=PlanCause.PAYMENT, announced=steps(standing))


def replacing_void(
    contract: Contract, plans: Sequence[Plan], void: Plan, new: Plan | None, first: date, on: date, rules: Rules
) -> Plan:
    """After a reversal: the plan before the void one is back, until a corrected bill's `new` one begins.

    A higher amount than the void plan's needs its notice period, like any other.
    """
    kept = [plan for plan in plans if plan.cause is not PlanCause.PAYMENT]
    kept = kept[: kept.index(void)] or [first_plan(contract, on, rules)]
    days, notice = days_ahead(contract, first, on, rules), after_notice(on, rules)
    told = instalments(contract, plans, days, rules)
    right = instalments(contract, [*kept, new] if new else kept, days, rules)
    found = (old if old.due < notice and old.amount < one.amount else one for old, one in zip(told, right, strict=True))
    basis = new or replace(kept[-1], made_on=on, cause=PlanCause.REVERSAL)
    return replace(basis, first=first, announced=steps(found))
