"""What a clerk may do beyond the daily work on contracts."""

from collections.abc import Iterable
from enum import StrEnum

from db.access.users import Clerk


class Right(StrEnum):
    BANK = "bank"
    """Debits and refunds."""
    SENDING = "sending"
    BOOKS = "books"
    PRICES = "prices"
    """Tariffs, price changes and legal rates."""
    ADMIN = "admin"
    """Users, settings, erasure, and taking back what was booked ahead."""


def may(clerk: Clerk, rights: Iterable[str] = ()) -> bool:
    """Whether a clerk may make a change that needs all of these rights."""
    return not clerk.read_only and set(rights) <= set(clerk.roles)
