"""Telling what is new in a statement from what another file has brought already.

Our own orders are known by their IDs. Any other payment is known by its content and the bank's reference, and
is counted: a kind of statement that shows it twice shows two payments, and two kinds that show it once show one.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial
from hashlib import blake2b
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.bank import executions, file_sums, matching, returns, routing, suspense, twins
from backoffice.bank.matching import Payer
from backoffice.bank.returns import MOST_FEE, Return
from backoffice.bank.routing import Arrival
from backoffice.workers import Runner
from billing.bank import sepa
from billing.bank.sightings import Sighting
from billing.euros import Euros
from db import bulk
from db.bank import movements as store
from db.bank import orders as bank_orders
from db.bank import statements
from db.bank.movements import Movement
from db.bank.orders import Brief
from db.database import Change, Database
from formats.bank.statement import Booking, Part, Source, Statement

_HELD = 100_000
"""So many payments are taken together, so that the workers have several chunks to share."""
_RETURNS = 200
"""A return takes as long as ten payments."""


@dataclass
class Taken:
    """Counts of single payments."""

    matched: int = 0
    returned: int = 0
    waiting: int = 0
    known: int = 0
    rejected: int = 0


class Destination(NamedTuple):
    """What all statements of one import are booked with."""

    database: Database
    runner: Runner
    change: Change
    taken: Taken
    further: Callable[[str], bool]
    """Whether an account is not the supplier's only one."""


class _Line(NamedTuple):
    booking: Booking
    part: Part
    entry_key: str | None
    """Of a new entry without details, which is stored with its movement."""


@dataclass
class _Sorted:
    """Some lines, by what they are."""

    executed: dict[int, list[Sighting]] = field(default_factory=dict)
    returns: list[Return] = field(default_factory=list)
    others: list[tuple[_Line, Brief | None]] = field(default_factory=list)
    """Each with the order that it names, if any."""


def _payers(database: Database, parts: Sequence[Part]) -> list[Payer | None]:
    with database.reading() as connection:
        return matching.payers(connection, parts)


@lru_cache(maxsize=16)
def _seen_in(source: Source, day: date, reference: str, nth: int) -> Sighting:
    """The payments of one entry share it, so it travels to a worker only once."""
    return Sighting(source.value, day, reference, nth=nth)


def _digest(*values: object) -> str:
    return blake2b("\x1f".join(map(str, values)).encode(), digest_size=12).hexdigest()


def _shared_reference(booking: Booking) -> str | None:
    """A fee that is booked on its own has this in common with its return."""
    return _digest(booking.day, booking.bank_reference) if booking.bank_reference else None


def _movement(booking: Booking, part: Part, apart: Sequence[str]) -> Movement:
    words = re.sub(r"\W", "", part.reference + part.text).upper()
    content = _digest(booking.day, part.amount, part.end_to_end, part.iban, words, *apart)
    own = (booking.bank_reference if len(booking.parts) == 1 else "") or part.bank_reference or part.transaction
    text = " ".join(filter(None, (part.reference, part.text, part.more, part.end_to_end, part.mandate, part.reason)))
    reference = _digest(part.amount, own, *apart) if own else None
    return Movement(0, booking.day, Euros(part.amount), content, reference, part.name, part.iban, text, part.is_charge)


class Intake:
    """Takes the entries of one statement."""

    def __init__(self, into: Destination, account: str, statement: Statement) -> None:
        self._database, self._runner, self._change, self._taken = into.database, into.runner, into.change, into.taken
        self._connection = into.change.connection
        self._account, self._source = account, statement.source
        self._kind = f"{statement.source} {statement.columns}".strip()
        # Reports and exports repeat the day so far. Statements and notifications each bring other entries.
        self._scope = "" if self._source in (Source.CSV, Source.REPORT) else f"{statement.id}/{statement.page}"
        self._counts: Counter[int] = Counter()
        self._shown: dict[int, int] = {}
        self._bookings: list[Booking] = []
        self._parts = 0
        self._first_id, self._used = store.next_id(self._connection), set[int]()
        self._apart = [account] if statement.account and into.further(account) else []
        # A statement that opens where the latest one closed cannot overlap with another.
        latest = statements.latest(self._connection, account)
        self._follows = bool(latest and latest.closing is not None and latest.closing == statement.opening)

    def _sighting(self, booking: Booking, part: Part, name: object) -> Sighting:
        """Of an order or a file. Each line may ask once."""
        reference = booking.bank_reference or part.bank_reference
        key = hash((booking.day, reference, name, part.amount))
        self._shown[key] = nth = self._shown.get(key, 0) + 1
        return _seen_in(self._source, booking.day, reference, nth)

    def add(self, booking: Booking) -> None:
        if self._parts >= _HELD:
            self.flush()
            self._change.pause()
        self._bookings.append(booking)
        self._parts += len(booking.parts)

    def flush(self) -> None:
        bookings, self._bookings, self._parts, lines = self._bookings, [], 0, list[_Line]()
        store.claim_days(self._connection, {booking.day for booking in bookings}, self._source is Source.CSV)
        for number, part in enumerate(bulk.batches(bookings, executions.CHUNK)):
            if number:
                self._change.pause()
            lines += self._lines(part)
        if len(lines) > executions.CHUNK:
            self._take_in_chunks(lines)
        else:
            self._take(lines)

    def _take(self, lines: Sequence[_Line], whole: bool = False) -> None:
        """If they must be booked as a `whole`, not even a large file's sum is booked in chunks."""
        found = self._sorted(self._connection, lines)
        self._count(found, executions.book(self._change, list(found.executed.items())))
        self._bring_back(found.returns)
        for others in bulk.batches(found.others, executions.CHUNK):
            self._others(others, matching.payers(self._connection, [line.part for line, _ in others]), whole)

    def _take_in_chunks(self, lines: Sequence[_Line]) -> None:
        """The workers book our own orders, and find out whose the other payments are."""
        change, database, runner, size = self._change, self._database, self._runner, executions.CHUNK
        with self._apart_from_the_lock():
            with database.reading() as connection:
                found = self._sorted(connection, lines)
            self._count(found, executions.book_apart(database, runner, change, list(found.executed.items())))
            parts = bulk.batches((line.part for line, _ in found.others), size)
            payers = list(runner.map(database, partial(_payers, database), parts, len(found.others), size))
        for part in bulk.batches(found.returns, _RETURNS):
            self._bring_back(part)
            change.pause()
        for others, own in zip(bulk.batches(found.others, size), payers, strict=True):
            self._others(others, own)
            change.pause()

    @contextmanager
    def _apart_from_the_lock(self) -> Iterator[None]:
        with self._change.paused():
            self._connection.invalidate()  # Workers cannot be forked beside an open connection.
            yield

    def _count(self, found: _Sorted, paid: int) -> None:
        self._taken.matched += paid
        self._taken.known += sum(map(len, found.executed.values())) - paid

    def _bring_back(self, found: Sequence[Return]) -> None:
        returned = returns.bring_back(self._change, found)
        self._taken.returned += returned
        self._taken.known += len(found) - returned

    def _counted(self, *values: object) -> str:
        """A key that differs for each time that a statement shows the same thing."""
        digest = _digest(*values)
        self._counts[number := int(digest[:16], 16)] += 1
        return f"{digest}:{self._counts[number]}"

    def _lines(self, bookings: Sequence[Booking]) -> Iterator[_Line]:
        """An entry may come once as a sum and once with its details, in either order."""
        keys = [
            self._counted(one.day, one.amount, one.bank_reference, *self._apart) if one.bank_reference else ""
            for one in bookings
        ]
        known = store.bookings(self._connection, keys)
        sums = store.by_id(self._connection, [number for number in known.values() if number])
        detailed = [key for key, one in zip(keys, bookings, strict=True) if key and key not in known and not one.bare]
        store.note_bookings(self._connection, [(key, None) for key in detailed])
        again = []
        for key, booking in zip(keys, bookings, strict=True):
            earlier = sums.get(known.get(key) or 0)
            lines = [_Line(booking, part, key if booking.bare else None) for part in booking.parts if part.amount]
            if earlier and not booking.bare and earlier.waiting == earlier.money:
                suspense.release(self._change, earlier, earlier.amount, booking.day)
                self._take(lines, whole=True)  # The details take the place of their sum.
            elif key in known and (earlier or booking.bare):
                self._taken.known += len(booking.parts)
                if booking.bare:
                    again.append(
                        self._arrival(booking, part := booking.parts[0], _movement(booking, part, self._apart))
                    )
            else:
                yield from lines
        routing.see_again(self._change, again)

    def _sorted(self, connection: Connection, lines: Sequence[_Line]) -> _Sorted:
        from_csv, found = self._source is Source.CSV, _Sorted()
        names = [sepa.named_in(f"{part.text} {part.more}" if from_csv else part.end_to_end) for _, part, _ in lines]
        files = {name: file.id for name, file in bank_orders.named(connection, {name for name, _ in names}).items()}
        orders = bank_orders.briefs(connection, {number for _, number in names if number})
        for line, (name, number) in zip(lines, names, strict=True):
            booking, part, _ = line
            if not (order := orders.get(number or 0)) or order.file != files.get(name):
                found.others.append((line, None))
                continue
            expected = order.amount if order.mandate else -order.amount
            if part.amount == expected and not (part.reversal and order.returned):
                found.executed.setdefault(order.id, []).append(self._sighting(booking, part, order.id))
            elif (
                part.amount * expected < 0 and 0 <= (fee := -expected - part.amount) <= MOST_FEE and not part.is_charge
            ):
                seen, stated = self._sighting(booking, part, order.id), returns.stated_fee(part.charges, fee)
                found.returns.append(Return(order.id, seen, part.reason, _shared_reference(booking), fee, stated))
            else:
                found.others.append((line, order))
        return found

    def _arrival(
        self, booking: Booking, part: Part, one: Movement, payer: Payer | None = None, order: Brief | None = None
    ) -> Arrival:
        from_csv = self._source is Source.CSV
        file, number = sepa.named_in(
            f"{part.text} {part.more}" if from_csv else f"{part.batch} {part.end_to_end} {part.text}"
        )
        whole = booking.bare or from_csv or part.end_to_end.upper() in ("", file)
        seen = self._sighting(booking, part, file or part.mandate or one.content)
        return Arrival(one, part, payer, order, file if whole and not number else "", _shared_reference(booking), seen)

    def _large_sums(self, arrivals: Mapping[str, Arrival]) -> set[str]:
        """Books the sums of large files a chunk at a time, and returns their keys."""
        files, booked = bank_orders.named(self._connection, {one.file for one in arrivals.values()}), set()
        for key, one in arrivals.items():
            large = (file := files.get(one.file)) and file.orders > executions.CHUNK
            if file and large and (orders := file_sums.divisible(self._connection, file, one.movement.amount)):
                with self._apart_from_the_lock():
                    shown = [(order, (one.seen,)) for order in orders]
                    executions.book_apart(self._database, self._runner, self._change, shown)
                booked.add(key)
        return booked

    def _others(
        self, lines: Sequence[tuple[_Line, Brief | None]], payers: Sequence[Payer | None], whole: bool = False
    ) -> None:
        arrivals, entry_keys, unreferenced = dict[str, Arrival](), dict[str, str](), dict[str, Movement]()
        by_payers_id = []
        for ((booking, part, entry_key), order), payer in zip(lines, payers, strict=True):
            one, reference = _movement(booking, part, self._apart), part.bank_reference or booking.bank_reference
            # A statement that is downloaded again may have a new ID, so that serves only as a last resort.
            key = self._counted(self._kind, one.content, reference or part.end_to_end or self._scope)
            arrivals[key] = self._arrival(booking, part, one, payer, order)
            if not (reference or part.end_to_end) and self._scope and not self._follows:
                unreferenced[key] = one
            if part.end_to_end and not reference and self._follows:
                by_payers_id.append(key)
            entry_keys |= {key: entry_key} if entry_key else {}
        for key in store.sighted_by_last_statement(self._connection, self._account, by_payers_id):
            # A standing order may bear the same ID each time. The balances show that this one is another.
            arrivals[self._counted(key, self._scope)] = arrivals.pop(key)
        ids = store.sighted(self._connection, arrivals)
        large = () if whole else self._large_sums({key: one for key, one in arrivals.items() if key not in ids})
        if large:  # Another import of this statement may have come in between.
            ids = store.sighted(self._connection, arrivals)
        unsighted = {key: arrival for key, arrival in arrivals.items() if key not in ids}
        ids |= (shown := twins.find(self._connection, self._kind, unsighted))
        stored = store.by_id(self._connection, shown.values()) if shown else {}
        routing.see_again(self._change, [arrivals[key] for key, twin in shown.items() if not stored[twin].waiting])
        self._used |= set(ids.values())
        unknown = {key: one for key, one in unreferenced.items() if key not in ids}
        ids |= twins.repeated(self._connection, unknown, self._first_id, self._used)
        fresh = {key: arrival for key, arrival in arrivals.items() if key not in ids}
        new = list(fresh.values())
        for number, arrival in enumerate(new, store.next_id(self._connection)):
            arrival.movement.id = number
        ids = {key: ids.get(key, arrival.movement.id) for key, arrival in arrivals.items()}
        routing.book(self._change, [one for key, one in fresh.items() if key not in large])
        store.add(self._change, [arrival.movement for arrival in new])
        store.note_sightings(self._connection, self._kind, [(key, ids[key]) for key in unsighted])
        store.note_bookings(self._connection, [(entry_key, ids[key]) for key, entry_key in entry_keys.items()])
        waiting = sum(bool(arrival.movement.waiting) for arrival in new)
        self._taken.waiting += waiting
        self._taken.matched += len(new) - waiting
        self._taken.known += len(arrivals) - len(new)
