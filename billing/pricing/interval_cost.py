"""What interval values cost at interval prices."""

from decimal import Decimal

import numpy as np

from billing.errors import Held
from billing.market.data import Market
from billing.market.series import Integers, Mark
from billing.messages import msg
from billing.metering.intervals import Intervals, complete
from billing.period import Period
from billing.pricing.work_prices import IntervalSpot

_MILLIONTH, _MILLIONTH_SQUARED = Decimal("1e-6"), Decimal("1e-12")


def _prices(days: Period, tariff: IntervalSpot, market: Market) -> tuple[slice, Integers, int]:
    """The days' slots; their prices above a row of ones, so that one product gives cost and kWh; and a safe total."""
    spot = market.spot(days, tariff.minutes)
    prices = tariff.by_slot(spot, market)[spot.slots(days)]
    return spot.slots(days), np.stack([prices, np.ones_like(prices)]), 2**62 // max(int(abs(prices).max()), 1)


def cost(intervals: Intervals, days: Period, tariff: IntervalSpot, market: Market) -> tuple[Decimal, Decimal]:
    """The exact kWh of the days, and their exact cost in ct."""
    series = complete(intervals, days)
    slots, prices, safe_total = market.remember(tariff, days, lambda: _prices(days, tariff, market))
    values = series.values[slots]
    if series.marks is not None:
        straddling = np.flatnonzero((series.marks[slots][1:] == Mark.CONTINUED) & (np.diff(prices[0]) != 0))
        if straddling.size:
            moment = series.instant(slots.start + int(straddling[0]) + 1).isoformat(timespec="minutes")
            raise Held(
                msg(
                    "the interval value around {moment} spans two prices. Import finer values and run again.",
                    moment=moment,
                )
            )
    ct, total = prices.dot(values).tolist()
    if total > safe_total:
        ct = prices[0].dot(values.astype(object))  # Python's integers do not overflow.
    return _MILLIONTH * total, _MILLIONTH_SQUARED * ct
