"""Reading the journal: entries, open items and clearings. `db.receivables.ledger` writes it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, func, select

from billing.journal import EntryKind, Item
from billing.money import from_cents
from db.schema.ledger import clearings, entries, open_items, postings

UNDO = "undo:"
_KINDS = {kind.value: kind for kind in EntryKind}
_ITEM = [
    entries.c[name]
    for name in ["id", "key", "kind", "contract", "day", "due", "text", "cents", "vat_cents", "document"]
]
_ENTRIES = select(*_ITEM, func.coalesce(open_items.c.cents, 0)).outerjoin_from(
    entries, open_items, open_items.c.entry == entries.c.id
)
_CLEARED_WITH = {
    is_claim: select(func.sum(clearings.c.cents), *_ENTRIES.selected_columns)
    .join_from(clearings, entries, entries.c.id == other)
    .outerjoin(open_items, open_items.c.entry == entries.c.id)
    .where(own == bindparam("entry"))
    .group_by(entries.c.id, open_items.c.cents)
    for is_claim, own, other in (
        (True, clearings.c.debit, clearings.c.credit),
        (False, clearings.c.credit, clearings.c.debit),
    )
}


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
    return sorted(map(_item, connection.execute(_ENTRIES.where(condition)).all()), key=lambda item: (item.day, item.id))


def by_key(connection: Connection, keys: Iterable[str]) -> dict[str, Item]:
    """Those of these bookings that have been made."""
    return {item.key: item for item in items_where(connection, entries.c.key.in_(list(keys)))}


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
    rows = connection.execute(_CLEARED_WITH[item.amount > 0], {"entry": item.id}).all()
    found = [(_item(row[1:]), from_cents(int(row[0]))) for row in rows if row[0]]
    return sorted(found, key=lambda one: (one[0].day, one[0].id))


def postings_in_cents(connection: Connection, entry_ids: Iterable[int]) -> dict[int, dict[str, int]]:
    found: dict[int, dict[str, int]] = defaultdict(dict)
    for entry, account, cents in connection.execute(select(postings).where(postings.c.entry.in_(list(entry_ids)))):
        found[entry][account] = cents
    return found


def undo_key(item: Item) -> str:
    return f"{UNDO}{item.id}"


def _age(item: Item) -> tuple[date, int]:
    return item.due, item.id


def by_id(connection: Connection, ids: Iterable[int]) -> dict[int, Item]:
    wanted = list(ids)
    return {item.id: item for item in items_where(connection, entries.c.id.in_(wanted))} if wanted else {}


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
