"""New prices for a plain fixed-price tariff, without editing its file by hand."""

import json
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import g

from backoffice.access.roles import Right
from backoffice.pricing import import_tariffs, prices
from backoffice.web import outcome
from backoffice.web.fields import Field
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Outcome, Table
from billing.pricing.tariff import Tariff
from invoices import german

_PRICES = {"work_price": "ct_per_kwh", "base_fee": "eur"}
_PLAIN = {"from", "kind", "per", "by_days", "includes_vat_percent", "without_e_billing", "without_mandate", "agreed"}


def _latest(text: str) -> dict[str, dict[str, Any]]:
    """The last entry of each price that is one figure. Zones and formulas need the file."""
    file = tomllib.loads(text, parse_float=Decimal)
    entries = {table: file[table][-1] for table in _PRICES if file.get(table) and f"[[{table}]]" in text}
    return {table: entry for table, entry in entries.items() if entry.keys() - _PLAIN == {_PRICES[table]}}


def _label(table: str, entry: dict[str, Any]) -> str:
    per = "im Jahr" if entry.get("per") == "year" else "im Monat"
    what = "Arbeitspreis in ct/kWh" if table == "work_price" else f"Grundpreis in € {per}"
    return f"{what}, {'brutto' if entry.get('includes_vat_percent') else 'netto'}"


def price_fields(tariff: Tariff) -> list[Field]:
    return [
        Field(table, _label(table, entry), "rate", hint=f"Leer: wie bisher, {german.number(entry[_PRICES[table]])}.")
        for table, entry in _latest(prices.tariff_file(g.database, tariff.id)).items()
    ]


def _entry(table: str, values: dict[str, Any]) -> str:
    lines = (f"{key} = {json.dumps(one) if isinstance(one, str | bool) else one}\n" for key, one in values.items())
    return f"\n[[{table}]]\n{''.join(lines)}"


def _add(c: Call, first: date, **typed: Decimal | None) -> Outcome:
    text, rows = prices.tariff_file(c.database, c.id), []
    for table, old in _latest(text).items():
        if (price := typed[table]) is not None:
            if first <= old["from"]:
                raise Declined(f"Der letzte Preis gilt ab {german.day(old['from'])}. Ein neuer muss danach beginnen.")
            kept = {key: value for key, value in old.items() if key != "agreed"}
            text += _entry(table, kept | {"from": first, _PRICES[table]: price})
            rows.append((_label(table, old), old[_PRICES[table]], price))
    if not rows:
        raise Declined("Bitte tragen Sie mindestens einen Preis ein.")
    with TemporaryDirectory(prefix="teilbetrag-") as folder:
        (path := Path(folder, f"{c.id}.toml")).write_text(text, "utf-8")
        done = import_tariffs.import_tariffs(c.database, [path], c.on, False, c.dry_run)
    line = f"Die Preise gelten ab {german.day(first)}, nach einer Preisgarantie auch für laufende Verträge."
    return Outcome(
        [line], tables=[Table("", "Preis|Bisher|Neu", rows), outcome.touched(done.bills)], warnings=done.warnings
    )


FORM = Form(
    "Neue Preise",
    "Die Tarifdatei bekommt einen neuen Eintrag. Zonen und Formeln ändern Sie in der Datei selbst.",
    "Speichern",
    lambda tariff: [Field("first", "Gilt ab", "date", required=True), *price_fields(tariff)],
    _add,
    rights=[Right.PRICES],
)
