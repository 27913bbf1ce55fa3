"""Figures take a pass over all contracts. They are worked out beside the request, and kept for the downloads."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from threading import Lock
from typing import Any

from backoffice.web.background import Task
from backoffice.workers import Runner
from billing.errors import Refused
from billing.messages import msg

_KEPT, _AT_ONCE = 12, 2


@dataclass
class Work:
    task: Task
    key: Hashable
    revision: int
    result: Any = None
    seen: bool = False


class Desk:
    """The latest figures of this process."""

    def __init__(self) -> None:
        self._latest: list[Work] = []
        self._lock = Lock()

    def by_id(self, task_id: str) -> Work | None:
        return next((work for work in self._latest if work.task.id == task_id), None)

    def work(self, key: Hashable, revision: int, task: Task, make: Callable[[Runner], object]) -> Work:
        """A result is shown at least once, and then for as long as the ledger has not changed."""
        with self._lock:
            found = next((work for work in self._latest if work.key == key), None)
            if found and (not found.seen or (found.revision == revision and not found.task.problems)):
                return found
            if sum(work.task.running for work in self._latest) >= _AT_ONCE:
                raise Refused(msg("other figures are still being worked out. Try again in a moment."))
            new = Work(task, key, revision)
            self._latest = [
                new,
                *(work for age, work in enumerate(self._latest, 1) if age < _KEPT or work.task.running),
            ]

        def perform(own: Task) -> None:
            new.result = make(own.runner)

        task.begin(perform)
        return new
