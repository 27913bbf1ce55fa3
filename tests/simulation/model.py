"""What is true in the simulated world, whatever the ledger says. Money is in cents."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

DAY = timedelta(1)
NEVER = date(2099, 1, 1)
NOTICE = 14 * DAY
DEPOSIT = 12000
SUPPLIER_IBAN = "AT701234500000000001"


class BrokenRule(AssertionError):
    def __init__(self, rule, customer, text):
        super().__init__(f"{rule}: {text}")
        self.rule, self.customer = rule, customer
        self.story = list(customer.story) if customer else []
        self.line = f"{rule}: {text.strip().splitlines()[-1]}" if customer else str(self)


def require(holds, rule, customer, text):
    """A customer's first broken rule is kept, and the other lives go on. One of the whole ledger ends the run."""
    if not holds:
        if customer is None:
            raise BrokenRule(rule, None, text)
        customer.broken = customer.broken or BrokenRule(rule, customer, text)


def cents(euros):
    return int((euros * 100).quantize(1, ROUND_HALF_UP))


def euros(amount):
    return Decimal(amount).scaleb(-2)


def sixth(gross):
    """The VAT in an amount, at 20 %."""
    return cents(Decimal(gross) / 600)


def month(day):
    return day.year * 12 + day.month - 1


def in_month(number, day=1):
    return date(number // 12, number % 12 + 1, day)


def month_end(day):
    return in_month(month(day) + 1) - DAY


def months(first, last):
    """For each calendar month, the share of its days."""
    starts = map(in_month, range(month(first), month(last) + 1))
    return sum(Fraction((min(last, month_end(day)) - max(first, day)).days + 1, month_end(day).day) for day in starts)


def with_check_digits(prefix, body):
    """An IBAN or an RF reference."""
    digits = "".join(str(int(character, 36)) for character in f"{body}{prefix}00")
    return f"{prefix}{98 - int(digits) % 97:02}{body}"


def reference(number):
    return with_check_digits("RF", number.replace("-", ""))


@dataclass(eq=False)
class Supply:
    """A contract."""

    id: str
    meter_point: str
    tariff: str
    start: date
    kwh: int
    account: str
    """Its own id, unless it shares one."""
    first: date
    """The first day that this ledger bills."""
    entered: date
    end: date = NEVER
    monthly_from: date = NEVER
    settles: date = NEVER
    mandate: str | None = None
    """The one that the office has on file, and has no word against."""
    main: bool = False
    """It is supplied for the customer's whole time."""
    known: bool = False
    void: bool = False
    objected: bool = False
    estimated: bool = False
    """A bill was estimated, so only the sum of the bills need agree with the meter."""
    cells: dict = field(default_factory=dict)
    used: list = field(default_factory=list)
    """First day, last day and kWh, as the grid operator has reported them."""
    reported: date = NEVER
    """When the operator's next report comes."""
    bills: list = field(default_factory=list)
    """Those that stand, in the order of their days."""
    prices: list = field(default_factory=list)
    """The first day and the ct/kWh of each price."""
    deposit: int = 0

    @property
    def feeds_in(self):
        return self.tariff == "sim-sun"

    @property
    def read_until(self):
        return self.used[-1][1] if self.used else self.first - DAY

    @property
    def billed_until(self):
        return self.bills[-1].period.last if self.bills else self.first - DAY

    @property
    def next_reading(self):
        day = self.read_until + DAY
        if day >= self.monthly_from:
            return min(month_end(day), self.end)
        while self.settles < day:
            self.settles = self.settles.replace(year=self.settles.year + 1)
        return min(self.settles, self.end, self.monthly_from - DAY)
