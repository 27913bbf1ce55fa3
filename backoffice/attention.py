"""What needs a clerk's attention."""

from datetime import date
from typing import Any, NamedTuple

from backoffice import dunning, instalment_plans, missing
from backoffice.bank import suspense
from backoffice.runs import IN_PROCESS, Runner
from db import cases
from db.database import Database, revision

KEPT = 200


class Pile(NamedTuple):
    total: int
    first: list[Any]


class Glance(NamedTuple):
    revision: int
    held: Pile
    unmatched: int


class Survey(NamedTuple):
    missing: Pile
    overdue: Pile
    back_payments: Pile


def glance(database: Database) -> Glance:
    """What takes only a few queries."""
    unmatched, _ = suspense.total(database)
    with database.reading() as connection:
        held = Pile(cases.held_count(connection), list(cases.held(connection, limit=KEPT).values()))
        return Glance(revision(connection), held, unmatched)


def survey(database: Database, on: date, runner: Runner = IN_PROCESS) -> Survey:
    """What takes a pass over all contracts. The largest come first."""
    overdue = [case for case in dunning.cases(database, on, runner=runner) if case.overdue]
    ahead, _ = instalment_plans.warnings(database, on, runner=runner)
    piles: list[list[Any]] = [
        missing.find(database, on, runner),
        sorted(overdue, key=lambda case: -case.overdue),
        [one for one in ahead if one.balance > 0],
    ]
    return Survey(*(Pile(len(pile), pile[:KEPT]) for pile in piles))
