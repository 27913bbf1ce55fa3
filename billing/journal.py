"""The words of the books: accounts, journal entries, and open items."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from billing.euros import Euros
from billing.money import ZERO, eur


class Account(StrEnum):
    CUSTOMERS = "customers"
    BANK = "bank"
    SUSPENSE = "suspense"
    """Money on the bank account that no contract is known for yet."""
    REQUESTED = "instalments_requested"
    """Instalments that are due and not yet paid. They carry no VAT until they are."""
    ADVANCES = "advances"
    VAT = "vat"
    ENERGY = "energy"
    GRID = "grid"
    LEVIES = "levies"
    SUBSIDY = "subsidy"
    FEED_IN = "feed_in"
    ADJUSTMENTS = "adjustments"
    FEES = "fees"
    INTEREST = "interest"
    BANK_CHARGES = "bank_charges"
    BAD_DEBTS = "bad_debts"
    OPENING = "opening"
    DEPOSITS = "deposits"
    """Customers' money, held as security (Kaution)."""
    UNBILLED = "unbilled"
    """Supplied and not billed yet. Only the accrual's export uses it."""


class EntryKind(StrEnum):
    INSTALMENT = "instalment"
    ADVANCE = "advance"
    """An instalment was paid, which makes its VAT due."""
    CANCELLATION = "cancellation"
    BILL = "bill"
    REVERSAL = "reversal"
    PAYMENT = "payment"
    RETURN = "return"
    REFUND = "refund"
    FEE = "fee"
    INTEREST = "interest"
    ADJUSTMENT = "adjustment"
    WRITE_OFF = "write_off"
    """Also its opposite, with a positive amount, where money has revived a written-off claim."""
    OPENING = "opening"
    DEPOSIT = "deposit"
    BANK = "bank"
    """A movement between the bank and another account that is no customer's."""


class Entry(Struct, frozen=True, gc=False):
    """A journal entry. Debit is positive, so a positive amount is one that the customer owes."""

    key: str
    """What makes this booking the same one if it comes again."""
    kind: EntryKind
    contract: str | None
    day: date
    text: str
    amount: Decimal
    """On the customer's account."""
    postings: Mapping[Account, Decimal]
    """On the other accounts. With the amount they add up to zero."""
    due: date | None = None
    vat: Decimal = ZERO
    """The VAT that the amount contains."""
    document: int | None = None


class Item(Struct, gc=False):
    """An entry on a customer's account, and how much of it is open (offener Posten). A credit is negative."""

    id: int
    key: str
    kind: EntryKind
    contract: str
    day: date
    due: date
    text: str
    amount: Decimal
    vat: Decimal
    open: Decimal
    document: int | None = None


def payment(key: str, contract: str, day: date, money: Euros, text: str) -> Entry:
    return Entry(key, EntryKind.PAYMENT, contract, day, text, -money.amount, {Account.BANK: money.amount})


def vat_share(vat: Decimal, amount: Decimal, part: Decimal) -> Decimal:
    """The VAT in a part of an amount."""
    return vat if part == amount else eur(vat * part / amount)


def vat_in(gross: Decimal, percent: Decimal) -> Decimal:
    return eur(gross * percent / (100 + percent))


class Owed(Struct, frozen=True, gc=False):
    """An open item as a document lists it. A credit is negative."""

    kind: EntryKind
    text: str
    due: date
    amount: Decimal
