"""Tables for Austrian spreadsheets and bookkeeping programs: semicolons, decimal commas, and text that stays text."""

import codecs
import csv
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import BinaryIO

Write = Callable[[Iterable[object]], object]


def _cell(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", ",")
    if isinstance(value, date):
        return f"{value:%d.%m.%Y}"
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text  # A spreadsheet would compute it.
    return value


def writer(file: BinaryIO, headings: Iterable[str], encoding: str = "utf-8-sig") -> Write:
    """Writes the headings, and returns the function that writes a row."""
    rows = csv.writer(codecs.getwriter(encoding)(file, "replace"), delimiter=";")
    rows.writerow(headings)
    return lambda row: rows.writerow(map(_cell, row))
