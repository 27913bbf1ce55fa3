"""The `month-end` and `partner` commands."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.common import (
    DATE,
    FILE,
    MONTH,
    SHOWN,
    counted,
    dry_run_option,
    example,
    finish,
    json_option,
    ledger,
    on_option,
    out_folder,
    out_option,
    report,
    said,
    table,
)
from billing.messages import listing, msg, verbatim


def _take_back(month: date, reason: str | None, dry_run: bool, on: date, as_json: bool) -> None:
    from backoffice.books.month_end import take_back

    if not reason:
        raise click.UsageError(said(msg("Missing option '--reason'.")))
    taken = take_back(ledger(), month, on, reason, dry_run=dry_run)
    months = listing(msg("{month:%Y-%m}", month=last) for last in taken)
    report(
        as_json,
        {"taken_back": [f"{last:%Y-%m}" for last in taken]},
        msg("Would reopen {months}.", months=months)
        if dry_run
        else msg("Reopened {months}. Discard the files that were written for it.", months=months),
    )


@click.command(
    "month-end",
    epilog=example(
        "month-end --month 2026-10 --out books",
        "month-end --month 2026-11 --dry-run",
        'month-end --month 2027-10 --take-back --reason "wrong year"',
    ),
)
@click.option("--month", type=MONTH, required=True, help="The month to export.")
@out_option
@click.option(
    "--take-back", is_flag=True, help="Reopen a month that was exported before its end, as with a wrong year."
)
@click.option("--reason", help="Why it is taken back. It goes into the audit trail.")
@dry_run_option
@on_option
@json_option
def month_end(
    month: date, out: Path | None, take_back: bool, reason: str | None, dry_run: bool, on: date, as_json: bool
) -> None:
    """Export a month's journal, VAT, revenue and open items for the accountant."""
    from backoffice.books.month_end import close

    if take_back:
        _take_back(month, reason, dry_run, on, as_json)
        return
    done = close(ledger(), month, on, out_folder(out, dry_run))
    data = {
        "entries": done.entries,
        "accounts": done.movements,
        "vat": [dict(zip(("case", "net", "vat"), row, strict=True)) for row in done.vat],
        "revenue": [
            dict(zip(("tariff", "month", "kwh", "energy", "grid", "levies"), row, strict=True)) for row in done.revenue
        ],
        "ageing": [{"age": age, "amount": amount} for age, amount in done.ageing.items()],
        "tax_office": done.tax_office,
        "bank": done.bank and {name: value for name, value in done.bank._asdict().items() if name != "warnings"},
        "files": done.files,
    }
    tables = table(msg("VAT|Net|VAT"), done.vat), table(msg("Open items|EUR"), done.ageing.items())
    summary = msg("The {entries:,} journal entries agree with the ledger.", entries=done.entries)
    report(
        as_json,
        data,
        *(text + verbatim("\n") for text in tables if text),
        msg("The VAT is without {amount} EUR paid to the tax office.", amount=done.tax_office) * bool(done.tax_office),
        msg(
            "The bank account agrees with the statements from {first} to {last}.",
            first=done.bank.first,
            last=done.bank.last,
        )
        if done.bank and not done.bank.difference
        else None,
        summary,
        *(msg("Wrote {path}.", path=path) for path in done.files),
    )
    finish([], done.warnings)


@click.command(epilog=example("partner --from 2026-01-01 --to 2026-12-31 --out partner.csv"))
@click.option("--from", "first", type=DATE, required=True, help="The first day.")
@click.option("--to", "last", type=DATE, required=True, help="The last day.")
@click.option("--out", type=FILE, help="A CSV file to write.")
@json_option
def partner(first: date, last: date, out: Path | None, as_json: bool) -> None:
    """State the sales partner's wash credits, fuel rebates and claw-backs."""
    from backoffice.books.partner import HEADINGS, statement
    from billing.money import ZERO
    from billing.period import Period

    found = statement(ledger(), Period(first, last), out)
    total = sum((bonus.amount for bonus in found), ZERO)
    report(
        as_json,
        {"bonuses": [dict(zip(HEADINGS, bonus, strict=True)) for bonus in found], "total": total},
        table(msg("Contract|Name|Kind|Date|Basis|Amount"), found[:SHOWN]),
        msg("{count} of {total} EUR gross in all.", count=counted(len(found), "item"), total=total),
    )


COMMANDS = [month_end, partner]
