"""`accrual` and `what-if` beside a dry run of the same contracts, and their memory as the ledger grows."""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import cloning, portfolio
from benchmarks.measure import Measured, command, copy_of, ratio
from db.database import Database

_ORIGINALS = 2500
_JOBS = {
    "accrual": ("accrual", "--until", "2026-08-31"),
    "what-if, market shift": ("what-if", "--market", "20"),
    "what-if, price change": ("what-if", "--work-price", "1.5"),
}


def _measure(database: Database, *words: str) -> Measured:
    return command(database, *words, "--on", portfolio.SETTLED, "--workers", 1)


def run(empty: Database, folder: Path, count: int = 20_000) -> None:
    database = copy_of(empty, folder / "figures.db")
    portfolio.add_contracts(database, _ORIGINALS)
    portfolio.book_and_pay(database, date(2026, 9, 30))
    small = {name: _measure(database, *words) for name, words in _JOBS.items()}
    cloning.multiply(database, count // _ORIGINALS)
    database.engine.dispose()
    dry = _measure(database, "bill", "run", "--dry-run")
    for name, words in _JOBS.items():
        ours = _measure(database, *words)
        detail = f"{ours.cpu_seconds:.1f} and {dry.cpu_seconds:.1f} s of CPU, {count:,} contracts"
        ratio(f"{name} ÷ a dry run", ours.cpu_seconds / dry.cpu_seconds, most=1, detail=detail)
        detail = f"{ours.mib:.0f} and {small[name].mib:.0f} MiB"
        ratio(f"{name}: memory at {count:,} ÷ at {_ORIGINALS:,}", ours.mib / small[name].mib, most=1.5, detail=detail)


if __name__ == "__main__":
    with TemporaryDirectory(prefix="teilbetrag-bench-") as scratch:
        run(portfolio.empty_ledger(f"{scratch}/empty.db", Path(scratch)), Path(scratch), *map(int, sys.argv[1:]))
