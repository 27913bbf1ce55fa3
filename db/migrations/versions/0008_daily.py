"""The daily round's reports, and what needs attention."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
