"""Orders that come back, or fail before any money moves. Each return counts once, however often it is shown."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.bank import postings
from backoffice.bank.postings import BANK_CHARGE, DEBIT, RETURN_FEE, execution_key, pay_bank
from backoffice.receivables import asking
from billing.bank import reasons, sightings
from billing.bank.sightings import Sighting
from billing.journal import Account, Entry, EntryKind, Item
from billing.money import ZERO, to_cents
from db import journal
from db.bank import orders as store
from db.bank.orders import Order
from db.contracts import contracts
from db.database import Change
from db.receivables.ledger import Ledger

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


class Reversal(NamedTuple):
    """A payment that the bank takes back, without naming an order."""

    contract: str
    amount: Decimal
    seen: Sighting
    reason: str = ""


def stated_fee(charges: Decimal, fee: Decimal) -> Decimal:
    """The charges that the bank states, unless they are too high to be a return's fee."""
    return charges if charges <= MOST_FEE else fee


def fail(ledger: Ledger, failed: Sequence[tuple[Order, str]]) -> None:
    """These debits have failed, each for a reason, so their requests are no longer ones that the debit run follows."""
    if not failed:
        return
    ledger.flush()
    connection = ledger.change.connection
    days = {file.id: file.day for file in store.files_by_id(connection, {order.file for order, _ in failed})}
    collected = store.items_of(connection, [order.id for order, _ in failed])
    items = ledger.items(entry for own in collected.values() for entry in own)
    for order, reason in failed:
        asked = (one for entry in collected[order.id] if items[entry].amount > 0 for one in ledger.asked(items[entry]))
        old = [
            one
            for one in asked
            if one.debit and not one.failed and min(one.due, one.notice or one.due) <= days[order.file]
        ]
        # After our own error the customer is asked again, free of charge. A payment plan's rate waits for the next run.
        ours = reasons.of(reason).ours
        old = [one for one in old if not (ours and one.deferred)]
        ledger.ask([] if ours else [replace(one, failed=True, id=0) for one in old], old)


def _executions(change: Change, orders: Sequence[Order]) -> dict[int, list[Item]]:
    """By order, the entries of its executions that no return has undone, the latest first."""
    connection = change.connection
    cancelled = store.cancelled(connection, {order.file for order in orders})
    keys = {
        order.id: [
            execution_key(order, event, order.file in cancelled)
            for event in range(max(sightings.events(order.sightings, False), 1), 0, -1)
        ]
        for order in orders
    }
    booked = journal.by_key(connection, (key for own in keys.values() for key in own))
    undone = journal.by_key(connection, map(journal.undo_key, booked.values()))
    standing = {key: item for key, item in booked.items() if journal.undo_key(item) not in undone}
    return {order: [standing[key] for key in own if key in standing] for order, own in keys.items()}


def _key(kind: str, order: Order, event: int) -> str:
    return f"{kind}:{order.id}:{event}" if event > 1 else f"{kind}:{order.id}"


def _undo(ledger: Ledger, order: Order, executions: Sequence[Item], reason: str) -> Item:
    kind, text = (EntryKind.RETURN, "Rücklastschrift") if order.mandate else (EntryKind.REFUND, "Auszahlung retour")
    text, seen = f"{text} {reason[:35]}".strip(), order.seen[-1]
    if executions:
        return ledger.take_back(executions[0], kind, seen.day, text)
    # The statement with the order itself is yet to come.
    amount = order.amount if order.mandate else -order.amount
    key = _key("return", order, seen.event)
    return ledger.post(Entry(key, kind, order.contract, seen.day, text, amount, {Account.BANK: -amount}))


def pass_on_fee(ledger: Ledger, key: str, order: Order, reason: str | None, day: date, fee: Decimal) -> None:
    if order.mandate and fee and not reasons.of(reason).ours:
        postings.charge_fee(ledger, key, order.contract, day, fee)


def _late_fee(change: Change, ledger: Ledger, order: Order, key: str, one: Return) -> None:
    """A statement may add a fee to a return that its notification showed without one."""
    ledger.flush()
    booked = journal.by_key(change.connection, [f"{BANK_CHARGE}{key}", f"{RETURN_FEE}{key}"])
    if f"{BANK_CHARGE}{key}" not in booked:
        pay_bank(ledger, key, one.seen.day, one.fee)
        store.note(change, [order.id], fee_to_come=None)
        pass_on_fee(ledger, key, order, one.reason or order.reason, one.seen.day, ZERO if booked else one.fee)


def _note_failure(ledger: Ledger, order: Order, key: str, one: Return) -> None:
    pass_on_fee(ledger, key, order, one.reason, one.seen.day, one.fee or one.stated_fee)
    order.returned, order.reason = one.seen.day, one.reason or order.reason
    order.fee_to_come = None if one.fee else to_cents(one.stated_fee)


def _book_once(change: Change, returns: Sequence[Return]) -> list[Order]:
    """No order is named twice. Returns those whose return is news."""
    connection, news, failed = change.connection, [], list[tuple[Order, Item, str]]()
    orders, references = store.by_id(connection, [one.order for one in returns]), []
    executions, before = _executions(change, list(orders.values())), {key: one.seen for key, one in orders.items()}
    store.release(connection, orders)
    with Ledger(change, {order.contract for order in orders.values()}) as ledger:
        for one in returns:
            order = orders[one.order]
            order.seen, is_new = sightings.noted(order.sightings, seen := replace(one.seen, back=True))
            event = (sightings.same(order.seen, seen) or seen).event
            key = _key("order", order, event)
            if not is_new:
                if one.fee:
                    _late_fee(change, ledger, order, key, one)
                continue
            news.append(order)
            item = _undo(ledger, order, executions[order.id], one.reason)
            if one.fee:
                pay_bank(ledger, key, one.seen.day, one.fee)
            # Otherwise only a second execution has come back, and the order itself stands.
            if len(executions[order.id]) < 2:
                _note_failure(ledger, order, key, one)
                references.append((order, one.bank_reference))
                if order.mandate:
                    failed.append((order, item, one.reason))
        ledger.flush()
        store.link(connection, [(order, item) for order, item, _ in failed])
        fail(ledger, [(order, reason) for order, _, reason in failed if not order.rejected])
    store.note_returns(change, references)
    store.seen_anew(connection, [order for order in orders.values() if order.seen != before[order.id]]).run(change)
    return news


def book(change: Change, returns: Sequence[Return]) -> list[Order]:
    """A returned debit reopens what it paid, and a returned refund is credit again.

    Returns the orders whose return is news. They must go to `tell_suspended`.
    """
    rounds, times = defaultdict(list), Counter[int]()
    for one in returns:
        times[one.order] += 1
        rounds[times[one.order]].append(one)
    return [order for own in rounds.values() for order in _book_once(change, own)]


def tell_suspended(change: Change, news: Sequence[Order]) -> None:
    """It goes through all accounts of their customers, so it is called once for many returns."""
    asking.after_suspension(change, [one.contract for one in news if one.mandate and reasons.of(one.reason).suspends])


def bring_back(change: Change, returns: Sequence[Return]) -> int:
    """Book returns, and write the letters that they call for. Returns how many were news."""
    tell_suspended(change, news := book(change, returns))
    return len(news)


def _standing_payments(connection: Connection, ids: Iterable[str]) -> dict[str, dict[Decimal, list[Item]]]:
    """By contract and amount, the payments that have not been undone, the latest last. An account shares its lists."""
    found: dict[str, dict[Decimal, list[Item]]] = {}
    for members in contracts.by_account(connection, ids):
        shared = defaultdict[Decimal, list[Item]](list)
        found |= {one.id: shared for one in members}
    paid = [one for own in journal.of_kind(connection, found, EntryKind.PAYMENT).values() for one in own]
    undone = journal.by_key(connection, map(journal.undo_key, paid))
    for item in sorted(paid, key=lambda one: (one.day, one.id)):
        if journal.undo_key(item) not in undone and not item.key.startswith(journal.UNDO):
            found[item.contract][-item.amount].append(item)
    return found


def take_payments_back(change: Change, reversals: Sequence[Reversal]) -> list[bool]:
    """For each, undo its account's latest payment of that amount. False where none stands."""
    if not reversals:
        return []
    standing = _standing_payments(change.connection, {one.contract for one in reversals})
    transfers, news = list[tuple[Item, date]](), list[Order]()

    def take(one: Reversal) -> bool:
        paid = standing[one.contract][one.amount]
        for place in reversed(range(len(paid))):
            if not (item := paid[place]).key.startswith(DEBIT):
                transfers.append((item, one.seen.day))
            elif back := book(change, [Return(int(item.key.split(":")[1]), one.seen, one.reason)]):
                news.extend(back)
            else:
                continue
            del paid[place]
            return True
        return False

    taken = [take(one) for one in reversals]
    tell_suspended(change, news)
    with Ledger(change, {item.contract for item, _ in transfers}) as ledger:
        for item, day in transfers:
            ledger.take_back(item, EntryKind.RETURN, day, f"Rückbuchung {item.text}")
    return taken
