"""Commands for tariffs, prices and quotes, and for importing rule files."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from backoffice.commands.common import (
    FILE,
    KWH,
    MONTH,
    example,
    json_option,
    ledger,
    location,
    on_option,
    replace_option,
    report,
    table,
)
from backoffice.commands.imports import files_argument, import_group, report_import
from billing.messages import msg


@click.command(epilog=example("prices hall-float --from 2025-01 --to 2025-12"))
@click.argument("tariff")
@click.option("--from", "first", type=MONTH, required=True, help="The first month.")
@click.option("--to", "last", type=MONTH, required=True, help="The last month.")
@json_option
def prices(tariff: str, first: date, last: date, as_json: bool) -> None:
    """Show a tariff's net work prices by month, with their derivation."""
    from backoffice.pricing.prices import rules_of, work_prices

    found = list(work_prices(rules_of(location()), tariff, first, last))
    data = [{"month": f"{one.first:%Y-%m}", "from": one.first, "work_price": one.work_price} for one in found]
    report(as_json, {"prices": data}, table(msg("From|ct/kWh|Derivation"), found))


@click.command(epilog=example("quote auri-one --kwh 5000 --on 2024-09-21"))
@click.argument("tariff")
@click.option("--kwh", type=KWH, required=True, help="The consumption of a year.")
@click.option("--bonus", metavar="PACKAGE", help="A bonus package of the tariff.")
@on_option
@json_option
def quote(tariff: str, kwh: Decimal, bonus: str | None, on: date, as_json: bool) -> None:
    """Price a year at one day's conditions: energy only, with every online discount."""
    from backoffice import json_views
    from backoffice.pricing.prices import rules_of
    from billing.pricing import quotes

    found = quotes.quote(tariff, kwh, on, rules_of(location()), bonus)
    totals = {name: getattr(found, name) for name in ("net", "vat", "gross", "subsidy", "instalment")}
    rows: list[tuple[object, ...]] = [
        (line.text, line.quantity, line.unit, line.unit_price, line.amount) for line in found.lines
    ]
    labels = (msg("Net"), msg("VAT"), msg("Gross"), msg("Subsidy"), msg("Monthly instalment"))
    rows += [(label, None, None, None, amount) for label, amount in zip(labels, totals.values(), strict=True)]
    lines = [
        {key: value for key, value in json_views.line(line).items() if key not in ("from", "to")}
        for line in found.lines
    ]
    report(
        as_json,
        {"work_price": found.work_price, "lines": lines, **totals},
        table(msg("|Quantity|Unit|Price|EUR"), rows),
    )


@click.group(epilog=example("tariff list"))
def tariff() -> None:
    """Look at tariffs, and recalculate a load-profile factor."""


@tariff.command("list", epilog=example("tariff list"))
@json_option
def list_tariffs(as_json: bool) -> None:
    """List the tariffs."""
    from backoffice.pricing.prices import rules_of

    found = sorted(rules_of(location()).tariffs.items())
    rows = [(name, one.name, one.commodity, one.work_price[-1].kind, one.valid_from) for name, one in found]
    data = [dict(zip(("tariff", "name", "commodity", "kind", "from"), row, strict=True)) for row in rows]
    report(as_json, {"tariffs": data}, table(msg("Tariff|Name|Commodity|Work price|From"), rows))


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
