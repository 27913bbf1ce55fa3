"""The `bill` commands, and `missing`."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from backoffice.commands.common import (
    DATE,
    SHOWN,
    counted,
    dry_run_option,
    encoded,
    example,
    finish,
    held_data,
    issue_note,
    json_list,
    json_option,
    ledger,
    on_option,
    reason_option,
    report,
    runner,
    say,
    scheduler_option,
    table,
    workers_option,
)
from billing.errors import Refused
from billing.messages import Message, listing, msg, sentences

if TYPE_CHECKING:
    from billing.settlement.bill import Bill


@click.group(epilog=example("bill run --dry-run"))
def bill() -> None:
    """Issue, explain and correct bills."""


@bill.command(epilog=example("bill run --dry-run", "bill run --on 2026-01-20 --workers 2"))
@click.argument("contracts", nargs=-1)
@dry_run_option
@workers_option
@scheduler_option
@on_option
@json_option
def run(
    contracts: tuple[str, ...], dry_run: bool, workers: int | None, scheduler: str | None, on: date, as_json: bool
) -> None:
    """Issue every bill that is due, for all contracts or the named ones."""
    from backoffice import json_views
    from backoffice.settlement import billing_run

    total, count = billing_run.Billed[Any](), 0

    def work(view: Callable[["Bill"], Any], take: Callable[[Any], None]) -> None:
        nonlocal count
        with runner(msg("Billing"), workers, scheduler) as spread:
            most = None if as_json else SHOWN
            for part in billing_run.run(ledger(), on, view, dry_run=dry_run, only=contracts, runner=spread, most=most):
                count, total.gross = count + part.count, total.gross + part.gross
                total.held += part.held
                total.warnings |= part.warnings
                for one in part.bills:
                    take(one)

    if as_json:
        with json_list("bills", lambda: {"held": held_data(total.held)}) as add:
            work(json_views.bill_json, add)
    else:
        work(json_views.bill_row, lambda row: total.bills.append(row) if len(total.bills) < SHOWN else None)
    issued = msg("{bills} of {gross} EUR gross", bills=counted(count, "bill"), gross=total.gross)
    done = sentences(issue_note(issued, dry_run), msg("{count:,} held.", count=len(total.held)))
    more = msg("… and {count:,} more.", count=count - SHOWN) if count > SHOWN and not as_json else None
    say(table(json_views.BILL_HEADINGS, total.bills), more, done, err=as_json)
    finish(total.held, total.warnings)


@bill.command("list", epilog=example("bill list", "bill list V0001"))
@click.argument("contracts", nargs=-1)
@json_option
def list_bills(contracts: tuple[str, ...], as_json: bool) -> None:
    """List the issued bills."""
    from backoffice.settlement import bills

    found = (
        {
            "number": row.number,
            "contract": row.contract,
            "kind": row.kind,
            "issued": row.issued,
            "from": row.period.first,
            "to": row.period.last,
            "gross": row.gross,
            "balance": row.balance,
            "reversed": not row.stands and row.kind != "reversal",
        }
        for row in bills.listed(ledger(), contracts)
    )
    if as_json:
        with json_list("bills") as add:
            for one in found:
                add(encoded(one).encode())
        return
    from db.bulk import batches

    headings = msg("Number|Contract|Kind|Issued|From|To|Gross|Balance|")
    pages = (
        table(headings, [[*(one | {"reversed": msg("reversed") * bool(one["reversed"])}).values()] for one in part])
        for part in batches(found, 1000)
    )
    say(next(pages, msg("No bills yet.")))
    for page in pages:
        say(page)


@bill.command(epilog=example("bill explain 2026-000001"))
@click.argument("number")
@json_option
def explain(number: str, as_json: bool) -> None:
    """Derive every figure of a bill."""
    from backoffice import json_views
    from backoffice.settlement import bills
    from backoffice.settlement.explain import explain

    found = bills.get(ledger(), number)
    sections = explain(found)
    text = listing((listing([heading, *lines], "\n  ") for heading, lines in sections), "\n\n")
    report(as_json, {"bill": json_views.bill(found), "explanation": text.splitlines()}, text)


@bill.command(epilog=example("bill held"))
@json_option
def held(as_json: bool) -> None:
    """List the contracts that the last run held, and why."""
    from backoffice.settlement import bills

    found = bills.held(ledger())
    data = [
        {"contract": one.contract, "since": one.since, "reason": one.reason, "releasable": bool(one.releasable)}
        for one in found
    ]
    report(
        as_json,
        {"held": data},
        table(msg("Contract|Since|Reason"), [(one.contract, one.since, one.reason) for one in found])
        or msg("None held."),
    )


@bill.command(epilog=example("bill release V0009 --reason 'a new heat pump, confirmed by phone'"))
@click.argument("contract")
@reason_option
@on_option
@json_option
def release(contract: str, reason: str, on: date, as_json: bool) -> None:
    """Let the next run bill figures that it held as doubtful."""
    from backoffice.settlement import billing_run

    doubt = billing_run.release(ledger(), contract, on, reason)
    report(
        as_json,
        {"contract": contract, "released": doubt},
        msg("The next run bills {contract}, although {doubt}.", contract=contract, doubt=doubt),
    )


@bill.command(epilog=example("bill interim V0001 --until 2026-03-31"))
@click.argument("contract")
@click.option("--until", type=DATE, required=True, help="The interim bill's last day.")
@click.option("--withdraw", is_flag=True, help="Take the request back.")
@on_option
@json_option
def interim(contract: str, until: date, withdraw: bool, on: date, as_json: bool) -> None:
    """Request an interim bill. The first run after that day issues it."""
    from backoffice.settlement import billing_run

    billing_run.request_interim(ledger(), contract, until, on, withdraw=withdraw)
    text = (
        msg("The request is withdrawn.")
        if withdraw
        else msg("The first run after {until} issues an interim bill for {contract}.", until=until, contract=contract)
    )
    report(as_json, {"contract": contract, "until": None if withdraw else until}, text)


def _report_bills(as_json: bool, issued: Sequence["Bill"], none: Message | None = None) -> None:
    from backoffice import json_views

    report(
        as_json,
        {"bills": list(map(json_views.bill, issued))},
        table(json_views.BILL_HEADINGS, map(json_views.bill_row, issued)) or none,
    )


@bill.command(epilog=example("bill rebill V0001 --dry-run", "bill rebill V0001"))
@click.argument("contract")
@click.option("--reason", help="Why, in German: it is printed on both bills.")
@click.option("--release", is_flag=True, help="Bill the corrected figures even if they look doubtful.")
@dry_run_option
@on_option
@json_option
def rebill(contract: str, reason: str | None, release: bool, dry_run: bool, on: date, as_json: bool) -> None:
    """Reverse and reissue each bill whose inputs were corrected."""
    from backoffice.settlement import corrections

    issued = corrections.rebill(
        ledger(), contract, on, reason or corrections.CORRECTED, release=release, dry_run=dry_run
    )
    _report_bills(as_json, issued, msg("The bills of {contract} agree with today's data.", contract=contract))


@bill.command(epilog=example("bill reverse 2026-000001 --reason 'Falsches Lieferende'"))
@click.argument("number")
@click.option("--reason", required=True, help="Why, in German: it is printed on the reversal.")
@on_option
@json_option
def reverse(number: str, reason: str, on: date, as_json: bool) -> None:
    """Reverse a contract's latest bill. The next run bills its days again."""
    from backoffice.settlement import corrections

    _report_bills(as_json, [corrections.reverse(ledger(), number, on, reason)])


@bill.command(epilog=example("bill verify"))
@click.argument("contracts", nargs=-1)
@workers_option
@json_option
def verify(contracts: tuple[str, ...], workers: int | None, as_json: bool) -> None:
    """Compute issued bills again from the inputs as they stood. Exits with 1 if one differs."""
    from backoffice.settlement import verification

    with runner(msg("Verifying"), workers) as spread:
        count, found = verification.verify(ledger(), contracts, spread)
    data = {"verified": count, "differences": [{"number": number, "difference": text} for number, text in found]}
    report(
        as_json,
        data,
        msg(
            "Verified {bills}: {differences}.",
            bills=counted(count, "bill"),
            differences=counted(len(found), "difference"),
        ),
    )
    if found:
        raise Refused(*(listing(pair, ": ") for pair in found[:SHOWN]))


@click.command(epilog=example("missing --on 2026-01-20"))
@workers_option
@on_option
@json_option
def missing(workers: int | None, on: date, as_json: bool) -> None:
    """Show what the due bills lack, and which rates run out within 90 days."""
    from backoffice.settlement.missing import find

    with runner(msg("Looking"), workers) as spread:
        found = find(ledger(), on, spread)
    lines = []
    for one in found[:SHOWN]:
        names = ", ".join(one.contracts) + ", …" * (one.affected > len(one.contracts))
        line = msg(
            "{cause}\n  for {count}: {names}", cause=one.cause, count=counted(one.affected, "contract"), names=names
        )
        lines.append(line if one.due else msg("Ahead: {line}", line=line))
    if len(found) > SHOWN:
        lines.append(msg("… and {count:,} more. --json lists them all.", count=len(found) - SHOWN))
    nothing = None if any(one.due for one in found) else msg("The due bills lack nothing.")
    report(as_json, {"missing": [one._asdict() for one in found]}, nothing, *lines)


@click.command("take-back", epilog=example('take-back --reason "Wrong year" --dry-run'))
@click.argument("contracts", nargs=-1)
@reason_option
@dry_run_option
@on_option
@json_option
def take_back(contracts: tuple[str, ...], reason: str, dry_run: bool, on: date, as_json: bool) -> None:
    """Take back the bills and instalments that were booked with a date in the future."""
    from backoffice.settlement import slips

    done = slips.take_back(ledger(), on, reason, contracts, dry_run=dry_run)
    found = {"bills": counted(len(done.bills), "bill"), "instalments": counted(done.instalments, "instalment")}
    report(
        as_json,
        {"bills": done.bills, "instalments": done.instalments, "total": done.amount, "letters": done.letters},
        msg("Would take back {bills} and {instalments}.", **found)
        if dry_run
        else msg("Took back {bills} and {instalments}.", **found),
        msg("With them: {letters}.", letters=counted(len(done.letters), "letter")) if done.letters else None,
    )


COMMANDS = [bill, missing, take_back]
