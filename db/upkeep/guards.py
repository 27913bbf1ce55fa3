"""The triggers that hold the ledger's invariants. They are installed anew after each migration."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Table

from db import schema

_UNBALANCED = "NEW.cents + (SELECT coalesce(sum(cents), 0) FROM postings WHERE entry = NEW.id) <> 0"
_TWICE_SUPPLIED = """EXISTS (SELECT 1 FROM contracts WHERE meter_point = NEW.meter_point AND id <> NEW.id
    AND "first" <= NEW."last" AND "last" >= NEW."first")"""
_LEFT_OPEN = """(SELECT cents FROM entries WHERE id = {row}.entry)
    - (SELECT coalesce(sum(cents), 0) FROM clearings WHERE debit = {row}.entry)
    + (SELECT coalesce(sum(cents), 0) FROM clearings WHERE credit = {row}.entry)"""

# Table, event, what must not be true, and the message.
_RULES = [
    ("entries", "INSERT", _UNBALANCED, "a journal entry must balance"),
    (
        "postings",
        "INSERT",
        "EXISTS (SELECT 1 FROM entries WHERE id = NEW.entry)",
        "a booked entry takes no more postings",
    ),
    (
        "documents",
        "INSERT",
        # Not max(): planned for an empty table, PostgreSQL would go on reading the whole year for it.
        """NEW.serial <> 1 + coalesce((SELECT serial FROM documents WHERE kind = NEW.kind AND year = NEW.year
            ORDER BY serial DESC LIMIT 1), 0)""",
        "document numbers must have no gap",
    ),
    (
        "bills",
        "INSERT",
        """NEW.reverses IS NULL AND EXISTS (SELECT 1 FROM billed_days WHERE contract = NEW.contract
            AND "last" >= NEW."first" AND "first" <= NEW."last")""",
        "no day is billed twice",
    ),
    ("contracts", "INSERT", _TWICE_SUPPLIED, "no meter point is supplied twice on one day"),
    ("contracts", "UPDATE", _TWICE_SUPPLIED, "no meter point is supplied twice on one day"),
    (
        "clearings",
        "INSERT",
        """NOT EXISTS (SELECT 1 FROM entries d, entries c WHERE d.id = NEW.debit AND c.id = NEW.credit
            AND d.cents > 0 AND c.cents < 0 AND (d.contract = c.contract
            OR (SELECT customer FROM contracts WHERE id = d.contract)
            = (SELECT customer FROM contracts WHERE id = c.contract)))""",
        "a clearing joins a claim and a credit of one customer",
    ),
]

# SQLite cannot tell a trigger's write from anyone's, so there a derived row is checked against its source.
_DERIVED_IN_SQLITE = [
    ("open_items", "AFTER INSERT", _LEFT_OPEN.format(row="NEW") + " IS NOT NEW.cents"),
    ("open_items", "BEFORE UPDATE", _LEFT_OPEN.format(row="NEW") + " IS NOT NEW.cents"),
    ("open_items", "BEFORE DELETE", _LEFT_OPEN.format(row="OLD") + " <> 0"),
    ("billed_days", "BEFORE UPDATE", "1 = 1"),
    ("billed_days", "BEFORE DELETE", "NOT EXISTS (SELECT 1 FROM bills WHERE reverses = OLD.document)"),
]
_EVENTS = ("INSERT", "UPDATE", "DELETE")


def _both_sides(statements: str) -> str:
    return "".join(statements.format(side=side, sign=sign) for side, sign in (("debit", "-"), ("credit", "+")))


# By name: a table, which of its new rows, and what they do to the derived tables. SQLite is slow at INSERT … SELECT.
_EFFECTS = {
    "entries": (
        "entries",
        "NEW.cents <> 0",
        "INSERT INTO open_items (entry, contract, cents) VALUES (NEW.id, NEW.contract, NEW.cents);",
    ),
    "clearings": (
        "clearings",
        "NEW.cents > 0",
        _both_sides("""
            DELETE FROM open_items WHERE entry = NEW.{side} AND cents {sign} NEW.cents = 0;
            UPDATE open_items SET cents = cents {sign} NEW.cents WHERE entry = NEW.{side};"""),
    ),
    "clearings_taken_back": (
        "clearings",
        "NEW.cents < 0",
        _both_sides("""
            INSERT INTO open_items (entry, contract, cents) SELECT id, contract, {sign} NEW.cents FROM entries
                WHERE id = NEW.{side} ON CONFLICT (entry) DO UPDATE SET cents = open_items.cents + excluded.cents;"""),
    ),
    "bills": (
        "bills",
        "NEW.reverses IS NULL",
        """INSERT INTO billed_days (contract, "last", "first", document)
            VALUES (NEW.contract, NEW."last", NEW."first", NEW.document);""",
    ),
    "reversals": (
        "bills",
        "NEW.reverses IS NOT NULL",
        'DELETE FROM billed_days WHERE contract = NEW.contract AND "last" = NEW."last" AND document = NEW.reverses;',
    ),
}


def _triggers(sqlite: bool) -> dict[str, tuple[str, str, str, str]]:
    """By name: the table, when the trigger fires, for which rows, and its statements."""
    rules = [(name, f"BEFORE {event}", broken, message) for name, event, broken, message in _RULES]
    derived = list(_DERIVED_IN_SQLITE) if sqlite else []
    for table in schema.whole().sorted_tables:
        if table.info.get("append_only"):
            rules += [(table.name, f"BEFORE {event}", "1 = 1", f"{table.name} never change") for event in _EVENTS[1:]]
        elif "key" in table.info:
            retired_only = "OLD.replaced IS NOT NULL OR NEW.replaced IS NULL"
            rules.append((table.name, "BEFORE DELETE", "1 = 1", "inputs stay on record"))
            rules.append((table.name, "BEFORE UPDATE", retired_only, "inputs stay on record"))
        elif table.info.get("derived") and not sqlite:
            derived += [(table.name, f"BEFORE {event}", "pg_trigger_depth() < 2") for event in _EVENTS]
    rules += [(name, moment, broken, f"{name} follow from the books") for name, moment, broken in derived]
    found = {}
    for name, moment, broken, message in rules:
        refuse = (
            f"SELECT RAISE(ABORT, '{message}') WHERE {broken};"
            if sqlite
            else f"IF {broken} THEN RAISE integrity_constraint_violation USING MESSAGE = '{message}'; END IF;"
        )
        found[f"guard_{name}_{moment.split()[1].lower()}"] = (name, moment, "", refuse)
    # PostgreSQL fires AFTER triggers at the end of a statement, too late for the guards of its later rows.
    for name, (source, rows, statements) in _EFFECTS.items():
        found[f"keep_{name}"] = (source, "AFTER INSERT" if sqlite else "BEFORE INSERT", f"WHEN ({rows})", statements)
    return found


def install(connection: Connection, only: Collection[str] | None = None) -> None:
    sqlite = connection.dialect.name == "sqlite"
    for name, (table, moment, rows, statements) in _triggers(sqlite).items():
        if only is not None and name not in only:
            continue
        if sqlite:
            connection.exec_driver_sql(f"CREATE TRIGGER {name} {moment} ON {table} {rows} BEGIN {statements} END")
            continue
        row = "OLD" if moment.endswith("DELETE") else "NEW"
        body = f"$$ BEGIN {statements} RETURN {row}; END $$"
        connection.exec_driver_sql(f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS {body}")
        connection.exec_driver_sql(
            f"CREATE OR REPLACE TRIGGER {name} {moment} ON {table} FOR EACH ROW {rows} EXECUTE FUNCTION {name}()"
        )


def remove(connection: Connection, only: Collection[str] | None = None) -> None:
    """For the time of a migration: SQLite cannot rebuild a table that another table's trigger names."""
    sqlite = connection.dialect.name == "sqlite"
    query = "SELECT name FROM sqlite_master WHERE type = 'trigger'" if sqlite else "SELECT tgname FROM pg_trigger"
    for name in connection.exec_driver_sql(query).scalars().all():
        if name.startswith(("guard_", "keep_")) and (only is None or name in only):
            connection.exec_driver_sql(
                f"DROP TRIGGER {name}" if sqlite else f"DROP FUNCTION IF EXISTS {name}() CASCADE"
            )


@contextmanager
def lifted(connection: Connection, *tables: Table) -> Iterator[None]:
    """For erasing personal data: these tables' rows can be changed, within the caller's transaction alone."""
    names = {f"guard_{table.name}_{event}" for table in tables for event in ("update", "delete")}
    remove(connection, names)
    yield  # After an exception, the rollback puts the triggers back.
    install(connection, names)


def missing(connection: Connection) -> list[str]:
    sqlite = connection.dialect.name == "sqlite"
    query = "SELECT name FROM sqlite_master" if sqlite else "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'"
    return sorted(_triggers(sqlite).keys() - set(connection.exec_driver_sql(query).scalars()))
