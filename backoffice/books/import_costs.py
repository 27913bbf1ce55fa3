"""Importing what the energy cost to buy."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from backoffice.imports.result import Imported
from backoffice.imports.rows import Rows, import_rows
from billing.books.costs import Cost
from billing.errors import suggestion
from billing.messages import Message, msg
from billing.money import eur, from_cents, to_cents
from billing.pricing.rules import Rules
from db.books import costs
from db.database import Change, Database
from db.pricing import rulebooks
from formats.tables import MONTH, Column, Table, choice
from formats.tables.kinds import EUR, Number

COLUMNS = (
    Column("month", MONTH, aliases=("Monat", "Liefermonat")),
    Column(
        "commodity",
        choice({"power": ("Strom", "electricity"), "gas": ("Erdgas",)}),
        aliases=("Sparte", "Energieart", "Energieträger"),
    ),
    Column("amount", EUR, False, ("Betrag", "Betrag netto", "Nettobetrag", "Netto", "Kosten")),
    Column("eur_per_mwh", Number("EUR/MWh"), False, ("EUR/MWh", "ct/kWh", "Preis EUR/MWh", "Preis ct/kWh")),
    Column("tariff", required=False, aliases=("Tarif",)),
    Column("item", required=False, aliases=("Position", "Beleg", "Belegnummer", "Rechnung", "Rechnungsnummer")),
)
_MOST_EUR, _MOST_EUR_PER_MWH = 10**10, 10_000


def _fault(values: dict[str, Any], rules: Rules) -> tuple[str, Message] | None:
    amount, price, name = values.get("amount"), values.get("eur_per_mwh"), values.get("tariff")
    if (amount is None) == (price is None):
        return "amount", msg("give either an amount or eur_per_mwh.")
    for column, value, most in (("amount", amount, _MOST_EUR), ("eur_per_mwh", price, _MOST_EUR_PER_MWH)):
        if value and abs(value) > most:
            return column, msg("{value} is not between {least} and {most}.", value=value, least=-most, most=most)
    if amount and amount != eur(amount):
        return "amount", msg("{amount} is not in whole cents.", amount=amount)
    if name and name not in rules.tariffs:
        return "tariff", msg('no tariff "{name}".{hint}', name=name, hint=suggestion(name, rules.tariffs))
    if name and (rules.tariffs[name].commodity != values["commodity"] or rules.tariffs[name].feed_in):
        return "tariff", msg("{tariff} does not sell {commodity}.", tariff=name, commodity=values["commodity"])
    return None


def _conflict(old: Cost, repeated: bool) -> Message:
    if repeated:
        return msg("{month:%Y-%m} has such a row already. Tell the two apart by the column item.", month=old.month)
    return msg(
        "{month:%Y-%m} is stored with {value}. To correct it, use --replace. To add to it, give another item.",
        month=old.month,
        value=msg("{price} EUR/MWh", price=old.eur_per_mwh)
        if old.cents is None
        else msg("{amount} EUR", amount=from_cents(old.cents)),
    )


class _Import:
    def __init__(self, replace_stored: bool, change: Change) -> None:
        self.change, self.replace, self.result = change, replace_stored, Imported()
        self.seen: dict[tuple[object, ...], tuple[str, Cost]] = {}

    def take(self, table: Table, rows: Rows) -> None:
        rules, ids = rulebooks.load(self.change.connection), costs.load(self.change.connection)
        stored, seen, new, retired = {cost[:4]: cost for cost in ids}, self.seen, [], []
        for line, values in rows:
            if fault := _fault(values, rules):
                table.fault(line, *fault)
                continue
            key = values["month"], values["commodity"], values.get("tariff", ""), values.get("item", "")
            cents = to_cents(values["amount"]) if "amount" in values else None
            given, old = Cost(*key, cents, values.get("eur_per_mwh")), stored.get(key)
            if key in seen:
                # Two equal rows of one file may be two invoices. Two files may well overlap.
                if seen[key][0] == table.name or seen[key][1] != given:
                    table.fault(line, "month", _conflict(given, repeated=True))
            elif old and old != given and not self.replace:
                table.fault(line, "month", _conflict(old, repeated=False))
            elif old != given:
                new.append(given)
                retired += [ids[old]] if old else []
            seen[key] = table.name, given
        costs.store(self.change, new, retired)
        self.result.read += len(rows)
        self.result.added += len(new) - len(retired)
        self.result.replaced += len(retired)


def _by_month(_: Connection, rows: Rows) -> Iterator[list[date]]:
    return ([values["month"]] for _, values in rows)


def import_costs(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    begin = partial(_Import, replace_stored)
    return import_rows(database, "import costs", paths, on, COLUMNS, decimal, begin, _by_month).result
