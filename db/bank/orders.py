"""SEPA files, their orders, and the items that open collections hold."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, or_, select

from billing.bank.sepa import FileKind, file_name
from billing.bank.sightings import Sighting
from billing.contracts.contract import Address
from billing.euros import Euros
from billing.journal import Item
from billing.money import from_cents, to_cents
from db import bulk
from db.database import Change
from db.fetching import Fetch, in_euros
from db.schema.bank import bank_files, bank_order_items, bank_orders
from db.schema.base import changes
from db.schema.contracts import contracts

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


_SEEN = msgspec.json.Decoder(tuple[Sighting, ...])
_FAILED = (bank_orders.c.returned.is_not(None), bank_orders.c.rejected.is_not(None))


class Order(Struct, gc=False):
    contract: str
    """For a shared account, one of its contracts."""
    money: Euros
    name: str
    iban: str
    text: str
    address: Address | None = None
    seen: tuple[Sighting, ...] = ()
    mandate: str = ""
    signed: date | None = None
    new_account: bool = False
    bic: str | None = None
    former_creditor: int | None = None
    """The settings with which the mandate was last used, if the creditor's name or ID has changed since."""
    id: int = 0
    file: int = 0
    paid: date | None = None
    returned: date | None = None
    rejected: date | None = None
    """The bank refused it before any money moved."""
    reason: str | None = None
    fee_to_come: int | None = None
    """Cents that the customer has been charged for a return, and that the bank has yet to book."""
    retry: int | None = None
    """The change in which a clerk asked for another try."""

    @property
    def amount(self) -> Decimal:
        return self.money.amount

    @property
    def sightings(self) -> tuple[Sighting, ...]:
        """Release 1.0.0 kept only the days."""
        days = ((self.paid, False), (self.returned, True))
        return self.seen or tuple(Sighting("", day, "", back, 1) for day, back in days if day)


class Brief(Struct, gc=False):
    """What it takes to tell which orders a statement's entry means."""

    id: int
    file: int
    contract: str
    amount: Decimal
    mandate: str
    paid: date | None
    returned: date | None
    rejected: date | None


_Day = date | None
_Number = int | None
_Text = str | None
_ORDERS = Fetch(
    tuple[
        str, int, str, str, str, _Text, _Text, str, _Day, bool, _Text, _Number,
        int, int, _Day, _Day, _Day, _Text, _Number, _Number,
    ],
    select(*(bank_orders.c["cents" if name == "money" else name] for name in Order.__struct_fields__)),
)  # fmt: skip
_BRIEFS = Fetch(
    Brief,
    select(
        *(
            in_euros(bank_orders.c.cents) if name == "amount" else bank_orders.c[name]
            for name in Brief.__struct_fields__
        )
    ),
)
_COLLECTED = Fetch(
    tuple[int, int, Decimal, _Text],
    select(bank_order_items.c.bank_order, bank_order_items.c.entry, in_euros(bank_order_items.c.cents), _COLLECTING),
)


class Sums(NamedTuple):
    open: int
    paid: int
    returned: int
    """These three count orders. Rejected ones count as returned."""
    paid_amount: Decimal
    returned_amount: Decimal
    rejected_amount: Decimal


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


def files_by_id(connection: Connection, ids: Collection[int]) -> list[File]:
    return _files(connection, bank_files.c.id.in_(ids))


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
        party = one.name, one.iban, one.text, address, one.mandate, one.signed, one.new_account, one.bic
        rows.append((number, file.id, one.contract, to_cents(one.amount), *party, one.former_creditor, change.id))
    names = "id file contract cents name iban text address mandate signed new_account bic former_creditor change"
    bulk.insert(change.connection, bank_orders, names, rows)
    cents = bank_files.c.cents + sum(to_cents(one.amount) for one in orders)
    change.connection.execute(
        bank_files.update().filter_by(id=file.id).values(orders=bank_files.c.orders + len(orders), cents=cents)
    )


def collect(connection: Connection, items: Iterable[tuple[Order, Item, Decimal]]) -> None:
    rows = [(order.id, item.id, to_cents(amount), item.contract) for order, item, amount in items]
    bulk.insert(connection, bank_order_items, "bank_order entry cents collecting", rows)


def link(connection: Connection, returns: Iterable[tuple[Order, Item]]) -> None:
    """The entry for each order's return. It is open where the return could not reopen what had been paid."""
    rows = [(order.id, item.id, to_cents(item.amount)) for order, item in returns]
    bulk.insert(connection, bank_order_items, "bank_order entry cents", rows)


def release(connection: Connection, order_ids: Collection[int]) -> None:
    """The items of these orders are in no open collection any more."""
    query = bank_order_items.update().where(bank_order_items.c.bank_order.in_(order_ids))
    connection.execute(query.values(collecting=None).execution_options(unsealed=True))


def note(change: Change, order_ids: Collection[int], **values: object) -> None:
    if order_ids and change.id:  # Other runs learn of it from the audit trail.
        change.connection.execute(bank_orders.update().where(bank_orders.c.id.in_(order_ids)).values(values))


def _orders(connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Order]:
    if limit:
        first = select(bank_orders.c.id).where(*conditions).order_by(bank_orders.c.id).limit(limit)
        conditions = (bank_orders.c.id.in_(first.correlate(None)),)
    money, found = cache(Euros.of_cents), []
    for row in _ORDERS(connection, *conditions):
        contract, cents, name, iban, text, place, seen = row[:7]
        address = msgspec.json.decode(place, type=Address) if place else None
        found.append(
            Order(contract, money(cents), name, iban, text, address, _SEEN.decode(seen) if seen else (), *row[7:])
        )
    return sorted(found, key=attrgetter("id"))


def briefs(connection: Connection, ids: Collection[int]) -> dict[int, Brief]:
    return {one.id: one for one in _BRIEFS(connection, bank_orders.c.id.in_(ids))}


def briefs_of_file(connection: Connection, file: File) -> list[Brief]:
    return sorted(_BRIEFS(connection, bank_orders.c.file == file.id), key=attrgetter("id"))


def by_id(connection: Connection, ids: Collection[int]) -> dict[int, Order]:
    return {order.id: order for order in _orders(connection, bank_orders.c.id.in_(ids))}


def pages(connection: Connection, file: File) -> Iterator[list[Order]]:
    after = 0
    while page := _orders(connection, bank_orders.c.file == file.id, bank_orders.c.id > after, limit=_PAGE):
        yield page
        after = page[-1].id


def seen_anew(connection: Connection, found: Iterable[Order]) -> bulk.Update:
    """It stores each order's sightings and the day of its execution. Those of one booking are alike."""
    text = cache(lambda seen: msgspec.json.encode(seen).decode())
    return bulk.Update(connection, bank_orders, "seen paid", [(text(one.seen), one.paid, one.id) for one in found])


def note_returns(change: Change, found: Iterable[tuple[Order, str | None]]) -> None:
    """Store what each order says of its return, and the bank's reference for that."""
    rows = [(one.returned, one.reason, one.fee_to_come, reference, one.id) for one, reference in found]
    bulk.Update(change.connection, bank_orders, "returned reason fee_to_come return_reference", rows).run(change)


def returned(connection: Connection, contract_ids: Collection[str]) -> list[Order]:
    """Rejected orders too."""
    found = (_orders(connection, bank_orders.c.contract.in_(contract_ids), failed) for failed in _FAILED)
    return sorted({one.id: one for own in found for one in own}.values(), key=lambda one: one.id)


def returned_under(connection: Connection, reference: str) -> list[Order]:
    """Up to two of the orders whose return bore a bank reference."""
    return _orders(connection, bank_orders.c.return_reference == reference, limit=2)


def under_mandates(connection: Connection, references: Collection[str], since: date) -> list[Order]:
    """The debits from a collection day on that were not cancelled."""
    recent = select(bank_files.c.id).where(bank_files.c.day >= since, bank_files.c.cancelled.is_(None))
    return _orders(
        connection,
        bank_orders.c.file.in_(recent),
        func.upper(bank_orders.c.mandate).in_([one.upper() for one in references]),
    )


def debited_on(connection: Connection, contract_ids: Collection[str], day: date) -> set[str]:
    """Those of these contracts that have a debit for a collection day, neither cancelled nor rejected."""
    live = select(bank_files.c.id).filter_by(kind=FileKind.DEBIT.value, day=day, cancelled=None)
    own = bank_orders.c.contract.in_(contract_ids), bank_orders.c.file.in_(live), bank_orders.c.rejected.is_(None)
    return set(connection.scalars(select(bank_orders.c.contract).where(*own)))


def returned_of_customers(connection: Connection, customer_ids: Collection[str]) -> list[tuple[str, Order]]:
    query = select(bank_orders.c.id, contracts.c.customer).join(contracts).where(contracts.c.customer.in_(customer_ids))
    whose = {number: customer for failed in _FAILED for number, customer in connection.execute(query.where(failed))}
    return [(whose[number], order) for number, order in by_id(connection, whose).items()] if whose else []


class Use(NamedTuple):
    """A mandate's latest debit."""

    iban: str
    day: date
    settings: int


def last_debits(connection: Connection, customer_ids: Collection[str]) -> dict[tuple[str, str], Use]:
    """By customer and mandate reference, of the debits that were neither cancelled nor rejected."""
    if not customer_ids:
        return {}
    own, file = bank_orders.alias(), bank_files.alias()
    latest = (
        select(own.c.id)
        .join(file, file.c.id == own.c.file)
        .where(own.c.contract == contracts.c.id, own.c.signed.is_not(None))
    )
    latest = latest.where(own.c.rejected.is_(None), file.c.cancelled.is_(None)).order_by(own.c.id.desc()).limit(1)
    source = contracts.join(bank_orders, bank_orders.c.id == latest.correlate(contracts).scalar_subquery()).join(
        bank_files
    )
    query = select(
        bank_orders.c.id,
        contracts.c.customer,
        bank_orders.c.mandate,
        bank_orders.c.iban,
        bank_files.c.day,
        bank_files.c.settings,
    )
    rows = sorted(connection.execute(query.select_from(source).where(contracts.c.customer.in_(customer_ids))))
    return {(customer, mandate): Use(*use) for _, customer, mandate, *use in rows}


def items_of(connection: Connection, order_ids: Collection[int]) -> dict[int, dict[int, Decimal]]:
    """By order and entry: the amount asked for."""
    found: dict[int, dict[int, Decimal]] = defaultdict(dict)
    for order, entry, amount, _ in sorted(_COLLECTED(connection, bank_order_items.c.bank_order.in_(order_ids))):
        found[order][entry] = amount
    return found


def collecting(
    connection: Connection, contract_ids: Collection[str], since: date | None = None, without: Collection[int] = ()
) -> dict[str, dict[int, Decimal]]:
    """By contract and entry: what open collections ask for, or only those with a collection day from `since`.

    `without` are orders that do not count.
    """
    wanted: ColumnElement[bool] = _COLLECTING.in_(contract_ids)
    if since:
        day = select(bank_files.c.day).select_from(bank_files.join(bank_orders))
        wanted &= day.where(bank_orders.c.id == bank_order_items.c.bank_order).scalar_subquery() >= since
    found: dict[str, dict[int, Decimal]] = defaultdict(dict)
    for order, entry, amount, contract in _COLLECTED(connection, wanted):
        if contract and order not in without:
            found[contract][entry] = amount
    return found


def sums(connection: Connection, file: File) -> Sums:
    paid, (back, rejected), cents = bank_orders.c.paid.is_not(None), _FAILED, bank_orders.c.cents
    failed = or_(back, rejected)
    counts = (func.count().filter(condition) for condition in (~paid & ~failed, paid & ~failed, failed))
    amounts = (func.coalesce(func.sum(cents).filter(condition), 0) for condition in (paid, back, rejected & ~paid))
    row = connection.execute(select(*counts, *amounts).where(bank_orders.c.file == file.id)).one()
    return Sums(row[0], row[1], row[2], *(from_cents(int(one)) for one in row[3:]))


def refunds_under_way(connection: Connection, last: date) -> Decimal:
    """Refunds that were ordered, and thereby booked, by a day, and that no statement up to then has shown."""
    late = [or_(column.is_(None), column > last) for column in (bank_orders.c.paid, bank_orders.c.rejected)]
    query = (
        select(func.sum(bank_orders.c.cents))
        .select_from(bank_orders)
        .join(bank_files, bank_files.c.id == bank_orders.c.file)
    )
    query = query.join(changes, changes.c.id == bank_orders.c.change).where(
        bank_files.c.kind == FileKind.REFUND.value, bank_files.c.cancelled.is_(None), changes.c.day <= last, *late
    )
    return from_cents(int(connection.scalar(query) or 0))
