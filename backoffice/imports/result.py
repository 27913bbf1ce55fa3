"""What an import reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Imported:
    read: int = 0
    added: int = 0
    replaced: int = 0
    warnings: list[str] = field(default_factory=list)
    bills: list[tuple[str, str]] = field(default_factory=list)
    """Number and contract of each issued bill whose inputs this import changed."""


def file_names(paths: Sequence[Path]) -> str:
    """For the audit trail. A name that is not valid Unicode could not be stored as it is."""
    names = ", ".join(path.name for path in paths[:20]) + f" and {len(paths) - 20} more" * (len(paths) > 20)
    return names.encode(errors="replace").decode()
