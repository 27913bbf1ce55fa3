"""What needs a clerk's attention."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection

from backoffice.bank import suspense
from backoffice.receivables.dunning import DunningCase
from backoffice.settlement import missing
from backoffice.upkeep import planning
from backoffice.upkeep.planning import BACK_PAYMENTS, MISSING, OVERDUE
from backoffice.workers import IN_PROCESS, Runner
from billing.messages import Message, from_text
from billing.settlement.outlook import Outlook
from db.database import Database
from db.settlement import cases
from db.upkeep import agenda

KEPT = 200
HELD = "held"


class Pile(NamedTuple):
    total: int
    first: list[Any]


class Glance(NamedTuple):
    held: Pile
    unmatched: int


def _lacks(connection: Connection) -> Iterator[missing.Found]:
    @lru_cache  # Thousands of contracts can lack the same rate.
    def decoded(body: str) -> tuple[str, Message, bool]:
        kind, cause, due = msgspec.json.decode(body)
        return kind, from_text(cause), due

    return ((decoded(body), contract) for contract, body in agenda.whole_pile(connection, MISSING))


def lacking(database: Database) -> Iterator[tuple[str, Message, bool]]:
    """Every lack that `survey` last found: the contract, the cause, and whether a bill that is due waits for it."""
    with database.reading() as connection:
        yield from ((contract, cause, due) for (_, cause, due), contract in _lacks(connection))


def pile(database: Database, name: str, offset: int = 0, limit: int = KEPT) -> Pile:
    """A page of `held`, or of a pile of `survey` as that last left it."""
    with database.reading() as connection:
        if name == HELD:
            held = list(cases.held(connection, limit=offset + limit).values())
            return Pile(cases.held_count(connection), held[offset:])
        if name == MISSING:
            lacks = missing.tally(_lacks(connection))
            return Pile(len(lacks), lacks[offset : offset + limit])
        total, bodies = agenda.pile(connection, name, offset, limit)
    kind = DunningCase if name == OVERDUE else Outlook
    return Pile(total, [msgspec.json.decode(body, type=kind) for body in bodies])


def glance(database: Database) -> Glance:
    """What takes only a few queries."""
    return Glance(pile(database, HELD), suspense.total(database)[0])


def survey(database: Database, on: date, runner: Runner = IN_PROCESS) -> Iterator[tuple[str, Pile]]:
    """The other piles by name, the largest cases first. Only contracts that changed or fell due are looked at."""
    planning.refresh(database, on, runner)
    for name in (MISSING, OVERDUE, BACK_PAYMENTS):
        yield name, pile(database, name)
