"""How money on the bank account enters the books."""

from datetime import date
from decimal import Decimal

from billing.journal import Account, Entry, EntryKind
from billing.money import ZERO
from db.bank.orders import Order
from db.receivables.ledger import Ledger

DEBIT, BANK_CHARGE, RETURN_FEE = "debit:", "bank-charge:", "return-fee:"


def refund_key(order: Order) -> str:
    return f"refund:{order.id}"


def refund(key: str, order: Order, day: date) -> Entry:
    postings = {Account.BANK: -order.amount}
    return Entry(key, EntryKind.REFUND, order.contract, day, "Auszahlung des Guthabens", order.amount, postings)


def movement(key: str, day: date, text: str, amount: Decimal, to: Account, source: Account = Account.BANK) -> Entry:
    """Money that has come in, or with a negative amount gone out, and is no customer's."""
    return Entry(key, EntryKind.BANK, None, day, text, ZERO, {source: amount, to: -amount})


def charge_fee(ledger: Ledger, key: str, contract: str, day: date, fee: Decimal) -> None:
    text = "Bankspesen der Rücklastschrift"
    ledger.post(Entry(f"{RETURN_FEE}{key}", EntryKind.FEE, contract, day, text, fee, {Account.FEES: -fee}))


def pay_bank(ledger: Ledger, key: str, day: date, fee: Decimal) -> None:
    ledger.post(movement(f"{BANK_CHARGE}{key}", day, "Bankspesen", -fee, Account.BANK_CHARGES))


def execution_key(order: Order, event: int, cancelled: bool) -> str:
    """A refund was booked when it was ordered, unless that has been taken back since."""
    own = (
        f"{DEBIT}{order.id}" if order.mandate else refund_key(order) + ":executed" * (cancelled or bool(order.rejected))
    )
    return own if event == 1 else f"{own}:{event}"
