"""The `import` commands for meter data and market data."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.common import example, json_option, ledger, on_option, replace_option
from backoffice.commands.imports import decimal_option, files_argument, import_group, report_import
from backoffice.commands.table_imports import _add

_add("consumption", "meter.import_consumption", "period", "Consumption periods from the grid operator.")
_add("readings", "meter.import_readings", "reading", "Meter readings.")
_add("spot", "market_spot.import_spot", "price", "Day-ahead prices: ENTSO-E, SMARD, APG and others.")
_add("futures", "market.import_futures", "price", "Settlement prices of month futures.")
_add("temperatures", "market.import_temperatures", "day", "Daily mean temperatures from GeoSphere Austria.")
_add("profiles", "market.import_profiles", "day", "Load profiles from APCS, or daily weights.")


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
    from backoffice.imports.meter_intervals import import_intervals

    result = import_intervals(ledger(), files, on, replace, decimal, **options)
    start, end = (edge and edge.isoformat() for edge in (result.start, result.end))
    report_import(as_json, result, "value", kwh=result.kwh, start=start, end=end)
