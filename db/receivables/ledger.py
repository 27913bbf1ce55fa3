"""Which claims an account's money meets. Every booking goes through `Ledger`."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Self

from msgspec.structs import replace
from sqlalchemy import Connection

from billing.journal import Entry, EntryKind, Item
from billing.money import ZERO
from billing.receivables import awaited, bookings, claims
from billing.receivables.awaited import Awaited
from billing.receivables.claims import Part
from db import journal
from db.bank import orders
from db.database import Change
from db.receivables import awaited as unbooked
from db.receivables.bookkeeper import Book, Bookkeeper
from db.receivables.unwritten import Unwritten


class Ledger(Bookkeeper):
    """Bookings within one transaction. When the `with` block ends, credits meet claims, and all is written together."""

    _BY_ACCOUNT = (*Bookkeeper._BY_ACCOUNT, "_written_off")

    def __init__(self, change: Change, contract_ids: Collection[str]) -> None:
        super().__init__(change, contract_ids)
        self._unnamed: set[int] = set()
        """The new payments. What they have left after the documents that they name revives write-offs first."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._settle_all()
            self.flush()

    def _settle_all(self) -> None:
        while self._touched:
            for book in list(self._touched):
                self.settle(book.contracts[0])

    def pay(self, entry: Entry, documents: Collection[int] = ()) -> Item:
        """Book a payment. It meets what the documents that it names ask for: an item of its very amount first."""
        named = self._named(self._book(entry.contract), documents) if documents and entry.contract else []
        item, sums = self.post(entry), {sum(one.amount for one in named), *(one.amount for one in named)}
        # A bill's reference also serves for the instalments that it announces.
        if (
            named
            and -item.amount not in sums
            and -item.amount in awaited.usual(self._coming(self._book(item.contract)))
        ):
            named = [one for one in named if one.item.kind is EntryKind.INSTALMENT]
        for part in claims.as_paid_by(named, -item.amount):
            self.clear(item, part.item, part.amount)
        self._unnamed.add(item.id)
        return item

    def _named(self, book: Book, documents: Collection[int]) -> list[Part]:
        """The index spares each of an account's many payments a look at all its claims."""
        if book not in self._by_document:
            index = self._by_document[book] = defaultdict(list)
            for item in book.claims.values():
                for document in {item.document, *(one.document for one in self.asked(item))}:
                    index[document].append(item)
        items = {item.id: item for document in documents for item in self._by_document[book].get(document, ())}
        found = claims.parts(list(items.values()), {key: self.asked(item) for key, item in items.items()}, {})
        return [
            one for one in found if one.item.document in documents or (one.asked and one.asked.document in documents)
        ]

    def collect(self, debit: Item, claim: Item, amount: Decimal) -> None:
        """A debit meets the requests that announced it, though another part of the same claim may be unpaid."""
        if claim.open > amount:
            self.ask(*claims.after_debit(claim, self.asked(claim), amount))
        self.clear(debit, claim, amount)

    def settle(self, contract: str) -> None:
        """Let an account's credits meet its claims. New money that names none revives write-offs before that."""
        book = self._book(contract)
        if book.credits:
            credits = sorted(book.credits.values(), key=journal.BY_AGE)
            lost = [one for member in book.contracts for one in self._written_off.get(member, ())]
            if lost:
                self._revive(lost, [one for one in credits if one.id in self._unnamed])
            if book.claims:
                self._meet_claims(book, credits)
            self._revive(lost, credits)
        self._touched.pop(book, None)

    def _meet_claims(self, book: Book, credits: Sequence[Item]) -> None:
        contract, on = book.contracts[0], self.change.on
        parts = self.parts(contract)
        older = all(part.item.kind is EntryKind.INSTALMENT and part.since <= on for part in parts)
        if older or not (coming := self._coming(book)):
            return self._meet(parts, credits)
        self._meet([part for part in parts if part.asked and part.since <= coming[0].due], credits)
        kept_last = sorted(credits, key=lambda one: (awaited.may_wait(one, on), one.kind is EntryKind.PAYMENT))
        return self._meet(self.parts(contract), kept_last, self.kept(contract))

    def _coming(self, book: Book) -> list[Awaited]:
        """The instalments that an account's credit may be waiting for. Money meets a write-off before them."""
        on = self.change.on
        if not any(awaited.may_wait(one, on) for one in book.credits.values()):
            return []
        if any(one.open for member in book.contracts for one in self._written_off.get(member, ())):
            return []
        if any(member not in self._awaited for member in book.contracts):
            self._flush_for(EntryKind.INSTALMENT, EntryKind.CANCELLATION)
            wanted = [key for key, own in self._books.items() if own.credits and key not in self._awaited]
            self._awaited |= unbooked.load(self._connection, wanted, on)
        return sorted(one for member in book.contracts for one in self._awaited[member])

    def kept(self, contract: str) -> Decimal:
        """How much of an account's credit waits for instalments that are not booked yet."""
        if not (coming := self._coming(book := self._book(contract))):
            return ZERO
        sums = defaultdict[int | None, Decimal](Decimal)
        for part in self.parts(contract):
            if part.asked:
                sums[part.asked.document] += part.amount
        return awaited.kept(list(book.credits.values()), coming, self.change.on, set(sums.values()))

    def spare(self, contract: str) -> Decimal:
        """The credit that an account can do without."""
        return max(-sum((item.open for item in self.open(contract)), self.kept(contract)), ZERO)

    def _meet(self, parts: Sequence[Part], credits: Sequence[Item], kept: Decimal = ZERO) -> None:
        left = [credit for credit in reversed(credits) if credit.open]
        free = -sum([credit.open for credit in left], kept)
        for claim, wanted in claims.in_order_of_payment(parts, self.change.on):
            free -= (amount := min(wanted, free))
            while amount and left:
                share = min(amount, -left[-1].open)
                self.clear(claim, left[-1], share)
                amount -= share
                if not left[-1].open:
                    left.pop()
            if not free:
                return

    @cached_property
    def _written_off(self) -> dict[str, list[Item]]:
        """By contract, its write-offs. Here `open` is what still stands of each, as a positive amount."""
        self._flush_for(EntryKind.WRITE_OFF)
        found = {}
        for contract, own in journal.of_kind(self._connection, self._books, EntryKind.WRITE_OFF).items():
            lost = {item.id: replace(item, open=-item.amount) for item in own if item.amount < 0}
            for item in own:
                if item.amount > 0:
                    lost[int(item.key.split(":")[1])].open -= item.amount
            found[contract] = list(lost.values())
        return found

    def _revive(self, lost: Sequence[Item], credits: Sequence[Item]) -> None:
        for credit in credits if lost else ():
            for one in lost:
                if amount := min(one.open, -credit.open):
                    day = max(one.day, self._freed.get(credit.id, credit.day))
                    self.post(bookings.revival(one, -one.amount - one.open, amount, day), [credit])
                    one.open -= amount

    def revive(self, write_off: Item, day: date) -> Item | None:
        """Take back what still stands of a write-off, so that it is owed again."""
        [one] = [one for one in self._written_off[write_off.contract] if one.id == write_off.id]
        revived, amount, one.open = -one.amount - one.open, one.open, ZERO
        return self.post(bookings.revival(one, revived, amount, day)) if amount else None


class Draft(Ledger):
    """Bookings that are worked out on a snapshot, without the write lock. So none of them may need to read another.

    The `reported` orders count as no longer under way.
    """

    def __init__(
        self, connection: Connection, on: date, contract_ids: Collection[str], reported: Collection[int]
    ) -> None:
        super().__init__(Change(connection, "", on, ""), contract_ids)
        self._reported = reported

    @cached_property
    def _collecting(self) -> dict[str, dict[int, Decimal]]:
        return orders.collecting(self._connection, self._books, without=self._reported)

    def flush(self) -> None:
        raise AssertionError("a draft cannot read its own bookings")

    def finish(self) -> tuple[Unwritten, Collection[str]]:
        """The bookings, and the contracts whose state they rest on."""
        self._settle_all()
        return self._unwritten, self._books.keys()
