"""What the imports of meter and market data share: read all files first, then compare with the ledger and store."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from copy import deepcopy
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from sqlalchemy import Connection

from backoffice.imports.result import OVERTAKEN, Imported, file_names
from backoffice.imports.touched import Changed, touched_bills
from billing.errors import Fault, Invalid, Refused
from billing.messages import Message, msg
from db.contracts import contracts
from db.database import Change, Database, revision
from db.inputs import Cells, Store
from db.spool import Spool
from formats import limits
from formats.findings import in_one_line
from formats.sources import Source, each_file

if TYPE_CHECKING:
    from formats.tables import Table

T = TypeVar("T")
_Write = tuple[int, Sequence[Cells], Sequence[int], list[Changed]]
REPLACE = msg("To replace it, use --replace.")


class Record(NamedTuple):
    """A row for a `Store`, and where it was read."""

    file: str
    line: int | None
    cells: Cells

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Import:
    """One import under way. It reads from a snapshot, until `change` is first used and takes the write lock."""

    def __init__(
        self,
        on: date,
        replace: bool,
        reading: Callable[[], AbstractContextManager[Connection]],
        lock: Callable[[], Change],
    ) -> None:
        self.on, self.replace, self.result = on, replace, Imported()
        self._reading, self._lock = reading, lock
        self._change: Change | None = None
        self._snapshot: Connection | None = None
        self._plan: Spool[_Write] | None = None
        self._stores: Sequence[Store] = ()
        self._gave_way = False
        self._problems: list[Message | Fault] = []
        self._changed: list[Changed] = []
        self._headings: dict[str, dict[str, str]] = {}
        self.feeds_in = lru_cache(maxsize=1 << 16)(self._feeds_in)

    @staticmethod
    def within(change: Change, replace: bool) -> "Import":
        """As a part of a job that holds the lock already."""
        return Import(change.on, replace, lambda: nullcontext(change.connection), lambda: change)

    @property
    def change(self) -> Change:
        self._change = self._change or self._lock()
        return self._change

    @property
    def connection(self) -> Connection:
        return self._snapshot or self.change.connection

    def _feeds_in(self, point: str) -> bool:
        with self._reading() as connection:
            if not (known := contracts.feeds_in(connection, [point])):
                raise Invalid(unknown_point(point))
        return known[point]

    def far_ahead(self, day: date, years: int = 5) -> Message | None:
        """Nothing is measured so far in advance: the year is a slip."""
        return msg("{date} is years after {on}.", date=day, on=self.on) if day.year > self.on.year + years else None

    def warn_once(self, warning: Message) -> None:
        if warning not in self.result.warnings[-20:]:
            self.result.warnings.append(warning)

    def store(self, compare: Callable[[], None], *stores: Store) -> None:
        """Runs `compare` on a snapshot, and takes the lock only to carry out its writes to these stores.

        If someone else has written the same meter point or series in between, it is run again under the lock.
        """
        before, self._stores = deepcopy(vars(self.result)), stores
        with Spool[_Write]() as plan:
            with self._reading() as self._snapshot:
                seen, self._plan = revision(self._snapshot), plan
                compare()
            self._snapshot = self._plan = None
            if not self._problems and not self._carry_out(plan.of(""), seen):
                self.change.pause(keep=False)
                first = dict(vars(self.result))
                vars(self.result).update(before | {"bills": self.result.bills})
                compare()
                if self._gave_way:  # What is stored already would count as unchanged.
                    vars(self.result).update(first | {"bills": self.result.bills})
                    self._problems += [OVERTAKEN] * bool(self._problems)

    def _carry_out(self, writes: Iterable[_Write], seen: int) -> bool:
        """Another writer gets its turn between two portions of meter data. False if it has outdated the rest."""
        whole = False
        for place, new, retired, changed in writes:
            change, store = self.change, self._stores[place]
            if whole and not change.shared and change.is_awaited():
                change.pause()
                self._gave_way = True
            owners = {cells[0] for cells in new} | {key for kind, key, _ in changed if kind == "meter"}
            if store.changed_since(change, seen, owners):
                return False
            self.write(store, new, retired, changed)
            whole = bool(new)  # Rows that were only retired are replaced by the next write.
        return True

    def read(self, paths: Sequence[Path], read: Callable[[Source], None]) -> None:
        self._problems += each_file(paths, read)
        self._stop_at_limit()

    def check(self, table: "Table") -> None:
        """After its last row. Its headings are kept for the faults that only the ledger shows."""
        self._headings[table.name] = table.headings
        self.result.warnings += table.check()

    def fault(self, file: str, line: int | None, cause: Message, column: str | None = None) -> None:
        """`column` is our name for it. The fault has the file's heading."""
        column = column and in_one_line(self._headings.get(file, {}).get(column, column))
        self._problems.append(Fault(file, line, column, cause) if file else cause)
        self._stop_at_limit()

    def _stop_at_limit(self) -> None:
        if len(self._problems) >= limits.FAULTS:
            raise Refused(
                *self._problems[: limits.FAULTS], msg("Stopped after {faults:,} faults.", faults=limits.FAULTS)
            )

    def finish(self) -> Imported:
        if self._problems:
            raise Refused(*self._problems)
        if self._changed:
            self._find_bills()
        self.result.bills = sorted(set(self.result.bills))
        return self.result

    def write(self, store: Store, new: Sequence[Cells], retired: Sequence[int], changed: Iterable[Changed]) -> None:
        if self._problems or not (new or retired):
            return
        if self._plan is not None:
            self._plan.add(
                "", (self._stores.index(store), list(map(tuple, new)), retired, list(changed)), 10 * len(new)
            )
            return
        store.write(self.change, new, retired)
        self._changed += changed
        if not self.change.shared:  # Market data concerns all bills, which are gone through only once.
            self._find_bills()

    def _find_bills(self) -> None:
        self.result.bills += touched_bills(self.change.connection, self._changed, self.result.replaced > 0)
        self._changed = []

    def known_points(self, groups: Sequence[tuple[str, list[Record]]]) -> list[tuple[str, list[Record]]]:
        known = contracts.feeds_in(self.connection, [point for point, _ in groups])
        for point, records in groups:
            if point not in known:
                self.fault(records[0].file, records[0].line, unknown_point(point), "meter_point")
        return [group for group in groups if group[0] in known]


def unknown_point(point: str) -> Message:
    return msg("no contract has the meter point {point}. Import its contract first.", point=point)


@contextmanager
def importing(
    database: Database, kind: str, paths: Sequence[Path], on: date, replace: bool, shared: bool = False
) -> Iterator[Import]:
    """Any fault refuses the whole at the end."""
    names = file_names(paths)
    with ExitStack() as stack:
        writing = database.writing(f"import {kind}", on, details=names, shared=shared)
        job = Import(on, replace, database.reading, lambda: stack.enter_context(writing))
        yield job
        if not job.finish().read:
            job.result.warnings.append(msg("{names}: there are no values.", names=names))


def portions(groups: Iterable[tuple[str, list[T]]], size: int = 2000) -> Iterator[list[tuple[str, list[T]]]]:
    """Whole groups, with about `size` items at a time."""
    portion, count = [], 0
    for group in groups:
        portion.append(group)
        count += len(group[1])
        if count >= size:
            yield portion
            portion, count = [], 0
    if portion:
        yield portion


class Keyed(NamedTuple):
    """A kind of data with one row for each key."""

    store: Store
    key_cells: int
    subject: Callable[[Cells], str]
    value: Callable[[Cells], str]
    changed: Callable[[Cells], Changed]

    def merge(
        self, job: Import, groups: Sequence[tuple[str, list[Record]]], rows: dict[Cells, int] | None = None
    ) -> None:
        """`rows` are the stored ones, if the caller has them already."""
        records = [record for _, group in groups for record in group]
        if not records:
            return
        if rows is None:
            days = [record.cells[1] for record in records]
            rows = self.store.stored(job.connection, [owner for owner, _ in groups], min(days), max(days))
        stored = {cells[: self.key_cells]: cells for cells in rows}
        seen, new, retired = dict[Cells, Record](), [], []
        for record in records:
            file, line, cells = record
            job.result.read += 1
            first, old = seen.setdefault(key := cells[: self.key_cells], record), stored.get(key)
            if first.cells != cells:
                job.fault(
                    file,
                    line,
                    msg(
                        "{value}, but {other} at {place}.",
                        value=self._stated(cells),
                        other=self.value(first.cells),
                        place=first.place,
                    ),
                )
            elif first is not record or old == cells:
                continue
            elif old and not job.replace:
                job.fault(
                    file,
                    line,
                    msg(
                        "{value}, but {old} is stored. {replace}",
                        value=self._stated(cells),
                        old=self.value(old),
                        replace=REPLACE,
                    ),
                )
            else:
                new.append(cells)
                retired += [rows[old]] if old else []
        job.result.added += len(new) - len(retired)
        job.result.replaced += len(retired)
        job.write(self.store, new, retired, map(self.changed, new))

    def _stated(self, cells: Cells) -> Message:
        return msg("{what} is {value}", what=self.subject(cells), value=self.value(cells))
