"""Commands for the events of a contract's life. They join the group `contract`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from backoffice.commands.casework import F, contract_argument, job_options, number_argument, save, show
from backoffice.commands.common import (
    AMOUNT,
    DATE,
    FILE,
    NUMBER,
    PATH,
    example,
    json_option,
    ledger,
    named,
    on_option,
    reason_option,
    report,
    said,
    table,
    warn,
)
from billing.messages import msg

if TYPE_CHECKING:
    from backoffice.contracts.meters import Read

override_reason_option = click.option(
    "--reason", default="", help="Why. It goes into the audit trail, and --override needs it."
)
_forward_option = click.option("--forward", nargs=3, metavar="STREET POSTCODE CITY", help="Where the post goes now.")
_country_option = click.option("--country", default="", help="The country of --forward, if not Austria.")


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
    if country and not forward:
        warn(msg("--country is ignored without --forward."))
    return dict(zip(("street", "postcode", "city"), forward, strict=True), country=country) if forward else None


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
@override_reason_option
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
@number_argument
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


OF_CONTRACT = [sign_up, cancel, correct, move, vacancies, notice, basic_supply, attach, attachment]
