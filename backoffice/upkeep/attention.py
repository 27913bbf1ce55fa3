"""What needs a clerk's attention."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection

from backoffice.bank import suspense
from backoffice.receivables.dunning import DunningCase
from backoffice.settlement.missing import Lack
from backoffice.upkeep import planning
from backoffice.upkeep.planning import BACK_PAYMENTS, MISSING, OVERDUE
from backoffice.workers import IN_PROCESS, Runner
from billing.messages import Message, from_text
from billing.settlement.outlook import Outlook
from db.database import Database, revision
from db.settlement import cases
from db.upkeep import agenda

KEPT = 200
HELD = "held"
_EXAMPLES = 5


class Pile(NamedTuple):
    total: int
    first: list[Any]


class Glance(NamedTuple):
    revision: int
    held: Pile
    unmatched: int


def lacking(database: Database) -> Iterator[tuple[str, Message, bool]]:
    """Every lack that `survey` last found: the contract, the cause, and whether a bill that is due waits for it."""
    with database.reading() as connection:
        for contract, body in agenda.whole_pile(connection, MISSING):
            _, cause, due = msgspec.json.decode(body)
            yield contract, from_text(cause), due


def _lacks(connection: Connection) -> list[Lack]:
    """Those of due bills first, and among them the commonest."""
    whose = defaultdict(list)
    for contract, body in agenda.whole_pile(connection, MISSING):
        whose[body].append(contract)
    found = []
    for body, own in whose.items():
        kind, cause, due = msgspec.json.decode(body)
        found.append(Lack(kind, from_text(cause), due, len(own), own[:_EXAMPLES]))
    pressing = {lack[:2] for lack in found if lack.due}
    found = [lack for lack in found if lack.due or lack[:2] not in pressing]
    return sorted(found, key=lambda lack: (not lack.due, -lack.affected, lack.kind, lack.cause))


def pile(database: Database, name: str, offset: int = 0, limit: int = KEPT) -> Pile:
    """A page of `held`, or of a pile of `survey` as that last left it."""
    with database.reading() as connection:
        if name == HELD:
            held = list(cases.held(connection, limit=offset + limit).values())
            return Pile(cases.held_count(connection), held[offset:])
        if name == MISSING:
            lacks = _lacks(connection)
            return Pile(len(lacks), lacks[offset : offset + limit])
        total, bodies = agenda.pile(connection, name, offset, limit)
    kind = DunningCase if name == OVERDUE else Outlook
    return Pile(total, [msgspec.json.decode(body, type=kind) for body in bodies])


def glance(database: Database) -> Glance:
    """What takes only a few queries."""
    with database.reading() as connection:
        seen = revision(connection)
    return Glance(seen, pile(database, HELD), suspense.total(database)[0])


def survey(database: Database, on: date, runner: Runner = IN_PROCESS) -> Iterator[tuple[str, Pile]]:
    """The other piles by name, the largest cases first. Only contracts that changed or fell due are looked at."""
    planning.refresh(database, on, runner)
    for name in (MISSING, OVERDUE, BACK_PAYMENTS):
        yield name, pile(database, name)
