"""Timing a call or a whole command, and printing a ratio against its target."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from backoffice.commands.common import HELD
from db.database import Database

T = TypeVar("T")
COMMAND = str(Path(sys.executable).with_name("teilbetrag"))
# A child's peak memory starts at its parent's, so a small process in between takes the measure.
_LAUNCHER = """import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, status, file=sys.stderr)"""


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all its processes."""
    mib: float
    """The peak of the largest process."""
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.mib:.0f} MiB"


def process(*arguments: object) -> Measured:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    seconds, cpu, peak, status = done.stderr.splitlines()[-1].split()
    if os.waitstatus_to_exitcode(int(status)) not in (0, HELD):
        sys.exit(f"{arguments} failed:\n{done.stderr[-2000:]}")
    return Measured(
        float(seconds), float(cpu), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10), done.stdout
    )


def command(database: Database, *arguments: object) -> Measured:
    return process(COMMAND, "--db", database.location, *arguments)


def best(call: Callable[[], T], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    """The shortest of some runs, by default in CPU time, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = call()
        seconds.append(clock() - start)
    return min(seconds), result


def copy_of(database: Database, path: Path) -> Database:
    database.engine.dispose()  # Closing the last connection folds the log into the file.
    shutil.copyfile(database.location, path)
    return Database(str(path))


def agree(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        sys.exit(f"{what} disagree: {ours} and {theirs}")


def ratio(what: str, value: float, *, most: float | None = None, least: float | None = None, detail: str = "") -> None:
    met = (most is None or value <= most) and (least is None or value >= least)
    target = f"at most {most}" if most else f"at least {least}" if least else ""
    print(f"{what:58} {value:7.2f}  {target:14}{('met' if met else 'MISSED') if target else '':8}{detail}", flush=True)
