"""The direct debit run: one debit for each account, of what its requests have announced as debits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.bank import files, mandates
from backoffice.bank.files import Ordered
from backoffice.chunks import Step
from backoffice.receivables import asking
from backoffice.workers import IN_PROCESS, Runner
from billing.bank import sepa
from billing.bank.sepa import FileKind
from billing.errors import Refused
from billing.journal import Item
from billing.messages import msg
from billing.money import ZERO
from billing.period import far_ahead, today
from billing.receivables import claims
from billing.receivables.claims import Asked, Part
from db.bank import mandates as usable
from db.bank import orders as store
from db.bank.orders import Order
from db.contracts import contracts
from db.database import Change, Database
from db.pricing import rulebooks
from db.receivables import requests
from db.receivables.ledger import Ledger
from db.settlement.cases import Hold


@dataclass
class _Draft:
    day: date
    orders: list[tuple[Order, list[tuple[Item, Decimal]]]] = field(default_factory=list)
    held: list[Hold] = field(default_factory=list)
    lapsed: list[str] = field(default_factory=list)


def _by_item(parts: Sequence[Part]) -> list[tuple[Item, Decimal]]:
    """Two rates of a payment plan may fall on one claim."""
    found: dict[int, tuple[Item, Decimal]] = {}
    for part in parts:
        found[part.item.id] = part.item, found.get(part.item.id, (None, ZERO))[1] + part.rest
    return list(found.values())


def _draft(connection: Connection, on: date, ids: Sequence[str]) -> _Draft | None:
    draft, due = _Draft(day := sepa.collection_day(on)), []
    for (contract, *_), parts in requests.open_accounts(connection, ids):
        # Also where the documents asked for a transfer: the clerk must learn of a mandate that cannot be used.
        if (mandate := contract.mandate_on(day)) and any(part.rest and part.since <= day for part in parts):
            due.append((contract, mandate, _by_item(claims.collectable(parts, day))))
    # A shared account has one debit a day. What falls due after it waits for the next run.
    shared = contracts.shared_accounts(connection, [contract.id for contract, _, _ in due if contract.account])
    ordered = store.debited_on(connection, [one for own in shared.values() for one in own], day) if shared else set()
    done = {name for name, own in shared.items() if not ordered.isdisjoint(own)}
    due = [one for one in due if not (one[0].account and one[0].account.id in done)]
    if not due:
        return None
    blocked = usable.obstacles(connection, [(contract, mandate) for contract, mandate, _ in due], day)
    latest, rules = (
        store.last_debits(connection, {contract.customer.id for contract, _, _ in due}),
        rulebooks.load(connection),
    )

    @cache
    def creditor(settings_id: int) -> tuple[str, str]:
        own = rules.settings if settings_id == rules.settings_id else rulebooks.letterhead(connection, settings_id)[0]
        return own.name, own.creditor_id

    for contract, mandate, items in due:
        amount, obstacle = sum([amount for _, amount in items], ZERO), blocked.get(contract.id)
        if not (items or obstacle):
            continue
        if cause := obstacle.cause if obstacle else files.obstacle(amount, mandate.iban):
            # The date may be a slip, and `take-back` restores no mandate.
            if obstacle and obstacle.lapsed and far_ahead(on, today()):
                cause = msg(
                    "mandate {reference} counts as lapsed after {last}. A run that is dated far ahead does not end it.",
                    reference=mandate.reference,
                    last=obstacle.lapsed,
                )
            elif obstacle and obstacle.lapsed:
                draft.lapsed.append(contract.id)
            draft.held.append(Hold(contract.id, cause, on))
            continue
        order = files.new_order(
            contract, amount, mandate.iban, ", ".join(dict.fromkeys(item.text for item, _ in items))
        )
        order.mandate, order.signed = mandate.reference, mandate.signed
        if used := latest.get((contract.customer.id, mandate.reference)):
            order.new_account = used.iban != mandate.iban
            order.former_creditor = used.settings if creditor(used.settings) != creditor(rules.settings_id) else None
        draft.orders.append((order, items))
    return draft


def _book(change: Change, draft: _Draft) -> Ordered:
    mandates.end_all(change, draft.lapsed)
    files.enter(change, FileKind.DEBIT, draft.day, orders := [order for order, _ in draft.orders])
    store.collect(change.connection, ((order, *claim) for order, items in draft.orders for claim in items))
    return files.tally(draft.day, orders, draft.held)


def run(database: Database, on: date, folder: Path | None, runner: Runner = IN_PROCESS) -> Ordered:
    """Collect on the next possible day, and write the files to a folder. Without one it is a dry run."""
    step = Step(database, "debit run", on, folder is None, _draft, _book)
    return files.run(database, FileKind.DEBIT, Ordered(sepa.collection_day(on)), on, folder, step, runner)


def retry(database: Database, contract_id: str, on: date, reason: str) -> int:
    """Let the next run collect what has come back, with no new request. Returns how many debits that concerns."""
    with database.writing("debit retry", on, reason=reason) as change:
        connection = change.connection
        contract = contracts.get(connection, contract_id)
        own = contracts.ids_of_customers(connection, [contract.customer.id])
        members, references = (
            {one.id for one in contracts.of_same_account(connection, contract)},
            {one.reference for one in contract.mandates},
        )
        change.contract = contract.id if len(own) == 1 else None
        failed = (one for one in store.returned(connection, own) if one.mandate and not one.retry)
        if not (waiting := [one.id for one in failed if one.contract in members or one.mandate in references]):
            raise Refused(msg("{contract} has no returned debit that waits for another try.", contract=contract.id))
        store.note(change, waiting, retry=change.id)
        entries = {entry for items in store.items_of(connection, waiting).values() for entry in items}
        told = [
            one.document
            for own in requests.standing(connection, entries, replaced_too=True).values()
            for one in own
            if one.document
        ]
        with Ledger(change, [contract.id]) as ledger:
            again = [
                one
                for one in ledger.parts(contract.id)
                if one.item.id in entries and one.rest and one.since <= sepa.collection_day(on) and not one.apart
            ]
            ledger.ask([_retried(part, max(told, default=None), on) for part in again], [part.asked for part in again])
        asking.after_change_of_mandate(change, [contract.id])
    return len(waiting)


def _retried(part: Part, document: int | None, on: date) -> Asked:
    asked = part.asked or Asked(part.item.id, document, on, part.rest, True, part.since)
    # A reminder's deadline stays, since the next one must wait for it.
    notice = on if asked.due > on else asked.notice
    return replace(asked, amount=part.rest, notice=notice, debit=True, failed=False, id=0)
