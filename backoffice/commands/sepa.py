"""The `debit` and `refund` commands."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    FOLDER,
    SHOWN,
    Noun,
    counted,
    dry_run_option,
    example,
    finish,
    held_data,
    json_option,
    ledger,
    named,
    on_option,
    out_folder,
    out_option,
    reason_option,
    report,
    runner,
    table,
    warn,
    workers_option,
)
from billing.messages import msg

if TYPE_CHECKING:
    from backoffice.bank.files import Ordered


@click.group(epilog=example("debit run --out sepa"))
def debit() -> None:
    """Collect what is due by SEPA direct debit."""


@click.group(epilog=example("refund run --out sepa"))
def refund() -> None:
    """Pay out credit by SEPA transfer."""


def _report_run(done: "Ordered", noun: Noun, dry_run: bool, as_json: bool) -> None:
    files = list(map(named, done.files))
    report(
        as_json,
        {"date": done.day, "orders": done.orders, "total": done.total, "files": files, "held": held_data(done.held)},
        table(msg("Written|Date|Orders|Total"), [one[1:] for one in done.files]),
        msg(
            "{done} {count} of {total} EUR for {day}.",
            done=msg("Would order") if dry_run else msg("Ordered"),
            count=counted(done.orders, noun),
            total=done.total,
            day=done.day,
        ),
    )
    finish(done.held, done.warnings[:SHOWN])


@debit.command("run", epilog=example("debit run --dry-run", "debit run --out sepa"))
@out_option
@dry_run_option
@workers_option
@on_option
@json_option
def run_debits(out: Path | None, dry_run: bool, workers: int | None, on: date, as_json: bool) -> None:
    """Write pain.008 files of all that is due and announced by the next collection day."""
    from backoffice.bank import debits

    with runner(msg("Collecting"), workers) as spread:
        done = debits.run(ledger(), on, out_folder(out, dry_run), spread)
    if not (done.orders or as_json):
        warn(msg("an item is debited only once it is booked and due, and its notice period has run."))
    _report_run(done, "debit", dry_run, as_json)


@debit.command(epilog=example("debit retry V0001 --reason 'customer asked for it'"))
@click.argument("contract")
@reason_option
@on_option
@json_option
def retry(contract: str, reason: str, on: date, as_json: bool) -> None:
    """Let the next run collect a contract's returned debits again."""
    from backoffice.bank import debits

    debits.retry(ledger(), contract, on, reason)
    report(
        as_json,
        {"contract": contract},
        msg("The next run collects again what came back for {contract}.", contract=contract),
    )


@refund.command("run", epilog=example("refund run --out sepa", "refund run V0001 --out sepa"))
@click.argument("contracts", nargs=-1)
@out_option
@dry_run_option
@on_option
@json_option
def run_refunds(contracts: tuple[str, ...], out: Path | None, dry_run: bool, on: date, as_json: bool) -> None:
    """Write pain.001 files of the credit after final bills and for feed-in, or of the named contracts' credit."""
    from backoffice.bank import refunds

    with runner(msg("Refunding")) as spread:
        done = refunds.run(ledger(), on, out_folder(out, dry_run), contracts, spread)
    _report_run(done, "refund", dry_run, as_json)


def _add_file_commands(group: click.Group, kind: str, sample: str) -> None:
    @group.command("list", epilog=example(f"{kind} list", f"{kind} list {sample}"))
    @click.argument("file", required=False)
    @json_option
    def list_files(file: str | None, as_json: bool) -> None:
        """List the latest files, or the orders of one."""
        from backoffice.bank import files
        from billing.bank.sepa import FileKind

        if file:
            orders = files.orders_of(ledger(), FileKind(kind), file)
            text = table(msg("ID|Contract|Name|IBAN|Amount|Paid|Returned|Reason"), orders)
            report(as_json, {"orders": [one._asdict() for one in orders]}, text)
        else:
            found = files.listed(ledger(), FileKind(kind))
            text = table(msg("File|State|Date|Orders|Total|Open|Paid|Returned"), found)
            report(as_json, {"files": list(map(named, found))}, text or msg("No file yet."))

    @group.command(epilog=example(f"{kind} write {sample} --out sepa"))
    @click.argument("file")
    @click.option("--out", type=FOLDER, required=True, help="The folder for the file.")
    @json_option
    def write(file: str, out: Path, as_json: bool) -> None:
        """Write a lost file again, exactly as it was."""
        from backoffice.bank import files
        from billing.bank.sepa import FileKind

        written = files.write(ledger(), FileKind(kind), file, out)
        report(as_json, named(written), msg("Wrote {path}.", path=written.path))

    @group.command(epilog=example(f"{kind} cancel {sample} --reason 'never submitted'"))
    @click.argument("file")
    @reason_option
    @on_option
    @json_option
    def cancel(file: str, reason: str, on: date, as_json: bool) -> None:
        """Cancel a file that the bank never got or refused, so that the next run takes up its items."""
        from backoffice.bank import files
        from billing.bank.sepa import FileKind

        files.cancel(ledger(), FileKind(kind), file, on, reason)
        report(as_json, {"file": file}, msg("{file} is cancelled. Delete your copy of it.", file=file))

    @group.command(epilog=example(f"{kind} reject {sample}-1 --reason 'call from the bank'"))
    @click.argument("order")
    @click.option("--code", default="", help="The bank's reason code, such as AC04.")
    @reason_option
    @on_option
    @json_option
    def reject(order: str, code: str, reason: str, on: date, as_json: bool) -> None:
        """Note that the bank has refused one order before carrying it out."""
        from backoffice.bank import rejects
        from billing.bank.sepa import FileKind

        found = rejects.reject(ledger(), FileKind(kind), order, on, reason, code)
        report(as_json, {"order": order, "contract": found.contract}, msg("{order} is rejected.", order=order))


_add_file_commands(debit, "debit", "DD-20250205-1")
_add_file_commands(refund, "refund", "CT-20250205-2")


COMMANDS = [debit, refund]
