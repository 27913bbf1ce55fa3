"""The built-in standard load profiles (Standardlastprofile), from the VDEW tables that demandlib ships."""

import csv
from collections import defaultdict
from datetime import date
from functools import cache
from importlib.util import find_spec
from math import fsum
from pathlib import Path

from billing.calendars import SATURDAY, SUNDAY, is_public_holiday
from billing.period import Period

PROFILES = ("H0", "G0", "G1", "G2", "G3", "G4", "G5", "G6", "L0", "L1", "L2")


@cache
def _tables() -> dict[tuple[str, str, int], list[float]]:
    # Found by path, since importing demandlib would import pandas.
    spec = find_spec("demandlib")
    assert spec is not None
    tables = defaultdict(list)
    with (Path(str(spec.origin)).parent / "bdew" / "bdew_data" / "selp_series.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            for profile in PROFILES:
                tables[profile, row["period"], int(row["weekday"]) - 1].append(float(row[profile.lower()]))
    return tables


def _season(day: date) -> str:
    if not (3, 21) <= (day.month, day.day) <= (10, 31):
        return "winter"
    return "summer" if (5, 15) <= (day.month, day.day) <= (9, 14) else "transition"


def _weekday(day: date) -> int:
    if day.weekday() == SUNDAY or is_public_holiday(day):
        return SUNDAY
    return SATURDAY if (day.month, day.day) in ((12, 24), (12, 31)) else day.weekday()


def curve(profile: str, day: date) -> list[float]:
    """The shape of a day, in 96 quarter-hours by the clock."""
    return _tables()[profile, _season(day), _weekday(day)]


def _dynamic_factor(day: date) -> float:
    d = day.timetuple().tm_yday
    return -3.92e-10 * d**4 + 3.2e-7 * d**3 - 7.02e-5 * d**2 + 2.1e-3 * d + 1.24


@cache
def daily_kwh(profile: str, year: int) -> dict[date, float]:
    """Each day's share of a calendar year of 1,000 kWh."""
    days = Period(date(year, 1, 1), date(year, 12, 31)).each_day()
    energy = {day: fsum(curve(profile, day)) * (_dynamic_factor(day) if profile == "H0" else 1) for day in days}
    total = fsum(energy.values())
    return {day: value * 1000 / total for day, value in energy.items()}
