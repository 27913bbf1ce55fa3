"""Work that takes longer than a page may: runs, imports, and bringing the start page up to date."""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from threading import Lock, Thread
from time import monotonic
from typing import Any

from backoffice.upkeep import attention
from backoffice.web.outcome import Outcome
from backoffice.workers import Runner
from billing.errors import Fault, Held, Refused
from billing.messages import msg
from billing.period import VIENNA
from db.database import Database
from db.database import revision as revision_of

PATIENCE = 1.0
"""The seconds that a page waits, so that quick work is simply there."""
log = logging.getLogger(__name__)


def _beside(work: Callable[[], None], wait_seconds: float) -> None:
    thread = Thread(target=work, daemon=True)
    thread.start()
    thread.join(wait_seconds)


class PartlyDone(Refused):
    """Its first problem says what was done all the same."""


@dataclass
class Task:
    title: str
    who: str
    on: date
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    started: datetime = field(default_factory=lambda: datetime.now(VIENNA))
    running: bool = True
    done: int = 0
    total: int = 0
    outcome: Outcome = field(default_factory=Outcome)
    problems: list[Fault] = field(default_factory=list)
    whole: bool = True
    """It is all or nothing, so a failure has changed nothing."""
    back: str = ""
    made_on: date | None = None
    dry_run: bool = False
    proposal: Any = None
    """For a preview, what its button carries out, until it has been pressed."""

    @property
    def runner(self) -> Runner:
        return Runner(None, progress=self._advance)

    def _advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def begin(self, work: Callable[["Task"], None]) -> None:
        _beside(lambda: self._perform(work), PATIENCE)

    def _perform(self, work: Callable[["Task"], None]) -> None:
        try:
            work(self)
        except Refused as refused:
            self.whole = self.whole and not isinstance(refused, PartlyDone)
            self.problems = [one if isinstance(one, Fault) else Fault("", None, None, one) for one in refused.problems]
        except Held as held:
            self.problems = [Fault("", None, None, held.message)]
        except Exception:
            log.exception("%s failed", self.title)
            self.problems = [Fault("", None, None, msg("an unexpected error. The server's log has the details."))]
        finally:
            self.running = False


class Tasks:
    """The latest tasks of this process. What they booked is in the ledger, and outlives them."""

    def __init__(self) -> None:
        self.latest: list[Task] = []
        self._lock = Lock()

    def start(self, task: Task, work: Callable[[Task], None]) -> None:
        with self._lock:
            if busy := next((one for one in self.latest if one.running), None):
                raise Refused(msg('"{task}" is still running. Wait for it to end.', task=busy.title))
            self.latest = [task, *self.latest[:19]]
        task.begin(work)


class Lookout:
    """Keeps the latest survey. It looks only at what has changed, and takes at most a tenth of the server's time."""

    def __init__(self, database: Database) -> None:
        self.survey: dict[str, attention.Pile] = {}
        self.made: datetime | None = None
        self.running = self.failed = False
        self._database, self._lock = database, Lock()
        self._basis: tuple[int, date] | None = None
        self._rest_until = self._seconds = 0.0

    def look(self, on: date) -> bool:
        """Whether the survey is up to date."""
        with self._database.reading() as connection:
            revision = revision_of(connection)
        with self._lock:
            if self.running or self._basis == (revision, on) or monotonic() < self._rest_until:
                return self._has_seen(revision, on)
            self.running = True
        _beside(lambda: self._make(revision, on), PATIENCE if self._seconds < PATIENCE else 0)
        return self._has_seen(revision, on)

    def _has_seen(self, revision: int, on: date) -> bool:
        return self._basis == (revision, on) and not self.failed

    def _make(self, revision: int, on: date) -> None:
        began, made = monotonic(), datetime.now(VIENNA)
        try:
            self.made, self.survey = made, dict(attention.survey(self._database, on, Runner(None)))
            self.failed = False
        except Exception:
            log.exception("The survey failed")
            self.failed = True
        finally:
            self._seconds, self._basis = monotonic() - began, (revision, on)
            self._rest_until = monotonic() + 9 * self._seconds * (self._seconds > PATIENCE)
            self.running = False
