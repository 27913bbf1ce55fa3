"""Multiplying a small SQLite ledger by SQL, since booking years of history for a large one would take hours.

The copies' old documents still name the original contracts inside, so such a ledger serves for timing only.
"""

from sqlalchemy import Boolean, Column, Connection, func, select

from db import schema
from db.database import Database
from db.upkeep import guards

_SHARED = (
    "changes",
    "rule_files",
    "spot",
    "futures",
    "temperatures",
    "profiles",
    "seals",
    "rounds",
    "marks",
    "agenda",
    "findings",
)
_NUMBERED = {
    "entry": "entries",
    "debit": "entries",
    "credit": "entries",
    "document": "documents",
    "reverses": "documents",
}
_PREFIXED = ("contract", "customer", "meter_point", "key", "number")


def _copied(column: Column[object], highest: dict[str, int], copy: int) -> str:
    name, table = f'"{column.name}"', column.table.name
    if column.name in _PREFIXED or (column.name == "id" and table in ("contracts", "customers")):
        return f"'{copy}X' || {name}"
    if column.name == "record":
        return f"""replace(replace(record, '"id":"', '"id":"{copy}X'), '"meter_point":"', '"meter_point":"{copy}X')"""
    if column.name == "serial":
        return (
            f"serial + {copy} * (SELECT most FROM serials s WHERE s.kind = documents.kind AND s.year = documents.year)"
        )
    if column.name == "id" or (column.name in _NUMBERED and not isinstance(column.type, Boolean)):
        return f"{name} + {copy * highest[_NUMBERED.get(column.name, table)]}"
    return name


def _clone(connection: Connection, times: int) -> None:
    tables = [table for table in schema.whole().sorted_tables if table.name not in _SHARED]
    counts = {table.name: connection.scalar(select(func.count()).select_from(table)) or 0 for table in tables}
    run = connection.exec_driver_sql
    run("CREATE TEMP TABLE serials AS SELECT kind, year, max(serial) AS most FROM documents GROUP BY kind, year")
    for table in (table for table in tables if counts[table.name]):
        run(f"CREATE TEMP TABLE original AS SELECT * FROM {table.name}")
        names = ", ".join(f'"{column.name}"' for column in table.c)
        for copy in range(1, times):
            values = ", ".join(_copied(column, counts, copy) for column in table.c)
            run(f"INSERT INTO {table.name} ({names}) SELECT {values} FROM original AS {table.name}")
        run("DROP TABLE original")


def multiply(database: Database, times: int) -> None:
    with database.locked(foreign_keys=False) as connection:
        guards.remove(connection)
        _clone(connection, times)
        guards.install(connection)
