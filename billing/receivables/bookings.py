"""How instalments, bills, write-offs, deposits and opening balances enter the journal."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import takewhile

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.instalments.amounts import due_days
from billing.instalments.plan import Instalment
from billing.journal import Account, Entry, EntryKind, Item, vat_in, vat_share
from billing.money import ZERO, from_cents, share_out, to_cents
from billing.period import month_of
from billing.pricing.lines import LineKind
from billing.pricing.quotes import vat_percent
from billing.pricing.rules import Rules
from billing.settlement.bill import Bill, BillKind

REVIVAL, WITHDRAWAL = "revival:", "withdrawal:"
_ACCOUNTS = {
    LineKind.ENERGY: Account.ENERGY,
    LineKind.BASE_FEE: Account.ENERGY,
    LineKind.BONUS: Account.ENERGY,
    LineKind.LEVY: Account.LEVIES,
    LineKind.GRID: Account.GRID,
}


def instalment(contract: str, due: Instalment, note: str = "", again: int = 0) -> Entry:
    """`again` is the entry that has withdrawn this month's earlier instalment."""
    month, year = due.due.month, due.due.year
    key, text = f"instalment:{contract}:{year}-{month:02}", f"Teilbetrag {month:02}/{year}{note}"
    return Entry(
        f"{key}:{again}" if again else key,
        EntryKind.INSTALMENT,
        contract,
        due.due,
        text,
        due.amount,
        {Account.REQUESTED: -due.amount},
        vat=due.vat,
    )


def _cancelled(unpaid: Item, cause: str, word: str, on: date, document: int | None = None) -> Entry:
    key, text = f"cancellation:{unpaid.id}:{cause}", f"{unpaid.text} {word}"
    postings = {Account.REQUESTED: unpaid.open}
    return Entry(
        key, EntryKind.CANCELLATION, unpaid.contract, on, text, -unpaid.open, postings, unpaid.due, ZERO, document
    )


def cancellation(unpaid: Item, document: int, on: date) -> Entry:
    """What is unpaid of an instalment is cancelled, since the bill now claims it."""
    return _cancelled(unpaid, str(document), "abgerechnet", on, document)


def lapse(unpaid: Item, change: int, on: date) -> Entry:
    """The same for an instalment that is due after supply has ended."""
    return _cancelled(unpaid, f"end:{change}", "entfällt", on)


def withdrawal(booked: Item) -> Entry:
    """An instalment that was booked ahead by mistake counts as never booked. Both entries bear the same day."""
    return replace(_cancelled(booked, "", "zurückgenommen", booked.day), key=f"{WITHDRAWAL}{booked.id}")


def revenue_account(kind: LineKind, feed_in: bool) -> Account:
    return Account.FEED_IN if feed_in and kind is LineKind.ENERGY else _ACCOUNTS[kind]


def bill_postings(bill: Bill) -> dict[Account, Decimal]:
    """The paid instalments leave the advances, and their VAT is not due a second time."""
    paid_vat = bill.instalments_vat
    postings = {
        Account.VAT: paid_vat - bill.vat,
        Account.ADVANCES: bill.instalments_paid - paid_vat,
        Account.SUBSIDY: bill.subsidy,
    }
    by_kind: dict[LineKind, list[Decimal]] = defaultdict(list)
    for line in bill.lines:
        by_kind[line.kind].append(line.amount)
    for kind, amounts in by_kind.items():
        account = revenue_account(kind, bool(bill.contract.feed_in))
        postings[account] = postings.get(account, ZERO) - sum(amounts, ZERO)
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


def takeover(contract: Contract, rules: Rules) -> Iterator[Entry]:
    """What the old system collected, in equal instalments on their due days, and then the balance that it left."""
    if (taken := contract.takeover) is None:
        return
    day, text = taken.instalments_until or taken.billed_until, "Teilbeträge aus dem Vorsystem"
    if paid := taken.instalments_paid:
        days = list(takewhile(month_of(day).last.__ge__, due_days(contract, contract.billable_from, rules)))
        days, vat = days or [contract.billable_from], ZERO
        for due, cents in zip(days, share_out(to_cents(paid), [1] * len(days)), strict=True):
            part = Instalment(due, from_cents(cents), vat_in(from_cents(cents), vat_percent(rules, due)))
            vat += part.vat
            yield instalment(contract.id, part, " (Vorsystem)")
        # The old system has declared their VAT. This offsets the posting that a paid instalment brings about.
        postings = {Account.OPENING: paid - vat, Account.VAT: vat}
        yield Entry(
            f"opening:{contract.id}:paid", EntryKind.OPENING, contract.id, day, f"{text}, bezahlt", -paid, postings
        )
    if balance := taken.opening_balance:
        postings = {Account.OPENING: -balance}
        yield Entry(f"opening:{contract.id}", EntryKind.OPENING, contract.id, day, "Saldovortrag", balance, postings)


def excess(unpaid: Item, amount: Decimal, change: int, on: date) -> Entry:
    """What a reversed bill's plan had asked for beyond the plan that is back."""
    return _cancelled(replace(unpaid, open=amount), f"reversal:{change}", "berichtigt", on)


def write_off(claim: Item, amount: Decimal, vat: Decimal, change: int, on: date) -> Entry:
    postings = {Account.BAD_DEBTS: amount - vat, Account.VAT: vat}
    key, text = f"write-off:{claim.id}:{change}", f"Ausbuchung {claim.text}"
    return Entry(key, EntryKind.WRITE_OFF, claim.contract, on, text, -amount, postings, vat=-vat)


def revival(lost: Item, revived: Decimal, amount: Decimal, on: date) -> Entry:
    """A written-off claim is owed again, with its VAT, as far as money has come for it."""
    vat = vat_share(-lost.vat, -lost.amount, revived + amount) - vat_share(-lost.vat, -lost.amount, revived)
    key, text = f"{REVIVAL}{lost.id}:{revived}", f"{lost.text}, zurückgenommen"
    postings = {Account.BAD_DEBTS: vat - amount, Account.VAT: -vat}
    return Entry(key, EntryKind.WRITE_OFF, lost.contract, on, text, amount, postings, vat=vat)


def deposit(contract: str, amount: Decimal, change: int, on: date, text: str) -> Entry:
    """A deposit that is asked for, or with a negative amount one that is given back to the account."""
    return Entry(
        f"deposit:{contract}:{change}", EntryKind.DEPOSIT, contract, on, text, amount, {Account.DEPOSITS: -amount}
    )
