"""Which items a reminder named, and what holds reminders back."""

from sqlalchemy import BigInteger, Boolean, Column, Date, ForeignKey, Integer, Table

from db.schema.base import Id, metadata, required
from db.schema.contracts import change_column, contract_column
from db.schema.ledger import APPEND_ONLY, documents, entries

reminded = Table(
    "reminded",
    metadata,
    Column("entry", Id, ForeignKey(entries.c.id), primary_key=True, autoincrement=False),
    Column("document", Id, ForeignKey(documents.c.id), primary_key=True, autoincrement=False),
    required("day", Date),
    required("deadline", Date),
    required("with_interest", Boolean),
    change_column(),
    comment="The open items that each reminder counts against.",
    info=APPEND_ONLY,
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
    comment="Payment plans. A contract's latest row holds, and one of zero cents ends the plan before it.",
    info=APPEND_ONLY,
)
