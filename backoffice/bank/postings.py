"""How money on the bank account enters the books. Each execution and return counts once, however often shown."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from backoffice.receivables import asking
from billing.bank import reasons, sightings
from billing.bank.sepa import FileKind
from billing.bank.sightings import Sighting
from billing.journal import Account, Entry, EntryKind, payment
from billing.money import ZERO, to_cents
from db import journal
from db.bank import orders as store
from db.bank.orders import File, Order
from db.contracts import contracts
from db.database import Change
from db.receivables.ledger import Ledger

_DEBIT, _BANK_CHARGE, _RETURN_FEE = "debit:", "bank-charge:", "return-fee:"
MOST_FEE = Decimal(100)
"""What a return exceeds its debit by is the bank's fee. Beyond this a clerk must look."""


class Return(NamedTuple):
    order: int
    seen: Sighting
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


def _execution_key(order: Order, event: int, cancelled: bool) -> str:
    """A refund was booked when it was ordered, unless that has been taken back since."""
    own = (
        f"{_DEBIT}{order.id}"
        if order.mandate
        else refund_key(order) + ":executed" * (cancelled or bool(order.rejected))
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
            key = _execution_key(order, sighting.event, order.file in cancelled)
            if order.mandate:
                paid, own = (
                    ledger.post(payment(key, order.contract, sighting.day, order.money, "Lastschrift")),
                    asked[order.id],
                )
                # A return that was reported first is met first.
                for entry in sorted(own, key=lambda entry: items[entry].kind is not EntryKind.RETURN):
                    ledger.clear(paid, items[entry], own[entry])
            elif key != refund_key(order):
                ledger.post(refund(key, order, sighting.day))
    return len(new)


def fail(ledger: Ledger, order: Order, reason: str) -> None:
    """A debit has failed, so its request is no longer one that the debit run follows."""
    ledger.flush()
    connection = ledger.change.connection
    [file] = store.files_by_id(connection, [order.file])
    items = ledger.items(store.items_of(connection, [order.id])[order.id]).values()
    old = [
        one
        for item in items
        if item.amount > 0
        for one in ledger.asked(item)
        if one.debit and not one.failed and one.due <= file.day
    ]
    # After our own error the customer is asked again, free of charge. A payment plan's rate simply waits for that run.
    ours = reasons.of(reason).ours
    old = [one for one in old if not (ours and one.deferred)]
    ledger.ask([] if ours else [replace(one, failed=True, id=0) for one in old], old)


def _undo_order(change: Change, ledger: Ledger, order: Order, seen: Sighting, reason: str) -> bool:
    """Returns whether the order itself has failed, and not only a second execution of it."""
    kind, text = (EntryKind.RETURN, "Rücklastschrift") if order.mandate else (EntryKind.REFUND, "Auszahlung retour")
    text, cancelled = f"{text} {reason}".strip(), bool(store.cancelled(change.connection, [order.file]))
    keys = [
        _execution_key(order, event, cancelled) for event in range(max(sightings.events(order.seen, False), 1), 0, -1)
    ]
    ledger.flush()
    booked = journal.by_key(change.connection, keys)
    undone = journal.by_key(change.connection, map(journal.undo_key, booked.values()))
    standing = [booked[key] for key in keys if key in booked and journal.undo_key(booked[key]) not in undone]
    if standing:
        item = ledger.take_back(standing[0], kind, seen.day, text)
    else:
        # The statement with the order itself is yet to come.
        amount, key = (
            order.amount if order.mandate else -order.amount,
            f"return:{order.id}" + f":{seen.event}" * (seen.event > 1),
        )
        item = ledger.post(Entry(key, kind, order.contract, seen.day, text, amount, {Account.BANK: -amount}))
    if order.mandate and len(standing) < 2:
        ledger.flush()
        store.link(change.connection, order, item)
        if not order.rejected:
            fail(ledger, order, reason)
    return len(standing) < 2


def pass_on_fee(ledger: Ledger, key: str, order: Order, reason: str | None, day: date, fee: Decimal) -> None:
    if order.mandate and fee and not reasons.of(reason).ours:
        charge_fee(ledger, key, order.contract, day, fee)


def _late_fee(change: Change, ledger: Ledger, order: Order, key: str, one: Return) -> None:
    """A statement may add a fee to a return that its notification showed without one."""
    ledger.flush()
    booked = journal.by_key(change.connection, [f"{_BANK_CHARGE}{key}", f"{_RETURN_FEE}{key}"])
    if f"{_BANK_CHARGE}{key}" not in booked:
        pay_bank(ledger, key, one.seen.day, one.fee)
        store.note(change.connection, [order.id], fee_to_come=None)
        pass_on_fee(ledger, key, order, one.reason or order.reason, one.seen.day, ZERO if booked else one.fee)


def bring_back(change: Change, returns: Sequence[Return]) -> int:
    """A returned debit reopens what it paid, and a returned refund is credit again. Returns how many were news."""
    connection, count = change.connection, 0
    orders = store.by_id(connection, [one.order for one in returns])
    store.release(connection, orders)
    with Ledger(change, {order.contract for order in orders.values()}) as ledger:
        for one in returns:
            order, day = orders[one.order], one.seen.day
            order.seen, is_new = sightings.noted(order.sightings, replace(one.seen, back=True))
            event = sightings.events(order.seen, True)
            key = f"order:{order.id}" + f":{event}" * (event > 1)
            if not is_new:
                if one.fee:
                    _late_fee(change, ledger, order, key, one)
                continue
            count, failed = count + 1, _undo_order(change, ledger, order, order.seen[-1], one.reason[:35])
            if one.fee:
                pay_bank(ledger, key, day, one.fee)
            if failed:
                pass_on_fee(ledger, key, order, one.reason, day, one.fee or one.stated_fee)
                to_come = None if one.fee else to_cents(one.stated_fee)
                order.returned, order.reason = day, one.reason or order.reason
                store.note(
                    connection,
                    [order.id],
                    returned=day,
                    reason=order.reason,
                    return_reference=one.bank_reference,
                    fee_to_come=to_come,
                )
    store.note_seen(connection, orders.values())
    asking.after_suspension(
        change, [one.contract for one in orders.values() if count and one.mandate and reasons.of(one.reason).suspends]
    )
    return count


def whole_file(change: Change, file: File, amount: Decimal, seen: Sighting, reason: str = "") -> bool:
    """One sum for a file's orders, or for their return: of all, of those not rejected, or of the rest.

    False if it is none.
    """
    sums, forward = store.sums(change.connection, file), (amount > 0) == (file.kind is FileKind.DEBIT)
    done, net = sums.paid_amount if forward else sums.returned_amount, file.total - sums.rejected_amount

    def shown(order: Order) -> bool:
        return bool(order.paid if forward else order.returned)

    # By the sum that they come to: which orders are meant.
    meant: dict[Decimal, Callable[[Order], bool]] = {
        done: shown,
        file.total - done: lambda order: not shown(order),
        net - done: lambda order: not (shown(order) or order.rejected),
        net: lambda order: bool(order.paid or not order.rejected),
        file.total: lambda order: True,
    }
    if (is_meant := meant.get(abs(amount))) is None:
        return False
    for page in store.pages(change.connection, file):
        if forward:
            execute(change, [(order, seen) for order in page if is_meant(order)])
        else:
            bring_back(change, [Return(order.id, seen, reason) for order in page if is_meant(order)])
    return True


def take_payment_back(change: Change, contract: str, amount: Decimal, seen: Sighting, reason: str = "") -> bool:
    """Undo an account's latest payment of an amount. False if it has none that stands."""
    connection = change.connection
    ids = [one.id for one in contracts.of_same_account(connection, contracts.get(connection, contract))]
    paid = [
        one
        for own in journal.of_kind(connection, ids, EntryKind.PAYMENT).values()
        for one in own
        if one.amount == -amount
    ]
    undone = journal.by_key(connection, map(journal.undo_key, paid))
    for item in sorted(paid, key=lambda one: (one.day, one.id), reverse=True):
        if journal.undo_key(item) in undone or item.key.startswith(journal.UNDO):
            continue
        if item.key.startswith(_DEBIT):
            if bring_back(change, [Return(int(item.key.split(":")[1]), seen, reason)]):
                return True
            continue
        with Ledger(change, [contract]) as ledger:
            ledger.take_back(item, EntryKind.RETURN, seen.day, f"Rückbuchung {item.text}")
        return True
    return False
