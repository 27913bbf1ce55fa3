"""A customer's account: the statement, and what a clerk books by hand."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.journal import Account, Entry, EntryKind, Item, vat_in, vat_share
from billing.messages import msg
from billing.money import ZERO, eur
from billing.pricing.quotes import vat_percent
from billing.pricing.rules import Rules
from db import journal
from db.contracts import contracts
from db.database import Database
from db.journal import Ledger
from db.pricing import rulebooks

_FROM_SUPPLY = (EntryKind.BILL, EntryKind.REVERSAL, EntryKind.RETURN)


class Statement(NamedTuple):
    contract: Contract
    entries: list[Item]

    @property
    def balance(self) -> Decimal:
        """Positive when the customer owes."""
        return sum((entry.amount for entry in self.entries), ZERO)


def statement(database: Database, contract_id: str) -> Statement:
    with database.reading() as connection:
        return Statement(contracts.get(connection, contract_id), journal.statement(connection, contract_id))


def book(
    database: Database, contract_id: str, amount: Decimal, text: str, on: date, reason: str, *, with_vat: bool = True
) -> Item:
    """A charge, or with a negative amount a credit. The same one on the same day is booked once."""
    if not (amount := eur(amount)) or not text.strip():
        raise Refused(msg("a credit or charge needs an amount and a text."))
    with database.writing("booking", on, contract=contract_id, reason=reason, details=f"{amount} {text}") as change:
        contracts.get(change.connection, contract_id)
        key = f"adjustment:{contract_id}:{on}:{amount}:{text}"
        if journal.by_key(change.connection, [key]):
            raise Refused(
                msg(
                    '{contract} has had {amount} for "{text}" on {on} already. For a second one, use another text.',
                    contract=contract_id,
                    amount=abs(amount),
                    text=text,
                    on=on,
                )
            )
        vat = vat_in(amount, vat_percent(rulebooks.load(change.connection), on)) if with_vat else ZERO
        postings = {Account.ADJUSTMENTS: vat - amount, Account.VAT: -vat}
        with Ledger(change, [contract_id]) as ledger:
            return ledger.post(Entry(key, EntryKind.ADJUSTMENT, contract_id, on, text, amount, postings, vat=vat))


def _vat_lost(item: Item, contract: Contract, rules: Rules) -> Decimal:
    """The VAT in the open part of a claim, which is no longer owed once the claim is uncollectible (UStG § 16)."""
    if item.kind in _FROM_SUPPLY and not contract.feed_in:
        return vat_in(item.open, vat_percent(rules, item.day))
    return vat_share(item.vat, item.amount, item.open)


def write_off(database: Database, contract_id: str, on: date, reason: str, entry: int | None = None) -> list[Item]:
    """Give up one open claim, or all that are due. Instalments are left to the bill, which cancels them."""
    with (
        database.writing("write-off", on, contract=contract_id, reason=reason) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        contract, rules = contracts.get(change.connection, contract_id), rulebooks.load(change.connection)
        claims = [item for item in ledger.open(contract_id) if item.open > 0 and item.kind is not EntryKind.INSTALMENT]
        if not (claims := [item for item in claims if (item.id == entry if entry else item.due <= on)]):
            which = (
                msg("entry {entry} is no open claim of {contract}", entry=entry, contract=contract_id)
                if entry
                else msg("{contract} has no claim due by {on}", contract=contract_id, on=on)
            )
            raise Refused(
                msg("{which} that could be written off. Unpaid instalments are settled by a bill first.", which=which)
            )
        written = []
        for item in claims:
            vat, key = _vat_lost(item, contract, rules), f"write-off:{item.id}:{change.id}"
            postings = {Account.BAD_DEBTS: item.open - vat, Account.VAT: vat}
            loss = Entry(
                key, EntryKind.WRITE_OFF, contract_id, on, f"Ausbuchung {item.text}", -item.open, postings, vat=-vat
            )
            written.append(ledger.post(loss, [item]))
    return written


def take_back(database: Database, contract_id: str, entry: int, on: date, reason: str) -> Item:
    """Undo a fee, interest, a clerk's credit or charge, or a write-off, by its opposite."""
    kinds = (EntryKind.FEE, EntryKind.INTEREST, EntryKind.ADJUSTMENT, EntryKind.WRITE_OFF)
    with database.writing(
        "undo", on, contract=contract_id, reason=reason, details=msg("entry {entry}", entry=entry)
    ) as change:
        contracts.get(change.connection, contract_id)
        item = next((item for item in journal.statement(change.connection, contract_id) if item.id == entry), None)
        if item is None or item.kind not in kinds:
            raise Refused(
                msg(
                    "entry {entry} is no fee, interest, credit, charge or write-off of {contract}.",
                    entry=entry,
                    contract=contract_id,
                )
            )
        if item.key.startswith(journal.UNDO) or journal.by_key(change.connection, [journal.undo_key(item)]):
            raise Refused(msg("entry {entry} has been undone already, or itself undoes another.", entry=entry))
        if any(other.kind is EntryKind.WRITE_OFF for other, _ in journal.cleared_with(change.connection, item)):
            raise Refused(msg("entry {entry} has been written off. Undo the write-off first.", entry=entry))
        with Ledger(change, [contract_id]) as ledger:
            return ledger.take_back(item, item.kind, on, f"Storno {item.text}")
