"""A tariff file: what a price sheet (Preisblatt) says."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from billing.contracts.contract import Billing, CustomerType, Grid
from billing.errors import Invalid
from billing.messages import msg
from billing.period import DAY, LATEST, Period, months_from
from billing.pricing.adjustment import Adjustment, Condition, ContractMonth
from billing.pricing.formula import Formula
from billing.pricing.indexation import MONTHLY, Indexation
from billing.pricing.work_prices import IndexedPrice, IntervalSpot, PriceEntry, SpotMeanFloater, WorkPrice
from billing.pricing.zones import Decimals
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


class BaseFee(PriceEntry):
    """Grundpreis. The surcharges are in the fee's own unit."""

    eur: Amount | None = None
    formula: Formula | None = None
    indexation: Indexation | None = None
    decimals: Decimals = 4
    per: Literal["month", "year"] = "month"
    by_days: bool = False
    includes_vat_percent: Percent = Decimal(0)
    without_e_billing: Amount = Decimal(0)
    without_mandate: Amount = Decimal(0)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.by_days and self.per != "year":
            raise Invalid(msg('by_days needs per = "year"'))
        if (self.eur is None) == (self.formula is None) or (self.formula and self.indexation):
            raise Invalid(msg("a base fee needs either eur, which may have an indexation, or a formula"))
        return self

    @cached_property
    def moves(self) -> bool:
        return bool(self.formula or self.indexation)

    @cached_property
    def surcharges(self) -> dict[Condition, Decimal]:
        """What is added while a condition is not met. Unlike an adjustment, it is part of the fee's own line."""
        found = {Condition.E_BILLING: self.without_e_billing, Condition.MANDATE: self.without_mandate}
        return {condition: amount for condition, amount in found.items() if amount}


class Phase(Part):
    """A stretch of a contract with prices of its own. What it does not name follows the tariff."""

    until_month: ContractMonth | None = None
    until: Day = LATEST
    work_price: WorkPrice | None = None
    base_fee: BaseFee | None = None

    def last(self, since: date) -> date:
        return min(months_from(since, self.until_month).last, self.until) if self.until_month else self.until


class Offer(Dated):
    """The phases of contracts that are signed from its date. After the last, the tariff's own entries apply."""

    phase: tuple[Phase, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _prices_take_its_date(cls, given: object) -> object:
        if not isinstance(given, dict) or not isinstance(phases := given.get("phase"), list):
            return given
        first = {"from": given["from"]} if "from" in given else {}

        def dated(phase: object) -> object:
            if not isinstance(phase, dict):
                return phase
            return {key: first | value if isinstance(value, dict) else value for key, value in phase.items()}

        return given | {"phase": list(map(dated, phases))}

    @model_validator(mode="after")
    def _phases_follow_each_other(self) -> Self:
        months = [phase.until_month for phase in self.phase if phase.until_month and phase.until == LATEST]
        days = [phase.until for phase in self.phase if not phase.until_month]
        endless = any(phase.last(self.first) == LATEST for phase in self.phase[:-1])
        if endless or months != sorted(set(months)) or days != sorted(set(days)):
            raise Invalid(
                msg("each phase must end after the one before it. until_month counts from the start of supply")
            )
        return self

    def phases(self, since: date) -> Iterator[tuple[Period, Phase]]:
        """For a contract that came to the tariff on a day."""
        first = since
        for phase in self.phase:
            if (last := phase.last(since)) >= first:
                yield Period(first, last), phase
                first = last + DAY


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

    @cached_property
    def adjustments(self) -> tuple[Adjustment, ...]:
        if not (count := self.free_days):
            return ()
        return (Adjustment.model_construct(name=f"{count} Gratistage", free_days=count, until_month=12),)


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
                        "the shares of {shares} add up to {total} %, not 100 %",
                        shares=", ".join(shares),
                        total=sum(shares.values()),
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
    price_guarantee_until: Day | None = None
    objection_ends_with_third_month: bool = False
    """After an objection to a change from 1 February, supply ends on 30 April and not on 31 May."""


def _new_factor(old: PriceEntry | None, new: PriceEntry) -> bool:
    """The yearly load-profile factor is an index clause."""
    return isinstance(new, SpotMeanFloater) and new.same_as(old, but_for="factor")


class Tariff(Part):
    id: Slug
    name: Words
    commodity: Commodity
    feed_in: bool = False
    standard: bool = True
    """Notices offer it to customers for whom it is cheaper."""
    billing: tuple[Billing, ...] = Field((Billing.ANNUAL,), min_length=1)
    """The modes on offer. The first is the default."""
    grid: Grid = Grid.SEPARATE
    quote_subsidy_on: Literal["statute", "work-price"] = "statute"
    eligibility: Eligibility = Eligibility.usual()
    terms: ContractTerms = ContractTerms.usual()
    work_price: Annotated[tuple[WorkPrice, ...], InOrder] = Field(min_length=1)
    base_fee: Annotated[tuple[BaseFee, ...], InOrder] = ()
    offer: Annotated[tuple[Offer, ...], InOrder] = ()
    adjustment: tuple[Adjustment, ...] = Field((), max_length=200)
    packages: dict[Slug, Annotated[tuple[Package, ...], InOrder]] = {}
    switching_bonus: Annotated[tuple[SwitchingBonus, ...], InOrder] = ()
    dunning_fees: Annotated[tuple[DunningFees, ...], InOrder] = ()
    label: Annotated[tuple[Label, ...], InOrder] = ()

    @model_validator(mode="after")
    def _feed_in_is_plain(self) -> Self:
        extras = self.packages or self.switching_bonus or self.grid is not Grid.SEPARATE
        if self.feed_in and (extras or self.commodity is not Commodity.POWER):
            raise Invalid(msg("a feed-in tariff is for power, and has no package, switching bonus or grid charges"))
        for entry in () if self.feed_in else self.work_prices:
            prices = (
                getattr(entry, "ct_per_kwh", 0),
                entry.without_intervals_ct,
                *(one.ct_per_kwh for one in entry.zones),
            )
            if (lowest := min(price or 0 for price in prices)) < 0:
                raise Invalid(msg("only a feed-in tariff can have a negative price, such as {ct}", ct=lowest))
        return self

    @property
    def valid_from(self) -> date:
        return self.work_price[0].first

    @cached_property
    def change_days(self) -> tuple[date, ...]:
        return tuple(entry.first for entry in (*self.work_price, *self.base_fee))

    @cached_property
    def only_price(self) -> WorkPrice | None:
        """Most tariffs have one entry for all contracts and days, which spares the search."""
        alone = len(self.work_prices) == 1 and not isinstance(self.work_price[0], IndexedPrice)
        return self.work_price[0] if alone else None

    @cached_property
    def only_fee(self) -> BaseFee | None:
        alone = len(self.base_fees) == len(self.base_fee) == 1 and not self.fee_moves
        return self.base_fee[0] if alone and self.base_fee[0].first <= self.valid_from else None

    @cached_property
    def days_to_announce(self) -> tuple[date, ...]:
        """The dates of entries that change a price, and that the contract does not provide for."""
        pairs = [*pairwise(self.work_price), *pairwise((None, *self.base_fee))]
        found = {
            new.first for old, new in pairs if new and not (new.agreed or new.same_as(old) or _new_factor(old, new))
        }
        return tuple(sorted(day for day in found if day > self.valid_from))

    @cached_property
    def work_prices(self) -> tuple[WorkPrice, ...]:
        """Those of the offers too."""
        offered = (phase.work_price for offer in self.offer for phase in offer.phase if phase.work_price)
        return (*self.work_price, *offered)

    @cached_property
    def base_fees(self) -> tuple[BaseFee, ...]:
        return (*self.base_fee, *filter(None, (phase.base_fee for offer in self.offer for phase in offer.phase)))

    @cached_property
    def dated_indexations(self) -> tuple[Indexation, ...]:
        """Those that do not simply follow the months."""
        found = [entry.indexation for entry in self.work_prices if isinstance(entry, IndexedPrice)]
        found += filter(None, (fee.indexation for fee in self.base_fees))
        return tuple({one.on: one for one in found if MONTHLY not in one.on}.values())

    @cached_property
    def by_contract_age(self) -> bool:
        guarantee = self.terms.price_guarantee_months or self.terms.price_guarantee_until
        return bool(guarantee or self.offer or self.adjustment or self.dated_indexations)

    @cached_property
    def fee_moves(self) -> bool:
        return any(fee.moves for fee in self.base_fees)

    @cached_property
    def by_interval(self) -> bool:
        return any(isinstance(entry, IntervalSpot) for entry in self.work_prices)

    @cached_property
    def options(self) -> set[str]:
        return {one.option for one in self.adjustment if one.option}

    @cached_property
    def asks_for_companions(self) -> bool:
        return any(Condition.POWER_AND_GAS in (*one.when, *one.unless) for one in self.adjustment)

    def guarantee(self, since: date) -> Period | None:
        """For a contract that came to the tariff on a day."""
        months, last = self.terms.price_guarantee_months, self.terms.price_guarantee_until
        if months and not last:
            return months_from(since, months)
        last = max(last, months_from(since, months).last) if last else None
        return Period(since, last) if last and since <= last else None

    def package(self, name: str | None, start: date) -> Package | None:
        return in_force(self.packages.get(name, ()), start) if name else None
