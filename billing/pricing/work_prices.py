"""The kinds of work price (Arbeitspreis), all net and in ct/kWh. A new kind is a class here, added to `WorkPrice`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from billing.arrays import np
from billing.errors import Held, Invalid
from billing.market.data import Market, series_name
from billing.market.series import MILLION, Integers, Series, day_starts
from billing.messages import Message, german, listing, msg
from billing.money import rounded
from billing.period import add_months, month_of
from billing.pricing import fixings, spot_means
from billing.pricing.evaluation import EUR_PER_MWH, Evaluation, Price, Read, future_title, reads, shown
from billing.pricing.formula import Formula
from billing.pricing.indexation import Indexation
from billing.pricing.lines import IndexValue
from billing.pricing.zones import Ct, Decimals, Zone
from billing.toml import Dated, Day, Number, Words

_MONTHS_BACK = 60


class PriceEntry(Dated):
    """A work price or base fee."""

    agreed: bool = False
    """The contract provides for this entry from the start, so it needs no announcement."""
    titles: dict[Words, Words] = {}
    """What a bill calls the series of its formulas."""

    @cached_property
    def series_titles(self) -> dict[str, str]:
        return {series_name(name): title for name, title in self.titles.items()}

    def same_as(self, other: "PriceEntry | None", but_for: str = "") -> bool:
        wording = {"first", "agreed", "titles", but_for}
        return other is not None and self.model_dump(exclude=wording) == other.model_dump(exclude=wording)


class _Work(PriceEntry):
    """Its own price is for the kWh that no zone takes."""

    zones: tuple[Zone, ...] = Field((), max_length=24)
    name: Words | None = None
    """What a bill with zones calls the other kWh."""
    band_year: Literal["calendar", "contract"] = "calendar"
    prorate_bands: bool = False
    without_intervals_ct: Ct | None = None

    @model_validator(mode="after")
    def _zones_fit(self) -> Self:
        limits = [zone.up_to_kwh or 0 for zone in self.bands]
        if limits != sorted(set(limits)):
            raise Invalid(msg("each band's up_to_kwh must be above that of the band before it"))
        prices = {(zone.name, zone.ct_per_kwh, zone.formula) for zone in self.zones}
        if len(prices) != len({zone.name for zone in self.zones} - {self.rest}):
            raise Invalid(msg("zones with different prices need different names"))
        if len(self.registers) != len({zone.counter for zone in self.registers}):
            raise Invalid(msg("a register can have only one zone"))
        if sum(zone.share_percent or 0 for zone in self.zones) > 100:
            raise Invalid(msg("the zones' share_percent add up to more than 100"))
        return self

    @cached_property
    def bands(self) -> tuple[Zone, ...]:
        return tuple(zone for zone in self.zones if zone.up_to_kwh)

    @cached_property
    def timed(self) -> tuple[Zone, ...]:
        """Time windows and registers."""
        return tuple(zone for zone in self.zones if not zone.up_to_kwh)

    @cached_property
    def windows(self) -> tuple[Zone, ...]:
        return tuple(zone for zone in self.zones if zone.window)

    @cached_property
    def registers(self) -> tuple[Zone, ...]:
        return tuple(zone for zone in self.zones if zone.counter)

    @cached_property
    def rest(self) -> str:
        if self.name or not self.zones:
            return self.name or ""
        if self.registers:
            return "Tag" if self.registers[0].counter == "night" else "Nacht"
        return "übrige Zeit" if self.windows else "weitere kWh"

    def reads(self, day: date) -> Iterator[Read]:
        """The market data that the day's prices rest on."""
        for zone in self.zones:
            yield from reads(zone.formula, day) if zone.formula else ()


class _Bounded(_Work):
    floor_ct: Number | None = None
    cap_ct: Number | None = None

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.floor_ct is not None and self.cap_ct is not None and self.floor_ct > self.cap_ct:
            raise Invalid(
                msg("floor_ct {floor_ct} is above cap_ct {cap_ct}", floor_ct=self.floor_ct, cap_ct=self.cap_ct)
            )
        return self

    @property
    def bounds(self) -> Message:
        floor = msg("at least {floor_ct} ct", floor_ct=self.floor_ct) * (self.floor_ct is not None)
        return listing((floor, msg("at most {cap_ct} ct", cap_ct=self.cap_ct) * (self.cap_ct is not None)))

    def held_within(self, ct: Decimal) -> Decimal:
        ct = ct if self.floor_ct is None else max(ct, self.floor_ct)
        return ct if self.cap_ct is None else min(ct, self.cap_ct)


class FixedPrice(_Work):
    kind: Literal["fixed"]
    ct_per_kwh: Ct

    @property
    def rule(self) -> Message:
        return msg("{ct} ct/kWh", ct=self.ct_per_kwh)

    def for_month(self, month: date, market: Market) -> Price:
        return Price(rounded(self.ct_per_kwh, 4), msg("fixed price, in force from {first}", first=self.first))


class FormulaPrice(_Work):
    kind: Literal["formula"]
    formula: Formula
    decimals: Decimals = 4

    @property
    def rule(self) -> Message:
        return msg("each month {formula}, to {decimals} decimals", formula=self.formula, decimals=self.decimals)

    def for_month(self, month: date, market: Market) -> Price:
        return Evaluation(self.formula, market, self.series_titles).price(month, self.decimals)

    def reads(self, day: date) -> Iterator[Read]:
        yield from (*super().reads(day), *reads(self.formula, day))


class IndexedPrice(_Bounded):
    """Floor and cap limit what is billed. The next step starts from the price without them."""

    kind: Literal["indexed"]
    ct_per_kwh: Ct
    indexation: Indexation
    decimals: Decimals = 4

    @property
    def rule(self) -> Message:
        return listing((msg("{ct} ct/kWh at first", ct=self.ct_per_kwh), self.indexation.rule, self.bounds))

    def for_month(self, day: date, market: Market) -> Price:
        found = self.indexation.price(self.ct_per_kwh, self.first, day, self.decimals, market, self.series_titles)
        if (ct := self.held_within(found.ct)) == found.ct:
            return found
        return Price(rounded(ct, 4), listing((found.why, self.bounds), "; "), found.index)

    def reads(self, day: date) -> Iterator[Read]:
        yield from (*super().reads(day), *self.indexation.reads(self.first, day))


class _Floater(_Work):
    factor: Number = Decimal(1)
    fee_ct: Number = Decimal(0)
    decimals: Decimals = 4

    def rule_for(self, source: Message) -> Message:
        return msg("{source} in ct/kWh × {factor} + {fee} ct", source=source, factor=self.factor, fee=self.fee_ct)

    def price(self, eur_per_mwh: Fraction, source: Message, title: Message) -> Price:
        ct = rounded(eur_per_mwh / 10 * Fraction(self.factor) + Fraction(self.fee_ct), self.decimals)
        mean = rounded(eur_per_mwh, 6)
        why = msg(
            "{source} = {mean} EUR/MWh; ÷ 10 × {factor} + {fee} = {ct} ct",
            source=source,
            mean=mean,
            factor=self.factor,
            fee=self.fee_ct,
            ct=ct,
        )
        return Price(ct, why, (IndexValue(german(title), shown(eur_per_mwh), EUR_PER_MWH),))


class FuturesFloater(_Floater):
    """The mean of a month future's settlement prices on fixed days of the month before."""

    kind: Literal["futures"]
    product: Literal["power", "gas"]
    fixing_days: tuple[Annotated[int, Field(ge=1, le=28)], ...] = Field((1, 8, 15, 22), min_length=1)
    calendar: Literal["eex", "weekdays"] = "eex"
    closed_days: tuple[Day, ...] = ()

    @property
    def rule(self) -> Message:
        future, days = future_title(self.product), listing(self.fixing_days)
        return self.rule_for(msg("{future} (mean of days {days} of the month before)", future=future, days=days))

    def for_month(self, month: date, market: Market) -> Price:
        days = fixings.moved(month, self.fixing_days, self.calendar, self.closed_days)
        prices = fixings.settlements(self.product, month, days, market)
        named = listing(msg("{day}: {price}", day=day, price=price) for day, price in zip(days, prices, strict=True))
        source = msg("mean of the {product} futures ({fixings})", product=self.product, fixings=named)
        return self.price(fixings.mean(prices), source, future_title(self.product))

    def reads(self, day: date) -> Iterator[Read]:
        yield from (*super().reads(day), ("futures", self.product, month_of(day)))


class SpotMeanFloater(_Floater):
    """The previous month's mean day-ahead price. The factor is the load-profile factor (Lastprofilfaktor)."""

    kind: Literal["spot-mean"]
    mean_of: Literal["days", "hours"] = "days"

    @property
    def rule(self) -> Message:
        return self.rule_for(msg("mean spot price of the month before"))

    def for_month(self, month: date, market: Market) -> Price:
        before = add_months(month, -1)
        if self.mean_of == "hours":
            mean = spot_means.of_hours(before, market)
            what = msg("{count} hourly spot prices", count=day_starts(before)[-1] // 4)
        else:
            mean = spot_means.of_days(before, market)
            what = msg("{count} daily base prices", count=month_of(before).days)
        source = msg("mean of the {what} of {before:%Y-%m}", what=what, before=before)
        return self.price(mean, source, msg("mean spot price of the month before"))

    def reads(self, day: date) -> Iterator[Read]:
        yield from (*super().reads(day), ("spot", "", month_of(add_months(day, -1))))


class IntervalSpot(_Bounded):
    """Each day, hour or quarter-hour at its own day-ahead price, held within floor and cap, plus mark-up and fee."""

    kind: Literal["interval-spot"]
    minutes: Literal[15, 60, 1440] = 60
    markup_percent: Number = Decimal(0)
    markup_on: Literal["signed", "absolute"] = "signed"
    fee_ct: Number = Decimal(0)
    decimals: Decimals = 4

    @model_validator(mode="after")
    def _zones_need_no_monthly_price(self) -> Self:
        if any(zone.counter or zone.formula for zone in self.zones):
            raise Invalid(msg("beside interval prices, a zone is a time window or a band with its own ct_per_kwh"))
        return self

    @cached_property
    def rule(self) -> Message:
        steps = [
            msg("the spot price of each {minutes} minutes", minutes=self.minutes),
            self.bounds,
            msg(
                "plus {markup_percent} % of its {markup_on} value",
                markup_percent=self.markup_percent,
                markup_on=self.markup_on,
            )
            * bool(self.markup_percent),
            msg("plus {fee_ct} ct, to {decimals} decimals", fee_ct=self.fee_ct, decimals=self.decimals),
        ]
        return listing(steps)

    def _work_price(self, spot_millionths: int) -> int:
        ct = self.held_within(Decimal(spot_millionths) / (10 * MILLION))
        ct += (abs(ct) if self.markup_on == "absolute" else ct) * self.markup_percent / 100
        return int(rounded(ct + self.fee_ct, self.decimals) * MILLION)

    def by_slot(self, spot: Series, market: Market) -> Integers:
        """Each quarter-hour's work price, in millionths of a ct/kWh."""
        return market.remember(
            self, ("slots", spot.month), lambda: np.array(list(map(self._work_price, spot.values.tolist())), np.int64)
        )

    def for_month(self, month: date, market: Market) -> Price:
        """The estimate for quotes and instalments."""
        before = add_months(month, -1)
        prices = self.by_slot(market.spot(month_of(before), self.minutes), market)
        mean = rounded(Fraction(int(prices.sum()), len(prices) * MILLION), 4)
        return Price(mean, msg("mean over {before:%Y-%m} of {formula}", before=before, formula=self.rule))

    def reads(self, day: date) -> Iterator[Read]:
        yield "spot", "", month_of(day)


WorkPrice = Annotated[
    FixedPrice | FuturesFloater | SpotMeanFloater | IntervalSpot | FormulaPrice | IndexedPrice,
    Field(discriminator="kind"),
]


def needs_intervals(entry: WorkPrice) -> bool:
    if entry.without_intervals_ct is not None:
        return False
    return type(entry) is IntervalSpot or any(zone.by_the_clock and not zone.counter for zone in entry.zones)


def price_on(entry: WorkPrice, day: date, market: Market) -> Price:
    key = day if type(entry) is IndexedPrice else month_of(day).first
    return market.remember(entry, key, lambda: entry.for_month(key, market))


def zone_price_on(entry: WorkPrice, zone: Zone, own: Decimal, day: date, market: Market) -> Price:
    """`own` is the entry's price, which the zone's formula may build on."""
    month = month_of(day).first

    def price() -> Price:
        if zone.formula is None:
            return Price(rounded(zone.ct_per_kwh or Decimal(0), 4), msg("the zone's price; {when}", when=zone.when))
        found = Evaluation(zone.formula, market, entry.series_titles, own).price(month, zone.decimals)
        return Price(found.ct, listing((found.why, msg("price = {ct}", ct=own), zone.when), "; "), found.index)

    return market.remember(zone, (month, own), price)


def latest_known(price: Callable[[date], Price], day: date) -> Price:
    """For estimates: the day's price, or that of the latest month that has one."""
    try:
        return price(day)
    except Held:
        for back in range(1, _MONTHS_BACK):
            with suppress(Held):
                return price(add_months(day, -back))
        raise


def latest_price_on(entry: WorkPrice, day: date, market: Market) -> Price:
    return market.remember(entry, ("latest", day), lambda: latest_known(lambda one: price_on(entry, one, market), day))
