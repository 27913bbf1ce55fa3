"""Consumption where no meter data exists: the expected kWh of a year, shared out by the daily weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import replace as with_fields
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from billing.arrays import Floats, np
from billing.errors import Held
from billing.market.data import Market
from billing.market.series import Mark, Series, day_starts
from billing.metering import intervals, load_profiles, readings
from billing.metering.allocation import allocate
from billing.metering.meter import Consumption, MeterData, Method, Reading, Register
from billing.metering.weights import Weights
from billing.money import from_wh, share_out, to_wh
from billing.period import DAY, Period, add_months, by_month, month_of, year_until
from billing.pricing.rules import Rules
from billing.settlement.case import Case

T = TypeVar("T")
_YEARS_AHEAD = 5


class Gap(NamedTuple):
    """Days that no reading and no consumption period covers."""

    consumption: list[Consumption]
    """One for each register. It includes what interval values the days have."""
    missing: list[Period]
    """The days that lack values."""
    wh: int
    """What is estimated."""


def with_gas_factors(meter: MeterData) -> MeterData:
    """A customer's reading has no factors until the operator's next one. For an estimate, the latest known serve."""
    if not any(reading.method is Method.CUSTOMER for reading in meter.readings):
        return meter
    ordered = sorted(meter.readings, key=lambda reading: reading.day)
    known = [reading for reading in ordered if reading.calorific_value is not None]
    found: list[Reading] = []
    for reading in ordered:
        if known and reading.day > known[-1].day:
            reading = replace(reading, state_number=known[-1].state_number, calorific_value=known[-1].calorific_value)
        found.append(reading)
    return replace(meter, readings=found)


def _by_register(case: Case, days: Period, wh: int) -> list[Consumption]:
    """A day and night meter goes on as it has in the two years before."""
    used: dict[Register | None, int] = {}
    if any(one.register for rows in (case.meter.consumption, case.meter.readings) for one in rows):
        for use in readings.by_register(Period(add_months(days.first, -24), days.last), case.contract, case.meter):
            if use.register:
                used[use.register] = used.get(use.register, 0) + to_wh(use.kwh)
    if not any(used.values()):
        return [Consumption(days, from_wh(wh), Method.CALCULATED)]
    parts = zip(used, share_out(wh, list(used.values())), strict=True)
    return [Consumption(days, from_wh(part), Method.CALCULATED, register=register) for register, part in parts]


def gaps(case: Case, period: Period, rules: Rules, annual_kwh: Decimal | None = None) -> list[Gap]:
    """The expected kWh × the missing days' weight ÷ that of the twelve months up to the period's end.

    Raises `Held` if those weights are not known.
    """
    series, found = case.meter.intervals, []
    for days in period.without(use.period for use in readings.consumption_in(period, case.contract, case.meter)):
        months = by_month(days) if series else ()
        missing = [gap for month in months for gap in intervals.gaps(series, month)] if series else [(days, 1, 1)]
        if not missing:
            continue
        weights = rules.weights(case.contract)
        year = weights.require(year_until(period.last)) or 1
        part = sum(weights.require(own) * lacking // slots for own, lacking, slots in missing)
        expected = to_wh(case.expected_kwh if annual_kwh is None else annual_kwh)
        wh = (2 * expected * part + year) // (2 * year)
        measured = sum(intervals.measured_wh(series, month) for month in months)
        found.append(Gap(_by_register(case, days, wh + measured), [own for own, _, _ in missing], wh))
    return found


def filled(case: Case, period: Period, rules: Rules, annual_kwh: Decimal | None = None) -> tuple[Case, list[Gap]]:
    """The case with consumption for each day of the period, and what was estimated for that."""
    if (meter := with_gas_factors(case.meter)) is not case.meter:
        case = replace(case, meter=meter)
    if found := gaps(case, period, rules, annual_kwh):
        added = [use for gap in found for use in gap.consumption]
        case = replace(case, meter=replace(meter, consumption=[*meter.consumption, *added]))
    return case, found


def _shape(profile: str, days: Period, weights: Weights) -> Floats:
    """Each quarter-hour's weight. A profile without a built-in curve is even over the day."""
    starts, found = day_starts(month_of(days.first).first), []
    for day in days.each_day():
        curve = load_profiles.curve(profile, day) if profile in load_profiles.PROFILES else [1.0]
        slots = np.resize(np.array(curve), starts[day.day] - starts[day.day - 1])
        found.append(slots / slots.sum() * (weights.require(Period(day, day)) or 1))
    return np.concatenate(found)


def with_intervals(case: Case, period: Period, rules: Rules) -> Case:
    """For prices that go by the hour: what the consumption has beyond the interval values fills their gaps."""
    contract, known, weights = case.contract, case.meter.intervals, rules.weights(case.contract)
    shared = allocate(period, (), readings.consumption_in(period, contract, case.meter), known, weights)
    months = dict(known)
    for days, wh, measured in zip(shared.pieces, shared.wh, shared.measured_wh, strict=True):
        if not intervals.gaps(known, days):
            continue
        month = month_of(days.first).first
        old, size = known.get(month), day_starts(month)[-1]
        values = old.values.astype(np.int64) if old else np.zeros(size, np.int64)
        marks = old.marks.copy() if old and old.marks is not None else np.full(size, Mark.MISSING, np.uint8)
        months[month] = series = Series(month, values, marks)
        slots = series.slots(days)
        missing = np.flatnonzero(marks[slots] == Mark.MISSING)
        shape = rules.market.remember(weights, ("shape", days), partial(_shape, contract.profile, days, weights))
        running = np.cumsum(shape[missing])
        values[slots][missing] = np.diff(np.rint(running / running[-1] * (wh - measured) * 1000), prepend=0)
        marks[slots][missing] = Mark.MEASURED
    return replace(case, meter=replace(case.meter, intervals=months))


def _repeated(known: Mapping[date, T]) -> dict[date, T]:
    """Each day after the last known one is as the same day of the year before."""
    found = dict(known)
    if known:
        last = max(known)
        for day in Period(last + DAY, add_months(last, 12 * _YEARS_AHEAD)).each_day():
            if (before := add_months(day, -12)) in found:
                found[day] = found[before]
    return found


@dataclass(frozen=True)
class _GoingOn:
    known: Market

    def __getattr__(self, name: str) -> Any:
        return getattr(self.known.sources, name)

    def spot(self, month: date, minutes: int) -> Series | None:
        """A month that is not known whole has the prices of the latest one that is."""
        for back in range(12 * _YEARS_AHEAD):
            try:
                whole = self.known.spot(month_of(add_months(month, -back)), minutes)
            except Held:
                continue
            return Series(month, np.resize(whole.values, day_starts(month)[-1]))
        return None

    def temperatures(self, station: str) -> Mapping[date, Decimal]:
        return _repeated(self.known.sources.temperatures(station))

    def profile(self, name: str, station: str | None) -> Mapping[date, float]:
        return _repeated(self.known.sources.profile(name, station))


def forecasting(rules: Rules) -> Rules:
    """For days to come: the weather and the imported profiles of the latest known year go on, as do spot prices."""
    return rules.market.remember(
        rules, "forecasting", lambda: with_fields(rules, market=Market(_GoingOn(rules.market)))
    )
