"""Accounts, requests and the bank's statements."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.types import TypeEngine

from db.migrations import requests_of_1_0

revision = "0002"
down_revision = "0001"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _required(name: str, kind: TypeEngine[Any], refers_to: str = "") -> sa.Column[Any]:
    return sa.Column(name, kind, *([sa.ForeignKey(refers_to)] if refers_to else []), nullable=False)


def _only(name: str, table: str, condition: str, *columns: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(condition), postgresql_where=sa.text(condition))


def upgrade() -> None:
    added: tuple[tuple[Any, ...], ...] = (
        ("documents", sa.Column("edition", sa.Integer(), nullable=False, server_default="1"), sa.Column("cover", ID)),
        ("contracts", sa.Column("account", KEY)),
        ("plans", sa.Column("announced", sa.Text()), sa.Column("mandate", KEY), sa.Column("document", ID)),
        (
            "bank_orders",
            sa.Column("bic", KEY),
            sa.Column("former_creditor", ID),
            sa.Column("rejected", sa.Date()),
            sa.Column("seen", sa.Text()),
        ),
        ("bank_movements", sa.Column("twin", ID)),
    )
    for table, *columns in added:
        for column in columns:
            op.add_column(table, column)
    _only("ix_documents_cover", "documents", "cover IS NOT NULL", "cover")
    _only("ix_contracts_account", "contracts", "account IS NOT NULL", "account", "id")
    _only("ix_bank_orders_rejected", "bank_orders", "rejected IS NOT NULL", "contract")
    op.create_table(
        "accounts",
        sa.Column("id", KEY, primary_key=True),
        _required("customer", KEY, "customers.id"),
        _required("record", sa.Text()),
    )
    op.create_table(
        "requests",
        sa.Column("document", ID, sa.ForeignKey("documents.id"), primary_key=True, autoincrement=False),
        _required("body", sa.LargeBinary()),
    )
    op.create_table(
        "request_items",
        sa.Column("id", ID, primary_key=True, autoincrement=False),
        _required("entry", ID, "entries.id"),
        sa.Column("document", ID, sa.ForeignKey("documents.id")),
        _required("due", sa.Date()),
        _required("cents", sa.BigInteger()),
        _required("debit", sa.Boolean()),
        _required("since", sa.Date()),
        sa.Column("notice", sa.Date()),
        *(_required(name, sa.Boolean()) for name in ("deferred", "failed", "apart")),
        _required("level", sa.Integer()),
        sa.Column("interest_until", sa.Date()),
        _required("added", ID, "changes.id"),
        sa.Column("replaced", ID, sa.ForeignKey("changes.id")),
    )
    op.create_index("ix_request_items_entry", "request_items", ["entry"])
    op.create_table(
        "bank_statements",
        sa.Column("account", KEY, primary_key=True),
        sa.Column("statement", KEY, primary_key=True),
        sa.Column("page", sa.Integer(), primary_key=True, autoincrement=False),
        _required("last_page", sa.Boolean()),
        sa.Column("number", sa.BigInteger()),
        _required("first", sa.Date()),
        _required("last", sa.Date()),
        sa.Column("opening_cents", sa.BigInteger()),
        sa.Column("closing_cents", sa.BigInteger()),
        _required("change", ID, "changes.id"),
    )
    requests_of_1_0.write(op.get_bind())
    op.drop_table("reminded")
