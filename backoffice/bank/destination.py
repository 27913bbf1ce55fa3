"""What all statements of one import are booked with, and the count of their payments."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

from backoffice.bank import executions
from backoffice.workers import Runner
from db.bank import statements
from db.database import Change, Database


@dataclass
class Taken:
    """Counts of single payments."""

    matched: int = 0
    returned: int = 0
    waiting: int = 0
    known: int = 0
    rejected: int = 0


class Destination:
    def __init__(self, database: Database, runner: Runner, change: Change, taken: Taken) -> None:
        self.database, self.runner, self.change, self.taken = database, runner, change, taken
        self.is_further = cache(partial(statements.is_further, change.connection))

    @contextmanager
    def unlocked(self) -> Iterator[None]:
        """For the time that workers need."""
        with self.change.paused():
            self.change.connection.invalidate()  # They cannot be forked beside an open connection.
            yield

    def execute(self, shown: executions.Shown) -> int:
        """On the workers, while it is `unlocked`. Returns how many executions were news."""
        return executions.book_apart(self.database, self.runner, self.change, shown)
