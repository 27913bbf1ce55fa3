"""Importing quarter-hours beside pandas, which only reads them."""

import json
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from backoffice.demo import market
from benchmarks import portfolio
from benchmarks.measure import agree, best, command, copy_of, ratio
from billing.period import Period
from db.database import Database


def _file(path: Path, meters: int) -> Path:
    stamps = [
        f"{start},{end}" for _, start, end, _ in market.load_curve("", Period(date(2025, 10, 1), date(2025, 10, 31)))
    ]
    dice = np.random.default_rng(1)
    with path.open("w", encoding="utf-8") as file:
        file.write("meter_point,start,end,kwh\n")
        for number in range(1, meters + 1):
            point, values = portfolio.contract(number).meter_point, dice.integers(0, 900, len(stamps)).tolist()
            file.writelines(f"{point},{stamp},0.{wh:03}\n" for stamp, wh in zip(stamps, values, strict=True))
    return path


def _pandas(path: Path) -> float:
    frame = pd.read_csv(path)
    # parse_dates gives up on the two offsets of a clock change.
    frame["start"], frame["end"] = (
        pd.to_datetime(frame[name], utc=True, format="ISO8601") for name in ("start", "end")
    )
    return float(frame["kwh"].sum())


def run(empty: Database, folder: Path) -> None:
    found = []
    for meters in (100, 1000):
        database, path = copy_of(empty, folder / f"import-{meters}.db"), _file(folder / "intervals.csv", meters)
        portfolio.add_contracts(database, meters)
        found.append(command(database, "import", "intervals", path, "--json"))
    (small, ours), (theirs, kwh) = found, best(lambda: _pandas(path), 1, time.perf_counter)
    agree("the imported kWh", json.loads(ours.output)["kwh"], f"{kwh:.3f}")
    ratio(
        "import of 1,000 meter-months ÷ pandas.read_csv", ours.seconds / theirs, most=3, detail=f"{ours.seconds:.1f} s"
    )
    ratio("  its memory ÷ that of 100 meter-months", ours.mib / small.mib, detail=f"{ours.mib:.0f} MiB")
