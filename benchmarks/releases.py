"""This checkout and release 1.0.0, which comes from git history and runs on the same Python and libraries."""

import compileall
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import Measured, process

_CHECKOUT = Path(__file__).parents[1]
_FIRST = "dbce703"
_SOURCE = ("backoffice", "billing", "db", "formats", "invoices")
# Both releases have these modules, so one text serves either.
_MAKE = """from datetime import date
from pathlib import Path
from benchmarks import cloning, portfolio
ledger = portfolio.empty_ledger({path!r}, Path({path!r}).parent)
portfolio.add_contracts(ledger, {originals})
portfolio.book_and_pay(ledger, date(2026, 9, 30))
cloning.multiply(ledger, {times})
ledger.engine.dispose()"""
_STATEMENT = """from datetime import date
from pathlib import Path
from backoffice.demo.bank import write_statement
from db.database import Database
with (ledger := Database({ledger!r})).reading() as connection:
    rows = connection.exec_driver_sql("SELECT id FROM contracts WHERE substr(id, -2) IN ('01', '51')")
    returned = set(rows.scalars())
write_statement(ledger, Path({path!r}), date(2026, 11, 9), returned)
ledger.engine.dispose()"""
ORIGINALS = 5000
"""So many contracts are booked. A larger ledger has copies of them."""


class Release(NamedTuple):
    name: str
    source: Path

    def python(self, code: str, *arguments: object) -> Measured:
        return process("env", f"PYTHONPATH={self.source}", sys.executable, "-P", "-c", code, *arguments)

    def command(self, ledger: Path, *arguments: object) -> Measured:
        measured = self.python("from cli import main; main()", "--db", ledger, *arguments)
        with closing(sqlite3.connect(ledger)) as connection:  # 1.0.0 can leave its log beside the file.
            connection.execute("PRAGMA wal_checkpoint")
        return measured

    def make(self, path: Path, count: int) -> None:
        """A ledger in which each contract has a year of instalments behind it, with a payment for each."""
        originals = min(count, ORIGINALS)
        self.python(_MAKE.format(path=str(path), originals=originals, times=count // originals))

    def write_statement(self, ledger: Path, path: Path) -> None:
        """The bank's answer to the debit run. One debit in fifty comes back."""
        self.python(_STATEMENT.format(ledger=str(ledger), path=str(path)))


def _compiled(name: str, source: Path) -> Release:
    """As an installation has it, so that no command is timed with its compilation."""
    for package in _SOURCE:
        compileall.compile_dir(source / package, quiet=1)
    compileall.compile_file(source / "cli.py", quiet=1)
    return Release(name, source)


def current() -> Release:
    return _compiled("current", _CHECKOUT)


def first(folder: Path) -> Release:
    source = folder / "release-1.0.0"
    if not source.exists():
        done = subprocess.run(["git", "-C", _CHECKOUT, "archive", _FIRST], capture_output=True)
        if done.returncode:
            sys.exit(f"Release 1.0.0 is commit {_FIRST}, so this part needs a git clone with its whole history.")
        with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
            archive.extractall(source, filter="data")
    return _compiled("1.0.0", source)
