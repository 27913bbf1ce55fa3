"""The steps of the daily round. Each is one of the jobs that a clerk could also run, and says what came of it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from operator import attrgetter
from pathlib import Path

from backoffice.bank import debits, refunds, suspense
from backoffice.bank.files import Ordered
from backoffice.contracts import masterdata, notes
from backoffice.instalments import instalment_run
from backoffice.pricing import shipped_rates
from backoffice.receivables import dunning
from backoffice.settlement import billing_run
from backoffice.upkeep import attention, health, inbox, planning
from backoffice.upkeep.report import Level, Options
from backoffice.workers import Runner
from billing.bank.sepa import FileKind
from billing.messages import Message, msg
from billing.money import ZERO
from billing.period import DAY, add_months, month_of
from db.bank import orders
from db.database import Database, revision
from db.documents import documents, outbox
from db.pricing import rulebooks
from db.settlement.cases import Hold
from db.upkeep import agenda, lifecycle, rounds
from db.upkeep.agenda import Topic

FOLDERS = ("sepa", "documents", "print", "books", "backups")
CLOSING_DAY = 5
"""By then the bank has reported the last day of the month before."""
_STATEMENT_GAP = timedelta(days=5)
"""More than a weekend with its holidays, and less than an item usually waits for its first reminder."""
Said = tuple[Level, Message] | tuple[Level, Message, str]
"""With the contract that it is about, if any."""


@dataclass
class Round:
    database: Database
    on: date
    options: Options
    runner: Runner
    failed: set[str]

    def folder(self, name: str) -> Path:
        return Path(self.options.out, name)

    def due(self, topic: Topic) -> Runner:
        return planning.due(self.database, topic, self.on, self.runner)

    def mark(self, name: str) -> int | None:
        with self.database.reading() as connection:
            return rounds.mark(connection, name)

    def set_mark(self, name: str, value: int) -> None:
        if value != self.mark(name):
            with self.database.locked() as connection:
                rounds.set_mark(connection, name, value)

    def lacks_payments(self) -> Said | None:
        """Whoever has paid must not be dunned, and no credit go out that a return has taken back."""
        if "inbox" in self.failed:
            return Level.ATTENTION, msg("left out, since the inbox could not be read.")
        if found := inbox.set_aside(Path(self.options.inbox), *inbox.MONEY):
            text = msg("left out while {path} is set aside. Import that file or delete it.", path=found[0])
            return Level.ATTENTION, text
        return None


def _notes(held: Iterable[Hold], warnings: Iterable[Message] = ()) -> Iterator[Said]:
    yield from ((Level.ATTENTION, warning) for warning in sorted(set(warnings)))
    yield from ((Level.ATTENTION, hold.reason, hold.contract) for hold in held)


def _inbox(now: Round) -> Iterator[Said]:
    for line in inbox.Inbox(now.database, Path(now.options.inbox), now.on, now.options.language, now.runner).read():
        yield (line.level, line.text, line.contract) if line.contract else (line.level, line.text)


def _review(now: Round) -> Iterator[Said]:
    """After a new tariff or rate. An announced amount stands, so plans change only if the supplier has said so."""
    with now.database.reading() as connection:
        seen, latest, above = rounds.mark(connection, "review"), revision(connection), now.options.review_above
        if seen is not None and not agenda.rules_changed(connection, seen):
            return
    if seen is not None:
        from backoffice.instalments.review import review

        found = review(now.database, now.on, above or ZERO, runner=now.runner, dry_run=above is None)
        if found and above is None:
            yield (
                Level.ATTENTION,
                msg(
                    "new prices or rates would change {count:,} of the plans. See `teilbetrag instalments review`.",
                    count=len(found),
                ),
            )
        elif found:
            yield Level.DONE, msg("{count:,} adjusted, with letters.", count=len(found))
    now.set_mark("review", latest)


def _bills(now: Round) -> Iterator[Said]:
    parts = list(billing_run.run(now.database, now.on, attrgetter("number"), runner=now.due(Topic.BILLS)))
    if count := sum(len(part.bills) for part in parts):
        gross = sum((part.gross for part in parts), ZERO)
        yield Level.DONE, msg("{count:,} issued, for {total:,} EUR.", count=count, total=gross)
    yield from _notes((one for part in parts for one in part.held), (one for part in parts for one in part.warnings))


def _instalments(now: Round) -> Iterator[Said]:
    booked = instalment_run.run(now.database, now.on, now.due(Topic.INSTALMENTS))
    if booked.plans:
        yield Level.DONE, msg("first plans announced: {count:,}.", count=booked.plans)
    if booked.instalments:
        yield Level.DONE, msg("{count:,} booked, for {total:,} EUR.", count=booked.instalments, total=booked.amount)
    yield from _notes(booked.held)


def _ordering(now: Round, kind: FileKind, run: Callable[..., Ordered]) -> Iterator[Said]:
    """The files are named from the ledger, so that none goes unreported if a round dies after writing it."""
    folder, name = now.folder("sepa"), f"{kind} files"
    with now.database.reading() as connection:
        known = rounds.mark(connection, name)
        written = [] if known is not None else orders.files(connection, kind, orders.State.WRITTEN)
    now.set_mark(name, known := known or max((file.id for file in written), default=0))
    ordered = run(now.database, now.on, folder, runner=now.due(Topic.DEBITS))
    with now.database.reading() as connection:
        new = [file for file in orders.files(connection, kind, orders.State.WRITTEN) if file.id > known]
    for file in new:
        if (path := folder / f"{file.name}.xml").exists():
            yield (
                Level.ATTENTION,
                msg(
                    "hand {path} to the bank today. It is for {total:,} EUR on {day}.",
                    path=path,
                    total=file.total,
                    day=file.day,
                ),
            )
    yield from _notes(ordered.held, ordered.warnings)
    now.set_mark(name, max((file.id for file in new), default=known))


def _refunds(now: Round) -> Iterator[Said]:
    yield from [lack] if (lack := now.lacks_payments()) else _ordering(now, FileKind.REFUND, refunds.run)


def _dunning(now: Round) -> Iterator[Said]:
    if lack := now.lacks_payments():
        yield lack
        return
    parts = list(dunning.run(now.database, now.on, runner=now.due(Topic.DUNNING)))
    if count := sum(len(part.reminders) for part in parts):
        yield Level.DONE, msg("reminders issued: {count:,}.", count=count)
    if count := sum(len(part.requests) for part in parts):
        yield Level.DONE, msg("requests for payment issued: {count:,}.", count=count)
    yield from _notes((one for part in parts for one in part.held), (one for part in parts for one in part.warnings))


def _letters(now: Round) -> Iterator[Said]:
    """Each notice has a window of more than a month, so one pass a month reaches all in time."""
    if now.mark("notices") != (month := now.on.replace(day=1).toordinal()):
        from backoffice.contracts import notices

        if sent := notices.run(now.database, now.on, runner=now.runner):
            yield Level.DONE, msg("notices issued: {count:,}.", count=len(sent))
        late = msg("the notice comes less than four weeks before the binding period ends.")
        yield from ((Level.ATTENTION, late, one.contract) for one in sent if one.late)
        now.set_mark("notices", month)


def _pdf(now: Round) -> Iterator[Said]:
    from backoffice.documents import rendering

    with now.database.reading() as connection:
        done, latest = rounds.mark(connection, "pdf") or 0, documents.count(connection)
    if latest > done:
        count = rendering.write_files(now.database, now.folder("documents"), runner=now.runner, after=done)
        yield Level.DONE, msg("{count:,} written to {path}.", count=count, path=now.folder("documents"))
        now.set_mark("pdf", latest)


def _waiting(now: Round) -> tuple[dict[outbox.State, int], bool]:
    """The outbox, and whether a print file is yet to be written."""
    with now.database.locked() as connection:
        outbox.take_in(connection)
        return outbox.counts(connection), bool(outbox.unwritten(connection))


def _send(now: Round) -> Iterator[Said]:
    with now.database.reading() as connection:
        server = rulebooks.load(connection).settings.mail
    counts, _ = _waiting(now)
    if count := counts[outbox.State.UNCERTAIN]:
        yield Level.ATTENTION, msg("{count:,} may or may not have arrived. See `teilbetrag outbox list`.", count=count)
    if (count := counts[outbox.State.TO_MAIL]) and not server:
        yield Level.ATTENTION, msg("{count:,} not sent, since the settings have no [mail] table.", count=count)
    elif count:
        from backoffice.documents import delivery

        sent = delivery.send(now.database, now.on, now.runner)
        yield Level.DONE, msg("{count:,} sent.", count=sent.mailed)
        yield from _notes(sent.held)


def _print(now: Round) -> Iterator[Said]:
    counts, unwritten = _waiting(now)
    if counts[outbox.State.TO_PRINT] or unwritten:
        from backoffice.documents import delivery

        for path in delivery.print_files(now.database, now.folder("print"), now.on):
            yield Level.ATTENTION, msg("print and post {path}.", path=path)


def _month_end(now: Round) -> Iterator[Said]:
    """Each month since the last export. The first export takes in all that came before it."""
    target = add_months(now.on.replace(day=1), -(now.on.day < CLOSING_DAY)) - DAY
    if (done := now.mark("month-end") or 0) == target.toordinal():
        return
    if lack := now.lacks_payments():
        yield lack
        return
    from backoffice.books import month_end

    exported = [last for last in month_end.exported(now.database) if last <= now.on]
    if not 0 < done < target.toordinal():
        now.set_mark("month-end", done := max(exported, default=target.replace(day=1) - DAY).toordinal())
    last = date.fromordinal(done)
    while (last := month_of(last + DAY).last) <= target:
        if last in exported or last > max(exported, default=date.min):
            closed = month_end.close(now.database, last.replace(day=1), now.on, now.folder("books"))
            yield Level.DONE, msg("{month:%Y-%m} exported to {path}.", month=last, path=now.folder("books"))
            yield from _notes((), closed.warnings)
        now.set_mark("month-end", last.toordinal())


def _survey(now: Round) -> Iterator[Said]:
    piles = dict(attention.survey(now.database, now.on, now.runner))
    for lack in piles[planning.MISSING].first:
        if not lack.due:
            yield (
                Level.ATTENTION,
                msg("soon needed for {count:,} of the contracts: {cause}", count=lack.affected, cause=lack.cause),
            )
    if shipped_rates.is_outdated(now.database):
        yield Level.ATTENTION, msg("this release has newer legal rates. Run `teilbetrag rates update`.")
    if count := suspense.total(now.database)[0]:
        yield Level.ATTENTION, msg("payments in suspense: {count:,}. See `teilbetrag suspense list`.", count=count)
    if count := masterdata.count_pending(now.database):
        text = msg("changes reported by grid operators: {count:,}. See `teilbetrag masterdata list`.", count=count)
        yield Level.ATTENTION, text
    if count := notes.count_due(now.database, now.on):
        yield Level.ATTENTION, msg("follow-ups due: {count:,}. See `teilbetrag note list`.", count=count)
    with now.database.reading() as connection:
        known = rounds.bank_known_until(connection)
    if known and known + _STATEMENT_GAP < now.on:
        text = msg("the latest bank statement is of {day}. Reminders know nothing of later payments.", day=known)
        yield Level.ATTENTION, text
    if count := len(inbox.set_aside(Path(now.options.inbox))):
        yield (
            Level.ATTENTION,
            msg("refused files in {path}: {count:,}.", count=count, path=Path(now.options.inbox, inbox.REFUSED)),
        )
    if count := piles[planning.OVERDUE].total:
        yield Level.DONE, msg("overdue accounts: {count:,}.", count=count)
    if count := piles[planning.BACK_PAYMENTS].total:
        yield Level.DONE, msg("contracts heading for a back payment: {count:,}.", count=count)


def _check(now: Round) -> Iterator[Said]:
    found = health.check(now.database)
    yield from [(Level.FAILED, one) for one in found] or [(Level.DONE, msg("The ledger is sound."))]


def _backup(now: Round) -> Iterator[Said]:
    """A day has one backup. Those of a damaged ledger push out no sound one."""
    folder, damaged = now.folder("backups"), "check" in now.failed
    suffix = "db" if now.database.path else "dump"
    target = folder / (f"damaged.{suffix}" if damaged else f"ledger-{now.on}.{suffix}")
    lifecycle.snapshot(now.database, target)
    older = sorted(
        set(folder.glob(f"ledger-????-??-??.{suffix}")) - {target}, key=lambda one: (one.stat().st_mtime, one)
    )
    for path in older[: max(len(older) + 1 - now.options.keep, 0)] if not damaged else ():
        with suppress(FileNotFoundError):
            path.unlink()
    yield Level.DONE, msg("Wrote {path}.", path=target)


STEPS: dict[str, Callable[[Round], Iterator[Said]]] = {
    "inbox": _inbox,
    "review": _review,
    "bills": _bills,
    "instalments": _instalments,
    "debits": lambda now: _ordering(now, FileKind.DEBIT, debits.run),
    "refunds": _refunds,
    "dunning": _dunning,
    "letters": _letters,
    "pdf": _pdf,
    "send": _send,
    "print": _print,
    "month-end": _month_end,
    "survey": _survey,
    "check": _check,
    "backup": _backup,
}
