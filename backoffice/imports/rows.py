"""Importing plain tables whose rows are checked against the ledger a batch at a time.

The files are read first, without the write lock, and then stored in one transaction. If another writer is kept waiting
by that, the import starts over in chunks: it tries each and rolls it back, and stores them only if none had a fault.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol, TypeVar

from sqlalchemy import Connection

from backoffice.imports.result import OVERTAKEN, Imported, file_names
from billing.errors import Fault, Refused
from billing.messages import Message
from db import bulk
from db.database import Change, Database
from db.spool import Spool
from formats.sources import files
from formats.tables import Column, Table

_BATCH = 1000
Rows = list[tuple[int, dict[str, Any]]]
"""Each row's line and filled cells."""
Links = Callable[[Connection, Rows], Iterable[Iterable[Hashable]]]
"""For each row, what it is about. Rows that have one of these in common depend on each other, and share a chunk."""
_Placed = tuple[int, int, dict[str, Any]]
"""A row with the number of its table."""


class Job(Protocol):
    result: Imported

    def take(self, table: Table, rows: Rows) -> None:
        """Store the sound rows, and tell the table of the faulty ones."""


J = TypeVar("J", bound=Job)


class _Read:
    """The rows of all files, which can be gone through more than once."""

    def __init__(self, paths: Sequence[Path], columns: Sequence[Column], decimal: str | None, spool: Spool[_Placed]):
        self.tables, self._spool, self._unreadable = list[Table](), spool, list[Message | Fault]()
        for source in files(paths, self._unreadable):
            try:
                self.tables.append(table := Table(source.path, columns, decimal, source.name))
                names = [column.name for column in columns if column.name in table.present or column.parts]
                for row in table:
                    values = {name: value for name in names if (value := row[name]) is not None}
                    spool.add("", (len(self.tables) - 1, row.line, values))
            except Refused as refused:  # There are too many faults to go on.
                earlier = (one for one in self._problems() if one not in refused.problems)
                raise Refused(*earlier, *refused.problems) from None
        self._found = [(len(table.faults), len(table.warnings)) for table in self.tables]

    def __iter__(self) -> Iterator[_Placed]:
        return self._spool.of("")

    def batches(self, rows: Iterable[_Placed]) -> Iterator[tuple[Table, Rows]]:
        for place, own in groupby(rows, itemgetter(0)):
            for batch in bulk.batches(own, _BATCH):
                yield self.tables[place], [(line, dict(values)) for _, line, values in batch]

    def start_over(self) -> None:
        """Forget what a job has found."""
        for table, (faults, warnings) in zip(self.tables, self._found, strict=True):
            del table.faults[faults:], table.warnings[warnings:]

    def _problems(self) -> list[Message | Fault]:
        by_line = (sorted(table.faults, key=lambda fault: fault.line or 0) for table in self.tables)
        return [*self._unreadable, *(fault for faults in by_line for fault in faults)]

    def check(self, *more: Message) -> None:
        if problems := self._problems():
            raise Refused(*problems, *more)


def by_id(_: Connection, rows: Rows) -> Iterable[Iterable[Hashable]]:
    """`Links` for a table with a column of IDs, whose leading zeros a spreadsheet may have dropped."""
    return ([values["id"].lstrip("0")] for _, values in rows)


def _leaders(connection: Connection, read: _Read, links: Links) -> list[int]:
    """For each row, the first of the rows that it is linked with, directly or through others."""
    leaders, first = list[int](), dict[int, int]()

    def leader(row: int) -> int:
        while leaders[row] != row:
            leaders[row] = leaders[leaders[row]]
            row = leaders[row]
        return row

    for _, rows in read.batches(read):
        for keys in links(connection, rows):
            leaders.append(own := len(leaders))
            for key in keys:
                earlier, later = sorted((leader(first.setdefault(hash(key), own)), leader(own)))
                leaders[later] = earlier
    return list(map(leader, range(len(leaders))))


def _in_chunks(database: Database, change: Change, read: _Read, begin: Callable[[Change], J], links: Links) -> J:
    with Spool[_Placed]() as chunks:
        with change.paused(keep=False), database.reading() as connection:
            for leader, row in zip(_leaders(connection, read, links), read, strict=True):
                chunks.add(f"{leader // _BATCH:09}", row)
        for keep in (False, True):
            read.start_over()
            job = begin(change)
            for _, chunk in chunks.groups():
                for table, rows in read.batches(chunk):
                    job.take(table, rows)
                if keep:
                    read.check(OVERTAKEN)
                change.pause(keep)
            read.check()
    return job


def import_rows(
    database: Database,
    action: str,
    paths: Sequence[Path],
    on: date,
    columns: Sequence[Column],
    decimal: str | None,
    begin: Callable[[Change], J],
    links: Links,
) -> J:
    """Returns the job that has stored the rows. `begin` makes a new one."""
    with Spool[_Placed]() as spool:
        read = _Read(paths, columns, decimal, spool)
        with database.writing(action, on, details=file_names(paths)) as change:
            job = begin(change)
            for table, rows in read.batches(read):
                if job.result.read >= _BATCH and change.is_awaited():
                    job = _in_chunks(database, change, read, begin, links)
                    break
                job.take(table, rows)
            read.check()
    job.result.warnings += [warning for table in read.tables for warning in table.warnings]
    return job
