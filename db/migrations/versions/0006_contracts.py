"""A customer's life: notes, follow-ups, changes to accept, and erasure."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
