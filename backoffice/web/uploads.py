"""Uploading files of any kind."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flask import Blueprint

from backoffice.access import roles, users
from backoffice.access.roles import Right
from backoffice.books.import_costs import import_costs
from backoffice.imports import recognise
from backoffice.imports.recognise import FileKind
from backoffice.imports.result import Imported
from backoffice.metering.import_intervals import import_intervals
from backoffice.upkeep.importing import import_kind
from backoffice.web import fields, forms, outcome, wording
from backoffice.web.background import PartlyDone
from backoffice.web.fields import Field, Upload
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Link, Outcome
from billing.errors import Fault, Refused
from billing.messages import Message, verbatim
from invoices.german import listed, number

pages = Blueprint("uploads", __name__)
KINDS: dict[str, str] = {
    FileKind.READINGS: "Zählerstände",
    FileKind.CONSUMPTION: "Verbrauchsmengen",
    FileKind.INTERVALS: "Viertelstundenwerte",
    FileKind.MASTER_DATA: "Stammdaten vom Netzbetreiber",
    FileKind.GRID: "Netzrechnungen",
    FileKind.BANK: "Kontoauszug",
    FileKind.REJECTS: "Statusbericht der Bank",
    FileKind.PAYMENTS: "Zahlungen",
    FileKind.CONTRACTS: "Verträge",
    FileKind.CHANGES: "Vertragsänderungen",
    FileKind.SPOT: "Spotpreise",
    FileKind.FUTURES: "Terminmarktpreise",
    FileKind.TEMPERATURES: "Temperaturen",
    FileKind.PROFILES: "Lastprofile",
    FileKind.FUEL: "Tankungen",
    "costs": "Beschaffungskosten",
    FileKind.INDEX: "Indexwerte",
    FileKind.TARIFFS: "Tarife",
    FileKind.RATES: "Gesetzliche Sätze",
}
_RIGHTS: dict[str, Right] = dict.fromkeys((FileKind.INDEX, FileKind.TARIFFS, FileKind.RATES), Right.PRICES)
_RIGHTS["costs"] = Right.BOOKS
_FROM_FILE: dict[str | None, str] = {None: "aus der Datei erkennen"}
_NEXT: dict[str, list[Link]] = {
    FileKind.BANK: [Link("Ungeklärte Zahlungen", "office.payments")],
    FileKind.MASTER_DATA: [Link("Gemeldete Stammdaten", "office.master_data.index")],
}


def told(result: Imported, label: str) -> Outcome:
    counts = f"{number(result.read)} gelesen, {number(result.added)} neu, {number(result.replaced)} ersetzt."
    return Outcome([f"{label}: {counts}"], tables=[outcome.touched(result.bills)], warnings=result.warnings)


def _of_kind(c: Call, kind: str, paths: Sequence[Path], replace: bool, decimal: str | None, **hints: str) -> Outcome:
    if kind == FileKind.INTERVALS and hints:
        return told(import_intervals(c.database, paths, c.on, replace, decimal, **hints), KINDS[kind])
    if kind == "costs":
        return told(import_costs(c.database, paths, c.on, replace, decimal), KINDS[kind])
    done = import_kind(c.database, FileKind(kind), paths, c.on, replace, decimal, c.runner)
    line, links = f"{KINDS[kind]}: {wording.cell(done.summary)}", _NEXT.get(kind, ())
    return Outcome([line], tables=[outcome.touched(done.bills)], warnings=done.warnings, links=links)


def _sorted(files: Upload) -> dict[str, list[Path]]:
    """By kind, in the order in which to import them. An archive of several kinds is unpacked."""
    found, problems = defaultdict[str, list[Path]](list), list[Message | Fault]()
    for index, path in enumerate(files.paths, len(files.paths)):
        try:
            kinds = {kind for _, kind in recognise.contents(path)}
        except Refused as refused:
            problems += refused.problems
            continue
        if len(kinds) == 1:
            found[kinds.pop()].append(path)
            continue
        for part, (source, kind) in enumerate(recognise.contents(path)):
            (folder := files.folder / f"{index}{part:07}").mkdir()
            found[kind].append(Path(shutil.copy(source.path, folder / fields.harmless(source.name))))
    if problems:
        raise Refused(*problems)
    return {kind: found[kind] for kind in FileKind if kind in found}


def _import(c: Call, files: Upload, kind: str | None, replace: bool, decimal: str | None, **typed: Any) -> Outcome:
    if hints := {name: value for name, value in typed.items() if value}:
        kind = kind or FileKind.INTERVALS
    batches, done = {kind: files.paths} if kind else _sorted(files), list[Outcome]()
    clerk = next(one for one in users.listed(c.database) if one.name == c.database.user)
    if barred := [KINDS[one] for one in batches if one in _RIGHTS and not roles.may(clerk, [_RIGHTS[one]])]:
        raise Declined(f"Für {listed(barred)} fehlt Ihrem Zugang die Rolle.")
    for one, paths in batches.items():
        try:
            done.append(_of_kind(c, one, paths, replace, decimal, **hints))
        except Refused as refused:
            if not done:
                raise
            kept, left = ([KINDS[name] for name in part] for part in ([*batches][: len(done)], [*batches][len(done) :]))
            note = verbatim(f"Übernommen: {listed(kept)}. Nicht übernommen: {listed(left)}.")
            raise PartlyDone(note, *refused.problems) from None
    return outcome.joined(done)


IMPORT = Form(
    "Import",
    "Von jeder Art wird alles oder nichts übernommen. Dieselben Daten ein zweites Mal ändern nichts.",
    "Importieren",
    (
        fields.FILES.but(hint="CSV, Excel, XML, TOML oder ZIP, auch gemischt, zusammen bis 100 MB."),
        Field("kind", "Art der Daten", choices=_FROM_FILE | KINDS),
        Field("decimal", "Dezimalzeichen", choices=_FROM_FILE | {"comma": "Komma", "point": "Punkt"}),
        fields.REPLACE,
        Field("meter_point", "Zählpunkt", section="Was eine Datei mit Viertelstundenwerten offenlässt", folded=True),
        Field("column", "Spalte", hint="Die Überschrift oder der OBIS-Code der Menge, die abzurechnen ist."),
        Field("stamps", "Die Uhrzeit nennt", choices=_FROM_FILE | {"start": "den Beginn", "end": "das Ende"}),
        Field("unit", "Einheit", choices=_FROM_FILE | {"kwh": "kWh", "wh": "Wh", "kw": "kW"}),
    ),
    _import,
    preview=False,
    slow=True,
    also=[Link("Alte Rechnungen als PDF ablegen", "office.lists.attach")],
)
forms.add(pages, "/import", "index", IMPORT, "office.start")
