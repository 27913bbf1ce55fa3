"""Reading the journal: entries, open items and clearings. `db.receivables.ledger` writes it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, or_, select

from billing.journal import EntryKind, Item
from billing.money import from_cents
from db import bulk
from db.schema.ledger import clearings, entries, open_items, postings

UNDO = "undo:"
_KINDS = {kind.value: kind for kind in EntryKind}
_ITEM = [
    entries.c[name]
    for name in ["id", "key", "kind", "contract", "day", "due", "text", "cents", "vat_cents", "document"]
]


def _item(row: Sequence[Any]) -> Item:
    number, key, kind, contract, day, due, text, cents, vat, document, left = row
    return Item(
        number,
        key,
        _KINDS[kind],
        contract,
        day,
        due,
        text,
        from_cents(cents),
        from_cents(vat),
        from_cents(left),
        document,
    )


def items_where(connection: Connection, condition: ColumnElement[bool]) -> list[Item]:
    """Entries, open or not, in the order of their days."""
    joined = entries.outerjoin(open_items, open_items.c.entry == entries.c.id)
    query = select(*_ITEM, func.coalesce(open_items.c.cents, 0)).select_from(joined).where(condition)
    return sorted(map(_item, connection.execute(query).all()), key=lambda item: (item.day, item.id))


def by_key(connection: Connection, keys: Iterable[str]) -> dict[str, Item]:
    """Those of these bookings that have been made."""
    found = (items_where(connection, entries.c.key.in_(part)) for part in bulk.batches(keys, 5000))
    return {item.key: item for part in found for item in part}


def statement(connection: Connection, *contract_ids: str) -> list[Item]:
    return items_where(connection, entries.c.contract.in_(contract_ids) & (entries.c.cents != 0))


def open_by_contract(connection: Connection, ids: Collection[str]) -> dict[str, list[Item]]:
    """Each contract's open items, the longest due first."""
    query = select(*_ITEM, open_items.c.cents).select_from(open_items.join(entries, open_items.c.entry == entries.c.id))
    found: dict[str, list[Item]] = defaultdict(list)
    rows = connection.execute(query.where(open_items.c.contract.in_(ids))).all()
    for item in sorted(map(_item, rows), key=_age):
        found[item.contract].append(item)
    return found


def cleared_with(connection: Connection, item: Item) -> list[tuple[Item, Decimal]]:
    """The entries on the other side of an entry's clearings, and by how much they are cleared with it."""
    query = select(clearings.c.debit, clearings.c.credit, clearings.c.cents)
    amounts: dict[int, int] = defaultdict(int)
    for debit, credit, cents in connection.execute(
        query.where(or_(clearings.c.debit == item.id, clearings.c.credit == item.id))
    ):
        amounts[credit if debit == item.id else debit] += cents
    others = items_where(connection, entries.c.id.in_([number for number, cents in amounts.items() if cents]))
    return [(other, from_cents(amounts[other.id])) for other in others]


def postings_in_cents(connection: Connection, entry_ids: Iterable[int]) -> dict[int, dict[str, int]]:
    found: dict[int, dict[str, int]] = defaultdict(dict)
    for part in bulk.batches(entry_ids, 5000):
        for entry, account, cents in connection.execute(select(postings).where(postings.c.entry.in_(part))).all():
            found[entry][account] = cents
    return found


def undo_key(item: Item) -> str:
    return f"{UNDO}{item.id}"


def _age(item: Item) -> tuple[date, int]:
    return item.due, item.id


def by_id(connection: Connection, ids: Iterable[int]) -> dict[int, Item]:
    return {
        item.id: item for part in bulk.batches(ids, 5000) for item in items_where(connection, entries.c.id.in_(part))
    }


def of_kind(connection: Connection, contract_ids: Collection[str], kind: EntryKind) -> dict[str, list[Item]]:
    """Each contract's entries of one kind, open or not."""
    found = defaultdict(list)
    for item in items_where(connection, entries.c.contract.in_(contract_ids) & (entries.c.kind == kind.value)):
        found[item.contract].append(item)
    return found


def moved_between_accounts(connection: Connection, contract_ids: Collection[str]) -> list[tuple[date, str, Decimal]]:
    """Day, other contract and amount of what was cleared across contracts while they shared an account."""
    own, other, found = entries.alias(), entries.alias(), defaultdict[tuple[date, str], int](int)
    for side, far, sign in ((clearings.c.debit, clearings.c.credit, -1), (clearings.c.credit, clearings.c.debit, 1)):
        query = select(clearings.c.day, other.c.contract, clearings.c.cents).join_from(own, clearings, side == own.c.id)
        query = query.join(other, other.c.id == far).where(
            own.c.contract.in_(contract_ids), other.c.contract.not_in(contract_ids)
        )
        for day, contract, cents in connection.execute(query):
            found[day, contract] += sign * cents
    return [(*key, from_cents(cents)) for key, cents in sorted(found.items()) if cents]
