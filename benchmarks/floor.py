"""The least that a billing run could take: plain sqlite3 inserting as many rows, with nothing to compute."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from benchmarks.measure import agree
from db import bulk

_ROWS_A_BILL, _RUNS = 25, 5


def _once(path: Path, totals: list[tuple[str, int]]) -> float:
    """Only the inserts are timed, as durable and in transactions as large as the run's."""
    seconds = 0.0
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -131072;
            CREATE TABLE lines (contract TEXT, position INT, day TEXT, text TEXT, cents INT);
            CREATE INDEX by_contract ON lines (contract, position);"""
        )
        for chunk in bulk.batches(totals, 500):
            rows = [
                (contract, line, "2026-10-20", "Arbeitspreis", (cents + line) // _ROWS_A_BILL)
                for contract, cents in chunk
                for line in range(_ROWS_A_BILL)
            ]
            start = time.perf_counter()
            with connection:
                connection.executemany("INSERT INTO lines VALUES (?, ?, ?, ?, ?)", rows)
            seconds += time.perf_counter() - start
        [stored] = connection.execute("SELECT sum(cents) FROM lines").fetchone()
    path.unlink()
    agree("the run's and the floor's totals", sum(cents for _, cents in totals), stored)
    return seconds


def seconds(folder: Path, totals: list[tuple[str, int]]) -> float:
    """The median of several runs, for bills given as contract and cents."""
    return median(_once(folder / "floor.db", totals) for _ in range(_RUNS))
