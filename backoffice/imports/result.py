"""What an import reports."""

from dataclasses import dataclass, field


@dataclass
class Imported:
    read: int = 0
    added: int = 0
    replaced: int = 0
    warnings: list[str] = field(default_factory=list)
    bills: list[tuple[str, str]] = field(default_factory=list)
    """Number and contract of each issued bill whose inputs this import changed."""
