"""Journal entries as lines of a BMD NTCS booking import."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from billing.journal import Account, Entry, EntryKind
from billing.money import PERCENT, ZERO, eur

ENCODING = "cp1252"
HEADINGS = (
    *("satzart", "konto", "gkonto", "belegnr", "belegdatum", "buchsymbol", "buchcode"),
    *("prozent", "steuercode", "betrag", "steuer", "text", "extbelegnr"),
)
# The usual numbers of the Einheitskontenrahmen. The other accounts have none.
USUAL_ACCOUNTS = {
    Account.CUSTOMERS: 2000,
    Account.REQUESTED: 2070,
    Account.BANK: 2800,
    Account.ADVANCES: 3200,
    Account.VAT: 3500,
    Account.ENERGY: 4000,
    Account.ADJUSTMENTS: 4400,
    Account.FEES: 4890,
    Account.BANK_CHARGES: 7790,
    Account.BAD_DEBTS: 7802,
    Account.INTEREST: 8055,
}
_TAXED = (Account.ENERGY, Account.GRID, Account.LEVIES, Account.ADVANCES, Account.ADJUSTMENTS, Account.BAD_DEBTS)
_BILLS = (EntryKind.BILL, EntryKind.REVERSAL)


class Booking(NamedTuple):
    """The lead account takes the gross amount. The other takes the net amount, and the VAT account the rest."""

    lead: Account
    other: Account
    gross: Decimal
    vat: Decimal | None
    """As posted: output VAT is negative. None where the line is not taxed."""


def bookings(entry: Entry, percent: Decimal) -> Iterator[Booking]:
    parts = dict(entry.postings)
    taxed = [account for account in _TAXED if account in parts] if Account.VAT in parts or entry.kind in _BILLS else []
    vat = {account: eur(parts[account] * percent * PERCENT) for account in taxed}
    if taxed:
        # The VAT was taken once, on the total. The largest line makes up the difference.
        vat[max(taxed, key=lambda account: abs(parts[account]))] += parts.pop(Account.VAT, ZERO) - sum(vat.values())
    untaxed = [account for account in Account if account in parts and account not in taxed]
    lead = Account.CUSTOMERS if entry.amount or entry.kind in _BILLS or not untaxed else untaxed[0]
    for account, amount in parts.items():
        if account is not lead:
            yield Booking(lead, account, -amount - vat.get(account, ZERO), vat.get(account))


def row(
    number: int, entry: Entry, booking: Booking, percent: Decimal, accounts: Mapping[Account, int], document: str
) -> tuple[object, ...]:
    symbol = "BK" if Account.BANK in entry.postings else "AR" if booking.lead is Account.CUSTOMERS else "UB"
    tax = (None, None) if booking.vat is None else (percent, 1)
    sides = accounts[booking.lead], accounts[booking.other]
    text = f"{entry.contract or ''} {entry.text}"
    return (
        0,
        *sides,
        number,
        entry.day,
        symbol,
        1 if booking.gross >= 0 else 2,
        *tax,
        booking.gross,
        booking.vat,
        text,
        document,
    )
