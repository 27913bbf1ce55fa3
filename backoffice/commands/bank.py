"""`import bank`, and the `suspense` and `statements` commands."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from backoffice.commands.common import (
    AMOUNT,
    SHOWN,
    counted,
    dry_run_option,
    entry_option,
    example,
    finish,
    json_option,
    ledger,
    named,
    on_option,
    optional_reason_option,
    reason_option,
    report,
    runner,
    table,
    warn,
    workers_option,
)
from backoffice.commands.imports import decimal_option, files_argument, import_group
from billing.messages import listing, msg, plural

_amount_option = click.option("--amount", type=AMOUNT, help="Only this part, without a sign. The rest waits on.")


@import_group.command("bank", epilog=example("import bank statement.xml", "import bank statement.xml --dry-run"))
@files_argument
@decimal_option
@dry_run_option
@workers_option
@on_option
@json_option
def import_bank(
    files: tuple[Path, ...], decimal: str | None, dry_run: bool, workers: int | None, on: date, as_json: bool
) -> None:
    """Bank statements (camt.052, .053, .054, or a CSV export) and status reports (pain.002)."""
    from backoffice.bank import import_statements

    if dry_run:
        read = import_statements.summed(files, decimal)
    else:
        with runner(msg("Booking"), workers) as spread:
            read = import_statements.import_bank(ledger(), files, on, decimal, spread)
    for warning in read.warnings[:SHOWN]:
        warn(warning)
    data = {"entries": read.entries, "credits": read.credits, "debits": read.debits}
    taken, currency = read.taken, listing(sorted(read.currencies)) or "EUR"
    outcome = msg(
        "Payments: {matched:,} matched, {returned:,} returned, {waiting:,} waiting, {known:,} known already.",
        matched=taken.matched,
        returned=taken.returned,
        waiting=taken.waiting,
        known=taken.known,
    ) + msg(" See `teilbetrag suspense list`.") * bool(taken.waiting)
    outcome += msg(" The bank has rejected {count:,}.", count=taken.rejected) * bool(taken.rejected)
    entries = plural(read.entries, "{count:,} booked entry", "{count:,} booked entries")
    report(
        as_json,
        data if dry_run else data | vars(taken),
        msg(
            "Read {entries}: credits {credits}, debits {debits} {currency}.",
            entries=entries,
            credits=read.credits,
            debits=read.debits,
            currency=currency,
        ),
        None if dry_run else outcome,
    )


@click.group(epilog=example("suspense list"))
def suspense() -> None:
    """Clear up the money that no contract is known for."""


@suspense.command("list", epilog=example("suspense list", "suspense list --after 50"))
@click.option("--after", type=click.IntRange(0, 10**15), default=0, help=f"The next {SHOWN} after this number.")
@json_option
def list_waiting(after: int, as_json: bool) -> None:
    """List what waits, with suggestions."""
    from backoffice.bank import suspense

    (count, total), found = suspense.total(ledger()), suspense.waiting(ledger(), after, SHOWN)
    data = [named(one, id="number") | {"suggestions": [hint._asdict() for hint in one.suggestions]} for one in found]
    rows = [
        (
            *one[:4],
            one.text[:60],
            listing((msg("{target} ({why})", target=hint.target, why=hint.why) for hint in one.suggestions), "; "),
        )
        for one in found
    ]
    report(
        as_json,
        {"movements": data, "count": count, "total": total},
        table(msg("Number|Date|Amount|Name|Text|Suggested"), rows),
        msg("Waiting: {count} of {total} EUR.", count=counted(count, "movement"), total=total)
        + msg(" --after shows more.") * (len(found) == SHOWN),
    )


def _report_rest(number: int, target: str, rest: Decimal, as_json: bool) -> None:
    text = msg("Booked {number} to {target}.", number=number, target=target) + msg(
        " {rest} EUR of it still waits.", rest=rest
    ) * bool(rest)
    report(as_json, {"number": number, "rest": rest}, text)


@suspense.command(epilog=example("suspense assign 7 V0001", "suspense assign 8 2026-000012 --amount 50"))
@click.argument("number", type=int)
@click.argument("target")
@_amount_option
@click.option("--fee", is_flag=True, help="It is the bank's fee for a returned debit, which the customer owes.")
@optional_reason_option
@on_option
@json_option
def assign(number: int, target: str, amount: Decimal | None, fee: bool, reason: str, on: date, as_json: bool) -> None:
    """Give a movement to a contract, a bill, or the orders of a SEPA file."""
    from backoffice.bank import suspense

    _report_rest(number, target, suspense.assign(ledger(), number, target, on, amount, reason, fee=fee), as_json)


@suspense.command(epilog=example("suspense book 9 bank_charges --reason 'account fee'"))
@click.argument("number", type=int)
@click.argument("account")
@_amount_option
@reason_option
@on_option
@json_option
def book(number: int, account: str, amount: Decimal | None, reason: str, on: date, as_json: bool) -> None:
    """Book a movement that is no customer's money to an account, such as bank_charges."""
    from backoffice.bank import suspense

    _report_rest(number, account, suspense.book(ledger(), number, account, on, reason, amount), as_json)


@suspense.command(epilog=example("suspense reopen V0001 --entry 17 --reason 'meant for V0002'"))
@click.argument("contract")
@entry_option
@reason_option
@on_option
@json_option
def reopen(contract: str, entry: int, reason: str, on: date, as_json: bool) -> None:
    """Take a transfer off the wrong contract, so that it waits again."""
    from backoffice.bank import suspense

    number = suspense.reopen(ledger(), contract, entry, on, reason)
    report(as_json, {"number": number}, msg("It waits under the number {number}.", number=number))


@click.command(epilog=example("statements"))
@on_option
@json_option
def statements(on: date, as_json: bool) -> None:
    """List the bank statements that were read, and compare their balances with the books."""
    from backoffice.bank import reconciling

    sheets, found = reconciling.overview(ledger(), on)
    data = {
        "statements": [named(one, first="from", last="to") for one in sheets],
        "reconciled": found and named(found, first="from", last="to"),
    }
    rows = [(one.account, one.name, one.page, one.last, one.opening, one.closing) for one in sheets[-SHOWN:]]
    agrees = (
        msg("The books agree with the statements up to {day}.", day=found.last)
        if found and not found.difference
        else None
    )
    report(as_json, data, table(msg("Account|Statement|Part|Date|Opening|Closing"), rows) or msg("None."), agrees)
    finish([], found.warnings if found else ())


COMMANDS = [suspense, statements]
