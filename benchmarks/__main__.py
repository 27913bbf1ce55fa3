"""`python -m benchmarks [PART...]`: each job beside its peer, on the same data in the same run."""

import argparse
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import billing_run, month, portfolio, scaling
from benchmarks.releases import ORIGINALS
from db.database import Database


def _contracts(text: str) -> int:
    count = int(text)
    if count < 50 or (count > ORIGINALS and count % ORIGINALS):
        raise argparse.ArgumentTypeError(f"give 50 to {ORIGINALS} contracts, or a multiple of {ORIGINALS}")
    return count


def main() -> None:
    @cache
    def empty() -> Database:
        return portfolio.empty_ledger(str(folder / "empty.db"), folder)

    def part(module: str) -> Callable[[], None]:
        """Imported when it runs, since some need a library that the others do without."""
        return lambda: import_module(f"benchmarks.{module}").run(empty(), folder)

    parts = {
        "run": lambda: month.beside_first_release(
            options.keep or folder, options.contracts, options.jobs, options.rounds
        ),
        "rating": part("rating"),
        "pdf": part("documents"),
        "import": part("importing"),
        "figures": part("figures"),
        "lock": lambda: billing_run.under_the_lock(empty(), folder),
        "waiting": part("waiting"),
        "start": billing_run.start_up,
        "history": lambda: scaling.by_history(empty(), folder, 10_000),
        "size": lambda: scaling.by_size(empty(), folder, options.sizes),
        "pages": part("pages"),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--contracts", type=_contracts, default=100_000, help="for the part run")
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 16, 2), help="for the part run")
    parser.add_argument("--jobs", nargs="+", choices=month.JOBS, default=month.JOBS, help="for the part run")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the part run's ledgers here, and reuse them")
    parser.add_argument(
        "--sizes", type=_contracts, nargs="+", default=[10_000, 100_000, 1_000_000], help="for the part size"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {unknown.pop()}")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="teilbetrag-bench-") as scratch:
        folder = Path(scratch)
        for name in options.parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
