"""Making first plans, and booking the instalments that have fallen due."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice, takewhile
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.chunks import Step
from backoffice.instalments.letters import Announcement, announce, announcement
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Held
from billing.instalments import amounts
from billing.instalments.plan import Instalment, Plan, PlanCause
from billing.money import ZERO
from billing.receivables import bookings, requests
from billing.settlement.case import Case
from billing.settlement.cycle import first_unbilled
from db import journal
from db.bank import mandates
from db.contracts import contracts
from db.database import Change, Database
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.receivables.ledger import Ledger
from db.settlement import cases
from db.settlement.cases import Hold

PLAN_AHEAD = timedelta(days=31)  # So that the customer hears of a first instalment before it is due.


@dataclass
class Booked:
    plans: int = 0
    instalments: int = 0
    amount: Decimal = ZERO
    held: list[Hold] = field(default_factory=list)


class Overview(NamedTuple):
    plan: Plan | None
    booked: list[Instalment]
    planned: list[Instalment]
    """The next twelve."""


def first_unbooked(case: Case, last_booked: date | None) -> date:
    return amounts.first_unbooked(case.contract, first_unbilled(case), last_booked)


@dataclass
class _Draft:
    rules: Rulebook
    void: Collection[int] = ()
    """Documents whose instalments must be told anew."""
    letters: list[Announcement] = field(default_factory=list)
    untold: list[tuple[str, Plan]] = field(default_factory=list)
    due: list[tuple[str, Instalment, Plan]] = field(default_factory=list)
    held: list[Hold] = field(default_factory=list)


def _first_plan(case: Case, due: date, last: date, on: date, rules: Rulebook) -> Plan | None:
    """A price that is not known yet holds the contract only once an instalment is due."""
    try:
        return amounts.first_plan(case.contract, on, rules)
    except Held:
        if due <= last:
            raise
        return None


def _add_contract(draft: _Draft, case: Case, first: date, last: date, on: date, tell: bool) -> None:
    """The instalments due from `first` to `last`, and the letter that the customer must have had for them."""
    contract, rules, known, new = case.contract, draft.rules, list(case.plans), None
    if not (days := list(takewhile((last + PLAN_AHEAD).__ge__, amounts.due_days(contract, first, rules)))):
        return
    if not amounts.plan_on(known, days[0]):
        if not (new := _first_plan(case, days[0], last, on, rules)):
            return
        known.insert(0, new)
    if new and (case.plans or not tell):
        draft.untold.append((contract.id, new))
        new = None
    # The plan that holds next, and any that is to follow it.
    standing = known[known.index(amounts.plan_on(known, days[0]) or known[0]) :]
    told = (
        amounts.is_told(contract, plan, case.mandate, rules) and plan.document not in draft.void for plan in standing
    )
    if tell and not new and not all(told):
        known.append(new := amounts.told_again(contract, known, first, on, rules))
    if new and (schedule := amounts.schedule(contract, new, None, first, rules, case.mandate)):
        draft.letters.append(announcement(contract, new, schedule, rules))
    for one in amounts.instalments(contract, known, [day for day in days if day <= last], rules):
        draft.due.append((contract.id, one, amounts.plan_on(known, one.due) or known[0]))


def _draft(
    connection: Connection, on: date, until: Mapping[str, date], tell: bool = True, void: Collection[int] = ()
) -> _Draft:
    ids, draft = list(until), _Draft(rulebooks.load(connection), void)
    found = list(contracts.by_id(connection, ids).values())
    own_plans, booked = plans.load(connection, ids), plans.last_booked(connection, ids)
    debited = mandates.usable(connection, found, amounts.after_notice(on, draft.rules))
    for case in cases.outline(connection, found):
        key = case.contract.id
        case.plans, case.mandate = own_plans.get(key, ()), debited.get(key)
        try:
            _add_contract(draft, case, first_unbooked(case, booked[key]), until[key], on, tell)
        except Held as held:
            draft.held.append(Hold(key, held.message, on))
    return draft


def _book(change: Change, draft: _Draft) -> Booked:
    plans.add(change, draft.untold)
    told = announce(change, draft.rules, draft.letters)
    void = plans.withdrawn(change.connection, ids := {contract for contract, _, _ in draft.due})
    with Ledger(change, ids) as ledger:
        for contract, instalment, plan in draft.due:
            again = void.get((contract, instalment.due.replace(day=1)), 0) if void else 0
            item = ledger.post(bookings.instalment(contract, instalment, again=again))
            plan = told[contract][0] if contract in told else plan
            if plan.document and item.amount:
                ledger.ask([requests.of_instalment(item, plan, draft.rules)])
    made = len(draft.untold) + sum(one.plan.cause is PlanCause.START for one in draft.letters)
    return Booked(made, len(draft.due), sum([one.amount for _, one, _ in draft.due], ZERO), draft.held)


def book(change: Change, until: Mapping[str, date], *, tell: bool = True) -> Booked:
    """Each of these contracts' instalments up to its day. Without `tell` no letter goes out, as a bill is about to."""
    return _book(change, _draft(change.connection, change.on, until, tell))


def tell_again(change: Change, contract_ids: Iterable[str], void: Collection[int] = ()) -> None:
    """Announce the standing instalments anew, where their way or day has changed, or a `void` document told them."""
    planned = [key for key, own in plans.load(change.connection, list(contract_ids)).items() if own]
    draft = _draft(change.connection, change.on, dict.fromkeys(planned, change.on), void=void)
    plans.add(change, draft.untold)
    announce(change, draft.rules, draft.letters)


def paid_ahead(case: Case, last: date, rules: Rulebook) -> bool:
    """Whether a payment waits for an instalment that is due by a day, and not booked."""
    if not case.paid_ahead:
        return False
    first = first_unbooked(case, case.instalments[-1].due if case.instalments else None)
    return next(amounts.due_days(case.contract, first, rules), date.max) <= last


def _chunk(connection: Connection, on: date, ids: Sequence[str]) -> _Draft | None:
    draft = _draft(connection, on, dict.fromkeys(ids, on))
    return draft if draft.due or draft.letters or draft.untold or draft.held else None


def run(database: Database, on: date, runner: Runner = IN_PROCESS, *, dry_run: bool = False) -> Booked:
    total = Booked()
    for part in filter(
        None, runner.over_contracts(database, Step(database, "instalments run", on, dry_run, _chunk, _book), times=4)
    ):
        total.plans += part.plans
        total.instalments += part.instalments
        total.amount += part.amount
        total.held += part.held
    return total


def upcoming(connection: Connection, case: Case, on: date, rules: Rulebook) -> tuple[list[Plan], Iterator[date]]:
    """A contract's plans, with the first even if no run has made it yet, and the due days not yet booked."""
    contract = case.contract
    first = first_unbooked(case, plans.last_booked(connection, [contract.id])[contract.id])
    return amounts.with_first_plan(case, first, on, rules), amounts.due_days(contract, first, rules)


def overview(database: Database, contract_id: str, on: date) -> Overview:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        known, days = upcoming(connection, cases.load(connection, contract), on, rules)
        booked = plans.booked(connection, {contract_id: date.min}, journal.open_by_contract(connection, [contract_id]))
        planned = amounts.instalments(contract, known, islice(days, 12), rules)
    return Overview(known[-1] if known else None, booked[contract_id], planned)
