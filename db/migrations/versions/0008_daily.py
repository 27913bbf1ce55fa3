"""Checksums, and what the daily round remembers."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.types import TypeEngine

revision = "0008"
down_revision = "0007"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _key(name: str, kind: TypeEngine[Any]) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: TypeEngine[Any]) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    op.create_table(
        "seals",
        _key("name", KEY),
        _key("part", ID),
        _required("total", sa.BigInteger()),
        comment="The sum of the checksums of a table's rows. part is their change, or the thousand of their numbers.",
        sqlite_with_rowid=False,
    )
    days = ("planned", "bills", "instalments", "debits", "dunning", "letters", "survey")
    op.create_table(
        "agenda",
        _key("contract", KEY),
        _required("touched", ID),
        *(_required(name, sa.Date()) for name in days),
        comment="The first day on which each run may have work for a contract. planned is when that was worked out.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "findings",
        _key("contract", KEY),
        _key("pile", KEY),
        _key("place", ID),
        _required("weight", sa.BigInteger()),
        _required("body", sa.Text()),
        comment="What the start page lists about each contract. The lowest weight comes first.",
    )
    op.create_index("ix_findings_pile", "findings", ["pile", "weight", "contract"])
    op.create_table(
        "marks",
        _key("name", KEY),
        _required("value", sa.BigInteger()),
        comment="How far the agenda and the round's steps have come.",
    )
    op.create_table(
        "rounds",
        _key("id", ID),
        _required("report", sa.Text()),
        comment="The reports of the latest daily rounds, as JSON.",
    )
