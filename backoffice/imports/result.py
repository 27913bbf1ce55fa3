"""What an import reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from billing.messages import Message, msg, verbatim

OVERTAKEN = msg(
    "Someone changed the ledger during this import, and a part of it is stored. Correct the files and repeat it."
)


@dataclass
class Imported:
    read: int = 0
    added: int = 0
    replaced: int = 0
    warnings: list[Message] = field(default_factory=list)
    bills: list[tuple[str, str]] = field(default_factory=list)
    """Number and contract of each issued bill whose inputs this import changed."""


def file_names(paths: Sequence[Path]) -> Message:
    """For the audit trail. A name that is not valid Unicode could not be stored as it is."""
    names = ", ".join(path.name for path in paths[:20]).encode(errors="replace").decode()
    return verbatim(names) + msg(" and {count} more", count=len(paths) - 20) * (len(paths) > 20)
