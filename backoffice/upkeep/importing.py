"""Importing files of whatever kind they were recognised as, for the inbox and for uploads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from pathlib import Path

from backoffice.imports.recognise import FileKind
from backoffice.imports.result import Imported
from backoffice.workers import IN_PROCESS, Runner
from billing.messages import Message, msg
from db.database import Database

# A job's module is imported only when a file needs it.
_JOBS = {
    FileKind.RATES: "pricing.import_rates.import_rates",
    FileKind.TARIFFS: "pricing.import_tariffs.import_tariffs",
    FileKind.INDEX: "market.import_index.import_index",
    FileKind.FUTURES: "market.import_series.import_futures",
    FileKind.SPOT: "market.import_spot.import_spot",
    FileKind.TEMPERATURES: "market.import_series.import_temperatures",
    FileKind.PROFILES: "market.import_series.import_profiles",
    FileKind.CONTRACTS: "contracts.import_contracts.import_contracts",
    FileKind.CHANGES: "contracts.import_changes.import_changes",
    FileKind.MASTER_DATA: "contracts.masterdata.import_masterdata",
    FileKind.READINGS: "metering.import_readings.import_readings",
    FileKind.CONSUMPTION: "metering.import_consumption.import_consumption",
    FileKind.INTERVALS: "metering.import_intervals.import_intervals",
    FileKind.GRID: "metering.import_grid_lines.import_grid_lines",
    FileKind.FUEL: "books.import_fuel.import_fuel",
    FileKind.PAYMENTS: "receivables.import_payments.import_payments",
}


@dataclass
class Taken:
    summary: Message
    warnings: list[Message]
    bills: list[tuple[str, str]] = field(default_factory=list)
    """Number and contract of each issued bill whose inputs have changed."""


def import_kind(
    database: Database,
    kind: FileKind,
    paths: Sequence[Path],
    on: date,
    replace: bool = False,
    decimal: str | None = None,
    runner: Runner = IN_PROCESS,
) -> Taken:
    """Import files of any one kind, all or none."""
    if kind in (FileKind.BANK, FileKind.REJECTS):
        from backoffice.bank.import_statements import import_bank

        read = import_bank(database, paths, on, decimal, runner)
        summary = msg(
            "{matched:,} payments matched, {returned:,} returned, {rejected:,} rejected, {waiting:,} waiting, "
            "{known:,} known already.",
            **vars(read.taken),
        )
        return Taken(summary, read.warnings)
    module, name = _JOBS[kind].rsplit(".", 1)
    options = (replace,) if kind in (FileKind.RATES, FileKind.TARIFFS) else (replace, decimal)
    result: Imported = getattr(import_module(f"backoffice.{module}"), name)(database, paths, on, *options)
    summary = msg(
        "{added:,} added, {replaced:,} replaced, {unchanged:,} unchanged.",
        added=result.added,
        replaced=result.replaced,
        unchanged=result.read - result.added - result.replaced,
    )
    return Taken(summary, result.warnings, result.bills)
