"""The daily round: all steps in their order, one at a time, with one report."""

import logging
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path

from backoffice.upkeep import report
from backoffice.upkeep.report import Level, Line, Options, Report
from backoffice.upkeep.steps import FOLDERS, STEPS, Round
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Held, Refused
from billing.messages import Message, listing, msg, of_error, worded
from billing.period import VIENNA
from db.database import Database
from db.pricing import rulebooks
from db.upkeep import agenda, rounds

MOST_LINES = 20
"""Of one step and level."""
log = logging.getLogger(__name__)


def default_folder(database: Database) -> Path:
    """Beside a SQLite ledger, and else in the working directory."""
    return (database.path.parent if database.path else Path()).absolute() / "daily"


def usual(database: Database) -> Options:
    """The options of the latest round, or else the defaults."""
    last, out = report.latest(database), default_folder(database)
    return last.options if last else Options(str(out), str(out / "inbox"))


def _failure(error: Exception) -> Message:
    if isinstance(error, Refused | Held):
        return error.message
    if isinstance(error, OSError):
        return msg("{error}.", error=listing((error.filename, error.strerror or error), ": "))
    log.exception("A step of the daily round failed")
    return msg("unexpected {error}.", error=repr(error))


def _lines(name: str, now: Round) -> Iterator[Line]:
    """A step that fails does not stop the others."""
    counts = Counter[Level]()
    try:
        for level, text, *contract in STEPS[name](now):
            counts[level] += 1
            if counts[level] <= MOST_LINES:
                yield Line(name, level, text, *contract)
    except Exception as error:
        yield Line(name, Level.FAILED, _failure(error))
    for level, count in counts.items():
        if count > MOST_LINES:
            yield Line(name, level, msg("… and {count:,} more.", count=count - MOST_LINES))


def _mail(database: Database, made: Report) -> Iterator[Line]:
    with database.reading() as connection:
        settings = rulebooks.load(connection).settings
    if not (settings.mail or made.options.report_to):
        return
    from backoffice.documents import smtp
    from invoices import envelope

    sender, language = (settings.mail and settings.mail.sender) or settings.email, made.options.language
    try:
        with smtp.connected(settings) as server:
            for address in made.options.report_to or [settings.email]:
                mail = envelope.addressed((settings.name, sender), ("", address), worded(made.heading, language))
                text = worded(made.text, language).encode(errors="replace").decode()
                mail.set_content(f"{text}\n", cte="quoted-printable")
                smtp.send(server, mail)
    except (Refused, smtp.NotSent, OSError, ValueError) as error:
        yield Line("report", Level.FAILED, msg("it could not be mailed: {error}", error=of_error(error)))


def _left_over(last: Report | None) -> list[Line]:
    """A round that died has told nobody what it did, and may have left half a file."""
    if not last or last.finished:
        return []
    for name in FOLDERS:
        for path in Path(last.options.out, name).rglob("*.part*"):
            path.unlink(missing_ok=True)
    kept = [line for line in last.lines if line.step not in ("survey", "check", "backup", "report")]
    note = msg("the round of {day} was interrupted. This report includes what it had done.", day=last.day)
    return [*(line for line in kept if line.level is not Level.FAILED), Line("report", Level.DONE, note)]


def _check_inbox(database: Database, options: Options) -> None:
    """Every file in the inbox gets moved, so it must hold nothing else that matters."""
    inbox, own = Path(options.inbox).resolve(), [Path(options.out, name) for name in FOLDERS]
    for path in filter(None, (database.path, *own)):
        if path.resolve().is_relative_to(inbox):
            raise Refused(
                msg("the inbox {inbox} holds {path}. Give it a folder of its own.", inbox=options.inbox, path=path)
            )


def run(
    database: Database,
    on: date,
    options: Options | None = None,
    runner: Runner = IN_PROCESS,
    *,
    everything: bool = False,
) -> Report:
    """With `everything`, the runs look at all contracts, and not only at those that the agenda names."""
    with rounds.alone(database):
        last, options = report.latest(database), options or usual(database)
        _check_inbox(database, options)
        made = Report(last.number + 1 if last else 1, on, datetime.now(VIENNA), options, _left_over(last))
        report.store(database, made)
        agenda.catch_up(database, on, everything=everything)
        now, told = Round(database, on, options, runner, set()), set(made.lines)
        for name in STEPS:
            for line in _lines(name, now) if name not in options.skip else ():
                if line.level is Level.FAILED:
                    now.failed.add(name)
                if line not in told:
                    # Stored before the step goes on to note that it has been said.
                    made.lines.append(line)
                    report.store(database, made)
        made.finished = datetime.now(VIENNA)
        if "report" not in options.skip:
            made.lines += list(_mail(database, made))
        report.store(database, made)
    return made
