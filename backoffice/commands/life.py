"""Commands for the events of a contract's life. They join the groups `contract` and `reading`."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from backoffice.commands.common import (
    AMOUNT,
    DATE,
    FILE,
    FOLDER,
    NUMBER,
    PATH,
    SHOWN,
    dry_run_option,
    example,
    json_option,
    ledger,
    named,
    on_option,
    out_folder,
    out_option,
    reason_option,
    report,
    said,
    table,
)
from billing.messages import NOTHING, msg

if TYPE_CHECKING:
    from backoffice.contracts.meters import Read
    from backoffice.contracts.outcome import Outcome

F = TypeVar("F", bound=Callable[..., Any])

contract_argument = click.argument("contract_id", metavar="CONTRACT")
why_option = click.option("--reason", default="", help="Why. It goes into the audit trail, and --override needs it.")
_forward_option = click.option("--forward", nargs=3, metavar="STREET POSTCODE CITY", help="Where the post goes now.")
_country_option = click.option("--country", default="", help="The country of --forward, if not Austria.")


def job_options(command: F) -> F:
    return dry_run_option(on_option(json_option(command)))


all_option = click.option("--all", "everyone", is_flag=True, help="All for whom it is due, in place of named ones.")


def named_or_all(numbers: tuple[str, ...], everyone: bool) -> None:
    if bool(numbers) == everyone:
        raise click.UsageError(said(msg("Give either numbers or --all.")))


def _reading_options(command: F) -> F:
    methods = click.Choice(["customer", "operator", "remote", "calculated"])
    for option in (
        click.option("--method", type=methods, default="customer", show_default=True, help="Who read the meter."),
        click.option("--meter", help="The meter's number, if it has no reading yet."),
        click.option("--night", type=NUMBER, help="The night register. --reading is then the day register."),
        click.option("--reading", type=NUMBER, help="The meter's state."),
    ):
        command = option(command)
    return command


def _read(given: dict[str, Any], prefix: str = "") -> "Read | None":
    from backoffice.contracts.meters import Read
    from billing.metering.meter import Method

    value, night, meter = (given[prefix + name] for name in ("reading", "night", "meter"))
    if value is None and (night is not None or meter):
        raise click.UsageError(said(msg("A meter or a night register needs its reading too.")))
    return None if value is None else Read(value, night, meter, Method(given["method"]))


def cells_of(pairs: tuple[str, ...]) -> dict[str, str]:
    if odd := [pair for pair in pairs if "=" not in pair]:
        raise click.UsageError(said(msg('"{odd}" is not COLUMN=VALUE.', odd=odd[0])))
    return dict(pair.split("=", 1) for pair in pairs)


def _address(forward: tuple[str, str, str] | None, country: str) -> dict[str, str] | None:
    return dict(zip(("street", "postcode", "city"), forward, strict=True), country=country) if forward else None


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


@click.command(
    "sign-up",
    epilog=example(
        "contract sign-up 'name=Muster Kunde' 'street=Musterweg 1' postcode=4020 city=Linz profile=H0 tariff=auri-one "
        "meter_point=AT9999990402000000000000000000100 start=2026-01-01 annual_kwh=3500 --meter Z100 --reading 4711"
    ),
)
@click.argument("cells", nargs=-1, required=True, metavar="COLUMN=VALUE...")
@_reading_options
@click.option("--basic-supply", is_flag=True, help="The customer invokes basic supply.")
@job_options
def sign_up(cells: tuple[str, ...], basic_supply: bool, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Start a contract with the next free numbers, its first reading and a confirmation."""
    from backoffice.contracts.sign_up import sign_up

    done = sign_up(ledger(), cells_of(cells), on, _read(given), basic_supply=basic_supply, dry_run=dry_run)
    show(done, dry_run, as_json)


@click.command(epilog=example("contract cancel V0001 --reason 'Rücktritt' --dry-run"))
@contract_argument
@click.option("--supplied-until", type=DATE, help="The customer asked for an early start, and pays up to this day.")
@reason_option
@job_options
def cancel(contract_id: str, supplied_until: date | None, reason: str, dry_run: bool, on: date, as_json: bool) -> None:
    """Make a contract void, as after a withdrawal or a mistake."""
    from backoffice.contracts.cancelling import cancel

    show(cancel(ledger(), contract_id, on, reason, supplied_until, dry_run=dry_run), dry_run, as_json)


@click.command(epilog=example("contract correct V0001 --start 2025-02-01 --reason 'Tippfehler' --dry-run"))
@contract_argument
@click.option("--start", type=DATE, help="The right first day of supply.")
@click.option("--meter-point", help="The right meter point.")
@reason_option
@job_options
def correct(contract_id: str, reason: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Correct a start or a meter point. Bills are reversed and issued anew."""
    from backoffice.contracts.correcting import correct

    show(correct(ledger(), contract_id, on, reason, dry_run=dry_run, **given), dry_run, as_json)


@click.command(
    epilog=example(
        "contract move V0001 --until 2026-01-31 --forward 'Musterweg 9' 4040 Linz "
        "--tenant 'name=Muster Mieter' --dry-run"
    )
)
@contract_argument
@click.option("--until", type=DATE, required=True, help="The last day in the old home.")
@_reading_options
@click.option("--release", is_flag=True, help="Bill on this reading, though it is the customer's own.")
@_forward_option
@_country_option
@click.option("--tenant", multiple=True, metavar="COLUMN=VALUE", help="The next tenant. Repeat it for each column.")
@click.option("--along", multiple=True, metavar="COLUMN=VALUE", help="The new home that the contract is taken to.")
@click.option("--along-reading", type=NUMBER, help="The first reading of the new home.")
@click.option("--along-night", type=NUMBER, help="Its night register.")
@click.option("--along-meter", help="Its meter's number.")
@click.option("--reason", default="", help="Why. It goes into the audit trail, and onto reversals.")
@job_options
def move(contract_id: str, until: date, reason: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Enter a move: final reading and bill, forwarding address, next tenant, new home."""
    from backoffice.contracts import moving

    homes = cells_of(given["tenant"]), cells_of(given["along"])
    address = _address(given["forward"], given["country"])
    told = moving.Move(until, _read(given), address, *homes, _read(given, "along_"), given["release"])
    show(moving.move(ledger(), contract_id, told, on, reason, dry_run=dry_run), dry_run, as_json)


@click.command(epilog=example("contract vacancies"))
@on_option
@json_option
def vacancies(on: date, as_json: bool) -> None:
    """List the homes that stand empty after a move, with what was used there."""
    from backoffice.contracts import moving

    found = moving.vacancies(ledger(), on)
    report(
        as_json,
        {"vacancies": [named(one, first="from", last="to") for one in found]},
        table(msg("Last contract|Meter point|Place|From|To|kWh"), found) or msg("None found."),
    )


@click.command(epilog=example("contract notice V0001 --dry-run"))
@contract_argument
@click.option("--until", type=DATE, help="The last day of supply. Default: the earliest that the notice allows.")
@click.option("--by-supplier", is_flag=True, help="The supplier gives notice, with its own notice period.")
@_forward_option
@_country_option
@click.option("--override", is_flag=True, help="Set minimum term and notice period aside.")
@why_option
@job_options
def notice(contract_id: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Enter a notice, and write the letter that confirms or gives it."""
    from backoffice.contracts.ending import notice

    address = _address(given.pop("forward"), given.pop("country"))
    show(notice(ledger(), contract_id, on, forwarding=address, dry_run=dry_run, **given), dry_run, as_json)


@click.command("basic-supply", epilog=example("contract basic-supply V0001 --deposit 20 --dry-run"))
@contract_argument
@click.option("--tariff", help="The standard product, if the contract is on another.")
@click.option("--from", "first", type=DATE, help="Default: the business date.")
@click.option("--deposit", type=AMOUNT, help="At most one month's instalment.")
@job_options
def basic_supply(contract_id: str, dry_run: bool, on: date, as_json: bool, **given: Any) -> None:
    """Put a contract into basic supply, which takes back a termination."""
    from backoffice.contracts.basic_supply import begin

    show(begin(ledger(), contract_id, on, dry_run=dry_run, **given), dry_run, as_json)


@click.command(epilog=example("contract attach old-bills/", "contract attach 2024.pdf --contract V0001"))
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("--contract", "contract_id", help="Default: the one that starts a file's name, or names its folder.")
@job_options
def attach(files: tuple[Path, ...], contract_id: str | None, dry_run: bool, on: date, as_json: bool) -> None:
    """Keep PDFs with contracts, such as the old system's bills."""
    from backoffice.contracts.attachments import attach_files

    show(attach_files(ledger(), files, on, contract_id, dry_run=dry_run), dry_run, as_json)


@click.command(epilog=example("contract attachment 1 --out old-bill.pdf"))
@click.argument("number", type=click.IntRange(1, 2**62))
@click.option("--out", type=FILE, help="Save it as this file.")
@click.option("--remove", metavar="REASON", help="Remove it instead.")
@job_options
def attachment(number: int, out: Path | None, remove: str | None, dry_run: bool, on: date, as_json: bool) -> None:
    """Save or remove an attached PDF. `customer show` lists them."""
    from backoffice.contracts import attachments

    if remove:
        return show(attachments.remove(ledger(), number, on, remove, dry_run=dry_run), dry_run, as_json)
    if not out:
        raise click.UsageError(said(msg("Missing option '--out'.")))
    path = save((out.name, attachments.get(ledger(), number)[1]), out.parent)
    return report(as_json, {"file": path}, msg("Saved as {path}.", path=path))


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
OF_CONTRACT = [sign_up, cancel, correct, move, vacancies, notice, basic_supply, attach, attachment]
COMMANDS = [collection]
