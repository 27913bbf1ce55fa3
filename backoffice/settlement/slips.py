"""Taking back all that runs with a mistyped business date have booked ahead."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from msgspec.structs import replace
from sqlalchemy import select

from backoffice.chunks import span
from backoffice.instalments.withdrawing import withdraw
from backoffice.settlement.corrections import reverse_latest
from backoffice.workers import IN_PROCESS, Runner
from billing.money import ZERO
from billing.period import today
from billing.receivables import claims
from db import journal
from db.database import Change, Database
from db.documents import documents
from db.receivables import requests
from db.receivables.ledger import Ledger
from db.schema.ledger import documents as document_rows
from db.schema.ledger import entries
from db.schema.receivables import request_items


@dataclass
class TakenBack:
    bills: list[str] = field(default_factory=list)
    """The numbers of the bills that are reversed."""
    letters: list[str] = field(default_factory=list)
    """Those of the reminders, payment plans and requests that no longer ask for anything."""
    instalments: int = 0
    amount: Decimal = ZERO
    """Of the instalments."""


_KINDS = ("reminder", "payment_plan", "letter")


def _take_back_letters(change: Change, contract_ids: Collection[str], after: date) -> list[str]:
    """Reminders, payment plans and requests: their costs are undone, and what they took in stands again."""
    connection, own = change.connection, document_rows.c
    query = select(own.id, own.number, own.change).where(own.contract.in_(contract_ids), own.day > after)
    if not (found := connection.execute(query.where(own.kind.in_(_KINDS)).order_by(own.id)).all()):
        return []
    void, asks = {row.id: row.number for row in found}, request_items.c
    rows = connection.execute(select(asks.entry, asks.document, asks.replaced).where(asks.document.in_(void))).all()
    standing = {row.document for row in rows if row.replaced is None}
    taken = select(asks.id).where(asks.entry.in_({row.entry for row in rows}), asks.document.not_in(void))
    earlier = set(connection.scalars(taken.where(asks.replaced.in_({row.change for row in found}))))
    history = requests.standing(connection, {row.entry for row in rows if row.replaced is None}, replaced_too=True)
    with Ledger(change, contract_ids) as ledger:
        for item in ledger.items(history).values():
            old = [one for one in ledger.asked(item) if one.document in void]
            sound = {one.document for one in ledger.asked(item)} - void.keys()
            back = [one for one in history[item.id] if one.id in earlier and sound <= {one.document}]
            ledger.ask([replace(one, id=0) for one in back], old)
        costs = journal.items_where(connection, entries.c.contract.in_(contract_ids) & entries.c.document.in_(void))
        undone = journal.by_key(connection, map(journal.undo_key, costs))
        for item in costs:
            if item.kind in claims.COSTS and item.id in history and journal.undo_key(item) not in undone:
                ledger.take_back(item, item.kind, item.day, f"Storno {item.text}")
    return [number for key, number in void.items() if key in standing]


def take_back(
    database: Database,
    on: date,
    reason: str,
    only: Sequence[str] = (),
    *,
    dry_run: bool = False,
    runner: Runner = IN_PROCESS,
) -> TakenBack:
    """Only what is dated in the future, so that an earlier business date cannot undo sound work."""
    after, total = max(on, today()), TakenBack()
    for ids in runner.over_contracts(database, list, only):
        with database.writing("take back", on, dry_run=dry_run, reason=reason, details=span(ids)) as change:
            total.letters += _take_back_letters(change, ids, after)
            rows = [row for row in documents.bill_rows(change.connection, ids) if row.stands and row.issued > after]
            for row in sorted(rows, key=lambda row: row.period, reverse=True):
                reverse_latest(change, row.number)
                total.bills.append(row.number)
            undone = withdraw(change, ids, after)
        total.instalments += len(undone)
        total.amount += sum([item.amount for item in undone], ZERO)
    return total
