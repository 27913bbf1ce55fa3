"""Taking in one statement: first the executions of our own orders, then their returns, then all other payments."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from sqlalchemy import Connection

from backoffice.bank import executions, matching, returns, routing, suspense
from backoffice.bank.destination import Destination
from backoffice.bank.identity import Identities, shared_reference
from backoffice.bank.other_payments import Line, OtherPayments
from backoffice.bank.returns import MOST_FEE, Return
from billing.bank import sepa
from billing.bank.sightings import Sighting
from db import bulk
from db.bank import movements as store
from db.bank import orders as bank_orders
from db.database import Database
from formats.bank.statement import Booking, Part, Statement

T = TypeVar("T")
_HELD = 100_000
"""So many payments are taken together, so that the workers have several chunks to share."""
_RETURNS = 200
"""A return takes as long as ten payments."""


@dataclass
class _Sorted:
    """Some lines, by what they are."""

    executed: dict[int, list[Sighting]] = field(default_factory=dict)
    returns: list[Return] = field(default_factory=list)
    others: list[Line] = field(default_factory=list)


def _payers(database: Database, parts: Sequence[Part]) -> list[matching.Payer | None]:
    with database.reading() as connection:
        return matching.payers(connection, parts)


class Intake:
    def __init__(self, into: Destination, account: str, statement: Statement) -> None:
        self._into, self._change, self._connection, self._taken = into, into.change, into.change.connection, into.taken
        self._known_by = Identities(
            statement.source, account if statement.account and into.is_further(account) else None
        )
        self._others = OtherPayments(into, account, statement, self._known_by)
        self._bookings: list[Booking] = []
        self._parts = 0

    def add(self, booking: Booking) -> None:
        if self._parts >= _HELD:
            self.flush()
            self._change.pause()
        self._bookings.append(booking)
        self._parts += len(booking.parts)

    def flush(self) -> None:
        bookings, self._bookings, self._parts, lines, detailed = self._bookings, [], 0, list[Line](), list[str]()
        store.claim_days(self._connection, {booking.day for booking in bookings}, self._known_by.from_csv)
        for part in self._in_turns(bookings):
            lines += self._lines(part, detailed)
        if len(lines) > executions.CHUNK:
            self._take_in_chunks(lines)
        else:
            self._take(lines)
        for keys in self._in_turns(detailed):
            self._note_detailed(keys)

    def _in_turns(self, items: Iterable[T], size: int | None = None) -> Iterator[list[T]]:
        """In chunks, between which other writers have their turn."""
        for number, part in enumerate(bulk.batches(items, size or executions.CHUNK)):
            if number:
                self._change.pause()
            yield part

    def _lines(self, bookings: Sequence[Booking], detailed: list[str]) -> Iterator[Line]:
        """An entry may come once as a sum and once with its details, in either order.

        The keys of new entries with details are added to `detailed`.
        """
        keys = list(map(self._known_by.of_entry, bookings))
        known, again = store.bookings(self._connection, keys), []
        sums = store.by_id(self._connection, [number for number in known.values() if number])
        for key, booking in zip(keys, bookings, strict=True):
            earlier = sums.get(known.get(key) or 0)
            lines = [Line(booking, part, key if booking.bare else None) for part in booking.parts if part.amount]
            if earlier and not booking.bare and earlier.waiting == earlier.money:
                suspense.release(self._change, earlier, earlier.amount, booking.day)
                self._take(lines, whole=True)  # The details take the place of their sum.
            elif key in known and (earlier or booking.bare):
                self._taken.known += len(booking.parts)
                again += [self._known_by.arrival(booking, booking.parts[0])] if booking.bare else []
            else:
                detailed += [key] if key and key not in known and not booking.bare else []
                yield from lines
        routing.see_again(self._change, again)

    def _note_detailed(self, keys: Sequence[str]) -> None:
        """Only now that they are booked may their sums count as known. One that came meanwhile gives way."""
        known = store.bookings(self._connection, keys)
        store.note_bookings(self._connection, [(key, None) for key in keys if key not in known])
        for one in store.by_id(self._connection, [number for number in known.values() if number]).values():
            if one.waiting == one.money:
                suspense.release(self._change, one, one.amount, one.day)

    def _take(self, lines: Sequence[Line], whole: bool = False) -> None:
        found = self._sorted(self._connection, lines)
        self._count(found, executions.book(self._change, list(found.executed.items())))
        self._bring_back(found.returns)
        for others in bulk.batches(found.others, executions.CHUNK):
            self._others.take(others, matching.payers(self._connection, [line.part for line in others]), whole)

    def _take_in_chunks(self, lines: Sequence[Line]) -> None:
        """The workers book our own orders, and find out whose the other payments are."""
        database, size = self._into.database, executions.CHUNK
        with self._into.unlocked():
            with database.reading() as connection:
                found = self._sorted(connection, lines)
            self._count(found, self._into.execute(list(found.executed.items())))
            parts = bulk.batches((line.part for line in found.others), size)
            payers = list(self._into.runner.map(database, partial(_payers, database), parts, len(found.others), size))
        for part in self._in_turns(found.returns, _RETURNS):
            self._bring_back(part)
        for others, own in zip(self._in_turns(found.others), payers, strict=True):
            self._others.take(others, own)

    def _count(self, found: _Sorted, paid: int) -> None:
        self._taken.matched += paid
        self._taken.known += sum(map(len, found.executed.values())) - paid

    def _bring_back(self, found: Sequence[Return]) -> None:
        returned = returns.bring_back(self._change, found)
        self._taken.returned += returned
        self._taken.known += len(found) - returned

    def _sorted(self, connection: Connection, lines: Sequence[Line]) -> _Sorted:
        from_csv, sighting, found = self._known_by.from_csv, self._known_by.sighting, _Sorted()
        names = [
            sepa.named_in(f"{one.part.text} {one.part.more}" if from_csv else one.part.end_to_end) for one in lines
        ]
        files = {name: file.id for name, file in bank_orders.named(connection, {name for name, _ in names}).items()}
        orders = bank_orders.briefs(connection, {number for _, number in names if number})
        for line, (name, number) in zip(lines, names, strict=True):
            booking, part, _, _ = line
            if not (order := orders.get(number or 0)) or order.file != files.get(name):
                found.others.append(line)
                continue
            expected = order.amount if order.mandate else -order.amount
            fee = -expected - part.amount
            if part.amount == expected and not (part.reversal and order.returned):
                found.executed.setdefault(order.id, []).append(sighting(booking, part, order.id))
            elif part.amount * expected < 0 and 0 <= fee <= MOST_FEE and not part.is_charge:
                seen, stated = sighting(booking, part, order.id), returns.stated_fee(part.charges, fee)
                found.returns.append(Return(order.id, seen, part.reason, shared_reference(booking), fee, stated))
            else:
                found.others.append(line._replace(order=order))
        return found
