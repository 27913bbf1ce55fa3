"""The daily round's lock, its reports, and how far its steps have come."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from billing.errors import Refused
from billing.messages import msg
from db.database import Database
from db.locking import WRITE_LOCK
from db.schema.bank import bank_days, bank_statements
from db.schema.upkeep import marks, rounds

KEPT = 100
_PATIENCE = 2
"""Seconds, in which a round that has just been killed lets go of the lock."""


@contextmanager
def alone(database: Database) -> Iterator[None]:
    """One round at a time. The lock ends with its process, however that ends, and hinders no other command."""
    running = Refused(msg("another daily round is running on {database}. It does all that is due.", database=database))
    if database.path:
        path = database.path.resolve()
        # An empty SQLite file locks alike on every operating system.
        with closing(sqlite3.connect(path.with_name(f".{path.name}.daily"), _PATIENCE, isolation_level=None)) as lock:
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise running from None
            yield
        return
    with database.reading() as connection:
        connection.detach()  # Closing it ends the session, and with it the lock.
        try:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_PATIENCE}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_lock({WRITE_LOCK + 1})")
        except DBAPIError:
            raise running from None
        connection.commit()
        yield


def mark(connection: Connection, name: str) -> int | None:
    found: int | None = connection.scalar(select(marks.c.value).filter_by(name=name))
    return found


def set_mark(connection: Connection, name: str, value: int) -> None:
    if not connection.execute(marks.update().filter_by(name=name).values(value=value)).rowcount:
        connection.execute(marks.insert().values(name=name, value=value))


def drop_mark(connection: Connection, name: str) -> None:
    connection.execute(marks.delete().filter_by(name=name))


def bank_known_until(connection: Connection) -> date | None:
    """The latest day that a statement has covered."""
    days = (connection.scalar(select(func.max(day))) for day in (bank_days.c.day, bank_statements.c.last))
    return max(filter(None, days), default=None)


def store(connection: Connection, number: int, report: str) -> None:
    connection.execute(rounds.delete().where((rounds.c.id == number) | (rounds.c.id <= number - KEPT)))
    connection.execute(rounds.insert().values(id=number, report=report))


def recent(connection: Connection, limit: int) -> Sequence[str]:
    """The latest first."""
    return connection.scalars(select(rounds.c.report).order_by(rounds.c.id.desc()).limit(limit)).all()
