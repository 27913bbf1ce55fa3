"""Means of a future's settlement prices over its fixing days."""

from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from billing.calendars import next_trading_day
from billing.errors import Held
from billing.market.data import Market
from billing.messages import listing, msg
from billing.period import DAY, Period, add_months

DELIVERY_MONTHS = {
    **dict.fromkeys(("power", "gas", "power_peak"), 1),
    **dict.fromkeys(("power_quarter", "gas_quarter"), 3),
    **dict.fromkeys(("power_year", "gas_year"), 12),
}
"""The products, and how long each delivers."""
_NAMED = 12


def settlements(product: str, delivery: date, days: Sequence[date], market: Market) -> list[Decimal]:
    known = market.sources.futures(product, delivery)
    if missing := [day for day in days if day not in known]:
        more = msg("{count} more days", count=len(missing) - _NAMED) if missing[_NAMED:] else None
        raise Held(
            msg(
                "no {product} futures price for delivery in {month:%Y-%m} on {missing}. "
                "Import the futures and run again.",
                product=product,
                month=delivery,
                missing=listing([*missing[:_NAMED], more]),
            )
        )
    return [known[day] for day in days]


def mean(prices: Sequence[Decimal]) -> Fraction:
    return sum(map(Fraction, prices), Fraction()) / len(prices)


def moved(month: date, days: Sequence[int], calendar: str = "eex", closed: Container[date] = ()) -> list[date]:
    """These days of the month before. One that is no trading day moves to the next."""
    return [next_trading_day(add_months(month, -1).replace(day=day), calendar, closed) for day in days]


class Futures(Struct, frozen=True):
    """In a formula: the future that delivers a month, over the trading days before its delivery begins."""

    product: str
    days: tuple[int, ...] = ()
    from_day: int = 1
    to_day: int = 31
    first: int = 0
    last: int = 0
    months: int = 1
    ahead: int = 0

    def _begins(self, month: date) -> date:
        return add_months(month, -((month.month - 1) % DELIVERY_MONTHS[self.product]))

    def delivery(self, month: date) -> date:
        return add_months(self._begins(month), self.ahead * DELIVERY_MONTHS[self.product])

    def fixing_days(self, month: date) -> list[date]:
        begins = self._begins(month)
        if self.days:
            return [day for back in range(self.months) for day in moved(add_months(begins, -back), self.days)]
        window = Period(add_months(begins, -self.months), begins - DAY).each_day()
        days = [
            day for day in window if self.from_day <= day.day <= self.to_day and next_trading_day(day, "eex") == day
        ]
        if not days:
            raise Held(msg("the formula's fixing days before {month:%Y-%m} hold no trading day.", month=begins))
        return days[: self.first or None][-self.last :]
