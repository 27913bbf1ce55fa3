"""SEPA files, their orders, and the items that open collections hold."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, select

from billing.bank.sepa import FileKind, file_name
from billing.contracts.contract import Address
from billing.journal import EntryKind, Item
from billing.money import ZERO, from_cents, to_cents
from db import bulk, journal
from db.database import Change
from db.schema.bank import bank_files, bank_order_items, bank_orders
from db.schema.base import changes
from db.schema.contracts import contracts
from db.schema.ledger import clearings, entries, open_items

_PAGE = 2000
_COLLECTING = bank_order_items.c.collecting


class State(StrEnum):
    DRAFT = "draft"
    SEALED = "sealed"
    WRITTEN = "written"
    CANCELLED = "cancelled"


UNWRITTEN = (State.DRAFT, State.SEALED)


class File(NamedTuple):
    id: int
    name: str
    kind: FileKind
    state: State
    day: date
    orders: int
    total: Decimal
    settings: int
    created: datetime


class Order(Struct, gc=False):
    contract: str
    amount: Decimal
    name: str
    iban: str
    text: str
    address: Address | None = None
    mandate: str = ""
    signed: date | None = None
    new_account: bool = False
    id: int = 0
    file: int = 0
    paid: date | None = None
    returned: date | None = None
    reason: str | None = None
    fee_to_come: int | None = None
    """Cents that the customer has been charged for a return, and that the bank has yet to book."""
    retry: int | None = None
    """The change in which a clerk asked for another try."""


class Sums(NamedTuple):
    open: int
    paid: int
    returned: int
    """These three count orders."""
    paid_amount: Decimal
    returned_amount: Decimal


def _files(connection: Connection, *conditions: ColumnElement[bool]) -> list[File]:
    query = select(bank_files, changes.c.at).join(changes, changes.c.id == bank_files.c.change)
    query = query.where(*conditions).order_by(bank_files.c.id)
    return [
        File(
            *(row.id, row.name, FileKind(row.kind), State(row.state), row.day, row.orders, from_cents(row.cents)),
            *(row.settings, datetime.fromisoformat(row.at)),
        )
        for row in connection.execute(query)
    ]


def files(connection: Connection, kind: FileKind | None = None, state: State | None = None) -> list[File]:
    given = {"kind": kind, "state": state}
    return _files(connection, *(bank_files.c[name] == value.value for name, value in given.items() if value))


def named(connection: Connection, names: Collection[str]) -> dict[str, File]:
    return {file.name: file for file in _files(connection, bank_files.c.name.in_(names))}


def cancelled(connection: Connection, file_ids: Collection[int]) -> set[int]:
    query = select(bank_files.c.id).where(bank_files.c.id.in_(file_ids), bank_files.c.cancelled.is_not(None))
    return set(connection.scalars(query))


def new_file(change: Change, kind: FileKind, day: date, settings_id: int) -> File:
    number = bulk.next_id(change.connection, bank_files)
    row = number, file_name(kind, change.on, number), kind.value, State.DRAFT.value, day, 0, 0, settings_id, change.id
    bulk.insert(change.connection, bank_files, "id name kind state day orders cents settings change", [row])
    return _files(change.connection, bank_files.c.id == number)[0]


def set_state(connection: Connection, file: File, state: State) -> None:
    """Unless someone else has moved the file on since it was read."""
    connection.execute(bank_files.update().filter_by(id=file.id, state=file.state.value).values(state=state.value))


def cancel(change: Change, file: File) -> None:
    values = {"state": State.CANCELLED.value, "cancelled": change.id}
    change.connection.execute(bank_files.update().filter_by(id=file.id).values(values))


def add(change: Change, file: File, orders: Sequence[Order]) -> None:
    """Number and store orders."""
    rows = []
    for number, one in enumerate(orders, bulk.next_id(change.connection, bank_orders)):
        one.id, one.file = number, file.id
        address = msgspec.json.encode(one.address).decode() if one.address else None
        party = one.name, one.iban, one.text, address, one.mandate, one.signed, one.new_account
        rows.append((number, file.id, one.contract, to_cents(one.amount), *party, change.id))
    names = "id file contract cents name iban text address mandate signed new_account change"
    bulk.insert(change.connection, bank_orders, names, rows)
    cents = bank_files.c.cents + sum(to_cents(one.amount) for one in orders)
    change.connection.execute(
        bank_files.update().filter_by(id=file.id).values(orders=bank_files.c.orders + len(orders), cents=cents)
    )


def collect(connection: Connection, items: Iterable[tuple[Order, Item, Decimal]]) -> None:
    rows = [(order.id, item.id, to_cents(amount), order.contract) for order, item, amount in items]
    bulk.insert(connection, bank_order_items, "bank_order entry cents collecting", rows)


def link(connection: Connection, order: Order, item: Item) -> None:
    """The entry for an order's return. It is open where the return could not reopen what had been paid."""
    bulk.insert(connection, bank_order_items, "bank_order entry cents", [(order.id, item.id, to_cents(item.amount))])


def release(connection: Connection, order_ids: Collection[int]) -> None:
    """The items of these orders are in no open collection any more."""
    own = bank_order_items.c.bank_order.in_(order_ids)
    connection.execute(bank_order_items.update().where(own).values(collecting=None))


def note(connection: Connection, order_ids: Collection[int], **values: object) -> None:
    connection.execute(bank_orders.update().where(bank_orders.c.id.in_(order_ids)).values(values))


def _orders(connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Order]:
    columns = [bank_orders.c["cents" if name == "amount" else name] for name in Order.__struct_fields__]
    rows = connection.execute(select(*columns).where(*conditions).order_by(bank_orders.c.id).limit(limit)).all()
    return [
        Order(contract, from_cents(cents), name, iban, text, place and msgspec.json.decode(place, type=Address), *rest)
        for contract, cents, name, iban, text, place, *rest in rows
    ]


def by_id(connection: Connection, ids: Collection[int]) -> dict[int, Order]:
    return {order.id: order for order in _orders(connection, bank_orders.c.id.in_(ids))}


def pages(connection: Connection, file: File) -> Iterator[list[Order]]:
    after = 0
    while page := _orders(connection, bank_orders.c.file == file.id, bank_orders.c.id > after, limit=_PAGE):
        yield page
        after = page[-1].id


def returned(connection: Connection, contract_ids: Collection[str]) -> list[Order]:
    return _orders(connection, bank_orders.c.contract.in_(contract_ids), bank_orders.c.returned.is_not(None))


def returned_under(connection: Connection, reference: str) -> list[Order]:
    """Up to two of the orders whose return bore a bank reference."""
    return _orders(connection, bank_orders.c.return_reference == reference, limit=2)


def last_debits(connection: Connection, contract_ids: Collection[str]) -> dict[str, tuple[Order, date]]:
    """Each contract's latest debit that was not cancelled, and its collection day."""
    latest = select(bank_orders.c.id).join(bank_files).where(bank_orders.c.contract == contracts.c.id)
    latest = latest.where(bank_orders.c.signed.is_not(None), bank_files.c.state != State.CANCELLED.value)
    query = select(latest.order_by(bank_orders.c.id.desc()).limit(1).correlate(contracts).scalar_subquery())
    ids = connection.scalars(query.where(contracts.c.id.in_(contract_ids)))
    orders = by_id(connection, [number for number in ids if number]).values()
    days = {file.id: file.day for file in _files(connection, bank_files.c.id.in_({one.file for one in orders}))}
    return {order.contract: (order, days[order.file]) for order in orders}


def items_of(connection: Connection, order_ids: Collection[int]) -> dict[int, dict[int, Decimal]]:
    """By order and entry: the amount asked for."""
    found: dict[int, dict[int, Decimal]] = defaultdict(dict)
    for row in connection.execute(select(bank_order_items).where(bank_order_items.c.bank_order.in_(order_ids))).all():
        found[row.bank_order][row.entry] = from_cents(row.cents)
    return found


def collecting(
    connection: Connection, contract_ids: Collection[str], since: date | None = None
) -> dict[str, dict[int, Decimal]]:
    """By contract and entry: what open collections ask for, or only those with a collection day from `since`."""
    query = select(_COLLECTING, bank_order_items.c.entry, bank_order_items.c.cents).where(_COLLECTING.in_(contract_ids))
    if since:
        day = select(bank_files.c.day).select_from(bank_files.join(bank_orders))
        day = day.where(bank_orders.c.id == bank_order_items.c.bank_order)
        query = query.where(day.scalar_subquery() >= since)
    found: dict[str, dict[int, Decimal]] = defaultdict(dict)
    for contract, entry, cents in connection.execute(query).all():
        found[contract][entry] = from_cents(cents)
    return found


def superseded(connection: Connection, contract_ids: Collection[str]) -> dict[str, Decimal]:
    """What open collections ask for on instalments that a bill has since cancelled, and on reversed bills."""
    kind = select(entries.c.kind).where(entries.c.id == clearings.c.credit).scalar_subquery()
    replaced = select(func.sum(clearings.c.cents)).where(
        clearings.c.debit == bank_order_items.c.entry,
        kind.in_([EntryKind.CANCELLATION.value, EntryKind.REVERSAL.value]),
    )
    left = select(open_items.c.cents).where(open_items.c.entry == bank_order_items.c.entry).scalar_subquery()
    query = select(_COLLECTING, bank_order_items.c.cents, replaced.scalar_subquery())
    found: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for contract, asked, cents in connection.execute(query.where(_COLLECTING.in_(contract_ids), left.is_(None))).all():
        found[contract] += from_cents(min(asked, int(cents or 0)))
    return found


def booked(connection: Connection, contract_ids: Collection[str], kind: EntryKind) -> dict[str, list[Item]]:
    """Each contract's entries of one kind, open or not."""
    found = defaultdict(list)
    for item in journal.items_where(connection, entries.c.contract.in_(contract_ids) & (entries.c.kind == kind.value)):
        found[item.contract].append(item)
    return found


def sums(connection: Connection, file: File) -> Sums:
    paid, back, cents = bank_orders.c.paid.is_not(None), bank_orders.c.returned.is_not(None), bank_orders.c.cents
    counts = (func.count().filter(condition) for condition in (~paid & ~back, paid & ~back, back))
    amounts = (func.coalesce(func.sum(cents).filter(condition), 0) for condition in (paid, back))
    row = connection.execute(select(*counts, *amounts).where(bank_orders.c.file == file.id)).one()
    return Sums(row[0], row[1], row[2], from_cents(int(row[3])), from_cents(int(row[4])))


def latest_business_day(connection: Connection) -> date:
    return connection.scalar(select(changes.c.day).order_by(changes.c.id.desc()).limit(1)) or date.max
