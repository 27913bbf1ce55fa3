"""A statement's payments that are none of our own orders: finding those that are new, and booking them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from backoffice.bank import executions, file_sums, routing, twins
from backoffice.bank.destination import Destination
from backoffice.bank.identity import Identities
from backoffice.bank.matching import Payer
from backoffice.bank.routing import Arrival
from db.bank import movements as store
from db.bank import orders as bank_orders
from db.bank import statements
from db.bank.movements import Movement
from db.bank.orders import Brief
from formats.bank.statement import Booking, Part, Source, Statement


class Line(NamedTuple):
    booking: Booking
    part: Part
    entry_key: str | None
    """Of a new entry without details, which is stored with its movement."""
    order: Brief | None = None
    """The order that it names, though it is neither its execution nor its return."""


class OtherPayments:
    def __init__(self, into: Destination, account: str, statement: Statement, known_by: Identities) -> None:
        self._into, self._connection, self._account, self._known_by = into, into.change.connection, account, known_by
        self._kind = f"{statement.source} {statement.columns}".strip()
        # Reports and exports repeat the day so far. Statements and notifications each bring other entries.
        self._scope = "" if statement.source in (Source.CSV, Source.REPORT) else f"{statement.id}/{statement.page}"
        self._first_id, self._used = store.next_id(self._connection), set[int]()
        # A statement that opens where the latest one closed cannot overlap with another.
        latest = statements.latest(self._connection, account)
        self._follows = bool(latest and latest.closing is not None and latest.closing == statement.opening)

    def take(self, lines: Sequence[Line], payers: Sequence[Payer | None], whole: bool = False) -> None:
        """If they must be booked as a `whole`, not even a large file's sum is booked in chunks."""
        arrivals, entry_keys, unreferenced = self._arrivals(lines, payers)
        connection, change, taken = self._connection, self._into.change, self._into.taken
        ids = store.sighted(connection, arrivals)
        large = () if whole else self._large_sums({key: one for key, one in arrivals.items() if key not in ids})
        if large:  # Another import may have come in between.
            ids = store.sighted(connection, arrivals)
        meanwhile = store.bookings(connection, list(entry_keys.values()))
        for key in [key for key, entry_key in entry_keys.items() if entry_key in meanwhile]:
            del arrivals[key], entry_keys[key]
        unsighted = {key: arrival for key, arrival in arrivals.items() if key not in ids}
        ids |= (shown := twins.find(connection, self._kind, unsighted))
        stored = store.by_id(connection, shown.values()) if shown else {}
        routing.see_again(change, [arrivals[key] for key, twin in shown.items() if not stored[twin].waiting])
        self._used |= set(ids.values())
        unknown = {key: one for key, one in unreferenced.items() if key not in ids}
        ids |= twins.repeated(connection, unknown, self._first_id, self._used)
        new = {key: arrival for key, arrival in arrivals.items() if key not in ids}
        for number, (key, arrival) in enumerate(new.items(), store.next_id(connection)):
            ids[key] = arrival.movement.id = number
        routing.book(change, [one for key, one in new.items() if key not in large])
        store.add(change, [arrival.movement for arrival in new.values()])
        store.note_sightings(connection, self._kind, [(key, ids[key]) for key in unsighted])
        store.note_bookings(connection, [(entry_key, ids[key]) for key, entry_key in entry_keys.items()])
        waiting = sum(bool(arrival.movement.waiting) for arrival in new.values())
        taken.waiting += waiting
        taken.matched += len(new) - waiting
        taken.known += len(lines) - len(new)

    def _arrivals(
        self, lines: Sequence[Line], payers: Sequence[Payer | None]
    ) -> tuple[dict[str, Arrival], dict[str, str], dict[str, Movement]]:
        """By their keys: all of them, the keys of their entries, and those that bear no reference at all."""
        arrivals, entry_keys, unreferenced, by_payers_id = {}, {}, {}, []
        for (booking, part, entry_key, order), payer in zip(lines, payers, strict=True):
            one, reference = (
                self._known_by.arrival(booking, part, payer, order),
                part.bank_reference or booking.bank_reference,
            )
            # A statement that is downloaded again may have a new ID, so that serves only as a last resort.
            key = self._known_by.counted(self._kind, one.movement.content, reference or part.end_to_end or self._scope)
            arrivals[key] = one
            if not (reference or part.end_to_end) and self._scope and not self._follows:
                unreferenced[key] = one.movement
            if part.end_to_end and not reference and self._follows:
                by_payers_id.append(key)
            if entry_key:
                entry_keys[key] = entry_key
        for key in store.sighted_by_last_statement(self._connection, self._account, by_payers_id):
            # A standing order may bear the same ID each time. The balances show that this one is another.
            arrivals[self._known_by.counted(key, self._scope)] = arrivals.pop(key)
        return arrivals, entry_keys, unreferenced

    def _large_sums(self, arrivals: Mapping[str, Arrival]) -> set[str]:
        """Books the sums of large files on the workers, and returns their keys."""
        files, booked = bank_orders.named(self._connection, {one.file for one in arrivals.values()}), set()
        for key, one in arrivals.items():
            if not (file := files.get(one.file)) or file.orders <= executions.CHUNK:
                continue
            if orders := file_sums.divisible(self._connection, file, one.movement.amount):
                with self._into.unlocked():
                    self._into.execute([(order, (one.seen,)) for order in orders])
                booked.add(key)
        return booked
