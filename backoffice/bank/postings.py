"""How money on the bank account enters the books. An order is paid once and returned once, however often reported."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.bank.sepa import FileKind
from billing.journal import Account, Entry, EntryKind, payment
from billing.money import ZERO, to_cents
from db import journal
from db.bank import orders as store
from db.bank.orders import File, Order
from db.database import Change
from db.journal import Ledger

_DEBIT, _BANK_CHARGE, _RETURN_FEE = "debit:", "bank-charge:", "return-fee:"
MOST_FEE = Decimal(100)
"""What a return exceeds its debit by is the bank's fee. Beyond this a clerk must look."""


class Return(NamedTuple):
    order: int
    day: date
    reason: str = ""
    bank_reference: str | None = None
    fee: Decimal = ZERO
    """Booked together with the return."""
    stated_fee: Decimal = ZERO
    """What the bank says that it charges, even if it books that later."""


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
    ledger.post(Entry(f"{_RETURN_FEE}{key}", EntryKind.FEE, contract, day, text, fee, {Account.FEES: -fee}))


def pay_bank(ledger: Ledger, key: str, day: date, fee: Decimal) -> None:
    ledger.post(movement(f"{_BANK_CHARGE}{key}", day, "Bankspesen", -fee, Account.BANK_CHARGES))


def execute(change: Change, days: Mapping[int, date]) -> int:
    """The bank has carried out these orders on these days. Returns how many of them were news."""
    connection = change.connection
    orders = [order for order in store.by_id(connection, days).values() if not order.paid]
    asked = store.items_of(connection, [order.id for order in orders])
    cancelled = store.cancelled(connection, {order.file for order in orders})
    with Ledger(change, {order.contract for order in orders}) as ledger:
        for order in orders:
            own, day = asked[order.id], days[order.id]
            if order.mandate:
                # A return that was reported first is met first, and an item collected in part last.
                items = [item for item in ledger.open(order.contract) if item.id in own]
                items.sort(key=lambda item: (item.kind is not EntryKind.RETURN, item.open > own[item.id]))
                ledger.post(payment(f"{_DEBIT}{order.id}", order.contract, day, order.amount, "Lastschrift"), items)
            elif order.file in cancelled:
                # Otherwise the refund was booked when it was ordered.
                ledger.post(refund(_despite_cancelling(order), order, day))
    store.release(connection, [order.id for order in orders])
    for day in set(days.values()):
        store.note(connection, [order.id for order in orders if days[order.id] == day], paid=day)
    return len(orders)


def _despite_cancelling(order: Order) -> str:
    return f"{refund_key(order)}:executed"


def _undo_order(change: Change, ledger: Ledger, order: Order, day: date, reason: str) -> None:
    kind, text = (EntryKind.RETURN, "Rücklastschrift") if order.mandate else (EntryKind.REFUND, "Auszahlung retour")
    text, cancelled = f"{text} {reason}".strip(), store.cancelled(change.connection, [order.file])
    key = f"{_DEBIT}{order.id}" if order.mandate else _despite_cancelling(order) if cancelled else refund_key(order)
    if booked := journal.by_key(change.connection, [key]):
        item = ledger.take_back(booked[key], kind, day, text)
    else:
        # The statement with the order itself is yet to come.
        amount = order.amount if order.mandate else -order.amount
        item = ledger.post(
            Entry(f"return:{order.id}", kind, order.contract, day, text, amount, {Account.BANK: -amount})
        )
    if order.mandate:
        ledger.flush()
        store.link(change.connection, order, item)


def _late_fee(change: Change, ledger: Ledger, order: Order, day: date, fee: Decimal) -> None:
    """A statement may add a fee to a return that its notification showed without one."""
    ledger.flush()
    key = f"order:{order.id}"
    booked = journal.by_key(change.connection, [f"{_BANK_CHARGE}{key}", f"{_RETURN_FEE}{key}"])
    if f"{_BANK_CHARGE}{key}" not in booked:
        pay_bank(ledger, key, day, fee)
        store.note(change.connection, [order.id], fee_to_come=None)
        if order.mandate and not booked:
            charge_fee(ledger, key, order.contract, day, fee)


def bring_back(change: Change, returns: Sequence[Return]) -> int:
    """A returned debit reopens what it paid, and a returned refund is credit again. Returns how many were news."""
    connection, count = change.connection, 0
    orders = store.by_id(connection, [one.order for one in returns])
    with Ledger(change, {order.contract for order in orders.values()}) as ledger:
        for number, day, reason, reference, fee, stated in returns:
            if (order := orders[number]).returned:
                if fee:
                    _late_fee(change, ledger, order, day, fee)
                continue
            order.returned, count = day, count + 1
            _undo_order(change, ledger, order, day, reason[:35])
            if fee:
                pay_bank(ledger, f"order:{number}", day, fee)
            if order.mandate and (fee or stated):
                charge_fee(ledger, f"order:{number}", order.contract, day, fee or stated)
            to_come = None if fee else to_cents(stated)
            store.note(
                connection,
                [number],
                returned=day,
                reason=reason or None,
                return_reference=reference,
                fee_to_come=to_come,
            )
    store.release(connection, orders)
    return count


def whole_file(change: Change, file: File, amount: Decimal, day: date, reason: str = "") -> bool:
    """One sum for a file's orders, or for their return. False if it is no such sum."""
    sums, forward = store.sums(change.connection, file), (amount > 0) == (file.kind is FileKind.DEBIT)
    done = sums.paid_amount if forward else sums.returned_amount
    if abs(amount) not in (file.total, file.total - done):
        # Its details have come already.
        return forward and abs(amount) == done
    for page in store.pages(change.connection, file):
        if forward:
            execute(change, {order.id: day for order in page})
        else:
            bring_back(change, [Return(order.id, day, reason) for order in page])
    return True


def take_payment_back(change: Change, contract: str, amount: Decimal, day: date, reason: str = "") -> bool:
    """Undo a contract's latest payment of an amount. False if it has none that stands."""
    connection = change.connection
    paid = [one for one in store.booked(connection, [contract], EntryKind.PAYMENT)[contract] if one.amount == -amount]
    undone = journal.by_key(connection, map(journal.undo_key, paid))
    for item in reversed(paid):
        if journal.undo_key(item) in undone or item.key.startswith(journal.UNDO):
            continue
        if item.key.startswith(_DEBIT):
            if bring_back(change, [Return(int(item.key.removeprefix(_DEBIT)), day, reason)]):
                return True
            continue
        with Ledger(change, [contract]) as ledger:
            ledger.take_back(item, EntryKind.RETURN, day, f"Rückbuchung {item.text}")
        return True
    return False
