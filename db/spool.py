"""Sorting on disk, so that an import's memory does not grow with its files."""

import pickle
import sqlite3
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Generic, Self, TypeVar

from billing.errors import Refused
from billing.messages import msg

T = TypeVar("T")
_HELD = 50_000
"""So many small items wait in memory. They are written a key at a time, which is much quicker than one by one."""


class Spool(Generic[T]):
    """Takes items in any order, and hands them back grouped by key. Its temporary file is private and has no name."""

    def __init__(self) -> None:
        self._file = sqlite3.connect("")
        self._file.execute("CREATE TABLE items (key TEXT, item BLOB)")
        self._held, self._weight, self._written = dict[str, list[T]](), 0, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._file.close()
        if isinstance(error, sqlite3.OperationalError):
            raise Refused(
                msg("the temporary file failed: {error}. Set TMPDIR to a folder with more room.", error=error)
            ) from error

    def add(self, key: str, item: T, weight: int = 1) -> None:
        """`weight` is the item's size, in rows of a table."""
        if self._weight > _HELD:
            self._write()
        self._held.setdefault(key, []).append(item)
        self._weight += weight

    def _write(self) -> None:
        rows = ((key, pickle.dumps(items)) for key, items in self._held.items())
        self._file.executemany("INSERT INTO items VALUES (?, ?)", rows)
        self._held, self._weight, self._written = {}, 0, True

    def _index(self) -> None:
        self._file.execute("CREATE INDEX IF NOT EXISTS by_key ON items (key)")

    def __contains__(self, key: str) -> bool:
        self._index()
        return key in self._held or bool(self._file.execute("SELECT 1 FROM items WHERE key = ?", (key,)).fetchone())

    def of(self, key: str) -> Iterator[T]:
        """One key's items, in the order of arrival."""
        self._index()
        for (items,) in self._file.execute("SELECT item FROM items WHERE key = ? ORDER BY rowid", (key,)):
            yield from pickle.loads(items)
        yield from self._held.get(key, ())

    def groups(self) -> Iterator[tuple[str, list[T]]]:
        """In the order of the keys, and within a key in the order of arrival."""
        if not self._written:
            yield from sorted(self._held.items(), key=itemgetter(0))
            return
        self._write()
        self._index()
        rows = self._file.execute("SELECT key, item FROM items ORDER BY key, rowid")
        for key, group in groupby(rows, itemgetter(0)):
            yield key, [item for _, items in group for item in pickle.loads(items)]
