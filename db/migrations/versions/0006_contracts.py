"""A customer's life: the words of the search, events, notes, attachments, and changes to accept."""

from typing import Any

import msgspec
import sqlalchemy as sa
from alembic import op
from msgspec.structs import replace

from billing.contracts.contract import Contract, Customer
from billing.contracts.spelling import words_of

revision = "0006"
down_revision = "0005"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _table(name: str, *columns: sa.Column[Any], index: tuple[str, ...], comment: str) -> None:
    """With an id, and a foreign key for each column that is named like one."""
    targets = {"contract": "contracts", "customer": "customers"}
    targets |= dict.fromkeys(("change", "undone", "done", "decided"), "changes")
    keys = [
        sa.ForeignKeyConstraint([one.name], [f"{targets[one.name]}.id"], name=f"fk_{name}_{one.name}")
        for one in columns
        if one.name in targets
    ]
    unique = [sa.UniqueConstraint("message", name=f"uq_{name}_message") for one in columns if one.name == "message"]
    primary = sa.PrimaryKeyConstraint("id", name=f"pk_{name}")
    op.create_table(name, _required("id", ID), *columns, *keys, *unique, primary, comment=comment)
    for column in index:
        op.create_index(f"ix_{name}_{column}", name, [column])


def _partial(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _fill_words(table: sa.Table) -> None:
    connection, decode, after = op.get_bind(), msgspec.json.Decoder(Contract).decode, ""
    present = sa.text("""SELECT c.id, c.record, k.record FROM contracts c JOIN customers k ON k.id = c.customer
        WHERE c.id > :after ORDER BY c.id LIMIT 2000""")
    former = sa.text("SELECT contract, record FROM contract_history WHERE contract > :after AND contract <= :last")
    while rows := connection.execute(present, {"after": after}).all():
        words = {
            key: words_of(replace(decode(own), customer=msgspec.json.decode(customer, type=Customer)))
            for key, own, customer in rows
        }
        for key, record in connection.execute(former, {"after": after, "last": rows[-1][0]}):
            words[key] = f" {' '.join(dict.fromkeys((words[key] + words_of(decode(record))).split()))} "
        connection.execute(table.insert(), [{"contract": key, "words": own} for key, own in words.items()])
        after = rows[-1][0]


def upgrade() -> None:
    _fill_words(
        op.create_table(
            "contract_words",
            _required("contract", KEY),
            _required("words", KEY),
            sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_contract_words_contract"),
            sa.PrimaryKeyConstraint("contract", name="pk_contract_words"),
            comment="All that a contract is or was found by, in the spelling of the search. "
            "It is narrow, so a scan is quick.",
            sqlite_with_rowid=False,
        )
    )
    _table(
        "life_events",
        _required("contract", KEY),
        _required("kind", KEY),
        _required("day", sa.Date()),
        _required("details", sa.Text()),
        _required("change", ID),
        sa.Column("undone", ID),
        index=("contract", "kind"),
        comment="What has happened to a contract beyond its terms: a move, a termination, a request for a reading.",
    )
    _table(
        "notes",
        _required("customer", KEY),
        sa.Column("contract", KEY),
        _required("text", sa.Text()),
        sa.Column("due", sa.Date()),
        _required("change", ID),
        sa.Column("done", ID),
        index=("customer", "contract"),
        comment="Notes on a customer. One with a due day is a follow-up (Wiedervorlage).",
    )
    _partial("ix_notes_open", "notes", "due", "due IS NOT NULL AND done IS NULL")
    _table(
        "attachments",
        _required("contract", KEY),
        _required("name", sa.Text()),
        _required("digest", KEY),
        _required("change", ID),
        _required("body", sa.LargeBinary()),
        index=("contract",),
        comment="PDFs that this ledger did not issue, such as the old system's bills.",
    )
    _table(
        "master_data",
        _required("message", KEY),
        _required("contract", KEY),
        _required("day", sa.Date()),
        _required("sender", sa.Text()),
        _required("stated", sa.Text()),
        _required("change", ID),
        sa.Column("decided", ID),
        index=("contract",),
        comment="The grid operators' MasterData messages. stated has their values as JSON, for a clerk to decide on.",
    )
    _partial("ix_master_data_open", "master_data", "id", "decided IS NULL")
