"""`python -m benchmarks [PART...]`: each job beside its peer, on the same data in the same run."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import billing_run, documents, importing, pages, portfolio, rating, scaling


def main() -> None:
    parts = {
        "run": lambda: billing_run.settlements(empty, folder, options.contracts),
        "rating": lambda: rating.run(empty, folder),
        "pdf": lambda: documents.run(empty, folder),
        "import": lambda: importing.run(empty, folder),
        "lock": lambda: billing_run.under_the_lock(empty, folder),
        "start": billing_run.start_up,
        "history": lambda: scaling.by_history(empty, folder, 10_000),
        "size": lambda: scaling.by_size(empty, folder, options.sizes),
        "pages": lambda: pages.run(empty, folder),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--contracts", type=int, default=100_000, help="for the part run")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000], help="for the part size")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {unknown.pop()}")
    with TemporaryDirectory(prefix="teilbetrag-bench-") as scratch:
        folder = Path(scratch)
        empty = portfolio.empty_ledger(str(folder / "empty.db"), folder)
        for name in options.parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
