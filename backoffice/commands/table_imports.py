"""The `import` commands for contracts, their changes, payments and grid invoices."""

from datetime import date
from importlib import import_module
from pathlib import Path

from backoffice.commands.common import example, json_option, ledger, on_option, replace_option
from backoffice.commands.imports import decimal_option, files_argument, import_group, report_import


def _add(kind: str, job: str, noun: str, summary: str) -> None:
    @import_group.command(kind, help=summary, epilog=example(f"import {kind} {kind}.csv"))
    @files_argument
    @replace_option
    @decimal_option
    @on_option
    @json_option
    def command(files: tuple[Path, ...], replace: bool, decimal: str | None, on: date, as_json: bool) -> None:
        module, function = job.split(".")
        run = getattr(import_module(f"backoffice.imports.{module}"), function)
        report_import(as_json, run(ledger(), files, on, replace, decimal), noun)


_add("contracts", "contracts.import_contracts", "contract", "Customers and contracts, new or taken over.")
_add("changes", "contracts.import_changes", "change", "Changes to contracts, and their ends.")
_add("payments", "payments.import_payments", "payment", "Payments, as a plain table.")
_add("grid", "grid_lines.import_grid_lines", "line", "The lines of the grid operators' invoices.")
_add("fuel", "fuel.import_fuel", "purchase", "Fuel purchases, for the sales partner's rebate.")
