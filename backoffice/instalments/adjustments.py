"""Changing one contract's instalment plan: on request, or after a change of its terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from backoffice.instalments.instalment_run import first_unbooked
from backoffice.instalments.letters import Announcement, announce, announcement
from backoffice.instalments.withdrawing import withdraw
from backoffice.metering.readings import enter
from billing.contracts.contract import Contract
from billing.errors import Held, Refused
from billing.instalments import amounts
from billing.instalments.plan import Plan, PlanCause, Schedule
from billing.messages import msg
from billing.money import ZERO, eur, rounded
from billing.period import DAY, SOON, Period, months_from, today
from billing.pricing import conditions
from billing.pricing.quotes import latest_work_price
from billing.settlement.case import Case
from billing.settlement.outlook import Outlook, annual_kwh_by_reading, outlook
from db.contracts import contracts
from db.database import Change, Database
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.settlement import cases


@dataclass(frozen=True)
class Request:
    """One of: the kWh of a year, today's meter reading, or a clerk's amount."""

    kwh: Decimal | None = None
    reading: Decimal | None = None
    amount: Decimal | None = None
    reason: str = ""
    override: bool = False
    """Of the limit of one request a quarter."""


class Adjusted(NamedTuple):
    schedule: Schedule
    outlook: Outlook | None
    letter: str
    """Its number, which is empty in a preview."""


def _unbooked(change: Change, case: Case) -> date:
    return first_unbooked(case, plans.last_booked(change.connection, [case.contract.id])[case.contract.id])


def _loaded(change: Change, contract: Contract, rules: Rulebook) -> Case:
    return cases.load(change.connection, contract, amounts.after_notice(change.on, rules))


def _announce(change: Change, case: Case, plan: Plan, priced_on: date, rules: Rulebook) -> Adjusted | None:
    """Store a plan and its letter, unless no instalment is left for it."""
    contract, first = case.contract, _unbooked(change, case)
    earlier = amounts.with_first_plan(case, first, change.on, rules)
    before = amounts.amount_before(replace(case, plans=earlier), plan, rules)
    plan = amounts.worked_out(contract, plan, priced_on, rules, first)
    if (schedule := amounts.schedule(contract, plan, before, first, rules, case.mandate)) is None:
        return None
    plans.add(change, [(contract.id, one) for one in earlier if one not in case.plans])
    [(_, number)] = announce(change, rules, [announcement(contract, plan, schedule, rules)]).values()
    try:
        ahead = outlook(case, [*earlier, plan], first, change.on, rules)
    except Held:
        ahead = None
    return Adjusted(schedule, ahead, number)


def renewed(
    case: Case, plan: Plan, unbooked: date, priced_on: date, rules: Rulebook, above: Decimal
) -> Announcement | None:
    """A plan's letter, unless its amounts differ from those that stand by no more than `above`."""
    contract = case.contract
    plan = amounts.worked_out(case.contract, plan, priced_on, rules, unbooked)
    schedule = amounts.schedule(contract, plan, amounts.amount_before(case, plan, rules), unbooked, rules, case.mandate)
    if schedule is None:
        return None
    told = amounts.instalments(contract, case.plans, [one.due for one in schedule.instalments], rules)
    same = all(abs(old.amount - new.amount) <= above for old, new in zip(told, schedule.instalments, strict=True))
    return None if same else announcement(contract, plan, schedule, rules)


def replan(change: Change, firsts: Mapping[str, date], rules: Rulebook, *, declared: bool = False) -> None:
    """New plans for contracts whose terms change from a day, or, with `declared`, whose kWh or agreed amount do."""
    if not firsts:
        return
    connection, earliest = change.connection, amounts.after_notice(change.on, rules)
    outlined = cases.outline_by_id(connection, firsts)
    booked, letters = plans.last_booked(connection, firsts), []
    for case in cases.complete(connection, outlined, earliest):
        if not case.plans or (case.plans[-1].amount is not None and not declared):
            continue
        contract = case.contract
        first = max(firsts[contract.id], earliest)
        price = latest_work_price(contract, priced_on := min(first, contract.supply.last), rules)
        amount = contract.instalment if declared else None
        if price is not None or amount is not None:
            kwh = rounded(contract.annual_kwh, 3) if declared else case.plans[-1].annual_kwh
            plan = Plan(first, change.on, PlanCause.TERMS, kwh, price, amount, case.grid_amount)
            letters.append(renewed(case, plan, first_unbooked(case, booked[contract.id]), priced_on, rules, ZERO))
    announce(change, rules, list(filter(None, letters)))


def _quarter(day: date) -> Period:
    return months_from(date(day.year, (day.month - 1) // 3 * 3 + 1, 1), 3)


def next_request(own_plans: Sequence[Plan], on: date) -> date:
    """The first day, from `on`, on which a customer may ask for an adjustment."""
    asked = any(plan.cause is PlanCause.REQUEST and plan.made_on in _quarter(on) for plan in own_plans)
    return _quarter(on).last + DAY if asked else on


def _check(request: Request, case: Case, on: date) -> None:
    if [request.kwh, request.reading, request.amount].count(None) != 2:
        raise Refused(msg("give one of --kwh, --reading and --amount."))
    if (request.amount is not None or request.override) and not request.reason:
        raise Refused(msg("--amount and --override need a --reason."))
    if case.plans and on < case.plans[-1].made_on and case.plans[-1].cause is not PlanCause.START:
        raise Refused(
            msg(
                "the plan of {contract} was last changed on {made_on}, which is after {on}.",
                contract=case.contract.id,
                made_on=case.plans[-1].made_on,
                on=on,
            )
        )
    if request.amount is None and not request.override and (allowed := next_request(case.plans, on)) > on:
        raise Refused(
            msg(
                "the instalment of {contract} has been adjusted in this quarter already. "
                "The next request is possible from {allowed}, or now with --override.",
                contract=case.contract.id,
                allowed=allowed,
            )
        )


def _announced(change: Change, case: Case, plan: Plan, rules: Rulebook, dry_run: bool) -> Adjusted:
    if adjusted := _announce(change, case, plan, max(change.on, case.contract.start), rules):
        return adjusted._replace(letter="") if dry_run else adjusted
    raise Refused(msg("{contract} has no instalments from {first} on.", contract=case.contract.id, first=plan.first))


def adjust(database: Database, contract_id: str, request: Request, on: date, *, dry_run: bool = False) -> Adjusted:
    with database.writing(
        "instalments adjust", on, dry_run=dry_run, contract=contract_id, reason=request.reason
    ) as change:
        change.details = ", ".join(
            f"{name} {value}"
            for name, value in vars(request).items()
            if name != "reason" and value not in (None, False)
        )
        rules = rulebooks.load(change.connection)
        contract = contracts.get(change.connection, contract_id)
        withdraw(change, [contract.id], max(on, today()) + SOON)
        case = _loaded(change, contract, rules)
        _check(request, case, on)
        first, kwh = amounts.after_notice(on, rules), request.kwh
        if request.reading is not None:
            enter(change, contract, on, request.reading)
            case = _loaded(change, contract, rules)
            kwh = annual_kwh_by_reading(case, on, rules)
        if kwh is None:
            plan = Plan(first, on, PlanCause.CLERK, rounded(case.expected_kwh, 3), None, eur(request.amount or 0))
        else:
            wanted = replace(contract, annual_kwh=kwh)
            faults = conditions.tariff_faults(wanted, wanted.terms_on(on), rules)
            if too_much := [cause for field, cause in faults if field == "annual_kwh"]:
                raise Refused(*too_much)
            if (price := latest_work_price(contract, max(on, contract.start), rules)) is None:
                raise Refused(
                    msg(
                        "no work price is known for {contract} on {on}. Import the market prices.",
                        contract=contract_id,
                        on=on,
                    )
                )
            plan = Plan(first, on, PlanCause.REQUEST, rounded(kwh, 3), price, None, case.grid_amount)
        return _announced(change, case, plan, rules, dry_run)


def amount_to_keep(case: Case, rules: Rulebook) -> Decimal | None:
    """The old amount, where the latest plan has raised a household's instalment."""
    plans = [one for one in case.plans if one.cause is not PlanCause.PAYMENT]
    if not case.contract.household or not plans or plans[-1].cause is PlanCause.KEPT:
        return None
    *earlier, plan = plans
    booked = [part for part in case.instalments if part.due < plan.first]
    before = amounts.amount_before(replace(case, plans=earlier, instalments=booked), plan, rules)
    schedule = amounts.schedule(case.contract, plan, before, date.min, rules)
    return (
        before if schedule and before is not None and before < max(one.amount for one in schedule.instalments) else None
    )


def keep(database: Database, contract_id: str, on: date, *, dry_run: bool = False) -> Adjusted:
    """ElWG § 42 (5). No notice period is needed, since the amount is one that the customer knows."""
    with database.writing("instalments keep", on, dry_run=dry_run, contract=contract_id) as change:
        rules = rulebooks.load(change.connection)
        case = _loaded(change, contracts.get(change.connection, contract_id), rules)
        if (amount := amount_to_keep(case, rules)) is None:
            raise Refused(
                msg(
                    "only a household whose instalment has just been raised can keep the old one, which {contract} "
                    "is not.",
                    contract=contract_id,
                )
            )
        raised, change.details = case.plans[-1], msg("amount {amount}", amount=amount)
        return _announced(
            change,
            case,
            Plan(on, on, PlanCause.KEPT, raised.annual_kwh, None, amount),
            rules,
            dry_run,
        )
