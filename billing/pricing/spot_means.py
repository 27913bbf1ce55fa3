"""A month's mean day-ahead price in EUR/MWh: of its hours, of its days, or weighted by a load profile."""

from datetime import date
from fractions import Fraction

from billing.arrays import np
from billing.errors import Held
from billing.market.data import Market
from billing.market.series import MILLION, day_starts
from billing.messages import msg
from billing.metering import intervals, load_profiles
from billing.metering.weights import power_weights
from billing.period import Period, month_of


def of_hours(month: date, market: Market) -> Fraction:
    prices = market.spot(month_of(month), 60).values
    return Fraction(int(prices.sum()), len(prices) * MILLION)


def of_days(month: date, market: Market) -> Fraction:
    """The mean of the daily base prices."""
    prices, starts = market.spot(month_of(month), 60).values, np.array(day_starts(month))
    days = list(map(Fraction, np.add.reduceat(prices, starts[:-1]).tolist(), np.diff(starts).tolist()))
    return sum(days, Fraction()) / (len(days) * MILLION)


def slot_weights(profile: str, month: date, market: Market) -> list[int]:
    """What a profile gives to each quarter-hour of a month."""
    weights = market.remember(market, ("weights", profile), lambda: power_weights(profile, market))
    curves = market.remember(market, ("curves", profile), lambda: market.sources.curves(profile))
    starts, clock, found = day_starts(month), intervals.clock(month).tolist(), list[int]()
    for day in month_of(month).each_day():
        weight, shape = weights.require(Period(day, day)), curves.get(day, ())
        quarters = clock[starts[day.day - 1] : starts[day.day]]
        if len(shape) != len(quarters):
            if profile not in load_profiles.PROFILES:
                raise Held(
                    msg(
                        "profile {profile} has no quarter-hours for {day}. Import the APCS file.",
                        profile=profile,
                        day=day,
                    )
                )
            shape = list(map(load_profiles.curve(profile, day).__getitem__, quarters))
        scale = weight / (sum(shape) or 1)
        found += [round(value * scale) for value in shape]
    return found


def weighted(prices: list[int], weights: list[int]) -> Fraction:
    return Fraction(sum(map(int.__mul__, prices, weights)), (sum(weights) or 1) * MILLION)


def by_profile(profile: str, month: date, market: Market) -> Fraction:
    return weighted(market.spot(month_of(month), 60).values.tolist(), slot_weights(profile, month, market))
