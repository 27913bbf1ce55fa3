"""Deposits (Kaution). A deposit is the customer's money, and meets no claim until it is applied."""

from collections.abc import Collection
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection

from billing.journal import EntryKind, Item
from billing.money import ZERO
from db import journal

if TYPE_CHECKING:
    from db.receivables.ledger import Ledger


class Deposit(NamedTuple):
    asked: Decimal
    unpaid: list[Item]

    @property
    def paid(self) -> Decimal:
        return self.asked - sum((item.open for item in self.unpaid), ZERO)


def held(connection: Connection, contract_ids: Collection[str]) -> dict[str, Deposit]:
    """For those of the contracts that have one."""
    found = journal.of_kind(connection, contract_ids, EntryKind.DEPOSIT) if contract_ids else {}
    sums = {key: sum((item.amount for item in own), ZERO) for key, own in found.items()}
    return {key: Deposit(asked, [item for item in found[key] if item.open > 0]) for key, asked in sums.items() if asked}


def hold_again(ledger: "Ledger", contract: str, final_bill: int) -> None:
    """After a final bill is reversed, what it had applied is a deposit again, as far as it is still there."""
    from billing.receivables import bookings

    change = ledger.change
    own = journal.of_kind(change.connection, [contract], EntryKind.DEPOSIT)[contract]
    # It was booked just before the bill.
    for applied in (item for item in own if item.amount < 0 and item.id == final_bill - 1):
        met = journal.cleared_with(change.connection, applied)
        paid = -sum((amount for other, amount in met if other.kind is EntryKind.DEPOSIT), applied.amount)
        if amount := min(paid, ledger.spare(contract)):
            credits = [item for item in ledger.open(contract) if item.open < 0]
            ledger.post(bookings.deposit(contract, amount, change.id, change.on, "Kaution"), credits)


def apply(ledger: "Ledger", contract: str, deposit: Deposit, amount: Decimal | None = None) -> Item:
    """Give a part of what was paid to the account. Without an amount all of it goes, and what is unpaid lapses."""
    from billing.receivables import bookings  # It imports the tariffs and pydantic, which `account` does without.

    change, unpaid = ledger.change, [] if amount else [ledger.current(item) for item in deposit.unpaid]
    ledger.ask((), [one for item in unpaid for one in ledger.asked(item)])
    entry = bookings.deposit(contract, -(amount or deposit.asked), change.id, change.on, "Kaution angerechnet")
    return ledger.post(entry, unpaid)
