"""The fields of a form, as Austrians fill them in."""

import re
import shutil
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from flask import request
from werkzeug.datastructures import FileStorage, MultiDict

from billing import identifiers
from billing.period import EARLIEST, LATEST

TODAY = "today"
"""As a field's first value: the business date."""


def harmless(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". ") or "datei"


class Upload:
    """Uploaded files under harmless names. They are deleted on `close`, or when nothing refers to them any more."""

    def __init__(self, files: Sequence[FileStorage]) -> None:
        self.folder = Path(mkdtemp(prefix="teilbetrag-"))
        self.close = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self.paths: list[Path] = []
        names, batch = set[str](), 0
        for file in files:
            name = harmless(file.filename or "")
            if name.lower() in names:
                names, batch = set(), batch + 1
            names.add(name.lower())
            (folder := self.folder / str(batch)).mkdir(exist_ok=True)
            file.save(folder / name)
            self.paths.append(folder / name)


def _text(typed: str, most: int = 300) -> str:
    if len(typed) > most or not typed.replace("\n", "").isprintable():
        raise ValueError
    return typed


def _number(typed: str, places: int = 3) -> Decimal:
    """A point before three digits groups thousands. Any other point is taken for the comma."""
    typed = typed.replace(" ", "")
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", typed):
        typed = typed.replace(".", "")
    if not re.fullmatch(rf"\d{{1,9}}([.,]\d{{1,{places}}})?", typed, re.ASCII):
        raise ValueError
    return Decimal(typed.replace(",", "."))


def _rate(typed: str) -> Decimal:
    """Published rates have three decimals, so a point could mean either."""
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", typed):
        raise ValueError
    return -_number(typed[1:], 6) if typed.startswith("-") else _number(typed, 6)


def _matching(pattern: str) -> Callable[[str], str]:
    def parse(typed: str) -> str:
        if not re.fullmatch(pattern, typed, re.ASCII):
            raise ValueError
        return typed

    return parse


def parse_day(typed: str) -> date:
    german = re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", typed)
    day = date(int(german[3]), int(german[2]), int(german[1])) if german else date.fromisoformat(typed)
    if not EARLIEST <= day <= LATEST:
        raise ValueError
    return day


def parse_month(typed: str) -> date:
    return parse_day(f"{typed}-01" if "-" in typed else f"1.{typed.replace('/', '.')}")


_KINDS: dict[str, tuple[Callable[[str], Any], str]] = {
    "text": (_text, "Bitte höchstens 300 Zeichen, ohne Steuerzeichen."),
    "lines": (lambda typed: _text(typed, 2000), "Bitte höchstens 2.000 Zeichen, ohne Steuerzeichen."),
    "password": (str, ""),
    "number": (_number, "Bitte eine Zahl wie 3500 oder 3.500,5."),
    "rate": (_rate, "Bitte eine Zahl mit Komma, wie 1,234."),
    "euros": (lambda typed: _number(typed, 2), "Bitte einen Betrag wie 84,50."),
    "whole": (lambda typed: int(_matching(r"\d{1,4}")(typed)), "Bitte eine ganze Zahl."),
    "date": (parse_day, "Bitte ein Datum wie 31.12.2026."),
    "month": (parse_month, "Bitte einen Monat wie 2026-12."),
    "iban": (identifiers.iban, "Diese IBAN stimmt nicht. Bitte prüfen Sie die Ziffern."),
    "email": (identifiers.email, "Bitte eine E-Mail-Adresse wie name@beispiel.at."),
    "postcode": (_matching(r"[1-9]\d{3}"), "Bitte eine vierstellige Postleitzahl."),
    "checkbox": (bool, ""),
}
_NEVER_NONE = ("text", "lines", "password", "checkbox")


@dataclass(frozen=True)
class Field:
    """The kinds are those of `_KINDS`, "several" of the choices, and "files". An empty one reads as None or ""."""

    name: str
    label: str
    kind: str = "text"
    required: bool = False
    hint: str = ""
    choices: Mapping[Any, str] | None = None
    """A label for each value. The job gets the value itself."""
    first: object = None
    """What it starts out as."""
    section: str = ""
    """The heading of a group of fields that begins here."""
    folded: bool = False
    """That group is seldom needed."""

    def but(self, **changes: Any) -> "Field":
        return replace(self, **changes)

    def typed(self, sent: MultiDict[str, str]) -> str:
        text = sent.get(self.name, "")
        if self.kind == "lines":
            return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())
        return text if self.kind == "password" else " ".join(text.split())


def as_typed(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value.normalize():f}".replace(".", ",")
    return "" if value is None else str(value)


def _value(field: Field, sent: MultiDict[str, str]) -> Any:
    """Raises ValueError with what to tell."""
    choices = {as_typed(value): value for value in field.choices or ()}
    if field.kind == "files":
        if not (files := [file for file in request.files.getlist(field.name) if file.filename]):
            raise ValueError("Bitte wählen Sie eine Datei.")
        return Upload(files)
    if field.kind == "several":
        if not (chosen := [choices[key] for key in choices if key in sent.getlist(field.name)]) and field.required:
            raise ValueError("Bitte wählen Sie mindestens eines.")
        return chosen
    if not (typed := field.typed(sent)) and field.required:
        raise ValueError("Bitte bestätigen." if field.kind == "checkbox" else "Bitte ausfüllen.")
    if field.choices is not None:
        if typed and typed not in choices:
            raise ValueError("Bitte wählen Sie aus der Liste.")
        return choices.get(typed, next(iter(field.choices), None))
    parse, wanted = _KINDS[field.kind]
    try:
        return parse(typed) if typed or field.kind in _NEVER_NONE else None
    except ValueError:
        raise ValueError(wanted) from None


def read(fields: Sequence[Field], sent: MultiDict[str, str]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values and the faults, by name."""
    values, errors = dict[str, Any](), {}
    for field in fields:
        try:
            values[field.name] = _value(field, sent)
        except ValueError as error:
            errors[field.name] = str(error)
    return values, errors


def sections(fields: Sequence[Field]) -> list[list[Field]]:
    found: list[list[Field]] = []
    for field in fields:
        if field.section or not found:
            found.append([])
        found[-1].append(field)
    return found


REASON = Field("reason", "Begründung", required=True, hint="Steht im Verlauf.")
OPTIONAL_REASON = REASON.but(required=False)
FILES = Field("files", "Dateien", "files", required=True)
REPLACE = Field("replace", "Abweichende gespeicherte Daten ersetzen", "checkbox")
ON = Field("on", "Buchungstag", "date", first=TODAY, section="Anderer Buchungstag", folded=True)
"""A form with this field acts on that day, in place of the business date."""
