"""Where a new movement goes: to a file's orders, to a contract, or to the suspense account."""

from collections.abc import Sequence
from typing import NamedTuple

from backoffice.bank import matching, postings
from billing.journal import Account, payment
from billing.money import to_cents
from billing.receivables import bookings
from db.bank import orders
from db.bank.movements import Movement
from db.bank.orders import Order
from db.database import Change
from db.journal import Ledger
from formats.bank.statement import Part


class Arrival(NamedTuple):
    movement: Movement
    part: Part
    order: Order | None
    """The order that it names, though it is neither its execution nor its return."""
    file: str
    """The file that it may be the sum of."""
    bank_reference: str | None


def _return_fee(change: Change, arrival: Arrival) -> bool:
    """The bank's fee for a returned debit, booked as an entry of its own."""
    one, order, connection = arrival.movement, arrival.order, change.connection
    if not -postings.MOST_FEE <= one.amount < 0:
        return False
    if order:
        order = orders.by_id(connection, [order.id])[order.id]
    elif arrival.bank_reference and not arrival.part.end_to_end:
        sharing = orders.returned_under(connection, arrival.bank_reference)
        order = sharing[0] if len(sharing) == 1 else None
    if not (order and order.mandate and order.returned):
        return False
    with Ledger(change, [order.contract]) as ledger:
        postings.pay_bank(ledger, str(one.id), one.day, -one.amount)
        if order.fee_to_come == to_cents(-one.amount):
            orders.note(connection, [order.id], fee_to_come=None)
        else:
            postings.charge_fee(ledger, str(one.id), order.contract, one.day, -one.amount)
    one.contract = order.contract
    return True


def book(change: Change, arrivals: Sequence[Arrival]) -> None:
    """Book each, and note in its movement where it went."""
    files, rest = orders.named(change.connection, {arrival.file for arrival in arrivals}), []
    for arrival in arrivals:
        one, file = arrival.movement, files.get(arrival.file)
        if not (file and postings.whole_file(change, file, one.amount, one.day, arrival.part.reason)):
            rest.append(arrival)
    names, outgoing = matching.named_by(change.connection, [arrival.part for arrival in rest]), []
    payers = [
        one.order.contract if one.order else matching.only_contract(own) for one, own in zip(rest, names, strict=True)
    ]
    with Ledger(change, set(filter(None, payers))) as ledger:
        for arrival, own, contract in zip(rest, names, payers, strict=True):
            one = arrival.movement
            if contract and one.amount > 0:
                one.contract, bills = contract, {bookings.bill_key(name.document or "") for name in own}
                entry = payment(f"bank:{one.id}", contract, one.day, one.amount, "Überweisung")
                ledger.post(entry, [item for item in ledger.open(contract) if item.key in bills])
            else:
                outgoing.append((arrival, contract))
    for arrival, contract in outgoing:
        one, part = arrival.movement, arrival.part
        if (
            contract
            and part.reversal
            and postings.take_payment_back(change, contract, -one.amount, one.day, part.reason)
        ):
            one.contract = contract
        elif not _return_fee(change, arrival):
            one.waiting = one.amount
    with Ledger(change, ()) as ledger:
        for one in (arrival.movement for arrival, _ in outgoing if arrival.movement.waiting):
            text = f"Ungeklärter Umsatz {one.id}"
            ledger.post(postings.movement(f"suspense:{one.id}", one.day, text, one.amount, Account.SUSPENSE))
