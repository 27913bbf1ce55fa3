"""What a daily round did and what it left for a clerk. The ledger keeps the latest reports."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any

import msgspec
from msgspec import Struct

from billing import messages
from billing.messages import Message, listing, msg
from db.database import Database
from db.upkeep import rounds


class Level(StrEnum):
    DONE = "done"
    ATTENTION = "attention"
    FAILED = "failed"


TITLES = {
    "inbox": msg("Inbox"),
    "review": msg("Instalment plans"),
    "bills": msg("Bills"),
    "instalments": msg("Instalments"),
    "debits": msg("Direct debits"),
    "refunds": msg("Refunds"),
    "dunning": msg("Dunning"),
    "letters": msg("Notices to customers"),
    "pdf": msg("PDFs"),
    "send": msg("E-mail"),
    "print": msg("Printing"),
    "month-end": msg("Month end"),
    "survey": msg("Open matters"),
    "check": msg("Check"),
    "backup": msg("Backup"),
    "report": msg("Report"),
}
"""The steps, in their order."""


class Options(Struct, frozen=True, omit_defaults=True):
    out: str
    """The folder for all that the round writes."""
    inbox: str
    keep: int = 7
    skip: tuple[str, ...] = ()
    report_to: tuple[str, ...] = ()
    review_above: Decimal | None = None
    language: str = messages.GERMAN
    """That of the mail, and of the notes beside refused files."""


class Line(Struct, frozen=True, omit_defaults=True):
    step: str
    level: Level
    text: Message
    contract: str | None = None

    @property
    def title(self) -> Message:
        return TITLES[self.step]


class Report(Struct):
    number: int
    day: date
    started: datetime
    options: Options
    lines: list[Line]
    finished: datetime | None = None
    """None while the round runs, and after it was killed."""

    @property
    def level(self) -> Level:
        return max((line.level for line in self.lines), key=list(Level).index, default=Level.DONE)

    @property
    def heading(self) -> Message:
        outcomes = {
            Level.DONE: msg("all is done"),
            Level.ATTENTION: msg("some things need a clerk"),
            Level.FAILED: msg("a step has failed"),
        }
        outcome = outcomes[self.level] if self.finished else msg("not finished")
        return msg("Daily round of {day}: {outcome}", day=self.day, outcome=outcome)

    @property
    def text(self) -> Message:
        """The worst first."""
        headings = {Level.FAILED: msg("Failed"), Level.ATTENTION: msg("For a clerk"), Level.DONE: msg("Done")}
        parts = [self.heading]
        for level, heading in headings.items():
            if own := [listing((one.title, one.contract, one.text), ": ") for one in self.lines if one.level is level]:
                parts.append(listing((heading, *own), "\n- "))
        return listing(parts, "\n\n")


def _decoded(_kind: type, plain: Any) -> Message:
    return messages.unpack(plain)


def store(database: Database, report: Report) -> None:
    with database.locked() as connection:
        rounds.store(connection, report.number, msgspec.json.encode(report, enc_hook=messages.encode).decode())


def recent(database: Database, limit: int) -> list[Report]:
    """The latest first."""
    with database.reading() as connection:
        return [msgspec.json.decode(one, type=Report, dec_hook=_decoded) for one in rounds.recent(connection, limit)]


def latest(database: Database) -> Report | None:
    return next(iter(recent(database, 1)), None)
