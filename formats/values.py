"""Interval values as the readers hand them over: meter values and spot prices alike."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from billing.errors import Invalid
from billing.market.series import MILLION, Integers, Mark
from billing.messages import Message, instant, msg
from billing.money import rounded
from billing.period import VIENNA

MOST = 10**9
"""No value is larger, so that a month's sum in millionths fits 64 bits."""


class Interval(NamedTuple):
    line: int
    start: int
    """Unix time, like the end."""
    end: int
    millionths: int
    mark: int = Mark.MEASURED


class Values(NamedTuple):
    """Many intervals of one file, column by column."""

    file: str
    keys: Sequence[str]
    """Whose they are: the meter points."""
    key: Integers
    """For each value, its place in `keys`."""
    line: Integers
    start: Integers
    end: Integers
    millionths: Integers
    mark: Integers
    sent: int = 0
    """The Unix time of the grid operator's message, if they came in one."""
    part: str = ""
    """For a series that is not billed: TOTAL, COVERED, or the id of the community that covered it."""
    register: str = ""
    method: str = ""
    """For periods of several days, their register and the grid operator's code for the method."""


def values_of(file: str, key: str, intervals: Sequence[Interval], sent: int = 0) -> Values:
    line, start, end, amount, mark = np.array(intervals, np.int64).reshape(-1, 5).T
    return Values(file, [key], np.zeros_like(line), line, start, end, amount, mark, sent)


def millionths(value: Decimal) -> int:
    if not value.is_finite() or value.copy_abs() >= MOST:
        raise Invalid(msg("{value} is too large.", value=value))
    return int(rounded(value, 6) * MILLION)


def shown(amount: int, places: int = 3) -> str:
    """Millionths for a message."""
    value = Decimal(int(amount)) / MILLION
    return f"{value:.{places}f}" if value == rounded(value, places) else f"{value:f}"


def local(instant: int) -> datetime:
    return datetime.fromtimestamp(int(instant), VIENNA)


def stretch(start: int, end: int) -> Message:
    return msg("{start} to {end}", start=instant(local(start)), end=instant(local(end)))
