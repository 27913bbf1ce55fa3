"""How money on the bank account enters the books. Each execution of an order counts once, however often shown."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from billing.bank import sightings
from billing.bank.sightings import Sighting
from billing.journal import Account, Entry, EntryKind, payment
from billing.money import ZERO
from db.bank import orders as store
from db.bank.orders import Order
from db.database import Change
from db.receivables.ledger import Ledger

DEBIT, BANK_CHARGE, RETURN_FEE = "debit:", "bank-charge:", "return-fee:"


def refund_key(order: Order) -> str:
    return f"refund:{order.id}"


def refund(key: str, order: Order, day: date) -> Entry:
    postings = {Account.BANK: -order.amount}
    return Entry(key, EntryKind.REFUND, order.contract, day, "Auszahlung des Guthabens", order.amount, postings)


def movement(key: str, day: date, text: str, amount: Decimal, to: Account, source: Account = Account.BANK) -> Entry:
    """Money that has come in, or with a negative amount gone out, and is no customer's."""
    return Entry(key, EntryKind.BANK, None, day, text, ZERO, {source: amount, to: -amount})


def charge_fee(ledger: Ledger, key: str, contract: str, day: date, fee: Decimal) -> None:
    text = "Bankspesen der Rücklastschrift"
    ledger.post(Entry(f"{RETURN_FEE}{key}", EntryKind.FEE, contract, day, text, fee, {Account.FEES: -fee}))


def pay_bank(ledger: Ledger, key: str, day: date, fee: Decimal) -> None:
    ledger.post(movement(f"{BANK_CHARGE}{key}", day, "Bankspesen", -fee, Account.BANK_CHARGES))


def execution_key(order: Order, event: int, cancelled: bool) -> str:
    """A refund was booked when it was ordered, unless that has been taken back since."""
    own = (
        f"{DEBIT}{order.id}" if order.mandate else refund_key(order) + ":executed" * (cancelled or bool(order.rejected))
    )
    return own if event == 1 else f"{own}:{event}"


def execute(change: Change, seen: Iterable[tuple[Order, Sighting]]) -> int:
    """A statement shows these orders as carried out. Returns how many were news: a second execution is new money."""
    connection, new, changed = change.connection, [], {}
    for order, sighting in seen:
        before = order.sightings
        order.seen, is_new = sightings.noted(before, sighting)
        if order.seen is not before:
            changed[order.id] = order
        if is_new:
            new.append((order, order.seen[-1]))
            order.paid = order.paid or sighting.day
    store.note_seen(connection, changed.values())
    if not new:
        return 0
    asked = store.items_of(connection, [order.id for order, _ in new])
    cancelled = store.cancelled(connection, {order.file for order, _ in new})
    store.release(connection, [order.id for order, _ in new])
    with Ledger(change, {order.contract for order, _ in new}) as ledger:
        items = ledger.items([entry for own in asked.values() for entry in own])
        for order, sighting in new:
            key = execution_key(order, sighting.event, order.file in cancelled)
            if order.mandate:
                paid, own = (
                    ledger.post(payment(key, order.contract, sighting.day, order.money, "Lastschrift")),
                    asked[order.id],
                )
                # A return that was reported first is met first.
                for entry in sorted(own, key=lambda entry: items[entry].kind is not EntryKind.RETURN):
                    ledger.collect(paid, items[entry], own[entry])
            elif key != refund_key(order):
                ledger.post(refund(key, order, sighting.day))
    return len(new)
