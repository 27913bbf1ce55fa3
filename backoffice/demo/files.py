"""The demo's input files, which double as templates. Every customer and every figure in them is made up."""

import csv
from collections.abc import Iterable
from datetime import date
from importlib.resources import files
from pathlib import Path

from backoffice.demo import market
from backoffice.demo.market import Row
from billing.period import Period


def write_table(path: Path, rows: Iterable[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def template(name: str) -> bytes:
    return (files("backoffice.demo") / "templates" / name).read_bytes()


def write_inputs(folder: Path) -> None:
    """The folder "start" gets the few files that a first bill needs."""
    templates = files("backoffice.demo") / "templates"
    (start := folder / "start").mkdir()
    first = [*(templates / "start").iterdir(), templates / "supplier.toml", templates / "tariff.toml"]
    for target, sources in ((folder, templates.iterdir()), (start, first)):
        for file in sources:
            if file.is_file():
                (target / file.name).write_bytes(file.read_bytes())
    prices, summer = Period(date(2025, 9, 1), date(2026, 11, 30)), Period(date(2026, 8, 1), date(2026, 9, 30))
    write_table(folder / "spot.csv", market.spot(prices))
    write_table(folder / "futures.csv", market.futures(Period(date(2024, 10, 1), prices.last)))
    write_table(folder / "temperatures.csv", market.temperatures(Period(date(2023, 9, 1), prices.last)))
    curves = [
        *market.load_curve("AT9999990606000000000000000000007", summer),
        *market.load_curve("AT9999990402000000000000000000010", summer, feed_in=True),
    ]
    write_table(folder / "intervals.csv", [("meter_point", "start", "end", "kwh"), *curves])
