"""The refund run. A refund is booked when it is ordered, so the same credit cannot go out twice."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

from backoffice.bank import files
from backoffice.bank.files import Ordered
from backoffice.bank.postings import refund, refund_key
from backoffice.workers import IN_PROCESS, Runner
from billing.bank.sepa import FileKind
from billing.calendars import next_target_day
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import Message, msg
from billing.money import ZERO
from billing.settlement import cycle
from billing.settlement.case import Case
from db import journal
from db.bank import orders as store
from db.bank.orders import Order
from db.contracts import contracts
from db.database import Database
from db.journal import Ledger
from db.settlement import cases
from db.settlement.cases import Hold


def _unasked(case: Case) -> bool:
    """After the final bill, and for energy fed in."""
    return bool(case.contract.feed_in) or cycle.first_unbilled(case) > case.contract.supply.last


def _obstacle(contract: Contract, credit: Decimal, bounced: Sequence[Order]) -> Message | None:
    if not contract.iban:
        return msg(
            "its credit of {credit} has no account to go to. Enter one with `teilbetrag contract change --iban`.",
            credit=credit,
        )
    for order in bounced:
        if (order.contract, order.iban) == (contract.id, contract.iban):
            return msg(
                "a refund to {iban} came back on {returned}. "
                "Enter another account, or name the contract to try this one again.",
                iban=order.iban,
                returned=order.returned,
            )
    return files.obstacle(credit, contract.iban)


def _chunk(database: Database, on: date, dry_run: bool, asked: bool, ids: Sequence[str]) -> Ordered:
    day, held, orders = next_target_day(on), [], []
    with database.writing(
        "refund run", on, dry_run=dry_run, details=msg("contracts {first} to {last}", first=ids[0], last=ids[-1])
    ) as change:
        connection = change.connection
        items = journal.open_by_contract(connection, ids)
        credits = {key: credit for key, own in items.items() if (credit := -sum((one.open for one in own), ZERO)) > 0}
        bounced = [] if asked else [order for order in store.returned(connection, credits) if not order.mandate]
        for case in cases.outline(connection, list(contracts.by_id(connection, credits).values())):
            contract, credit = case.contract, credits[case.contract.id]
            if not (asked or _unasked(case)):
                continue
            if cause := _obstacle(contract, credit, bounced):
                held.append(Hold(contract.id, cause, on))
            else:
                text = "Guthaben aus " + ", ".join(item.text for item in items[contract.id] if item.open < 0)
                orders.append(files.new_order(contract, credit, contract.iban or "", text))
        files.enter(change, FileKind.REFUND, day, orders)
        with Ledger(change, [order.contract for order in orders]) as ledger:
            for order in orders:
                ledger.post(refund(refund_key(order), order, on))
    return files.tally(day, orders, held)


def run(
    database: Database, on: date, folder: Path | None, only: Sequence[str] = (), runner: Runner = IN_PROCESS
) -> Ordered:
    """Pay out the credit of the named contracts, or else all that goes out unasked. No folder means a dry run."""
    with database.reading() as connection:
        named = [contracts.get(connection, one).id for one in only]
        items = journal.open_by_contract(connection, named)
        unfinished = any(store.files(connection, FileKind.REFUND, state) for state in store.UNWRITTEN)
    if not unfinished and (without := [one for one in named if sum(item.open for item in items[one]) >= 0]):
        raise Refused(*(msg("{contract} has no credit to pay out.", contract=one) for one in without))
    chunk = partial(_chunk, database, on, folder is None, bool(only))
    return files.run(database, FileKind.REFUND, Ordered(next_target_day(on)), on, folder, chunk, runner, only)
