"""What charges are worked out from. Bills and estimates share every charge, and differ only in their basis."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, wraps
from typing import TypeVar

from billing.contracts.contract import Contract, Grid
from billing.messages import Message
from billing.metering.meter import Consumption, MeterData
from billing.metering.weights import Weights
from billing.money import ZERO, rounded
from billing.period import Period, by_month, joined, months_in
from billing.pricing.charges.brought import Brought
from billing.pricing.legal_rates import MunicipalLevy, Rate
from billing.pricing.lines import Line, LineKind, Unit, amount_of
from billing.pricing.rules import Rules, Shared
from billing.pricing.tariff import Commodity, Tariff

R = TypeVar("R", bound=Rate)
T = TypeVar("T")
DAYS_A_YEAR = 365
_NO_KWH = Decimal("0.000")
_NO_DATA = MeterData()


@lru_cache(maxsize=1 << 14)
def _months(period: Period) -> Decimal:
    return rounded(months_in(period), 4)


def shared(work: Callable[["Basis"], T]) -> Callable[["Basis"], T]:
    """For what depends on neither kWh, meter data nor earlier bills: contracts that are alike share the result."""

    @wraps(work)
    def once(basis: "Basis") -> T:
        found: T = (known := basis.shared).get(work, known)
        return known.setdefault(work, work(basis)) if found is known else found

    return once


class Basis:
    """A bill's period, and the lines that it has so far."""

    estimate = False
    _rates_on: date | None = None

    def __init__(
        self,
        contract: Contract,
        period: Period,
        rules: Rules,
        meter: MeterData = _NO_DATA,
        grid_lines: Sequence[Line] = (),
        previous: Brought | None = None,
    ) -> None:
        self.contract, self.period, self.rules = contract, period, rules
        self.meter, self.grid_lines, self.previous = meter, grid_lines, previous
        self.shared, self.tariffs, self.gas, self._levy, self.municipal_key, self.change_days = rules.alike(
            contract, (type(self), period, self._rates_on), self._setting
        )
        self.band, self.year = (previous.band, previous.year) if previous else (None, None)
        self.social_quota_brought = previous.social_quota_left if previous else Decimal(0)
        self.counted: list[Consumption] = []
        """With day and night registers apart. `consumption` has their sums."""
        self.consumption: Sequence[Consumption] = ()
        self.energy: list[Line] = []
        """The work lines, before months are merged."""
        self.lines: list[Line] = []

    def _setting(self) -> tuple[Shared, list[Tariff], bool, str | None, str | None, Sequence[date]]:
        """There is no municipal key where no levy is listed, or only one on grid charges that are not calculated."""
        contract, rules = self.contract, self.rules
        tariffs = [rules.tariff(terms.tariff) for terms in contract.terms]
        levy, on_energy = rules.rates.levy_of(contract.municipality, contract.grid_area, tariffs[0].commodity)
        with_grid = contract.grid is Grid.CALCULATED or (self.estimate and contract.grid is Grid.IMPORTED)
        key = levy if (on_energy or with_grid) and not contract.feed_in else None
        days = () if self.estimate else rules.change_days(contract)
        return {}, tariffs, tariffs[0].commodity is Commodity.GAS, levy, key, days

    def rates(
        self, kind: type[R], key: str = "", name: str = "", period: Period | None = None
    ) -> list[tuple[Period, R]]:
        return self.rules.rates.throughout(kind, period or self.period, key, name)

    @property
    @shared
    def weights(self) -> Weights:
        return self.rules.weights(self.contract)

    @property
    def municipal_rates(self) -> list[tuple[Period, MunicipalLevy]]:
        if not (key := self.municipal_key):
            return []
        return self.rates(MunicipalLevy, key, f"{self.contract.municipality} ({key.rpartition(' ')[2]})")

    @property
    @shared
    def municipal_cuts(self) -> list[date]:
        """Where the municipal levy changes, and with it the energy, base-fee and bonus lines."""
        if not self._levy or self.estimate or self.contract.feed_in:
            return []
        if not self.municipal_key:  # Release 1.0.0 cut here too, and its bills must come out the same.
            known = self.rules.rates.within(MunicipalLevy, self.period, self._levy)
            return [days.first for days, _ in joined((days, rate.grid_percent) for days, rate in known)[1:]]
        if len(rates := self.municipal_rates) < 2:
            return []
        values = (
            (days, (rate.energy_percent, rate.grid_percent, rate.ct_per_kwh, rate.grid_ct_per_kwh))
            for days, rate in rates
        )
        return [days.first for days, _ in joined(values)]

    def months(self, period: Period) -> Decimal:
        return _months(period)

    def started_months(self, period: Period) -> int:
        """Each month counts once, on the bill that has its first day of supply."""
        return sum(month.first.day == 1 or month.first == self.contract.start for month in by_month(period))

    def years(self, period: Period) -> Fraction:
        return Fraction(period.days, DAYS_A_YEAR)

    def share_of_year(self, period: Period) -> Fraction:
        """The share of a year's consumption that the profile gives to a period."""
        return self.weights.share_of_year(period, self.period.last)

    def energy_in(self, period: Period) -> list[Line]:
        if period is self.period or period.covers(self.period):
            return self.energy
        first, last = period.first, period.last
        return [line for line in self.energy if first <= line.period.first <= last]

    def kwh_in(self, period: Period) -> Decimal:
        return sum([line.quantity for line in self.energy_in(period)], _NO_KWH)

    def work_in(self, period: Period) -> Decimal:
        first, last = period.first, period.last
        return sum([line.amount for line in self.lines if line.is_work and first <= line.period.first <= last], ZERO)

    def total(self, kinds: Iterable[LineKind], period: Period) -> Decimal:
        first, last = period.first, period.last
        return sum([one.amount for one in self.lines if one.kind in kinds and first <= one.period.first <= last], ZERO)


class Estimate(Basis):
    """A whole year, at the conditions of one day. A rate that is not known for that day is the latest known."""

    estimate = True

    def __init__(self, contract: Contract, day: date, rules: Rules, rates_on: date | None = None) -> None:
        self._rates_on: date = rates_on or day
        super().__init__(contract, Period(day, day), rules)

    def rates(
        self, kind: type[R], key: str = "", name: str = "", period: Period | None = None
    ) -> list[tuple[Period, R]]:
        rate = self.rules.rates.nearest(kind, self._rates_on, key)
        return [(self.period, rate)] if rate else []

    def months(self, period: Period) -> Decimal:
        return Decimal("12.0000")

    def started_months(self, period: Period) -> int:
        return 12

    def years(self, period: Period) -> Fraction:
        return Fraction(1)

    def share_of_year(self, period: Period) -> Fraction:
        return Fraction(1)


def priced(
    kind: LineKind,
    text: str,
    period: Period,
    quantity: Decimal,
    unit: Unit,
    price: Decimal,
    why: Message,
    note: str = "",
) -> Line:
    """A line whose amount is its quantity times its price."""
    price = rounded(price, 4)
    return Line(kind, text, period, quantity, unit, price, amount_of(quantity, unit, price), why, note)
