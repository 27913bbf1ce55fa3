"""Double entry with open items. Every booking goes through `Ledger`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Self

from sqlalchemy import ColumnElement, Connection, func, or_, select

from billing.journal import Account, Entry, EntryKind, Item, vat_share
from billing.money import ZERO, from_cents, to_cents
from db import bulk
from db.database import Change
from db.schema.contracts import contracts
from db.schema.ledger import billed_days, bills, clearings, entries, open_items, postings

UNDO = "undo:"
_KINDS = {kind.value: kind for kind in EntryKind}
_ITEM = [
    entries.c[name]
    for name in ["id", "key", "kind", "contract", "day", "due", "text", "cents", "vat_cents", "document"]
]


def _item(row: Sequence[Any]) -> Item:
    number, key, kind, contract, day, due, text, cents, vat, document, left = row
    return Item(
        number,
        key,
        _KINDS[kind],
        contract,
        day,
        due,
        text,
        from_cents(cents),
        from_cents(vat),
        from_cents(left),
        document,
    )


def items_where(connection: Connection, condition: ColumnElement[bool]) -> list[Item]:
    """Entries, open or not, in the order of their days."""
    joined = entries.outerjoin(open_items, open_items.c.entry == entries.c.id)
    query = select(*_ITEM, func.coalesce(open_items.c.cents, 0)).select_from(joined).where(condition)
    return sorted(map(_item, connection.execute(query).all()), key=lambda item: (item.day, item.id))


def by_key(connection: Connection, keys: Iterable[str]) -> dict[str, Item]:
    """Those of these bookings that have been made."""
    found = (items_where(connection, entries.c.key.in_(part)) for part in bulk.batches(keys, 5000))
    return {item.key: item for part in found for item in part}


def statement(connection: Connection, contract: str) -> list[Item]:
    return items_where(connection, (entries.c.contract == contract) & (entries.c.cents != 0))


def open_by_contract(connection: Connection, ids: Collection[str]) -> dict[str, list[Item]]:
    """Each contract's open items, the longest due first."""
    query = select(*_ITEM, open_items.c.cents).select_from(open_items.join(entries, open_items.c.entry == entries.c.id))
    found: dict[str, list[Item]] = defaultdict(list)
    rows = connection.execute(query.where(open_items.c.contract.in_(ids))).all()
    for item in sorted(map(_item, rows), key=_age):
        found[item.contract].append(item)
    return found


def cleared_with(connection: Connection, item: Item) -> list[tuple[Item, Decimal]]:
    """The entries on the other side of an entry's clearings, and by how much they are cleared with it."""
    query = select(clearings.c.debit, clearings.c.credit, clearings.c.cents)
    amounts: dict[int, int] = defaultdict(int)
    for debit, credit, cents in connection.execute(
        query.where(or_(clearings.c.debit == item.id, clearings.c.credit == item.id))
    ):
        amounts[credit if debit == item.id else debit] += cents
    others = items_where(connection, entries.c.id.in_([number for number, cents in amounts.items() if cents]))
    return [(other, from_cents(amounts[other.id])) for other in others]


def postings_in_cents(connection: Connection, entry_ids: Iterable[int]) -> dict[int, dict[str, int]]:
    found: dict[int, dict[str, int]] = defaultdict(dict)
    for part in bulk.batches(entry_ids, 5000):
        for entry, account, cents in connection.execute(select(postings).where(postings.c.entry.in_(part))).all():
            found[entry][account] = cents
    return found


def undo_key(item: Item) -> str:
    return f"{UNDO}{item.id}"


def _age(item: Item) -> tuple[date, int]:
    return item.due, item.id


class Ledger:
    """Bookings on some contracts within one transaction. They are written together when the `with` block ends."""

    def __init__(self, change: Change, contract_ids: Collection[str]) -> None:
        self._change, self._connection = change, change.connection
        self._open = open_by_contract(self._connection, contract_ids)
        self._contracts = set(contract_ids)
        self._next_entry = bulk.next_id(self._connection, entries)
        self._next_clearing = bulk.next_id(self._connection, clearings)
        self._entries: list[tuple[object, ...]] = []
        self._postings: list[tuple[object, ...]] = []
        self._clearings: list[tuple[object, ...]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self.flush()

    def flush(self) -> None:
        """Write what has been booked so far, so that queries see it."""
        bulk.insert(self._connection, postings, "entry account cents", self._postings)
        bulk.insert(
            self._connection,
            entries,
            "id key contract kind day due text cents vat_cents document change",
            self._entries,
        )
        bulk.insert(self._connection, clearings, "id debit credit cents day", self._clearings)
        self._entries, self._postings, self._clearings = [], [], []

    def open(self, contract: str) -> list[Item]:
        """The open items as they stand now, the longest due first."""
        assert contract in self._contracts, "this ledger was opened for other contracts"
        self._open[contract] = sorted([item for item in self._open[contract] if item.open], key=_age)
        return self._open[contract]

    def post(self, entry: Entry, meets: Iterable[Item] = (), *, settle: bool = True) -> Item:
        """Book an entry. It meets the given open items first, and then, with `settle`, the oldest."""
        key, kind, contract, day, text, amount = (
            entry.key,
            entry.kind,
            entry.contract,
            entry.day,
            entry.text,
            entry.amount,
        )
        number, due = self._next_entry, entry.due or day
        self._next_entry += 1
        self._postings += [(number, account.value, to_cents(part)) for account, part in entry.postings.items() if part]
        cents = to_cents(amount), to_cents(entry.vat)
        self._entries.append(
            (number, key, contract, kind.value, day, due, text, *cents, entry.document, self._change.id)
        )
        item = Item(number, key, kind, contract or "", day, due, text, amount, entry.vat, amount, entry.document)
        if contract and amount:
            self._open[contract].append(item)
            for other in meets:
                self.clear(item, other)
            if settle:
                self.settle(contract)
        return item

    def settle(self, contract: str) -> None:
        """Let credits meet claims, the oldest first."""
        items = self.open(contract)
        for credit in [item for item in items if item.open < 0]:
            for claim in items:
                if claim.open > 0 > credit.open:
                    self.clear(claim, credit)

    def clear(self, one: Item, other: Item) -> None:
        """Clear a claim and a credit with each other, as far as both are open."""
        one, other = self._current(one), self._current(other)
        claim, credit = (one, other) if one.amount > 0 else (other, one)
        if claim.open > 0 > credit.open:
            self._move(claim, credit, min(claim.open, -credit.open), max(claim.day, credit.day))

    def take_back(self, item: Item, kind: EntryKind, day: date, text: str, *, settle: bool = True) -> Item:
        """Undo an entry by its opposite. What it had met is open again.

        An instalment that a bill has deducted, and a reversed bill, stay closed: the new entry is open instead.
        """
        self.flush()
        item = self._current(item)
        for other, amount in cleared_with(self._connection, item):
            if not self._closed_for_good(other):
                other = self._current(other)
                claim, credit = (item, other) if item.amount > 0 else (other, item)
                self._move(claim, credit, -amount, day)
        booked = postings_in_cents(self._connection, [item.id])[item.id]
        parts = {Account(account): from_cents(-cents) for account, cents in booked.items()}
        entry = Entry(undo_key(item), kind, item.contract, day, text, -item.amount, parts, vat=-item.vat)
        return self.post(entry, [item], settle=settle)

    def _current(self, item: Item) -> Item:
        """This ledger's own record of an entry, whose open amount is up to date."""
        own = self._open[item.contract]
        for known in own:
            if known.id == item.id:
                return known
        item.open = ZERO
        own.append(item)
        return item

    def _closed_for_good(self, item: Item) -> bool:
        if item.kind is EntryKind.INSTALMENT:
            ends = select(contracts.c.last).filter_by(id=item.contract).scalar_subquery()
            query = select(billed_days.c.document).filter_by(contract=item.contract)
            return bool(
                self._connection.scalar(query.where(or_(billed_days.c.last >= item.due, billed_days.c.last >= ends)))
            )
        if item.kind is EntryKind.BILL:
            return bool(self._connection.scalar(select(bills.c.document).filter_by(reverses=item.document)))
        return False

    def _move(self, claim: Item, credit: Item, amount: Decimal, day: date) -> None:
        number, paid_before = self._next_clearing, claim.amount - claim.open
        self._next_clearing += 1
        self._clearings.append((number, claim.id, credit.id, to_cents(amount), day))
        claim.open -= amount
        credit.open += amount
        if claim.kind is EntryKind.INSTALMENT and credit.kind is not EntryKind.CANCELLATION:
            # VAT on an advance is due when it is received (UStG § 19), not when it is asked for.
            vat = vat_share(claim.vat, claim.amount, paid_before + amount) - vat_share(
                claim.vat, claim.amount, paid_before
            )
            parts = {Account.REQUESTED: amount, Account.ADVANCES: vat - amount, Account.VAT: -vat}
            self.post(
                Entry(f"advance:{number}", EntryKind.ADVANCE, claim.contract, day, claim.text, ZERO, parts, claim.due)
            )
