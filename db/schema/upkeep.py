"""Checksums, and what the daily round remembers."""

from sqlalchemy import BigInteger, Column, Date, Index, Table, Text

from db.schema.base import Id, Key, metadata, required

_NOTES = {"sealed": False}
"""No amount depends on these tables."""

seals = Table(
    "seals",
    metadata,
    Column("name", Key, primary_key=True),
    Column("part", Id, primary_key=True, autoincrement=False),
    required("total", BigInteger),
    comment="The sum of the checksums of a table's rows. part is their change, or the thousand of their numbers.",
    sqlite_with_rowid=False,
)
agenda = Table(
    "agenda",
    metadata,
    Column("contract", Key, primary_key=True),
    required("touched", Id),
    *(required(name, Date) for name in ("planned", "bills", "instalments", "debits", "dunning", "survey")),
    comment="The first day on which each run may have work for a contract. planned is when that was worked out.",
    info=_NOTES,
    sqlite_with_rowid=False,
)
findings = Table(
    "findings",
    metadata,
    Column("contract", Key, primary_key=True),
    Column("pile", Key, primary_key=True),
    Column("place", Id, primary_key=True, autoincrement=False),
    required("weight", BigInteger),
    required("body", Text),
    Index("ix_findings_pile", "pile", "weight", "contract"),
    comment="What the start page lists about each contract. The lowest weight comes first.",
    info=_NOTES,
)
marks = Table(
    "marks",
    metadata,
    Column("name", Key, primary_key=True),
    required("value", BigInteger),
    comment="How far the agenda and the round's steps have come.",
    info=_NOTES,
)
rounds = Table(
    "rounds",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("report", Text),
    comment="The reports of the latest daily rounds, as JSON.",
    info=_NOTES,
)
