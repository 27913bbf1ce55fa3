"""Double entry with open items. Every booking goes through `Ledger`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Self

from msgspec.structs import replace
from sqlalchemy import func, or_, select

from billing.journal import Account, Entry, EntryKind, Item, vat_share
from billing.money import ZERO, from_cents, to_cents
from billing.receivables import awaited, bookings, claims
from billing.receivables.awaited import Awaited
from billing.receivables.claims import Asked, Part
from db import bulk, journal
from db.bank import orders
from db.contracts import contracts
from db.database import Change
from db.receivables import awaited as unbooked
from db.receivables import requests
from db.schema.contracts import contracts as contract_rows
from db.schema.ledger import billed_days, bills, clearings, entries, postings


@dataclass(eq=False, slots=True)
class _Book:
    """The open items of one account, by entry."""

    contracts: Sequence[str]
    claims: dict[int, Item] = field(default_factory=dict)
    credits: dict[int, Item] = field(default_factory=dict)

    def note(self, item: Item) -> None:
        side = self.claims if item.amount > 0 else self.credits
        if item.open:
            side[item.id] = item
        else:
            side.pop(item.id, None)


class Ledger:
    """Bookings within one transaction. When the `with` block ends, credits meet claims, and all is written together.

    The named contracts' accounts are loaded at once, and any other when it is first needed.
    """

    def __init__(self, change: Change, contract_ids: Collection[str]) -> None:
        self.change, self._connection = change, change.connection
        self._books: dict[str, _Book] = {}
        self._items: dict[int, Item] = {}
        self._asked: dict[int, list[Asked]] = {}
        self._touched: dict[_Book, None] = {}
        self._unwritten: set[_Book] = set()
        """The accounts with entries or clearings that queries do not see yet."""
        self._by_document: dict[_Book, dict[int | None, list[Item]]] = {}
        """Open claims by the documents that name them. It is dropped whenever a claim or a request is added."""
        self._unnamed: set[int] = set()
        self._awaited: dict[str, list[Awaited]] = {}
        self._freed: dict[int, date] = {}
        self._next_entry = bulk.next_id(self._connection, entries)
        self._next_clearing = bulk.next_id(self._connection, clearings)
        self._entries: list[tuple[object, ...]] = []
        self._postings: list[tuple[object, ...]] = []
        self._clearings: list[tuple[object, ...]] = []
        self._new_asked: list[Asked] = []
        self._withdrawn: list[int] = []
        self._load(contract_ids)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            while self._touched:
                self.settle(next(iter(self._touched)).contracts[0])
            self.flush()

    def _load(self, ids: Collection[str]) -> None:
        new = {contract: _Book([contract]) for contract in ids}
        for members in contracts.shared_accounts(self._connection, ids).values():
            new |= dict.fromkeys(members, _Book(members))
        for contract, items in journal.open_by_contract(self._connection, new).items() if new else ():
            for item in items:
                new[contract].note(self._items.setdefault(item.id, item))
        self._books |= new
        for name in ("_cancelled", "_collecting", "_written_off"):
            self.__dict__.pop(name, None)

    def _book(self, contract: str) -> _Book:
        if contract not in self._books:
            self.flush()
            self._load([contract])
        return self._books[contract]

    def flush(self) -> None:
        """Write what has been booked so far, so that queries see it."""
        bulk.insert(self._connection, postings, "entry account cents", self._postings)
        names = "id key contract kind day due text cents vat_cents document change"
        bulk.insert(self._connection, entries, names, self._entries)
        bulk.insert(self._connection, clearings, "id debit credit cents day", self._clearings)
        requests.replace_items(self.change, self._withdrawn, self._new_asked)
        self._entries, self._postings, self._clearings, self._new_asked, self._withdrawn = [], [], [], [], []
        self._unwritten.clear()

    def open(self, contract: str) -> list[Item]:
        """The open items of a contract's account as they stand now, the longest due first."""
        book = self._book(contract)
        return sorted([*book.claims.values(), *book.credits.values()], key=lambda item: (item.due, item.id))

    def posted(self, contract: str, account: Account) -> Decimal:
        """What the entries of a contract's account have posted to one of the books' accounts."""
        self.flush()
        query = select(func.sum(postings.c.cents)).join(entries, entries.c.id == postings.c.entry)
        query = query.where(entries.c.contract.in_(self._book(contract).contracts), postings.c.account == account.value)
        return from_cents(int(self._connection.scalar(query) or 0))

    def current(self, item: Item) -> Item:
        """This ledger's own record of an entry, whose open amount is up to date."""
        self._book(item.contract)
        if item.id not in self._items:
            item.open, self._items[item.id] = ZERO, item
        return self._items[item.id]

    def items(self, ids: Iterable[int]) -> dict[int, Item]:
        """`current`, by the entries' numbers."""
        wanted = list(ids)
        for item in journal.by_id(self._connection, [key for key in wanted if key not in self._items]).values():
            self.current(item)
        return {key: self._items[key] for key in wanted}

    def post(self, entry: Entry, meets: Iterable[Item] = ()) -> Item:
        """Book an entry. It meets the given open items at once."""
        key, kind, contract, day, text, amount = (
            entry.key,
            entry.kind,
            entry.contract,
            entry.day,
            entry.text,
            entry.amount,
        )
        book = self._book(contract) if contract and amount else None
        number, due = self._next_entry, entry.due or day
        self._next_entry += 1
        self._postings += [(number, account.value, to_cents(part)) for account, part in entry.postings.items() if part]
        cents = to_cents(amount), to_cents(entry.vat)
        self._entries.append(
            (number, key, contract, kind.value, day, due, text, *cents, entry.document, self.change.id)
        )
        item = Item(number, key, kind, contract or "", day, due, text, amount, entry.vat, amount, entry.document)
        if book:
            self._items[number], self._asked[number], self._touched[book] = item, [], None
            book.note(item)
            self._unwritten.add(book)
            if amount > 0:
                self._by_document.pop(book, None)
            if self._awaited and kind is EntryKind.INSTALMENT:
                self._awaited.pop(item.contract, None)
            for other in meets:
                if item.open:
                    self.clear(item, other)
        return item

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
        for part in sorted(named, key=lambda one: (one.amount != -item.amount, bool(one.asked and one.asked.deferred))):
            self.clear(item, part.item, part.amount)
        self._unnamed.add(item.id)
        return item

    def _named(self, book: _Book, documents: Collection[int]) -> list[Part]:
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

    def clear(self, one: Item, other: Item, most: Decimal | None = None) -> None:
        """Clear a claim and a credit with each other, as far as both are open."""
        one, other = self.current(one), self.current(other)
        claim, credit = (one, other) if one.amount > 0 else (other, one)
        if claim.open > 0 > credit.open:
            self._move(claim, credit, min(claim.open, -credit.open, most or claim.open), max(claim.day, credit.day))

    def settle(self, contract: str) -> None:
        """Let an account's credits meet its claims. New money that names none revives write-offs before that."""
        book = self._book(contract)
        if book.credits:
            credits = sorted(book.credits.values(), key=lambda item: (item.due, item.id))
            lost = [one for member in book.contracts for one in self._written_off.get(member, ())]
            if lost:
                self._revive(lost, [one for one in credits if one.id in self._unnamed])
            if book.claims:
                self._meet_claims(book, credits)
            self._revive(lost, credits)
        self._touched.pop(book, None)

    def _meet_claims(self, book: _Book, credits: Sequence[Item]) -> None:
        contract, on = book.contracts[0], self.change.on
        parts = self.parts(contract)
        older = all(part.item.kind is EntryKind.INSTALMENT and part.since <= on for part in parts)
        if older or not (coming := self._coming(book)):
            return self._meet(parts, credits)
        self._meet([part for part in parts if part.asked and part.since <= coming[0].due], credits)
        kept_last = sorted(credits, key=lambda one: (awaited.may_wait(one, on), one.kind is EntryKind.PAYMENT))
        return self._meet(self.parts(contract), kept_last, self.kept(contract))

    def _coming(self, book: _Book) -> list[Awaited]:
        """The instalments that an account's credit may be waiting for. Money meets a write-off before them."""
        on = self.change.on
        if not any(awaited.may_wait(one, on) for one in book.credits.values()):
            return []
        if any(one.open for member in book.contracts for one in self._written_off.get(member, ())):
            return []
        if any(member not in self._awaited for member in book.contracts):
            self.flush()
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
        self.flush()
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

    def reopen(self, item: Item, day: date) -> Item:
        """Part an entry from what it has met, so that both are open again.

        An instalment that a bill has deducted, a reversed bill, and what was cancelled stay closed.
        """
        item = self.current(item)
        if self._books[item.contract] in self._unwritten:
            self.flush()
        for other, amount in journal.cleared_with(self._connection, item):
            if not self._closed_for_good(other):
                other = self.current(other)
                claim, credit = (item, other) if item.amount > 0 else (other, item)
                if item.key.startswith("debit:") and amount != claim.amount:
                    self.ask((), claims.debited_since(claim, self.asked(claim), credit.day))
                self._move(claim, credit, -amount, day)
                self._freed[credit.id] = day
        return item

    def take_back(self, item: Item, kind: EntryKind, day: date, text: str) -> Item:
        """Undo an entry by its opposite. Where what it had met stays closed, the new entry is open instead."""
        item = self.reopen(item, day)
        booked = journal.postings_in_cents(self._connection, [item.id])[item.id]
        parts = {Account(account): from_cents(-cents) for account, cents in booked.items()}
        entry = Entry(journal.undo_key(item), kind, item.contract, day, text, -item.amount, parts, vat=-item.vat)
        return self.post(entry, [item])

    def _closed_for_good(self, item: Item) -> bool:
        if item.kind is EntryKind.INSTALMENT:
            ends = select(contract_rows.c.last).filter_by(id=item.contract).scalar_subquery()
            query = select(billed_days.c.document).filter_by(contract=item.contract)
            return bool(
                self._connection.scalar(query.where(or_(billed_days.c.last >= item.due, billed_days.c.last >= ends)))
            )
        if item.kind is EntryKind.BILL:
            return bool(self._connection.scalar(select(bills.c.document).filter_by(reverses=item.document)))
        return item.kind is EntryKind.CANCELLATION

    def _move(self, claim: Item, credit: Item, amount: Decimal, day: date) -> None:
        number, paid_before = self._next_clearing, claim.amount - claim.open
        self._next_clearing += 1
        self._clearings.append((number, claim.id, credit.id, to_cents(amount), max(day, claim.day, credit.day)))
        claim.open -= amount
        credit.open += amount
        for item in (claim, credit):
            (book := self._books[item.contract]).note(item)
            self._unwritten.add(book)
            if amount < 0:
                self._touched[book] = None
                self._by_document.pop(book, None)
        if credit.kind is EntryKind.CANCELLATION:
            if "_cancelled" in self.__dict__:
                self._cancelled[claim.id] += amount
        elif claim.kind is EntryKind.INSTALMENT:
            paid_before -= self._cancelled[claim.id] if paid_before else 0
            # VAT on an advance is due when the money comes (UStG § 19), even before the instalment is.
            came = day if amount < 0 else self._freed.get(credit.id, credit.day)
            vat = vat_share(claim.vat, claim.amount, paid_before + amount) - vat_share(
                claim.vat, claim.amount, paid_before
            )
            parts = {Account.REQUESTED: amount, Account.ADVANCES: vat - amount, Account.VAT: -vat}
            self.post(
                Entry(f"advance:{number}", EntryKind.ADVANCE, claim.contract, came, claim.text, ZERO, parts, claim.due)
            )

    @cached_property
    def _cancelled(self) -> dict[int, Decimal]:
        """By instalment, what of it is closed though no money came for it."""
        self.flush()
        found = defaultdict[int, Decimal](Decimal)
        for own in journal.of_kind(self._connection, self._books, EntryKind.CANCELLATION).values():
            for item in own:
                found[int(item.key.split(":")[1])] -= item.amount
        return found

    @cached_property
    def _collecting(self) -> dict[str, dict[int, Decimal]]:
        return orders.collecting(self._connection, self._books)

    def collecting(self, contract: str) -> dict[int, Decimal]:
        """By entry, what debits under way ask for on a contract's account."""
        members = self._book(contract).contracts
        return {entry: amount for one in members for entry, amount in self._collecting.get(one, {}).items()}

    def asked(self, item: Item) -> list[Asked]:
        """The items of standing requests that ask for a claim."""
        if item.id not in self._asked:
            if self._new_asked or self._withdrawn:
                self.flush()
            wanted = {item.id, *(number for number, one in self._items.items() if one.amount > 0)} - self._asked.keys()
            self._asked |= {number: [] for number in wanted} | requests.standing(self._connection, wanted)
        return self._asked[item.id]

    def parts(self, contract: str) -> list[Part]:
        items = list(self._book(contract).claims.values())
        return (
            claims.parts(items, {item.id: self.asked(item) for item in items}, self.collecting(contract))
            if items
            else []
        )

    def ask(self, new: Iterable[Asked], replacing: Iterable[Asked | None] = ()) -> None:
        """Enter the items of a request. They replace others, so that no claim is asked for twice."""
        self._by_document.clear()
        for old in filter(None, replacing):
            if old.entry in self._asked or not old.id:
                self._asked[old.entry] = [
                    one for one in self._asked[old.entry] if one is not old and not 0 < old.id == one.id
                ]

            if old.id:
                self._withdrawn.append(old.id)
            else:
                self._new_asked = [one for one in self._new_asked if one is not old]
        for one in new:
            if one.entry in self._asked:
                self._asked[one.entry].append(one)
            self._new_asked.append(one)
