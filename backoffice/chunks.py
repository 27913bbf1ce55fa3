"""How a run treats one chunk of contracts: it computes from a snapshot, and takes the write lock only to book."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Generic, TypeVar
from uuid import uuid4

from sqlalchemy import Connection

from billing.messages import Message, msg
from db import audit
from db.database import Change, Database, revision

D = TypeVar("D")
R = TypeVar("R")


def span(ids: Sequence[str]) -> Message:
    """What the audit trail knows a chunk by."""
    return msg("contracts {first} to {last}", first=ids[0], last=ids[-1])


@dataclass(frozen=True)
class Step(Generic[D, R]):
    """It can be sent to a worker.

    `draft` returns None where there is nothing to book, and the lock is then not taken.
    """

    database: Database
    action: str
    on: date
    dry_run: bool
    draft: Callable[[Connection, date, Sequence[str]], D | None]
    book: Callable[[Change, D], R]
    run: str = field(default_factory=lambda: uuid4().hex)

    def __call__(self, ids: Sequence[str]) -> R | None:
        with self.database.reading() as connection:
            seen, draft = revision(connection), self.draft(connection, self.on, ids)
        if draft is None:
            return None
        details = span(ids)
        with self.database.writing(self.action, self.on, dry_run=self.dry_run, details=details, run=self.run) as change:
            connection = change.connection
            # A cluster may hand one chunk to two workers.
            if audit.changed_since(connection, seen, self.run, ids) or audit.done_by_run(
                connection, seen, self.run, details
            ):
                draft = self.draft(connection, self.on, ids)
            return None if draft is None else self.book(change, draft)
