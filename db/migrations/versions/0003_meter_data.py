"""Registers, and the shares of energy communities."""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    pass
