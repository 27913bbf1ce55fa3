"""Working through all contracts or documents in chunks: here, in local processes, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar

from sqlalchemy import Connection

from billing.errors import Refused
from billing.messages import msg
from db.contracts import contracts
from db.database import Database

K = TypeVar("K")
R = TypeVar("R")
Progress = Callable[[int, int], None]
CHUNK = 500
_MOST_WORKERS = 8  # Beyond this, workers only queue for the write lock.
_SPAWNING = 4  # A spawned worker imports everything anew, so it needs this many times the work to pay off.
AGAIN = msg("What was finished is stored. Run the same command again for the rest.")


@dataclass(frozen=True)
class Runner:
    """Where chunks are worked on, and who hears how far they are."""

    workers: int | None = 1
    """None means as many as pay off."""
    scheduler: str | None = None
    progress: Progress = lambda _done, _total: None

    def map(
        self,
        database: Database,
        work: Callable[[Sequence[K]], R],
        chunks: Iterable[Sequence[K]],
        total: int,
        worth: int = 1000,
    ) -> Iterator[R]:
        """Each chunk's result, in order. `worth` is how many items repay a forked process."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        worth *= 1 if _one_thread() else _SPAWNING
        workers, done = self.workers or min(cores, total // worth, _MOST_WORKERS), 0
        if self.scheduler:
            results = _spread(_cluster(database, self.scheduler), work, chunks)
        elif workers > 1:
            first = list(islice(chunks := iter(chunks), 1))  # Reading it may connect, which must precede the fork.
            results = _spread(_processes(database, workers), work, chain(first, chunks))
        else:
            results = ((len(chunk), work(chunk)) for chunk in chunks)
        for count, result in results:
            done += count
            self.progress(done, max(total, done))
            yield result

    def over_contracts(
        self,
        database: Database,
        work: Callable[[Sequence[str]], R],
        only: Sequence[str] = (),
        *,
        whole_accounts: bool = False,
        times: int = 1,
    ) -> Iterator[R]:
        """All contracts, or the named ones; with `whole_accounts`, also the others of their accounts.

        Work that is light for each contract takes chunks that are several `times` as large.
        """
        with database.reading() as connection:
            named = _named(connection, only, whole_accounts) if only else []
            total = sum(map(len, named)) or contracts.count(connection)
        return self.map(database, work, named or _contract_ids(database, CHUNK * times), total)


IN_PROCESS = Runner()


def _contract_ids(database: Database, size: int) -> Iterator[Sequence[str]]:
    """The contracts that are their own account, and then whole accounts, so that no chunk parts one."""
    after = ""
    while True:
        with database.reading() as connection:
            ids = contracts.ids_after(connection, after, size, own_accounts=True)
        if not ids:
            break
        yield ids
        after = ids[-1]
    after = ""
    while True:
        with database.reading() as connection:
            after, ids = contracts.shared_after(connection, after, size)
        if not ids:
            return
        yield ids


def _spread(pool: Any, work: Callable[[Sequence[K]], R], chunks: Iterable[Sequence[K]]) -> Iterator[tuple[int, R]]:
    """Only a few chunks are under way at a time, so that memory stays flat."""
    waiting: deque[tuple[int, Future[R]]] = deque()
    with pool as (executor, workers):
        try:
            for chunk in chunks:
                waiting.append((len(chunk), executor.submit(work, chunk)))
                if len(waiting) > 2 * workers:
                    yield waiting[0][0], waiting.popleft()[1].result()
            while waiting:
                yield waiting[0][0], waiting.popleft()[1].result()
        finally:
            for _, future in waiting:
                future.cancel()


def _serve_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(500_000)  # A chunk makes many objects and hardly a cycle.

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


def _one_thread() -> bool:
    """Only Linux tells, also of the libraries' own threads."""
    return len(list(Path("/proc/self/task").glob("*"))) == 1


def _may_fork(database: Database) -> bool:
    """Neither another thread's locks nor a connection to the ledger may cross a fork."""
    if not _one_thread():
        return False
    database.engine.dispose()
    return not database.path or database.path.resolve() not in map(Path.resolve, Path("/proc/self/fd").iterdir())


@contextmanager
def _processes(database: Database, workers: int) -> Iterator[tuple[Executor, int]]:
    context = multiprocessing.get_context("fork" if _may_fork(database) else "spawn")
    try:
        with ProcessPoolExecutor(workers, context, _serve_parent) as executor:
            yield executor, workers
    except BrokenExecutor:
        raise Refused(msg("a worker process died. {again}", again=AGAIN)) from None


@contextmanager
def _cluster(database: Database, address: str) -> Iterator[tuple[Executor, int]]:
    if database.path:
        raise Refused(msg("--scheduler needs a PostgreSQL ledger. `teilbetrag move` takes a SQLite ledger there."))
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise Refused(
            msg('--scheduler needs the extra "cluster": in the checkout, pip install ".[cluster]".')
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It prints a traceback before our message.
    connect: Any = Client
    try:
        client = connect(address, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=30)
    except (OSError, ValueError, RuntimeError) as error:
        raise Refused(
            msg("no Dask scheduler with workers at {address}: {error}", address=address, error=error)
        ) from None
    try:
        with client:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
    except (CancelledError, OSError):
        raise Refused(msg("the Dask scheduler at {address} was lost. {again}", address=address, again=AGAIN)) from None
    except KilledWorker:
        raise Refused(msg("the cluster's workers keep dying. {again}", again=AGAIN)) from None


def _named(connection: Connection, only: Sequence[str], whole_accounts: bool) -> list[list[str]]:
    wanted, chunks = {contracts.get(connection, contract).id for contract in only}, [list[str]()]
    for members in contracts.by_account(connection, wanted):
        if len(chunks[-1]) >= CHUNK:
            chunks.append([])
        chunks[-1] += [one.id for one in members if whole_accounts or one.id in wanted]
    return chunks
