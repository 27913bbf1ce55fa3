"""Telling a meter's register from its consumption, where a portal heads both alike."""

import numpy as np

from billing.market.series import MILLION, Integers
from formats.tables.notation import DAY_SECONDS

_STANDING = 2000 * MILLION
"""The register of an empty home stands still. No consumption of this size is the same for days."""


def only_rise(millionths: Integers, seconds: int = 0) -> bool:
    """Whether values, in the order of time, climb as a register does. It falls only at a meter exchange.

    If they span several days, as `seconds` says, the steady rise is enough, however low they begin.
    """
    values = millionths[millionths != 0]
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(values) >= 5 and seconds > 2 * DAY_SECONDS and values[0] >= _STANDING and (steps >= 0).all():
        return True
    if len(rises) < 2 or (steps < 0).sum() > len(rises) // 20:
        return False
    first, step = int(values[0]), int(np.median(rises))
    if len(rises) >= 14 and seconds > 2 * DAY_SECONDS:
        return True
    # The fewer the values, the more they must dwarf their steps.
    factor = 10 if len(rises) >= 5 else 100
    return first > factor * step and first >= 5 * factor * MILLION
