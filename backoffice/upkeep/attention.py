"""What needs a clerk's attention."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from backoffice.bank import suspense
from backoffice.instalments import outlooks
from backoffice.receivables import dunning
from backoffice.settlement import missing
from backoffice.workers import IN_PROCESS, Runner
from db.database import Database, revision
from db.settlement import cases

KEPT = 200


class Pile(NamedTuple):
    total: int
    first: list[Any]


class Glance(NamedTuple):
    revision: int
    held: Pile
    unmatched: int


def glance(database: Database) -> Glance:
    """What takes only a few queries."""
    unmatched, _ = suspense.total(database)
    with database.reading() as connection:
        held = Pile(cases.held_count(connection), list(cases.held(connection, limit=KEPT).values()))
        return Glance(revision(connection), held, unmatched)


def _pile(found: list[Any]) -> Pile:
    return Pile(len(found), found[:KEPT])


def survey(database: Database, on: date, runner: Runner = IN_PROCESS) -> Iterator[tuple[str, Pile]]:
    """What takes a pass over all contracts, by name, as each is ready. The largest come first."""
    yield "missing", _pile(missing.find(database, on, runner))
    overdue = (case for case in dunning.cases(database, on, runner=runner) if case.overdue)
    yield "overdue", _pile(sorted(overdue, key=lambda case: -case.overdue))
    ahead, _ = outlooks.warnings(database, on, runner=runner)
    yield "back_payments", _pile([one for one in ahead if one.balance > 0])
