"""The kinds of work price (Arbeitspreis), all net and in ct/kWh. A new kind is a class here, added to `WorkPrice`."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

import numpy as np
from msgspec import Struct
from pydantic import Field, model_validator

from billing.calendars import next_trading_day
from billing.errors import Held, Invalid
from billing.market.data import Market
from billing.market.series import MILLION, Integers, Series, day_starts
from billing.messages import Message, listing, msg
from billing.money import rounded
from billing.period import add_months, month_of
from billing.toml import Dated, Day, Number

Decimals = Annotated[int, Field(ge=0, le=6, strict=True)]


class Price(Struct, frozen=True):
    ct: Decimal
    why: Message


class FixedPrice(Dated):
    kind: Literal["fixed"]
    ct_per_kwh: Annotated[Decimal, Field(ge=0, le=1000, decimal_places=4)]

    def for_month(self, month: date, market: Market) -> Price:
        return Price(rounded(self.ct_per_kwh, 4), msg("fixed price, in force from {first}", first=self.first))


class _Floater(Dated):
    factor: Number = Decimal(1)
    fee_ct: Number = Decimal(0)
    decimals: Decimals = 4

    def price(self, eur_per_mwh: Fraction, source: Message) -> Price:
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
        return Price(ct, why)


class FuturesFloater(_Floater):
    """The mean of a month future's settlement prices on fixed days of the month before."""

    kind: Literal["futures"]
    product: Literal["power", "gas"]
    fixing_days: tuple[Annotated[int, Field(ge=1, le=28)], ...] = Field((1, 8, 15, 22), min_length=1)
    calendar: Literal["eex", "weekdays"] = "eex"
    closed_days: tuple[Day, ...] = ()

    def for_month(self, month: date, market: Market) -> Price:
        before = add_months(month, -1)
        days = [next_trading_day(before.replace(day=day), self.calendar, self.closed_days) for day in self.fixing_days]
        known = market.sources.futures(self.product, month)
        if missing := [day for day in days if day not in known]:
            raise Held(
                msg(
                    "no {product} futures price for delivery in {month:%Y-%m} on {missing}. "
                    "Import the futures and run again.",
                    product=self.product,
                    month=month,
                    missing=listing(missing),
                )
            )
        fixings = listing(msg("{day}: {price}", day=day, price=known[day]) for day in days)
        mean = sum(Fraction(known[day]) for day in days) / Fraction(len(days))
        return self.price(mean, msg("mean of the {product} futures ({fixings})", product=self.product, fixings=fixings))


class SpotMeanFloater(_Floater):
    """The previous month's mean day-ahead price. The factor is the load-profile factor (Lastprofilfaktor)."""

    kind: Literal["spot-mean"]
    mean_of: Literal["days", "hours"] = "days"

    def for_month(self, month: date, market: Market) -> Price:
        before = add_months(month, -1)
        prices = market.spot(month_of(before), 60).values
        starts = np.array(day_starts(before))
        if self.mean_of == "hours":
            mean, what = (
                Fraction(int(prices.sum()), len(prices)),
                msg("{count} hourly spot prices", count=len(prices) // 4),
            )
        else:
            days = list(map(Fraction, np.add.reduceat(prices, starts[:-1]).tolist(), np.diff(starts).tolist()))
            mean, what = sum(days, Fraction()) / len(days), msg("{count} daily base prices", count=len(days))
        return self.price(mean / MILLION, msg("mean of the {what} of {before:%Y-%m}", what=what, before=before))


class IntervalSpot(Dated):
    """Each hour or quarter-hour at its own day-ahead price, held within floor and cap, plus mark-up and fee."""

    kind: Literal["interval-spot"]
    minutes: Literal[15, 60] = 60
    floor_ct: Number | None = None
    cap_ct: Number | None = None
    markup_percent: Number = Decimal(0)
    markup_on: Literal["signed", "absolute"] = "signed"
    fee_ct: Number = Decimal(0)
    decimals: Decimals = 4

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.floor_ct is not None and self.cap_ct is not None and self.floor_ct > self.cap_ct:
            raise Invalid(
                msg("floor_ct {floor_ct} is above cap_ct {cap_ct}", floor_ct=self.floor_ct, cap_ct=self.cap_ct)
            )
        return self

    @property
    def formula(self) -> Message:
        steps = [
            msg("the spot price of each {minutes} minutes", minutes=self.minutes),
            msg("at least {floor_ct} ct", floor_ct=self.floor_ct) * (self.floor_ct is not None),
            msg("at most {cap_ct} ct", cap_ct=self.cap_ct) * (self.cap_ct is not None),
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
        ct = Decimal(spot_millionths) / (10 * MILLION)
        if self.floor_ct is not None:
            ct = max(ct, self.floor_ct)
        if self.cap_ct is not None:
            ct = min(ct, self.cap_ct)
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
        return Price(mean, msg("mean over {before:%Y-%m} of {formula}", before=before, formula=self.formula))


WorkPrice = Annotated[FixedPrice | FuturesFloater | SpotMeanFloater | IntervalSpot, Field(discriminator="kind")]


def price_on(entry: WorkPrice, day: date, market: Market) -> Price:
    month = month_of(day).first
    return market.remember(entry, month, lambda: entry.for_month(month, market))
