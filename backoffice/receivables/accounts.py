"""A customer's account: its statement, and the requests that stand on it."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.contract import Contract
from billing.euros import Euros
from billing.journal import EntryKind, Item
from billing.money import ZERO
from billing.receivables.claims import Asked
from billing.request import Way
from db import journal
from db.contracts import contracts
from db.database import Database
from db.receivables import deposits


class Statement(NamedTuple):
    contract: Contract
    contracts: list[Contract]
    """All of its account."""
    entries: list[Item]
    deposit: Euros

    @property
    def balance(self) -> Euros:
        """Positive when the customer owes."""
        return Euros(sum((entry.amount for entry in self.entries), ZERO))


class Standing(NamedTuple):
    """A request that no later one has replaced."""

    document: str
    due: date
    amount: Euros
    open: Euros
    way: Way
    under_way: Euros
    failed: bool
    """The debit came back."""
    deferred: bool


def statement(database: Database, contract_id: str) -> Statement:
    """What a contract paid for another, while they shared an account, appears as a transfer without a number."""
    with database.reading() as connection:
        members = contracts.of_same_account(connection, contract := contracts.get(connection, contract_id))
        ids = [one.id for one in members]
        entries = journal.statement(connection, *ids)
        if sum(item.amount - item.open for item in entries):
            for day, other, amount in journal.moved_between_accounts(connection, ids):
                text = f"Umbuchung {'an' if amount > 0 else 'von'} Vertrag {other}"
                entries.append(Item(0, "", EntryKind.ADJUSTMENT, contract.id, day, day, text, amount, ZERO, ZERO))
        held = deposits.held(connection, {item.contract for item in entries if item.kind is EntryKind.DEPOSIT})
    deposit = Euros(sum((one.paid for one in held.values()), ZERO))
    return Statement(contract, members, sorted(entries, key=lambda item: item.day), deposit)


def standing_requests(database: Database, contract_id: str) -> list[Standing]:
    """Paid ones too, by their day. An instalment is among them once it is booked."""
    # These import the tariffs and pydantic, which `account` does without.
    from db.documents import documents
    from db.receivables import requests

    with database.reading() as connection:
        ids = [one.id for one in contracts.of_same_account(connection, contracts.get(connection, contract_id))]
        asked = requests.standing(
            connection, [item.id for item in journal.statement(connection, *ids) if item.amount > 0]
        )
        parts = {one.asked.id: one for _, own in requests.open_accounts(connection, ids) for one in own if one.asked}
        groups: dict[tuple[date, int, bool], list[Asked]] = defaultdict(list)
        for one in (one for own in asked.values() for one in own):
            if one.document and not one.apart:
                groups[one.due, one.document, one.debit].append(one)
        numbers = documents.numbers(connection, {document for _, document, _ in groups})
    found = []
    for (due, document, debit), own in sorted(groups.items()):
        left = [parts[one.id] for one in own if one.id in parts]
        sums: list[list[Decimal]] = [
            [one.amount for one in own],
            [one.amount - one.coming for one in left],
            [one.under_way for one in left],
        ]
        amount, unpaid, under_way = (Euros(sum(each, ZERO)) for each in sums)
        flags = any(one.failed for one in own), own[0].deferred
        found.append(
            Standing(numbers[document], due, amount, unpaid, Way.DEBIT if debit else Way.TRANSFER, under_way, *flags)
        )
    return found
