"""Uploads and runs. Each becomes a task, whose page shows how far it is and what came of it."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import Blueprint, Response, abort, current_app, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice import json_views
from backoffice.bank import import_statements
from backoffice.contracts import import_changes, import_contracts
from backoffice.documents import archive
from backoffice.instalments import instalment_run
from backoffice.market import import_series, import_spot
from backoffice.metering import import_grid_lines, import_intervals, import_readings
from backoffice.receivables import dunning, import_payments
from backoffice.settlement import billing_run
from backoffice.web import forms, wording
from backoffice.web.background import SHOWN, Task
from billing.errors import Fault, Refused
from billing.messages import german, verbatim
from db.database import Database
from invoices.german import euros, number

pages = Blueprint("work", __name__)
IMPORTS: dict[str, tuple[str, Callable[..., Any]]] = {
    "readings": ("Zählerstände", import_readings.import_readings),
    "consumption": ("Verbrauchsmengen", import_readings.import_consumption),
    "intervals": ("Viertelstundenwerte", import_intervals.import_intervals),
    "bank": ("Kontoauszug", import_statements.import_bank),
    "payments": ("Zahlungen", import_payments.import_payments),
    "contracts": ("Verträge", import_contracts.import_contracts),
    "changes": ("Vertragsänderungen", import_changes.import_changes),
    "grid": ("Netzrechnungen", import_grid_lines.import_grid_lines),
    "spot": ("Spotpreise", import_spot.import_spot),
    "futures": ("Terminmarktpreise", import_series.import_futures),
    "temperatures": ("Temperaturen", import_series.import_temperatures),
    "profiles": ("Lastprofile", import_series.import_profiles),
}


def _bills(database: Database, dry_run: bool, task: Task) -> None:
    for part in billing_run.run(database, task.on, json_views.bill_row, dry_run=dry_run, runner=task.runner):
        task.count, task.amount = task.count + len(part.bills), task.amount + part.gross
        task.bills += part.bills[: SHOWN - len(task.bills)]
        task.held += part.held
        task.warnings = sorted({*task.warnings, *part.warnings})
    task.summary = f"Rechnungen: {number(task.count)}, zusammen {euros(task.amount)} brutto."


def _reminders(database: Database, dry_run: bool, task: Task) -> None:
    for part in dunning.run(database, task.on, dry_run=dry_run, runner=task.runner):
        task.count += len(part.reminders)
        task.reminders += part.reminders[: SHOWN - len(task.reminders)]
        task.held += part.held
        task.warnings = sorted({*task.warnings, *part.warnings})
    task.summary = f"Mahnungen: {number(task.count)}."


def _instalments(database: Database, _: bool, task: Task) -> None:
    booked = instalment_run.run(database, task.on, task.runner)
    task.count, task.held = booked.plans, booked.held
    task.summary = (
        f"Teilbeträge: {number(booked.instalments)}, zusammen {euros(booked.amount)}. "
        f"Neue Pläne: {number(booked.plans)}."
    )


# Title, job, and whether it is a dry run.
RUNS = {
    "bills-dry": ("Probelauf der Abrechnung", _bills, True),
    "bills": ("Abrechnungslauf", _bills, False),
    "dunning-dry": ("Probelauf der Mahnungen", _reminders, True),
    "dunning": ("Mahnlauf", _reminders, False),
    "instalments": ("Teilbetragslauf", _instalments, False),
}


def _start(title: str, work: Callable[[Task], None], issues_documents: bool = False) -> ResponseReturnValue:
    task = Task(title, g.clerk.name, g.on, issues_documents=issues_documents)
    try:
        with forms.once(url_for(".runs")):
            current_app.extensions["tasks"].start(task, work)
    except Refused as refused:
        flash(wording.for_clerk(refused.message))
        return redirect(url_for(".runs"), 303)
    return redirect(url_for(".task", task_id=task.id), 303)


@pages.route("/laeufe", methods=["GET", "POST"])
def runs() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("runs.html", tasks=current_app.extensions["tasks"].latest)
    title, job, dry_run = RUNS.get(request.form.get("run", "")) or abort(400)
    if not dry_run and "confirmed" not in request.form:
        return render_template("confirm_run.html", title=title)
    return _start(title, partial(job, g.database, dry_run), not dry_run)


@pages.get("/lauf/<task_id>")
def task(task_id: str) -> str:
    found = next((one for one in current_app.extensions["tasks"].latest if one.id == task_id), None) or abort(404)
    return render_template("task.html", task=found, running=found.running, shown=SHOWN)


def _import(
    database: Database, kind: str, folder: TemporaryDirectory[str], replace: bool, decimal: str | None, task: Task
) -> None:
    def plain(text: str) -> str:
        return re.sub(rf"{re.escape(folder.name)}[/\\]\d+[/\\]", "", text)

    with folder:
        paths, job = sorted(Path(folder.name).glob("*/*")), IMPORTS[kind][1]
        try:
            result = job(database, paths, task.on, *((decimal,) if kind == "bank" else (replace, decimal)))
        except Refused as refused:
            faults = [one if isinstance(one, Fault) else Fault("", None, None, one) for one in refused.problems]
            raise Refused(
                *(one._replace(file=plain(one.file), cause=verbatim(plain(german(one.cause)))) for one in faults)
            ) from None
    task.warnings = [verbatim(plain(german(warning))) for warning in result.warnings]
    if kind == "bank":
        task.summary = (
            f"Umsätze: {number(result.entries)}. Eingänge {euros(result.credits)}, Ausgänge {euros(result.debits)}."
        )
    else:
        task.touched = result.bills[:SHOWN]
        task.summary = f"{number(result.read)} gelesen, {number(result.added)} neu, {number(result.replaced)} ersetzt."


@pages.route("/import", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    if not g.may_change:
        abort(403)
    kind, files = request.form.get("kind", ""), [file for file in request.files.getlist("files") if file.filename]
    if kind not in IMPORTS or not files:
        refusals = ["Bitte wählen Sie die Art der Daten und eine Datei."] * (request.method == "POST")
        return render_template("upload.html", imports=IMPORTS, refusals=refusals), 422 if refusals else 200
    folder = TemporaryDirectory(prefix="teilbetrag-")
    for index, file in enumerate(files):
        name = re.sub(r"[^\w .()-]", "_", file.filename or "")[-60:].strip(". ") or "datei"
        (own := Path(folder.name, f"{index:04}")).mkdir()
        file.save(own / name)
    decimal = request.form["decimal"] if request.form.get("decimal") in ("comma", "point") else None
    work = partial(_import, g.database, kind, folder, "replace" in request.form, decimal)
    return _start(f"Import: {IMPORTS[kind][0]}", work)


@pages.get("/dokumente.zip")
def documents() -> ResponseReturnValue:
    day = request.args.get("tag", g.on, forms.parse_day)
    if not (numbers := archive.numbers_of_day(g.database, day)):
        flash("An diesem Tag wurde kein Dokument ausgestellt.")
        return redirect(url_for(".runs"))
    headers = {"Content-Disposition": f'attachment; filename="dokumente-{day}.zip"'}
    return Response(archive.zipped(g.database, numbers), mimetype="application/zip", headers=headers)
