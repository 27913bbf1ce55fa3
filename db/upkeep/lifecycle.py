"""Creating, opening, backing up and upgrading a ledger's database."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL, Connection, inspect

from billing.errors import Refused
from billing.messages import Message, msg
from db import seals  # noqa: F401 (importing it lets the seals follow every write)
from db.database import Database
from db.upkeep import guards

_MIGRATIONS = Path(__file__).parents[1] / "migrations"


def _formats() -> list[str]:
    """The formats that this release knows, oldest first. Read from file names, since Alembic is slow to import."""
    return sorted(path.name[:4] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))


def stored_format(database: Database) -> str | None:
    """None where there is no ledger."""
    if database.path and not database.path.is_file():
        return None
    with database.reading() as connection:
        if not inspect(connection).has_table("alembic_version"):
            return None
        found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return found


def _known_format(database: Database) -> str:
    found = stored_format(database)
    if found is None:
        raise Refused(
            msg(
                "there is no ledger at {database}. Create one with `teilbetrag init`, or name another with --db.",
                database=database,
            )
        )
    if found not in _formats():
        raise Refused(
            msg(
                "{database} was written by a newer release (format {found}; this one knows up to {newest}). "
                "Install the newer release.",
                database=database,
                found=found,
                newest=_formats()[-1],
            )
        )
    return found


def opened(database: Database) -> Database:
    """The database, once it is known to hold a ledger in this release's format."""
    if (found := _known_format(database)) != _formats()[-1]:
        raise Refused(
            msg(
                "{database} has the older format {found}. Run `teilbetrag upgrade`, which takes a backup first.",
                database=database,
                found=found,
            )
        )
    return database


def prepare(database: Database) -> None:
    """Make sure that a new ledger can go here. `migrate` then creates it."""
    if stored_format(database):
        raise Refused(
            msg(
                "{database} already holds a ledger. To change the supplier, use `teilbetrag import supplier`.",
                database=database,
            )
        )
    if database.path and not database.path.absolute().parent.is_dir():
        raise Refused(msg("there is no folder {parent} for the ledger.", parent=database.path.parent))
    with database.reading() as connection:
        if inspect(connection).get_table_names():
            raise Refused(msg("{database} holds another program's tables. Name an empty database.", database=database))
        if database.path:
            connection.rollback()
            connection.exec_driver_sql("PRAGMA page_size = 16384")
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def migrate_to(connection: Connection, target: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, target)


def migrate(connection: Connection, guarded: bool = True) -> None:
    """Bring the schema to this release's format, inside the caller's transaction."""
    from db.upkeep import derived

    guards.remove(connection)
    migrate_to(connection, "head")
    derived.renew(connection)
    if guarded:
        guards.install(connection)


def _copy_file(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as ledger, closing(sqlite3.connect(target)) as copy:
        ledger.backup(copy)


def _dump(database: Database, target: Path) -> None:
    import subprocess

    url = database.url
    # A password on the command line could be read by every user of the machine.
    bare = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    command = ["pg_dump", "--format=custom", "--no-password", f"--file={target}", f"--dbname={bare}"]
    environment = os.environ | ({"PGPASSWORD": str(url.password)} if url.password else {})
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
    except FileNotFoundError:
        raise Refused(msg("pg_dump is not installed. Install it, or use --skip backup.")) from None
    if done.returncode:
        raise Refused(msg("{target}: {error}.", target=target, error=done.stderr.strip()))


def snapshot(database: Database, target: Path) -> None:
    """A consistent copy, also while others write. It replaces the target only once it is whole and on the disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.part")
    try:
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{partial}{suffix}").unlink(missing_ok=True)  # From a backup that was killed.
        if database.path:
            _copy_file(database.path, partial)
        else:
            _dump(database, partial)
        partial.replace(target)
    except sqlite3.Error as error:
        raise Refused(msg("{target}: {error}.", target=target, error=error)) from error
    finally:
        partial.unlink(missing_ok=True)


def backup(database: Database, target: Path) -> None:
    """A copy of a SQLite ledger, as a new file."""
    if not database.path:
        raise Refused(msg("backup copies SQLite ledgers. For PostgreSQL, use pg_dump."))
    if target.exists():
        raise Refused(msg("{target} already exists. Name a new file.", target=target))
    snapshot(database, target)


def _mend_guards(database: Database) -> bool:
    with database.locked() as connection:
        if lacking := bool(guards.missing(connection)):
            guards.remove(connection)
            guards.install(connection)
    return lacking


def upgrade(database: Database, backed_up: bool = False) -> Message:
    """Migrate an older ledger, and say what was done."""
    found, newest = _known_format(database), _formats()[-1]
    if found == newest:
        current = msg("{database} already has the current format {newest}.", database=database, newest=newest)
        return current + msg(" Its missing triggers are back.") * _mend_guards(database)
    note = ""
    if database.path:
        names = (database.path.with_name(f"{database.path.name}.format-{found}.{count}") for count in range(1, 1000))
        target = next(name for name in names if not name.exists())
        backup(database, target)
        note = msg(" The backup is {target}.", target=target)
    elif not backed_up:
        raise Refused(msg("take a backup with pg_dump first, then run `teilbetrag upgrade --backed-up`."))
    # Rebuilding a SQLite table drops it for a moment, which its foreign keys would not allow.
    with database.locked(foreign_keys=False) as connection:
        migrate(connection)
    return msg(
        "Upgraded {database} from format {found} to {newest}.{note}",
        database=database,
        found=found,
        newest=newest,
        note=note,
    )
