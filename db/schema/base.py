"""What all tables share, and the audit trail that they point to."""

from decimal import Decimal
from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    Date,
    Dialect,
    ForeignKey,
    Index,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    text,
)

from db.schema.keys import Id as Id
from db.schema.keys import Key as Key

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)
APPEND_ONLY = {"append_only": True}
"""The `info` of a table whose rows are never changed or deleted."""


class Exact(TypeDecorator[Decimal]):
    """A decimal kept as text, since SQLite would turn a numeric column into a float."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Decimal | None, dialect: Dialect) -> str | None:
        return None if value is None else str(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


def only(name: str, condition: str, *columns: str, unique: bool = False) -> Index:
    """An index of the rows that meet a condition.

    Its migration also gives `postgresql_where`. Here that would make every command import the dialect.
    """
    return Index(name, *columns, unique=unique, sqlite_where=text(condition))


def required(name: str, *details: Any, **options: Any) -> Column[Any]:
    return Column(name, *details, nullable=False, **options)


changes = Table(
    "changes",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("at", Text),
    required("who", Text),
    required("day", Date),
    required("action", Text),
    Column("contract", Key, index=True),
    required("reason", Text),
    required("details", Text),
    required("shared", Boolean),
    required("run", Text),
    Index("ix_changes_shared", "shared", "id"),
    comment="The audit trail: one row for each transaction that changed something. Its id is the ledger's revision.",
    info=APPEND_ONLY,
)


def versioned(name: str, key: list[Column[Any]], *columns: Column[Any], comment: str) -> Table:
    """A table of inputs. A row is never changed, only marked as replaced, so that any revision can be read again."""
    names = [column.name for column in key]
    return Table(
        name,
        metadata,
        Column("id", Id, primary_key=True),
        *key,
        *columns,
        required("added", Id, ForeignKey(changes.c.id)),
        Column("replaced", Id, ForeignKey(changes.c.id)),
        only(f"uq_{name}", "replaced IS NULL", *names, unique=True),
        only(f"ix_{name}_replaced", "replaced IS NOT NULL", names[0]),
        comment=comment,
        info={"key": names},
    )
