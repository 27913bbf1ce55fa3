"""How instalments, bills and opening balances enter the journal."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.accounts import Account, Entry, EntryKind, Item, vat_in
from billing.contract import Contract
from billing.documents import Bill, BillKind, Instalment, LineKind
from billing.money import ZERO

_ACCOUNTS = {
    LineKind.ENERGY: Account.ENERGY,
    LineKind.BASE_FEE: Account.ENERGY,
    LineKind.BONUS: Account.ENERGY,
    LineKind.LEVY: Account.LEVIES,
    LineKind.GRID: Account.GRID,
}


def instalment(contract: str, due: Instalment, text: str | None = None) -> Entry:
    month, year = due.due.month, due.due.year
    key, text = f"instalment:{contract}:{year}-{month:02}", text or f"Teilbetrag {month:02}/{year}"
    return Entry(
        key, EntryKind.INSTALMENT, contract, due.due, text, due.amount, {Account.REQUESTED: -due.amount}, vat=due.vat
    )


def cancellation(unpaid: Item, document: int, on: date) -> Entry:
    """What is unpaid of an instalment lapses, since the bill now claims it."""
    key, text, postings = (
        f"cancellation:{unpaid.id}:{document}",
        f"{unpaid.text} abgerechnet",
        {Account.REQUESTED: unpaid.open},
    )
    return Entry(
        key, EntryKind.CANCELLATION, unpaid.contract, on, text, -unpaid.open, postings, unpaid.due, ZERO, document
    )


def bill_postings(bill: Bill) -> dict[Account, Decimal]:
    """The paid instalments leave the advances, and their VAT is not due a second time."""
    paid_vat = bill.instalments_vat
    postings = {
        Account.VAT: paid_vat - bill.vat,
        Account.ADVANCES: bill.instalments_paid - paid_vat,
        Account.SUBSIDY: bill.subsidy,
    }
    for line in bill.lines:
        account = Account.FEED_IN if bill.contract.feed_in else _ACCOUNTS[line.kind]
        postings[account] = postings.get(account, ZERO) - line.amount
    return postings


def bill_key(number: str) -> str:
    return f"bill:{number}"


def bill(issued: Bill, document: int) -> Entry:
    reversal, postings = issued.kind is BillKind.REVERSAL, bill_postings(issued)
    name = "Storno" if reversal else "Gutschrift" if issued.contract.feed_in else "Rechnung"
    return Entry(
        bill_key(issued.number),
        EntryKind.REVERSAL if reversal else EntryKind.BILL,
        issued.contract.id,
        issued.issued,
        f"{name} {issued.number}" + f" zu {issued.corrects}" * reversal,
        issued.balance,
        postings,
        issued.due,
        -postings[Account.VAT],
        document,
    )


def takeover(contract: Contract, vat_percent: Decimal) -> Iterator[Entry]:
    """The instalments that the old system collected, as one, and then the balance that it left."""
    if (taken := contract.takeover) is None:
        return
    day, text = taken.instalments_until or taken.billed_until, "Teilbeträge aus dem Vorsystem"
    if paid := taken.instalments_paid:
        vat = vat_in(paid, vat_percent)
        yield instalment(contract.id, Instalment(day, paid, vat), text)
        # The old system has declared their VAT. This offsets the posting that a paid instalment brings about.
        postings = {Account.OPENING: paid - vat, Account.VAT: vat}
        yield Entry(
            f"opening:{contract.id}:paid", EntryKind.OPENING, contract.id, day, f"{text}, bezahlt", -paid, postings
        )
    if balance := taken.opening_balance:
        postings = {Account.OPENING: -balance}
        yield Entry(f"opening:{contract.id}", EntryKind.OPENING, contract.id, day, "Saldovortrag", balance, postings)
