"""How much each day weighs when consumption is shared out: load profiles for power, degree days for gas."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from billing.errors import Held
from billing.market.data import Market
from billing.messages import Message, listed, msg, verbatim
from billing.metering import load_profiles
from billing.money import rounded
from billing.period import DAY, Period, by_month, months_from, spans, year_until
from billing.supplier.settings import GasProfile

SCALE = 10**12
"""Weights are whole numbers of this fraction, so that equal days tie exactly."""
ROOM_CELSIUS, HEATING_LIMIT_CELSIUS = 20, 12


def degree_days(celsius: Decimal) -> Decimal:
    """Heizgradtage 20/12."""
    return ROOM_CELSIUS - celsius if celsius <= HEATING_LIMIT_CELSIUS else Decimal(0)


class NoWeights(Held):
    """Consumption would have to be shared out over days whose weights are not known."""


class Weights:
    """One profile's daily weights, at one weather station."""

    def __init__(
        self,
        method: Message,
        of_day: Callable[[date], float | Decimal | None],
        lack: Callable[[Message], Message],
        temperatures: Mapping[date, Decimal] | None = None,
    ) -> None:
        self.method = method
        self._of_day, self._lack, self._temperatures = of_day, lack, temperatures
        self._totals: dict[Period, int | None] = {}
        self._shown: dict[Period, tuple[Decimal | None, Decimal | None]] = {}
        self.of_parts = lru_cache(maxsize=512)(self._of_parts)

    def known(self, period: Period) -> int | None:
        """The period's weight, if each of its days has one."""
        if period not in self._totals:
            months = by_month(period)
            if len(months) > 1:
                parts = [self.known(month) for month in months]
            else:
                weights = map(self._of_day, period.each_day())
                parts = [None if weight is None else round(weight * SCALE) for weight in weights]
            self._totals[period] = None if None in parts else sum(filter(None, parts))
        return self._totals[period]

    def require(self, period: Period) -> int:
        if (total := self.known(period)) is None:
            raise NoWeights(self._lack(listed(spans(day for day in period.each_day() if self._of_day(day) is None))))
        return total

    def _of_parts(self, parts: tuple[Period, ...]) -> tuple[int, ...]:
        self.require(Period(parts[0].first, parts[-1].last))  # Names all the days that lack a weight.
        return tuple(map(self.require, parts))

    def shown(self, period: Period) -> tuple[Decimal | None, Decimal | None]:
        """The weight and the degree days, as a bill prints them."""
        if period not in self._shown:
            total, heating = self.known(period), None
            if total is not None and self._temperatures is not None:
                heating = rounded(
                    sum((degree_days(self._temperatures[day]) for day in period.each_day()), Decimal(0)), 1
                )
            self._shown[period] = None if total is None else rounded(Decimal(total) / SCALE, 3), heating
        return self._shown[period]

    def share_of_year(self, period: Period, year_end: date) -> Fraction:
        """A period's weight, divided by that of the twelve months up to a day."""
        return Fraction(self.require(period), self.require(year_until(year_end)) or 1)

    def to_a_year(self, kwh: Decimal, period: Period) -> Decimal | None:
        """Consumption scaled to the twelve months that end with the period, if their weights are known."""
        year = year_until(period.last)
        if period in (year, months_from(period.first, 12)):  # The two differ for a year from 29 February.
            return kwh
        whole, part = self.known(year), self.known(period)
        return rounded(Fraction(kwh) * Fraction(whole, part), 3) if whole and part else None


def power_weights(profile: str, market: Market) -> Weights:
    imported = market.sources.profile(profile, None)

    def of_day(day: date) -> float | None:
        if day in imported or profile not in load_profiles.PROFILES:
            return imported.get(day)
        return load_profiles.daily_kwh(profile, day.year)[day]

    return Weights(
        msg("load profile {profile}, in kWh of a 1,000 kWh year", profile=profile), of_day, _no_profile(profile)
    )


def gas_weights(profile: str, setting: GasProfile, station: str | None, market: Market) -> Weights:
    if setting.method == "flat":
        return Weights(msg("profile {profile}: every day alike", profile=profile), lambda _: 1, verbatim)
    if setting.method == "imported":
        method = msg("profile {profile}: the grid operator's daily weights", profile=profile)
        return Weights(method, market.sources.profile(profile, station).get, _no_profile(profile))
    if station is None:
        return Weights(
            msg("profile {profile}", profile=profile),
            lambda _: None,
            lambda days: msg(
                "the contract has no weather station, which profile {profile} needs for {days}. Add one and run again.",
                profile=profile,
                days=days,
            ),
        )
    means = market.remember(market, ("temperatures", station), lambda: market.sources.temperatures(station))
    daily: Mapping[date, float | Decimal]
    if setting.method == "sigmoid":
        daily, method = _sigmoid(setting, means), msg("sigmoid curve")
    else:
        daily = {day: degree_days(celsius) + setting.base_load for day, celsius in means.items()}
        method = msg("degree days 20/12 plus a base load of {base_load} a day", base_load=setting.base_load)
    return Weights(
        msg("profile {profile}: {method}, at station {station}", profile=profile, method=method, station=station),
        daily.get,
        lambda days: msg(
            "station {station} has no temperatures for {days}. Import them and run again.", station=station, days=days
        ),
        means,
    )


def _sigmoid(setting: GasProfile, means: Mapping[date, Decimal]) -> dict[date, float]:
    assert setting.sigmoid is not None
    a, b, c, d = map(float, setting.sigmoid)
    smoothed: dict[date, float] = {}
    for day in sorted(means):
        smoothed[day] = (float(means[day]) + smoothed.get(day - DAY, float(means[day]))) / 2
    return {day: d if celsius >= 40 else a / (1 + (b / (celsius - 40)) ** c) + d for day, celsius in smoothed.items()}


def _no_profile(profile: str) -> Callable[[str], Message]:
    return lambda days: msg(
        "load profile {profile} has no weights for {days}. Import the profile and run again.",
        profile=profile,
        days=days,
    )
