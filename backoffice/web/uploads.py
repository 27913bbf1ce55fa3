"""Uploading files of any kind."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from flask import Blueprint

from backoffice.access import roles, users
from backoffice.access.roles import Right
from backoffice.bank import import_statements
from backoffice.imports import recognise
from backoffice.imports.recognise import FileKind
from backoffice.imports.result import Imported
from backoffice.web import fields, forms, outcome
from backoffice.web.background import PartlyDone
from backoffice.web.fields import Field, Upload
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Link, Outcome
from billing.errors import Fault, Refused
from billing.messages import Message, verbatim
from invoices.german import euros, listed, number

pages = Blueprint("uploads", __name__)
KINDS: dict[str, tuple[str, str]] = {
    FileKind.READINGS: ("Zählerstände", "metering.import_readings.import_readings"),
    FileKind.CONSUMPTION: ("Verbrauchsmengen", "metering.import_consumption.import_consumption"),
    FileKind.INTERVALS: ("Viertelstundenwerte", "metering.import_intervals.import_intervals"),
    FileKind.MASTER_DATA: ("Stammdaten vom Netzbetreiber", "contracts.masterdata.import_masterdata"),
    FileKind.GRID: ("Netzrechnungen", "metering.import_grid_lines.import_grid_lines"),
    FileKind.BANK: ("Kontoauszug", ""),
    FileKind.REJECTS: ("Statusbericht der Bank", ""),
    FileKind.PAYMENTS: ("Zahlungen", "receivables.import_payments.import_payments"),
    FileKind.CONTRACTS: ("Verträge", "contracts.import_contracts.import_contracts"),
    FileKind.CHANGES: ("Vertragsänderungen", "contracts.import_changes.import_changes"),
    FileKind.SPOT: ("Spotpreise", "market.import_spot.import_spot"),
    FileKind.FUTURES: ("Terminmarktpreise", "market.import_series.import_futures"),
    FileKind.TEMPERATURES: ("Temperaturen", "market.import_series.import_temperatures"),
    FileKind.PROFILES: ("Lastprofile", "market.import_series.import_profiles"),
    FileKind.FUEL: ("Tankungen", "books.import_fuel.import_fuel"),
    "costs": ("Beschaffungskosten", "books.import_costs.import_costs"),
    FileKind.INDEX: ("Indexwerte", "market.import_index.import_index"),
    FileKind.TARIFFS: ("Tarife", "pricing.import_tariffs.import_tariffs"),
    FileKind.RATES: ("Gesetzliche Sätze", "pricing.import_rates.import_rates"),
}
_RIGHTS: dict[str, Right] = dict.fromkeys((FileKind.INDEX, FileKind.TARIFFS, FileKind.RATES), Right.PRICES)
_RIGHTS["costs"] = Right.BOOKS


def told(result: Imported, label: str) -> Outcome:
    counts = f"{number(result.read)} gelesen, {number(result.added)} neu, {number(result.replaced)} ersetzt."
    return Outcome([f"{label}: {counts}"], tables=[outcome.touched(result.bills)], warnings=result.warnings)


def _statements(c: Call, paths: Sequence[Path], decimal: str | None) -> Outcome:
    read = import_statements.import_bank(c.database, paths, c.on, decimal)
    taken = read.taken
    lines = [
        f"Umsätze: {number(read.entries)}. Eingänge {euros(read.credits)}, Ausgänge {euros(read.debits)}.",
        f"Zahlungen: {number(taken.matched)} zugeordnet, {number(taken.returned)} zurückgekommen, "
        f"{number(taken.rejected)} abgelehnt, {number(taken.waiting)} ungeklärt, {number(taken.known)} schon bekannt.",
    ]
    links = [Link("Ungeklärte Zahlungen", "office.payments")] * bool(taken.waiting)
    return Outcome(lines, warnings=read.warnings, links=links)


def _of_kind(c: Call, kind: str, paths: Sequence[Path], replace: bool, decimal: str | None) -> Outcome:
    label, place = KINDS[kind]
    if not place:
        return _statements(c, paths, decimal)
    module, name = place.rsplit(".", 1)
    options = (replace,) if kind in (FileKind.TARIFFS, FileKind.RATES) else (replace, decimal)
    return told(getattr(import_module(f"backoffice.{module}"), name)(c.database, paths, c.on, *options), label)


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


def _import(c: Call, files: Upload, kind: str | None, replace: bool, decimal: str | None) -> Outcome:
    batches, done = {kind: files.paths} if kind else _sorted(files), list[Outcome]()
    clerk = next(one for one in users.listed(c.database) if one.name == c.database.user)
    if barred := [KINDS[one][0] for one in batches if one in _RIGHTS and not roles.may(clerk, [_RIGHTS[one]])]:
        raise Declined(f"Für {listed(barred)} fehlt Ihrem Zugang die Rolle.")
    for one, paths in batches.items():
        try:
            done.append(_of_kind(c, one, paths, replace, decimal))
        except Refused as refused:
            if not done:
                raise
            kept, left = (
                [KINDS[name][0] for name in part] for part in ([*batches][: len(done)], [*batches][len(done) :])
            )
            note = verbatim(f"Übernommen: {listed(kept)}. Nicht übernommen: {listed(left)}.")
            raise PartlyDone(note, *refused.problems) from None
    return outcome.joined(done)


IMPORT = Form(
    "Import",
    "Von jeder Art wird alles oder nichts übernommen. Dieselben Daten ein zweites Mal ändern nichts.",
    "Importieren",
    (
        fields.FILES.but(hint="CSV, Excel, XML, TOML oder ZIP, auch gemischt, zusammen bis 100 MB."),
        Field("kind", "Art der Daten", choices={None: "aus der Datei erkennen"} | {k: v[0] for k, v in KINDS.items()}),
        Field(
            "decimal", "Dezimalzeichen", choices={None: "aus der Datei erkennen", "comma": "Komma", "point": "Punkt"}
        ),
        fields.REPLACE,
    ),
    _import,
    preview=False,
    slow=True,
)
forms.add(pages, "/import", "index", IMPORT, "office.start")
