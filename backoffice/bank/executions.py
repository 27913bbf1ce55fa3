"""Orders that a statement shows as carried out. Each execution counts once, however often it is shown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from sqlalchemy import Connection

from backoffice.bank.postings import execution_key, refund, refund_key
from backoffice.workers import Runner
from billing.bank import sightings
from billing.bank.sightings import Sighting
from billing.journal import EntryKind, payment
from db import audit, bulk
from db.bank import orders as store
from db.database import Change, Database, revision
from db.receivables.ledger import Draft
from db.receivables.unwritten import Unwritten

CHUNK = 2000
Shown = Sequence[tuple[int, Sequence[Sighting]]]
"""Orders, each named once, with where they were seen."""


@dataclass
class _Executed:
    seen: bulk.Update
    new: list[int]
    """The orders whose money is news. A second execution is new money."""
    bookings: Unwritten
    contracts: Collection[str]


def _draft(connection: Connection, on: date, shown: Shown) -> _Executed:
    orders, changed, new = store.by_id(connection, [number for number, _ in shown]), {}, []
    for number, own in shown:
        order = orders[number]
        for sighting in own:
            before = order.sightings
            order.seen, is_new = sightings.noted(before, sighting)
            if order.seen is not before:
                changed[number] = order
            if is_new:
                new.append((order, order.seen[-1]))
                order.paid = order.paid or sighting.day
    numbers = [order.id for order, _ in new]
    asked, cancelled = store.items_of(connection, numbers), store.cancelled(connection, {one.file for one, _ in new})
    ledger = Draft(connection, on, {order.contract for order, _ in new}, set(numbers))
    items = ledger.items([entry for own in asked.values() for entry in own])
    for order, sighting in new:
        key = execution_key(order, sighting.event, order.file in cancelled)
        if order.mandate:
            paid = ledger.post(payment(key, order.contract, sighting.day, order.money, "Lastschrift"))
            amounts = asked[order.id]
            # A return that was reported first is met first.
            for entry in sorted(amounts, key=lambda entry: items[entry].kind is not EntryKind.RETURN):
                ledger.collect(paid, items[entry], amounts[entry])
        elif key != refund_key(order):
            ledger.post(refund(key, order, sighting.day))
    bookings, contracts = ledger.finish()
    concerned = {*contracts, *(one.contract for one in orders.values())}
    return _Executed(store.seen_anew(connection, changed.values()), numbers, bookings, concerned)


def _write(change: Change, executed: _Executed) -> int:
    executed.seen.run(change)
    store.release(change.connection, executed.new)
    executed.bookings.move_to_end(change.connection)
    executed.bookings.write(change)
    return len(executed.new)


def book(change: Change, shown: Shown) -> int:
    """Returns how many executions were news."""
    return sum(_write(change, _draft(change.connection, change.on, part)) for part in bulk.batches(shown, CHUNK))


def _chunk(database: Database, on: date, notes: dict[str, str], shown: Shown) -> int:
    with database.reading() as connection:
        seen, executed = revision(connection), _draft(connection, on, shown)
    if not executed.seen:
        return 0
    with database.writing("import bank", on, dry_run=False, **notes) as change:
        connection = change.connection
        # Two orders of one account may be in different chunks.
        overtaken = not executed.bookings.booked_meanwhile(connection).isdisjoint(executed.contracts)
        if overtaken or audit.changed_since(connection, seen, change.run, executed.contracts):
            executed = _draft(connection, on, shown)
        return _write(change, executed)


def book_apart(database: Database, runner: Runner, change: Change, shown: Shown) -> int:
    """The same on the workers, for an import that has paused. They take the write lock only to write a chunk."""
    work = partial(_chunk, database, change.on, {"details": change.details, "run": change.run})
    return sum(runner.map(database, work, bulk.batches(shown, CHUNK), len(shown), CHUNK))
