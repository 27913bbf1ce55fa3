"""Runs over all contracts. Each becomes a task, whose page shows how far it is and what came of it."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from flask import Blueprint, Response, abort, current_app, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice import json_views
from backoffice.access.roles import Right
from backoffice.contracts import notices, unread
from backoffice.contracts import outcome as life
from backoffice.documents import archive
from backoffice.instalments import instalment_run, review
from backoffice.receivables import dunning
from backoffice.settlement import billing_run, slips
from backoffice.upkeep import health
from backoffice.web import fields, forms, guards, outcome
from backoffice.web.background import Task
from backoffice.web.cases import privacy
from backoffice.web.fields import ON, REASON, Field
from backoffice.web.forms import Call, Form, Subject
from backoffice.web.outcome import SHOWN, Link, Noted, Outcome, Table, contract, money
from billing.errors import Refused
from billing.messages import Message
from billing.money import ZERO
from billing.period import Period
from db.settlement.cases import Hold
from invoices import german
from invoices.german import euros, number

pages = Blueprint("runs", __name__)


def run(title: str, intro: str, job: Any, *more: Field, **options: Any) -> Form:
    return Form(title, intro, "Lauf starten", (*more, ON), job, hasty=True, slow=True, whole=False, **options)


def _bill_row(row: tuple[Any, ...], issued: bool) -> tuple[object, ...]:
    key, contract_id, kind, first, last, kwh, gross, balance = row
    title = Link(f"{german.BILL_KINDS[kind]} {key}", "office.bill", number=key) if issued else german.BILL_KINDS[kind]
    days = Period(date.fromisoformat(first), date.fromisoformat(last))
    return contract(contract_id), Noted(title, days), round(kwh), money(gross), money(balance)


def _bills(c: Call) -> Outcome:
    count, total, rows, held, warnings = 0, ZERO, list[Any](), list[Hold](), set[Message]()
    for part in billing_run.run(c.database, c.on, json_views.bill_row, dry_run=c.dry_run, runner=c.runner):
        count, total = count + len(part.bills), total + part.gross
        rows += [_bill_row(row, not c.dry_run) for row in part.bills[: SHOWN - len(rows)]]
        held += part.held
        warnings.update(part.warnings)
    return Outcome(
        [f"Rechnungen: {number(count)}, zusammen {euros(total)} brutto."],
        tables=[outcome.held(held), Table("Rechnungen", "Vertrag|Rechnung|kWh|Brutto|Saldo", rows, count)],
        warnings=sorted(warnings),
        links=outcome.documents_of(c.on, count),
    )


def _reminders(c: Call) -> Outcome:
    parts = list(dunning.run(c.database, c.on, dry_run=c.dry_run, runner=c.runner))
    sent, asked = [one for part in parts for one in part.reminders], sum(len(part.requests) for part in parts)
    rows = (
        (
            contract(one.contract),
            f"{one.level}{', eingeschrieben' * one.registered}",
            money(one.overdue),
            money(one.fee),
        )
        for one in sent
    )
    return Outcome(
        [f"Mahnungen: {number(len(sent))}. Zahlungsaufforderungen ohne Spesen: {number(asked)}."],
        tables=[
            outcome.held([one for part in parts for one in part.held]),
            outcome.held([one for part in parts for one in part.spared], "Nicht gemahnt"),
            outcome.first_rows("Mahnungen", "Vertrag|Stufe|Überfällig|Spesen", rows, len(sent)),
        ],
        warnings=sorted({one for part in parts for one in part.warnings}),
        links=outcome.documents_of(c.on, len(sent) + asked),
    )


def _instalments(c: Call) -> Outcome:
    done = instalment_run.run(c.database, c.on, c.runner, dry_run=c.dry_run)
    return Outcome(
        [f"Teilbeträge: {number(done.instalments)}, zusammen {euros(done.amount)}. Neue Pläne: {number(done.plans)}."],
        tables=[outcome.held(done.held)],
        links=outcome.documents_of(c.on, done.plans),
    )


def _review(c: Call, above: Decimal | None) -> Outcome:
    found = review.review(c.database, c.on, above or ZERO, (), c.runner, dry_run=c.dry_run)
    rows = ((contract(one.contract), one.first, money(one.previous), money(one.amount)) for one in found)
    return Outcome(
        [f"Neue Teilbeträge, jeder mit Schreiben: {number(len(found))}."],
        tables=[outcome.first_rows("Neue Teilbeträge", "Vertrag|Ab|Bisher|Neu", rows, len(found))],
        links=outcome.documents_of(c.on, len(found)),
    )


def _notices(c: Call) -> Outcome:
    found = notices.run(c.database, c.on, dry_run=c.dry_run, runner=c.runner)
    rows = ((contract(one.contract), one.binding_end, one.late, one.cheaper, money(one.saving)) for one in found)
    table = outcome.first_rows("", "Vertrag|Bindung bis|Verspätet|Günstiger wäre|Ersparnis im Jahr", rows, len(found))
    return Outcome([f"Schreiben: {number(len(found))}."], tables=[table], links=outcome.documents_of(c.on, len(found)))


def _unread(c: Call, job: Callable[..., life.Outcome], what: str) -> Outcome:
    done = job(c.database, [], c.on, dry_run=c.dry_run)
    table = outcome.first_rows("", "Was geschieht", ([one] for one in done.events), len(done.events))
    count = len(done.documents)
    return Outcome([f"{what}: {number(count)}."], tables=[table], links=outcome.documents_of(c.on, count))


def _take_back(c: Call, reason: str) -> Outcome:
    done = slips.take_back(c.database, c.on, reason, dry_run=c.dry_run, runner=c.runner)
    return Outcome(
        [
            f"Stornierte Rechnungen: {number(len(done.bills))}.",
            f"Teilbeträge: {number(done.instalments)}, zusammen {euros(done.amount)}.",
            f"Zurückgenommene Mahnungen und andere Schreiben: {number(len(done.letters))}.",
        ],
        links=[Link("Auch einen Monatsabschluss zurücknehmen", "office.books.take_back")],
    )


def _check(c: Call) -> str:
    if found := health.check(c.database):
        raise Refused(*found)
    return "Die Bücher sind in Ordnung."


RUNS = {
    "instalments": run(
        "Teilbeträge buchen", "Erstellt fehlende Pläne und bucht die fälligen Teilbeträge.", _instalments
    ),
    "bills": run("Abrechnen", "Stellt jede fällige Rechnung aus und hält Zweifelsfälle zurück.", _bills),
    "dunning": run("Mahnen", "Mahnt überfällige Konten, außer bei Sperre oder Ratenzahlung.", _reminders),
    "review": run(
        "Teilbeträge überprüfen",
        "Passt jeden Teilbetrag an, den ein neuer Preis oder Satz überholt hat.",
        _review,
        Field("above", "Nur bei einer Änderung über, in €", "euros", hint="Leer: bei jeder Änderung."),
    ),
    "notices": run(
        "Pflichtinformationen", "Schreibt Kunden vor dem Ende ihrer Bindung und einmal im Jahr an.", _notices
    ),
    "requests": run(
        "Zählerstände anfordern",
        "Bittet jeden Kunden um den Stand, dessen Rechnung bald fällig ist und keinen hat.",
        lambda c: _unread(c, unread.request, "Schreiben"),
    ),
    "estimates": run(
        "Verbrauch schätzen",
        "Rechnet nach einer Schätzung ab, wo auch nach der Wartefrist kein Zählerstand kam.",
        lambda c: _unread(c, unread.estimate, "Rechnungen und Schreiben"),
    ),
    "erase": privacy.erasing("Alte Kundendaten löschen"),
    "take_back": Form(
        "Vorausgebuchtes zurücknehmen",
        "Nimmt Teilbeträge, Rechnungen und Schreiben zurück, die irrtümlich mit einem künftigen Datum gebucht wurden.",
        "Zurücknehmen",
        [REASON],
        _take_back,
        rights=[Right.ADMIN],
        slow=True,
        whole=False,
    ),
    "check": Form(
        "Bücher prüfen",
        "Rechnet Buchungen, Nummern und offene Posten nach.",
        "Prüfen",
        (),
        _check,
        preview=False,
        slow=True,
    ),
}
_PATHS = {
    "instalments": "teilbetraege",
    "bills": "abrechnung",
    "dunning": "mahnungen",
    "review": "ueberpruefung",
    "notices": "informationen",
    "requests": "ablesung",
    "estimates": "schaetzung",
    "erase": "loeschung",
    "take_back": "ruecknahme",
    "check": "pruefung",
}
for _name, _form in RUNS.items():
    forms.add(pages, f"/laeufe/{_PATHS[_name]}", _name, _form, "office.runs.index")


@pages.route("/laeufe", methods=["GET", "POST"])
def index() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("runs.html", runs=RUNS, tasks=current_app.extensions["tasks"].latest)
    name = request.form.get("run", "")
    form = RUNS.get(name.removesuffix("-dry")) or abort(400)
    return forms.handle(form, Subject(url_for(".index")), False if name.endswith("-dry") else None)


def _carry_out(found: Task) -> ResponseReturnValue:
    """A preview is good for one run."""
    if not (proposal := found.proposal) or found.running or found.problems:
        raise forms.Declined("Diese Vorschau lässt sich nicht mehr ausführen. Bitte beginnen Sie neu.")
    guards.need(*proposal.form.rights)
    if found.made_on != g.on:
        raise forms.Declined("Diese Vorschau ist von einem anderen Tag. Bitte beginnen Sie neu.")
    forms.check_day(proposal.on)
    started = forms.start(proposal, False, found.back)
    found.proposal = None
    return started


@pages.route("/lauf/<task_id>", methods=["GET", "POST"])
def task(task_id: str) -> ResponseReturnValue:
    found = next((one for one in current_app.extensions["tasks"].latest if one.id == task_id), None) or abort(404)
    refusals = []
    try:
        if request.method == "POST":
            return _carry_out(found)
    except Refused as refused:
        refusals = forms.problems(refused)
    context = {"running": found.running, "refusals": refusals, "on": found.on, "question": forms.question(found.on)}
    return render_template("task.html", task=found, **context), 422 if refusals else 200


@pages.get("/dokumente.zip")
def documents() -> ResponseReturnValue:
    day = request.args.get("tag", g.on, fields.parse_day)
    if not (numbers := archive.numbers_of_day(g.database, day)):
        flash("An diesem Tag wurde kein Dokument ausgestellt.")
        return redirect(url_for(".index"))
    headers = {"Content-Disposition": f'attachment; filename="dokumente-{day}.zip"'}
    return Response(archive.zipped(g.database, numbers), mimetype="application/zip", headers=headers)
