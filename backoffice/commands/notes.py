"""The `note` commands."""

from datetime import date
from typing import Any

import click

from backoffice.commands.casework import job_options, limit_option, number_argument, offset_option, show
from backoffice.commands.common import DATE, example, json_option, ledger, named, on_option, report, table
from backoffice.commands.customers import customer_argument
from billing.messages import msg


@click.group(epilog=example("note add K0001 'Ruft wegen der Abrechnung zurück' --due 2026-03-01"))
def note() -> None:
    """Keep notes and follow-ups on a customer."""


@note.command(epilog=example("note add K0001 'Ruft wegen der Abrechnung zurück' --due 2026-03-01"))
@customer_argument
@click.argument("text")
@click.option("--contract", "contract_id", help="The contract that it concerns.")
@click.option("--due", type=DATE, help="Make it a follow-up for this day.")
@job_options
def add(customer_id: str, text: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Add a note, or a follow-up."""
    from backoffice.contracts import notes

    show(notes.add(ledger(), customer_id, text, on, dry_run=dry_run, **given), dry_run, as_json)


@note.command("list", epilog=example("note list --all"))
@click.option("--all", "everything", is_flag=True, help="Also those that are not due yet.")
@limit_option
@offset_option
@on_option
@json_option
def list_notes(everything: bool, limit: int, offset: int, on: date, as_json: bool) -> None:
    """List the follow-ups that are due."""
    from backoffice.contracts import notes

    found = notes.follow_ups(ledger(), None if everything else on, limit, offset)
    rows = [(one.id, one.due, one.customer, one.name, " ".join(one.text.split())) for one in found]
    report(
        as_json,
        {"notes": list(map(named, found))},
        table(msg("Note|Due|Customer|Name|Text"), rows) or msg("None found."),
    )


@note.command(epilog=example("note done 1"))
@number_argument
@job_options
def done(number: int, dry_run: bool, on: date, as_json: bool) -> None:
    """Mark a follow-up as done."""
    from backoffice.contracts import notes

    show(notes.done(ledger(), number, on, dry_run=dry_run), dry_run, as_json)


COMMANDS = [note]
