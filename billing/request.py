"""A request: what a document asks of the customer. It is worked out once, when the document is issued."""

from datetime import date
from enum import StrEnum

from msgspec import Struct

from billing.contracts.contract import Mandate
from billing.euros import Euros
from billing.journal import Owed


class Way(StrEnum):
    DEBIT = "debit"
    TRANSFER = "transfer"


class Request(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """PDF, QR code, e-mail, e-invoice and portal show this, and work out no amount, day or way of their own."""

    amount: Euros
    """What to pay, or if negative, the credit that remains. With a payment plan it is the sum of the rates."""
    due: date
    """For a direct debit, this is its earliest day."""
    mandate: Mandate | None = None
    """The amount is debited under it. Without one, the customer transfers it."""
    others: tuple[Owed, ...] = ()
    """What lies between the balance of the document's own bills and the amount."""
    replaces: tuple[str, ...] = ()
    """The numbers of the documents whose requests this one takes in."""
    still_open: tuple[Owed, ...] = ()
    """What earlier documents ask for. It is not in the amount, and keeps its own day."""
    refund: bool = False
    """A credit is paid out unasked. Otherwise it meets the next claims."""
    refund_iban: str | None = None

    @property
    def way(self) -> Way:
        return Way.DEBIT if self.mandate else Way.TRANSFER
