"""Requests, and what holds reminders back."""

from sqlalchemy import BigInteger, Boolean, Column, Date, ForeignKey, Integer, LargeBinary, Table

from db.schema.base import APPEND_ONLY, Id, changes, metadata, required
from db.schema.contracts import change_column, contract_column
from db.schema.ledger import documents, entries

requests = Table(
    "requests",
    metadata,
    Column("document", Id, ForeignKey(documents.c.id), primary_key=True, autoincrement=False),
    required("body", LargeBinary),
    comment="What a document asks for, as it prints it.",
    info=APPEND_ONLY,
)
request_items = Table(
    "request_items",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("entry", Id, ForeignKey(entries.c.id), index=True),
    Column("document", Id, ForeignKey(documents.c.id)),
    required("due", Date),
    required("cents", BigInteger),
    required("debit", Boolean),
    required("since", Date),
    Column("notice", Date),
    required("deferred", Boolean),
    required("failed", Boolean),
    required("apart", Boolean),
    required("level", Integer),
    Column("interest_until", Date),
    required("added", Id, ForeignKey(changes.c.id)),
    Column("replaced", Id, ForeignKey(changes.c.id)),
    comment="What each request asks for of each claim. A row is never changed, only marked as replaced.",
    info={"key": ["id"]},
)
dunning_blocks = Table(
    "dunning_blocks",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    Column("until", Date),
    change_column(),
    comment="No reminders up to a day. A contract's latest row holds, and one without a day lifts the block.",
    info=APPEND_ONLY,
)
payment_plans = Table(
    "payment_plans",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    required("made_on", Date),
    required("first_due", Date),
    required("months", Integer),
    required("cents", BigInteger),
    change_column(),
    comment="Payment plans as agreed. Their rates are request items. A row of zero cents records a plan's end.",
    info=APPEND_ONLY,
)
