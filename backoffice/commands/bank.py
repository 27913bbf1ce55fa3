"""The `mandate`, `debit`, `refund` and `suspense` commands, and `import bank`."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    AMOUNT,
    DATE,
    FOLDER,
    SHOWN,
    Noun,
    counted,
    dry_run_option,
    encoded,
    entry_option,
    example,
    finish,
    held_data,
    json_list,
    json_option,
    ledger,
    named,
    on_option,
    out_folder,
    out_option,
    reason_option,
    report,
    runner,
    said,
    say,
    table,
    warn,
    workers_option,
)
from backoffice.commands.imports import decimal_option, files_argument, import_group
from billing.messages import listing, msg, plural

if TYPE_CHECKING:
    from backoffice.bank.files import Ordered

_from_option = click.option("--from", "first", type=DATE, help="The first day of the change. It must not be billed.")
_bic_option = click.option("--bic", help="The bank of an account outside the EEA.")
_amount_option = click.option("--amount", type=AMOUNT, help="Only this part, without a sign. The rest waits on.")


@import_group.command("bank", epilog=example("import bank statement.xml", "import bank statement.xml --dry-run"))
@files_argument
@decimal_option
@dry_run_option
@on_option
@json_option
def import_bank(files: tuple[Path, ...], decimal: str | None, dry_run: bool, on: date, as_json: bool) -> None:
    """Bank statements (camt.052, .053, .054, or a CSV export) and status reports (pain.002)."""
    from backoffice.bank import import_statements

    read = (
        import_statements.summed(files, decimal)
        if dry_run
        else import_statements.import_bank(ledger(), files, on, decimal)
    )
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


@click.group(epilog=example("mandate list V0001"))
def mandate() -> None:
    """Enter, change and revoke SEPA mandates."""


def _report_mandates(contract: str | None, as_json: bool) -> None:
    from backoffice.bank import mandates

    found = mandates.listed(ledger(), contract)
    if not as_json:
        say(table(msg("Contract|Reference|IBAN|Signed|From|Until|Last used"), found) or msg("None."))
        return
    with json_list("mandates") as add:
        for one in found:
            keys = "contract", "reference", "iban", "signed", "from", "to", "last_used"
            add(encoded(dict(zip(keys, one, strict=True))).encode())


@mandate.command("add", epilog=example("mandate add V0001 --reference M-1 --iban AT431234500000000002"))
@click.argument("contract")
@click.option("--reference", required=True, help="The mandate's reference.")
@click.option("--iban", required=True, help="The account to debit.")
@click.option("--signed", type=DATE, help="When it was signed. Default: the business date.")
@_bic_option
@_from_option
@on_option
@json_option
def add_mandate(
    contract: str,
    reference: str,
    iban: str,
    bic: str | None,
    signed: date | None,
    first: date | None,
    on: date,
    as_json: bool,
) -> None:
    """Enter a new mandate. It ends any earlier one."""
    from backoffice.bank import mandates

    mandates.add(ledger(), contract, reference, iban, signed or on, on, first, bic)
    _report_mandates(contract, as_json)


@mandate.command("change", epilog=example("mandate change V0001 --iban AT161234500000000003"))
@click.argument("contract")
@click.option("--iban", help="The new account.")
@_bic_option
@_from_option
@on_option
@json_option
def change_mandate(
    contract: str, iban: str | None, bic: str | None, first: date | None, on: date, as_json: bool
) -> None:
    """Debit another account under the same mandate."""
    from backoffice.bank import mandates

    if not (iban or bic):
        raise click.UsageError(said(msg("Give --iban, --bic or both.")))
    mandates.change_account(ledger(), contract, iban, on, first, bic)
    _report_mandates(contract, as_json)


@mandate.command(epilog=example("mandate revoke V0001 --reason 'letter of 3 March'"))
@click.argument("contract")
@_from_option
@reason_option
@on_option
@json_option
def revoke(contract: str, first: date | None, reason: str, on: date, as_json: bool) -> None:
    """End a mandate, for all contracts that use it."""
    from backoffice.bank import mandates

    mandates.revoke(ledger(), contract, on, reason, first)
    _report_mandates(contract, as_json)


@mandate.command("list", epilog=example("mandate list", "mandate list V0001"))
@click.argument("contract", required=False)
@json_option
def list_mandates(contract: str | None, as_json: bool) -> None:
    """List the mandates of one contract, or of all."""
    _report_mandates(contract, as_json)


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
@click.option("--reason", default="", help="Why. It goes into the audit trail.")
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


COMMANDS = [mandate, debit, refund, suspense, statements]
