"""Kill the daily round and the upgrade at random points, finish them, and compare with an undisturbed run.

    python -m benchmarks.kill [--points 200] [--seed 1] [--only daily]

The points are shared among both jobs and both databases. A point is a database statement or a file operation, and a
random moment after it, so that some deaths come in the middle of a write.
"""

import os
import shutil
import signal
import sys
import tempfile
import traceback
from argparse import ArgumentParser
from collections.abc import Callable
from datetime import date
from pathlib import Path
from random import Random

from sqlalchemy import Engine, event, select

from backoffice.upkeep import daily, health
from backoffice.upkeep.report import Level, Options
from db import schema
from db.database import Database
from db.upkeep import lifecycle
from tests import postgres
from tests.builders import meter_point
from tests.office import MANDATE, Office, contract_row
from tests.released.restoring import MIDLIFE, restore

ON = date(2025, 2, 5)
_FILE_EVENTS = {"os.rename", "os.remove", "os.mkdir", "shutil.move", "sqlite3.connect", "subprocess.Popen"}
# They hold clock times and random names. `check` covers the seals.
_UNSTEADY = {"rounds", "seals", "changes.at", "changes.run"}


class Ledger:
    """A ledger with its folder, which can be put back as it was."""

    def __init__(self, folder: Path, server: postgres.Server | None) -> None:
        self.folder, self.server, self.saved = folder / "work", server, folder / "saved"
        self.folder.mkdir(parents=True)
        self.database = Database(server.new_database() if server else str(self.folder / "ledger.db"), "tester")

    def save(self) -> None:
        self.database.engine.dispose()
        shutil.copytree(self.folder, self.saved)
        if self.server:
            self.server.sql(f"CREATE DATABASE {self.database.url.database}_saved TEMPLATE {self.database.url.database}")

    def restore(self) -> None:
        self.database.engine.dispose()
        shutil.rmtree(self.folder)
        shutil.copytree(self.saved, self.folder)
        if self.server:
            self.server.sql(f"DROP DATABASE {self.database.url.database} WITH (FORCE)")
            self.server.sql(f"CREATE DATABASE {self.database.url.database} TEMPLATE {self.database.url.database}_saved")

    def state(self) -> dict[str, object]:
        """Every row, the name of every file that the round writes, and the content of those without a time in it."""
        found: dict[str, object] = {"check": health.check(self.database)}
        with self.database.reading() as connection:
            for table in (table for table in schema.whole().sorted_tables if table.name not in _UNSTEADY):
                query = select(*(column for column in table.c if str(column) not in _UNSTEADY))
                found[table.name] = connection.execute(query.order_by(*table.primary_key)).all()
        for path in (path for path in self.folder.glob("daily/**/*") if path.is_file()):
            found[str(path)] = path.read_bytes() if path.suffix in (".csv", ".txt") else bool(path.stat().st_size)
        return found


def prepare_round(ledger: Ledger) -> Callable[[], None]:
    """A day with imports, a refused file, bills, instalments, a debit, a refund, a reminder, and a month's end."""
    office, out = Office(ledger.folder, ledger.database.location), ledger.folder / "daily"
    options = Options(str(out), str(out / "inbox"))
    ending = contract_row(3, end="2025-01-20", iban=MANDATE["iban"])
    office.load("contracts", [contract_row(1), contract_row(2, **MANDATE), ending], "--on 2024-12-10")
    daily.run(ledger.database, date(2024, 12, 10), options)
    for name, content in {
        "new.csv": [contract_row(4, billing="monthly")],
        "paid.csv": [{"id": "P1", "date": "2025-01-07", "contract": "V3", "amount": "200.00"}],
        "note.txt": "Liebe Grüße",
        **{
            f"use{number}.csv": [{"meter_point": meter_point(number), "from": "2025-01-01", "to": last, "kwh": 250}]
            for number, last in ((3, "2025-01-20"), (4, "2025-01-31"))
        },
    }.items():
        office.file(content, f"daily/inbox/{name}")

    def run() -> None:
        made = daily.run(ledger.database, ON, options)
        assert made.level is not Level.FAILED, made.text

    return run


def prepare_upgrade(ledger: Ledger) -> Callable[[], object]:
    restore(MIDLIFE, ledger.database)
    return lambda: lifecycle.upgrade(ledger.database, backed_up=True)


def in_child(job: Callable[[], object], point: int, delay: float) -> int | None:
    """Returns None if the child died, and else how many points it passed."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        passed = 0

        def step(*_: object) -> None:
            nonlocal passed
            if (passed := passed + 1) == point:
                # The alarm has no handler, so it ends the process as abruptly as SIGKILL, in C code too.
                signal.setitimer(signal.ITIMER_REAL, delay)

        try:
            event.listen(Engine, "before_cursor_execute", step)
            event.listen(Engine, "commit", step)
            sys.addaudithook(lambda name, _: step() if name in _FILE_EVENTS else None)
            job()
            os.write(writing, str(passed).encode())
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        status, said = os.waitpid(child, 0)[1], pipe.read()
    return None if os.WIFSIGNALED(status) else int(said)


def survive(ledger: Ledger, job: Callable[[], object], points: int, dice: Random) -> list[str]:
    """What differed, for each point at which something did."""
    ledger.save()
    job()
    right, faults = ledger.state(), []
    assert right["check"] == []
    ledger.restore()
    span = in_child(job, 0, 0) or 0
    while points:
        ledger.restore()
        if in_child(job, point := dice.randint(1, span), dice.uniform(1e-6, 2e-3)) is None:
            points -= 1
            job()
            if (found := ledger.state()) != right:
                names = sorted(name for name in found.keys() | right if found.get(name) != right.get(name))
                faults.append(f"at point {point} of {span}: {', '.join(names)}")
    ledger.database.engine.dispose()
    return faults


def main(points: int, seed: int, only: str | None) -> int:
    failed = 0
    with tempfile.TemporaryDirectory() as folder, postgres.Server() as server:
        for name, prepare, share in (("daily", prepare_round, 0.35), ("upgrade", prepare_upgrade, 0.15)):
            for where, own in (("SQLite", None), ("PostgreSQL", server)) if only in (None, name) else ():
                ledger, count = Ledger(Path(folder, name, where), own), round(points * share)
                faults = survive(ledger, prepare(ledger), count, Random(f"{seed} {name} {where}"))
                print(f"{name} on {where}: killed {count} times, {len(faults)} differed", *faults, sep="\n", flush=True)
                failed += len(faults)
    return min(failed, 1)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=("daily", "upgrade"))
    sys.exit(main(**vars(parser.parse_args())))
