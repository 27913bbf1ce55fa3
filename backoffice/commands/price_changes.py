"""The `price-change` and `notices` commands."""

from datetime import date
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    DATE,
    SHOWN,
    counted,
    dry_run_option,
    example,
    issue_note,
    json_option,
    ledger,
    named,
    on_option,
    report,
    runner,
    table,
    warn,
    workers_option,
)
from billing.messages import Message, msg

if TYPE_CHECKING:
    from backoffice.contracts.price_changes import Announced

from_option = click.option("--from", "entry", type=DATE, required=True, help="The date of the tariff's new entries.")


def _more(count: int) -> Message:
    return msg("… and {count:,} more. --json lists them all.", count=count - SHOWN) * (count > SHOWN)


def _report(as_json: bool, done: "Announced", dry_run: bool) -> None:
    for warning in done.warnings:
        warn(warning)
    rows = [(one.contract, one.first, one.kwh, one.before, one.after, one.why) for one in done.letters[:SHOWN]]
    shown = table(msg("Contract|From|kWh|EUR a year before|After|Why then"), rows)
    if not any(one.kwh for one in done.letters):
        shown = table(msg("Contract|From"), [row[:2] for row in rows])
    priced = [one.after - one.before for one in done.letters if one.before is not None and one.after is not None]
    report(
        as_json,
        {
            "letters": [named(one, first="from") for one in done.letters],
            "passed_over": [{"contract": one.contract, "reason": one.why} for one in done.passed_over],
        },
        shown,
        _more(len(done.letters)),
        *(
            msg("{contract} gets no letter: {why}.", contract=one.contract, why=one.why)
            for one in done.passed_over[:SHOWN]
        ),
        _more(len(done.passed_over)),
        msg("Together, a year costs them {eur:+,} EUR gross.", eur=sum(priced)) * bool(priced),
        issue_note(counted(len(done.letters), "letter"), dry_run),
    )


@click.group("price-change", epilog=example("price-change preview auri-one --from 2027-04-01"))
def price_change() -> None:
    """Tell running contracts of a tariff's new prices, and take objections."""


@price_change.command(epilog=example("price-change preview auri-one --from 2027-04-01"))
@click.argument("tariff")
@from_option
@workers_option
@on_option
@json_option
def preview(tariff: str, entry: date, workers: int | None, on: date, as_json: bool) -> None:
    """Show who would be reached, from when, and at what yearly cost."""
    from backoffice.contracts import price_changes

    with runner(msg("Contracts"), workers) as run:
        done = price_changes.preview(ledger(), tariff, entry, on, run)
    _report(as_json, done, True)


@price_change.command(
    epilog=example('price-change announce auri-one --from 2027-04-01 --cause "Höhere Einkaufspreise" --outside-cause')
)
@click.argument("tariff")
@from_option
@click.option("--cause", required=True, help="Why the prices change, in German. The letter prints it.")
@click.option("--own-cause/--outside-cause", default=None, help="Whether the cause lies in the supplier's own sphere.")
@click.option("--basis", default="", help="The contract's clause that allows the change. Gas needs one.")
@dry_run_option
@workers_option
@on_option
@json_option
def announce(
    tariff: str,
    entry: date,
    cause: str,
    own_cause: bool | None,
    basis: str,
    dry_run: bool,
    workers: int | None,
    on: date,
    as_json: bool,
) -> None:
    """Give each contract its own first day, a letter, and new instalments."""
    from backoffice.contracts import price_changes

    with runner(msg("Contracts"), workers) as run:
        done = price_changes.announce(
            ledger(), tariff, entry, cause, on, own_sphere=own_cause, basis=basis, dry_run=dry_run, runner=run
        )
    _report(as_json, done, dry_run)


@price_change.command(epilog=example("price-change withdraw auri-one --from 2027-04-01"))
@click.argument("tariff")
@from_option
@dry_run_option
@on_option
@json_option
def withdraw(tariff: str, entry: date, dry_run: bool, on: date, as_json: bool) -> None:
    """Take an announcement back, with a letter. The contracts keep their prices."""
    from backoffice.contracts import price_changes

    _report(as_json, price_changes.withdraw(ledger(), tariff, entry, on, dry_run=dry_run), dry_run)


@price_change.command("object", epilog=example("price-change object V0001"))
@click.argument("contract")
@click.option("--delivered", type=DATE, help="When the letter reached the customer, if the four weeks count from then.")
@dry_run_option
@on_option
@json_option
def object_to(contract: str, delivered: date | None, dry_run: bool, on: date, as_json: bool) -> None:
    """Record a customer's objection: the old prices stay, and the contract ends."""
    from backoffice.contracts import price_changes

    done = price_changes.object_to(ledger(), contract, on, delivered=delivered, dry_run=dry_run)
    if done.rebill:
        warn(
            msg(
                "{contract} is billed at the new prices. Correct that with `teilbetrag bill rebill`.", contract=contract
            )
        )
    ends = msg("{contract} keeps its prices, and ends on {end}.", contract=contract, end=done.end)
    report(as_json, named(done), ends, issue_note(counted(1, "letter"), dry_run))


@click.group(epilog=example("notices run"))
def notices() -> None:
    """Send the notices that the law wants before a binding period ends, and once a year."""


@notices.command("run", epilog=example("notices run --dry-run"))
@dry_run_option
@workers_option
@on_option
@json_option
def run_notices(dry_run: bool, workers: int | None, on: date, as_json: bool) -> None:
    """Issue the notices that are due. It is safe to run every day."""
    from backoffice.contracts import notices as job

    with runner(msg("Contracts"), workers) as run:
        found = job.run(ledger(), on, dry_run=dry_run, runner=run)
    if late := sum(one.late for one in found):
        warn(msg("notices that come less than four weeks before the binding period ends: {count:,}.", count=late))
    rows = [(one.contract, one.topic, one.binding_end, one.cheaper, one.saving) for one in found[:SHOWN]]
    shown = table(msg("Contract|Notice|Bound until|Cheaper tariff|EUR a year less"), rows)
    report(
        as_json,
        {"notices": list(map(named, found))},
        shown,
        _more(len(found)),
        issue_note(counted(len(found), "letter"), dry_run),
    )


COMMANDS: list[click.Command] = [price_change, notices]
