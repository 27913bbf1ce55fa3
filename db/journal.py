"""Reading the journal: entries, open items and clearings. `db.receivables.ledger` writes it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter

from sqlalchemy import ColumnElement, Connection, bindparam, func, literal_column, select

from billing.journal import EntryKind, Item
from billing.money import from_cents
from db.fetching import Fetch, in_euros
from db.schema.ledger import clearings, entries, open_items, postings

UNDO = "undo:"
_OWN = (
    *(entries.c[name] for name in ("id", "key", "kind")),
    func.coalesce(entries.c.contract, literal_column("''")),
    *(entries.c[name] for name in ("day", "due", "text")),
    in_euros(entries.c.cents),
    in_euros(entries.c.vat_cents),
    in_euros(func.coalesce(open_items.c.cents, literal_column("0"))),
    entries.c.document,
)
_LEFT = open_items.c.entry == entries.c.id
_ENTRIES = select(*_OWN).outerjoin_from(entries, open_items, _LEFT)
_ITEMS = Fetch(Item, _ENTRIES)
_OPEN = Fetch(Item, select(*_OWN).join_from(open_items, entries, _LEFT))
_CLEARED_WITH = {
    is_claim: (
        Fetch(Item, _ENTRIES.where(entries.c.id.in_(select(other).where(own == bindparam("entry"))))),
        select(other, func.sum(clearings.c.cents)).where(own == bindparam("entry")).group_by(other),
    )
    for is_claim, own, other in (
        (True, clearings.c.debit, clearings.c.credit),
        (False, clearings.c.credit, clearings.c.debit),
    )
}
_BY_DAY, BY_AGE = attrgetter("day", "id"), attrgetter("due", "id")


def items_where(connection: Connection, condition: ColumnElement[bool]) -> list[Item]:
    """Entries, open or not, in the order of their days."""
    return sorted(_ITEMS(connection, condition), key=_BY_DAY)


def by_key(connection: Connection, keys: Iterable[str]) -> dict[str, Item]:
    """Those of these bookings that have been made."""
    return {item.key: item for item in items_where(connection, entries.c.key.in_(list(keys)))}


def statement(connection: Connection, *contract_ids: str) -> list[Item]:
    return items_where(connection, entries.c.contract.in_(contract_ids) & (entries.c.cents != 0))


def open_by_contract(connection: Connection, ids: Collection[str]) -> dict[str, list[Item]]:
    """Each contract's open items, the longest due first."""
    found: dict[str, list[Item]] = defaultdict(list)
    for item in sorted(_OPEN(connection, open_items.c.contract.in_(ids)), key=BY_AGE):
        found[item.contract].append(item)
    return found


def cleared_with(connection: Connection, item: Item) -> list[tuple[Item, Decimal]]:
    """The entries on the other side of an entry's clearings, and by how much they are cleared with it."""
    others, sums = _CLEARED_WITH[item.amount > 0]
    cents = {other: int(total) for other, total in connection.execute(sums, {"entry": item.id})}
    found = sorted(others(connection, entry=item.id), key=_BY_DAY) if cents else []
    return [(one, from_cents(cents[one.id])) for one in found if cents[one.id]]


def postings_in_cents(connection: Connection, entry_ids: Iterable[int]) -> dict[int, dict[str, int]]:
    found: dict[int, dict[str, int]] = defaultdict(dict)
    for entry, account, cents in connection.execute(select(postings).where(postings.c.entry.in_(list(entry_ids)))):
        found[entry][account] = cents
    return found


def undo_key(item: Item) -> str:
    return f"{UNDO}{item.id}"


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
