"""Made-up prices, weather and load curves. They have a plausible shape, and are the same on every run."""

from collections.abc import Iterator
from datetime import date, datetime
from itertools import pairwise
from math import cos, pi
from random import Random

from billing.market.series import midnight
from billing.period import DAY, VIENNA, Period, add_months, by_month

STATION = "demo"
Row = tuple[object, ...]


def _winter(day: date) -> float:
    """1 in mid-January, -1 in mid-July."""
    return cos(2 * pi * (day.timetuple().tm_yday - 15) / 365)


def _intervals(period: Period, minutes: int) -> Iterator[tuple[datetime, str, str]]:
    stamps = range(midnight(period.first), midnight(period.last + DAY) + 1, minutes * 60)
    for start, end in pairwise(datetime.fromtimestamp(stamp, VIENNA) for stamp in stamps):
        yield start, start.isoformat(timespec="minutes"), end.isoformat(timespec="minutes")


def spot(period: Period) -> Iterator[Row]:
    yield "start", "end", "eur_per_mwh"
    noise = Random(1)
    for moment, start, end in _intervals(period, 60):
        sun = max(0.0, cos(2 * pi * (moment.hour - 13) / 24)) * (1 - _winter(moment))
        peaks = cos(2 * pi * (moment.hour - 7.5) / 12)
        yield start, end, f"{105 + 22 * _winter(moment) + 22 * peaks - 38 * sun + noise.gauss(0, 14):.2f}"


def futures(period: Period) -> Iterator[Row]:
    yield "product", "trade_date", "delivery_month", "eur_per_mwh"
    noise = Random(2)
    for month in by_month(period):
        trend = (month.first.year - 2026) / 2
        for day in Period(add_months(month.first, -1), month.first - DAY).each_day():
            for product, level, swing in (("power", 98, 21), ("gas", 37, 6)) if day.weekday() < 5 else ():
                yield (
                    product,
                    day,
                    f"{month.first:%Y-%m}",
                    f"{level + swing * (_winter(month.first) + trend + noise.gauss(0, 0.2)):.2f}",
                )


def temperatures(period: Period) -> Iterator[Row]:
    yield "time", "station", "tl_mittel"
    noise = Random(3)
    for day in period.each_day():
        yield f"{day}T00:00+00:00", STATION, f"{10.8 - 10 * _winter(day) + noise.gauss(0, 3):.1f}"


def load_curve(meter_point: str, period: Period, feed_in: bool = False) -> Iterator[Row]:
    """A household's quarter-hours, or those of its roof."""
    noise = Random(meter_point)
    for moment, start, end in _intervals(period, 15):
        noon = cos(2 * pi * (moment.hour - 13) / 24)
        kwh = max(0.0, noon - 0.3) * 0.9 if feed_in else 0.08 + 0.04 * cos(2 * pi * (moment.hour - 19) / 24)
        yield meter_point, start, end, f"{kwh * noise.uniform(0.4, 1.6):.3f}"
