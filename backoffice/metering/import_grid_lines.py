"""Importing the lines of the grid operators' invoices, for joint bills that pass them through."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rows import in_batches
from backoffice.imports.touched import touched_bills
from billing.messages import Message, msg
from billing.money import eur, from_cents, to_cents
from billing.period import Period
from billing.pricing.lines import Unit, amount_of
from db.contracts import contracts
from db.database import Database
from db.metering import meters
from db.metering.meters import GridLine
from formats.tables import DAY, METER_POINT, NUMBER, Column, choice

_UNITS = {
    "kwh": (),
    "nm3": ("Nm³", "m3", "m³"),
    "eur": ("€", "Euro"),
    "month": ("months", "Monat", "Monate"),
    "year": ("years", "Jahr", "Jahre"),
    "day": ("days", "Tag", "Tage"),
    "kw": (),
    "piece": ("Stück", "pauschal"),
}
COLUMNS = (
    Column("meter_point", METER_POINT, aliases=("Zählpunkt",)),
    Column("invoice", aliases=("Rechnung", "Rechnungsnummer")),
    Column("from", DAY, aliases=("von",)),
    Column("to", DAY, aliases=("bis",)),
    Column("kind", choice({"grid": ("Netz", "Entgelt"), "levy": ("Abgabe", "Steuer")}), aliases=("Art",)),
    Column("text", aliases=("Bezeichnung", "Position")),
    Column("quantity", NUMBER, aliases=("Menge",)),
    Column("unit", choice(_UNITS), aliases=("Einheit",)),
    Column("unit_price", NUMBER, aliases=("Preis", "Einzelpreis")),
    Column("amount", NUMBER, aliases=("Betrag", "Nettobetrag")),
)


def _faults(values: dict[str, Any], known: dict[str, bool]) -> Iterator[tuple[str, Message]]:
    quantity, price, amount = values["quantity"], values["unit_price"], values["amount"]
    if values["meter_point"] not in known:
        yield "meter_point", msg("no contract has the meter point {meter_point}.", meter_point=values["meter_point"])
    if values["to"] < values["from"]:
        yield "to", msg("{last} is before {first}.", last=values["to"], first=values["from"])
    if max(abs(quantity), abs(price), abs(amount)) >= 10**9 or amount != eur(amount):
        yield (
            "amount",
            msg(
                "{quantity} × {price} = {amount} is no line in euros and cents.",
                quantity=quantity,
                price=price,
                amount=amount,
            ),
        )
    # Operators round in their own ways. A wider gap means a price in the wrong unit.
    elif abs((product := amount_of(quantity, Unit(values["unit"]), price)) - amount) > abs(amount) / 100 + eur("0.05"):
        yield (
            "amount",
            msg(
                "{amount} is not {quantity} × {price} = {product}. "
                "Prices are in ct for kwh and nm3, in per cent for eur, and else in EUR.",
                amount=amount,
                quantity=quantity,
                price=price,
                product=product,
            ),
        )


def import_grid_lines(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """A line contradicts another of its meter point that has the same text and shares a day with it."""
    result, changed = Imported(), []
    with database.writing("import grid", on, details=file_names(paths)) as change:
        for table, rows in in_batches(paths, COLUMNS, decimal, result):
            known = contracts.feeds_in(change.connection, [values["meter_point"] for _, values in rows])
            stored, new, retired = defaultdict(dict, meters.stored_grid_lines(change.connection, known)), [], []
            for line, values in rows:
                result.read += 1
                faults = list(_faults(values, known))
                if not faults:
                    given = GridLine._make(
                        [*(values[column.name] for column in COLUMNS[:-1]), to_cents(values["amount"])]
                    )
                    own, days = stored[given.meter_point], Period(given.first, given.last)
                    if given in own:
                        if not own[given]:
                            table.warn(msg("line {line} repeats an earlier one, and counts once.", line=line))
                        continue
                    rivals = [
                        old for old in own if old.text == given.text and days.overlap(Period(old.first, old.last))
                    ]
                    if rivals and not (replace_stored and all(own[old] for old in rivals)):
                        old = rivals[0]
                        way = msg("To correct it, use --replace.") if own[old] else msg("Give each line its own text.")
                        faults.append(
                            (
                                "text",
                                msg(
                                    '"{text}" for {first} to {last} is {cents} on invoice {invoice}. {way}',
                                    text=old.text,
                                    first=old.first,
                                    last=old.last,
                                    cents=from_cents(old.cents),
                                    invoice=old.invoice,
                                    way=way,
                                ),
                            )
                        )
                for fault in faults:
                    table.fault(line, *fault)
                if not faults:
                    retired += [own.pop(old) for old in rivals]
                    own[given] = 0
                    new.append(given)
                    changed.append(("meter", given.meter_point, Period(given.last, given.last)))
                    result.added, result.replaced = result.added + (not rivals), result.replaced + bool(rivals)
            meters.store_grid_lines(change, new, retired)
        result.bills = touched_bills(change.connection, changed)
    return result
