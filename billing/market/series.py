"""Interval values of one calendar month, on a grid of quarter-hours. Meter values and spot prices share it."""

from datetime import date, datetime, time
from enum import IntEnum
from functools import lru_cache

from msgspec import Struct

from billing.arrays import Integers as Integers
from billing.arrays import Marks, np
from billing.period import DAY, VIENNA, Period, month_of

QUARTER_HOUR = 900
MILLION = 1_000_000


class Mark(IntEnum):
    """What a quarter-hour holds. A longer interval has its value in its first slot, and zero in the others."""

    MISSING = 0
    MEASURED = 1  # L1
    SUBSTITUTE = 2  # L2, Ersatzwert
    PROVISIONAL = 3  # L3
    CONTINUED = 4


class Series(Struct, frozen=True, eq=False):
    """Millionths of a kWh, or of a EUR/MWh. No interval runs over midnight."""

    month: date
    values: Integers
    marks: Marks | None = None
    """None when every quarter-hour is measured, which is the usual case and the fast one."""

    def slots(self, days: Period) -> slice:
        starts = day_starts(self.month)
        return slice(starts[days.first.day - 1], starts[days.last.day])

    def instant(self, slot: int) -> datetime:
        return datetime.fromtimestamp(midnight(self.month) + slot * QUARTER_HOUR, VIENNA)

    def first_missing(self, days: Period) -> datetime | None:
        if self.marks is None:
            return None
        slots = self.slots(days)
        gaps = np.flatnonzero(self.marks[slots] == Mark.MISSING)
        return self.instant(slots.start + int(gaps[0])) if gaps.size else None


def midnight(day: date) -> int:
    """The Unix time at which a day begins."""
    return int(datetime.combine(day, time(), VIENNA).timestamp())


@lru_cache(maxsize=2048)
def day_starts(month: date) -> tuple[int, ...]:
    """Each day's first slot, and then the month's length. A day has 92, 96 or 100 slots."""
    days = Period(month, month_of(month).last + DAY).each_day()
    return tuple((midnight(day) - midnight(month)) // QUARTER_HOUR for day in days)
