"""A ledger that notes what a job issues and books, and can undo it all. This gives any short job a preview."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import Connection

from billing.documents.kinds import Document
from billing.journal import Item
from db.access import effects
from db.database import Database


@dataclass(frozen=True)
class Watched(Database):
    """A rehearsal rolls back each transaction, so it suits a job that has only one."""

    rehearsal: bool = False
    documents: list[Document] = field(default_factory=list, compare=False)
    entries: list[Item] = field(default_factory=list, compare=False)

    @contextmanager
    def locked(self, foreign_keys: bool = True) -> Iterator[Connection]:
        with super().locked(foreign_keys) as connection:
            mark = effects.mark(connection)
            yield connection
            if connection.in_transaction():  # Otherwise the job has rolled back by itself.
                self.documents.extend(effects.documents_since(connection, mark))
                self.entries.extend(effects.entries_since(connection, mark))
            if self.rehearsal:
                connection.rollback()
