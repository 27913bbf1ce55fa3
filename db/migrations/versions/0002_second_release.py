"""The format of release 1.1.0. It never changes: a later format is a later file."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from db.migrations import requests_of_1_0

revision = "0002"
down_revision = "0001"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_COMMENTS = {
    "payment_plans": "Payment plans as agreed. Their rates are request items. A row of zero cents records a "
    "plan's end.",
    "plans": "Instalment plans. cents is an agreed amount. announced has the amounts that the document told.",
}


def _key(name: str, *details: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, primary_key=True, autoincrement=False)


def _required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def _index(name: str, table: str, *columns: str, where: str = "", unique: bool = False) -> None:
    only = sa.text(where) if where else None
    op.create_index(name, table, columns, unique=unique, sqlite_where=only, postgresql_where=only)


def _change_tables() -> None:
    op.add_column("bank_movements", sa.Column("twin", ID))
    op.add_column("bank_orders", sa.Column("bic", KEY))
    op.add_column("bank_orders", sa.Column("former_creditor", ID))
    op.add_column("bank_orders", sa.Column("rejected", sa.Date()))
    op.add_column("bank_orders", sa.Column("seen", sa.Text()))
    _index("ix_bank_orders_rejected", "bank_orders", "contract", where="rejected IS NOT NULL")
    op.add_column("clerks", _required("roles", sa.Text(), server_default=""))
    op.add_column("clerks", sa.Column("secret", sa.Text()))
    op.add_column("clerks", _required("step", sa.BigInteger(), server_default="0"))
    op.add_column("clerks", _required("recovery", sa.Text(), server_default=""))
    op.add_column("consumption", _required("register", KEY, server_default=""))
    op.drop_index("uq_consumption", "consumption")
    _index("uq_consumption", "consumption", "meter_point", "last", "register", where="replaced IS NULL", unique=True)
    op.add_column("contracts", sa.Column("account", KEY))
    _index("ix_contracts_account", "contracts", "account", "id", where="account IS NOT NULL")
    op.add_column("documents", _required("edition", sa.Integer(), server_default="1"))
    op.add_column("documents", sa.Column("cover", ID))
    _index("ix_documents_cover", "documents", "cover", where="cover IS NOT NULL")
    op.add_column("plans", sa.Column("announced", sa.Text()))
    op.add_column("plans", sa.Column("mandate", KEY))
    op.add_column("plans", sa.Column("document", ID))
    op.add_column("readings", _required("register", KEY, server_default=""))
    op.drop_index("uq_readings", "readings")
    _index("uq_readings", "readings", "meter_point", "day", "meter", "register", where="replaced IS NULL", unique=True)
    for table, comment in _COMMENTS.items() if op.get_bind().dialect.supports_comments else ():
        op.create_table_comment(table, comment)


def _add_tables() -> None:
    op.create_table(
        "agenda",
        _key("contract", KEY),
        _required("touched", ID),
        _required("planned", sa.Date()),
        _required("bills", sa.Date()),
        _required("instalments", sa.Date()),
        _required("debits", sa.Date()),
        _required("dunning", sa.Date()),
        _required("survey", sa.Date()),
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
    _index("ix_findings_pile", "findings", "pile", "weight", "contract")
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
    op.create_table(
        "seals",
        _key("name", KEY),
        _key("part", ID),
        _required("total", sa.BigInteger()),
        comment="The sum of the checksums of a table's rows. part is their change, or the thousand of their numbers.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "accounts",
        _key("id", KEY),
        _required("customer", KEY, sa.ForeignKey("customers.id")),
        _required("record", sa.Text()),
        comment="Accounts that contracts share. record has the recipient, payer and due day as JSON.",
    )
    op.create_table(
        "accruals",
        sa.Column("id", ID, primary_key=True),
        _required("until", sa.Date()),
        _required("tariff", KEY),
        _required("component", KEY),
        _required("wh", sa.BigInteger()),
        _required("cents", sa.BigInteger()),
        _required("change", ID, sa.ForeignKey("changes.id")),
        comment="Each exported accrual, by tariff and component, so that later bills can be compared with it.",
    )
    _index("ix_accruals_until", "accruals", "until")
    op.create_table(
        "bank_statements",
        _key("account", KEY),
        _key("statement", KEY),
        _key("page", sa.Integer()),
        _required("last_page", sa.Boolean()),
        sa.Column("number", sa.BigInteger()),
        _required("first", sa.Date()),
        _required("last", sa.Date()),
        sa.Column("opening_cents", sa.BigInteger()),
        sa.Column("closing_cents", sa.BigInteger()),
        _required("change", ID, sa.ForeignKey("changes.id")),
        comment="The camt.053 statements that were read, with their numbers, days and balances.",
    )
    op.create_table(
        "index_values",
        sa.Column("id", ID, primary_key=True),
        _required("series", KEY),
        _required("first", sa.Date()),
        _required("last", sa.Date()),
        _required("value", sa.Text()),
        _required("added", ID, sa.ForeignKey("changes.id")),
        sa.Column("replaced", ID, sa.ForeignKey("changes.id")),
        comment="The values of index series, each for a month, a quarter or a year.",
    )
    _index("ix_index_values_replaced", "index_values", "series", where="replaced IS NOT NULL")
    _index("uq_index_values", "index_values", "series", "first", where="replaced IS NULL", unique=True)
    op.create_table(
        "purchase_costs",
        sa.Column("id", ID, primary_key=True),
        _required("month", sa.Date()),
        _required("commodity", KEY),
        _required("tariff", KEY),
        _required("item", sa.Text()),
        sa.Column("cents", sa.BigInteger()),
        sa.Column("eur_per_mwh", sa.Text()),
        _required("added", ID, sa.ForeignKey("changes.id")),
        sa.Column("replaced", ID, sa.ForeignKey("changes.id")),
        comment="What a month's energy cost, net: a sum or a price. Without a tariff it is for all of the commodity.",
    )
    _index("ix_purchase_costs_replaced", "purchase_costs", "month", where="replaced IS NOT NULL")
    _index(
        "uq_purchase_costs",
        "purchase_costs",
        "month",
        "commodity",
        "tariff",
        "item",
        where="replaced IS NULL",
        unique=True,
    )
    op.create_table(
        "shares",
        sa.Column("id", ID, primary_key=True),
        _required("meter_point", KEY),
        _required("month", sa.Date()),
        _required("part", KEY),
        sa.Column("sent", sa.LargeBinary()),
        _required("series", sa.LargeBinary()),
        _required("added", ID, sa.ForeignKey("changes.id")),
        sa.Column("replaced", ID, sa.ForeignKey("changes.id")),
        comment="Interval values of energy communities' members. part is total, covered, or a community's id.",
    )
    _index("ix_shares_replaced", "shares", "meter_point", where="replaced IS NOT NULL")
    _index("uq_shares", "shares", "meter_point", "month", "part", where="replaced IS NULL", unique=True)
    op.create_table(
        "attachments",
        sa.Column("id", ID, primary_key=True),
        _required("contract", KEY, sa.ForeignKey("contracts.id")),
        _required("name", sa.Text()),
        _required("digest", KEY),
        _required("change", ID, sa.ForeignKey("changes.id")),
        _required("body", sa.LargeBinary()),
        comment="PDFs that this ledger did not issue, such as the old system's bills.",
    )
    _index("ix_attachments_contract", "attachments", "contract")
    op.create_table(
        "contract_words",
        _key("contract", KEY, sa.ForeignKey("contracts.id")),
        _required("words", KEY),
        comment="All that a contract is or was found by, in the spelling of the search. It is narrow, so a scan is "
        "quick.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "life_events",
        sa.Column("id", ID, primary_key=True),
        _required("contract", KEY, sa.ForeignKey("contracts.id")),
        _required("kind", KEY),
        _required("day", sa.Date()),
        _required("details", sa.Text()),
        _required("change", ID, sa.ForeignKey("changes.id")),
        sa.Column("undone", ID, sa.ForeignKey("changes.id")),
        comment="What has happened to a contract beyond its terms: a move, a termination, a request for a reading.",
    )
    _index("ix_life_events_contract", "life_events", "contract")
    _index("ix_life_events_kind", "life_events", "kind")
    op.create_table(
        "master_data",
        sa.Column("id", ID, primary_key=True),
        _required("message", KEY, unique=True),
        _required("contract", KEY, sa.ForeignKey("contracts.id")),
        _required("day", sa.Date()),
        _required("sender", sa.Text()),
        _required("stated", sa.Text()),
        _required("change", ID, sa.ForeignKey("changes.id")),
        sa.Column("decided", ID, sa.ForeignKey("changes.id")),
        comment="The grid operators' MasterData messages. stated has their values as JSON, for a clerk to decide on.",
    )
    _index("ix_master_data_contract", "master_data", "contract")
    _index("ix_master_data_open", "master_data", "id", where="decided IS NULL")
    op.create_table(
        "notes",
        sa.Column("id", ID, primary_key=True),
        _required("customer", KEY, sa.ForeignKey("customers.id")),
        sa.Column("contract", KEY, sa.ForeignKey("contracts.id")),
        _required("text", sa.Text()),
        sa.Column("due", sa.Date()),
        _required("change", ID, sa.ForeignKey("changes.id")),
        sa.Column("done", ID, sa.ForeignKey("changes.id")),
        comment="Notes on a customer. One with a due day is a follow-up (Wiedervorlage).",
    )
    _index("ix_notes_contract", "notes", "contract")
    _index("ix_notes_customer", "notes", "customer")
    _index("ix_notes_open", "notes", "due", where="due IS NOT NULL AND done IS NULL")
    op.create_table(
        "requests",
        _key("document", ID, sa.ForeignKey("documents.id")),
        _required("body", sa.LargeBinary()),
        comment="What a document asks for, as it prints it.",
    )
    op.create_table(
        "request_items",
        _key("id", ID),
        _required("entry", ID, sa.ForeignKey("entries.id")),
        sa.Column("document", ID, sa.ForeignKey("documents.id")),
        _required("due", sa.Date()),
        _required("cents", sa.BigInteger()),
        _required("debit", sa.Boolean()),
        _required("since", sa.Date()),
        sa.Column("notice", sa.Date()),
        _required("deferred", sa.Boolean()),
        _required("failed", sa.Boolean()),
        _required("apart", sa.Boolean()),
        _required("level", sa.Integer()),
        sa.Column("interest_until", sa.Date()),
        _required("added", ID, sa.ForeignKey("changes.id")),
        sa.Column("replaced", ID, sa.ForeignKey("changes.id")),
        comment="What each request asks for of each claim. A row is never changed, only marked as replaced.",
    )
    _index("ix_request_items_entry", "request_items", "entry")


def upgrade() -> None:
    _change_tables()
    _add_tables()
    requests_of_1_0.write(op.get_bind())
    op.drop_table("reminded")
