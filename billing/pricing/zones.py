"""Zones give some of the kWh a price of their own: by time window, by the meter's register, or by band."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from billing.arrays import Flags, Integers, np
from billing.errors import Invalid
from billing.market.series import day_starts
from billing.messages import Message, listing, msg
from billing.metering import intervals
from billing.pricing.formula import ZoneFormula
from billing.pricing.indexation import AsList
from billing.toml import Amount, Part, Percent, Words

Ct = Annotated[Decimal, Field(ge=-1000, le=1000, decimal_places=4)]
Decimals = Annotated[int, Field(ge=0, le=6, strict=True)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_QUARTERS = 96


def quarters(hours: str) -> tuple[int, int]:
    """The quarter-hours of the day at which "10:00-16:00" begins and ends."""
    if found := re.fullmatch(r"(\d\d?):(00|15|30|45) ?[-–] ?(\d\d?):(00|15|30|45)", hours):
        first, last = (int(found[hour]) * 4 + int(found[hour + 1]) // 15 for hour in (1, 3))
        if first < _QUARTERS >= last and first != last:
            return first, last
    raise Invalid(msg('"{text}" is not a span of whole quarter-hours, such as "10:00-16:00"', text=hours[:40]))


def _hours(text: str) -> str:
    return "-".join(f"{quarter // 4:02}:{quarter % 4 * 15:02}" for quarter in quarters(text))


def _month_names() -> list[Message]:
    return [
        *(msg("January"), msg("February"), msg("March"), msg("April"), msg("May"), msg("June"), msg("July")),
        *(msg("August"), msg("September"), msg("October"), msg("November"), msg("December")),
    ]


def _weekday_names() -> list[Message]:
    weekdays = msg("Monday"), msg("Tuesday"), msg("Wednesday"), msg("Thursday"), msg("Friday")
    return [*weekdays, msg("Saturday"), msg("Sunday")]


def _runs(numbers: Sequence[int], names: Sequence[Message]) -> Message:
    """Neighbours as "April to September"."""
    firsts = sorted({one for one in numbers if one - 1 not in numbers})
    lasts = sorted({one for one in numbers if one + 1 not in numbers})
    return listing(
        names[first] if first == last else msg("{first} to {last}", first=names[first], last=names[last])
        for first, last in zip(firsts, lasts, strict=True)
    )


class Zone(Part):
    name: Words
    ct_per_kwh: Ct | None = None
    formula: ZoneFormula | None = None
    decimals: Decimals = 4
    months: tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...] = ()
    weekdays: Annotated[tuple[Weekday, ...], AsList] = ()
    hours: Annotated[tuple[Annotated[str, AfterValidator(_hours)], ...], AsList] = Field((), max_length=_QUARTERS)
    counter: Literal["day", "night"] | None = Field(None, alias="register")
    """A time window beside it serves for meters without registers."""
    up_to_kwh: Amount | None = None
    share_percent: Percent | None = None
    """For quotes and instalments, in place of the load profile's share."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.ct_per_kwh is None) == (self.formula is None):
            raise Invalid(msg("a zone needs either ct_per_kwh or a formula"))
        if bool(self.up_to_kwh) == bool(self.window or self.counter):
            raise Invalid(msg("a zone needs either up_to_kwh, or months, weekdays, hours or a register"))
        return self

    @property
    def window(self) -> bool:
        return bool(self.months or self.weekdays or self.hours)

    @property
    def by_the_clock(self) -> bool:
        """Whole months can be told apart without interval values."""
        return bool(self.weekdays or self.hours)

    @cached_property
    def when(self) -> Message:
        """Which kWh it takes, in words."""
        if self.up_to_kwh:
            return msg("up to {kwh:,} kWh a year", kwh=self.up_to_kwh)
        hours = (msg("{first} to {last} h", first=one[:5], last=one[6:]) for one in self.hours)
        months = _runs([month - 1 for month in self.months], _month_names())
        window = listing((months, _runs(list(map(WEEKDAYS.index, self.weekdays)), _weekday_names()), *hours))
        if not self.counter:
            return window
        register = msg("the night register") if self.counter == "night" else msg("the day register")
        return register + msg(", or else {window}", window=window) * self.window

    def slots(self, month: date) -> Flags:
        """Which of a month's quarter-hours lie in the window. Months and weekdays are those of each one's own day."""
        of_day = np.full(_QUARTERS, not self.hours)
        for first, last in map(quarters, self.hours):
            of_day[np.arange(first, last + _QUARTERS * (last < first)) % _QUARTERS] = True
        lengths = np.diff(day_starts(month))
        days = [WEEKDAYS[(month.weekday() + n) % 7] in (self.weekdays or WEEKDAYS) for n in range(len(lengths))]
        in_season = not self.months or month.month in self.months
        found: Flags = of_day[intervals.clock(month)] & np.repeat(days, lengths) & in_season
        return found


def labels(windows: Sequence[Zone], month: date) -> Integers:
    """For each quarter-hour, the number of the first window that it lies in, or else the count of windows."""
    found = np.full(day_starts(month)[-1], len(windows))
    for number, zone in reversed(list(enumerate(windows))):
        found[zone.slots(month)] = number
    return found
