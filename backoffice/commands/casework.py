"""What the commands on contracts and customers share: their options, and how a job's outcome is shown."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from backoffice.commands.common import SHOWN, dry_run_option, json_option, on_option, report, said, table
from billing.messages import NOTHING, msg

if TYPE_CHECKING:
    from backoffice.contracts.outcome import Outcome

F = TypeVar("F", bound=Callable[..., Any])

contract_argument = click.argument("contract_id", metavar="CONTRACT")
number_argument = click.argument("number", type=click.IntRange(1, 2**62))
limit_option = click.option("--limit", type=click.IntRange(1, 10**6), default=50, show_default=True, help="How many.")
offset_option = click.option("--offset", type=click.IntRange(0, 10**9), default=0, help="How many to leave out first.")
all_option = click.option("--all", "everyone", is_flag=True, help="All for whom it is due, in place of named ones.")


def job_options(command: F) -> F:
    return dry_run_option(on_option(json_option(command)))


def named_or_all(numbers: tuple[str, ...], everyone: bool) -> None:
    if bool(numbers) == everyone:
        raise click.UsageError(said(msg("Give either numbers or --all.")))


def show(outcome: "Outcome", dry_run: bool, as_json: bool, **more: object) -> None:
    from invoices import german

    issued = [(one.number or None, one.contract.id, german.title(one)) for one in outcome.documents]
    contracts = [
        {"contract": one.id, "customer": one.customer.id, "start": one.start, "end": one.end, "void": one.void}
        for one in outcome.contracts
    ]
    documents = [dict(zip(("number", "contract", "title"), row, strict=True)) for row in issued]
    report(
        as_json,
        {"events": outcome.events, "documents": documents, "contracts": contracts, **more},
        *(outcome.events or [msg("There is nothing to do.")]),
        table(msg("Document|Contract|Title"), issued[:SHOWN]),
        msg("This was a dry run, and nothing has changed.") if dry_run else NOTHING,
    )


def save(file: tuple[str, bytes], folder: Path) -> Path:
    """An earlier file of the same name stays."""
    from itertools import count

    from backoffice.files import whole_file

    first = folder / file[0]
    names = (first.with_stem(f"{first.stem}-{number}") if number > 1 else first for number in count(1))
    with whole_file(path := next(one for one in names if not one.exists())) as written:
        written.write(file[1])
    return path
