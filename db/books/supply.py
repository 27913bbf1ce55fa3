"""The documents that figures rest on, for a chunk of contracts."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from sqlalchemy import Connection, Select, select

from billing.period import Period
from billing.settlement.bill import Bill
from db import bulk
from db.documents.documents import load
from db.schema.ledger import billed_days, bills, documents


def _bills(connection: Connection, query: Select[Any]) -> Iterator[Bill]:
    for batch in bulk.batches(sorted(connection.scalars(query)), 500):
        yield from (stored.document for stored in load(connection, batch) if isinstance(stored.document, Bill))


def _issued(ids: Collection[str]) -> Select[Any]:
    return (
        select(bills.c.document)
        .join(documents, documents.c.id == bills.c.document)
        .where(documents.c.contract.in_(ids))
    )


def issued(connection: Connection, ids: Collection[str], days: Period) -> Iterator[Bill]:
    """The bills and reversals that are dated within some days."""
    return _bills(connection, _issued(ids).where(documents.c.day.between(days.first, days.last)))


def billed_since(connection: Connection, ids: Collection[str], day: date) -> Iterator[Bill]:
    """The bills and reversals that are dated after a day, and have supply up to it."""
    return _bills(connection, _issued(ids).where(documents.c.day > day, bills.c.first <= day))


def standing(connection: Connection, ids: Collection[str], period: Period) -> Iterator[Bill]:
    """The bills that are not reversed, and have supply in a period."""
    query = select(billed_days.c.document).where(billed_days.c.contract.in_(ids))
    return _bills(connection, query.where(billed_days.c.last >= period.first, billed_days.c.first <= period.last))


def last_reminders(connection: Connection, ids: Collection[str], days: Period) -> list[str]:
    """The contract of each last reminder of some days."""
    query = select(documents.c.contract).where(documents.c.contract.in_(ids), documents.c.registered)
    return list(
        connection.scalars(query.filter_by(kind="reminder").where(documents.c.day.between(days.first, days.last)))
    )
