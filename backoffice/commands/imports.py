"""The `import` group. Each topic's module adds its kinds of file."""

from typing import TYPE_CHECKING

import click

from backoffice.commands.common import PATH, counted, example, report, warn

if TYPE_CHECKING:
    from backoffice.imports.result import Imported

files_argument = click.argument("files", nargs=-1, required=True, type=PATH)
decimal_option = click.option(
    "--decimal", type=click.Choice(["comma", "point"]), help="The decimal mark, for a file that leaves it open."
)


@click.group("import", epilog=example("import contracts contracts.csv"))
def import_group() -> None:
    """Read files into the ledger: all or nothing, and never twice."""


def report_import(as_json: bool, result: "Imported", noun: str, **more: object) -> None:
    for warning in result.warnings:
        warn(warning)
    if result.bills:
        shown = ", ".join(f"{number} ({contract})" for number, contract in result.bills[:20])
        warn(
            f"this touches {counted(len(result.bills), 'issued bill')}: {shown}{', …' * (len(result.bills) > 20)}. "
            "Correct them with `teilbetrag bill rebill`."
        )
    unchanged = result.read - result.added - result.replaced
    report(
        as_json,
        {
            "read": result.read,
            "added": result.added,
            "replaced": result.replaced,
            "bills": [{"number": number, "contract": contract} for number, contract in result.bills],
            **more,
        },
        f"Read {counted(result.read, noun)}: "
        f"{result.added:,} new, {result.replaced:,} replaced, {unchanged:,} unchanged.",
        ", ".join(f"{name} {value}" for name, value in more.items() if value is not None),
    )


COMMANDS = [import_group]
