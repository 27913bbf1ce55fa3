"""Registers, and the shares of energy communities."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _index(name: str, table: str, columns: list[str], where: str, unique: bool) -> None:
    op.create_index(name, table, columns, unique=unique, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def upgrade() -> None:
    for table, key in (("consumption", ["meter_point", "last"]), ("readings", ["meter_point", "day", "meter"])):
        op.add_column(table, sa.Column("register", KEY, nullable=False, server_default=""))
        op.drop_index(f"uq_{table}", table)
        _index(f"uq_{table}", table, [*key, "register"], "replaced IS NULL", unique=True)
    op.create_table(
        "shares",
        sa.Column("id", ID, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("part", KEY, nullable=False),
        sa.Column("sent", sa.LargeBinary()),
        sa.Column("series", sa.LargeBinary(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_shares_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_shares_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_shares"),
        comment="Interval values of energy communities' members. part is total, covered, or a community's id.",
    )
    _index("uq_shares", "shares", ["meter_point", "month", "part"], "replaced IS NULL", unique=True)
    _index("ix_shares_replaced", "shares", ["meter_point"], "replaced IS NOT NULL", unique=False)
