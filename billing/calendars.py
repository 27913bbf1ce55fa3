"""Public holidays, and the days on which the exchange trades and banks settle."""

from collections.abc import Container
from datetime import date
from functools import cache

from billing.period import DAY

SATURDAY, SUNDAY = 5, 6


@cache
def _closed(calendar: str, year: int) -> frozenset[date]:
    import holidays  # Slow to import, and most commands need none of it.

    if calendar == "AT":
        return frozenset(holidays.country_holidays("AT", years=year))
    return frozenset(holidays.financial_holidays(calendar, years=year))


def is_public_holiday(day: date) -> bool:
    return day in _closed("AT", day.year)


def next_trading_day(day: date, calendar: str, also_closed: Container[date] = ()) -> date:
    """The day itself, or the next on which futures trade. EEX closes on the same days as Xetra."""
    while day.weekday() >= SATURDAY or day in also_closed or (calendar == "eex" and day in _closed("XETR", day.year)):
        day += DAY
    return day


def next_target_day(day: date) -> date:
    """The day itself, or the next on which SEPA payments settle."""
    while day.weekday() >= SATURDAY or day in _closed("XECB", day.year):
        day += DAY
    return day
