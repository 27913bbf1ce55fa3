"""The `import` group, with the tables. Rule files and bank statements are added by their topics' modules."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    PATH,
    Noun,
    counted,
    example,
    json_option,
    ledger,
    on_option,
    replace_option,
    report,
    warn,
)
from billing.messages import listing, msg

if TYPE_CHECKING:
    from backoffice.imports.result import Imported

files_argument = click.argument("files", nargs=-1, required=True, type=PATH)
decimal_option = click.option(
    "--decimal", type=click.Choice(["comma", "point"]), help="The decimal mark, for a file that leaves it open."
)


@click.group("import", epilog=example("import contracts contracts.csv"))
def import_group() -> None:
    """Read files into the ledger: all or nothing, and never twice."""


def report_import(as_json: bool, result: "Imported", noun: Noun, **more: object) -> None:
    for warning in result.warnings:
        warn(warning)
    if result.bills:
        shown = ", ".join(f"{number} ({contract})" for number, contract in result.bills[:20])
        warn(
            msg(
                "this touches {count}: {shown}{value}. Correct them with `teilbetrag bill rebill`.",
                count=counted(len(result.bills), "issued bill"),
                shown=shown,
                value=", …" * (len(result.bills) > 20),
            )
        )
    unchanged = result.read - result.added - result.replaced
    report(
        as_json,
        {
            "read": result.read,
            "added": result.added,
            "replaced": result.replaced,
            "unchanged": unchanged,
            "bills": [{"number": number, "contract": contract} for number, contract in result.bills],
            **more,
        },
        msg(
            "Read {count}: {added:,} added, {replaced:,} replaced, {unchanged:,} unchanged.",
            count=counted(result.read, noun),
            added=result.added,
            replaced=result.replaced,
            unchanged=unchanged,
        ),
        listing(f"{name} {value}" for name, value in more.items() if value is not None),
    )


def _add(kind: str, noun: Noun, summary: str) -> None:
    @import_group.command(kind, help=summary, epilog=example(f"import {kind} {kind}.csv"))
    @files_argument
    @replace_option
    @decimal_option
    @on_option
    @json_option
    def command(files: tuple[Path, ...], replace: bool, decimal: str | None, on: date, as_json: bool) -> None:
        from backoffice.upkeep.import_jobs import job_for

        report_import(as_json, job_for(kind)(ledger(), files, on, replace, decimal), noun)


_add("contracts", "contract", "Customers and contracts, new or taken over.")
_add("changes", "change", "Changes to contracts, and their ends.")
_add("masterdata", "change", "Grid operators' MasterData, for a clerk to accept.")
_add("payments", "payment", "Payments, as a plain table.")
_add("grid", "line", "The lines of the grid operators' invoices.")
_add("fuel", "purchase", "Fuel purchases, for the sales partner's rebate.")
_add("consumption", "period", "Consumption periods from the grid operator.")
_add("readings", "reading", "Meter readings.")
_add("spot", "price", "Day-ahead prices: ENTSO-E, SMARD, APG and others.")
_add("futures", "price", "Settlement prices of month futures.")
_add("temperatures", "day", "Daily mean temperatures from GeoSphere Austria.")
_add("index", "value", "Index series and price lists, for tariff formulas.")
_add("profiles", "day", "Load profiles from APCS, or daily weights.")


@import_group.command(
    epilog=example(
        "import intervals messages.zip", "import intervals export.csv --meter-point AT9999990402000000000000000000001"
    )
)
@files_argument
@click.option("--meter-point", metavar="ID", help="Whose values these are. It wins over an ID in the file.")
@click.option("--column", metavar="NAME", help="The heading or OBIS code to bill, where the file has several.")
@click.option("--stamps", type=click.Choice(["start", "end"]), help="The edge of its interval that a lone time marks.")
@click.option("--unit", type=click.Choice(["kwh", "wh", "kw"], False), help="The unit, where the file states none.")
@replace_option
@decimal_option
@on_option
@json_option
def intervals(
    files: tuple[Path, ...], replace: bool, decimal: str | None, on: date, as_json: bool, **options: str | None
) -> None:
    """Interval values: EDA messages and grid operators' exports.

    FILES may also be folders and zip archives.
    """
    from backoffice.metering.import_intervals import import_intervals

    result = import_intervals(ledger(), files, on, replace, decimal, **options)
    start, end = (edge and edge.isoformat() for edge in (result.start, result.end))
    report_import(as_json, result, "value", kwh=result.kwh, start=start, end=end)


COMMANDS = [import_group]
