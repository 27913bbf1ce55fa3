"""Reading and replacing rows of the versioned input tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, Table

from db import bulk
from db.database import Change


def current(table: Table) -> ColumnElement[bool]:
    return table.c.replaced.is_(None)


def rows_at(
    connection: Connection, table: Table, query: Select[*tuple[Any, ...]], revision: int | None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """The query's rows as they stood at a revision, or as they stand now. The order is not defined."""
    if revision is None:
        return connection.execute(query.where(current(table))).all()
    query = query.where(table.c.added <= revision)
    # Two queries, since each has a partial index of its own.
    since_replaced = query.where(table.c.replaced.is_not(None), table.c.replaced > revision)
    return [*connection.execute(query.where(current(table))), *connection.execute(since_replaced)]


def add(change: Change, table: Table, names: str, rows: Iterable[Sequence[Any]]) -> None:
    bulk.insert(change.connection, table, f"{names} added", [(*row, change.id) for row in rows])


def retire(change: Change, table: Table, ids: Iterable[int]) -> None:
    """Mark rows as replaced. They stay on record."""
    for batch in bulk.batches(ids, 5000):
        change.connection.execute(table.update().where(table.c.id.in_(batch)).values(replaced=change.id))
