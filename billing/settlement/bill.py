"""A bill as issued."""

from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec.structs import replace

from billing.document import EDITION, Issued
from billing.instalments.plan import Instalment, Schedule
from billing.journal import Owed
from billing.messages import NOTHING, Message
from billing.metering.meter import Consumption
from billing.money import ZERO
from billing.period import Period
from billing.pricing.fact_sheet import Product
from billing.pricing.lines import Covered, Line, LineKind, Subsidy
from billing.settlement.comparison import Assumed, Costs, Weather


class BillKind(StrEnum):
    ANNUAL = "annual"
    MONTHLY = "monthly"
    FINAL = "final"
    INTERIM = "interim"
    REVERSAL = "reversal"


class Bill(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="bill"):
    """A reversal has every quantity and amount negated. So has a credit note, for a contract with `feed_in`."""

    kind: BillKind
    due: date
    period: Period
    product: Product
    kwh: Decimal
    lines: tuple[Line, ...]
    net: Decimal
    vat_percent: Decimal
    vat: Decimal
    gross: Decimal
    subsidies: tuple[Subsidy, ...] = ()
    instalments: tuple[Instalment, ...] = ()
    consumption: tuple[Consumption, ...] = ()
    """The consumption periods and readings that the quantities come from. They may reach beyond the bill."""
    weighting: Message = NOTHING
    substitute_kwh: Decimal | None = None
    substitute_days: tuple[Period, ...] = ()
    """Where the grid operator's interval values are substitutes (Ersatzwerte)."""
    annual_kwh: Decimal | None = None
    """The consumption scaled to a year."""
    year_before: tuple[tuple[date, Decimal], ...] = ()
    """By month of this bill, the kWh billed for the same month a year earlier, where there were any."""
    covered: tuple[Covered, ...] = ()
    """What energy communities supplied. It is not in `kwh`."""
    last_year: Costs | None = None
    weather: Weather | None = None
    assumed: Assumed | None = None
    open_items: tuple[Owed, ...] = ()
    """Edition 1 only: what else was open on the account."""
    schedule: Schedule | None = None
    corrects: str | None = None
    """The number of the bill that this one reverses or replaces."""
    reason: str = ""
    released: Message = NOTHING
    """The doubt about the figures that a clerk set aside."""

    @property
    def taxed_net(self) -> Decimal:
        """Energy that is fed in carries no VAT."""
        return self.net - self.total(LineKind.ENERGY) if self.contract.feed_in else self.net

    @property
    def subsidy(self) -> Decimal:
        return sum([subsidy.amount for subsidy in self.subsidies], ZERO) if self.subsidies else ZERO

    @property
    def instalments_paid(self) -> Decimal:
        return sum([instalment.paid for instalment in self.instalments], ZERO)

    @property
    def instalments_vat(self) -> Decimal:
        return sum([instalment.paid_vat for instalment in self.instalments], ZERO)

    @property
    def balance(self) -> Decimal:
        return self.gross - self.subsidy - self.instalments_paid

    @property
    def payable(self) -> Decimal:
        """The balance with the account's other open items: what to pay, or if negative, the credit."""
        if self.request:
            return self.request.amount.amount
        return sum((item.amount for item in self.open_items), self.balance)

    @property
    def others(self) -> tuple[Owed, ...]:
        """What lies between the balance and what is payable."""
        return self.request.others if self.request else self.open_items

    def total(self, *kinds: LineKind) -> Decimal:
        return sum((line.amount for line in self.lines if line.kind in kinds), ZERO)

    def reversal(self, on: date, reason: str) -> "Bill":
        """Stornorechnung: the stored lines negated, not computed again."""
        return replace(
            self,
            number="",
            kind=BillKind.REVERSAL,
            issued=on,
            due=on,
            kwh=-self.kwh,
            lines=tuple(replace(line, quantity=-line.quantity, amount=-line.amount) for line in self.lines),
            net=-self.net,
            vat=-self.vat,
            gross=-self.gross,
            subsidies=tuple(replace(part, kwh=-part.kwh, amount=-part.amount) for part in self.subsidies),
            instalments=tuple(
                Instalment(part.due, -part.amount, -part.vat, -part.paid, -part.paid_vat) for part in self.instalments
            ),
            edition=EDITION,
            request=None,
            cover="",
            open_items=(),
            schedule=None,
            corrects=self.number,
            reason=reason,
        )
