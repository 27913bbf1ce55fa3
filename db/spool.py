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


class Spool(Generic[T]):
    """Takes items in any order, and hands them back grouped by key. Its temporary file is private and has no name."""

    def __init__(self) -> None:
        self._file = sqlite3.connect("")
        self._file.execute("CREATE TABLE items (key TEXT, item BLOB)")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._file.close()
        if isinstance(error, sqlite3.OperationalError):
            raise Refused(
                msg("the temporary file failed: {error}. Set TMPDIR to a folder with more room.", error=error)
            ) from error

    def add(self, key: str, item: T) -> None:
        self._file.execute("INSERT INTO items VALUES (?, ?)", (key, pickle.dumps(item)))

    def _index(self) -> None:
        self._file.execute("CREATE INDEX IF NOT EXISTS by_key ON items (key)")

    def __contains__(self, key: str) -> bool:
        self._index()
        return bool(self._file.execute("SELECT 1 FROM items WHERE key = ?", (key,)).fetchone())

    def __iter__(self) -> Iterator[T]:
        """In the order of arrival."""
        return (pickle.loads(item) for (item,) in self._file.execute("SELECT item FROM items ORDER BY rowid"))

    def groups(self) -> Iterator[tuple[str, list[T]]]:
        """In the order of the keys, and within a key in the order of arrival."""
        self._index()
        rows = self._file.execute("SELECT key, item FROM items ORDER BY key, rowid")
        for key, group in groupby(rows, itemgetter(0)):
            yield key, [pickle.loads(item) for _, item in group]
