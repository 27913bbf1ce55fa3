"""Importing what the energy cost to buy."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rows import in_batches
from billing.books.costs import Cost
from billing.errors import suggestion
from billing.messages import Message, msg
from billing.money import eur, from_cents, to_cents
from billing.pricing.rules import Rules
from db.books import costs
from db.database import Database
from db.pricing import rulebooks
from formats.tables import MONTH, Column, choice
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


def import_costs(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    result, seen = Imported(), dict[tuple[object, ...], tuple[str, Cost]]()
    with database.writing("import costs", on, details=file_names(paths)) as change:
        rules, ids = rulebooks.load(change.connection), costs.load(change.connection)
        stored, new, retired = {cost[:4]: cost for cost in ids}, [], []
        for table, rows in in_batches(paths, COLUMNS, decimal, result):
            for line, values in rows:
                result.read += 1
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
                elif old and old != given and not replace_stored:
                    table.fault(line, "month", _conflict(old, repeated=False))
                elif old != given:
                    new.append(given)
                    retired += [ids[old]] if old else []
                seen[key] = table.name, given
        costs.store(change, new, retired)
    result.added, result.replaced = len(new) - len(retired), len(retired)
    return result
