"""Issued documents, the journal, and the open items that triggers derive from it."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from db.schema.base import Id, Key, metadata, only, required
from db.schema.contracts import change_column, contract_column, contracts
from db.schema.inputs import rule_files

APPEND_ONLY = {"append_only": True}

documents = Table(
    "documents",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("number", Key, unique=True),
    required("kind", Key),
    required("year", Integer),
    required("serial", Integer),
    contract_column(index=True),
    required("day", Date),
    required("electronic", Boolean),
    required("registered", Boolean),
    required("settings", Id, ForeignKey(rule_files.c.id)),
    change_column(),
    required("body", LargeBinary),
    required("edition", Integer, server_default="1"),
    Column("cover", Id),
    only("ix_documents_cover", "cover IS NOT NULL", "cover"),
    UniqueConstraint("kind", "year", "serial"),
    comment="Bills and letters as issued. body and the version of the settings are all that they print.",
    info=APPEND_ONLY,
)
bills = Table(
    "bills",
    metadata,
    Column("document", Id, ForeignKey(documents.c.id), primary_key=True, autoincrement=False),
    contract_column(),
    required("kind", Text),
    required("first", Date),
    required("last", Date),
    required("wh", BigInteger),
    required("gross_cents", BigInteger),
    required("balance_cents", BigInteger),
    Column("reverses", Id, ForeignKey("bills.document")),
    required("revision", Id),
    required("brought", LargeBinary),
    required("carry", LargeBinary),
    CheckConstraint('"first" <= "last"', name="period"),
    Index("uq_bills_reverses", "reverses", unique=True, sqlite_where=text("reverses IS NOT NULL")),
    comment="A bill's totals, the revision that it was computed from, and what it was handed and hands on.",
    info=APPEND_ONLY,
)
carry_corrections = Table(
    "carry_corrections",
    metadata,
    Column("id", Id, primary_key=True),
    required("document", Id, ForeignKey(bills.c.document), index=True),
    required("carry", LargeBinary),
    change_column(),
    comment="What a bill hands on, where an earlier bill's correction changed that and left its amounts alone.",
    info=APPEND_ONLY,
)
billed_days = Table(
    "billed_days",
    metadata,
    contract_column(primary_key=True),
    Column("last", Date, primary_key=True),
    required("first", Date),
    required("document", Id),
    comment="The bills that stand, which is to say are not reversed. Triggers write it.",
    info={"derived": True},
    sqlite_with_rowid=False,
)
entries = Table(
    "entries",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("key", Key, unique=True),
    Column("contract", Key, ForeignKey(contracts.c.id)),
    required("kind", Key),
    required("day", Date, index=True),
    required("due", Date),
    required("text", Text),
    required("cents", BigInteger),
    required("vat_cents", BigInteger),
    Column("document", Id, ForeignKey(documents.c.id)),
    change_column(),
    CheckConstraint("contract IS NOT NULL OR cents = 0", name="customer"),
    CheckConstraint("cents = CAST(cents AS BIGINT)", name="whole_cents"),
    Index("ix_entries_contract", "contract", "kind", "due", "cents", "vat_cents"),
    comment="Journal entries. cents is the posting on the customer's account, and vat_cents the VAT contained in it.",
    info=APPEND_ONLY,
)
postings = Table(
    "postings",
    metadata,
    Column(
        "entry",
        Id,
        ForeignKey(entries.c.id, deferrable=True, initially="DEFERRED"),
        primary_key=True,
        autoincrement=False,
    ),
    Column("account", Key, primary_key=True),
    required("cents", BigInteger),
    CheckConstraint("cents = CAST(cents AS BIGINT)", name="whole_cents"),
    comment="An entry's postings on the other accounts; debit is positive. They are written before their entry.",
    info=APPEND_ONLY,
    sqlite_with_rowid=False,
)
clearings = Table(
    "clearings",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("debit", Id, ForeignKey(entries.c.id), index=True),
    required("credit", Id, ForeignKey(entries.c.id), index=True),
    required("cents", BigInteger),
    required("day", Date),
    comment="Which credit met which claim (Ausgleich). A negative amount takes an earlier clearing back.",
    info=APPEND_ONLY,
)
open_items = Table(
    "open_items",
    metadata,
    Column("entry", Id, primary_key=True, autoincrement=False),
    required("contract", Key, index=True),
    required("cents", BigInteger),
    comment="What is left of each entry after its clearings (offene Posten). Triggers write it.",
    info={"derived": True},
)
