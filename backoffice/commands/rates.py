"""The `rates` commands."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.common import (
    FILE,
    dry_run_option,
    example,
    json_option,
    ledger,
    on_option,
    report,
    table,
    warn,
)
from backoffice.commands.language import chosen_language
from billing.errors import Refused
from billing.messages import listing, msg


@click.group(epilog=example("rates needed --year 2027"))
def rates() -> None:
    """Keep taxes, levies and grid charges up to date."""


@rates.command(epilog=example("rates needed --year 2027 --out rates-2027.toml"))
@click.option("--year", type=click.IntRange(2000, 2098), help="Default: this year, and from October the next.")
@click.option("--out", type=FILE, help="Write them to this file, to fill in and import.")
@on_option
@json_option
def needed(year: int | None, out: Path | None, on: date, as_json: bool) -> None:
    """List every rate that the contracts will need in a year, and that is lacking."""
    from backoffice.pricing import new_year, shipped_rates

    database, year = ledger(), year or new_year.year_to_prepare(on)
    forms = new_year.needed(database, year)
    if shipped_rates.is_outdated(database):
        warn(msg("this release has newer rates than the ledger. Run `teilbetrag rates update` first."))
    if out and forms:
        if out.exists():
            raise Refused(msg("{file} exists, and may hold what you have typed. Name another file.", file=out))
        out.write_text(new_year.as_file(forms, chosen_language()), "utf-8")
    data = [
        {"table": one.kind.table, "for": one.whose, "from": one.days.first, "to": one.days.last}
        | {"contracts": one.contracts, "values": [blank._asdict() for blank in one.blanks]}
        for one in forms
    ]
    rows = [
        (
            *(one.kind.table, one.whose, one.days.first, one.days.last, one.contracts),
            listing((blank.before for blank in one.blanks), " / "),
            listing((blank.draft for blank in one.blanks), " / "),
        )
        for one in forms
    ]
    if not forms:
        then = msg("No rate is lacking for {year!s}.", year=year)
    elif out:
        then = msg("Fill in {file}, and import it with `teilbetrag import rates`.", file=out)
    else:
        then = msg("--out FILE writes them to a file to fill in.")
    report(
        as_json, {"year": year, "rates": data}, table(msg("Table|For|From|To|Contracts|Before|Provisional"), rows), then
    )


@rates.command(epilog=example("rates update --dry-run"))
@dry_run_option
@on_option
@json_option
def update(dry_run: bool, on: date, as_json: bool) -> None:
    """Take in the rates that this release ships. Your own imported rates keep holding."""
    from backoffice.pricing import shipped_rates

    done = shipped_rates.update(ledger(), on, dry_run=dry_run)
    words = {
        "added": msg("added"),
        "provisional": msg("provisional"),
        "changed": msg("changed"),
        "removed": msg("removed"),
    }
    rows = [(one.kind.table, one.whose, one.days.first, one.days.last, one.what) for one in done.changes]
    data = [dict(zip(("table", "for", "from", "to", "change"), row, strict=True)) for row in rows]
    numbers = [number for number, _ in done.bills]
    if numbers:
        warn(
            msg(
                "issued bills have other rates now: {bills}. `teilbetrag bill rebill` corrects them.",
                bills=listing([*numbers[:20], "…" if numbers[20:] else None]),
            )
        )
    then = msg("Nothing was stored.") if dry_run else msg("The ledger has the rates of this release.")
    shown = table(msg("Table|For|From|To|Change"), [(*row[:4], words[row[4]]) for row in rows])
    report(as_json, {"changes": data, "bills": numbers}, shown, then)


COMMANDS: list[click.Command] = [rates]
