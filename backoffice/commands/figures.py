"""The `accrual`, `what-if` and `report` commands, and `import costs`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from backoffice.commands.common import (
    DATE,
    FILE,
    FOLDER,
    MONTH,
    encoded,
    example,
    finish,
    json_list,
    json_option,
    ledger,
    on_option,
    replace_option,
    report,
    runner,
    said,
    say,
    table,
    workers_option,
)
from backoffice.commands.imports import decimal_option, files_argument, import_group, report_import
from backoffice.commands.language import chosen_language
from billing.errors import Refused
from billing.messages import Message, listing, msg, of_error, verbatim

if TYPE_CHECKING:
    from billing.books.report import Report, Table

file_option = click.option("--out", type=FILE, help="An .xlsx or .csv file to write.")
first_option = click.option("--from", "first", type=MONTH, help="The first month.")
last_option = click.option("--to", "last", type=MONTH, help="The last month. Default: the one before the present.")


def _signed(_context: click.Context, _option: click.Parameter, value: str) -> Decimal:
    from billing.books.scenario import change_of

    try:
        return change_of(value)
    except Refused as refused:
        raise click.BadParameter(said(of_error(refused))) from None


def _change_option(*names: str, metavar: str, help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(*names, default="0", callback=_signed, metavar=metavar, help=help)


def _text(made: "Report") -> Iterator[Message]:
    yield made.title + verbatim("\n")
    for own in made.shown:
        if own.rows:
            rows = [own.plain(row) for row in (*own.rows, own.total) if row]
            yield own.title
            yield table(listing((column.heading for column in own.columns), "|"), rows) + verbatim("\n")
    yield from made.notes


def _data(made: "Report", files: Sequence[Path]) -> dict[str, object]:
    first = made.tables[0]
    sums = list(zip(first.columns, first.total or (), strict=False))[1:]
    return {
        **{own.key: own.records() for own in made.tables},
        "total": {column.key: cell for column, cell in sums if column.holds.numeric},
        "held": [{"contract": contract, "reason": reason} for contract, reason in made.held.items()],
        "warnings": made.warnings,
        "files": files,
    }


def _show(make: Callable[[], "Report"], out: Path | None, as_json: bool, *written: Path | None) -> None:
    from backoffice.books import report_files

    if out:
        report_files.kind_of(out)  # A wrong name is refused before the work.
    made, files = make(), list(filter(None, (out, *written)))
    if out:
        report_files.save(out, made, chosen_language())
    report(as_json, _data(made, files), *_text(made), *(msg("Wrote {path}.", path=path) for path in files))
    finish(list(made.held.items()), made.warnings)


@click.command(epilog=example("accrual --until 2026-12-31", "accrual --until 2026-12-31 --out books"))
@click.option("--until", type=DATE, required=True, help="The last day of supply that counts.")
@click.option(
    "--out", type=FOLDER, help="Write the accountant's files here, and keep the totals for a later comparison."
)
@workers_option
@on_option
@json_option
def accrual(until: date, out: Path | None, workers: int | None, on: date, as_json: bool) -> None:
    """Value what was supplied up to a day and is not billed yet."""
    from backoffice.books import accrual as job

    database, data = ledger(), dict[str, object]()
    with ExitStack() as stack:
        add = stack.enter_context(json_list("contracts", lambda: data)) if as_json else None

        def each(chunk: Sequence[job.Unbilled]) -> None:
            if add and chunk:
                add(encoded([one._asdict() for one in chunk])[1:-1].encode())

        with runner(msg("Valuing"), workers) as run:
            if out:
                done, files = job.export(database, until, on, out, run, each, chosen_language())
            else:
                done, files = job.value(database, until, on, run, each), []
        data |= {"until": until, **done.totals, **_data(done.report, files)}
        del data["total"]
    if not as_json:
        say(*_text(done.report), *(msg("Wrote {path}.", path=path) for path in files))
    finish(list(done.report.held.items()), done.report.warnings)


@click.command(
    "what-if",
    epilog=example(
        "what-if --tariff auri-one --work-price 1.5 --from 2027-03-01",
        "what-if --market 20 --out market.xlsx",
        "what-if --draft new-tariff.toml --tariff hall-float",
    ),
)
@click.option("--from", "first", type=DATE, help="The first day of the twelve months. Default: next month's first.")
@click.option("--tariff", "tariffs", multiple=True, metavar="ID", help="Only the contracts on this tariff. Repeatable.")
@click.option("--draft", type=FILE, help="A tariff file that is not imported. The contracts get this tariff.")
@click.option("--switch-to", metavar="ID", help="A stored tariff that the contracts switch to.")
@_change_option("--work-price", "ct", metavar="CT", help="Change the net work price by so many ct/kWh.")
@_change_option("--work-price-percent", "percent", metavar="PERCENT", help="Change the work price by so many per cent.")
@_change_option("--base-fee", "eur_per_month", metavar="EUR", help="Change the net base fee by so many EUR a month.")
@_change_option(
    "--market", "market_percent", metavar="PERCENT", help="Shift spot and futures prices by so many per cent."
)
@click.option("--series", multiple=True, metavar="NAME", help="An index that moves with the market. Repeatable.")
@file_option
@click.option("--contracts", type=FILE, help="A CSV file to write, with a row for each contract.")
@workers_option
@on_option
@json_option
def what_if(
    first: date | None,
    draft: Path | None,
    switch_to: str | None,
    out: Path | None,
    contracts: Path | None,
    workers: int | None,
    on: date,
    as_json: bool,
    **changes: Any,
) -> None:
    """Try a tariff, a price change or a market shift on the real contracts, and book nothing."""
    from backoffice.books import what_if as job
    from backoffice.files import whole_file
    from billing.books.scenario import Scenario
    from billing.period import DAY, month_of
    from formats import csv_out

    if draft and switch_to:
        raise click.UsageError(said(msg("Give either --draft or --switch-to.")))
    if contracts and contracts.suffix.lower() != ".csv":
        raise click.UsageError(said(msg("--contracts {path} does not end in .csv.", path=contracts)))
    database, other = ledger(), draft or switch_to
    scenario = Scenario(
        first=first or month_of(on).last + DAY, draft=job.tariff(database, other) if other else None, **changes
    )

    def make() -> "Report":
        with runner(msg("Valuing"), workers) as run:
            if not contracts:
                return job.run(database, scenario, on, run)
            with whole_file(contracts) as file:
                write = csv_out.writer(file, [column.key for column in job.CONTRACT_COLUMNS])

                def each(chunk: "Table") -> None:
                    for row in chunk.rows:
                        write(row)

                return job.run(database, scenario, on, run, each)

    _show(make, out, as_json, contracts)


@click.group("report", epilog=example("report sales --from 2026-01 --to 2026-12 --out sales.xlsx"))
def report_group() -> None:
    """Sales and margin, expected cash, ageing, customers, and E-Control's counts."""


def _add(name: str, *options: Callable[..., Any], help: str) -> None:
    def command(
        out: Path | None, workers: int | None, on: date, as_json: bool, last: date | None, first: date | None = None
    ) -> None:
        from backoffice.books import reports

        def make() -> "Report":
            with runner(msg("Valuing"), workers) as run:
                return reports.make(ledger(), name, on, first, last, run)

        _show(make, out, as_json)

    for option in reversed((*options, file_option, workers_option, on_option, json_option)):
        option(command)
    report_group.command(name, help=help, epilog=example(f"report {name} --out {name}.xlsx"))(command)


_add("sales", first_option, last_option, help="Sales by month and tariff, and the margin over purchase costs.")
_add(
    "cash",
    click.option("--to", "last", type=MONTH, help="The last month. Default: the twelfth from now."),
    help="The money that is expected from customers, by month.",
)
_add(
    "ageing",
    click.option("--until", "last", type=DATE, help="The day at whose end the items were open. Default: today."),
    help="The open items by their age.",
)
_add("customers", first_option, last_option, help="Customers and contracts won and lost, by month.")
_add("e-control", first_option, last_option, help="The counts and mean prices that E-Control asks for.")


@import_group.command(epilog=example("import costs costs.csv"))
@files_argument
@replace_option
@decimal_option
@on_option
@json_option
def costs(files: tuple[Path, ...], replace: bool, decimal: str | None, on: date, as_json: bool) -> None:
    """What the energy cost to buy, for the margin."""
    from backoffice.books.import_costs import import_costs

    report_import(as_json, import_costs(ledger(), files, on, replace, decimal), "cost")


COMMANDS = [accrual, what_if, report_group]
