"""Which job imports which kind of file. A job's module is loaded only when a file needs it."""

from collections.abc import Callable
from importlib import import_module

from backoffice.imports.result import Imported

# By the values of `FileKind`, whose module would load the readers of all formats.
_JOBS = {
    "rates": "pricing.import_rates.import_rates",
    "tariffs": "pricing.import_tariffs.import_tariffs",
    "index": "market.import_index.import_index",
    "futures": "market.import_series.import_futures",
    "spot": "market.import_spot.import_spot",
    "temperatures": "market.import_series.import_temperatures",
    "profiles": "market.import_series.import_profiles",
    "contracts": "contracts.import_contracts.import_contracts",
    "changes": "contracts.import_changes.import_changes",
    "masterdata": "contracts.masterdata.import_masterdata",
    "readings": "metering.import_readings.import_readings",
    "consumption": "metering.import_consumption.import_consumption",
    "intervals": "metering.import_intervals.import_intervals",
    "grid": "metering.import_grid_lines.import_grid_lines",
    "fuel": "books.import_fuel.import_fuel",
    "payments": "receivables.import_payments.import_payments",
}


def job_for(kind: str) -> Callable[..., Imported]:
    module, name = _JOBS[kind].rsplit(".", 1)
    job: Callable[..., Imported] = getattr(import_module(f"backoffice.{module}"), name)
    return job
