"""Legal rates as dated data. Each has its days and its source, and a day without a rate has none: it is not zero."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field, model_validator

from billing.errors import Held, Invalid
from billing.messages import Message, listed, msg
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


R = TypeVar("R", bound=Rate)


class Rates:
    """All rate files of a ledger. Where two have a rate for one day, the later file's holds."""

    def __init__(self, files: Sequence[RateFile], estimating: bool = False) -> None:
        self._files, self.estimating = files, estimating
        self._levy_keys: dict[tuple[str, str | None, str], tuple[str | None, bool]] = {}
        self._found: dict[tuple[type[Rate], str, Period], Any] = {}
        self._tables: dict[tuple[type[Rate], str], list[tuple[Period, Rate]]] = {}
        rates = [rate for file in files for rate in file.rates() if estimating or not rate.provisional]
        for rate in sorted(rates, key=lambda rate: not rate.provisional):
            for key in set(rate.scopes()):
                earlier = self._tables.get((type(rate), key), [])
                kept = [(days, old) for period, old in earlier for days in period.without([rate.period])]
                self._tables[type(rate), key] = sorted([*kept, (rate.period, rate)], key=lambda pair: pair[0])

    def with_file(self, file: RateFile) -> "Rates":
        return Rates([*self._files, file])

    @cached_property
    def _rough(self) -> "Rates":
        return self if self.estimating else Rates(self._files, estimating=True)

    def for_estimates(self) -> "Rates":
        """With provisional rates on days that have no firm one, and the nearest rate on days that have neither."""
        return self._rough

    @cached_property
    def levies(self) -> dict[str, bool]:
        """The keys of the municipal levies, and whether each is ever on more than the grid."""
        tables = {key: self._rough.table(MunicipalLevy, key) for key in self._rough.keys(MunicipalLevy)}
        return {key: any(one.energy_percent or one.ct_per_kwh for _, one in table) for key, table in tables.items()}

    @cached_property
    def municipalities(self) -> set[str]:
        return {key.rpartition(" ")[0] for key in self.levies}

    def levy_of(self, municipality: str, area: str | None, commodity: str) -> tuple[str | None, bool]:
        """The key of a place's municipal levy, or else of its grid area's, and whether it is on more than the grid."""
        if (asked := (municipality, area, commodity)) not in self._levy_keys:
            keys = (f"{name} {commodity}" for name in (place(municipality), area_key(area)))
            self._levy_keys[asked] = next(
                ((key, self.levies[key]) for key in keys if key in self.levies), (None, False)
            )
        return self._levy_keys[asked]

    def table(self, kind: type[R], key: str = "") -> list[tuple[Period, R]]:
        return self._tables.get((kind, key), [])  # type: ignore[return-value]

    def tables(self) -> list[tuple[type[Rate], str]]:
        return list(self._tables)

    def keys(self, kind: type[Rate]) -> list[str]:
        return [key for table, key in self._tables if table is kind]

    def within(self, kind: type[R], period: Period, key: str = "") -> list[tuple[Period, R]]:
        """The stretches of a period that have a rate."""
        return [(days, rate) for valid, rate in self.table(kind, key) if (days := valid.overlap(period))]

    def throughout(self, kind: type[R], period: Period, key: str = "", name: str = "") -> list[tuple[Period, R]]:
        """As `within`, but a day without a rate holds the bill."""
        found: list[tuple[Period, R]] = self._found.get((kind, key, period), [])
        if found:
            return found
        found = self.within(kind, period, key)
        gaps = period.without(days for days, _ in found)
        if gaps and self.estimating and self.table(kind, key):
            found += [(gap, rate) for gap in gaps if (rate := self.nearest(kind, gap.first, key))]
            found.sort(key=lambda pair: pair[0])
        elif gaps:
            whose = msg(" of {name}", name=name or key) if key else ""
            raise Held(
                msg(
                    "no {table} rate{whose} for {days}. Import the rate and run again.",
                    table=kind.table,
                    whose=whose,
                    days=listed(gaps),
                )
            )
        self._found[kind, key, period] = found
        return found

    def on(self, kind: type[R], day: date, key: str = "") -> R | None:
        return next((rate for period, rate in self.table(kind, key) if day in period), None)

    def require(self, kind: type[R], day: date, key: str = "") -> R:
        return self.throughout(kind, Period(day, day), key)[0][1]

    def nearest(self, kind: type[R], day: date, key: str = "") -> R | None:
        """For estimates: the day's rate, firm or provisional, else the latest before it, else the first after it."""
        table = self._rough.table(kind, key)
        for period, rate in reversed(table):
            if period.first <= day:
                return rate
        return table[0][1] if table else None
