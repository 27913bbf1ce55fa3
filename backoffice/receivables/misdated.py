"""Undoing the reminders, payment plans and requests for payment that bear a day in the future."""

from collections.abc import Collection
from datetime import date

from msgspec.structs import replace
from sqlalchemy import select

from billing.receivables import claims
from db import journal
from db.database import Change
from db.receivables import requests
from db.receivables.ledger import Ledger
from db.schema.ledger import documents, entries
from db.schema.receivables import request_items

_KINDS = ("reminder", "payment_plan", "letter")


def take_back(change: Change, contract_ids: Collection[str], after: date) -> list[str]:
    """Their costs are undone, and the requests that they took in stand again. Returns the letters' numbers."""
    connection, own = change.connection, documents.c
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
