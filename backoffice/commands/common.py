"""What all commands share: options, the ledger, and how results are printed."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from backoffice.commands.language import chosen_language
from billing.messages import NOTHING, Message, msg, plural, verbatim, worded

if TYPE_CHECKING:
    from backoffice.workers import Runner
    from db.database import Database
    from db.settlement.cases import Hold

Noun = Literal[
    "bill", "change", "contract", "cost", "day", "debit", "difference", "document", "e-invoice", "instalment",
    "issued bill", "item", "letter", "line", "movement", "payment", "PDF", "period", "plan", "price", "purchase",
    "rate", "reading", "refund", "reminder", "settings file", "tariff", "value",
]  # fmt: skip
"""What is counted. The catalogue has each in both numbers."""

SHOWN = 50
"""How many rows a run prints for people."""
HELD = 3
"""The exit status of a run that finished, but held some contracts."""

_LOGGED_FROM = 1000
"""A run over fewer items is soon done, and logs no progress."""
_ONLY_READ = frozenset(
    [
        "show",
        "list",
        "quote",
        "outlook",
        "missing",
        "cases",
        "statements",
        "report",
        "explain",
        "waiting",
        "vacancies",
        "what-if",
        "preview",
        "needed",
    ]
)
"""Commands that book nothing, whatever their date."""

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
PATH = click.Path(path_type=Path)


class _Parsed(click.ParamType[Any]):
    def __init__(self, name: str, pattern: str, parse: Callable[[str], Any], hint: Message) -> None:
        self.name, self._pattern, self._parse, self._hint = name, pattern, parse, hint

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            if re.fullmatch(self._pattern, value, re.ASCII):
                return self._parse(value)
        except ValueError:
            pass
        return self.fail(said(msg('"{value}" is not {hint}.', value=value, hint=self._hint)), param, ctx)


DATE = _Parsed(
    "date", r"20\d\d-\d\d-\d\d", date.fromisoformat, msg("a date such as 2025-12-31, in the years 2000 to 2099")
)
MONTH = _Parsed("month", r"20\d\d-\d\d", lambda text: date.fromisoformat(f"{text}-01"), msg("a month such as 2025-12"))
NUMBER = _Parsed("number", r"\d{1,9}(\.\d{1,6})?", Decimal, msg("a number such as 3500 or 3500.5"))
KWH = _Parsed(
    "kwh",
    r"(?![1-9]\d?\.\d{3}$)\d{1,9}(\.\d{1,6})?",
    Decimal,
    msg("a number such as 3500, without a thousands separator"),
)
AMOUNT = _Parsed(
    "eur", r"\d{1,9}([.,]\d\d?)?", lambda text: Decimal(text.replace(",", ".")), msg("an amount such as 84.50")
)


def today() -> date:
    from billing import period

    return period.today()


def _not_far_ahead(context: click.Context, _option: click.Parameter, on: date) -> date:
    """A run would book all that is due by a mistyped year."""
    from billing.period import far_ahead

    if on.year > today().year + 5:
        raise click.BadParameter(said(msg("{on} is more than five years ahead.", on=on)))
    if (
        far_ahead(on, today())
        and not context.params.get("dry_run")
        and _ONLY_READ.isdisjoint(context.command_path.split())
    ):
        doubt = msg("the business date {on} is {days:,} days ahead.", on=on, days=(on - today()).days)
        warn(doubt)
        if sys.stdin.isatty() and sys.stderr.isatty():
            click.confirm(said(msg("Book with this date?")), abort=True, err=True)
    return on


on_option = click.option(
    "--on", type=DATE, default=today, callback=_not_far_ahead, help="The business date. Default: today."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
dry_run_option = click.option(
    "--dry-run", is_flag=True, is_eager=True, help="Show what would happen, and book nothing."
)
entry_option = click.option("--entry", type=click.IntRange(1, 2**62), required=True, help="Its number in `account`.")
out_option = click.option("--out", type=FOLDER, help="The folder for the files. Only --dry-run does without.")
reason_option = click.option("--reason", required=True, help="Why. It goes into the audit trail.")
optional_reason_option = click.option("--reason", default="", help="Why. It goes into the audit trail.")
replace_option = click.option("--replace", is_flag=True, help="Replace stored data that differs. It stays on record.")
workers_option = click.option(
    "--workers", type=click.IntRange(1, 256), help="Local processes. Default: as many as pay off."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, against PostgreSQL.")


def example(*lines: str) -> str:
    """A command's epilog."""
    return "\b\nExample:\n" + "\n".join(f"  teilbetrag {line}" for line in lines)


def out_folder(out: Path | None, dry_run: bool) -> Path | None:
    """None for a dry run."""
    if not (out or dry_run):
        raise click.UsageError(said(msg("Missing option '--out'.")))
    return None if dry_run else out


def location() -> "Database":
    """The database named by --db, whether or not it holds a ledger."""
    from db.database import Database

    options = click.get_current_context().find_root().params
    return Database(options["db"], options["user"]) if options["user"] else Database(options["db"])


def ledger() -> "Database":
    from db.upkeep.lifecycle import opened

    return opened(location())


def encoded(value: object) -> str:
    """JSON, with decimals as strings and dates in ISO form."""
    import msgspec

    return msgspec.json.encode(value, enc_hook=str).decode()


def named(record: Any, **names: str) -> dict[str, Any]:
    """A named tuple for JSON, where a day is a "date", and with these fields under other names."""
    names = {"day": "date"} | names
    return {names.get(name, name): value for name, value in record._asdict().items()}


def said(message: Message) -> str:
    """In the language of --lang."""
    return worded(message, chosen_language())


def say(*lines: Message | None, err: bool = False) -> None:
    """What the terminal cannot show is spelled out. An error here would belie a change that is already stored."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    text = "\n".join(map(said, filter(None, lines)))
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)


def report(as_json: bool, data: object, *text: Message | None) -> None:
    """Print a result: the data for programs, or the lines of text for people."""
    if as_json:
        click.echo(encoded(data).encode())  # As bytes, since JSON is UTF-8 whatever the terminal's encoding.
    else:
        say(*text)


def table(heading: Message, rows: Iterable[Sequence[object]]) -> Message:
    """Rows in columns, with numbers on the right. A bar parts the headings. No rows give no text."""
    headings, body = said(heading).split("|"), list(rows)
    if not body:
        return NOTHING
    numeric = [
        any((isinstance(row[index], Decimal | int) or hasattr(row[index], "currency")) for row in body)
        for index in range(len(headings))
    ]
    cells = [list(headings), *(list(map(_cell, row)) for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in cells
    )
    return verbatim("\n".join(lines))


def _cell(value: object) -> str:
    return "" if value is None else said(value) if isinstance(value, Message) else str(value)


def counted(count: int, noun: Noun) -> Message:
    return plural(count, *forms(noun))


def forms(noun: Noun) -> tuple[str, str]:
    return f"{{count:,}} {noun}", f"{{count:,}} {noun}s"


def warn(message: Message) -> None:
    say(msg("Warning: {message}", message=message), err=True)


@contextmanager
def progress(label: Message) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with (done, total). A terminal gets a bar, a log a line for each tenth."""
    if not sys.stderr.isatty():
        shown = 0

        def log(done: int, total: int) -> None:
            nonlocal shown
            if total >= _LOGGED_FROM and done < total and done * 10 // total > shown:
                shown = done * 10 // total
                say(msg("{label}: {done:,} of {total:,}", label=label, done=done, total=total), err=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    # Without a thread of its own, which would rule out forked workers.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, auto_refresh=False) as bar:
        task = bar.add_task(said(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


@contextmanager
def runner(label: Message, workers: int | None = 1, scheduler: str | None = None) -> Iterator["Runner"]:
    from backoffice.workers import Runner

    with progress(label) as advance:
        yield Runner(workers, scheduler, advance)


def held_data(held: Iterable["Hold"]) -> list[dict[str, object]]:
    return [{"contract": hold.contract, "reason": hold.reason} for hold in held]


def finish(held: Sequence["Hold | tuple[str, Message]"], warnings: Iterable[Message] = ()) -> None:
    """End a run: warn, name the held contracts, and set the exit status."""
    for warning in sorted(warnings):
        warn(warning)
    for contract, reason, *_ in held[:SHOWN]:
        say(msg("{contract} held: {reason}", contract=contract, reason=reason), err=True)
    if len(held) > SHOWN:
        say(msg("… and {count:,} more. --json lists them all.", count=len(held) - SHOWN), err=True)
    if held:
        sys.exit(HELD)


@contextmanager
def json_list(key: str, more: Callable[[], dict[str, object]] = dict) -> Iterator[Callable[[bytes], None]]:
    """Prints `{key: [...], **more()}` from items that are already JSON.

    They wait in a file, so that memory stays flat and a failure leaves no half document.
    """
    from shutil import copyfileobj
    from tempfile import SpooledTemporaryFile

    with SpooledTemporaryFile(1 << 24) as items:

        def add(item: bytes) -> None:
            items.write(b"," + item if items.tell() else item)

        yield add
        items.seek(0)
        out, rest = sys.stdout.buffer, encoded(more())[1:]
        out.write(f'{{"{key}":['.encode())
        copyfileobj(items, out)
        out.write(f"]{rest if rest == '}' else ',' + rest}\n".encode())


def issue_note(what: Message, dry_run: bool) -> Message:
    return msg("Would issue {what}.", what=what) if dry_run else msg("Issued {what}.", what=what)
