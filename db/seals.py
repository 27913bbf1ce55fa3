"""Checksums over what was written, for the many values that have no second source in the ledger.

A seal is the sum of the CRC-32 of some rows of one table: those of one change, or of a thousand numbers. Each insert
adds to it, and each update or delete takes the old rows off. A row that was altered in any other way, by SQL or by a
failing disk, no longer adds up. This finds accidents, and is no defence against someone who alters the seal too.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import Any
from zlib import crc32

import msgspec
from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Date,
    Double,
    Engine,
    Integer,
    LargeBinary,
    Select,
    Table,
    event,
    select,
    type_coerce,
)
from sqlalchemy import tuple_ as columns_as_one
from sqlalchemy.sql.dml import Delete, Insert, Update
from sqlalchemy.types import NullType

from db import schema
from db.schema.base import Exact, metadata
from db.schema.upkeep import seals

SPAN = 1000
_BATCH = 2000
_DERIVED = {"bank_order_items.collecting", "request_items.replaced"}
"""States that follow from other rows. An update of one alone can spare the work by the execution option `unsealed`."""
Row = Sequence[Any]
Columns = dict[str, Sequence[Any]]
"""Some rows, as the values of each column."""


def bears_value(column: Column[Any]) -> bool:
    """Whether it holds an amount, a quantity or a day, or a record with such."""
    typed = isinstance(column.type, Date | Exact | Double | LargeBinary)
    return typed or column.name.rpartition("_")[2] in ("cents", "wh", "record")


@cache
def sealed_columns(table: Table) -> tuple[Column[Any], ...]:
    """None for a table without seals. A number that the database assigns is not known when a row is written."""
    kept = table.info.get("append_only") or "key" in table.info or any(map(bears_value, table.c))
    if not kept or table.metadata is not metadata or table.info.get("derived") or not table.info.get("sealed", True):
        return ()
    return tuple(one for one in table.c if one is not table.autoincrement_column and str(one) not in _DERIVED)


@cache
def grouped_by(table: Table) -> tuple[str | None, int]:
    """The column that tells a row's seal, and how many of its values share one."""
    own = {one.name: one for one in sealed_columns(table)}
    if name := next((name for name in ("change", "added") if name in own and not own[name].nullable), None):
        return name, 1
    return next((name for name, one in own.items() if one.primary_key and isinstance(one.type, Integer)), None), SPAN


def _plain(value: Any) -> object:
    return str.__str__(value) if isinstance(value, str) else value.item()


_encoded = msgspec.msgpack.Encoder(enc_hook=_plain).encode
# What a writer may hand over in another type than either database gives back.
_STORED_AS: dict[type, Callable[[Any], object]] = {Boolean: bool, Exact: str, Double: lambda value: float(value) + 0.0}


def _default(column: Column[Any]) -> object:
    if (given := getattr(column.server_default, "arg", None)) is None:
        return None
    if isinstance(column.type, Boolean):
        return str(given).lower() in ("1", "true")
    return int(str(given)) if isinstance(column.type, Integer) else str(given)


def by_column(names: Iterable[str], rows: Sequence[Row]) -> Columns:
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def _sums(table: Table, given: Columns) -> Counter[int]:
    columns, count = [], len(next(iter(given.values())))
    for column in sealed_columns(table):
        values = given.get(column.name) or repeat(_default(column), count)
        if convert := _STORED_AS.get(type(column.type)):
            values = [None if value is None else convert(value) for value in values]
        columns.append(values)
    (name, span), codes = grouped_by(table), map(crc32, map(_encoded, zip(*columns, strict=True)))
    keys = given[name] if name else [0]
    if (part := min(keys) // span) == max(keys) // span:
        return Counter({part: sum(codes)})
    found = Counter[int]()
    for key, code in zip(keys, codes, strict=True):
        found[key // span] += code
    return found


def store(connection: Connection, table: Table, sums: Counter[int]) -> None:
    if rows := [(table.name, part, total) for part, total in sums.items() if total]:
        marks = "?, ?, ?" if connection.dialect.name == "sqlite" else "%s, %s, %s"
        connection.exec_driver_sql(
            f"INSERT INTO seals (name, part, total) VALUES ({marks}) "
            "ON CONFLICT (name, part) DO UPDATE SET total = seals.total + excluded.total",
            rows,
        )


def add(connection: Connection, table: Table, given: Columns) -> None:
    """These rows are being inserted."""
    if sealed_columns(table):
        store(connection, table, _sums(table, given))


def difference(connection: Connection, table: Table, given: Columns) -> Counter[int]:
    """What it does to the seals when the rows with these ids get these values."""
    query = _unconverted(table).where(table.c.id.in_(given["id"]))
    rows = {row[0]: row for row in connection.execute(query).all()}
    old = by_column((one.name for one in _read(table)), [rows[key] for key in given["id"]])
    sums = _sums(table, old | given)
    sums.subtract(_sums(table, old))
    return sums


def _read(table: Table) -> list[Column[Any]]:
    return list(dict.fromkeys([*table.primary_key, *sealed_columns(table)]))


@cache
def _unconverted(table: Table) -> Select[*tuple[Any, ...]]:
    """That is quicker, and takes any damage as it is."""
    return select(*(type_coerce(one, NullType()) for one in _read(table)))


def _found(connection: Connection, table: Table) -> Counter[int]:
    names, found = [one.name for one in _read(table)], Counter[int]()
    with connection.execute(_unconverted(table), execution_options={"stream_results": True}) as result:
        for rows in result.partitions(_BATCH):
            found.update(_sums(table, by_column(names, rows)))
    return found


def tables() -> list[Table]:
    return [table for table in schema.whole().sorted_tables if sealed_columns(table)]


def broken(connection: Connection, table: Table) -> Iterator[int]:
    """The seals that a table's rows do not add up to."""
    found = _found(connection, table)
    for part, total in connection.execute(select(seals.c.part, seals.c.total).filter_by(name=table.name)):
        found[part] -= total
    return (part for part in sorted(found) if found[part])


def renew(connection: Connection) -> None:
    """Take all rows as they are now."""
    connection.execute(seals.delete())
    for table in tables():
        store(connection, table, _found(connection, table))


def _target(statement: Any) -> Table | None:
    """The sealed table that a statement writes to."""
    table = statement.table if isinstance(statement, Insert | Update | Delete) else None
    if not (isinstance(table, Table) and sealed_columns(table)):
        return None
    return None if statement.get_execution_options().get("unsealed") else table


@event.listens_for(Engine, "before_execute")
def _before(connection: Connection, statement: Any, many: Any, one: Any, _options: object) -> None:
    if (table := _target(statement)) is not None and not isinstance(statement, Insert):
        query = select(*_read(table))
        query = query if statement.whereclause is None else query.where(statement.whereclause)
        found = (connection.execute(query, values).all() for values in many or [one])
        connection.info["sealed rows"] = [row for rows in found for row in rows]


@event.listens_for(Engine, "after_execute")
def _after(connection: Connection, statement: Any, _many: object, _one: object, _options: object, result: Any) -> None:
    if (table := _target(statement)) is None:
        return
    if isinstance(statement, Insert):
        given = result.context.compiled_parameters
        names = [name for name in given[0] if name in table.c]
        assert names, "seals cannot follow an INSERT whose values are not given by column"
        add(connection, table, {name: [values[name] for values in given] for name in names})
        return
    old, columns, key, sums = connection.info.pop("sealed rows"), _read(table), list(table.primary_key), Counter[int]()
    names = [column.name for column in columns]
    for start in range(0, len(old), _BATCH):
        rows = old[start : start + _BATCH]
        sums.subtract(_sums(table, by_column(names, rows)))
        if isinstance(statement, Update):
            # The first column alone lets SQLite use the index.
            same: ColumnElement[bool] = key[0].in_({row[0] for row in rows})
            if len(key) > 1:
                same &= columns_as_one(*key).in_([row[: len(key)] for row in rows])
            sums.update(_sums(table, by_column(names, connection.execute(select(*columns).where(same)).all())))
    store(connection, table, sums)
