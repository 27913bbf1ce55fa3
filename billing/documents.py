"""Bills and letters as issued. With the supplier's settings of their day, they hold all that they print."""

from datetime import date
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from billing.accounts import EntryKind
from billing.contract import Contract
from billing.meter import Consumption
from billing.money import PERCENT, ZERO, eur
from billing.period import Period


class BillKind(StrEnum):
    ANNUAL = "annual"
    MONTHLY = "monthly"
    FINAL = "final"
    INTERIM = "interim"
    REVERSAL = "reversal"


class LineKind(StrEnum):
    ENERGY = "energy"
    BASE_FEE = "base_fee"
    BONUS = "bonus"
    LEVY = "levy"
    GRID = "grid"


class Unit(StrEnum):
    """What a line's quantity counts. The price is in ct for KWH and NM3, in per cent for EUR, and else in EUR."""

    KWH = "kwh"
    NM3 = "nm3"
    EUR = "eur"
    MONTH = "month"
    YEAR = "year"
    DAY = "day"
    KW = "kw"
    PIECE = "piece"


_PRICED_IN_HUNDREDTHS = frozenset((Unit.KWH, Unit.NM3, Unit.EUR))


def amount_of(quantity: Decimal, unit: Unit, unit_price: Decimal) -> Decimal:
    """The printed quantity times the printed price, to the cent."""
    return eur(quantity * unit_price * PERCENT if unit in _PRICED_IN_HUNDREDTHS else quantity * unit_price)


class Line(Struct, frozen=True, array_like=True, gc=False):
    """Stored by position, so a new field goes last and has a default."""

    kind: LineKind
    text: str
    period: Period
    quantity: Decimal
    unit: Unit
    unit_price: Decimal
    amount: Decimal
    why: str = ""
    """The derivation, in English, for `bill explain`."""
    note: str = ""
    """The basis, in German, printed below the text."""
    weight: Decimal | None = None
    degree_days: Decimal | None = None
    measured: Decimal | None = None
    """How much of an energy line's quantity comes from interval values."""
    interval_priced: bool = False
    """The unit price is the volume-weighted mean, and the amount is the exact sum."""


class Subsidy(Struct, frozen=True, gc=False):
    """The electricity subsidy (Stromkostenzuschuss) for one stretch: kwh × ct."""

    period: Period
    kwh: Decimal
    quota: Decimal
    average_ct: Decimal
    lower_ct: Decimal
    upper_ct: Decimal
    ct: Decimal
    amount: Decimal


class Instalment(Struct, frozen=True, array_like=True, gc=False):
    """Teilzahlungsbetrag (TZB), gross, with the VAT that it contains."""

    due: date
    amount: Decimal
    vat: Decimal
    paid: Decimal = ZERO
    paid_vat: Decimal = ZERO


class Owed(Struct, frozen=True, gc=False):
    """An open item as a document lists it. A credit is negative."""

    kind: EntryKind
    text: str
    due: date
    amount: Decimal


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


class Mix(Struct, frozen=True):
    """A supplier's or product's mix on the label. Shares are in per cent."""

    title: str
    sources: dict[str, Decimal]
    origins: dict[str, Decimal]
    traded_together_percent: Decimal | None
    co2_g_per_kwh: Decimal | None
    waste_mg_per_kwh: Decimal | None


class Product(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The tariff as it stands for a contract on a document's day."""

    tariff: str
    name: str
    gas: bool
    pricing: str
    """The kind of work price: fixed, futures, spot-mean or interval-spot."""
    work_price: Decimal | None = None
    """The current or latest known one."""
    base_fee_per_year: Decimal | None = None
    guaranteed_until: date | None = None
    earliest_end: date | None = None
    notice_days: int
    upcoming: tuple[tuple[date, str], ...] = ()
    """Agreed changes of price, product or rebate that lie ahead, in German."""
    label_period: Period | None = None
    mixes: tuple[Mix, ...] = ()


class Bill(Struct, frozen=True, omit_defaults=True, kw_only=True, tag="bill"):
    """A reversal has every quantity and amount negated. So has a credit note, for a contract with `feed_in`."""

    number: str = ""
    """Empty until the bill is booked."""
    kind: BillKind
    issued: date
    due: date
    period: Period
    contract: Contract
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
    weighting: str = ""
    substitute_kwh: Decimal | None = None
    substitute_days: tuple[Period, ...] = ()
    """Where the grid operator's interval values are substitutes (Ersatzwerte)."""
    annual_kwh: Decimal | None = None
    """The consumption scaled to a year."""
    year_before: tuple[tuple[date, Decimal], ...] = ()
    """By month of this bill, the kWh billed for the same month a year earlier, where there were any."""
    open_items: tuple[Owed, ...] = ()
    """What else is open on the account."""
    schedule: Schedule | None = None
    corrects: str | None = None
    """The number of the bill that this one reverses or replaces."""
    reason: str = ""
    released: str = ""
    """The doubt about the figures that a clerk set aside."""

    @property
    def subsidy(self) -> Decimal:
        return sum((subsidy.amount for subsidy in self.subsidies), ZERO)

    @property
    def instalments_paid(self) -> Decimal:
        return sum([instalment.paid for instalment in self.instalments], ZERO)

    @property
    def instalments_vat(self) -> Decimal:
        return sum((instalment.paid_vat for instalment in self.instalments), ZERO)

    @property
    def balance(self) -> Decimal:
        return self.gross - self.subsidy - self.instalments_paid

    @property
    def payable(self) -> Decimal:
        """The balance with the account's other open items: what to pay, or if negative, the credit."""
        return sum((item.amount for item in self.open_items), self.balance)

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
            open_items=(),
            schedule=None,
            corrects=self.number,
            reason=reason,
        )


class PlanCause(StrEnum):
    START = "start"
    SETTLEMENT = "settlement"
    REQUEST = "request"
    CLERK = "clerk"
    KEPT = "kept"
    """A household keeps its old instalment."""
    TERMS = "terms"


class PlanLetter(Struct, frozen=True, omit_defaults=True, kw_only=True, tag="plan"):
    """Teilbetragsvorschreibung. After a settlement, the bill itself is this letter."""

    number: str = ""
    issued: date
    contract: Contract
    product: Product
    cause: PlanCause
    vat_percent: Decimal
    schedule: Schedule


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


Document = Bill | PlanLetter | Reminder | PaymentPlanLetter
