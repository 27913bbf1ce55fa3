"""Journal entries as lines of a BMD NTCS booking import."""

from collections.abc import Iterator, Mapping
from datetime import date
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
_TAXED = (
    *(Account.ENERGY, Account.GRID, Account.LEVIES, Account.ADVANCES),
    *(Account.ADJUSTMENTS, Account.BAD_DEBTS, Account.OPENING),
)
_BILLS = (EntryKind.BILL, EntryKind.REVERSAL)
_ROUNDING = Decimal("0.10")
"""How far the VAT of a year's instalments may lie from its rate by rounding alone."""
_FIRST_PERSONAL = 10_000


class Booking(NamedTuple):
    """The gross account takes the gross amount. The other takes the net amount, and the VAT account the rest."""

    account: Account
    other: Account
    gross: Decimal
    vat: Decimal | None
    """As posted: output VAT is negative. None where the line is not taxed."""


def _vat_by_account(entry: Entry, percent: Decimal, advances_vat: Decimal) -> dict[Account, Decimal]:
    parts = entry.postings
    # Money for the tax office is posted to the VAT account itself, and has no tax code.
    if entry.kind is EntryKind.BANK or not (Account.VAT in parts or entry.kind in _BILLS):
        return {}
    vat = {account: eur(parts[account] * percent * PERCENT) for account in _TAXED if account in parts}
    if entry.kind in _BILLS and Account.ADVANCES in vat:
        vat[Account.ADVANCES] = advances_vat
    if vat:
        # The VAT was taken once, on the total. The largest line of the supply makes up the difference.
        largest = max(vat, key=lambda account: (account is not Account.ADVANCES, abs(parts[account])))
        vat[largest] += parts.get(Account.VAT, ZERO) - sum(vat.values())
    return vat


def bookings(entry: Entry, percent: Decimal, advances_vat: Decimal = ZERO) -> Iterator[Booking]:
    """`advances_vat` is the VAT of the instalments that a bill deducts."""
    vat = _vat_by_account(entry, percent, advances_vat)
    parts = {account: amount for account, amount in entry.postings.items() if not (vat and account is Account.VAT)}
    untaxed = [account for account in Account if account in parts and account not in vat]
    gross = Account.CUSTOMERS if entry.amount or entry.kind in _BILLS or not untaxed else untaxed[0]
    for account, amount in parts.items():
        tax = vat.get(account)
        if tax is not None and percent and abs(amount * percent * PERCENT - tax) > _ROUNDING:
            # Only a part bears VAT, as with a subsidy in an instalment. BMD must get the true tax base.
            base = eur(tax / (percent * PERCENT))
            if tax:
                yield Booking(gross, account, -base - tax, tax)
            yield Booking(gross, account, base - amount, None)
        elif account is not gross:
            yield Booking(gross, account, -amount - (tax or ZERO), tax)


def line(
    sides: tuple[int, int],
    number: int,
    day: date,
    symbol: str,
    amount: Decimal,
    text: str,
    document: str = "",
    tax: tuple[Decimal, Decimal] | None = None,
) -> tuple[object, ...]:
    """The amount is the first account's, and debit is positive. `tax` is the rate and the VAT."""
    percent, code, vat = (tax[0], 1, tax[1]) if tax else (None, None, None)
    return 0, *sides, number, day, symbol, 1 if amount >= 0 else 2, percent, code, amount, vat, text, document


def row(
    number: int, entry: Entry, booking: Booking, percent: Decimal, accounts: Mapping[Account, int], document: str
) -> tuple[object, ...]:
    """A gross amount leads only on a personal account. Between general accounts the taxed one leads, net."""
    symbol = "BK" if Account.BANK in entry.postings else "AR" if booking.account is Account.CUSTOMERS else "UB"
    first, second, amount = accounts[booking.account], accounts[booking.other], booking.gross
    personal = booking.account is Account.CUSTOMERS and first >= _FIRST_PERSONAL and len(str(first)) > len(str(second))
    if booking.vat is not None and not personal:
        first, second, amount = second, first, -amount - booking.vat
    tax = None if booking.vat is None else (percent, booking.vat)
    return line(
        (first, second), number, entry.day, symbol, amount, f"{entry.contract or ''} {entry.text}", document, tax
    )
