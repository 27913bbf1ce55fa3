"""The audit trail: who did what, when and why."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, or_, select, union

from billing.messages import Message, from_text, to_text
from db import schema
from db.schema.base import changes
from db.schema.contracts import contracts


class Event(NamedTuple):
    id: int
    at: str
    who: str
    day: date
    action: str
    contract: str | None
    reason: str
    details: Message


def events(connection: Connection, contract: str | None, limit: int) -> list[Event]:
    """The latest changes, newest first. A contract's include the runs and imports that touched it."""
    query = select(*(changes.c[name] for name in Event._fields)).order_by(changes.c.id.desc()).limit(limit)
    if contract:
        point = select(contracts.c.meter_point).filter_by(id=contract).scalar_subquery()
        touched = [select(changes.c.id).filter_by(contract=contract), select(contracts.c.change).filter_by(id=contract)]
        for table in schema.whole().sorted_tables:
            if "contract" in table.c and "change" in table.c:
                touched.append(select(table.c.change).where(table.c.contract == contract))
            elif "meter_point" in table.c and "added" in table.c:
                own = select(table.c.added).where(table.c.meter_point == point)
                touched += [own.where(table.c.replaced.is_(None)), own.where(table.c.replaced.is_not(None))]
        query = query.where(changes.c.id.in_(union(*touched)))
    return [Event._make([*row[:-1], from_text(row[-1])]) for row in connection.execute(query)]


def changed_since(connection: Connection, revision: int, run: str, contract_ids: Collection[str]) -> bool:
    """Whether anyone but this run may have touched these contracts, or their inputs, after a revision."""
    query = select(changes.c.id).where(changes.c.id > revision, changes.c.run != run)
    query = query.where(or_(changes.c.contract.is_(None), changes.c.contract.in_(contract_ids)))
    return connection.scalar(query.limit(1)) is not None


def done_by_run(connection: Connection, revision: int, run: str, details: str) -> int | None:
    """The change in which a run that began at a revision has already booked a chunk."""
    return connection.scalar(
        select(changes.c.id).where(changes.c.id > revision).filter_by(run=run, details=to_text(details))
    )
