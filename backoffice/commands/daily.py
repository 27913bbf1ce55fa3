"""The `daily` command."""

import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    AMOUNT,
    FOLDER,
    HELD,
    example,
    json_option,
    ledger,
    on_option,
    report,
    runner,
    workers_option,
)
from backoffice.commands.language import chosen_language
from billing.errors import Invalid, Refused
from billing.messages import msg

if TYPE_CHECKING:
    from backoffice.upkeep.report import Report

STEPS = (
    *("inbox", "review", "bills", "instalments", "debits", "refunds", "dunning", "letters", "pdf", "send", "print"),
    *("month-end", "survey", "check", "backup", "report"),
)


def _show(made: "Report", as_json: bool) -> None:
    lines = [{"step": one.step, "level": one.level, "text": one.text, "contract": one.contract} for one in made.lines]
    times = {"started": made.started, "finished": made.finished}
    report(as_json, {"date": made.day, **times, "level": made.level, "lines": lines}, made.text)


@click.command(epilog=example("daily", "daily --out rounds --skip send --keep 14", "daily --last"))
@click.option("--out", type=FOLDER, help="The folder for all that is written. Default: daily, beside the ledger.")
@click.option("--inbox", type=FOLDER, help="The folder with files to import. Default: inbox, in that folder.")
@click.option("--keep", type=click.IntRange(1), default=7, show_default=True, help="How many backups to keep.")
@click.option("--skip", type=click.Choice(STEPS), multiple=True, metavar="STEP", help="Leave a step out. Repeatable.")
@click.option("--report-to", multiple=True, metavar="ADDRESS", help="Who gets the report. Default: the supplier.")
@click.option("--review-above", type=AMOUNT, help="After a new price or rate, adjust plans that are off by more.")
@click.option("--all", "everything", is_flag=True, help="Look at every contract, not only at those that are due.")
@click.option("--last", is_flag=True, help="Only show the latest report.")
@workers_option
@on_option
@json_option
def daily(
    out: Path | None,
    inbox: Path | None,
    keep: int,
    skip: tuple[str, ...],
    report_to: tuple[str, ...],
    review_above: Decimal | None,
    everything: bool,
    last: bool,
    workers: int | None,
    on: date,
    as_json: bool,
) -> None:
    """Import the inbox, run all that is due, check, back up and report.

    Exit status: 0 all is done; 3 some things need a clerk; 1 a step has failed.
    """
    from backoffice.upkeep import daily as job
    from backoffice.upkeep.report import Level, Options, latest
    from billing.identifiers import email

    database = ledger()
    if last:
        if not (made := latest(database)):
            raise Refused(msg("no daily round has run yet."))
        _show(made, as_json)
        return
    try:
        addresses = tuple(map(email, report_to))
    except Invalid as error:
        raise Refused(msg("--report-to: {error}.", error=error.message)) from None
    out = out.absolute() if out else job.default_folder(database)
    language = chosen_language()
    options = Options(str(out), str((inbox or out / "inbox").absolute()), keep, skip, addresses, review_above, language)
    with runner(msg("Daily round"), workers) as spread:
        made = job.run(database, on, options, spread, everything=everything)
    _show(made, as_json)
    sys.exit({Level.DONE: 0, Level.ATTENTION: HELD, Level.FAILED: 1}[made.level])


COMMANDS = [daily]
