"""What has left the house: documents by mail or on paper, and months for the accountant."""

from sqlalchemy import Boolean, Column, Date, ForeignKey, Index, Integer, Table, Text

from db.schema.base import APPEND_ONLY, Id, Key, metadata, required
from db.schema.contracts import change_column
from db.schema.ledger import documents

print_files = Table(
    "print_files",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("name", Key, unique=True),
    required("written", Boolean),
    change_column(),
    comment="Files for the printer. Documents are assigned to one before it is written.",
)
outbox = Table(
    "outbox",
    metadata,
    Column("document", Id, ForeignKey(documents.c.id), primary_key=True, autoincrement=False),
    required("state", Key),
    required("attempts", Integer),
    required("note", Text),
    Column("print_file", Id, ForeignKey(print_files.c.id), index=True),
    Index("ix_outbox_state", "state", "document"),
    comment="Where each document stands on its way to the customer.",
)
delivery_log = Table(
    "delivery_log",
    metadata,
    Column("id", Id, primary_key=True),
    required("document", Id, ForeignKey(documents.c.id), index=True),
    required("at", Text),
    required("who", Text),
    required("state", Key),
    required("note", Text),
    comment="Every attempt to mail a document, and its outcome.",
    info=APPEND_ONLY,
)
month_ends = Table(
    "month_ends",
    metadata,
    Column("last", Date, primary_key=True),
    required("until_entry", Id),
    required("until_clearing", Id),
    change_column(),
    comment="Exported months, and how far the journal had come at the time. What was booked later goes into the next.",
)
