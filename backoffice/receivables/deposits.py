"""Asking for a deposit (Kaution), and giving it back to the account."""

from datetime import date
from decimal import Decimal

from backoffice.receivables import asking, telling
from billing.errors import Refused
from billing.euros import Euros
from billing.messages import msg
from billing.receivables import bookings
from db.contracts import contracts
from db.database import Change, Database
from db.pricing import rulebooks
from db.receivables import deposits
from db.receivables.ledger import Ledger


def ask_within(change: Change, contract_id: str, amount: Euros) -> str | None:
    """Credit on the account becomes the deposit first. Returns the number of the letter that asks for the rest."""
    contract = contracts.get(change.connection, contract_id)
    if amount.amount <= 0:
        raise Refused(msg("a deposit needs an amount."))
    with Ledger(change, [contract.id]) as ledger:
        item = ledger.post(bookings.deposit(contract.id, amount.amount, change.id, change.on, "Kaution"))
        ledger.settle(contract.id)
        taken = [part for part in ledger.parts(contract.id) if part.item is item and part.rest]
        if taken:
            return asking.ask(ledger, rulebooks.load(change.connection), contract, taken, "deposit").number
        telling.if_set_off(ledger, item)
    return None


def ask(
    database: Database, contract_id: str, amount: Euros, on: date, reason: str, *, dry_run: bool = False
) -> str | None:
    with database.writing(
        "deposit ask", on, dry_run=dry_run, contract=contract_id, reason=reason, details=str(amount)
    ) as change:
        if held := deposits.held(change.connection, [contract_id]).get(contract_id):
            raise Refused(
                msg(
                    "{contract} has a deposit of {amount} already. Apply that one first.",
                    contract=contract_id,
                    amount=held.asked,
                )
            )
        return ask_within(change, contract_id, amount)


def apply(
    database: Database, contract_id: str, on: date, reason: str, amount: Decimal | None = None, *, dry_run: bool = False
) -> Euros:
    """The deposit, or a part of it, meets the account's claims. What is left is credit, which can be refunded."""
    with (
        database.writing("deposit apply", on, dry_run=dry_run, contract=contract_id, reason=reason) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        contract = contracts.get(change.connection, contract_id)
        if not (held := deposits.held(change.connection, [contract.id]).get(contract.id)):
            raise Refused(msg("{contract} has no deposit.", contract=contract.id))
        if amount is not None and not 0 < amount <= held.paid:
            raise Refused(
                msg(
                    "{contract} has paid a deposit of {paid}, so {amount} of it cannot be applied.",
                    contract=contract.id,
                    paid=held.paid,
                    amount=amount,
                )
            )
        paid = held.paid
        deposits.apply(ledger, contract.id, held, amount)
    return Euros(amount or paid)
