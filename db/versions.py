"""Reading and replacing rows of the versioned input tables."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, Row, Select, Table

from db import bulk
from db.database import Change
from db.fetching import Fetch

T = TypeVar("T")


def current(table: Table) -> ColumnElement[bool]:
    return table.c.replaced.is_(None)


def _at(table: Table, revision: int | None) -> list[ColumnElement[bool]]:
    """A condition for each query that it takes to read a revision, since each has a partial index of its own."""
    if revision is None:
        return [current(table)]
    added = table.c.added <= revision
    return [added & current(table), added & table.c.replaced.is_not(None) & (table.c.replaced > revision)]


def rows_at(
    connection: Connection, table: Table, query: Select[*tuple[Any, ...]], revision: int | None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """The query's rows as they stood at a revision, or as they stand now. The order is not defined."""
    return [row for standing in _at(table, revision) for row in connection.execute(query.where(standing)).all()]


def fetched_at(
    connection: Connection, table: Table, fetch: Fetch[T], wanted: ColumnElement[bool], revision: int | None
) -> list[T]:
    """The same for a chunk's many small rows."""
    return [row for standing in _at(table, revision) for row in fetch(connection, wanted, standing)]


def add(change: Change, table: Table, names: str, rows: Iterable[Sequence[Any]]) -> None:
    bulk.insert(change.connection, table, f"{names} added", [(*row, change.id) for row in rows])


def retire(change: Change, table: Table, ids: Iterable[int]) -> None:
    """Mark rows as replaced. They stay on record."""
    for batch in bulk.batches(ids, 5000):
        change.connection.execute(table.update().where(table.c.id.in_(batch)).values(replaced=change.id))
