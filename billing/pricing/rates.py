"""Looking up the legal rate of a day. A day without one has none: it is not zero."""

from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from billing.errors import Held
from billing.messages import listed, msg
from billing.period import Period
from billing.pricing.legal_rates import MunicipalLevy, Rate, RateFile, area_key, place

R = TypeVar("R", bound=Rate)


class Rates:
    """All rate files of a ledger. Where two have a rate for one day, the later file's holds."""

    def __init__(self, files: Collection[RateFile], estimating: bool = False) -> None:
        self._files, self.estimating = files, estimating
        self._levy_keys: dict[tuple[str, str | None, str], tuple[str | None, bool]] = {}
        self._found: dict[tuple[type[Rate], str, Period], Any] = {}

    @cached_property
    def _tables(self) -> dict[tuple[type[Rate], str], list[tuple[Period, Rate]]]:
        tables: dict[tuple[type[Rate], str], list[tuple[Period, Rate]]] = {}
        rates = [rate for file in self._files for rate in file.rates() if self.estimating or not rate.provisional]
        for rate in sorted(rates, key=lambda rate: not rate.provisional):
            for key in set(rate.scopes()):
                earlier = tables.get((type(rate), key), [])
                kept = [(days, old) for period, old in earlier for days in period.without([rate.period])]
                tables[type(rate), key] = sorted([*kept, (rate.period, rate)], key=lambda pair: pair[0])
        return tables

    def with_file(self, file: RateFile) -> "Rates":
        return Rates([*self._files, file])

    @cached_property
    def _rough(self) -> "Rates":
        return self if self.estimating else Rates(self._files, estimating=True)

    def for_estimates(self) -> "Rates":
        """With provisional rates on days that have no firm one, and the nearest rate on days that have neither."""
        return self._rough

    @cached_property
    def levies(self) -> dict[str, bool]:
        """The keys of the municipal levies, and whether each is ever on more than the grid."""
        tables = {key: self._rough.table(MunicipalLevy, key) for key in self._rough.keys(MunicipalLevy)}
        return {key: any(one.energy_percent or one.ct_per_kwh for _, one in table) for key, table in tables.items()}

    @cached_property
    def municipalities(self) -> set[str]:
        return {key.rpartition(" ")[0] for key in self.levies}

    def levy_of(self, municipality: str, area: str | None, commodity: str) -> tuple[str | None, bool]:
        """The key of a place's municipal levy, or else of its grid area's, and whether it is on more than the grid."""
        if (asked := (municipality, area, commodity)) not in self._levy_keys:
            keys = (f"{name} {commodity}" for name in (place(municipality), area_key(area)))
            self._levy_keys[asked] = next(
                ((key, self.levies[key]) for key in keys if key in self.levies), (None, False)
            )
        return self._levy_keys[asked]

    def table(self, kind: type[R], key: str = "") -> list[tuple[Period, R]]:
        return self._tables.get((kind, key), [])  # type: ignore[return-value]

    def tables(self) -> list[tuple[type[Rate], str]]:
        return list(self._tables)

    def keys(self, kind: type[Rate]) -> list[str]:
        return [key for table, key in self._tables if table is kind]

    def within(self, kind: type[R], period: Period, key: str = "") -> list[tuple[Period, R]]:
        """The stretches of a period that have a rate."""
        return [(days, rate) for valid, rate in self.table(kind, key) if (days := valid.overlap(period))]

    def throughout(self, kind: type[R], period: Period, key: str = "", name: str = "") -> list[tuple[Period, R]]:
        """As `within`, but a day without a rate holds the bill."""
        found: list[tuple[Period, R]] = self._found.get((kind, key, period), [])
        if found:
            return found
        found = self.within(kind, period, key)
        gaps = period.without(days for days, _ in found)
        if gaps and self.estimating and self.table(kind, key):
            found += [(gap, rate) for gap in gaps if (rate := self.nearest(kind, gap.first, key))]
            found.sort(key=lambda pair: pair[0])
        elif gaps:
            whose = msg(" of {name}", name=name or key) if key else ""
            raise Held(
                msg(
                    "no {table} rate{whose} for {days}. Import the rate and run again.",
                    table=kind.table,
                    whose=whose,
                    days=listed(gaps),
                )
            )
        self._found[kind, key, period] = found
        return found

    def on(self, kind: type[R], day: date, key: str = "") -> R | None:
        return next((rate for period, rate in self.table(kind, key) if day in period), None)

    def require(self, kind: type[R], day: date, key: str = "") -> R:
        return self.throughout(kind, Period(day, day), key)[0][1]

    def nearest(self, kind: type[R], day: date, key: str = "") -> R | None:
        """For estimates: the day's rate, firm or provisional, else the latest before it, else the first after it."""
        table = self._rough.table(kind, key)
        for period, rate in reversed(table):
            if period.first <= day:
                return rate
        return table[0][1] if table else None
