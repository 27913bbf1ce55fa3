"""The `collection` commands."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.casework import contract_argument, job_options, save, show
from backoffice.commands.common import (
    DATE,
    FOLDER,
    example,
    json_option,
    ledger,
    named,
    on_option,
    out_folder,
    out_option,
    reason_option,
    report,
    table,
)
from billing.messages import msg


@click.group(epilog=example("collection list"))
def collection() -> None:
    """After the last reminder: terminate, and hand over to an agency."""


@collection.command("list", epilog=example("collection list"))
@on_option
@json_option
def list_debtors(on: date, as_json: bool) -> None:
    """List the accounts whose last reminder has run out."""
    from backoffice.contracts.collection import exhausted

    found = exhausted(ledger(), on)
    report(
        as_json,
        {"debtors": list(map(named, found))},
        table(msg("Contract|Customer|Name|Address|Overdue|Deadline|Ends|Handed over"), found) or msg("None found."),
    )


@collection.command(epilog=example("collection terminate V0004 --dry-run"))
@contract_argument
@click.option("--until", type=DATE, help="The last day of supply. Default: in 14 days.")
@job_options
def terminate(contract_id: str, until: date | None, dry_run: bool, on: date, as_json: bool) -> None:
    """End a contract for default, by registered letter."""
    from backoffice.contracts.collection import terminate

    show(terminate(ledger(), contract_id, on, until, dry_run=dry_run), dry_run, as_json)


@collection.command("hand-over", epilog=example("collection hand-over V0004 --agency 'Muster Inkasso' --out inkasso"))
@click.argument("contracts", nargs=-1, required=True)
@click.option("--agency", required=True, help="Its name, which the customer's letter gives.")
@out_option
@job_options
def hand_over(
    contracts: tuple[str, ...], agency: str, out: Path | None, dry_run: bool, on: date, as_json: bool
) -> None:
    """Hand overdue claims to a collection agency, and write its file."""
    from backoffice.contracts.collection import hand_over

    folder = out_folder(out, dry_run)
    done = hand_over(ledger(), contracts, on, agency, dry_run=dry_run)
    if path := folder and done.file and save(done.file, folder):
        done.events.append(msg("Saved as {path}.", path=path))
    show(done, dry_run, as_json, file=path)


@collection.command(epilog=example("collection file --out inkasso"))
@click.option("--out", type=FOLDER, required=True, help="The folder for the file.")
@on_option
@json_option
def file(out: Path, on: date, as_json: bool) -> None:
    """Write the file of all that was handed over and is still open."""
    from backoffice.contracts.collection import agency_file

    path = save(agency_file(ledger(), on), out)
    report(as_json, {"file": path}, msg("Saved as {path}.", path=path))


@collection.command("take-back", epilog=example("collection take-back V0004 --reason 'Ratenzahlung vereinbart'"))
@contract_argument
@reason_option
@job_options
def take_back(contract_id: str, reason: str, dry_run: bool, on: date, as_json: bool) -> None:
    """Take claims back from the agency, so that they are asked for again."""
    from backoffice.contracts.collection import take_back

    show(take_back(ledger(), contract_id, on, reason, dry_run=dry_run), dry_run, as_json)


COMMANDS = [collection]
