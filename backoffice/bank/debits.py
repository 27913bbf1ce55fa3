"""The direct debit run: one debit for each contract, of all that is due and announced."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from backoffice.bank import files, mandates
from backoffice.bank.files import Ordered
from backoffice.workers import IN_PROCESS, Runner
from billing.bank import sepa
from billing.bank.sepa import Debtor, FileKind
from billing.contracts.contract import Contract, Mandate
from billing.errors import Held, Refused
from billing.journal import EntryKind, Item
from billing.messages import Message, msg, of_error
from billing.money import ZERO
from db import journal
from db.bank import orders as store
from db.bank.orders import Order
from db.contracts import contracts
from db.database import Change, Database
from db.instalments import plans
from db.pricing import rulebooks
from db.receivables.dunning import current_payment_plans
from db.settlement.cases import Hold


def _came_back(connection: Connection, returns: Sequence[Order]) -> dict[str, dict[int, tuple[date, bool]]]:
    """By contract and entry: the day of the latest return, and whether a clerk has asked for another try."""
    asked = store.items_of(connection, [order.id for order in returns])
    found: dict[str, dict[int, tuple[date, bool]]] = defaultdict(dict)
    for order in returns:
        if order.returned:
            found[order.contract] |= dict.fromkeys(asked[order.id], (order.returned, bool(order.retry)))
    return found


def _debtors(connection: Connection, items: Mapping[str, list[Item]], returns: Sequence[Order]) -> dict[str, Debtor]:
    announced, deferred = plans.load(connection, items), current_payment_plans(connection, items)
    collecting, back = store.collecting(connection, items), _came_back(connection, returns)
    superseded = store.superseded(connection, list(collecting))
    usual = (EntryKind.INSTALMENT, EntryKind.BILL)
    unusual = [key for key, own in items.items() if key in back or any(item.kind not in usual for item in own)]
    bills = store.booked(connection, unusual, EntryKind.BILL)
    return {
        key: Debtor(own, announced[key], deferred.get(key), bills[key], collecting[key], superseded[key], back[key])
        for key, own in items.items()
    }


def _order(
    change: Change,
    contract: Contract,
    mandate: Mandate,
    claims: Sequence[tuple[Item, Decimal]],
    latest: tuple[Order, date] | None,
    day: date,
) -> Order:
    before, used = latest if latest and latest[0].mandate == mandate.reference else (None, None)
    if day > (last := sepa.lapses_after(contract, mandate, used)):
        mandates.end(change, contract)
        raise Held(
            msg(
                "mandate {reference} lapsed unused on {last}, and is ended. Ask the customer for a new one.",
                reference=mandate.reference,
                last=last,
            )
        )
    amount = sum((amount for _, amount in claims), ZERO)
    if cause := files.obstacle(amount, mandate.iban):
        raise Held(cause)
    order = files.new_order(contract, amount, mandate.iban, ", ".join(item.text for item, _ in claims))
    order.mandate, order.signed = mandate.reference, mandate.signed
    order.new_account = before is not None and before.iban != mandate.iban
    return order


def _closed_accounts(returns: Iterable[Order]) -> dict[tuple[str, str, str], Message]:
    """By contract, mandate and IBAN: why a debit is pointless."""
    return {
        (order.contract, order.mandate, order.iban): (
            msg(
                "a debit came back on {day} because {cause} ({code}). "
                "Change or revoke the mandate, or use `teilbetrag debit retry`.",
                day=order.returned,
                cause=sepa.FINAL_REASONS[order.reason],
                code=order.reason,
            )
        )
        for order in returns
        if order.reason in sepa.FINAL_REASONS and order.reason and not order.retry
    }


def _chunk(database: Database, on: date, dry_run: bool, ids: Sequence[str]) -> Ordered:
    day, held, made = sepa.collection_day(on), [], []
    with database.writing(
        "debit run", on, dry_run=dry_run, details=msg("contracts {first} to {last}", first=ids[0], last=ids[-1])
    ) as change:
        connection = change.connection
        notice, items = (
            rulebooks.load(connection).policy.instalments.notice_days,
            journal.open_by_contract(connection, ids),
        )
        owing = contracts.by_id(connection, [key for key, own in items.items() if any(item.open > 0 for item in own)])
        valid = {key: mandate for key, contract in owing.items() if (mandate := contract.mandate_on(day))}
        returns = [order for order in store.returned(connection, valid) if order.mandate]
        latest, closed = store.last_debits(connection, valid), _closed_accounts(returns)
        for key, debtor in _debtors(connection, {key: items[key] for key in valid}, returns).items():
            mandate = valid[key]
            if not (claims := sepa.collectable(debtor, mandate, day, notice)):
                continue
            try:
                if cause := closed.get((key, mandate.reference, mandate.iban)):
                    raise Held(cause)
                made.append((_order(change, owing[key], mandate, claims, latest.get(key), day), claims))
            except Held as error:
                held.append(Hold(key, of_error(error), on))
        files.enter(change, FileKind.DEBIT, day, orders := [order for order, _ in made])
        store.collect(connection, ((order, *claim) for order, claims in made for claim in claims))
    return files.tally(day, orders, held)


def run(database: Database, on: date, folder: Path | None, runner: Runner = IN_PROCESS) -> Ordered:
    """Collect on the next possible day, and write the files to a folder. Without one it is a dry run."""
    chunk = partial(_chunk, database, on, folder is None)
    return files.run(database, FileKind.DEBIT, Ordered(sepa.collection_day(on)), on, folder, chunk, runner)


def retry(database: Database, contract_id: str, on: date, reason: str) -> int:
    """Let the next run collect what has come back. Returns how many returned debits that concerns."""
    with database.writing("debit retry", on, contract=contract_id, reason=reason) as change:
        contract = contracts.get(change.connection, contract_id)
        waiting = [one.id for one in store.returned(change.connection, [contract.id]) if one.mandate and not one.retry]
        if not waiting:
            raise Refused(msg("{contract} has no returned debit that waits for another try.", contract=contract.id))
        store.note(change.connection, waiting, retry=change.id)
    return len(waiting)
