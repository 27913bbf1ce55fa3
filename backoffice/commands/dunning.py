"""The `dunning` commands."""

from datetime import date

import click

from backoffice.commands.common import (
    DATE,
    SHOWN,
    counted,
    dry_run_option,
    example,
    finish,
    held_data,
    issue_note,
    json_option,
    ledger,
    on_option,
    optional_reason_option,
    reason_option,
    report,
    runner,
    table,
    workers_option,
)
from billing.messages import msg


@click.group(epilog=example("dunning run --dry-run"))
def dunning() -> None:
    """Send reminders, and stop them by a block or a payment plan."""


@dunning.command(epilog=example("dunning run --dry-run", "dunning run"))
@dry_run_option
@workers_option
@on_option
@json_option
def run(dry_run: bool, workers: int | None, on: date, as_json: bool) -> None:
    """Issue the reminders that are due, and book their fees."""
    from backoffice.receivables import dunning

    with runner(msg("Dunning"), workers) as spread:
        parts = list(dunning.run(ledger(), on, dry_run=dry_run, runner=spread))
    sent, held = [one for part in parts for one in part.reminders], [hold for part in parts for hold in part.held]
    asked = [one for part in parts for one in part.requests]
    rows = [(*one[:-1], msg("registered") * one.registered) for one in sent[:SHOWN]]
    report(
        as_json,
        {
            "reminders": [one._asdict() for one in sent] if as_json else [],
            "held": held_data(held),
            "requests": [{"number": number, "contract": contract} for number, contract in asked],
            "spared": held_data(one for part in parts for one in part.spared),
        },
        table(msg("Number|Contract|Level|Overdue|Fee|Interest|Deadline|"), rows),
        issue_note(counted(len(sent), "reminder"), dry_run),
        msg("{letters} without a fee ask for what no document had asked for.", letters=counted(len(asked), "letter"))
        if asked
        else None,
    )
    finish(held, {warning for part in parts for warning in part.warnings})


@dunning.command(epilog=example("dunning cases", "dunning cases --exhausted"))
@click.option("--exhausted", is_flag=True, help="Only cases that have run the full procedure, and are still unpaid.")
@on_option
@json_option
def cases(exhausted: bool, on: date, as_json: bool) -> None:
    """List the contracts with overdue or deferred claims. Fees and interest do not count."""
    from backoffice.receivables import dunning
    from billing.period import LATEST

    with runner(msg("Looking")) as spread:
        found = [case for case in dunning.cases(ledger(), on, runner=spread) if case.exhausted or not exhausted]
    data = [case._asdict() | {"blocked": bool(case.blocked_until)} for case in found]
    data = [one | {"blocked_until": None} if one["blocked_until"] == LATEST else one for one in data]
    rows = [
        (
            *case[:5],
            msg("lifted") if case.blocked_until == LATEST else case.blocked_until,
            case.deferred,
            msg("exhausted") * case.exhausted,
        )
        for case in found
    ]
    text = table(msg("Contract|Name|Overdue|Level|Deadline|Blocked until|Deferred|"), rows)
    report(as_json, {"cases": data}, text or msg("No such case."))


@dunning.command(epilog=example("dunning block V0001 --until 2026-03-31 --reason 'asked for a payment plan'"))
@click.argument("contract")
@click.option("--until", type=DATE, help="The block's last day. Default: until it is lifted.")
@reason_option
@on_option
@json_option
def block(contract: str, until: date | None, reason: str, on: date, as_json: bool) -> None:
    """Stop reminders, as a dispute or a household's request for a payment plan must."""
    from backoffice.receivables import deferring
    from billing.period import LATEST

    deferring.block(ledger(), contract, on, reason, until or LATEST)
    text = msg(
        "{contract} gets no reminders until {until}.", contract=contract, until=until or msg("the block is lifted")
    )
    report(as_json, {"contract": contract, "blocked": True, "blocked_until": until}, text)


@dunning.command(epilog=example("dunning unblock V0001 --reason 'dispute settled'"))
@click.argument("contract")
@reason_option
@on_option
@json_option
def unblock(contract: str, reason: str, on: date, as_json: bool) -> None:
    """Lift a block."""
    from backoffice.receivables import deferring

    deferring.block(ledger(), contract, on, reason, None)
    report(
        as_json,
        {"contract": contract, "blocked": False, "blocked_until": None},
        msg("{contract} can be reminded again.", contract=contract),
    )


@dunning.command(epilog=example("dunning plan V0001 --months 6"))
@click.argument("contract")
@click.option("--months", type=int, required=True, help="Up to 12, or 6 with monthly bills. With --reason, up to 18.")
@click.option("--from", "first", type=DATE, help="When the first rate is due. Default: after the notice period.")
@optional_reason_option
@on_option
@json_option
def plan(contract: str, months: int, first: date | None, reason: str, on: date, as_json: bool) -> None:
    """Agree a payment plan for all that is open. It lifts any block."""
    from backoffice.receivables import deferring

    letter = deferring.agree_plan(ledger(), contract, months, on, first, reason)
    data = {"number": letter.number, "payments": [{"due": due, "amount": amount} for due, amount in letter.rates]}
    report(as_json, data, table(msg("Due|Amount"), letter.rates), msg("The letter is {number}.", number=letter.number))


@dunning.command("end-plan", epilog=example("dunning end-plan V0001 --reason 'two rates missed'"))
@click.argument("contract")
@reason_option
@on_option
@json_option
def end_plan(contract: str, reason: str, on: date, as_json: bool) -> None:
    """End a payment plan. A letter asks for all of the rest."""
    from backoffice.receivables import deferring

    letter = deferring.end_plan(ledger(), contract, on, reason)
    report(
        as_json,
        {"contract": contract, "number": letter.number},
        msg("The payment plan of {contract} has ended.", contract=contract),
        msg("The letter is {number}.", number=letter.number),
    )


COMMANDS = [dunning]
