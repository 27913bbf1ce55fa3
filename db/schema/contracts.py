"""Customers, their contracts and instalment plans, and what stands between a contract and its next bill."""

from sqlalchemy import BigInteger, Boolean, CheckConstraint, Column, Date, ForeignKey, Index, LargeBinary, Table, Text

from db.schema.base import APPEND_ONLY, Exact, Id, Key, changes, metadata, only, required

customers = Table(
    "customers",
    metadata,
    Column("id", Key, primary_key=True),
    required("name", Text),
    required("search_name", Key),
    Column("email", Key, index=True),
    required("record", Text),
    comment="record is the whole customer as JSON. The other columns repeat what is searched for, in lower case.",
)
accounts = Table(
    "accounts",
    metadata,
    Column("id", Key, primary_key=True),
    required("customer", Key, ForeignKey(customers.c.id)),
    required("record", Text),
    comment="Accounts that contracts share. record has the recipient, payer and due day as JSON.",
)

contracts = Table(
    "contracts",
    metadata,
    Column("id", Key, primary_key=True),
    required("customer", Key, ForeignKey(customers.c.id), index=True),
    required("meter_point", Key, index=True),
    required("first", Date),
    required("last", Date),
    required("record", Text),
    required("change", Id, ForeignKey(changes.c.id)),
    Column("account", Key),
    only("ix_contracts_account", "account IS NOT NULL", "account", "id"),
    CheckConstraint('"first" <= "last"', name="supply"),
    comment="record is the whole contract as JSON. The other columns repeat what the database guards or searches.",
)


def contract_column(**options: bool) -> Column[str]:
    return required("contract", Key, ForeignKey(contracts.c.id), **options)


def change_column() -> Column[int]:
    return required("change", Id, ForeignKey(changes.c.id))


contract_words = Table(
    "contract_words",
    metadata,
    contract_column(primary_key=True),
    required("words", Key),
    comment="All that a contract is or was found by, in the spelling of the search. It is narrow, so a scan is quick.",
    sqlite_with_rowid=False,
)
contract_history = Table(
    "contract_history",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    required("record", Text),
    change_column(),
    comment="A contract and its customer as they stood before a change.",
    info=APPEND_ONLY,
)
plans = Table(
    "plans",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(),
    required("first", Date),
    required("made_on", Date),
    required("cause", Text),
    required("annual_wh", BigInteger),
    Column("work_price", Exact),
    Column("cents", BigInteger),
    Column("grid_cents", BigInteger),
    change_column(),
    Column("announced", Text),
    Column("mandate", Key),
    Column("document", Id),
    Index("ix_plans_contract", "contract", "first"),
    comment="Instalment plans. cents is an agreed amount. announced has the amounts that the document told.",
    info=APPEND_ONLY,
)
holds = Table(
    "holds",
    metadata,
    contract_column(primary_key=True),
    required("reason", Text),
    required("since", Date),
    Column("releasable", Text),
    comment="Contracts that the last run could not bill. releasable identifies the figures that a clerk may release.",
)
bill_requests = Table(
    "bill_requests",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    Column("interim_until", Date),
    Column("released", Text),
    required("withdrawn", Boolean, default=False),
    change_column(),
    comment="A clerk's word for the next run: an interim bill up to a day, or the release of doubtful figures.",
)
life_events = Table(
    "life_events",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    required("kind", Key, index=True),
    required("day", Date),
    required("details", Text),
    change_column(),
    Column("undone", Id, ForeignKey(changes.c.id)),
    comment="What has happened to a contract beyond its terms: a move, a termination, a request for a reading.",
)
notes = Table(
    "notes",
    metadata,
    Column("id", Id, primary_key=True),
    required("customer", Key, ForeignKey(customers.c.id), index=True),
    Column("contract", Key, ForeignKey(contracts.c.id), index=True),
    required("text", Text),
    Column("due", Date),
    change_column(),
    Column("done", Id, ForeignKey(changes.c.id)),
    only("ix_notes_open", "due IS NOT NULL AND done IS NULL", "due"),
    comment="Notes on a customer. One with a due day is a follow-up (Wiedervorlage).",
)
attachments = Table(
    "attachments",
    metadata,
    Column("id", Id, primary_key=True),
    contract_column(index=True),
    required("name", Text),
    required("digest", Key),
    change_column(),
    required("body", LargeBinary),
    comment="PDFs that this ledger did not issue, such as the old system's bills.",
)
master_data = Table(
    "master_data",
    metadata,
    Column("id", Id, primary_key=True),
    required("message", Key, unique=True),
    contract_column(index=True),
    required("day", Date),
    required("sender", Text),
    required("stated", Text),
    change_column(),
    Column("decided", Id, ForeignKey(changes.c.id)),
    only("ix_master_data_open", "decided IS NULL", "id"),
    comment="The grid operators' MasterData messages. stated has their values as JSON, for a clerk to decide on.",
)
