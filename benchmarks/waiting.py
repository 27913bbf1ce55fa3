"""How long a clerk's form waits for the write lock while a run or a large import is under way."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from backoffice.contracts import notes
from benchmarks import cloning, month, portfolio, releases
from benchmarks.measure import Measured, command, copy_of, ratio
from db.database import Database

_CONTRACTS, _PAUSE = 50_000, 0.1


def _beside_a_clerk(database: Database, name: str, job: Callable[[], Measured]) -> None:
    """The clerk saves one note after the other."""
    waits = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        while not running.done():
            start = time.perf_counter()
            notes.add(database, "K0000001", "Rückruf", portfolio.SETTLED)
            waits.append(time.perf_counter() - start)
            time.sleep(_PAUSE)
    detail = f"the job takes {running.result().seconds:.1f} s"
    ratio(f"{name}, {_CONTRACTS:,}: a form's longest wait in seconds", max(waits), detail=detail)


def _files(folder: Path) -> dict[str, Path]:
    """New contracts, and a reading, an end and a payment for each."""
    new = [portfolio.contract(number) for number in range(_CONTRACTS + 1, 2 * _CONTRACTS + 1)]
    tables = {
        "contracts": (
            "contract,customer,name,street,postcode,city,customer_type,meter_point,profile,tariff,start,annual_kwh",
            "{0.id},{0.customer.id},Muster,Musterweg 1,4020,Linz,household,{0.meter_point},H0,auri-one,2026-10-01,3000",
        ),
        "readings": ("meter_point,meter,date,reading", "{0.meter_point},Z1,2026-10-01,1000"),
        "changes": ("contract,end", "{0.id},2027-09-30"),
        "payments": ("id,date,contract,amount", "P{0.id},2026-11-20,{0.id},50.00"),
    }
    for kind, (head, row) in tables.items():
        (folder / f"{kind}.csv").write_text("\n".join([head, *map(row.format, new)]) + "\n", encoding="utf-8")
    return {kind: folder / f"{kind}.csv" for kind in tables}


def run(empty: Database, folder: Path) -> None:
    database, release = copy_of(empty, folder / "waiting.db"), releases.current()
    portfolio.add_contracts(database, releases.ORIGINALS)
    cloning.multiply(database, _CONTRACTS // releases.ORIGINALS)
    for job in month.RUNS:
        _beside_a_clerk(database, job, partial(month.run, release, Path(database.location), job))
    for kind, path in _files(folder).items():
        _beside_a_clerk(
            database, f"import {kind}", partial(command, database, "import", kind, path, "--on", "2026-11-20")
        )
