"""Many rows at once, through each driver's fastest way."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, TypeVar

from sqlalchemy import Boolean, Column, Connection, Date, Table, func, select
from sqlalchemy.exc import DBAPIError

from db import seals
from db.database import Change
from db.schema.base import Exact
from db.seals import Columns

T = TypeVar("T")
_ROWS_A_STATEMENT = (100, 10, 1)
"""Few sizes, so that their statements stay prepared."""
_FLAGS = {False: 0, True: 1, None: None}


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def next_id(connection: Connection, table: Table) -> int:
    """The next free id. Only the writer may ask."""
    return (connection.scalar(select(func.max(table.c.id))) or 0) + 1


def insert(connection: Connection, table: Table, names: str, rows: Sequence[Sequence[Any]], **alike: object) -> None:
    """Insert tuples in the order of the space-separated column names. All rows have the `alike` values."""
    if not rows:
        return
    given = seals.by_column(names.split(), rows)
    given |= {name: (value,) * len(rows) for name, value in alike.items()}
    seals.add(connection, table, given)
    if connection.dialect.name == "sqlite":
        _insert_into_sqlite(connection, table, given)
        return
    failure = connection.dialect.loaded_dbapi.Error
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(f"COPY {_target(table, given)} FROM STDIN") as copy:
            for row in zip(*given.values(), strict=True):
                copy.write_row(row)
    except failure as error:
        raise DBAPIError.instance(table.name, None, error, failure) from error


class Update:
    """New values for some rows, each its own. It can be made on a snapshot, if nobody changes them before it is run."""

    def __init__(self, connection: Connection, table: Table, names: str, rows: Sequence[Sequence[Any]]) -> None:
        """A row's tuple ends with its id."""
        self._table, self._rows = table, list(map(tuple, rows))
        if not rows:
            return
        given = seals.by_column([*names.split(), "id"], rows)
        self._seals = seals.difference(connection, table, given)
        if sqlite := connection.dialect.name == "sqlite":
            self._rows = list(zip(*(_for_sqlite(table.c[name], values) for name, values in given.items()), strict=True))
        *settings, own = (f'"{name}" = {"?" if sqlite else "%s"}' for name in given)
        self._statement = f"UPDATE {table.name} SET {', '.join(settings)} WHERE {own}"

    def __bool__(self) -> bool:
        return bool(self._rows)

    def run(self, change: Change) -> None:
        if self._rows and change.id:  # Other runs learn of it from the audit trail.
            change.connection.exec_driver_sql(self._statement, self._rows)
            seals.store(change.connection, self._table, self._seals)


def _target(table: Table, names: Iterable[str]) -> str:
    return f"""{table.name} ("{'", "'.join(names)}")"""


def _insert_into_sqlite(connection: Connection, table: Table, given: Columns) -> None:
    """Many rows a statement, since each statement copies every page that it touches, to be able to undo itself."""
    # The driver is slow to bind None, so an empty column is left out.
    columns = {
        name: _for_sqlite(table.c[name], values)
        for name, values in given.items()
        if values[0] is not None or table.c[name].server_default or values.count(None) < len(values)
    }
    values, width, done = tuple(chain.from_iterable(zip(*columns.values(), strict=True))), len(columns), 0
    marks, target = f"({', '.join('?' * width)})", _target(table, columns)
    for count in _ROWS_A_STATEMENT:
        size = count * width
        if parts := [values[at : at + size] for at in range(done, len(values) - size + 1, size)]:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {', '.join([marks] * count)}", parts)
            done += len(parts) * size


def _for_sqlite(column: Column[Any], values: Sequence[Any]) -> Iterable[Any]:
    if isinstance(column.type, Date):
        return map({day: day and date.isoformat(day) for day in set(values)}.__getitem__, values)
    if isinstance(column.type, Boolean):
        return map(_FLAGS.__getitem__, values)
    if isinstance(column.type, Exact):
        return [None if value is None else str(value) for value in values]
    return values
