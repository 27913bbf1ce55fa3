"""Importing the sales partner's list of fuel purchases."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rows import in_batches
from billing.books.partner import Purchase
from billing.contracts.contract import Contract
from billing.messages import Message, msg
from billing.pricing.rules import Rules
from db.books import fuel
from db.contracts import contracts
from db.database import Database
from db.pricing import rulebooks
from formats.tables import DAY, Column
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


def import_fuel(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    result, seen = Imported(), set[str]()
    with database.writing("import fuel", on, details=file_names(paths)) as change:
        for table, rows in in_batches(paths, COLUMNS, decimal, result):
            rules = rulebooks.load(change.connection)
            known = contracts.by_id(change.connection, [values["contract"] for _, values in rows])
            stored = fuel.having(change.connection, "purchase", [values["id"] for _, values in rows])
            by_id, new, retired = {one.id: one for one in stored}, [], []
            for line, values in rows:
                given = Purchase._make(values[column.name] for column in COLUMNS)
                old = by_id.get(given.id)
                result.read += 1
                if fault := _fault(given, known.get(given.contract), rules):
                    table.fault(line, *fault)
                elif old and old != given and (given.id in seen or not replace_stored):
                    was = msg(
                        "{litres} litres on card {card} for {contract} on {day}",
                        litres=old.litres,
                        card=old.card,
                        contract=old.contract,
                        day=old.day,
                    )
                    table.fault(
                        line,
                        "id",
                        msg('purchase "{purchase}" is {was}. To correct it, use --replace.', purchase=old.id, was=was),
                    )
                elif old != given:
                    by_id[given.id] = given
                    new.append(given)
                    retired += [stored[old]] if old else []
                seen.add(given.id)
            fuel.store(change, new, retired)
            result.added += len(new) - len(retired)
            result.replaced += len(retired)
    return result
