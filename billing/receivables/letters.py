"""Letters about money that is owed."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.contracts.contract import Contract
from billing.journal import Owed
from billing.pricing.fact_sheet import Product


class Reminder(Struct, frozen=True, omit_defaults=True, kw_only=True, tag="reminder"):
    """Mahnung. The last goes by registered letter."""

    number: str = ""
    issued: date
    contract: Contract
    product: Product
    level: int
    last: bool
    deadline: date
    items: tuple[Owed, ...]
    """All that is overdue, earlier fees included."""
    warned: Decimal
    """The part of it that has had all earlier reminders. The warning of disconnection is about this alone."""
    supplier_fee: Decimal
    grid_fee: Decimal
    interest: Decimal
    disconnection_cost: Decimal | None = None

    @property
    def fee(self) -> Decimal:
        return self.supplier_fee + self.grid_fee

    @property
    def payable(self) -> Decimal:
        return sum((item.amount for item in self.items), self.fee + self.interest)


class PaymentPlanLetter(Struct, frozen=True, omit_defaults=True, kw_only=True, tag="payment_plan"):
    """Ratenzahlungsvereinbarung: the items that are deferred, and the monthly rates that pay them off."""

    number: str = ""
    issued: date
    contract: Contract
    product: Product
    items: tuple[Owed, ...]
    rates: tuple[tuple[date, Decimal], ...]
