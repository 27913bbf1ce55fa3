"""Importing the sales partner's list of fuel purchases."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

from backoffice.imports.result import Imported
from backoffice.imports.rows import Rows, by_id, import_rows
from billing.books.partner import Purchase
from billing.contracts.contract import Contract
from billing.messages import Message, msg
from billing.pricing.rules import Rules
from db.books import fuel
from db.contracts import contracts
from db.database import Change, Database
from db.pricing import rulebooks
from formats.tables import DAY, Column, Table
from formats.tables.kinds import IDENTIFIER, Number

COLUMNS = (
    Column("id", IDENTIFIER, aliases=("Beleg", "Belegnummer")),
    Column("date", DAY, aliases=("Datum",)),
    Column("contract", IDENTIFIER, aliases=("Vertrag", "Vertragsnummer")),
    Column("litres", Number("l"), aliases=("Liter", "Menge")),
    Column("card", IDENTIFIER, aliases=("Karte", "Tankkarte", "Kennzeichen")),
)
_MOST_LITRES = 1000


def _fault(purchase: Purchase, contract: Contract | None, rules: Rules) -> tuple[str, Message] | None:
    if contract is None:
        return "contract", msg('no contract "{contract}".', contract=purchase.contract)
    if not ((package := rules.package(contract)) and package.fuel):
        return "contract", msg("{contract} has no bonus package with a fuel rebate.", contract=contract.id)
    if not 0 <= purchase.litres <= _MOST_LITRES:
        return "litres", msg(
            "{litres} is not between 0 and {most_litres}.", litres=purchase.litres, most_litres=_MOST_LITRES
        )
    return None


def _conflict(old: Purchase) -> Message:
    was = msg(
        "{litres} litres on card {card} for {contract} on {day}",
        litres=old.litres,
        card=old.card,
        contract=old.contract,
        day=old.day,
    )
    return msg('purchase "{purchase}" is {was}. To correct it, use --replace.', purchase=old.id, was=was)


class _Import:
    def __init__(self, replace_stored: bool, change: Change) -> None:
        self.change, self.replace, self.result, self.seen = change, replace_stored, Imported(), set[str]()

    def take(self, table: Table, rows: Rows) -> None:
        connection = self.change.connection
        rules, known = rulebooks.load(connection), contracts.by_id(connection, [one["contract"] for _, one in rows])
        stored = fuel.having(connection, "purchase", [values["id"] for _, values in rows])
        purchases, new, retired = {one.id: one for one in stored}, [], []
        for line, values in rows:
            given = Purchase._make(values[column.name] for column in COLUMNS)
            old = purchases.get(given.id)
            if fault := _fault(given, known.get(given.contract), rules):
                table.fault(line, *fault)
            elif old and old != given and (given.id in self.seen or not self.replace):
                table.fault(line, "id", _conflict(old))
            elif old != given:
                purchases[given.id] = given
                new.append(given)
                retired += [stored[old]] if old else []
            self.seen.add(given.id)
        fuel.store(self.change, new, retired)
        self.result.read += len(rows)
        self.result.added += len(new) - len(retired)
        self.result.replaced += len(retired)


def import_fuel(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    begin = partial(_Import, replace_stored)
    return import_rows(database, "import fuel", paths, on, COLUMNS, decimal, begin, by_id).result
