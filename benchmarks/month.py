"""A month's jobs: the year's settlement and the runs after it, beside release 1.0.0 on the same ledger."""

import os
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from statistics import median

from backoffice.settlement import bills
from benchmarks import floor, releases
from benchmarks.measure import Measured, agree, process, ratio
from benchmarks.portfolio import SETTLED
from benchmarks.releases import Release
from billing.money import to_cents
from db.database import Database, close_all

# In their order, each with its options and with how many times as fast as 1.0.0 it is meant to be.
RUNS = {
    "bill run": (("--on", SETTLED), 1.3),
    "instalments run": (("--on", SETTLED), 2),
    "debit run": (("--on", "2026-11-04", "--out", "{}/sepa"), 2),
    "import bank": (("{}/statement.xml", "--on", "2026-11-10"), 2),
    "dunning run": (("--on", "2026-11-20"), 2),
}
JOBS = (*RUNS, "pdf", "account", "contract show", "daily")
_NOT_IN_THE_ROUND = ("pdf", "send", "print", "month-end", "check", "backup")
_PDFS = 3000
"""At most so many, since a PDF takes as long in any ledger."""


def run(release: Release, ledger: Path, job: str) -> Measured:
    folder = ledger.parent
    shutil.rmtree(folder / "sepa", ignore_errors=True)
    if job == "import bank":
        release.write_statement(ledger, folder / "statement.xml")
    os.sync()
    return release.command(ledger, *job.split(), *(str(word).format(folder) for word in RUNS[job][0]))


class _Side:
    """One release's ledger before each run. These stay, so that one job can be measured again by itself."""

    def __init__(self, release: Release, folder: Path, count: int, upgrades: "_Side | None" = None) -> None:
        self.release, self.count, self.upgrades = release, count, upgrades
        self.folder = folder / f"{release.name}-{count}"
        self.folder.mkdir(exist_ok=True)

    def before(self, position: int) -> Path:
        path, work = self.folder / f"before-{[*RUNS, 'end'][position].split()[0]}.db", self.folder / "work.db"
        if path.exists():
            return path
        if position:
            self.run(list(RUNS)[position - 1])
            return path
        if self.upgrades:
            shutil.copyfile(self.upgrades.before(0), work)
            print(f"upgrade of {self.count:,} contracts from 1.0.0: {self.release.command(work, 'upgrade')}")
            next(self.folder.glob("work.db.format-*")).unlink()
        else:
            work.unlink(missing_ok=True)
            self.release.make(work, self.count)
        return work.rename(path)

    def run(self, job: str) -> Measured:
        position = list(RUNS).index(job)
        work = shutil.copyfile(self.before(position), self.folder / "work.db")
        measured = run(self.release, work, job)
        work.replace(self.folder / f"before-{[*RUNS, 'end'][position + 1].split()[0]}.db")
        return measured

    def pdf(self) -> Measured:
        """Of the run's bills. The letters before them are written first, and are not timed."""
        out = self.folder / "pdf"
        if not out.exists():
            self.release.command(self.before(0), "pdf", "--out", out)
        shutil.rmtree(out / "bills", ignore_errors=True)
        measured = self.release.command(self.before(1), "pdf", "--out", out)
        agree("the numbers of PDFs and of bills", len(list(out.glob("bills/*/*.pdf"))), self.count)
        return measured


def _sides(folder: Path, count: int) -> tuple[_Side, _Side]:
    old = _Side(releases.first(folder), folder, count)
    return old, _Side(releases.current(), folder, count, old)


def _faster(job: str, count: int, rounds: Sequence[Sequence[Measured]], least: float) -> Measured:
    """In each round the releases take turns, and the middle round counts. Returns this release's measure."""
    old, new = sorted(rounds, key=lambda pair: pair[0].seconds / pair[1].seconds)[len(rounds) // 2]
    every = ", ".join(f"{one.seconds / other.seconds:.2f}" for one, other in rounds)
    detail = f"rounds {every}; by CPU {old.cpu_seconds / new.cpu_seconds:.2f}; {new}; 1.0.0: {old}"
    ratio(f"{job}, {count:,}: speed ÷ 1.0.0", old.seconds / new.seconds, least=least, detail=detail)
    return new


def _beside_the_floor(side: _Side, ours: Measured) -> None:
    totals = [(row.contract, to_cents(row.gross)) for row in bills.listed(Database(str(side.before(1))))]
    close_all()
    agree("the numbers of bills and of contracts", len(totals), side.count)
    least = floor.seconds(side.folder, totals)
    ratio(f"bill run, {side.count:,}: time ÷ the floor", ours.seconds / least, most=4, detail=f"floor {least:.2f} s")


def _start(job: str, sides: tuple[_Side, _Side]) -> None:
    """The three take turns, so that a busy moment hits them alike."""
    rounds = [
        (
            process(sys.executable, "-c", "import click, sqlalchemy"),
            *(side.release.command(side.before(1), *job.split(), "V0000050") for side in sides),
        )
        for _ in range(31)
    ]
    old, new = (median(one[side].seconds / one[0].seconds for one in rounds) for side in (1, 2))
    cpu = median(ours.cpu_seconds / least.cpu_seconds for least, _, ours in rounds)
    detail = f"by CPU {cpu:.2f}; {median(one.seconds for *_, one in rounds) * 1000:.0f} ms; 1.0.0: {old:.2f}"
    ratio(f"{job}: time ÷ Python with click and SQLAlchemy", new, most=1.5, detail=detail)


def _idle_round(side: _Side, billed: Measured) -> None:
    """The day after a round that has done all but the documents. Release 1.0.0 has no such command.

    The month end is left out too, since its first export would take in the whole year.
    """
    work = shutil.copyfile(side.before(len(RUNS)), side.folder / "work.db")
    shutil.rmtree(side.folder / "daily", ignore_errors=True)
    skipped = [word for step in _NOT_IN_THE_ROUND for word in ("--skip", step)]
    _, idle = (side.release.command(work, "daily", *skipped, "--on", day) for day in ("2026-11-20", "2026-11-21"))
    what = f"daily with nothing to do, {side.count:,}: time ÷ bill run"
    ratio(what, idle.seconds / billed.seconds, most=0.1 if side.count >= 100_000 else None, detail=str(idle))


def beside_first_release(folder: Path, count: int, jobs: Collection[str], rounds: int) -> None:
    """Release 1.0.0 makes the ledger, and this one upgrades a copy. Then each goes through the month."""
    sides, billed = _sides(folder, count), None
    for job in (job for job in JOBS if job in jobs):
        if job in RUNS:
            measured = [[side.run(job) for side in sides] for _ in range(rounds)]
            print(*(f"    {one.output.strip().splitlines()[-1]}" for one in measured[0]), sep="\n")
            new = _faster(job, count, measured, RUNS[job][1])
            if job == "bill run":
                _beside_the_floor(sides[1], billed := new)
        elif job == "daily":
            _idle_round(sides[1], billed or sides[1].run("bill run"))
        elif job == "pdf":
            few = min(count, _PDFS)
            _faster(job, few, [[side.pdf() for side in _sides(folder, few)] for _ in range(rounds)], 1.5)
        else:
            _start(job, sides)
