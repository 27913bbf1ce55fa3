"""Commands for tariffs, prices and quotes, and for importing rule files."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    DATE,
    FILE,
    KWH,
    MONTH,
    dry_run_option,
    example,
    json_option,
    ledger,
    location,
    on_option,
    replace_option,
    report,
    said,
    table,
    warn,
)
from backoffice.commands.imports import files_argument, import_group, report_import
from billing.messages import Message, listing, msg

if TYPE_CHECKING:
    from backoffice.pricing.tariffs import Checked
    from billing.pricing.quotes import Quote

_TOTALS = {
    "net": msg("Net"),
    "vat": msg("VAT"),
    "gross": msg("Gross"),
    "subsidy": msg("Subsidy"),
    "instalment": msg("Monthly instalment"),
}


@click.command(epilog=example("prices hall-float --from 2025-01 --to 2025-12"))
@click.argument("tariff")
@click.option("--from", "first", type=MONTH, required=True, help="The first month.")
@click.option("--to", "last", type=MONTH, required=True, help="The last month.")
@click.option("--signed", type=DATE, help="For a contract that was signed and began on this day, with its offer.")
@json_option
def prices(tariff: str, first: date, last: date, signed: date | None, as_json: bool) -> None:
    """Show a tariff's net work prices by month, with their derivation."""
    from backoffice.pricing.prices import rules_of, work_prices

    found = list(work_prices(rules_of(location()), tariff, first, last, signed))
    data = [
        {"month": f"{one.first:%Y-%m}", "from": one.first, "work_price": one.work_price, "zones": one.zones}
        for one in found
    ]
    rows: list[tuple[object, ...]] = []
    for one in found:
        rows += [one[:3], *((None, ct, msg("zone {name}", name=name)) for name, ct in one.zones.items())]
    report(as_json, {"prices": data}, table(msg("From|ct/kWh|Derivation"), rows))


@click.command(epilog=example("quote auri-one --kwh 5000 --on 2024-09-21"))
@click.argument("tariff")
@click.option("--kwh", type=KWH, required=True, help="The consumption of a year.")
@click.option("--bonus", metavar="PACKAGE", help="A bonus package of the tariff.")
@click.option("--option", "options", metavar="NAME", multiple=True, help="An option of the tariff. May be repeated.")
@on_option
@json_option
def quote(tariff: str, kwh: Decimal, bonus: str | None, options: tuple[str, ...], on: date, as_json: bool) -> None:
    """Price a year at one day's conditions: energy only, with every online discount."""
    from backoffice.pricing.prices import rules_of
    from billing.pricing import quotes

    found = quotes.quote(tariff, kwh, on, rules_of(location()), bonus, options)
    report(as_json, _year_data(found), _year_table(found))


def _year_data(year: "Quote") -> dict[str, object]:
    from backoffice import json_views

    lines = [
        {key: value for key, value in json_views.line(one).items() if key not in ("from", "to")} for one in year.lines
    ]
    return {"work_price": year.work_price, "lines": lines, **{name: getattr(year, name) for name in _TOTALS}}


def _year_table(year: "Quote") -> Message:
    rows: list[tuple[object, ...]] = [
        (one.text, one.quantity, one.unit, one.unit_price, one.amount) for one in year.lines
    ]
    rows += [(label, None, None, None, getattr(year, name)) for name, label in _TOTALS.items()]
    return table(msg("|Quantity|Unit|Price|EUR"), rows)


@click.group(epilog=example("tariff list"))
def tariff() -> None:
    """Look at tariffs, check a file, or retire one."""


@tariff.command("list", epilog=example("tariff list"))
@click.option("--all", "every", is_flag=True, help="The retired ones too.")
@json_option
def list_tariffs(every: bool, as_json: bool) -> None:
    """List the tariffs."""
    from backoffice.pricing.prices import rules_of

    rules = rules_of(location())
    found = [(name, one) for name, one in sorted(rules.tariffs.items()) if every or name not in rules.retired]
    rows = [
        (name, one.name, one.commodity, one.work_price[-1].kind, one.valid_from, rules.retired.get(name))
        for name, one in found
    ]
    data = [dict(zip(("tariff", "name", "commodity", "kind", "from", "retired"), row, strict=True)) for row in rows]
    report(
        as_json,
        {"tariffs": data},
        table(
            msg("Tariff|Name|Commodity|Work price|From") + msg("|Retired") * every, [row[: 5 + every] for row in rows]
        ),
    )


def _checked(one: "Checked") -> Iterator[Message]:
    yield from one.meaning
    head = msg("A year of {kwh:,} kWh at the prices of {day}, with every online discount", kwh=one.kwh, day=one.day)
    if not one.year:
        yield msg("\n{head}, cannot be priced: {cause}", head=head, cause=one.lacking)
        return
    yield from (msg("\n{head}:", head=head), _year_table(one.year))
    for change in one.changes:
        if change.after is not None:
            yield msg("From {day}, such a year costs {gross} EUR gross.", day=change.first, gross=change.after)


@tariff.command(epilog=example("tariff check my-tariff.toml"))
@files_argument
@click.option("--kwh", type=KWH, help="The consumption of the model year. Default: 3500, or 15000 for gas.")
@on_option
@json_option
def check(files: tuple[Path, ...], kwh: Decimal | None, on: date, as_json: bool) -> None:
    """Say in plain words what a tariff file means, and price a model year. Nothing is stored."""
    from backoffice.pricing import tariffs
    from backoffice.pricing.prices import rules_of

    found = tariffs.check(files, rules_of(location()), on, kwh)
    for warning in (warning for one in found for warning in one.warnings):
        warn(warning)
    data = [
        {"tariff": one.tariff.id, "meaning": one.meaning, "warnings": one.warnings, "kwh": one.kwh}
        | {"year": one.year and _year_data(one.year), "lacking": one.lacking}
        for one in found
    ]
    report(as_json, {"tariffs": data}, listing((listing(_checked(one), "\n") for one in found), "\n\n"))


@tariff.command(epilog=example("tariff retire hall-float", "tariff retire --unused-shipped"))
@click.argument("names", metavar="[TARIFF]...", nargs=-1)
@click.option("--unused-shipped", is_flag=True, help="Every tariff that came with the program and has no contract.")
@dry_run_option
@on_option
@json_option
def retire(names: tuple[str, ...], unused_shipped: bool, dry_run: bool, on: date, as_json: bool) -> None:
    """Take tariffs off the lists, and refuse new contracts on them. Their contracts are billed as before."""
    from backoffice.pricing import tariffs

    if not (names or unused_shipped):
        raise click.UsageError(said(msg("Name a tariff, or give --unused-shipped.")))
    found = tariffs.retire(ledger(), names, on, unused_shipped=unused_shipped, dry_run=dry_run)
    data = [{"tariff": one.tariff, "from": one.first, "contracts": one.contracts} for one in found]
    shown = table(msg("Tariff|Closed from|Contracts that stay"), found) or msg("There is nothing to retire.")
    report(as_json, {"tariffs": data}, shown, msg("Nothing was stored.") * dry_run)


@tariff.command(epilog=example("tariff restore hall-float"))
@click.argument("name", metavar="TARIFF")
@on_option
@json_option
def restore(name: str, on: date, as_json: bool) -> None:
    """Offer a retired tariff again."""
    from backoffice.pricing import tariffs

    tariffs.offer_again(ledger(), name, on)
    report(as_json, {"tariff": name}, msg("{tariff} can be chosen again.", tariff=name))


@tariff.command(epilog=example("tariff show auri-one > auri-one.toml"))
@click.argument("name", metavar="TARIFF")
def show(name: str) -> None:
    """Print a tariff's file, to edit and import."""
    from backoffice.pricing.prices import tariff_file

    click.echo(tariff_file(ledger(), name).encode(), nl=False)


@tariff.command(epilog=example("tariff factor --year 2025 --profile G1"))
@click.option("--year", type=click.IntRange(2000, 2098), required=True, help="The year whose spot prices count.")
@click.option("--profile", required=True, help="The load profile that weights them.")
@json_option
def factor(year: int, profile: str, as_json: bool) -> None:
    """Recalculate the load-profile factor: the weighted mean spot price ÷ the plain mean."""
    from backoffice.pricing.prices import profile_factor

    found = profile_factor(ledger(), profile.upper(), year)
    report(
        as_json,
        {"year": year, **found._asdict()},
        msg("{profile} in {year}: {weighted_mean} ÷ {plain_mean} EUR/MWh = {factor}", year=year, **found._asdict()),
        msg("To use it, add a [[work_price]] entry with this factor to the tariff's file, and import that."),
    )


@import_group.command("tariffs", epilog=example("import tariffs my-tariff.toml"))
@files_argument
@replace_option
@on_option
@json_option
def import_tariffs(files: tuple[Path, ...], replace: bool, on: date, as_json: bool) -> None:
    """New tariffs, or changes for days not yet billed."""
    from backoffice.pricing import import_tariffs as job

    report_import(as_json, job.import_tariffs(ledger(), files, on, replace), "tariff")


@import_group.command("rates", epilog=example("import rates rates-2027.toml"))
@files_argument
@replace_option
@on_option
@json_option
def import_rates(files: tuple[Path, ...], replace: bool, on: date, as_json: bool) -> None:
    """Taxes, levies, grid charges and other legal rates."""
    from backoffice.pricing import import_rates as job

    report_import(as_json, job.import_rates(ledger(), files, on, replace), "rate")


@import_group.command("supplier", epilog=example("import supplier supplier.toml"))
@click.argument("file", type=FILE)
@on_option
@json_option
def import_supplier(file: Path, on: date, as_json: bool) -> None:
    """The supplier's settings, for documents from now on."""
    from backoffice.supplier import setup

    report_import(as_json, setup.import_supplier(ledger(), file, on), "settings file")


COMMANDS = [prices, quote, tariff]
