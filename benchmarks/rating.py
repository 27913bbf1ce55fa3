"""Rating a year of quarter-hours. We read them from the database; the peers get them in memory."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import portfolio
from benchmarks.measure import agree, best, copy_of, ratio
from billing.market.series import MILLION, Series, day_starts
from billing.metering.intervals import complete
from billing.period import Period, by_month
from billing.pricing import interval_cost
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import IntervalSpot, WorkPrice
from billing.toml import parse
from db import versions
from db.database import Database
from db.metering import meters
from db.packing import pack
from db.pricing import rulebooks
from db.schema.inputs import intervals as stored

_METERS, _SLOTS = 300, 35040
_MONTHS = by_month(Period(date(2025, 1, 1), date(2025, 12, 31)))
_WINDOWS = """
id = "windows"
name = "Three times of day"
commodity = "power"
[[work_price]]
from = 2025-01-01
kind = "fixed"
ct_per_kwh = 11
zones = [
    { name = "peak", ct_per_kwh = 14, hours = ["07:00-09:00", "17:00-23:00"] },
    { name = "off-peak", ct_per_kwh = 9, hours = ["01:00-05:00", "11:00-15:00"] },
]
"""
Floats = np.ndarray


def _store(database: Database, wh: np.ndarray) -> None:
    edges = np.cumsum([day_starts(month.first)[-1] for month in _MONTHS])[:-1]
    with database.writing("made-up values", portfolio.SETTLED) as change:
        for point, year in enumerate(wh):
            months = zip(_MONTHS, np.split(year * 1000, edges), strict=True)
            rows = [(f"{point:03}", month.first, pack(Series(month.first, values))) for month, values in months]
            versions.add(change, stored, "meter_point month series", rows)


def _ours(database: Database, tariff: IntervalSpot) -> list[Decimal]:
    with database.reading() as connection:
        market = rulebooks.load(connection).market
        found = meters.interval_values(connection, {f"{point:03}": _MONTHS[0].first for point in range(_METERS)})
        return [
            sum(interval_cost.cost(year, month, tariff, market)[1] for month in _MONTHS) / Decimal(100)
            for _, year in sorted(found.items())
        ]


def _by_window(database: Database, entry: WorkPrice) -> list[int]:
    """The millionths of a kWh in the first window."""
    with database.reading() as connection:
        market = rulebooks.load(connection).market
        found = meters.interval_values(connection, {f"{point:03}": _MONTHS[0].first for point in range(_METERS)})
        return [
            sum(interval_cost.by_window(complete(year, month), month, entry, market)[0] for month in _MONTHS)
            for _, year in sorted(found.items())
        ]


def _pysam(kwh: Floats, eur: Floats) -> list[float]:
    from PySAM import Utilityrate5

    model, flat = Utilityrate5.new(), [[1] * 24] * 12
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0.0] * _SLOTS, "degradation": [0]})
    model.ElectricityRates.assign(
        {"ur_metering_option": 4, "ur_en_ts_buy_rate": 1, "ur_ts_buy_rate": eur.tolist(), "rate_escalation": [0]}
        | {"ur_ec_tou_mat": [[1, 1, 1e38, 0, 0, 0]], "ur_ec_sched_weekday": flat, "ur_ec_sched_weekend": flat}
    )
    found = []
    for year in kwh:
        model.Load.load = (year * 4).tolist()
        model.execute()
        found.append(model.Outputs.utility_bill_w_sys_year1)
    return found


def _pandas(frames: list[pd.DataFrame], prices: pd.DataFrame) -> list[float]:
    merged = (frame.merge(prices, on="start") for frame in frames)
    return [(both["kwh"] * both["eur"]).groupby(both["month"]).sum().sum() for both in merged]


def run(empty: Database, folder: Path) -> None:
    database, wh = copy_of(empty, folder / "rating.db"), np.random.default_rng(1).integers(0, 400, (_METERS, _SLOTS))
    _store(database, wh)
    with database.reading() as connection:
        book = rulebooks.load(connection)
        [tariff] = book.tariff("hall-spot-cap").work_price
        assert isinstance(tariff, IntervalSpot)
        eur = (
            np.concatenate([tariff.by_slot(book.market.spot(month, 60), book.market) for month in _MONTHS])
            / MILLION
            / 100
        )
    kwh, starts = wh / 1000, pd.date_range("2025-01-01", periods=_SLOTS, freq="15min", tz="Europe/Vienna")
    frames = [pd.DataFrame({"start": starts, "kwh": year}) for year in kwh]
    prices = pd.DataFrame({"start": starts, "eur": eur, "month": starts.month})
    seconds, totals = best(lambda: _ours(database, tariff), 5)
    [zoned] = parse(Tariff, _WINDOWS, "windows.toml").work_price
    by_window, peak = best(lambda: _by_window(database, zoned), 5)
    agree("the peak kWh", (wh[:, starts.hour.isin([7, 8, *range(17, 23)])].sum(axis=1) * 1000).tolist(), peak)
    ratio("rating by time window, time ÷ plain spot rating", by_window / seconds, most=2)
    for name, peer, least in (
        ("PySAM", lambda: _pysam(kwh, eur), 15),
        ("pandas", lambda: _pandas(frames, prices), 3),
        ("a numpy dot product, the limit", lambda: [year @ eur for year in kwh], None),
    ):
        theirs, found = best(peer)
        agree(f"our and {name}'s totals", True, np.allclose(list(map(float, totals)), found, rtol=0, atol=0.005))
        detail = f"{_METERS / seconds:,.0f} against {_METERS / theirs:,.0f} meter-years/s"
        ratio(f"rating, speed ÷ {name}", theirs / seconds, least=least, detail=detail)
