"""Making first plans, and booking the instalments that have fallen due."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.runs import IN_PROCESS, Runner
from billing import bookings, instalments
from billing.case import Case, Plan
from billing.contract import Contract
from billing.cycle import first_unbilled
from billing.documents import Instalment, PlanLetter, Schedule
from billing.errors import Held
from billing.money import ZERO
from billing.period import DAY, month_of
from billing.product import product
from billing.quotes import vat_percent
from db import cases, contracts, documents, plans
from db import ledger as books
from db import rules as rulebooks
from db.cases import Hold
from db.database import Database
from db.ledger import Ledger
from db.rules import Rulebook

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


def _due(case: Case, first: date, on: date, rules: Rulebook) -> tuple[Plan | None, list[Instalment]]:
    """The first plan if it is missing, and the instalments due from `first` to `on`."""
    contract, made = case.contract, None
    days = list(takewhile((on + _PLAN_AHEAD).__ge__, instalments.due_days(contract, first, rules)))
    if days and not instalments.plan_on(case.plans, days[0]):
        try:
            made = instalments.first_plan(contract, on, rules)
        except Held:
            if days[0] <= on:
                raise
    known = [made, *case.plans] if made else case.plans
    return made, instalments.instalments(contract, known, [day for day in days if day <= on], rules)


def _chunk(database: Database, on: date, ids: Sequence[str]) -> Booked:
    result, new_plans, letters = Booked(), [], []
    with database.writing("instalments run", on, details=f"contracts {ids[0]} to {ids[-1]}") as change:
        connection = change.connection
        rules, own_plans, booked = (
            rulebooks.load(connection),
            plans.load(connection, ids),
            plans.last_booked(connection, ids),
        )
        with Ledger(change, ids) as ledger:
            for case in cases.outline(connection, list(contracts.by_id(connection, ids).values())):
                contract, case.plans = case.contract, own_plans.get(case.contract.id, ())
                first = first_unbooked(case, booked[contract.id])
                try:
                    made, due = _due(case, first, on, rules)
                except Held as held:
                    result.held.append(Hold(contract.id, str(held), on))
                    continue
                if made:
                    new_plans.append((contract.id, made))
                    if not case.plans and (schedule := instalments.schedule(contract, made, None, first, rules)):
                        letters.append(documents.seal(letter(contract, made, schedule, rules)))
                for instalment in due:
                    ledger.post(bookings.instalment(contract.id, instalment))
                    result.amount += instalment.amount
                result.instalments += len(due)
        plans.add(change, new_plans)
        documents.issue(change, rules.settings_id, letters)
    result.plans = len(new_plans)
    return result


def run(database: Database, on: date, runner: Runner = IN_PROCESS) -> Booked:
    total = Booked()
    for part in runner.over_contracts(database, partial(_chunk, database, on)):
        total.plans += part.plans
        total.instalments += part.instalments
        total.amount += part.amount
        total.held += part.held
    return total


def upcoming(connection: Connection, case: Case, on: date, rules: Rulebook) -> tuple[list[Plan], Iterator[date]]:
    """A contract's plans, with the first even if no run has made it yet, and the due days not yet booked."""
    contract = case.contract
    first = first_unbooked(case, plans.last_booked(connection, [contract.id])[contract.id])
    return instalments.with_first_plan(case, first, on, rules), instalments.due_days(contract, first, rules)


def overview(database: Database, contract_id: str, on: date) -> Overview:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        known, days = upcoming(connection, cases.load(connection, contract), on, rules)
        booked = plans.booked(connection, {contract_id: date.min}, books.open_by_contract(connection, [contract_id]))
        planned = instalments.instalments(contract, known, islice(days, 12), rules)
    return Overview(known[-1] if known else None, booked[contract_id], planned)
