"""What interval values cost at interval prices, and how they fall into time windows."""

from decimal import Decimal

from billing.arrays import np
from billing.market.data import Market
from billing.market.series import Integers, Series
from billing.metering.intervals import Intervals, complete, refuse_straddling
from billing.period import Period
from billing.pricing.work_prices import IntervalSpot, WorkPrice
from billing.pricing.zones import labels

_MILLIONTH, _MILLIONTH_SQUARED = Decimal("1e-6"), Decimal("1e-12")


def _prices(days: Period, tariff: IntervalSpot, market: Market) -> tuple[slice, Integers, int]:
    """The days' slots; their prices above a row of ones, so that one product gives cost and kWh; and a safe total."""
    spot = market.spot(days, tariff.minutes)
    prices = tariff.by_slot(spot, market)[spot.slots(days)]
    return spot.slots(days), np.stack([prices, np.ones_like(prices)]), 2**62 // max(int(abs(prices).max()), 1)


def cost(intervals: Intervals, days: Period, tariff: IntervalSpot, market: Market) -> tuple[Decimal, Decimal]:
    """The exact kWh of the days, and their exact cost in ct."""
    return cost_of(complete(intervals, days), days, tariff, market)


def cost_of(series: Series, days: Period, tariff: IntervalSpot, market: Market) -> tuple[Decimal, Decimal]:
    slots, prices, safe_total = market.remember(tariff, days, lambda: _prices(days, tariff, market))
    values = series.values[slots]
    if series.marks is not None:
        refuse_straddling(series, slots, prices[0])
    ct, total = prices.dot(values).tolist()
    if total > safe_total:
        ct = prices[0].dot(values.astype(object))  # Python's integers do not overflow.
    return _MILLIONTH * total, _MILLIONTH_SQUARED * ct


def _runs(series: Series, days: Period, entry: WorkPrice) -> tuple[slice, Integers, Integers, Integers]:
    """The days' slots and their windows; where each run of one window starts; and which runs each window has."""
    slots = series.slots(days)
    own = labels(entry.windows, series.month)[slots]
    starts = np.flatnonzero(np.diff(own, prepend=-1))
    return slots, own, starts, (own[starts] == np.arange(len(entry.windows) + 1)[:, None]).astype(np.int64)


def by_window(series: Series, days: Period, entry: WorkPrice, market: Market) -> list[int]:
    """The millionths of a kWh in each of the entry's time windows, and then those outside them."""
    slots, own, starts, windows = market.remember(entry, ("windows", days), lambda: _runs(series, days, entry))
    if series.marks is not None:
        refuse_straddling(series, slots, own)
    found: list[int] = windows.dot(np.add.reduceat(series.values[slots], starts, dtype=np.int64)).tolist()
    return found


def outside_zones(series: Series, days: Period, entry: WorkPrice, banded_wh: int) -> Series:
    """Without the values in time windows, and without the first of the others, which bands took."""
    values, slots = series.values.astype(np.int64), series.slots(days)
    values[labels(entry.windows, series.month) < len(entry.windows)] = 0
    values[slots] = np.diff(np.maximum(np.cumsum(values[slots]) - banded_wh * 1000, 0), prepend=0)
    return Series(series.month, values, series.marks)
