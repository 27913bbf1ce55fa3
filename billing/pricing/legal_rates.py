"""The kinds of legal rate, and the file that holds them. Each rate has its days and its source."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import combinations, pairwise
from typing import ClassVar, Self

from pydantic import Field, model_validator

from billing.errors import Invalid
from billing.messages import Message, msg
from billing.metering.meter import Community
from billing.period import LATEST, Period
from billing.pricing.tariff import Commodity
from billing.toml import Amount, Dated, Day, EurAmount, Number, Part, Percent, Slug, Words


class Rate(Dated):
    table: ClassVar[Message]
    last: Day = Field(LATEST, alias="to")
    source: Words
    unconfirmed: bool = False
    """A run that uses the rate says so."""
    provisional: bool = False
    """A draft or a forecast. It serves instalments, quotes and estimates, and never a bill."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.last < self.first:
            raise Invalid(msg("to {last} lies before from {first}", last=self.last, first=self.first))
        return self

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)

    def scopes(self) -> tuple[str, ...]:
        """Whom the rate is for, where its table has several rates for one day."""
        return ("",)

    def values(self) -> dict[str, object]:
        return self.model_dump(exclude={"first", "last", "source", "unconfirmed", "provisional"})


@lru_cache(maxsize=1 << 14)
def place(name: str) -> str:
    """A municipality's name as people vary it: any case, umlauts spelt out, "i. T." or "i.Tirol" for "in Tirol"."""
    plain = name.casefold().translate({ord("ä"): "ae", ord("ö"): "oe", ord("ü"): "ue"})
    words = " ".join(re.findall(r"\w+", plain))
    return re.sub(r"\b(i|in) (t|tirol)$", "in tirol", words)


def area_key(area: str | None) -> str:
    return f"grid:{area}"


def grid_key(area: str, interruptible: bool) -> str:
    return f"{area} interruptible".strip() if interruptible else area


class Vat(Rate):
    table = msg("vat")
    percent: Percent


class Co2Price(Rate):
    table = msg("co2_price")
    ct_per_kwh: Amount


class MunicipalLevy(Rate):
    """Gebrauchsabgabe."""

    table = msg("municipal_levy")
    municipality: Words
    also_called: tuple[Words, ...] = ()
    commodities: tuple[Commodity, ...] = tuple(Commodity)
    energy_percent: Percent = Decimal(0)
    grid_percent: Percent = Decimal(0)
    ct_per_kwh: Amount = Decimal(0)
    grid_ct_per_kwh: Amount = Decimal(0)
    """The grid operator's, so it is charged only with calculated grid charges."""
    area: Slug | None = None
    """It holds in a whole grid area, but for municipalities with a levy of their own."""

    def scopes(self) -> tuple[str, ...]:
        names = [area_key(self.area)] if self.area else map(place, (self.municipality, *self.also_called))
        return tuple(f"{name} {commodity}" for name in names for commodity in self.commodities)


class ElectricitySubsidy(Rate):
    """Stromkostenzuschuss."""

    table = msg("electricity_subsidy")
    profiles: tuple[Words, ...]
    quota_kwh: Amount
    lower_ct: Amount
    upper_ct: Amount


class MonthlyBilling(Rate):
    """Days on which interval-priced supply must be billed monthly."""

    table = msg("monthly_billing")


class SocialTariff(Rate):
    """Gestützter Preis."""

    table = msg("social_tariff")
    quota_kwh: Amount
    ct_per_kwh: Amount
    persons_included: int = Field(ge=1)
    eur_per_further_person: EurAmount


class SocialUpperReference(Rate):
    table = msg("social_upper_reference")
    ct_per_kwh: Amount


class ElectricityGrid(Rate):
    """Level 7, without power metering."""

    table = msg("electricity_grid")
    area: Slug
    interruptible: bool = False
    usage_ct: Amount
    loss_ct: Amount
    summer_usage_ct: Amount | None = None

    def scopes(self) -> tuple[str, ...]:
        return (grid_key(self.area, self.interruptible),)


class SummerWindow(Rate):
    """The days and hours of the summer low price (SNAP)."""

    table = msg("summer_window")
    from_hour: int = Field(ge=0, le=23)
    to_hour: int = Field(ge=1, le=24)


class ElectricityFlatFee(Rate):
    table = msg("electricity_flat_fee")
    interruptible: bool = False
    eur_per_year: Amount

    def scopes(self) -> tuple[str, ...]:
        return (grid_key("", self.interruptible),)


class MeteringFee(Rate):
    """Messentgelt for electricity."""

    table = msg("metering_fee")
    eur_per_month: Amount
    maximum: bool = False
    """The supplier's setting `metering_eur_per_month` replaces it."""


class CommunityReduction(Rate):
    """What is spared on the kWh that an energy community covers."""

    table = msg("community_reduction")
    community: Community
    usage_percent: Percent
    free_of_losses: bool = False
    free_of_levies: bool = False
    """Of Elektrizitätsabgabe and Förderbeitrag."""

    def scopes(self) -> tuple[str, ...]:
        return (self.community,)


class ElectricityTax(Rate):
    """Elektrizitätsabgabe."""

    table = msg("electricity_tax")
    ct_per_kwh: Amount
    household_ct_per_kwh: Amount | None = None
    household_profiles: tuple[Words, ...] = ()


class RenewablesContribution(ElectricityFlatFee):
    """Erneuerbaren-Förderbeitrag."""

    table = msg("renewables_contribution")
    usage_ct: Amount
    loss_ct: Amount


class RenewablesFlatRate(Rate):
    """Erneuerbaren-Förderpauschale."""

    table = msg("renewables_flat_rate")
    eur_per_year: Amount


class Zone(Part):
    above_kwh: Amount
    ct_per_kwh: Amount


class GasGrid(Rate):
    """Level 3. The calorific value turns kWh into Nm³ where no reading in m³ gives one."""

    table = msg("gas_grid")
    area: Slug
    zones: tuple[Zone, ...] = Field(min_length=1)
    flat_eur_per_month: Amount
    metering_eur_per_month: Amount = Decimal(0)
    calorific_value: Decimal | None = Field(None, ge=5, le=20)

    @model_validator(mode="after")
    def _zones_rise(self) -> Self:
        if self.zones[0].above_kwh or any(a.above_kwh >= b.above_kwh for a, b in pairwise(self.zones)):
            raise Invalid(msg("the zones must start above 0 kWh, and rise"))
        return self

    def scopes(self) -> tuple[str, ...]:
        return (self.area,)


class GasTax(Rate):
    """Erdgasabgabe."""

    table = msg("gas_tax")
    ct_per_nm3: Amount


class GridDunningFees(Rate):
    table = msg("grid_dunning_fees")
    commodity: Commodity
    first_eur: EurAmount
    further_eur: EurAmount
    last_eur: EurAmount
    disconnection_eur: EurAmount | None = None

    def scopes(self) -> tuple[str, ...]:
        return (self.commodity,)


class DefaultInterest(Rate):
    """Verzugszinsen, a year."""

    table = msg("default_interest")
    customer_type: str = Field(pattern="^(household|business)$")
    percent: Number

    def scopes(self) -> tuple[str, ...]:
        return (self.customer_type,)


class RateFile(Part):
    vat: tuple[Vat, ...] = ()
    co2_price: tuple[Co2Price, ...] = ()
    municipal_levy: tuple[MunicipalLevy, ...] = ()
    electricity_subsidy: tuple[ElectricitySubsidy, ...] = ()
    monthly_billing: tuple[MonthlyBilling, ...] = ()
    social_tariff: tuple[SocialTariff, ...] = ()
    social_upper_reference: tuple[SocialUpperReference, ...] = ()
    electricity_grid: tuple[ElectricityGrid, ...] = ()
    summer_window: tuple[SummerWindow, ...] = ()
    electricity_flat_fee: tuple[ElectricityFlatFee, ...] = ()
    metering_fee: tuple[MeteringFee, ...] = ()
    community_reduction: tuple[CommunityReduction, ...] = ()
    electricity_tax: tuple[ElectricityTax, ...] = ()
    renewables_contribution: tuple[RenewablesContribution, ...] = ()
    renewables_flat_rate: tuple[RenewablesFlatRate, ...] = ()
    gas_grid: tuple[GasGrid, ...] = ()
    gas_tax: tuple[GasTax, ...] = ()
    grid_dunning_fees: tuple[GridDunningFees, ...] = ()
    default_interest: tuple[DefaultInterest, ...] = ()

    @model_validator(mode="after")
    def _one_rate_a_day(self) -> Self:
        for _, table in self:
            for one, other in combinations(table, 2):
                days = one.provisional == other.provisional and one.period.overlap(other.period)
                if days and set(one.scopes()) & set(other.scopes()):
                    raise Invalid(msg("{table} has two rates for {days}", table=one.table, days=days))
        return self

    def rates(self) -> Iterator[Rate]:
        return (rate for _, table in self for rate in table)
