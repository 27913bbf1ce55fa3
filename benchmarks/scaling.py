"""Time per contract and memory of each run, as the portfolio and its history grow."""

import os
import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from backoffice.demo import bank as sample_bank
from benchmarks import cloning, portfolio
from benchmarks.measure import Measured, command, copy_of, ratio
from db.database import Database

_YEARS, _ORIGINALS = 5, 1000


def _month(database: Database, folder: Path, count: int) -> dict[str, Measured]:
    """The year's settlement, and the month after it. One debit in fifty comes back."""
    database.engine.dispose()
    os.sync()
    found = {
        "bill run": command(database, "bill", "run", "--on", portfolio.SETTLED),
        "instalments run": command(database, "instalments", "run", "--on", portfolio.SETTLED),
        "debit run": command(database, "debit", "run", "--on", "2026-11-04", "--out", folder / "sepa"),
    }
    returned = {f"V{number:07}" for number in range(1, count, 50)}
    statement = sample_bank.write_statement(database, folder / "statement.xml", date(2026, 11, 9), returned)
    found["import bank"] = command(database, "import", "bank", statement, "--on", "2026-11-10")
    found["dunning run"] = command(database, "dunning", "run", "--on", "2026-11-20")
    shutil.rmtree(folder / "sepa")
    return found


def _account(database: Database) -> float:
    return min(command(database, "account", "V0000050").seconds for _ in range(5))


def by_size(empty: Database, folder: Path, sizes: Sequence[int]) -> None:
    smallest: dict[str, float] = {}
    for size in (100, *sizes):
        database = copy_of(empty, folder / f"size-{size}.db")
        portfolio.add_contracts(database, size)
        month, account = _month(database, folder, size), _account(database)
        smallest.setdefault("account", account)
        for job, (seconds, cpu, mib, _) in month.items() if size in sizes else ():
            detail = f"{seconds:.1f} s, {cpu / size * 1e6:,.0f} µs CPU a contract, {mib:.0f} MiB" + " MISSED" * (
                mib > 1024
            )
            growth = seconds / size / smallest.setdefault(job, seconds / size)
            ratio(f"{job}, {size:,}: time a contract ÷ at {sizes[0]:,}", growth, most=1.5, detail=detail)
    size_mib = Path(database.location).stat().st_size / 2**20
    detail = f"{account * 1000:.0f} ms; the ledger has {size_mib:,.0f} MiB"
    ratio(f"account, {sizes[-1]:,} contracts ÷ 100", account / smallest["account"], most=1.5, detail=detail)


def by_history(empty: Database, folder: Path, size: int) -> None:
    """A ledger in its first year, beside one with five settled years before that."""
    months = []
    for years in (1, _YEARS + 1):
        database = copy_of(empty, folder / f"years-{years}.db")
        portfolio.add_contracts(database, _ORIGINALS, years)
        for year in range(2027 - years, 2026):
            portfolio.book_and_pay(database, date(year, 9, 30))
            command(database, "bill", "run", "--on", date(year, 10, 20))
        portfolio.book_and_pay(database, date(2026, 9, 30))
        cloning.multiply(database, size // _ORIGINALS)
        months.append(_month(database, folder, size))
        print(
            f"{size:,} contracts in year {years}: {Path(database.location).stat().st_size / size / 1024:.1f} KiB each"
        )
    for job, old in months[1].items():
        detail = f"{old.seconds:.1f} s against {months[0][job].seconds:.1f} s, {old.mib:.0f} MiB"
        detail += f"; CPU × {old.cpu_seconds / months[0][job].cpu_seconds:.2f}"
        ratio(
            f"{job}, {size:,}: after five years ÷ in the first",
            old.seconds / months[0][job].seconds,
            most=1.5,
            detail=detail,
        )
