"""Double entry with open items: posting, clearing and undoing. Which claim a credit meets is for `ledger` to decide."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from sqlalchemy import bindparam, func, or_, select

from billing.journal import Account, Entry, EntryKind, Item, vat_share
from billing.money import ZERO, from_cents
from billing.receivables import claims
from billing.receivables.awaited import Awaited
from billing.receivables.claims import Asked, Part
from db import journal
from db.bank import orders
from db.contracts import contracts
from db.database import Change
from db.receivables import requests
from db.receivables.unwritten import ADVANCE, Unwritten
from db.schema.contracts import contracts as contract_rows
from db.schema.ledger import billed_days, bills, entries, postings

_ENDS = select(contract_rows.c.last).filter_by(id=bindparam("contract")).scalar_subquery()
_DEDUCTING = select(billed_days.c.document).where(
    billed_days.c.contract == bindparam("contract"),
    or_(billed_days.c.last >= bindparam("due"), billed_days.c.last >= _ENDS),
)
_POSTED = select(postings.c.account, postings.c.cents).filter_by(entry=bindparam("entry"))
_REVERSING = select(bills.c.document).filter_by(reverses=bindparam("bill"))


@dataclass(eq=False, slots=True)
class Book:
    """The open items of one account, by entry."""

    contracts: Sequence[str]
    claims: dict[int, Item] = field(default_factory=dict)
    credits: dict[int, Item] = field(default_factory=dict)

    def note(self, item: Item) -> None:
        side = self.claims if item.amount > ZERO else self.credits
        if item.open:
            side[item.id] = item
        else:
            side.pop(item.id, None)


class Bookkeeper:
    """The named contracts' accounts are loaded at once, and any other when it is first needed."""

    _BY_ACCOUNT: tuple[str, ...] = ("_cancelled", "_collecting")
    """What is read for all loaded accounts at once, and so must be read again when one is added."""

    def __init__(self, change: Change, contract_ids: Collection[str]) -> None:
        self.change, self._connection = change, change.connection
        self._books: dict[str, Book] = {}
        self._items: dict[int, Item] = {}
        self._asked: dict[int, list[Asked]] = {}
        self._touched: dict[Book, None] = {}
        """The accounts whose credits may have a claim to meet."""
        self._unwritten = Unwritten(self._connection)
        self._cleared: set[Book] = set()
        """The accounts with entries or clearings that queries do not see yet."""
        self._by_document: dict[Book, dict[int | None, list[Item]]] = {}
        """Open claims by the documents that name them. It is dropped whenever a claim or a request is added."""
        self._awaited: dict[str, list[Awaited]] = {}
        self._freed: dict[int, date] = {}
        self._load(contract_ids)

    def _load(self, ids: Collection[str]) -> None:
        new = {contract: Book([contract]) for contract in ids}
        for members in contracts.shared_accounts(self._connection, ids).values():
            new |= dict.fromkeys(members, Book(members))
        for contract, items in journal.open_by_contract(self._connection, new).items() if new else ():
            for item in items:
                new[contract].note(self._items.setdefault(item.id, item))
        self._books |= new
        for name in self._BY_ACCOUNT:
            self.__dict__.pop(name, None)

    def _book(self, contract: str) -> Book:
        if contract not in self._books:
            self._load([contract])
        return self._books[contract]

    def flush(self) -> None:
        """Write what has been booked so far, so that queries see it."""
        self._unwritten.write(self.change)
        self._cleared.clear()

    def _flush_for(self, *kinds: EntryKind) -> None:
        """Before a query that reads only such entries."""
        if not self._unwritten.kinds.isdisjoint(kinds):
            self.flush()

    def open(self, contract: str) -> list[Item]:
        """The open items of a contract's account as they stand now, the longest due first."""
        book = self._book(contract)
        return sorted([*book.claims.values(), *book.credits.values()], key=journal.BY_AGE)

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
        kind, contract, day, amount = entry.kind, entry.contract or "", entry.day, entry.amount
        book = self._book(contract) if contract and amount else None
        number, due = self._unwritten.entry(entry), entry.due or day
        item = Item(number, entry.key, kind, contract, day, due, entry.text, amount, entry.vat, amount, entry.document)
        if book:
            self._items[number], self._asked[number], self._touched[book] = item, [], None
            book.note(item)
            self._cleared.add(book)
            if self._by_document and amount > ZERO:
                self._by_document.pop(book, None)
            if self._awaited and kind is EntryKind.INSTALMENT:
                self._awaited.pop(item.contract, None)
            for other in meets:
                if item.open:
                    self.clear(item, other)
        return item

    def clear(self, one: Item, other: Item, most: Decimal | None = None) -> None:
        """Clear a claim and a credit with each other, as far as both are open."""
        one, other = self._items.get(one.id) or self.current(one), self._items.get(other.id) or self.current(other)
        claim, credit = (one, other) if one.amount > ZERO else (other, one)
        if claim.open > ZERO > credit.open:
            self._move(claim, credit, min(claim.open, -credit.open, most or claim.open), credit.day)

    def reopen(self, item: Item, day: date) -> Item:
        """Part an entry from what it has met, so that both are open again.

        An instalment that a bill has deducted, a reversed bill, and what was cancelled stay closed.
        """
        item = self.current(item)
        if self._books[item.contract] in self._cleared:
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
        booked = self._connection.execute(_POSTED, {"entry": item.id})
        parts = {Account(account): from_cents(-cents) for account, cents in booked}
        entry = Entry(journal.undo_key(item), kind, item.contract, day, text, -item.amount, parts, vat=-item.vat)
        return self.post(entry, [item])

    def _closed_for_good(self, item: Item) -> bool:
        if item.kind is EntryKind.INSTALMENT:
            return bool(self._connection.scalar(_DEDUCTING, {"contract": item.contract, "due": item.due}))
        if item.kind is EntryKind.BILL:
            return bool(self._connection.scalar(_REVERSING, {"bill": item.document}))
        return item.kind is EntryKind.CANCELLATION

    def _move(self, claim: Item, credit: Item, amount: Decimal, day: date) -> None:
        number = self._unwritten.clearing(claim.id, credit.id, amount, max(day, claim.day, credit.day))
        paid, back = claim.amount - claim.open, amount < ZERO
        claim.open -= amount
        credit.open += amount
        for item in (claim, credit):
            (book := self._books[item.contract]).note(item)
            self._cleared.add(book)
            if back:
                self._touched[book] = None
                self._by_document.pop(book, None)
        if credit.kind is EntryKind.CANCELLATION:
            if "_cancelled" in self.__dict__:
                self._cancelled[claim.id] += amount
        elif claim.kind is EntryKind.INSTALMENT:
            paid -= self._cancelled[claim.id] if paid else ZERO
            # VAT on an advance is due when the money comes (UStG § 19), even before the instalment is.
            came = day if back else self._freed.get(credit.id, credit.day)
            vat = vat_share(claim.vat, claim.amount, paid + amount)
            vat -= vat_share(claim.vat, claim.amount, paid) if paid else ZERO
            parts = {Account.REQUESTED: amount, Account.ADVANCES: vat - amount, Account.VAT: -vat}
            self._unwritten.entry(
                Entry(f"{ADVANCE}{number}", EntryKind.ADVANCE, claim.contract, came, claim.text, ZERO, parts, claim.due)
            )

    @cached_property
    def _cancelled(self) -> dict[int, Decimal]:
        """By instalment, what of it is closed though no money came for it."""
        self._flush_for(EntryKind.CANCELLATION)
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
        if not (found := self._collecting):
            return {}
        return {entry: amount for one in members for entry, amount in found.get(one, {}).items()}

    def asked(self, item: Item) -> list[Asked]:
        """The items of standing requests that ask for a claim."""
        if item.id not in self._asked:
            if self._unwritten.asked or self._unwritten.withdrawn:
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
                self._unwritten.withdrawn.append(old.id)
            else:
                self._unwritten.asked = [one for one in self._unwritten.asked if one is not old]
        for one in new:
            if one.entry in self._asked:
                self._asked[one.entry].append(one)
            self._unwritten.asked.append(one)
