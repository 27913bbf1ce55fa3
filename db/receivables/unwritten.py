"""Bookings on their way into the journal: as rows, numbered from where the journal ended when the first was made."""

from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection, select

from billing.journal import Account, Entry, EntryKind
from billing.money import to_cents
from billing.receivables.claims import Asked
from db import bulk
from db.database import Change
from db.receivables import requests
from db.schema.ledger import clearings, entries, postings

ADVANCE = "advance:"
"""With the number of its clearing, the key of the entry that makes an instalment's VAT due."""
_TEXTS = {one: one.value for one in (*Account, *EntryKind)}  # The driver binds a plain str much faster.


class Unwritten:
    def __init__(self, connection: Connection) -> None:
        self._next_entry, self._next_clearing = bulk.next_id(connection, entries), bulk.next_id(connection, clearings)
        self._clear()

    def _clear(self) -> None:
        self._first_entry, self._first_clearing = self._next_entry, self._next_clearing
        self._entries: list[tuple[Any, ...]] = []
        self._postings: list[tuple[int, str, int]] = []
        self._clearings: list[tuple[int, int, int, int, date]] = []
        self.kinds: set[EntryKind] = set()
        self.asked: list[Asked] = []
        self.withdrawn: list[int] = []
        """The request items that are replaced."""

    def entry(self, entry: Entry) -> int:
        """Returns its number."""
        number, kind, day = self._next_entry, entry.kind, entry.day
        self._next_entry += 1
        self.kinds.add(kind)
        for account, part in entry.postings.items():
            if part:
                self._postings.append((number, _TEXTS[account], to_cents(part)))
        cents, vat = to_cents(entry.amount) if entry.amount else 0, to_cents(entry.vat) if entry.vat else 0
        due = entry.due or day
        self._entries.append(
            (number, entry.key, entry.contract, _TEXTS[kind], day, due, entry.text, cents, vat, entry.document)
        )
        return number

    def clearing(self, claim: int, credit: int, amount: Decimal, day: date) -> int:
        """Returns its number."""
        self._clearings.append((number := self._next_clearing, claim, credit, to_cents(amount), day))
        self._next_clearing += 1
        return number

    def booked_meanwhile(self, connection: Connection) -> set[str]:
        """The contracts whose accounts have had entries since these bookings were begun on a snapshot."""
        return set(
            connection.scalars(
                select(entries.c.contract).where(entries.c.id >= self._first_entry, entries.c.cents != 0)
            )
        )

    def move_to_end(self, connection: Connection) -> None:
        """Number these bookings anew, after those that were written meanwhile."""
        first, by = self._first_entry, bulk.next_id(connection, entries) - self._first_entry
        later = bulk.next_id(connection, clearings) - self._first_clearing
        if not (by or later):
            return
        self._entries = [
            (
                row[0] + by,
                f"{ADVANCE}{int(row[1][len(ADVANCE) :]) + later}" if row[3] == EntryKind.ADVANCE else row[1],
                *row[2:],
            )
            for row in self._entries
        ]
        self._postings = [(entry + by, account, cents) for entry, account, cents in self._postings]
        self._clearings = [
            (number + later, claim + by * (claim >= first), credit + by * (credit >= first), cents, day)
            for number, claim, credit, cents, day in self._clearings
        ]
        for one in self.asked:
            one.entry += by * (one.entry >= first)

    def write(self, change: Change) -> None:
        connection = change.connection
        if self._entries:
            bulk.insert(connection, postings, "entry account cents", self._postings)
            names = "id key contract kind day due text cents vat_cents document"
            bulk.insert(connection, entries, names, self._entries, change=change.id)
        bulk.insert(connection, clearings, "id debit credit cents day", self._clearings)
        requests.replace_items(change, self.withdrawn, self.asked)
        self._clear()
