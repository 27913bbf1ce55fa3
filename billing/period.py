"""Calendar days in Europe/Vienna. A month is named by its first day."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar
from zoneinfo import ZoneInfo

from msgspec import Struct

T = TypeVar("T")
VIENNA = ZoneInfo("Europe/Vienna")
SOON = timedelta(31)
DAY = timedelta(days=1)
EARLIEST = date(2000, 1, 1)
LATEST = date(2099, 12, 31)
"""Dates outside these two are typing errors. `LATEST` also stands for an open end."""


class Period(Struct, frozen=True, order=True, array_like=True, gc=False, cache_hash=True):
    """A run of days that includes its last."""

    first: date
    last: date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    def covers(self, other: "Period") -> bool:
        return self.first <= other.first and other.last <= self.last

    def overlap(self, other: "Period") -> "Period | None":
        first, last = max(self.first, other.first), min(self.last, other.last)
        return Period(first, last) if first <= last else None

    def each_day(self) -> Iterator[date]:
        return map(date.fromordinal, range(self.first.toordinal(), self.last.toordinal() + 1))

    def cut(self, starts: Iterable[date]) -> list["Period"]:
        """The pieces that result when each of the given days begins a new one."""
        first, last = self.first, self.last
        inner = [day for day in starts if first < day <= last]
        if not inner:
            return [self]
        inner = sorted(set(inner))
        return list(map(Period, [first, *inner], [*[day - DAY for day in inner], last]))

    def without(self, others: Iterable["Period"]) -> list["Period"]:
        """The gaps that the other periods leave in this one."""
        gaps, first = [], self.first
        for other in sorted(others):
            if first < other.first and first <= self.last:
                gaps.append(Period(first, min(other.first - DAY, self.last)))
            first = max(first, other.last + DAY)
        return [*gaps, Period(first, self.last)] if first <= self.last else gaps


@lru_cache(maxsize=1 << 14)
def add_months(day: date, months: int) -> date:
    """The same day of a later or earlier month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@lru_cache(maxsize=1 << 14)
def months_from(first: date, months: int) -> Period:
    """A term of whole months. One that starts on 29 February ends on the 28th."""
    end = add_months(first, months)
    return Period(first, end - DAY if end.day == first.day else end)


def year_until(last: date) -> Period:
    return Period(add_months(last + DAY, -12), last)


@lru_cache(maxsize=1 << 14)
def month_of(day: date) -> Period:
    return months_from(day.replace(day=1), 1)


@lru_cache(maxsize=1 << 14)
def by_month(period: Period) -> tuple[Period, ...]:
    """The period cut at month ends."""
    count = (period.last.year - period.first.year) * 12 + period.last.month - period.first.month
    return tuple(period.cut(add_months(period.first.replace(day=1), step + 1) for step in range(count)))


@lru_cache(maxsize=1 << 14)
def months_in(period: Period) -> Fraction:
    """For each calendar month, the period's days divided by the month's, summed."""
    return sum((Fraction(piece.days, month_of(piece.first).days) for piece in by_month(period)), Fraction())


def spans(days: Iterable[date]) -> list[Period]:
    """Single days joined into periods."""
    return [period for period, _ in joined((Period(day, day), None) for day in sorted(set(days)))]


def joined(stretches: Iterable[tuple[Period, T]]) -> list[tuple[Period, T]]:
    """Neighbouring stretches with an equal value, joined into one."""
    found: list[tuple[Period, T]] = []
    for period, value in stretches:
        if found and found[-1][1] == value and found[-1][0].last + DAY == period.first:
            period = Period(found.pop()[0].first, period.last)
        found.append((period, value))
    return found


def far_ahead(on: date, today: date) -> bool:
    """Whether a business date is more likely a slip than meant."""
    return on > today + SOON


def today() -> date:
    return datetime.now(VIENNA).date()
