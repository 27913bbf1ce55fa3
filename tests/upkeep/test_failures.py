"""Crashes, rivals and lost connections. Each ends with a green `check` and the totals of an undisturbed run."""

import errno
import os
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

from backoffice import workers as runs
from backoffice.documents import rendering
from backoffice.settlement import billing_run
from billing.errors import Refused
from db.database import revision
from db.documents import documents
from db.receivables.ledger import Ledger
from tests.builders import day, meter_point
from tests.office import MANDATE, Office, contract_row
from tests.postgres import free_port

COUNT = 120
ROOT = Path(__file__).parents[2]
# The real command, in small chunks and with a pause in each transaction, so that a signal finds it at work.
SLOWED = """
import signal, sys, time
from backoffice import workers
from backoffice.imports import rows
from db import bulk
import cli
workers.CHUNK = rows._BATCH = 5
insert = bulk.insert
def slowly(*arguments, **alike):
    insert(*arguments, **alike)
    print("writing", file=sys.stderr, flush=True)
    time.sleep(0.002)
bulk.insert = slowly
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job would ignore it.
    cli.main()
"""


def fill(office):
    """Each contract has had one instalment of 46.69, and is due a final bill of 55.03."""
    numbers = range(1, COUNT + 1)
    office.load("contracts", [contract_row(n, end="2025-01-31", **MANDATE) for n in numbers])
    office.load(
        "consumption",
        [{"meter_point": meter_point(n), "from": "2025-01-01", "to": "2025-01-31", "kwh": 300} for n in numbers],
    )
    office.run("instalments run --on 2025-01-05")
    return office


def start(office, command):
    office.database.engine.dispose()  # After a crash, nobody may have the ledger open.
    arguments = [sys.executable, "-c", SLOWED, "--db", office.location, *command.split()]
    return subprocess.Popen(arguments, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def interrupt(office, command, writes, how=signal.SIGKILL):
    """Send a signal after so many writes. Returns the rest of standard error."""
    with start(office, command) as process:
        for _ in range(writes):
            assert process.stderr.readline(), "the command ended before it could be interrupted"
        process.send_signal(how)
        rest = process.stderr.read()
    assert process.returncode != 0
    return rest


def assert_undisturbed(office, owed="55.03"):
    found = office.json("bill list")["bills"]
    assert sorted(bill["number"] for bill in found) == [f"2025-{n:06}" for n in range(1, COUNT + 1)]
    assert len({bill["contract"] for bill in found}) == COUNT
    assert {bill["gross"] for bill in found} == {"55.03"}
    assert office.sql("SELECT coalesce(sum(cents), 0) FROM open_items")[0][0] == Decimal(owed) * 100 * COUNT
    office.run("check")


def payments(office):
    return office.file(
        [{"id": n, "date": "2025-01-05", "contract": f"V{n}", "amount": "46.69"} for n in range(1, COUNT + 1)]
    )


RUN = "bill run --on 2025-02-10"


def test_a_billing_run_survives_kill_9(office):
    fill(office)
    for writes in Random(1).sample(range(3, 40), 3):
        interrupt(office, RUN, writes)
    assert 0 < len(office.bills("2025-02-10")) < COUNT
    assert_undisturbed(office)


def test_an_import_survives_kill_9(office):
    command = f"import payments {payments(fill(office))}"
    for writes in Random(2).sample(range(3, 60), 2):
        interrupt(office, command, writes)
        assert office.ledger_account("bank") == 0
    office.run(command)
    office.run(RUN)
    assert_undisturbed(office, owed="8.34")


def test_a_debit_run_survives_kill_9(office):
    fill(office).run(RUN)
    command = f"debit run --on 2025-02-24 --out {office.folder}/sepa"
    for writes in Random(3).sample(range(2, 10), 2):
        interrupt(office, command, writes)
    office.run(command)
    ordered = "".join(path.read_text() for path in (office.folder / "sepa").glob("*.xml"))
    assert ordered.count("<InstdAmt") == ordered.count(">55.03</InstdAmt>") == COUNT
    assert_undisturbed(office)


def test_ctrl_c_ends_a_run_without_a_traceback(office):
    said = interrupt(fill(office), RUN, 20, signal.SIGINT)
    assert "Aborted" in said
    assert "Traceback" not in said
    office.run(RUN)
    assert_undisturbed(office)


def test_two_runs_at_once_bill_nothing_twice(office):
    fill(office)
    with start(office, RUN) as one, start(office, RUN) as other:
        one.stderr.read(), other.stderr.read()
    assert (one.returncode, other.returncode) == (0, 0)
    assert_undisturbed(office)


def between_drafting_and_booking(monkeypatch, action):
    draft, pending = billing_run._draft, [action]

    def then(*arguments, **options):
        found = draft(*arguments, **options)
        while pending:
            pending.pop()()
        return found

    monkeypatch.setattr(billing_run, "_draft", then)


def test_a_payment_imported_during_a_run_is_deducted(office, monkeypatch):
    file = payments(fill(office))
    between_drafting_and_booking(monkeypatch, lambda: office.run(f"import payments {file}"))
    parts = list(billing_run.run(office.database, day("2025-02-10"), lambda bill: str(bill.instalments_paid)))
    assert parts[0].bills == ["46.69"] * COUNT
    assert_undisturbed(office, owed="8.34")


def test_a_run_that_is_overtaken_by_another_books_nothing(office, monkeypatch):
    fill(office)
    between_drafting_and_booking(monkeypatch, lambda: office.run(RUN))
    assert [part.bills for part in billing_run.run(office.database, day("2025-02-10"), id)] == [[]]
    assert_undisturbed(office)


def test_local_workers_give_the_same_bills(office, monkeypatch):
    monkeypatch.setattr(runs, "CHUNK", 10)
    assert len(fill(office).json(f"{RUN} --workers 2")["bills"]) == COUNT
    assert_undisturbed(office)


def test_a_full_disk_leaves_no_half_pdf(office, monkeypatch):
    office.contract(end="2025-01-31")
    office.use(300, last="2025-01-31")
    office.run(RUN)
    out, real_open = office.folder / "out", Path.open

    class Full:
        def __init__(self, file):
            self.file = file

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

        def write(self, content):
            self.file.write(content[:1000])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(
            Path,
            "open",
            lambda path, *more, **options: (Full if out in path.parents else lambda file: file)(
                real_open(path, *more, **options)
            ),
        )
        assert "No space left" in office.refused(f"pdf --out {out}")
    assert [path for path in out.rglob("*") if path.is_file()] == []
    office.run(f"pdf --out {out}")
    assert [path.read_bytes() for path in out.rglob("*.pdf")] == [rendering.pdf(office.database, "2025-000001")]


def test_a_backup_of_a_live_ledger_restores(new_office):
    with new_office(on_postgres=False) as office:
        copy = fill(office).folder / "copy.db"
        with start(office, RUN) as running:
            for _ in range(30):
                running.stderr.readline()
            office.run(f"backup {copy}")
            running.stderr.read()
        assert "already exists" in office.refused(f"backup {copy}")
    with Office(office.folder, str(copy), init=False) as restored:
        restored.run("check")
        assert len(restored.bills("2025-02-10")) < COUNT
        assert_undisturbed(restored)


@pytest.mark.postgres
def test_triggers_planned_for_an_empty_table_do_not_scan_it_as_it_grows(new_office, monkeypatch):
    with new_office(on_postgres=True) as office:
        fill(office)
        office.sql("ANALYZE")
        book, read = billing_run._book, []

        def book_and_count(change, draft):
            bills = book(change, draft)
            query = "SELECT seq_tup_read FROM pg_stat_xact_user_tables WHERE relname = 'billed_days'"
            read.append(change.connection.exec_driver_sql(query).scalar())
            return bills

        monkeypatch.setattr(billing_run, "_book", book_and_count)
        assert (len(office.bills("2025-02-10")), read) == (COUNT, [0])


@pytest.mark.postgres
def test_a_lost_connection_rolls_its_chunk_back(new_office, postgres_server, monkeypatch):
    with new_office(on_postgres=True) as office:
        fill(office)
        flush, calls, name = Ledger.flush, [], office.database.url.database

        def flush_and_lose(ledger):
            calls.append(flush(ledger))
            if len(calls) == 3:
                postgres_server.sql(
                    f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
                )

        monkeypatch.setattr(runs, "CHUNK", 5)  # A billing run takes twice as many.
        monkeypatch.setattr(Ledger, "flush", flush_and_lose)
        assert "rolled back" in office.refused(RUN)
        assert len(office.bills("2025-02-10")) == COUNT - 20
        assert_undisturbed(office)


@pytest.mark.postgres
def test_a_sqlite_ledger_moves_to_postgresql_and_works_on(new_office, postgres_server):
    with new_office(on_postgres=False) as old:
        fill(old).run("bill run V1 V2 --on 2025-02-10")
        url = postgres_server.new_database()
        old.run(f"move {url}")
        assert "already holds a ledger" in old.refused(f"move {url}")
        with Office(old.folder, url, init=False) as new:
            assert rendering.pdf(new.database, "2025-000002") == rendering.pdf(old.database, "2025-000002")
            new.run(RUN)
            new.use(310, last="2025-01-31", options="--replace")
            assert_undisturbed(new)
            with pytest.raises(Refused, match="never change"):
                new.sql("DELETE FROM documents")


@pytest.fixture
def cluster():
    """A scheduler and two worker processes on loopback."""
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": ROOT}
    scheduler = [*dask, "scheduler", "--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        *dask,
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    processes = [subprocess.Popen(command, **quiet) for command in (scheduler, worker, worker)]
    try:
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.postgres
def test_a_cluster_bills_and_renders_although_a_worker_is_killed(new_office, cluster, monkeypatch):
    address, workers = cluster
    monkeypatch.setattr(runs, "CHUNK", 5)
    with new_office(on_postgres=True) as office:
        runner = runs.Runner(scheduler=address, progress=lambda done, _: done == 30 and workers[0].kill())
        parts = list(billing_run.run(fill(office).database, day("2025-02-10"), repr, runner=runner))
        assert workers[0].wait() == -signal.SIGKILL
        assert sum(len(part.bills) for part in parts) == COUNT
        assert_undisturbed(office)
        assert office.json(f"pdf --out {office.folder}/out --scheduler {address}")["written"] == 2 * COUNT


def test_a_chunk_that_a_cluster_repeats_reports_its_bills_and_books_none(office):
    with fill(office).database.reading() as connection:
        job = billing_run._Job(
            office.database, day("2025-02-10"), False, lambda bill: bill.number, "run", revision(connection)
        )
    assert job(["V1", "V2"]).bills == job(["V1", "V2"]).bills == ["2025-000001", "2025-000002"]
    with office.database.reading() as connection:
        assert len(list(documents.bill_rows(connection))) == 2


def test_a_cluster_needs_postgresql(new_office):
    with new_office(on_postgres=False) as office:
        assert "needs a PostgreSQL ledger" in office.refused(f"{RUN} --scheduler tcp://127.0.0.1:1")
