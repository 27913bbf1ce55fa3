"""pandas Series as the rows that the calculator takes. pandas is only touched once a caller has brought it."""

import sys
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeGuard

from billing.errors import Refused
from billing.messages import msg
from billing.period import VIENNA

if TYPE_CHECKING:
    from pandas import Series

_QUARTER_HOUR, _HOUR = timedelta(minutes=15), timedelta(hours=1)


def is_series(given: object) -> "TypeGuard[Series[Any]]":
    return "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].Series)


def _values(series: "Series[Any]") -> Iterator[Any]:
    """A float stands for the decimal that it prints as. An empty place is None."""
    from numpy import floating, integer

    for value, empty in zip(series.to_numpy(), series.isna(), strict=True):
        if empty:
            yield None
        else:
            yield Decimal(str(value)) if isinstance(value, float | floating | integer) else value


def interval_rows(series: "Series[Any]") -> Iterator[tuple[datetime, datetime, Any]]:
    """The index has each interval, or its start. A day with only full hours has hourly values."""
    import pandas as pd

    index = series.index
    if isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex):
        starts, ends = index.left, index.right
    elif isinstance(index, pd.DatetimeIndex) and index.tz is not None and not index.hasnans:
        starts, days = index.tz_convert("UTC"), index.tz_convert(VIENNA).normalize()
        step = starts.unique().sort_values().diff().min()
        if len(starts) > 1 and step not in (_QUARTER_HOUR, _HOUR):
            raise Refused(msg("the Series has neither hourly nor quarter-hourly values."))
        fine = days.isin(days[starts.minute != 0])
        ends = (starts + _QUARTER_HOUR).where(fine, starts + _HOUR)
    elif series.empty:
        return
    else:
        raise Refused(msg("the Series needs an index of times with a time zone, which mark each interval's start."))
    for start, end, value in zip(starts, ends, _values(series), strict=True):
        if value is not None:
            yield start.to_pydatetime(), end.to_pydatetime(), value


def known_items(series: "Series[Any]") -> list[tuple[Any, Any]]:
    return [(key, value) for key, value in zip(series.index, _values(series), strict=True) if value is not None]


def daily_rows(series: "Series[Any]") -> dict[date, Any]:
    days = [day.date() if isinstance(day, datetime) else day for day in series.index]
    if len(set(days)) < len(days) or not all(type(day) is date for day in days):
        raise Refused(msg("the Series needs an index with each day once."))
    return {day: value for day, value in zip(days, _values(series), strict=True) if value is not None}
