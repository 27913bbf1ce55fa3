"""Commands for the bills that wait for a reading. They join the group `reading`."""

from datetime import date

import click

from backoffice.commands.casework import all_option, job_options, named_or_all, show
from backoffice.commands.common import example, json_option, ledger, named, on_option, report, table
from billing.messages import msg


@click.command(epilog=example("reading waiting"))
@on_option
@json_option
def waiting(on: date, as_json: bool) -> None:
    """List the bills that lack a reading, or will within two weeks."""
    from backoffice.contracts.unread import waiting

    found = waiting(ledger(), on)
    report(
        as_json,
        {"waiting": [named(one, first="from", last="to") for one in found]},
        table(msg("Contract|Name|From|To|Asked to read by|Can be estimated from"), found) or msg("None found."),
    )


@click.command(epilog=example("reading request --all --dry-run"))
@click.argument("contracts", nargs=-1)
@all_option
@job_options
def request(contracts: tuple[str, ...], everyone: bool, dry_run: bool, on: date, as_json: bool) -> None:
    """Ask customers by letter to read their meters."""
    from backoffice.contracts.unread import request

    named_or_all(contracts, everyone)
    show(request(ledger(), contracts, on, dry_run=dry_run), dry_run, as_json)


@click.command(epilog=example("reading estimate --all --dry-run"))
@click.argument("contracts", nargs=-1)
@all_option
@click.option("--early", is_flag=True, help="For named contracts: do not wait any longer for a reading.")
@job_options
def estimate(contracts: tuple[str, ...], everyone: bool, early: bool, dry_run: bool, on: date, as_json: bool) -> None:
    """Estimate the consumption where no reading has come, and bill it."""
    from backoffice.contracts.unread import estimate

    named_or_all(contracts, everyone)
    show(estimate(ledger(), contracts, on, early=early, dry_run=dry_run), dry_run, as_json)


OF_READING = [waiting, request, estimate]
