"""Accruals and purchase costs."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "accruals",
        sa.Column("id", ID, nullable=False),
        sa.Column("until", sa.Date(), nullable=False),
        sa.Column("tariff", KEY, nullable=False),
        sa.Column("component", KEY, nullable=False),
        sa.Column("wh", sa.BigInteger(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_accruals_change"),
        sa.PrimaryKeyConstraint("id", name="pk_accruals"),
        comment="Each exported accrual, by tariff and component, so that later bills can be compared with it.",
    )
    op.create_index("ix_accruals_until", "accruals", ["until"])
    op.create_table(
        "purchase_costs",
        sa.Column("id", ID, nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("commodity", KEY, nullable=False),
        sa.Column("tariff", KEY, nullable=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("cents", sa.BigInteger()),
        sa.Column("eur_per_mwh", sa.Text()),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_purchase_costs_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_purchase_costs_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_purchase_costs"),
        comment="What a month's energy cost, net: a sum or a price. Without a tariff it is for all of the commodity.",
    )
    replaced, current = sa.text("replaced IS NOT NULL"), sa.text("replaced IS NULL")
    op.create_index(
        "ix_purchase_costs_replaced", "purchase_costs", ["month"], sqlite_where=replaced, postgresql_where=replaced
    )
    op.create_index(
        "uq_purchase_costs",
        "purchase_costs",
        ["month", "commodity", "tariff", "item"],
        unique=True,
        sqlite_where=current,
        postgresql_where=current,
    )
