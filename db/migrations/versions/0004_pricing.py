"""Index series."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "index_values",
        sa.Column("id", ID, nullable=False),
        sa.Column("series", KEY, nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_index_values_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_index_values_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_index_values"),
        comment="The values of index series, each for a month, a quarter or a year.",
    )
    replaced, current = sa.text("replaced IS NOT NULL"), sa.text("replaced IS NULL")
    op.create_index(
        "ix_index_values_replaced", "index_values", ["series"], sqlite_where=replaced, postgresql_where=replaced
    )
    op.create_index(
        "uq_index_values",
        "index_values",
        ["series", "first"],
        unique=True,
        sqlite_where=current,
        postgresql_where=current,
    )
