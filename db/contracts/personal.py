"""Where a customer's data lies, across all tables: for the export, and for erasure."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, LargeBinary, Table, Text, and_, cast, func, not_, or_, select, union
from sqlalchemy.exc import DBAPIError

from billing.contracts.contract import Contract
from billing.contracts.states import Event
from billing.journal import EntryKind
from billing.messages import from_text
from billing.period import DAY, Period, month_of
from db import schema
from db.database import Database
from db.schema import inputs
from db.schema.bank import bank_files, bank_movements, bank_orders
from db.schema.base import changes
from db.schema.contracts import (
    attachments,
    bill_requests,
    contract_history,
    contracts,
    life_events,
    master_data,
    notes,
    plans,
)
from db.schema.exports import delivery_log, outbox
from db.schema.ledger import documents, entries
from db.schema.receivables import requests
from db.schema.upkeep import findings

METER_DATA = (inputs.readings, inputs.consumption, inputs.intervals, inputs.shares)
GUARDED: tuple[Table, ...] = (*METER_DATA, inputs.grid_lines, inputs.fuel_purchases)
GUARDED += (changes, contract_history, delivery_log, documents, entries, plans, requests)
"""Erasure writes to these, which nothing else may change."""
_TOLD_ELSEWHERE = ("changes", "contract_words", "notes")
_INTERNAL = (
    "change",
    "added",
    "decided",
    "done",
    "undone",
    "retry",
    "settings",
    "revision",
    "content",
    "digest",
    "who",
)


_OF_MANY = or_(changes.c.action.endswith(" run"), changes.c.action.startswith("import "))
"""A run's or an import's line in the audit trail is not one customer's."""


def _own_changes(connection: Connection, ids: Collection[str]) -> ColumnElement[bool]:
    tables = (contract_history, life_events, notes, entries)
    touched = connection.scalars(union(*(select(one.c.change).where(one.c.contract.in_(ids)) for one in tables))).all()
    unnamed = and_(changes.c.id.in_(touched), changes.c.contract.is_(None), not_(_OF_MANY))
    return or_(changes.c.contract.in_(ids), unnamed)


def _own_documents(table: Table, ids: Collection[str]) -> ColumnElement[bool]:
    return table.c.document.in_(select(documents.c.id).where(documents.c.contract.in_(ids)))


def _rows(connection: Connection, table: Table, wanted: ColumnElement[bool]) -> list[dict[str, Any]]:
    shown = [one for one in table.c if not isinstance(one.type, LargeBinary) and one.name not in _INTERNAL]
    found = [row._asdict() for row in connection.execute(select(*shown).where(wanted).order_by(*table.primary_key))]
    for row in found:
        row |= {name: msgspec.json.decode(row[name]) for name in ("record", "stated") if name in row}
        row |= {name: str(from_text(row[name])) for name in ("details", "reason", "note") if row.get(name)}
        row |= {name: row[name] is not None for name in ("replaced",) if name in row}
    return found


def _within_supply(connection: Connection, table: Table, own: Sequence[Contract]) -> Iterator[int]:
    """What lies before and after the supply is another customer's."""
    for one in own:
        opening = one.start - DAY if table is inputs.readings else one.start
        for _, key, days in _spans(connection, one.meter_point, [table]):
            if days.first <= one.supply.last and days.last >= opening:
                yield key


def all_rows(connection: Connection, own: Sequence[Contract]) -> dict[str, list[dict[str, Any]]]:
    """By table, one customer's rows. A new table with a contract is among them by itself. Clerks are not named."""
    ids = [one.id for one in own]
    wanted: dict[Table, ColumnElement[bool]] = {
        table: table.c.contract.in_(ids)
        for table in schema.whole().sorted_tables
        if "contract" in table.c and table.name not in _TOLD_ELSEWHERE and table.info.get("sealed", True)
    }
    wanted |= {table: _own_documents(table, ids) for table in (outbox, delivery_log)}
    for table in (inputs.readings, inputs.consumption, inputs.grid_lines):
        wanted[table] = table.c.id.in_(list(_within_supply(connection, table, own)))
    wanted |= {notes: notes.c.customer == own[0].customer.id, changes: _own_changes(connection, ids)}
    return {table.name: rows for table, where in wanted.items() if (rows := _rows(connection, table, where))}


def with_ended_contracts(connection: Connection, until: date) -> Sequence[str]:
    """The customers who have a contract that ended by a day, and is not erased."""
    erased = select(life_events.c.contract).filter_by(kind=Event.ERASED.value)
    query = select(contracts.c.customer).where(contracts.c.last <= until, contracts.c.id.not_in(erased))
    return connection.scalars(query.distinct().order_by(contracts.c.customer)).all()


def last_days(connection: Connection, ids: Collection[str]) -> dict[str, date]:
    """By contract, the day of its latest booking or document."""
    found: dict[str, date] = {}
    for table in (entries, documents):
        query = select(table.c.contract, func.max(table.c.day)).where(table.c.contract.in_(ids))
        for contract, day in connection.execute(query.group_by(table.c.contract)):
            found[contract] = max(day, found.get(contract, day))
    return found


def with_follow_ups(connection: Connection, customers: Collection[str]) -> set[str]:
    query = select(notes.c.customer).where(notes.c.due.is_not(None), notes.c.done.is_(None))
    return set(connection.scalars(query.where(notes.c.customer.in_(customers))))


def with_orders_under_way(connection: Connection, ids: Collection[str]) -> set[str]:
    own = bank_orders.c
    query = select(own.contract).join(bank_files).where(bank_files.c.cancelled.is_(None), own.contract.in_(ids))
    return set(connection.scalars(query.where(own.paid.is_(None), own.returned.is_(None), own.rejected.is_(None))))


def rewrite_history(connection: Connection, ids: Collection[str], scrub: Callable[[Contract], Contract]) -> None:
    query = select(contract_history.c.id, contract_history.c.record).where(contract_history.c.contract.in_(ids))
    for key, record in connection.execute(query).all():
        new = msgspec.json.encode(scrub(msgspec.json.decode(record, type=Contract))).decode()
        connection.execute(contract_history.update().filter_by(id=key).values(record=new))


def rewrite_document(connection: Connection, key: int, body: bytes) -> None:
    """Its request must be stored anew."""
    connection.execute(documents.update().filter_by(id=key).values(body=body))
    connection.execute(requests.delete().filter_by(document=key))


def erase_contact(connection: Connection, customer: str, ids: Collection[str], words: Collection[str]) -> None:
    """`words` are the e-mail addresses and phone numbers that the customer has had."""
    own = _own_changes(connection, ids)
    connection.execute(notes.delete().filter_by(customer=customer))
    connection.execute(master_data.update().where(master_data.c.contract.in_(ids)).values(stated="{}"))
    for table in (outbox, delivery_log):
        connection.execute(table.update().where(_own_documents(table, ids), table.c.note != "").values(note=""))
    for word in sorted({*words, *map(str.lower, words)}, key=len, reverse=True):
        # In the portal, a customer acts under the e-mail address.
        without = {name: func.replace(changes.c[name], word, "…") for name in ("who", "reason", "details")}
        connection.execute(changes.update().where(own).values(without))


def _spans(connection: Connection, point: str, tables: Sequence[Table]) -> Iterator[tuple[Table, int, Period]]:
    for table in tables:
        names = [name for name in ("day", "month", "first", "last") if name in table.c]
        for key, *days in connection.execute(
            select(table.c.id, *map(table.c.__getitem__, names)).filter_by(meter_point=point)
        ):
            yield table, key, month_of(days[0]) if "month" in names else Period(days[0], days[-1])


def erase_meter_data(
    connection: Connection, contract: Contract, others: Sequence[Contract], tables: Sequence[Table] = METER_DATA
) -> None:
    """All up to the contract's end, but for what the other contracts' bills rest on."""
    rows = list(_spans(connection, contract.meter_point, tables))
    read = [days.first for table, _, days in rows if table is inputs.readings]
    needed, opening = list[Period](), set[date]()
    for other in others:
        first = max((day for day in read if day < other.start), default=other.start - DAY)
        last = min((day for day in read if day >= other.supply.last), default=other.supply.last)
        reaching = [days for table, _, days in rows if table is inputs.consumption and days.overlap(other.supply)]
        needed += Period(first + DAY, last), *reaching
        opening.add(first)
    for table in tables:
        gone = [
            key
            for own, key, days in rows
            if own is table
            and days.first <= max(contract.start, contract.supply.last)
            and not any(map(days.overlap, needed))
            and not (table is inputs.readings and days.first in opening)
        ]
        connection.execute(table.delete().where(table.c.id.in_(gone)))


def erase_identity(
    connection: Connection, ids: Collection[str], ibans: Collection[str], until: date, texts: Mapping[EntryKind, str]
) -> None:
    """All free text and all bank details. `texts` has what an entry of each kind is called from now on."""
    connection.execute(changes.update().where(_own_changes(connection, ids)).values(reason="", details=""))
    for table in (contract_history, attachments, master_data, findings, bill_requests):
        connection.execute(table.delete().where(table.c.contract.in_(ids)))
    paid = or_(
        bank_movements.c.contract.in_(ids), and_(bank_movements.c.iban.in_(ibans), bank_movements.c.day <= until)
    )
    connection.execute(bank_movements.update().where(paid).values(name="", iban="", text=""))
    blank: dict[Table, dict[str, object]] = {
        bank_orders: {"name": "", "iban": "", "text": "", "address": None, "mandate": "", "bic": None},
        plans: {"mandate": None},
        life_events: {"details": ""},
        inputs.fuel_purchases: {"card": ""},
    }
    for table, values in blank.items():
        connection.execute(table.update().where(table.c.contract.in_(ids)).values(values))
    # The key of a booking by hand repeats its text.
    by_hand = entries.c.contract.in_(ids) & entries.c.key.startswith("adjustment:")
    connection.execute(entries.update().where(by_hand).values(key="adjustment:" + cast(entries.c.id, Text)))
    for kind in connection.scalars(select(entries.c.kind).where(entries.c.contract.in_(ids)).distinct()).all():
        connection.execute(
            entries.update().where(entries.c.contract.in_(ids)).filter_by(kind=kind).values(text=texts[kind])
        )


def compact(database: Database) -> str | None:
    """SQLite leaves what is deleted in the file's free pages, and in its log. Returns the cause if that fails."""
    try:
        with database.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    except DBAPIError as error:
        return str(error.orig)
    return None
