"""`bill run` beside the floor, and the start-up of commands."""

import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from backoffice import json_views
from backoffice.settlement import billing_run, bills
from benchmarks import cloning, portfolio
from benchmarks.measure import COMMAND, agree, best, command, copy_of, process, ratio
from billing.money import to_cents
from db import bulk
from db.database import Database
from tests import postgres

_ORIGINALS, _ROWS_A_BILL = 5000, 25


def _floor(path: Path, totals: list[tuple[str, int]]) -> tuple[float, int]:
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

            def insert(rows: list[tuple[str, int, str, str, int]] = rows) -> None:
                with connection:
                    connection.executemany("INSERT INTO lines VALUES (?, ?, ?, ?, ?)", rows)

            seconds += best(insert, 1)[0]
        return seconds, connection.execute("SELECT sum(cents) FROM lines").fetchone()[0]


def settlements(empty: Database, folder: Path, count: int) -> None:
    """Each contract has a year of instalments behind it, with a payment for each."""
    database, originals = copy_of(empty, folder / "run.db"), min(count, _ORIGINALS)
    portfolio.add_contracts(database, originals)
    portfolio.book_and_pay(database, date(2026, 9, 30))
    cloning.multiply(database, count // originals)
    database.engine.dispose()
    os.sync()
    ours = command(database, "bill", "run", "--on", portfolio.SETTLED)
    totals = [(row.contract, to_cents(row.gross)) for row in bills.listed(database)]
    floor, cents = _floor(folder / "floor.db", totals)
    agree("the numbers of bills", len(totals), count)
    agree("the run's and the floor's totals", ours.output.split(" EUR")[0].split()[-1].replace(".", ""), str(cents))
    detail = (
        f"{ours.seconds:.1f} s, {count / ours.seconds:,.0f} bills/s, {ours.mib:.0f} MiB; floor {count / floor:,.0f}/s"
    )
    ratio(f"bill run, {count:,} settlements ÷ the floor", ours.seconds / floor, most=10, detail=detail)


def _timed_run(location: str) -> tuple[float, float]:
    """The seconds under the write lock, and in all."""
    held = []

    class Timed(Database):
        @contextmanager
        def locked(self, foreign_keys: bool = True) -> Iterator[Connection]:
            start = time.perf_counter()
            with super().locked(foreign_keys) as connection:
                yield connection
            held.append(time.perf_counter() - start)

    whole, _ = best(lambda: list(billing_run.run(Timed(location), portfolio.SETTLED, json_views.bill_row)), 1)
    return sum(held), whole


def under_the_lock(empty: Database, folder: Path, count: int = 20_000) -> None:
    """Booking cannot be shared between workers, so it caps any number of them."""
    database = copy_of(empty, folder / "lock.db")
    portfolio.add_contracts(database, count)
    with ExitStack() as servers:
        ledgers = {"SQLite": database.location}
        if postgres.programs():
            ledgers["PostgreSQL"] = servers.enter_context(postgres.Server(durable=True)).new_database()
            command(database, "move", ledgers["PostgreSQL"])
        for name, location in ledgers.items():
            held, whole = _timed_run(location)
            detail = f"{held / count * 1e6:.0f} of {whole / count * 1e6:,.0f} µs a bill"
            ratio(f"bill run on {name}, one worker: booking ÷ the whole", held / whole, detail=detail)


def start_up() -> None:
    pairs = [
        (process(COMMAND, "--help").seconds, process(sys.executable, "-c", "import click").seconds) for _ in range(15)
    ]
    ours, bare = map(min, zip(*pairs, strict=True))
    ratio("--help ÷ Python with click", ours / bare, most=3, detail=f"{ours * 1000:.0f} ms")
