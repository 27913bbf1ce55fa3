"""An instalment plan, its instalments, and the letter that announces them."""

from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from billing.contracts.contract import Mandate
from billing.document import Issued
from billing.money import ZERO
from billing.pricing.fact_sheet import Product


class Instalment(Struct, frozen=True, array_like=True, gc=False):
    """Teilzahlungsbetrag (TZB), gross, with the VAT that it contains."""

    due: date
    amount: Decimal
    vat: Decimal
    paid: Decimal = ZERO
    paid_vat: Decimal = ZERO


class Schedule(Struct, frozen=True, omit_defaults=True, gc=False):
    """An instalment plan as the customer is told it."""

    annual_kwh: Decimal
    work_price: Decimal | None
    instalments: tuple[Instalment, ...]
    """The next twelve at most, and never none."""
    previous: Decimal | None = None
    """The amount so far. A household may keep it if the new one is higher."""
    agreed: bool = False
    covers_grid: bool = False
    debit_from: date | None = None
    """The earliest day of a direct debit, if the first instalment is due before the notice period has run."""
    mandate: Mandate | None = None
    """The instalments are debited under it. Without one, the customer transfers them. Edition 1 did not store it."""
    later: tuple[Instalment, ...] = ()
    """The first of each further amount, where a change after the twelve is already known."""


class PlanCause(StrEnum):
    START = "start"
    SETTLEMENT = "settlement"
    REQUEST = "request"
    CLERK = "clerk"
    KEPT = "kept"
    """A household keeps its old instalment."""
    TERMS = "terms"
    PRICES = "prices"
    """A new price or legal rate."""
    PAYMENT = "payment"
    """The amount stays, and the way or the day of paying it changes."""
    REVERSAL = "reversal"
    """The bill that made the plan was reversed, so the plan before it is back."""


class PlanLetter(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="plan"):
    """Teilbetragsvorschreibung. After a settlement, the bill itself is this letter."""

    product: Product
    cause: PlanCause
    vat_percent: Decimal
    schedule: Schedule


class Plan(Struct, frozen=True, gc=False):
    """An instalment plan, for the instalments due from `first` on."""

    first: date
    made_on: date
    cause: PlanCause
    annual_kwh: Decimal
    work_price: Decimal | None
    amount: Decimal | None = None
    """An agreed amount, which stands in place of the computed one."""
    grid_amount: Decimal | None = None
    """A month's expected grid cost, gross, where no rate table gives it."""
    announced: tuple[Instalment, ...] = ()
    """The first instalment of each amount that the customer was told. The last amount holds on."""
    mandate: str | None = None
    """The reference of the mandate under which the instalments were announced as debits."""
    document: int | None = None
    """The letter or bill that announced the plan."""
