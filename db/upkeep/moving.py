"""Moving a SQLite ledger to PostgreSQL."""

from hashlib import sha256

from sqlalchemy import Connection, Table, select, text

from billing.errors import Refused
from billing.messages import msg
from db import bulk, schema
from db.database import Database
from db.schema.upkeep import seals
from db.upkeep import checks, guards, lifecycle

_BATCH = 5000


def _digest(connection: Connection, table: Table) -> str:
    digest = sha256()
    for row in connection.execute(select(table).order_by(*table.primary_key).execution_options(yield_per=_BATCH)):
        digest.update(repr(tuple(row)).encode())
    return digest.hexdigest()


def count_on(target: Connection, table: Table) -> None:
    """Let PostgreSQL number new rows after the copied ones."""
    if (serial := table.autoincrement_column) is not None:
        target.execute(
            text(
                f"SELECT setval(pg_get_serial_sequence('{table.name}', '{serial.name}'), "
                f"max({serial.name})) FROM {table.name}"
            )
        )


def _copy(source: Connection, target: Connection, table: Table) -> int:
    count, query = 0, select(table).order_by(*table.primary_key).execution_options(yield_per=_BATCH)
    for rows in source.execute(query).partitions():
        bulk.insert(target, table, " ".join(table.c.keys()), rows)
        count += len(rows)
    count_on(target, table)
    return count


def move(source: Database, target: Database) -> int:
    """Copy every row in one transaction, which commits only if the copy is equal and sound. Returns the rows."""
    if not source.path or target.path:
        raise Refused(msg("move copies from a SQLite file, given with --db, to a postgresql:// URL."))
    lifecycle.prepare(target)
    # The source's write lock keeps anyone from booking what the copy would lack.
    with source.locked() as old, target.locked() as new:
        lifecycle.migrate(new, guarded=False)
        rows = sum(_copy(old, new, table) for table in schema.whole().sorted_tables if table is not seals)
        new.execute(seals.delete())  # The copy must meet the old seals, and not those that it has just made.
        rows += _copy(old, new, seals)
        new.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
        guards.install(new)
        new.exec_driver_sql("ANALYZE")
        faults = [
            msg("table {table} differs", table=table.name)
            for table in schema.whole().sorted_tables
            if _digest(old, table) != _digest(new, table)
        ]
        if faults := faults or checks.findings(new):
            raise Refused(msg("the copy was discarded:"), *faults)
    return rows
