"""Making first plans, and booking the instalments that have fallen due."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Contract
from billing.errors import Held
from billing.instalments import amounts
from billing.instalments.plan import Instalment, Plan, PlanLetter, Schedule
from billing.journal import EntryKind
from billing.messages import msg, of_error
from billing.money import ZERO
from billing.period import DAY, month_of
from billing.pricing.product import product
from billing.pricing.quotes import vat_percent
from billing.receivables import bookings
from billing.settlement.case import Case
from billing.settlement.cycle import first_unbilled
from db import journal
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.instalments import plans
from db.journal import Ledger
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.settlement import cases
from db.settlement.cases import Hold

_PLAN_AHEAD = timedelta(days=31)  # So that the customer hears of a first instalment before it is due.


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
    """No instalment is due on a billed day, or in a month that has had one."""
    taken_over = case.contract.takeover.instalments_until if case.contract.takeover else None
    return max([first_unbilled(case), *(month_of(day).last + DAY for day in (last_booked, taken_over) if day)])


def letter(contract: Contract, plan: Plan, schedule: Schedule, rules: Rulebook) -> PlanLetter:
    return PlanLetter(
        issued=plan.made_on,
        contract=contract,
        product=product(contract, plan.made_on, rules),
        cause=plan.cause,
        vat_percent=vat_percent(rules, schedule.instalments[0].due),
        schedule=schedule,
    )


def _due(case: Case, first: date, last: date, on: date, rules: Rulebook) -> tuple[Plan | None, list[Instalment]]:
    """The first plan if it is missing, and the instalments due from `first` to `last`."""
    contract, made = case.contract, None
    days = list(takewhile((last + _PLAN_AHEAD).__ge__, amounts.due_days(contract, first, rules)))
    if days and not amounts.plan_on(case.plans, days[0]):
        try:
            made = amounts.first_plan(contract, on, rules)
        except Held:
            if days[0] <= last:
                raise
    known = [made, *case.plans] if made else case.plans
    return made, amounts.instalments(contract, known, [day for day in days if day <= last], rules)


def book(change: Change, until: Mapping[str, date], *, announce: bool = True) -> Booked:
    """Each of these contracts' instalments up to its day. With `announce`, a first plan gets its letter."""
    connection, on, ids = change.connection, change.on, list(until)
    rules, own_plans = rulebooks.load(connection), plans.load(connection, ids)
    booked, result, new_plans, letters = plans.last_booked(connection, ids), Booked(), [], []
    with Ledger(change, ids) as ledger:
        for case in cases.outline(connection, list(contracts.by_id(connection, ids).values())):
            contract, case.plans = case.contract, own_plans.get(case.contract.id, ())
            first = first_unbooked(case, booked[contract.id])
            try:
                made, due = _due(case, first, until[contract.id], on, rules)
            except Held as held:
                result.held.append(Hold(contract.id, of_error(held), on))
                continue
            if made:
                new_plans.append((contract.id, made))
                if announce and not case.plans and (told := amounts.schedule(contract, made, None, first, rules)):
                    letters.append(documents.seal(letter(contract, made, told, rules)))
            for instalment in due:
                ledger.post(bookings.instalment(contract.id, instalment))
                result.amount += instalment.amount
            result.instalments += len(due)
    plans.add(change, new_plans)
    documents.issue(change, rules.settings_id, letters)
    result.plans = len(new_plans)
    return result


def paid_ahead(case: Case, last: date, rules: Rulebook) -> bool:
    """Whether a payment waits for an instalment that is due by a day, and not booked."""
    if not any(item.kind is EntryKind.PAYMENT for item in case.open_items):
        return False
    first = first_unbooked(case, case.instalments[-1].due if case.instalments else None)
    return next(amounts.due_days(case.contract, first, rules), date.max) <= last


def cancel_after_end(change: Change, contract: Contract) -> None:
    """Instalments may have been booked before the end was known. What is unpaid of them lapses."""
    with Ledger(change, [contract.id]) as ledger:
        for item in list(ledger.open(contract.id)):
            if item.kind is EntryKind.INSTALMENT and item.due > contract.supply.last:
                ledger.post(bookings.lapse(item, change.id, change.on), [item], settle=False)


def _chunk(database: Database, on: date, dry_run: bool, ids: Sequence[str]) -> Booked:
    with database.writing(
        "instalments run",
        on,
        dry_run=dry_run,
        details=msg("contracts {first} to {last}", first=ids[0], last=ids[-1]),
    ) as change:
        return book(change, dict.fromkeys(ids, on))


def run(database: Database, on: date, runner: Runner = IN_PROCESS, *, dry_run: bool = False) -> Booked:
    total = Booked()
    for part in runner.over_contracts(database, partial(_chunk, database, on, dry_run)):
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
