"""Letters about money that is owed."""

from datetime import date
from decimal import Decimal

from billing.document import Issued
from billing.journal import Owed
from billing.pricing.fact_sheet import Product


class Reminder(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="reminder"):
    """Mahnung. The last goes by registered letter."""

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
    supplied: bool = True
    """Whether any of the account's contracts still supplies. Otherwise there is nothing to disconnect."""

    @property
    def fee(self) -> Decimal:
        return self.supplier_fee + self.grid_fee

    @property
    def payable(self) -> Decimal:
        return sum((item.amount for item in self.items), self.fee + self.interest)


class PaymentPlanLetter(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="payment_plan"):
    """Ratenzahlungsvereinbarung: the items that are deferred, and the monthly rates that pay them off."""

    product: Product
    items: tuple[Owed, ...]
    rates: tuple[tuple[date, Decimal], ...]
