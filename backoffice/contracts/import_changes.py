"""Changes to contracts, from a file or as a clerk types them."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from backoffice.contracts import columns
from backoffice.contracts.changes import Amending, Amendment
from backoffice.contracts.known import links
from backoffice.contracts.typed import refuse
from backoffice.contracts.values import Values
from backoffice.imports.result import Imported
from backoffice.imports.rows import Rows, import_rows
from billing.errors import Refused
from billing.messages import Message, msg
from db.contracts import contracts
from db.database import Change, Database
from formats.tables import FIRST_DAY, Column, Table, unwanted

# Customer and meter point may stand in the file for its readers. These would look like a change that was made.
_ELSEWHERE = {
    "account": "accounts join",
    "account_holder": "customer change",
    **dict.fromkeys(("mandate", "mandate_date"), "mandate add"),
    **dict.fromkeys(("instalment", "annual_kwh"), "instalments adjust"),
    **dict.fromkeys(("bonus", "site_street", "site_postcode", "site_city"), "import contracts --replace"),
}


def _change_columns() -> Iterator[Column]:
    yield columns.COLUMNS[0]
    yield Column("from", FIRST_DAY, False, ("ab", "gültig ab"))
    changeable = {field.name for field in fields(Amendment)}
    for column in columns.COLUMNS:
        if column.name in changeable:
            yield column._replace(required=False)
        elif column.name in _ELSEWHERE:
            cause = msg("this file cannot change it. Use `teilbetrag {command}`.", command=_ELSEWHERE[column.name])
            yield Column(column.name, unwanted(cause), False, column.aliases)


def _row(
    amending: Amending, values: Values, replace_stored: bool, result: Imported
) -> Iterator[tuple[str | None, Message]]:
    """Yields the column and the cause of each fault."""
    faults = list(columns.tidy(values))
    try:
        old = amending.contract(values.pop("contract"))
        amendment = Amendment(first=values.pop("from", None), **values)
        if amendment.dated and not amendment.first:
            faults.append(("from", msg("is needed for a change of {dated}.", dated=", ".join(amendment.dated))))
        if old.end and amendment.end not in (None, old.end) and not replace_stored:
            cause = msg(
                "contract {contract} ends on {end}, not on {other_end}. To correct it, use --replace.",
                contract=old.id,
                end=old.end,
                other_end=amendment.end,
            )
            faults.append(("end", cause))
        if not faults and amending.add(old.id, amendment):
            result.added += 1
    except Refused as refused:
        yield from ((None, problem) for problem in refused.messages)
    yield from faults


class _Import:
    def __init__(self, replace_stored: bool, change: Change) -> None:
        self.change, self.replace, self.result = change, replace_stored, Imported()

    def take(self, table: Table, rows: Rows) -> None:
        known = contracts.by_id(self.change.connection, [values["contract"] for _, values in rows])
        amending = Amending(self.change, known.values())
        for line, values in rows:
            self.result.read += 1
            for column, cause in _row(amending, values, self.replace, self.result):
                table.fault(line, column, cause)
        amending.store()


def import_changes(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """Changes and ends, a row each. An imported end is a fact, and is accepted even inside the minimum term."""
    begin = partial(_Import, replace_stored)
    return import_rows(database, "import changes", paths, on, list(_change_columns()), decimal, begin, links).result


def amendment(typed: dict[str, Any]) -> Amendment:
    """A change as a clerk types it, checked as the file's cells are."""
    values: Values = {
        name: " ".join(value.split()) if isinstance(value, str) else value
        for name, value in typed.items()
        if value is not None
    }
    faults = [
        (name, msg("is empty, too long, or has a control character."))
        for name, value in values.items()
        if isinstance(value, str) and not (0 < len(value) <= 200 and value.isprintable())
    ]
    refuse(faults or columns.tidy(values))
    return Amendment(**values)
