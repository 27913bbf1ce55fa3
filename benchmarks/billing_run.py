"""The share of `bill run` that holds the write lock, and the time of --help."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sqlalchemy import Connection

from backoffice import json_views
from backoffice.settlement import billing_run
from benchmarks import portfolio
from benchmarks.measure import COMMAND, best, command, copy_of, process, ratio
from db.database import Database
from tests import postgres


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

    whole, _ = best(
        lambda: list(billing_run.run(Timed(location), portfolio.SETTLED, json_views.bill_row)), 1, time.perf_counter
    )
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
        (process(COMMAND, "--help").cpu_seconds, process(sys.executable, "-c", "import click").cpu_seconds)
        for _ in range(15)
    ]
    ours, bare = map(min, zip(*pairs, strict=True))
    ratio("--help ÷ Python with click", ours / bare, most=3, detail=f"{ours * 1000:.0f} ms")
