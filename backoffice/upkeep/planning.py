"""Keeping the agenda and the start page's findings current, by looking only at what was touched or has fallen due."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, TypeVar

import msgspec
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from backoffice.instalments.instalment_run import first_unbooked
from backoffice.receivables.dunning import case_of
from backoffice.upkeep import days
from backoffice.workers import CHUNK, Runner
from billing.errors import Held
from billing.instalments import amounts
from billing.messages import to_text
from billing.money import to_cents
from billing.period import DAY
from billing.pricing.rules import Rules
from billing.settlement import missing
from billing.settlement.case import Case
from billing.settlement.outlook import outlook
from db import journal
from db.bank import mandates
from db.contracts import contracts
from db.database import Database, revision
from db.instalments import plans
from db.pricing import rulebooks
from db.receivables.dunning import standings
from db.settlement import cases
from db.upkeep import agenda
from db.upkeep.agenda import Finding, Topic

MISSING, OVERDUE, BACK_PAYMENTS = "missing", "overdue", "back_payments"
R = TypeVar("R")


@dataclass(frozen=True)
class _Due(Runner):
    """To a run, the contracts that are due look like all that there are."""

    chunks: Sequence[Sequence[str]] = ()

    def over_contracts(
        self, database: Database, work: Callable[[Sequence[str]], R], only: Sequence[str] = (), **_: int
    ) -> Iterator[R]:
        return self.map(database, work, self.chunks, sum(map(len, self.chunks)))


def due(database: Database, topic: Topic, on: date, runner: Runner) -> Runner:
    """A runner for the accounts that a run may have work for."""
    agenda.catch_up(database, on)
    with database.reading() as connection:
        return _Due(runner.workers, runner.scheduler, runner.progress, agenda.due(connection, topic, on, CHUNK))


@dataclass
class _Plan:
    days: dict[str, dict[Topic, date]] = field(default_factory=dict)
    surveyed: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def note(self, contract: str, pile: str, weight: int, body: Any) -> None:
        self.findings.append(Finding(contract, pile, weight, msgspec.json.encode(body).decode()))


def _survey(plan: _Plan, case: Case, booked: date | None, on: date, rules: Rules) -> None:
    key, bill_is_due = case.contract.id, plan.days[case.contract.id][Topic.BILLS] <= on
    # All contracts look ahead to the same day, so that those who lack the same rate are counted together.
    ahead = missing.rates_until(case, days.horizon(on) + missing.AHEAD, rules)
    for now, lacks in ((True, missing.of_due_bills(case, on, rules) if bill_is_due else ()), (False, ahead)):
        for kind, cause in dict.fromkeys(lacks):
            plan.note(key, MISSING, 0, (kind, to_text(cause), now))
    first = first_unbooked(case, booked)
    try:
        found = outlook(case, amounts.with_first_plan(case, first, on, rules), first, on, rules)
    except Held:
        return
    if found and case.contract.start <= on and found.balance > rules.policy.instalments.warn_above_eur:
        plan.note(key, BACK_PAYMENTS, -to_cents(found.balance), found)


def _money(plan: _Plan, connection: Connection, found: Sequence[Case], doubtful: set[str], on: date) -> None:
    rules, ids = rulebooks.load(connection), [case.contract.id for case in found]
    under_way = agenda.collection_days(connection, ids)
    for standing in standings(connection, ids, on):
        own, case = plan.days[standing.contracts[0].id], case_of(standing, on, rules)
        keys = [one.id for one in standing.contracts]
        unsure, collected = not doubtful.isdisjoint(keys), (day for key in keys for day in under_way[key])
        own[Topic.DEBITS] = days.of_debits(standing, unsure)
        own[Topic.DUNNING] = days.of_dunning(standing, collected, unsure, on, rules)
        if case.overdue:
            plan.note(case.contract, OVERDUE, -to_cents(case.overdue), case)
    ending = [case.contract.id for case in found if days.may_be_refunded([case.contract])]
    items = journal.open_by_contract(connection, ending)
    in_credit = [key for key, own in items.items() if any(item.open < 0 for item in own)]
    for members in contracts.by_account(connection, in_credit):
        if days.may_be_refunded(members):
            plan.days[members[0].id][Topic.DEBITS] = on


def _planned(connection: Connection, ids: Sequence[str], on: date) -> _Plan:
    plan, rules, found = _Plan(), rulebooks.load(connection), list(contracts.by_id(connection, ids).values())
    booked, own_plans = plans.last_booked(connection, ids), plans.load(connection, ids)
    debited = mandates.usable(connection, found, amounts.after_notice(on, rules))
    doubtful, surveys = days.doubtful_mandates(connection, found, on, rules), agenda.survey_days(connection, ids)
    outlined, held, stale = cases.outline(connection, found), cases.held(connection, ids), []
    for case in outlined:
        key, start = case.contract.id, case.contract.start
        case.plans, case.mandate = own_plans.get(key, ()), debited.get(key)
        own = plan.days[key] = dict.fromkeys(Topic, days.NEVER)
        own[Topic.BILLS] = min(days.of_bills(case, rules), on if key in held else days.NEVER)
        own[Topic.INSTALMENTS] = days.of_instalments(case, booked[key], key in doubtful, on, rules)
        if (survey := surveys.get(key, on)) <= on:
            stale.append(case)
            survey = min(days.horizon(on), start if start > on else days.NEVER)
        own[Topic.SURVEY] = min(survey, max(own[Topic.BILLS], on + DAY))
    _money(plan, connection, outlined, doubtful, on)
    for case in cases.complete(connection, stale):
        plan.surveyed.append(case.contract.id)
        _survey(plan, case, booked[case.contract.id], on, rules)
    return plan


def _plans(connection: Connection, ids: Sequence[str], on: date) -> Iterator[_Plan]:
    """An account that cannot be planned is due for every run, which then says what is wrong with it."""
    try:
        yield _planned(connection, ids, on)
    except DBAPIError:
        raise
    except Exception:
        shared = list(contracts.shared_accounts(connection, ids).values())
        accounts = [*shared, *([one] for one in set(ids).difference(*shared))]
        if len(accounts) == 1:
            yield _Plan({key: dict.fromkeys(Topic, on) for key in ids})
        for members in accounts if len(accounts) > 1 else ():
            yield from _plans(connection, members, on)


def _plan_chunk(database: Database, on: date, ids: Sequence[str]) -> None:
    with database.reading() as connection:
        seen, made = revision(connection), list(_plans(connection, ids, on))
    with database.locked() as connection:
        for plan in made:
            piles = {OVERDUE: list(plan.days), MISSING: plan.surveyed, BACK_PAYMENTS: plan.surveyed}
            agenda.store(connection, seen, on, plan.days, piles, plan.findings)


def refresh(database: Database, on: date, runner: Runner) -> int:
    """Returns how many contracts that took."""
    agenda.catch_up(database, on)
    with database.reading() as connection:
        chunks = agenda.to_plan(connection, on, CHUNK)
    count = sum(map(len, chunks))
    list(runner.map(database, partial(_plan_chunk, database, on), chunks, count))
    return count
