"""The `instalments` commands."""

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    AMOUNT,
    KWH,
    NUMBER,
    SHOWN,
    counted,
    dry_run_option,
    example,
    finish,
    held_data,
    issue_note,
    json_option,
    ledger,
    named,
    on_option,
    optional_reason_option,
    report,
    runner,
    said,
    table,
    workers_option,
)
from billing.messages import msg

if TYPE_CHECKING:
    from backoffice.instalments.adjustments import Adjusted
    from billing.settlement.outlook import Outlook


@click.group(epilog=example("instalments run"))
def instalments() -> None:
    """Book, show and adjust the monthly instalments (TZB)."""


@instalments.command(epilog=example("instalments run --on 2026-01-05"))
@dry_run_option
@workers_option
@on_option
@json_option
def run(dry_run: bool, workers: int | None, on: date, as_json: bool) -> None:
    """Make missing plans, and book every instalment due up to the business date."""
    from backoffice.instalments import instalment_run

    with runner(msg("Instalments"), workers) as spread:
        done = instalment_run.run(ledger(), on, spread, dry_run=dry_run)
    plans, booked = counted(done.plans, "plan"), counted(done.instalments, "instalment")
    report(
        as_json,
        {"plans": done.plans, "instalments": done.instalments, "total": done.amount, "held": held_data(done.held)},
        msg(
            "Would make {plans}, and book {booked} of {amount} EUR in all.",
            plans=plans,
            booked=booked,
            amount=done.amount,
        )
        if dry_run
        else msg(
            "Made {plans}, and booked {booked} of {amount} EUR in all.", plans=plans, booked=booked, amount=done.amount
        ),
    )
    finish(done.held)


@instalments.command(epilog=example("instalments show V0001"))
@click.argument("contract")
@on_option
@json_option
def show(contract: str, on: date, as_json: bool) -> None:
    """Show the plan, the booked instalments and the next twelve."""
    from backoffice import json_views
    from backoffice.instalments import instalment_run

    plan, booked, planned = instalment_run.overview(ledger(), contract, on)
    data = [json_views.instalment(one) | {"booked": True, "paid": one.paid} for one in booked]
    data += [json_views.instalment(one) | {"booked": False, "paid": one.paid} for one in planned]
    rows = [
        (
            one["due"],
            one["amount"],
            one["vat"],
            one["paid"] if one["booked"] else None,
            msg("booked") if one["booked"] else msg("planned"),
        )
        for one in data
    ]
    basis = (
        msg("an agreed {amount} EUR", amount=plan.amount)
        if plan and plan.amount is not None
        else f"{plan and plan.work_price} ct/kWh"
    )
    report(
        as_json,
        {"annual_kwh": plan and plan.annual_kwh, "work_price": plan and plan.work_price, "instalments": data},
        msg(
            "Plan from {first}: {annual_kwh} kWh a year, at {basis}.",
            first=plan.first,
            annual_kwh=plan.annual_kwh,
            basis=basis,
        )
        if plan
        else msg("{contract} pays no instalments.", contract=contract),
        table(msg("Due|Amount|VAT|Paid|"), rows),
    )


def _outlook_data(one: "Outlook") -> dict[str, object]:
    return {
        "contract": one.contract,
        "from": one.period.first,
        "to": one.period.last,
        "kwh": one.kwh,
        "cost": one.cost,
        "instalments_total": one.instalments,
        "balance": one.balance,
        "suggested": one.suggested,
    }


def _report_plan(as_json: bool, done: "Adjusted") -> None:
    from backoffice import json_views

    plan, ahead, first = done.schedule, done.outlook, done.schedule.instalments[0]
    expected = (
        None
        if ahead is None
        else (
            msg(
                "Expected at the settlement to {last}: {balance} EUR {value}.",
                last=ahead.period.last,
                balance=abs(ahead.balance),
                value=msg("credit") if ahead.balance < 0 else msg("to pay"),
            )
        )
    )
    report(
        as_json,
        {
            "annual_kwh": plan.annual_kwh,
            "work_price": plan.work_price,
            "previous": plan.previous,
            "instalments": list(map(json_views.instalment, plan.instalments)),
            "outlook": ahead and _outlook_data(ahead),
            "number": done.letter or None,
        },
        msg(
            "From {due}: {amount} EUR in place of {previous}, on {annual_kwh} kWh a year.",
            due=first.due,
            amount=first.amount,
            previous=plan.previous,
            annual_kwh=plan.annual_kwh,
        ),
        expected,
        msg("The letter is {letter}.", letter=done.letter)
        if done.letter
        else msg("This is a preview. Nothing was changed."),
    )


@instalments.command(
    epilog=example("instalments adjust V0001 --kwh 12000", "instalments adjust V0001 --reading 9000 --dry-run")
)
@click.argument("contract")
@click.option("--kwh", type=KWH, help="The consumption of a year, as the customer states it.")
@click.option("--reading", type=NUMBER, help="The customer's own reading on the business date.")
@click.option("--amount", type=AMOUNT, help="A clerk's amount. Needs --reason.")
@click.option("--override", is_flag=True, help="Allow a second request in a quarter. Needs --reason.")
@optional_reason_option
@dry_run_option
@on_option
@json_option
def adjust(
    contract: str,
    kwh: Decimal | None,
    reading: Decimal | None,
    amount: Decimal | None,
    override: bool,
    reason: str,
    dry_run: bool,
    on: date,
    as_json: bool,
) -> None:
    """Adjust the instalment on request, once a quarter."""
    from backoffice.instalments import adjustments

    if [kwh, reading, amount].count(None) != 2:
        raise click.UsageError(said(msg("Give one of --kwh, --reading and --amount.")))
    request = adjustments.Request(kwh, reading, amount, reason, override)
    _report_plan(as_json, adjustments.adjust(ledger(), contract, request, on, dry_run=dry_run))


@instalments.command(epilog=example("instalments keep V0001"))
@click.argument("contract")
@dry_run_option
@on_option
@json_option
def keep(contract: str, dry_run: bool, on: date, as_json: bool) -> None:
    """Let a household keep its old instalment after an increase."""
    from backoffice.instalments import adjustments

    _report_plan(as_json, adjustments.keep(ledger(), contract, on, dry_run=dry_run))


@instalments.command(epilog=example("instalments outlook", "instalments outlook V0001 --above 0"))
@click.argument("contracts", nargs=-1)
@click.option("--above", type=AMOUNT, help="The smallest balance to list. Default: the setting warn_above_eur.")
@workers_option
@on_option
@json_option
def outlook(contracts: tuple[str, ...], above: Decimal | None, workers: int | None, on: date, as_json: bool) -> None:
    """List contracts heading for a large back payment or credit, with a suggested instalment."""
    from backoffice.instalments import outlooks

    with runner(msg("Outlook"), workers) as spread:
        found, held = outlooks.warnings(ledger(), on, above, contracts, spread)
    data = list(map(_outlook_data, found))
    text = table(
        msg("Contract|From|To|kWh|Cost|Instalments|Balance|Suggested"),
        [list(one.values()) for one in data],
    )
    report(
        as_json,
        {"contracts": data, "held": held_data(held)},
        text or msg("No contract is heading for a large balance."),
    )
    finish(held)


@instalments.command(epilog=example("instalments review --dry-run", "instalments review --above 5"))
@click.argument("contracts", nargs=-1)
@click.option(
    "--above", type=AMOUNT, default="0", help="Leave a plan alone whose instalments would change by no more than this."
)
@dry_run_option
@workers_option
@on_option
@json_option
def review(
    contracts: tuple[str, ...], above: Decimal, dry_run: bool, workers: int | None, on: date, as_json: bool
) -> None:
    """Adjust every plan that a new price or legal rate has made wrong, with letters."""
    from backoffice.instalments import review

    with runner(msg("Instalments"), workers) as spread:
        found = review.review(ledger(), on, above, contracts, spread, dry_run=dry_run)
    data = [named(one, first="from") | {"number": one.number or None} for one in found]
    report(
        as_json,
        {"plans": data},
        table(msg("Contract|So far|New|From|Letter"), found[:SHOWN]),
        issue_note(counted(len(found), "plan"), dry_run),
    )


COMMANDS = [instalments]
