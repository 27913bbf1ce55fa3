"""Time per contract and memory of each run, as the portfolio and its history grow."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from benchmarks import cloning, month, portfolio, releases
from benchmarks.measure import Measured, command, copy_of, ratio
from db.database import Database

_YEARS, _ORIGINALS = 5, 1000


def _month(database: Database) -> dict[str, Measured]:
    database.engine.dispose()
    release = releases.current()
    return {job: month.run(release, Path(database.location), job) for job in month.RUNS}


def by_size(empty: Database, folder: Path, sizes: Sequence[int]) -> None:
    """New ledgers, without earlier instalments."""
    smallest: dict[str, Measured] = {}
    for size in sizes:
        database, originals = copy_of(empty, folder / "size.db"), min(size, releases.ORIGINALS)
        portfolio.add_contracts(database, originals)
        cloning.multiply(database, size // originals)
        for job, own in _month(database).items():
            first, times = smallest.setdefault(job, own), size / sizes[0]
            detail = f"by CPU {own.cpu_seconds / first.cpu_seconds / times:.2f}; {own}" + " MISSED" * (own.mib > 1024)
            growth = own.seconds / first.seconds / times
            ratio(f"{job}, {size:,}: time a contract ÷ at {sizes[0]:,}", growth, most=1.5, detail=detail)
        own = min(command(database, "account", "V0000050") for _ in range(5))
        growth = own.seconds / smallest.setdefault("account", own).seconds
        detail = f"{own}; the ledger has {Path(database.location).stat().st_size / 2**20:,.0f} MiB"
        ratio(f"account, {size:,}: time ÷ at {sizes[0]:,}", growth, most=1.5, detail=detail)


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
        months.append(_month(database))
        kib = Path(database.location).stat().st_size / size / 1024
        print(f"{size:,} contracts in year {years}: {kib:.1f} KiB each")
    for job, old in months[1].items():
        new = months[0][job]
        detail = f"by CPU {old.cpu_seconds / new.cpu_seconds:.2f}; {old}; first year: {new}"
        ratio(f"{job}, {size:,}: sixth year ÷ first", old.seconds / new.seconds, most=1.5, detail=detail)
