"""Roles and second factors. A clerk of an older ledger has no role, and so keeps what they could do."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("clerks", sa.Column("roles", sa.Text(), nullable=False, server_default=""))
    op.add_column("clerks", sa.Column("secret", sa.Text()))
    op.add_column("clerks", sa.Column("step", sa.BigInteger(), nullable=False, server_default="0"))
    op.add_column("clerks", sa.Column("recovery", sa.Text(), nullable=False, server_default=""))
