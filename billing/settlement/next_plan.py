"""The instalment plan that a settlement starts."""

from datetime import date
from decimal import Decimal

from billing.contracts.contract import Billing, Contract
from billing.instalments import amounts
from billing.instalments.plan import Plan, PlanCause, Schedule
from billing.period import DAY, Period
from billing.pricing.quotes import latest_work_price
from billing.pricing.rules import Rules
from billing.settlement import cycle
from billing.settlement.case import Case


def schedule_after(case: Case, plan: Plan, billed: Period, rules: Rules) -> Schedule | None:
    unbooked = max([billed.last, *[part.due for part in case.instalments[-1:]]]) + DAY
    return amounts.schedule(
        case.contract, plan, amounts.amount_before(case, plan, rules), unbooked, rules, case.mandate
    )


def _price(contract: Contract, first: date, day: date, rules: Rules) -> Decimal | None:
    if contract.feed_in or first > contract.supply.last or rules.billing_on(contract, day) is Billing.MONTHLY:
        return None
    return latest_work_price(contract, day, rules)


def next_plan(case: Case, annual_kwh: Decimal | None, on: date, rules: Rules) -> Plan | None:
    """The billed kWh scaled to a year, at the price of the bill date's month. Monthly bills start no plan."""
    contract, first = case.contract, amounts.after_notice(on, rules)
    day = max(on, cycle.first_unbilled(case))
    if (price := rules.alike(contract, ("plan", first, day), lambda: _price(contract, first, day, rules))) is None:
        return None
    kwh = case.expected_kwh if annual_kwh is None else annual_kwh
    plan = Plan(
        first,
        on,
        PlanCause.SETTLEMENT,
        kwh,
        price,
        None,
        case.grid_amount,
        mandate=case.mandate.reference if case.mandate else None,
    )
    return amounts.worked_out(contract, plan, day, rules)
