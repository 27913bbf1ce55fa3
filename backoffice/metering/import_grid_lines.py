"""Importing the lines of the grid operators' invoices, for joint bills that pass them through."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter
from pathlib import Path
from typing import Any

from backoffice.imports.data import Import, Record, importing, portions
from backoffice.imports.result import Imported
from billing.errors import Fault
from billing.messages import Message, msg
from billing.money import eur, from_cents, to_cents
from billing.period import Period
from billing.pricing.lines import Unit, amount_of
from db.database import Database
from db.metering import meters
from db.metering.meters import GRID_LINES, GridLine
from db.spool import Spool
from formats.sources import Source
from formats.tables import EUR, FIRST_DAY, IDENTIFIER, LAST_DAY, METER_POINT, NUMBER, Column, Table, choice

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
    Column("invoice", IDENTIFIER, aliases=("Rechnung", "Rechnungsnummer")),
    Column("from", FIRST_DAY, aliases=("von",)),
    Column("to", LAST_DAY, aliases=("bis",)),
    Column("kind", choice({"grid": ("Netz", "Entgelt"), "levy": ("Abgabe", "Steuer")}), aliases=("Art",)),
    Column("text", aliases=("Bezeichnung", "Position")),
    Column("quantity", NUMBER, aliases=("Menge",)),
    Column("unit", choice(_UNITS), aliases=("Einheit",)),
    Column("unit_price", NUMBER, aliases=("Preis", "Einzelpreis")),
    Column("amount", EUR, aliases=("Betrag", "Nettobetrag")),
)


def _faults(values: dict[str, Any]) -> Iterator[tuple[str, Message]]:
    quantity, price, amount = values["quantity"], values["unit_price"], values["amount"]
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


def _merge(job: Import, records: list[Record], stored: dict[GridLine, int]) -> tuple[list[GridLine], list[int]]:
    """One meter point's new lines, and the ids of those that they replace."""
    by_text, new, retired = defaultdict[str, list[GridLine]](list), list[GridLine](), []
    for old in sorted(stored, key=attrgetter("first")):
        by_text[old.text].append(old)
    for file, line, cells in records:
        job.result.read += 1
        if (given := GridLine(*cells)) in stored:
            if not stored[given]:
                job.warn_once(
                    Fault(
                        file, None, None, msg("line {line} repeats an earlier one, and counts once.", line=line)
                    ).message
                )
            continue
        own = by_text[given.text]
        where = slice(
            bisect_left(own, given.first, key=attrgetter("last")),
            bisect_right(own, given.last, key=attrgetter("first")),
        )
        if (rivals := own[where]) and not (job.replace and all(stored[old] for old in rivals)):
            old = rivals[0]
            cause = msg(
                '"{text}" for {first} to {last} is {cents} on invoice {invoice}. {way}',
                text=old.text,
                first=old.first,
                last=old.last,
                cents=from_cents(old.cents),
                invoice=old.invoice,
                way=msg("To correct it, use --replace.") if stored[old] else msg("Give each line its own text."),
            )
            job.fault(file, line, cause, "text")
            continue
        retired += [stored.pop(old) for old in rivals]
        own[where], stored[given] = [given], 0
        new.append(given)
        job.result.added += not rivals
        job.result.replaced += bool(rivals)
    return new, retired


def import_grid_lines(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    """A line contradicts another of its meter point that has the same text and shares a day with it."""

    def read(source: Source) -> None:
        table = Table(source.path, COLUMNS, decimal, source.name)
        for row in table:
            ahead = job.far_ahead(row["to"])
            for fault in (faults := [*_faults(row), *([("to", ahead)] if ahead else [])]):
                table.fault(row.line, *fault)
            if not faults:
                given = [*(row[column.name] for column in COLUMNS[:-1]), to_cents(row["amount"])]
                spool.add(row["meter_point"], Record(source.name, row.line, tuple(given)))
        job.check(table)

    def compare() -> None:
        for groups in map(job.known_points, portions(spool.groups())):
            stored, new, retired = meters.stored_grid_lines(job.connection, [point for point, _ in groups]), [], []
            for point, records in groups:
                lines, ids = _merge(job, records, stored.get(point, {}))
                new += lines
                retired += ids
            job.write(GRID_LINES, new, retired, [("meter", one.meter_point, Period(one.last, one.last)) for one in new])

    with importing(database, "grid", paths, on, replace_stored) as job, Spool[Record]() as spool:
        job.read(paths, read)
        job.store(compare, GRID_LINES)
    return job.result
