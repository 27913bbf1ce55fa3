"""What interval values say about some days: their sum and their gaps."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache

from billing.arrays import Integers, np
from billing.errors import Held
from billing.market.series import QUARTER_HOUR, Mark, Series, day_starts, midnight
from billing.messages import instant, msg
from billing.period import VIENNA, Period, by_month, spans

Intervals = Mapping[date, Series]


def whole_wh(millionths: int) -> int:
    return (abs(millionths) + 500) // 1000 * (1 if millionths >= 0 else -1)


def refuse_straddling(series: Series, slots: slice, prices: Integers) -> None:
    """A value that is longer than a quarter-hour cannot be split between two prices."""
    if series.marks is not None:
        straddling = np.flatnonzero((series.marks[slots][1:] == Mark.CONTINUED) & (np.diff(prices) != 0))
        if straddling.size:
            moment = series.instant(slots.start + int(straddling[0]) + 1).isoformat(timespec="minutes")
            raise Held(
                msg(
                    "the interval value around {moment} spans two prices. Import finer values and run again.",
                    moment=moment,
                )
            )


def measured_wh(intervals: Intervals, days: Period) -> int:
    if len(months := by_month(days)) > 1:
        return sum(measured_wh(intervals, month) for month in months)
    series = intervals.get(days.first.replace(day=1))
    return 0 if series is None else whole_wh(int(series.values[series.slots(days)].sum()))


def gaps(intervals: Intervals, days: Period) -> list[tuple[Period, int, int]]:
    """Where values are missing: the days, and how many of how many of their quarter-hours."""
    if len(months := by_month(days)) > 1:
        return [gap for month in months for gap in gaps(intervals, month)]
    series = intervals.get(days.first.replace(day=1))
    if series is None:
        return [(days, 1, 1)]
    if series.marks is None:
        return []
    starts = day_starts(series.month)
    missing = np.add.reduceat(series.marks == Mark.MISSING, starts[:-1], dtype=np.int64).tolist()
    return [
        (Period(day, day), missing[day.day - 1], starts[day.day] - starts[day.day - 1])
        for day in days.each_day()
        if missing[day.day - 1]
    ]


def complete(intervals: Intervals, days: Period) -> Series:
    """The month's series, if it has every value of the days."""
    series = intervals.get(days.first.replace(day=1))
    if series is None:
        raise Held(msg("no interval values for {days}. Import them and run again.", days=days))
    if gap := series.first_missing(days):
        raise Held(msg("no interval value for {gap}. Import it and run again.", gap=instant(gap)))
    return series


@lru_cache(maxsize=256)
def clock(month: date) -> Integers:
    """For each slot of a month, the quarter-hour of the day by the Vienna clock, from 0 to 95."""
    stamps = range(midnight(month), midnight(month) + day_starts(month)[-1] * QUARTER_HOUR, 4 * QUARTER_HOUR)
    hours = np.array([datetime.fromtimestamp(stamp, VIENNA).hour for stamp in stamps])
    return (hours[:, None] * 4 + np.arange(4)).ravel()


def wh_between_hours(intervals: Intervals, period: Period, from_hour: int, to_hour: int) -> int:
    """The consumption that was measured within these hours of the day, by the hour or finer."""
    total = 0
    for days in by_month(period):
        if (series := intervals.get(days.first.replace(day=1))) is not None:
            slots = series.slots(days)
            hours = clock(series.month)[slots] // 4
            total += int(series.values[slots][(from_hour <= hours) & (hours < to_hour)].sum())
    return whole_wh(total)


def substitutes(intervals: Intervals, period: Period) -> tuple[int, list[Period]]:
    """The Wh that are substitute values (Ersatzwerte), and their days."""
    total, found = 0, list[date]()
    for days in by_month(period):
        series = intervals.get(days.first.replace(day=1))
        if series is not None and series.marks is not None:
            slots = series.slots(days)
            marked = slots.start + np.flatnonzero(np.isin(series.marks[slots], (Mark.SUBSTITUTE, Mark.PROVISIONAL)))
            total += int(series.values[marked].sum())
            offsets = np.unique(np.searchsorted(day_starts(series.month), marked, side="right") - 1)
            found += [series.month + timedelta(days=offset) for offset in offsets.tolist()]
    return whole_wh(total), spans(found)
