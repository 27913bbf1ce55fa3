"""The one write lock of a ledger. Writers get it in turn, so that a clerk's form does not wait for a whole run."""

import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakSet

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

WRITE_LOCK = 0x7465696C  # Any number would do, as long as every writer uses the same.
WAIT_SECONDS = 600
_WAITERS = f"""SELECT 1 FROM pg_locks JOIN pg_database ON oid = database
    WHERE datname = current_database() AND locktype = 'advisory' AND objid = {WRITE_LOCK} AND NOT granted"""


class Sqlite(sqlite3.Connection):
    """A query that was not read to its end keeps its snapshot past a rollback, until it happens to be collected.

    The connection's next user would then read old rows, and could not write.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cursors = WeakSet[sqlite3.Cursor]()

    def cursor(self, *arguments: Any, **options: Any) -> Any:
        self._cursors.add(cursor := super().cursor(*arguments, **options))
        return cursor

    def _end_queries(self) -> None:
        for cursor in list(self._cursors):
            cursor.close()
        self._cursors.clear()

    def commit(self) -> None:
        self._end_queries()
        super().commit()

    def rollback(self) -> None:
        self._end_queries()
        super().rollback()


def lock(connection: Connection) -> None:
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({WRITE_LOCK})")
        return
    connection.exec_driver_sql("PRAGMA busy_timeout = 0")
    driver: Any = connection.connection.dbapi_connection
    try:
        with _first_in_line(connection):
            _begin(driver)
    except sqlite3.Error as error:
        raise DBAPIError.instance("BEGIN IMMEDIATE", None, error, sqlite3.Error) from error
    finally:
        driver.execute(f"PRAGMA busy_timeout = {int(WAIT_SECONDS * 1000)}")


def _begin(driver: sqlite3.Connection) -> None:
    """SQLite's own waiting sleeps for up to 100 ms at a time, during which the lock lies idle."""
    start = time.monotonic()
    while True:
        try:
            driver.execute("BEGIN IMMEDIATE")
            return
        except sqlite3.OperationalError as error:
            if (
                error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY
                or (waited := time.monotonic() - start) > WAIT_SECONDS
            ):
                raise
        time.sleep(0.001 + min(waited / 100, 0.05))


@contextmanager
def _first_in_line(connection: Connection, wait: bool = True) -> Iterator[bool]:
    """Whoever waits holds the log file, which SQLite never locks itself. So no writer takes two turns in a row."""
    first = True
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            try:
                file = stack.enter_context(
                    Path(f"{Path(connection.engine.url.database or '').resolve()}-wal").open("rb")
                )
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                first = not isinstance(error, BlockingIOError)
        yield first


def is_awaited(connection: Connection) -> bool:
    """Whether another writer waits for the lock that this connection holds. SQLite on Windows cannot tell."""
    if connection.dialect.name != "sqlite":
        return connection.exec_driver_sql(_WAITERS).first() is not None
    with _first_in_line(connection, wait=False) as first:
        return not first


def commit(connection: Connection) -> None:
    try:
        connection.commit()
    except DBAPIError:
        connection.invalidate()  # After a failed commit, SQLite would go on holding the lock.
        raise
