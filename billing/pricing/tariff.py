"""A tariff file: what a price sheet (Preisblatt) says."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from billing.contracts.contract import Billing, CustomerType, Grid
from billing.errors import Invalid
from billing.messages import msg
from billing.pricing.work_prices import IntervalSpot, WorkPrice
from billing.toml import Amount, Dated, Day, Days, EurAmount, InOrder, Part, Percent, Slug, Words, in_force

Months = Annotated[int, Field(ge=0, le=120, strict=True)]
State = Literal[
    "Burgenland",
    "Kärnten",
    "Niederösterreich",
    "Oberösterreich",
    "Salzburg",
    "Steiermark",
    "Tirol",
    "Vorarlberg",
    "Wien",
]


class Commodity(StrEnum):
    POWER = "power"
    GAS = "gas"


class BaseFee(Dated):
    """Grundpreis. The surcharges are in the fee's own unit."""

    eur: Amount
    per: Literal["month", "year"] = "month"
    by_days: bool = False
    includes_vat_percent: Percent = Decimal(0)
    without_e_billing: Amount = Decimal(0)
    without_mandate: Amount = Decimal(0)

    @model_validator(mode="after")
    def _days_need_a_year(self) -> Self:
        if self.by_days and self.per != "year":
            raise Invalid(msg('by_days needs per = "year"'))
        return self


class WashCredit(Part):
    above_kwh: Amount = Decimal(0)
    eur: EurAmount


class FuelRebate(Part):
    ct_per_litre: Amount
    max_litres: Amount
    max_cars: int = Field(ge=1)


class Package(Dated):
    """A bonus package, for contracts that start from its date. Wash credit and fuel rebate are the sales partner's."""

    title: Words
    free_days: Days = 0
    wash: tuple[WashCredit, ...] = ()
    fuel: FuelRebate | None = None


class SwitchingBonus(Dated):
    """Wechselprämie, for new customers whose contract starts from its date."""

    percent: Percent


class DunningFees(Dated):
    first_eur: EurAmount
    further_eur: EurAmount
    last_eur: EurAmount


class Mix(Part):
    title: Words
    sources: dict[Words, Percent]
    origins: dict[Words, Percent] = {}
    traded_together_percent: Percent | None = None
    co2_g_per_kwh: Amount | None = None
    waste_mg_per_kwh: Amount | None = None

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        for shares in filter(None, (self.sources, self.origins)):
            if abs(sum(shares.values(), Decimal(-100))) > Decimal("0.1"):
                raise Invalid(
                    msg(
                        "the shares of {shares} add up to {values} %, not 100 %",
                        shares=", ".join(shares),
                        values=sum(shares.values()),
                    )
                )
        return self


class Label(Dated):
    """Strom- or Gaskennzeichnung for a past period, printed on bills from its date."""

    period_from: Day
    period_to: Day
    mixes: tuple[Mix, ...] = Field(min_length=1)


class Eligibility(Part):
    customer_types: tuple[CustomerType, ...] = Field(tuple(CustomerType), min_length=1)
    max_kwh: Amount | None = None
    below_kwh: Amount | None = None
    states: tuple[State, ...] = ()
    """The delivery area for new customers. Empty means all of Austria."""


class ContractTerms(Part):
    minimum_months: Months = 0
    notice_days: Days = 14
    supplier_notice_days: Days = 56
    price_guarantee_months: Months = 0


class Tariff(Part):
    id: Slug
    name: Words
    commodity: Commodity
    feed_in: bool = False
    billing: tuple[Billing, ...] = Field((Billing.ANNUAL,), min_length=1)
    """The modes on offer. The first is the default."""
    grid: Grid = Grid.SEPARATE
    quote_subsidy_on: Literal["statute", "work-price"] = "statute"
    eligibility: Eligibility = Eligibility()
    terms: ContractTerms = ContractTerms()
    work_price: Annotated[tuple[WorkPrice, ...], InOrder] = Field(min_length=1)
    base_fee: Annotated[tuple[BaseFee, ...], InOrder] = ()
    packages: dict[Slug, Annotated[tuple[Package, ...], InOrder]] = {}
    switching_bonus: Annotated[tuple[SwitchingBonus, ...], InOrder] = ()
    dunning_fees: Annotated[tuple[DunningFees, ...], InOrder] = ()
    label: Annotated[tuple[Label, ...], InOrder] = ()

    @model_validator(mode="after")
    def _feed_in_is_plain(self) -> Self:
        extras = self.base_fee or self.packages or self.switching_bonus or self.grid is not Grid.SEPARATE
        if self.feed_in and (extras or self.commodity is not Commodity.POWER):
            raise Invalid(msg("a feed-in tariff is for power, and has no base fee, bonus or grid charges"))
        return self

    @property
    def valid_from(self) -> date:
        return self.work_price[0].first

    @cached_property
    def change_days(self) -> tuple[date, ...]:
        return tuple(entry.first for entry in (*self.work_price, *self.base_fee))

    @cached_property
    def by_interval(self) -> bool:
        return any(isinstance(entry, IntervalSpot) for entry in self.work_price)

    def package(self, name: str | None, start: date) -> Package | None:
        return in_force(self.packages.get(name, ()), start) if name else None
