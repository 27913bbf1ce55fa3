"""Where a new movement goes: to a file's orders, to a contract, or to the suspense account."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from msgspec.structs import replace

from backoffice.bank import file_sums, postings, returns
from backoffice.bank.matching import Payer
from billing.bank import sepa, sightings
from billing.bank.sightings import DAYS_APART, Sighting
from billing.journal import Account, payment
from billing.money import to_cents
from billing.period import add_months
from db import bulk
from db.bank import orders as bank_orders
from db.bank.movements import Movement
from db.bank.orders import Brief, Order
from db.database import Change
from db.receivables.ledger import Ledger
from formats.bank.statement import Part

_RETURNED = re.compile(r"r(ü|ue?)ck(last|buch|leit)|retour", re.IGNORECASE)
_MANDATES = 10_000
"""How many one query names."""


class Arrival(NamedTuple):
    movement: Movement
    part: Part
    payer: Payer | None
    order: Brief | None
    """The order that it names, though it is neither its execution nor its return."""
    file: str
    """The file that it may be the sum of."""
    bank_reference: str | None
    seen: Sighting


def _return_fee(change: Change, arrival: Arrival) -> bool:
    """The bank's fee for a returned debit, booked as an entry of its own."""
    one, order, connection = arrival.movement, None, change.connection
    if not -returns.MOST_FEE <= one.amount < 0:
        return False
    if arrival.order:
        order = bank_orders.by_id(connection, [arrival.order.id])[arrival.order.id]
    elif arrival.bank_reference and not arrival.part.end_to_end:
        sharing = bank_orders.returned_under(connection, arrival.bank_reference)
        order = sharing[0] if len(sharing) == 1 else None
    if not (order and order.mandate and (order.returned or order.rejected)):
        return False
    with Ledger(change, [order.contract]) as ledger:
        postings.pay_bank(ledger, str(one.id), one.day, -one.amount)
        if order.fee_to_come == to_cents(-one.amount):
            bank_orders.note(change, [order.id], fee_to_come=None)
        else:
            returns.pass_on_fee(ledger, str(one.id), order, order.reason, one.day, -one.amount)
    one.contract = order.contract
    return True


def _stands(order: Order) -> bool:
    """It has not come back, or less often than it was carried out."""
    return sightings.events(order.sightings, True) < max(sightings.events(order.sightings, False), 1)


def _as_return(arrival: Arrival, orders: Sequence[Order], again: bool) -> returns.Return | None:
    """A return that lacks the order's ID: the mandate's latest debit of that amount, with or without the bank's fee."""
    one, part = arrival.movement, arrival.part
    fitting = [
        order
        for order in orders
        if 0 <= -one.amount - order.amount <= returns.MOST_FEE and part.iban in ("", order.iban)
    ]
    exact = [order for order in fitting if order.amount in (-one.amount, -one.amount - part.charges)]
    shown = [order for order in exact or fitting if order.returned and abs(order.returned - one.day).days <= DAYS_APART]
    found = [order for order in exact or fitting if _stands(order) and (not order.paid or order.paid <= one.day)]
    # Another kind of statement may have shown this return already, with the order's ID.
    found = [
        order for order in shown if all(seen.kind != arrival.seen.kind for seen in order.sightings if seen.back)
    ] or found
    # What was shown before and found no order has gone to a clerk.
    if again and not (found := shown):
        return None
    if len({(order.name, order.iban) for order in found}) != 1 or (
        not exact and len({order.amount for order in found}) > 1
    ):
        return None
    # Without the bank's mark, it could be someone's debit on our own account under a like reference.
    if not (part.reversal or part.iban == found[-1].iban or _RETURNED.search(f"{part.text} {part.more}")):
        return None
    order, fee = found[-1], -one.amount - found[-1].amount
    stated = returns.stated_fee(part.charges, fee)
    seen = replace(arrival.seen, back=True)
    # The movement is new, so a like return of that day, shown by the order's ID, was that of another execution.
    while not again and sightings.same(order.sightings, seen):
        seen = replace(seen, nth=seen.nth + 1)
    return returns.Return(order.id, seen, part.reason, arrival.bank_reference, fee, stated)


def _returns_by_mandate(change: Change, arrivals: Sequence[Arrival], *, again: bool = False) -> set[int]:
    """Book those that are such returns, and give their places. Mandates have no index, so all are sought at once."""
    since = {
        place: add_months(one.movement.day, -sepa.REFUND_MONTHS)
        for place, one in enumerate(arrivals)
        if one.part.mandate and one.movement.amount < 0 and not one.part.is_charge
    }
    if not since:
        return set()
    connection, debits = change.connection, defaultdict[str, dict[int, Order]](dict)
    for references in bulk.batches({arrivals[place].part.mandate.upper() for place in since}, _MANDATES):
        for order in bank_orders.under_mandates(connection, references, min(since.values())):
            debits[(order.mandate or "").upper()][order.id] = order
    files = bank_orders.files_by_id(connection, {order.file for own in debits.values() for order in own.values()})
    days, booked, news = {file.id: file.day for file in files}, set(), []
    for place, first in since.items():
        arrival = arrivals[place]
        own = debits[arrival.part.mandate.upper()]
        if back := _as_return(arrival, [order for order in own.values() if days[order.file] >= first], again):
            news += returns.book(change, [back])
            own |= bank_orders.by_id(connection, [back.order])
            arrival.movement.contract = own[back.order].contract
            booked.add(place)
    returns.tell_suspended(change, news)
    return booked


def _going_out(change: Change, others: Sequence[tuple[Arrival, str | None]]) -> list[Arrival]:
    """Book returns, then reversed payments, then the fees for either. Returns the arrivals that are none of these."""
    returned = _returns_by_mandate(change, [arrival for arrival, _ in others])
    left = [one for place, one in enumerate(others) if place not in returned]
    reversals = {
        arrival.movement.id: returns.Reversal(contract, -arrival.movement.amount, arrival.seen, arrival.part.reason)
        for arrival, contract in left
        if contract and arrival.movement.amount < 0 and arrival.part.reversal
    }
    taken = set(compress(reversals, returns.take_payments_back(change, list(reversals.values()))))
    unknown = []
    for arrival, contract in left:
        if arrival.movement.id in taken:
            arrival.movement.contract = contract
        elif not _return_fee(change, arrival):
            unknown.append(arrival)
    return unknown


def see_again(change: Change, arrivals: Sequence[Arrival]) -> None:
    """Sums of files, and returns, that were shown before. Each kind of statement keeps its own count of them."""
    files, rest = bank_orders.named(change.connection, {arrival.file for arrival in arrivals}), []
    for one in arrivals:
        if (file := files.get(one.file)) and not (sums := bank_orders.sums(change.connection, file)).open:
            if abs(one.movement.amount) == file_sums.shown_so_far(file, sums, one.movement.amount):
                file_sums.book(change, file, one.movement.amount, one.seen, one.part.reason)
        else:
            rest.append(one)
    _returns_by_mandate(change, rest, again=True)


def book(change: Change, arrivals: Sequence[Arrival]) -> None:
    """Book each, and note in its movement where it went."""
    files, rest = bank_orders.named(change.connection, {arrival.file for arrival in arrivals}), []
    for arrival in arrivals:
        one, file = arrival.movement, files.get(arrival.file)
        if one.twin:
            one.waiting = one.money
        elif not (file and file_sums.book(change, file, one.amount, arrival.seen, arrival.part.reason)):
            rest.append(arrival)
    payers, others = [Payer(one.order.contract) if one.order else one.payer for one in rest], []
    with Ledger(change, {payer.contract for payer in payers if payer}) as ledger:
        for arrival, payer in zip(rest, payers, strict=True):
            one = arrival.movement
            if payer and one.amount > 0:
                one.contract = payer.contract
                ledger.pay(
                    payment(f"bank:{one.id}", payer.contract, one.day, one.money, "Überweisung"), payer.documents
                )
            else:
                others.append((arrival, payer.contract if payer else None))
    for arrival in _going_out(change, others):
        arrival.movement.waiting = arrival.movement.money
    with Ledger(change, ()) as ledger:
        for one in (arrival.movement for arrival in arrivals if arrival.movement.waiting):
            text = f"Ungeklärter Umsatz {one.id}"
            ledger.post(postings.movement(f"suspense:{one.id}", one.day, text, one.amount, Account.SUSPENSE))
