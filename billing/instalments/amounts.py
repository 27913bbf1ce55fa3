"""Instalment plans (Teilzahlungsbeträge): when an instalment is due, and how much it is."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from typing import Protocol

from billing.contracts.contract import Billing, Contract, Grid
from billing.instalments.plan import Instalment, Plan, PlanCause, Schedule
from billing.journal import vat_in
from billing.money import ZERO, eur, rounded
from billing.period import DAY, LATEST, add_months
from billing.pricing.charges import grid
from billing.pricing.quotes import price_year, vat_percent, work_price
from billing.pricing.rules import Rules


class Planned(Protocol):
    """A contract with its plans, oldest first, and the instalments that no bill has deducted yet."""

    contract: Contract
    plans: Sequence[Plan]
    instalments: Sequence[Instalment]


def due_days(contract: Contract, first: date, rules: Rules) -> Iterator[date]:
    """The days from `first` on that an instalment is due: once a month, while supply is billed annually."""
    due_day, last = rules.policy.instalments.due_day, contract.end or LATEST
    while first <= last and not contract.feed_in:
        change = rules.mode_changes(contract, first) or LATEST + DAY
        if rules.billing_on(contract, first) is Billing.ANNUAL:
            day = add_months(first.replace(day=due_day), first.day > due_day)
            while day < change and day <= last:
                yield day
                day = add_months(day, 1)
        first = change


def first_plan(contract: Contract, on: date, rules: Rules) -> Plan:
    """The declared kWh at the price of the first month with instalments, or the agreed amount."""
    day = contract.billable_from
    if rules.billing_on(contract, day) is Billing.MONTHLY:
        day = rules.mode_changes(contract, day) or day
    price = work_price(contract, day, rules) if contract.instalment is None else None
    kwh = rounded(contract.annual_kwh, 3)
    return Plan(contract.start, on, PlanCause.START, kwh, price, contract.instalment, contract.grid_instalment)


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
    begun = [plan for plan in plans if plan.first <= day]
    return max(reversed(begun), key=lambda plan: plan.cause is not PlanCause.START, default=None)


def instalment(contract: Contract, plan: Plan, due: date, rules: Rules) -> Instalment:
    if plan.amount is not None or plan.work_price is None:
        agreed = plan.amount or ZERO
        return Instalment(due, agreed, vat_in(agreed, vat_percent(rules, due)))
    year = price_year(contract, plan.annual_kwh, plan.work_price, due, rules)
    # VAT is on the price before the subsidy, so it is more than a sixth of a subsidised instalment.
    amount = year.instalment
    vat = eur(year.vat * amount / (year.gross - year.subsidy)) if amount else ZERO
    if plan.grid_amount and not grid_from_tables(contract, rules):
        extra = eur(rounded(plan.grid_amount, 0)) if rules.policy.instalments.whole_euros else plan.grid_amount
        amount, vat = amount + extra, vat + vat_in(extra, vat_percent(rules, due))
    return Instalment(due, amount, vat)


def change_days(contract: Contract, rules: Rules) -> list[date]:
    """The days, in order, from which a quote for this contract may come out otherwise."""
    days = [*rules.change_days(contract), *rules.rates.estimate_change_days]
    return sorted([*days, contract.first_year.last + DAY] if contract.bonus else days)


def instalments(contract: Contract, plans: Sequence[Plan], days: Iterable[date], rules: Rules) -> list[Instalment]:
    """The instalments of these days. The first of the plans must have begun by the first day."""
    changes = sorted([*change_days(contract, rules), *[plan.first for plan in plans]])
    found: list[Instalment] = []
    stretch = None
    for day in days:
        # An amount is worked out anew only where something that it depends on may have changed.
        if stretch == (stretch := bisect_right(changes, day)):
            found.append(Instalment(day, found[-1].amount, found[-1].vat))
        else:
            found.append(instalment(contract, plan_on(plans, day) or plans[0], day, rules))
    return found


def amount_before(case: Planned, plan: Plan, rules: Rules) -> Decimal | None:
    """The instalment that a new plan takes over from, among the plans made before it."""
    old, last = plan_on(case.plans, plan.first), case.instalments[-1] if case.instalments else None
    if old and last and old.first <= last.due < plan.first:
        return last.amount
    return instalment(case.contract, old, plan.first, rules).amount if old else None


def schedule(contract: Contract, plan: Plan, previous: Decimal | None, first: date, rules: Rules) -> Schedule | None:
    """A new plan as the customer is told it, for the instalments from a day on. None if there are none."""
    days = list(islice(due_days(contract, max(plan.first, first), rules), 12))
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
        debit_from=notice if days[0] < notice and contract.mandates else None,
    )
