"""What a bank statement (Kontoauszug) says, whatever its format. Money coming in is positive."""

from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from billing.money import ZERO


class Source(StrEnum):
    REPORT = "camt.052"
    STATEMENT = "camt.053"
    NOTIFICATION = "camt.054"
    CSV = "csv"


class Part(Struct, gc=False):
    """One payment within an entry."""

    amount: Decimal
    bank_reference: str = ""
    end_to_end: str = ""
    batch: str = ""
    """The IDs under which an order was submitted."""
    mandate: str = ""
    name: str = ""
    iban: str = ""
    reference: str = ""
    text: str = ""
    reason: str = ""
    """The code with which a payment came back."""
    reversal: bool = False
    charges: Decimal = ZERO
    """As the bank states them, whether or not the amount contains them."""
    is_charge: bool = False
    is_sum: bool = False
    """Of several payments, so its text cannot say whose it is."""
    transaction: str = ""
    """The ID that the payer's bank gave it."""
    more: str = ""
    """Further text. It helps to find the payer, and is no part of what makes a payment the same one."""


class Booking(Struct, gc=False):
    """A booked entry. Its parts add up to its amount."""

    line: int | None
    day: date
    amount: Decimal
    currency: str
    bank_reference: str
    parts: list[Part]
    bare: bool = False
    """It has no details. Another file may bring them."""


class Statement(Struct):
    """It comes before its bookings, but its balances are only certain after them."""

    source: Source
    id: str = ""
    page: str = ""
    columns: str = ""
    """Those that a CSV export was saved with. Another choice words the same payment otherwise."""
    account: str = ""
    currency: str = ""
    opening: Decimal | None = None
    closing: Decimal | None = None
    number: int | None = None
    last_page: bool = True
    days: list[date] = []
    """Of its balances and entries."""
