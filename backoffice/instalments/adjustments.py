"""Changing an instalment plan on request, and seeing in time where one is heading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from backoffice.instalments.instalment_run import first_unbooked, letter
from backoffice.metering.readings import enter
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Contract
from billing.errors import Held, Refused
from billing.instalments import amounts
from billing.instalments.plan import Plan, PlanCause, Schedule
from billing.messages import msg, of_error
from billing.money import eur, rounded
from billing.period import DAY, Period, months_from
from billing.pricing import conditions
from billing.pricing.quotes import latest_work_price
from billing.settlement.case import Case
from billing.settlement.outlook import Outlook, annual_kwh_by_reading, outlook
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.settlement import cases
from db.settlement.cases import Hold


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


def _announce(change: Change, case: Case, plan: Plan, rules: Rulebook) -> Adjusted | None:
    """Store a plan and its letter, unless no instalment is left for it."""
    contract, first = case.contract, _unbooked(change, case)
    earlier = amounts.with_first_plan(case, first, change.on, rules)
    before = amounts.amount_before(replace(case, plans=earlier), plan, rules)
    if (schedule := amounts.schedule(contract, plan, before, first, rules)) is None:
        return None
    plans.add(change, [(contract.id, one) for one in (*earlier, plan) if one is plan or one not in case.plans])
    [issued] = documents.issue(change, rules.settings_id, [documents.seal(letter(contract, plan, schedule, rules))])
    try:
        ahead = outlook(case, [*earlier, plan], first, change.on, rules)
    except Held:
        ahead = None
    return Adjusted(schedule, ahead, issued.document.number)


def replan(change: Change, contract: Contract, first: date, rules: Rulebook, *, declared: bool = False) -> None:
    """A new plan after a change of terms from a day, or, with `declared`, of the contract's kWh or agreed amount."""
    case, first = cases.load(change.connection, contract), max(first, amounts.after_notice(change.on, rules))
    price = latest_work_price(contract, min(first, contract.supply.last), rules)
    amount = contract.instalment if declared else None
    if case.plans and (price is not None or amount is not None):
        kwh = rounded(contract.annual_kwh, 3) if declared else case.plans[-1].annual_kwh
        _announce(
            change,
            case,
            Plan(first, change.on, PlanCause.TERMS, kwh, price, amount, case.grid_amount),
            rules,
        )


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
    if adjusted := _announce(change, case, plan, rules):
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
        rules, contract = rulebooks.load(change.connection), contracts.get(change.connection, contract_id)
        case = cases.load(change.connection, contract)
        _check(request, case, on)
        first, kwh = amounts.after_notice(on, rules), request.kwh
        if request.reading is not None:
            enter(change, contract, on, request.reading)
            case = cases.load(change.connection, contract)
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


def amount_to_keep(case: Case, on: date, rules: Rulebook) -> Decimal | None:
    """The old amount, where the latest plan has raised a household's instalment."""
    if not case.contract.household or not case.plans or case.plans[-1].cause is PlanCause.KEPT:
        return None
    plan = case.plans[-1]
    booked = [part for part in case.instalments if part.due < plan.first]
    before = amounts.amount_before(replace(case, plans=case.plans[:-1], instalments=booked), plan, rules)
    schedule = amounts.schedule(case.contract, plan, before, date.min, rules)
    return before if schedule and before is not None and before < schedule.instalments[0].amount else None


def keep(database: Database, contract_id: str, on: date, *, dry_run: bool = False) -> Adjusted:
    """ElWG § 42 (5). No notice period is needed, since the amount is one that the customer knows."""
    with database.writing("instalments keep", on, dry_run=dry_run, contract=contract_id) as change:
        rules = rulebooks.load(change.connection)
        case = cases.load(change.connection, contracts.get(change.connection, contract_id))
        if (amount := amount_to_keep(case, on, rules)) is None:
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
            Plan(max(raised.first, on), on, PlanCause.KEPT, raised.annual_kwh, None, amount),
            rules,
            dry_run,
        )


class Options(NamedTuple):
    """What a customer can do about the instalment today, and why they might."""

    outlook: Outlook | None
    next_request: date
    keep: Decimal | None


def _outlooks(database: Database, on: date, ids: Sequence[str]) -> Iterator[tuple[Case, Outlook | Hold | None]]:
    with database.reading() as connection:
        rules, booked = rulebooks.load(connection), plans.last_booked(connection, ids)
        for case in cases.complete(
            connection, cases.outline(connection, list(contracts.by_id(connection, ids).values()))
        ):
            first = first_unbooked(case, booked[case.contract.id])
            try:
                yield case, outlook(case, amounts.with_first_plan(case, first, on, rules), first, on, rules)
            except Held as held:
                yield case, Hold(case.contract.id, of_error(held), on)


def options(database: Database, contract_id: str, on: date) -> Options:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
    [(case, ahead)] = _outlooks(database, on, [contract.id])
    return Options(
        ahead if isinstance(ahead, Outlook) else None, next_request(case.plans, on), amount_to_keep(case, on, rules)
    )


def _warnings(database: Database, on: date, above: Decimal, ids: Sequence[str]) -> list[Outlook | Hold]:
    found = (ahead for case, ahead in _outlooks(database, on, ids) if ahead and case.contract.start <= on)
    return [ahead for ahead in found if isinstance(ahead, Hold) or abs(ahead.balance) > above]


def warnings(
    database: Database, on: date, above: Decimal | None = None, only: Sequence[str] = (), runner: Runner = IN_PROCESS
) -> tuple[list[Outlook], list[Hold]]:
    """The contracts heading for a back payment or credit above an amount, largest first, and those with no outlook."""
    with database.reading() as connection:
        above = rulebooks.load(connection).policy.instalments.warn_above_eur if above is None else above
    found = [
        one for part in runner.over_contracts(database, partial(_warnings, database, on, above), only) for one in part
    ]
    ahead = sorted((one for one in found if isinstance(one, Outlook)), key=lambda one: -abs(one.balance))
    return ahead, [one for one in found if isinstance(one, Hold)]
