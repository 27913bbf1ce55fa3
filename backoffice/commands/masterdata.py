"""The `masterdata` commands."""

from datetime import date

import click

from backoffice.commands.casework import job_options, limit_option, number_argument, offset_option, show
from backoffice.commands.common import example, json_option, ledger, named, reason_option, report, table
from billing.messages import msg


@click.group(epilog=example("masterdata list"))
def masterdata() -> None:
    """Accept or reject the changes that grid operators report."""


@masterdata.command("list", epilog=example("masterdata list"))
@limit_option
@offset_option
@json_option
def list_messages(limit: int, offset: int, as_json: bool) -> None:
    """List the reported changes that wait for a decision."""
    from backoffice.contracts.masterdata import Difference, pending

    found = pending(ledger(), limit, offset)
    rows = [(*one[:4], *own) for one in found for own in one.differences or [Difference("", "", "")]]
    report(
        as_json,
        {"messages": [named(one) | {"differences": list(map(named, one.differences))} for one in found]},
        table(msg("Message|Contract|Name|From|Field|Ours|Reported"), rows) or msg("None found."),
    )


@masterdata.command(epilog=example("masterdata accept 1 --dry-run", "masterdata accept 1 --only name"))
@number_argument
@click.option("--only", multiple=True, metavar="FIELD", help="Accept this field, and reject those that are not named.")
@job_options
def accept(number: int, only: tuple[str, ...], dry_run: bool, on: date, as_json: bool) -> None:
    """Take a message's changes into the contract."""
    from backoffice.contracts.masterdata import accept

    show(accept(ledger(), number, on, only, dry_run=dry_run), dry_run, as_json)


@masterdata.command(epilog=example("masterdata reject 1 --reason 'Beim Netzbetreiber veraltet'"))
@number_argument
@reason_option
@job_options
def reject(number: int, reason: str, dry_run: bool, on: date, as_json: bool) -> None:
    """Set a message aside, and change nothing."""
    from backoffice.contracts.masterdata import reject

    show(reject(ledger(), number, on, reason, dry_run=dry_run), dry_run, as_json)


COMMANDS = [masterdata]
