"""Many rows at once, through each driver's fastest way."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, TypeVar

from sqlalchemy import Column, Connection, Date, Table, func, select
from sqlalchemy.exc import DBAPIError

from db import seals
from db.schema.base import Exact

T = TypeVar("T")
_ROWS_A_STATEMENT = (100, 10, 1)
"""Few sizes, so that their statements stay prepared."""


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def next_id(connection: Connection, table: Table) -> int:
    """The next free id. Only the writer may ask."""
    return (connection.scalar(select(func.max(table.c.id))) or 0) + 1


def insert(connection: Connection, table: Table, names: str, rows: Sequence[Sequence[Any]]) -> None:
    """Insert tuples whose values stand in the order of the space-separated column names."""
    if not rows:
        return
    seals.add(connection, table, names.split(), rows)
    columns = [table.c[name] for name in names.split()]
    target = f"""{table.name} ("{'", "'.join(names.split())}")"""
    if connection.dialect.name == "sqlite":
        _insert_into_sqlite(connection, target, list(map(_for_sqlite, columns, zip(*rows, strict=True))))
        return
    failure = connection.dialect.loaded_dbapi.Error
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    except failure as error:
        raise DBAPIError.instance(target, None, error, failure) from error


def _insert_into_sqlite(connection: Connection, target: str, columns: Sequence[Sequence[Any]]) -> None:
    """Many rows a statement, since each statement copies every page that it touches, to be able to undo itself."""
    values, width, done = tuple(chain.from_iterable(zip(*columns, strict=True))), len(columns), 0
    marks = f"({', '.join('?' * width)})"
    for count in _ROWS_A_STATEMENT:
        size = count * width
        if parts := [values[at : at + size] for at in range(done, len(values) - size + 1, size)]:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {', '.join([marks] * count)}", parts)
            done += len(parts) * size


def _for_sqlite(column: Column[Any], values: tuple[Any, ...]) -> Sequence[Any]:
    if isinstance(column.type, Date):
        texts = {day: day and date.isoformat(day) for day in set(values)}
        return [texts[day] for day in values]
    if isinstance(column.type, Exact):
        return [None if value is None else str(value) for value in values]
    return values
