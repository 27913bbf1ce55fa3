"""A ledger's database. Any number of readers see a steady snapshot; writers take turns."""

import atexit
import getpass
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, cast
from uuid import uuid4

from sqlalchemy import URL, Connection, Engine, QueuePool, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from billing.errors import Refused
from billing.messages import msg, to_text
from db import locking
from db.schema.base import changes


class DatabaseFailure(Refused):
    """The database itself failed. The transaction under way was rolled back."""


@dataclass
class Change:
    """One writing transaction. It enters the audit trail when its `id` is first used, so a no-op leaves no trace."""

    connection: Connection
    who: str
    on: date
    action: str
    contract: str | None = None
    reason: str = ""
    details: str = ""
    shared: bool = False
    """Tariffs, rates, settings or market data change, so that every process must read them anew."""
    run: str = field(default_factory=lambda: uuid4().hex)
    """The same for all transactions of one job."""

    @cached_property
    def id(self) -> int:
        number = revision(self.connection) + 1
        values = {name: getattr(self, name) for name in ("who", "action", "contract", "reason", "shared", "run")}
        at = datetime.now(UTC).isoformat(timespec="seconds")
        self.connection.execute(
            changes.insert(), {"id": number, "at": at, "day": self.on, **values, "details": to_text(self.details)}
        )
        return number

    @contextmanager
    def paused(self, keep: bool = True) -> Iterator[None]:
        """Commit or roll back, and leave the lock to others. For a long job that can be repeated from its start."""
        if keep:
            locking.commit(self.connection)
        else:
            self.connection.rollback()
        vars(self).pop("id", None)
        yield
        locking.lock(self.connection)
        _plan_for_writing(self.connection)

    def pause(self, keep: bool = True) -> None:
        """Let the writers that wait have their turn."""
        with self.paused(keep):
            pass

    def is_awaited(self) -> bool:
        return locking.is_awaited(self.connection)


def _plan_for_writing(connection: Connection) -> None:
    """Triggers keep their plans. One made for a nearly empty table would scan it for each row as it grows."""
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql("SET LOCAL enable_seqscan = off; SET LOCAL jit = off")


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@dataclass(frozen=True)
class Database:
    """Where a ledger is, and who works on it. It can be sent to another process."""

    location: str = field(repr=False)
    user: str = field(default_factory=_login_name)

    @property
    def url(self) -> URL:
        if "://" not in self.location:
            return URL.create("sqlite", database=self.location)
        try:
            url = make_url(self.location.replace("postgres://", "postgresql://", 1))
        except (ArgumentError, ValueError):
            raise Refused(msg("the database is neither a file path nor a valid URL.")) from None
        if url.get_backend_name() not in ("sqlite", "postgresql"):
            raise Refused(
                msg(
                    "{backend} is not supported. Use SQLite or PostgreSQL.",
                    backend=url.get_backend_name(),
                )
            )
        return url.set(drivername="postgresql+psycopg") if url.drivername == "postgresql" else url

    @property
    def path(self) -> Path | None:
        """The file of a SQLite ledger."""
        url = self.url
        return Path(url.database or "") if url.get_backend_name() == "sqlite" else None

    def __str__(self) -> str:
        return str(self.path or self.url.render_as_string(hide_password=True))

    @property
    def engine(self) -> Engine:
        return _engine(self.url.set(database=str(self.path.absolute())) if self.path else self.url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._connection() as connection:
            connection.exec_driver_sql("BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def locked(self, foreign_keys: bool = True) -> Iterator[Connection]:
        """The only writer until the block ends. It commits then, or rolls back on any exception."""
        with self._connection() as connection:
            if self.path and not foreign_keys:
                connection.detach()  # It must not return to the pool like this.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            locking.lock(connection)
            yield connection
            locking.commit(connection)

    @contextmanager
    def writing(self, action: str, on: date, *, dry_run: bool = False, **notes: Any) -> Iterator[Change]:
        """`locked`, with a line in the audit trail. The notes are further fields of `Change`. A dry run rolls back."""
        with self.locked() as connection:
            _plan_for_writing(connection)
            yield Change(connection, self.user, on, action, **notes)
            if dry_run:
                connection.rollback()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise DatabaseFailure(
                msg("{database}: {cause}. The step under way was rolled back.", database=self, cause=cause)
            ) from error


def revision(connection: Connection) -> int:
    """The number of the latest change."""
    return connection.scalar(select(func.max(changes.c.id))) or 0


_engines: dict[URL, Engine] = {}


@atexit.register
def close_all() -> None:
    """Leave each SQLite ledger as one whole file. The checkpoint is for when another process has it open too."""
    for engine in list(_engines.values()):
        if engine.dialect.name == "sqlite" and cast(QueuePool, engine.pool).checkedin():
            with suppress(DBAPIError), engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")
        engine.dispose()


def _engine(url: URL) -> Engine:
    return _engines.get(url) or _engines.setdefault(url, _new_engine(url))


def _new_engine(url: URL) -> Engine:
    if url.get_backend_name() == "postgresql":
        try:
            return create_engine(url, pool_pre_ping=True, max_overflow=40)
        except (ImportError, NoSuchModuleError):
            raise Refused(
                msg('PostgreSQL needs the extra "postgres": in the checkout, pip install ".[postgres]".')
            ) from None
    engine = create_engine(
        url,
        connect_args={"timeout": locking.WAIT_SECONDS, "isolation_level": None, "factory": locking.Sqlite},
        max_overflow=40,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        for pragma in (
            "foreign_keys = ON",
            "synchronous = FULL",
            "cache_size = -131072",
            "wal_autocheckpoint = 4096",
        ):
            connection.execute(f"PRAGMA {pragma}")

    return engine
