"""SEPA files with their orders, and what bank statements have shown."""

from sqlalchemy import BigInteger, Boolean, Column, Date, ForeignKey, Index, Integer, Table, Text, literal_column, text

from db.schema.base import APPEND_ONLY, Id, Key, changes, metadata, only, required
from db.schema.contracts import change_column, contract_column, contracts
from db.schema.inputs import rule_files
from db.schema.ledger import entries

bank_files = Table(
    "bank_files",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("name", Key, unique=True),
    required("kind", Key),
    required("state", Key),
    required("day", Date),
    required("orders", Integer),
    required("cents", BigInteger),
    required("settings", Id, ForeignKey(rule_files.c.id)),
    change_column(),
    Column("cancelled", Id, ForeignKey(changes.c.id)),
    comment="Direct debit and refund files. A draft takes orders; once sealed, a file always has the same content.",
)
bank_orders = Table(
    "bank_orders",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("file", Id, ForeignKey(bank_files.c.id)),
    contract_column(),
    required("cents", BigInteger),
    required("name", Text),
    required("iban", Key),
    required("text", Text),
    Column("address", Text),
    required("mandate", Key),
    Column("signed", Date),
    required("new_account", Boolean),
    Column("paid", Date),
    Column("returned", Date),
    Column("reason", Text),
    Column("return_reference", Key),
    Column("fee_to_come", BigInteger),
    Column("retry", Id, ForeignKey(changes.c.id)),
    change_column(),
    Column("bic", Key),
    Column("former_creditor", Id),
    Column("rejected", Date),
    Column("seen", Text),
    Index("ix_bank_orders_file", "file", "id"),
    Index("ix_bank_orders_contract", "contract", "id"),
    only("ix_bank_orders_returned", "returned IS NOT NULL", "contract"),
    only("ix_bank_orders_rejected", "rejected IS NOT NULL", "contract"),
    only("ix_bank_orders_return_reference", "return_reference IS NOT NULL", "return_reference"),
    comment="One debit or refund of a file. paid and returned are the days on which a statement showed it so.",
)
bank_order_items = Table(
    "bank_order_items",
    metadata,
    Column("bank_order", Id, ForeignKey(bank_orders.c.id), primary_key=True, autoincrement=False),
    Column("entry", Id, ForeignKey(entries.c.id), primary_key=True, autoincrement=False),
    required("cents", BigInteger),
    Column("collecting", Key),
    only("uq_bank_order_items_entry", "collecting IS NOT NULL", "entry", unique=True),
    only("ix_bank_order_items_collecting", "collecting IS NOT NULL", "collecting"),
    comment="The items that a debit collects. collecting is their contract until the bank reports, and then empty.",
    sqlite_with_rowid=False,
)
bank_movements = Table(
    "bank_movements",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    required("day", Date),
    required("cents", BigInteger),
    required("content", Key),
    Column("bank_reference", Key, index=True),
    required("name", Text),
    required("iban", Key, index=True),
    required("text", Text),
    required("is_charge", Boolean),
    required("waiting_cents", BigInteger),
    Column("contract", Key, ForeignKey(contracts.c.id)),
    change_column(),
    Column("twin", Id),
    Index("ix_bank_movements_day", "day", "cents"),
    only("ix_bank_movements_waiting", "waiting_cents <> 0", "id"),
    comment="Payments on the bank account, but for our own orders. waiting_cents is on the suspense account.",
)
bank_sightings = Table(
    "bank_sightings",
    metadata,
    Column("key", Key, primary_key=True),
    required("source", Key),
    required("movement", Id, ForeignKey(bank_movements.c.id), index=True),
    comment="Where a movement was seen. One payment may stand in a notification and again in a statement.",
    info=APPEND_ONLY,
    sqlite_with_rowid=False,
)
bank_bookings = Table(
    "bank_bookings",
    metadata,
    Column("key", Key, primary_key=True),
    Column("bare", Id, ForeignKey(bank_movements.c.id)),
    comment="Entries with a bank reference. bare is the movement of one that came without its details.",
    info=APPEND_ONLY,
    sqlite_with_rowid=False,
)
bank_statements = Table(
    "bank_statements",
    metadata,
    Column("account", Key, primary_key=True),
    Column("statement", Key, primary_key=True),
    Column("page", Integer, primary_key=True, autoincrement=False),
    required("last_page", Boolean),
    Column("number", BigInteger),
    required("first", Date),
    required("last", Date),
    Column("opening_cents", BigInteger),
    Column("closing_cents", BigInteger),
    change_column(),
    comment="The camt.053 statements that were read, with their numbers, days and balances.",
    info=APPEND_ONLY,
)

bank_days = Table(
    "bank_days",
    metadata,
    Column("day", Date, primary_key=True),
    required("from_csv", Boolean),
    comment="Whether a booking day came from CSV or from camt. The two share no references, so they cannot be mixed.",
    info=APPEND_ONLY,
)

# A contract's number as an RF reference has it: in capitals, and without punctuation.
_COMPACT = "upper(replace(replace(replace(replace(replace(id, '-', ''), '.', ''), '_', ''), '/', ''), ' ', ''))"
compact_contract = literal_column(_COMPACT, Text)
contracts.append_constraint(Index("ix_contracts_compact", text(_COMPACT)))
