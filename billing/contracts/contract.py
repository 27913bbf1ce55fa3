"""Customers and their contracts. A contract supplies one meter point (Zählpunkt)."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from enum import StrEnum
from operator import attrgetter

from msgspec import Struct

from billing.period import DAY, LATEST, Period, months_from


class CustomerType(StrEnum):
    HOUSEHOLD = "household"
    BUSINESS = "business"


class Billing(StrEnum):
    ANNUAL = "annual"
    MONTHLY = "monthly"


class Grid(StrEnum):
    """Who bills the grid charges: the operator itself, or we, from its lines or from the rate tables."""

    SEPARATE = "separate"
    IMPORTED = "imported"
    CALCULATED = "calculated"


class EndReason(StrEnum):
    ORDINARY = "ordinary"
    FOR_CAUSE = "for-cause"
    DEFAULT = "default"
    THEFT = "theft"


class FeedInVat(StrEnum):
    """Why a credit note (Gutschrift) shows no VAT."""

    REVERSE_CHARGE = "reverse-charge"
    SMALL_BUSINESS = "small-business"


class Address(Struct, frozen=True, omit_defaults=True, gc=False):
    street: str
    postcode: str
    city: str
    country: str | None = None
    """Its ISO code, unless it is Austria."""

    def __str__(self) -> str:
        inland = f"{self.street}, {self.postcode} {self.city}"
        return f"{inland}, {self.country}" if self.country else inland


class Customer(Struct, frozen=True, omit_defaults=True, gc=False):
    id: str
    name: str
    type: CustomerType = CustomerType.HOUSEHOLD
    email: str | None = None
    vat_id: str | None = None
    name2: str | None = None
    """A second line of the address, such as a partner or "z. H. Buchhaltung"."""
    salutation: str | None = None
    """The whole greeting, without its comma."""
    phone: str | None = None
    died: date | None = None
    insolvency: date | None = None
    """The day of the edict. What was supplied up to it is an insolvency claim, which nobody asks for."""


_FIRST = attrgetter("first")
NOBODY = Customer("", "")
ERASED = "erased:"
"""With its number, it stands for the meter point of a contract whose personal data is gone."""


class Party(Struct, frozen=True, omit_defaults=True, gc=False):
    """Someone other than the customer: who gets the post, or whose bank account pays."""

    name: str
    address: Address | None = None
    email: str | None = None
    name2: str | None = None
    salutation: str | None = None


class CustomerAccount(Struct, frozen=True, omit_defaults=True, gc=False):
    """Vertragskonto: it holds the money of one or more contracts of one customer."""

    id: str
    recipient: Party | None = None
    payer: Party | None = None
    due_day: int | None = None


class Terms(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a customer can change during a contract. It holds from `first` until the next terms."""

    first: date
    tariff: str
    billing: Billing = Billing.ANNUAL
    e_billing: bool = False
    social_tariff: bool = False
    persons: int | None = None
    options: tuple[str, ...] = ()
    """The names of the tariff's options that the customer has chosen."""
    community: str | None = None
    """The kind of energy community that the meter point is in: building, local, regional or citizens."""


class Mandate(Struct, frozen=True, omit_defaults=True, gc=False):
    """A SEPA mandate, for the days on which this account is debited."""

    reference: str
    iban: str
    signed: date
    period: Period
    bic: str | None = None
    """Needed for an account outside the EEA."""


class PriceDay(Struct, frozen=True, array_like=True, gc=False):
    """When an announced price change reaches one contract."""

    tariff: str
    entry: date
    """The date of the tariff's entries."""
    announced: date
    first: date | None
    """None after an objection: the old prices stay."""


class Takeover(Struct, frozen=True, omit_defaults=True, gc=False):
    """Where a running contract stood when it came from another system."""

    billed_until: date
    opening_balance: Decimal | None = None
    instalments_paid: Decimal | None = None
    instalments_until: date | None = None
    first_year_kwh: Decimal | None = None
    band_kwh: Decimal | None = None
    """What the old system billed in the running year of a tariff's bands."""
    previous_kwh: Decimal | None = None
    """What it billed in the twelve months up to `billed_until`, for the comparison."""
    dunning_level: int | None = None
    dunning_deadline: date | None = None
    """How many reminders the opening balance has had, and the day that the last one set."""


class Contract(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    id: str
    customer: Customer = NOBODY
    address: Address
    """Where the post goes."""
    site: Address
    """Where the energy goes (Verbrauchsstelle)."""
    municipality: str
    meter_point: str
    profile: str
    start: date
    annual_kwh: Decimal
    """As declared when ordering."""
    terms: tuple[Terms, ...]
    signed: date | None = None
    since: date | None = None
    """When the customer entered the first tariff, if that was in an earlier home."""
    end: date | None = None
    end_reason: EndReason | None = None
    settlement_date: date | None = None
    iban: str | None = None
    """For refunds."""
    mandates: tuple[Mandate, ...] = ()
    bonus: str | None = None
    new_customer: bool = True
    instalment: Decimal | None = None
    smart_meter: bool | None = None
    weather_station: str | None = None
    grid: Grid = Grid.SEPARATE
    grid_area: str | None = None
    grid_instalment: Decimal | None = None
    interruptible: bool = False
    feed_in: FeedInVat | None = None
    order_reference: str | None = None
    order_position: str | None = None
    supplier_number: str | None = None
    """Our number in the customer's own books, which public customers want on an e-invoice."""
    takeover: Takeover | None = None
    account: CustomerAccount | None = None
    """Without one, the contract is its own account."""
    price_days: tuple[PriceDay, ...] = ()
    also_supplied: tuple[Period, ...] = ()
    """When the customer has the other of power and gas from us too. It is looked up for each bill, and kept with it."""
    zone_shares: tuple[tuple[str, Decimal], ...] = ()
    """Each zone's per cent of the kWh on the last bill, for instalments. It is looked up, like `also_supplied`."""

    @property
    def recipient(self) -> Party:
        """Who gets the documents, and where."""
        if own := self.account and self.account.recipient:
            address, email = own.address or self.address, own.email or self.customer.email
            return Party(own.name, address, email, own.name2, own.salutation)
        customer = self.customer
        return Party(customer.name, self.address, customer.email, customer.name2, customer.salutation)

    @property
    def payer(self) -> str:
        """Who holds the bank account."""
        return self.account.payer.name if self.account and self.account.payer else self.customer.name

    @property
    def void(self) -> bool:
        """It was withdrawn or a mistake. It ends on the day before its start, and so has no day of supply."""
        return self.end is not None and self.end < self.start

    @property
    def erased(self) -> bool:
        return self.meter_point.startswith(ERASED)

    @property
    def supply(self) -> Period:
        return Period(self.start, self.end or LATEST)

    @property
    def first_year(self) -> Period:
        return months_from(self.start, 12)

    @property
    def billable_from(self) -> date:
        """The first day that this ledger bills."""
        return self.takeover.billed_until + DAY if self.takeover else self.start

    @property
    def last_on_first_tariff(self) -> date:
        """The bonuses that came with the contract end on this day at the latest."""
        left = [terms.first - DAY for terms in self.terms if terms.tariff != self.terms[0].tariff]
        return min([self.end or LATEST, *left])

    @property
    def household(self) -> bool:
        return self.customer.type is CustomerType.HOUSEHOLD

    def terms_on(self, day: date) -> Terms:
        if (latest := self.terms[-1]).first <= day:
            return latest
        return self.terms[max(bisect_right(self.terms, day, key=_FIRST) - 1, 0)]

    def tariff_since(self, day: date) -> date:
        """When the contract entered the tariff that it has on a day. Guarantee and minimum term count from then."""
        since = self.terms[0]
        for terms in self.terms[1:]:
            if terms.first <= day and terms.tariff != since.tariff:
                since = terms
        return (since is self.terms[0] and self.since) or since.first

    def mandate_on(self, day: date) -> Mandate | None:
        for mandate in self.mandates:
            if day in mandate.period:
                return mandate
        return None

    @property
    def running_mandate(self) -> Mandate | None:
        """The latest, unless it has an end."""
        return self.mandates[-1] if self.mandates and self.mandates[-1].period.last == LATEST else None

    def option_days(self) -> list[date]:
        """The days on which terms or a mandate begin or cease to hold."""
        days = [terms.first for terms in self.terms]
        for mandate in self.mandates:
            days += mandate.period.first, mandate.period.last + DAY
        return days
