"""What has happened to contracts beyond their terms."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, select

from billing.contracts.states import Event
from db import bulk
from db.database import Change
from db.schema.contracts import life_events

_STANDING = select(life_events.c.contract, life_events.c.kind, life_events.c.day, life_events.c.details).where(
    life_events.c.undone.is_(None)
)


class Recorded(NamedTuple):
    day: date
    details: str


def add(change: Change, kind: Event, days: Iterable[tuple[str, date]], details: str = "") -> None:
    rows = [(contract, kind.value, day, details, change.id) for contract, day in days]
    bulk.insert(change.connection, life_events, "contract kind day details change", rows)


def undo(change: Change, contract_ids: Collection[str], *kinds: Event) -> None:
    own = life_events.c
    query = life_events.update().where(own.contract.in_(contract_ids), own.kind.in_(kinds), own.undone.is_(None))
    change.connection.execute(query.values(undone=change.id))


def of_contracts(connection: Connection, ids: Iterable[str]) -> dict[str, dict[str, Recorded]]:
    """By contract, the latest of each kind."""
    found: dict[str, dict[str, Recorded]] = defaultdict(dict)
    query = _STANDING.where(life_events.c.contract.in_(list(ids))).order_by(life_events.c.id)
    for contract, kind, *rest in connection.execute(query):
        found[contract][kind] = Recorded(*rest)
    return found


def of_kind(connection: Connection, kind: Event) -> dict[str, Recorded]:
    """By contract, the latest."""
    query = _STANDING.where(life_events.c.kind == kind.value).order_by(life_events.c.id)
    return {contract: Recorded(*rest) for contract, _, *rest in connection.execute(query)}
