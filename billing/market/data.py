"""Prices, temperatures and imported profiles, with all that is derived from them worked out once."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Protocol, TypeVar

from billing.arrays import Flags, np
from billing.errors import Held
from billing.market.series import Integers, Mark, Series, day_starts
from billing.messages import instant, msg
from billing.period import Period, months_from

T = TypeVar("T")
_HUNDREDTH = 10_000  # Of a EUR/MWh, in millionths.
WHOLE_DAY = 1440


def series_name(text: str) -> str:
    """As a formula writes it: "VPI 2020" is vpi_2020."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))


def period_name(days: Period) -> str:
    """2026-01, 2026-Q1 or 2026."""
    first, months = days.first, days.last.month - days.first.month + 1
    return {1: f"{first:%Y-%m}", 3: f"{first.year}-Q{first.month // 3 + 1}"}.get(months, f"{first.year}")


def _to_hundredths(sums: Integers, counts: Integers | int) -> Integers:
    hundredths: Integers = np.sign(sums) * ((2 * abs(sums) + counts * _HUNDREDTH) // (2 * counts * _HUNDREDTH))
    return hundredths * _HUNDREDTH


class Sources(Protocol):
    """Where market data comes from. What is not known is simply absent."""

    def futures(self, product: str, month: date) -> Mapping[date, Decimal]: ...
    def spot(self, month: date, minutes: int) -> Series | None: ...
    def temperatures(self, station: str) -> Mapping[date, Decimal]: ...
    def profile(self, name: str, station: str | None) -> Mapping[date, float]: ...
    def curves(self, profile: str) -> Mapping[date, Sequence[float]]: ...
    def index(self, name: str) -> Mapping[Period, Decimal]: ...


@dataclass(frozen=True)
class GivenSources:
    """Market data held in memory."""

    futures_prices: Mapping[tuple[str, date], Mapping[date, Decimal]] = field(default_factory=dict)
    spot_prices: Mapping[tuple[date, int], Series] = field(default_factory=dict)
    daily_means: Mapping[str, Mapping[date, Decimal]] = field(default_factory=dict)
    profiles: Mapping[str, Mapping[date, float]] = field(default_factory=dict)
    series: Mapping[str, Mapping[Period, Decimal]] = field(default_factory=dict)

    def futures(self, product: str, month: date) -> Mapping[date, Decimal]:
        return self.futures_prices.get((product, month), {})

    def spot(self, month: date, minutes: int) -> Series | None:
        return self.spot_prices.get((month, minutes))

    def temperatures(self, station: str) -> Mapping[date, Decimal]:
        return self.daily_means.get(station, {})

    def profile(self, name: str, station: str | None) -> Mapping[date, float]:
        return self.profiles.get(name, {})

    def curves(self, profile: str) -> Mapping[date, Sequence[float]]:
        return {}

    def index(self, name: str) -> Mapping[Period, Decimal]:
        return self.series.get(name, {})


class Market:
    def __init__(self, sources: Sources | None = None) -> None:
        self.sources = sources or GivenSources()
        self._known: dict[tuple[int, Hashable], tuple[object, Any]] = {}

    def remember(self, owner: object, key: Hashable, compute: Callable[[], T]) -> T:
        """A result, or the hold that it ran into, computed once. Owners go by identity, as hashing them is slow."""
        found = self._known.get((id(owner), key))
        if found is None:
            try:
                found = owner, compute()
            except Held as held:
                found = owner, held
            self._known[id(owner), key] = found
        result: T | Held = found[1]
        if isinstance(result, Held):
            raise Held(*result.args)
        return result

    def index(self, name: str, month: date) -> tuple[Period, Decimal]:
        """A series' value for the month, quarter or year that a month lies in. An earlier value never runs on."""
        values = self.remember(self, ("index", name), lambda: self.sources.index(name))
        periods = [months_from(month.replace(month=month.month - (month.month - 1) % n), n) for n in (1, 3, 12)]
        for days in periods:
            if days in values:
                return days, values[days]
        length = next(iter(values), periods[0]).days
        raise Held(
            msg(
                "the series {name} has no value for {when}. Import it with `teilbetrag import index`, and run again.",
                name=name,
                when=period_name(min(periods, key=lambda days: abs(days.days - length))),
            )
        )

    def spot(self, days: Period, minutes: int) -> Series:
        """The month of these days, with the price of its day, its hour or its own in every quarter-hour."""
        month = days.first.replace(day=1)
        prices = self.remember(self, (month, minutes), lambda: self._spot(month, minutes))
        if gap := prices.first_missing(days):
            raise Held(msg("no spot price for {gap}. Import the spot prices and run again.", gap=instant(gap)))
        return prices

    def _spot(self, month: date, minutes: int) -> Series:
        hours, hours_known = self._stored(month, 60)
        quarters, quarters_known = self._stored(month, 15)
        hours, hours_known = hours[::4].repeat(4), hours_known[::4].repeat(4)
        if minutes == 15:
            values = np.where(quarters_known, quarters, hours)
        else:
            means = _to_hundredths(quarters.reshape(-1, 4).sum(axis=1), 4)
            quarters_known = quarters_known.reshape(-1, 4).all(axis=1).repeat(4)
            values = np.where(hours_known, hours, means.repeat(4))
        known = hours_known | quarters_known
        if minutes == WHOLE_DAY:
            starts, lengths = day_starts(month)[:-1], np.diff(day_starts(month))
            values = _to_hundredths(np.add.reduceat(values, starts), lengths).repeat(lengths)
            known = np.logical_and.reduceat(known, starts).repeat(lengths)
        return Series(month, values, None if known.all() else known.astype(np.uint8))

    def _stored(self, month: date, minutes: int) -> tuple[Integers, Flags]:
        size = day_starts(month)[-1]
        if (series := self.sources.spot(month, minutes)) is None:
            return np.zeros(size, np.int64), np.zeros(size, bool)
        return series.values, np.ones(size, bool) if series.marks is None else series.marks != Mark.MISSING
