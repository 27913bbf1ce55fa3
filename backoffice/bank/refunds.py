"""The refund run. A refund is booked when it is ordered, so the same credit cannot go out twice."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from backoffice.bank import files
from backoffice.bank.files import Ordered
from backoffice.bank.postings import refund, refund_key
from backoffice.chunks import Step
from backoffice.workers import IN_PROCESS, Runner
from billing.bank.sepa import FileKind
from billing.calendars import next_target_day
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.journal import EntryKind
from billing.messages import Message, msg
from billing.money import ZERO
from db import journal
from db.bank import orders as store
from db.bank.orders import Order
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.receivables import issuing
from db.receivables.ledger import Ledger
from db.settlement.cases import Hold


def _obstacle(contract: Contract, iban: str | None, credit: Decimal, bounced: Sequence[Order]) -> Message | None:
    if not iban:
        return msg(
            "its credit of {credit} has no account to go to. Enter one with `teilbetrag contract change --iban`.",
            credit=credit,
        )
    for order in bounced:
        if (order.contract, order.iban) == (contract.id, iban):
            return msg(
                "a refund to {iban} came back on {returned}. "
                "Enter another account, or name the contract to try this one again.",
                iban=iban,
                returned=order.returned or order.rejected,
            )
    return files.obstacle(credit, iban)


def _lost_elsewhere(connection: Connection, due: Sequence[Contract]) -> dict[str, Message]:
    """By customer: money may be meant for what was written off on another of their accounts."""
    theirs = contracts.ids_of_customers(connection, {one.customer.id for one in due})
    return {
        theirs[key]: msg(
            "{amount} were written off on {contract}, of the same customer. Move the credit there with "
            "`teilbetrag book move`, or name the contract to pay it out.",
            amount=lost,
            contract=key,
        )
        for key, own in journal.of_kind(connection, theirs, EntryKind.WRITE_OFF).items()
        if (lost := -sum(item.amount for item in own)) > 0
    }


def _credits(connection: Connection, ids: Sequence[str]) -> list[tuple[list[Contract], Decimal, str]]:
    """The accounts that are in credit, with the amount and where it comes from."""
    items, found = journal.open_by_contract(connection, ids), []
    for members in contracts.by_account(
        connection, [key for key, own in items.items() if any(one.open < 0 for one in own)]
    ):
        own = [item for one in members for item in items.get(one.id, ())]
        if (credit := -sum((item.open for item in own), ZERO)) > 0:
            found.append((members, credit, ", ".join(item.text for item in own[:20] if item.open < 0)))
    return found


def _draft(asked: bool, connection: Connection, on: date, ids: Sequence[str]) -> list[Contract] | None:
    found = _credits(connection, ids)
    carries = documents.latest_carries(connection, [one.id for members, _, _ in found for one in members])
    until = {key: carry.last for key, carry in carries.items()}
    return [
        one for members, _, _ in found if asked or issuing.paid_out_unasked(members, until) for one in members
    ] or None


def _book(asked: bool, change: Change, due: list[Contract]) -> Ordered:
    connection, day, ids, held, orders = change.connection, next_target_day(change.on), [one.id for one in due], [], []
    with Ledger(change, ids) as ledger:
        # Release 1.0.0 left money beside claims that were written off.
        for key in ids:
            ledger.settle(key)
        ledger.flush()
        bounced = [] if asked else [order for order in store.returned(connection, ids) if not order.mandate]
        lost = {} if asked else _lost_elsewhere(connection, due)
        for members, credit, source in _credits(connection, ids):
            iban = issuing.refund_iban(members)
            if cause := lost.get(members[0].customer.id) or _obstacle(members[0], iban, credit, bounced):
                held.append(Hold(members[0].id, cause, change.on))
            else:
                orders.append(files.new_order(members[0], credit, iban or "", f"Guthaben aus {source}"))
        files.enter(change, FileKind.REFUND, day, orders)
        for order in orders:
            ledger.post(refund(refund_key(order), order, change.on))
    return files.tally(day, orders, held)


def run(
    database: Database, on: date, folder: Path | None, only: Sequence[str] = (), runner: Runner = IN_PROCESS
) -> Ordered:
    """Pay out the credit of the named contracts' accounts, or else all that goes out unasked.

    No folder means a dry run.
    """
    with database.reading() as connection:
        named = [contracts.get(connection, one).id for one in only]
        ids = [one.id for members in contracts.by_account(connection, named) for one in members]
        in_credit = {one.id for members, _, _ in _credits(connection, ids) for one in members}
        unfinished = any(store.files(connection, FileKind.REFUND, state) for state in store.UNWRITTEN)
    if not unfinished and (without := [one for one in named if one not in in_credit]):
        raise Refused(*(msg("{contract} has no credit to pay out.", contract=one) for one in without))
    step = Step(database, "refund run", on, folder is None, partial(_draft, bool(only)), partial(_book, bool(only)))
    return files.run(database, FileKind.REFUND, Ordered(next_target_day(on)), on, folder, step, runner, only)
