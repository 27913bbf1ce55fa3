"""Taxes, levies and grid charges: which are lacking for a year, and entering them."""

from typing import Any

from flask import Blueprint, Response, abort, g, render_template, request, url_for

from backoffice.access.roles import Right
from backoffice.pricing import import_rates, new_year, shipped_rates
from backoffice.web import downloads, fields, forms, outcome, uploads, wording
from backoffice.web.fields import Field
from backoffice.web.forms import Call, Form, Subject
from backoffice.web.outcome import Link, Noted, Outcome, Table
from billing.messages import GERMAN, listing
from billing.pricing import rate_form
from invoices import german

pages = Blueprint("rates", __name__)
PRICES = [Right.PRICES]
_YEAR = "<int(min=2000, max=2098):year>"
_CHANGES = {"added": "neu", "provisional": "vorläufig", "changed": "geändert", "removed": "entfernt"}


def _before(lacking: rate_form.Form) -> str:
    known = [
        f"{wording.cell(rate_form.label(one))}: {german.number(one.before)}"
        for one in lacking.blanks
        if one.before is not None
    ]
    return f"Bisher {'; '.join(known[:3])}{' …' * bool(known[3:])}" if known else ""


@pages.get("/saetze")
def index() -> str:
    year = min(max(request.args.get("jahr", new_year.year_to_prepare(g.on), int), 2000), 2098)
    rows = [
        (
            Noted(listing((one.kind.table, one.whose)), _before(one)),
            one.days,
            one.contracts,
            Link("Eintragen", "office.prices.rates.enter", year=year, rate=one.id),
        )
        for one in new_year.needed(g.database, year)
    ]
    outdated = shipped_rates.is_outdated(g.database)
    links = [
        *[Link(UPDATE.title, "office.prices.rates.update")] * outdated,
        Link(UPLOAD.title, "office.prices.rates.upload"),
        *[Link("Vorlage herunterladen", "office.prices.rates.template", year=year)] * bool(rows),
        *(Link(f"Jahr {other}", "office.prices.rates.index", jahr=other) for other in (year - 1, year + 1)),
    ]
    shown = Outcome(
        tables=[Table("Was fehlt", "Satz|Zeitraum|Verträge|", rows, empty=f"Für {year} fehlt kein Satz.")],
        warnings=["Diese Programmversion bringt neuere Sätze mit. Übernehmen Sie zuerst diese."] * outdated,
        links=links,
    )
    lead = "Eine Rechnung wird zurückgehalten, solange für einen ihrer Tage ein Satz fehlt."
    return render_template("page.html", title=f"Gesetzliche Sätze {year}", lead=lead, outcome=shown)


@pages.get(f"/saetze/{_YEAR}.toml")
def template(year: int) -> Response:
    return downloads.of_bytes(
        new_year.as_file(new_year.needed(g.database, year), GERMAN).encode(), f"saetze-{year}.toml"
    )


def _blanks(lacking: rate_form.Form) -> list[Field]:
    """Earlier and provisional figures are hints only, so that none is taken over unseen."""

    def hint(blank: rate_form.Blank) -> str:
        known = (("Bisher", blank.before), ("Vorläufig", blank.draft))
        return " ".join(f"{label} {german.number(value)}." for label, value in known if value is not None)

    return [
        *(
            Field(blank.name, wording.cell(rate_form.label(blank)), "rate", blank.required, hint(blank))
            for blank in lacking.blanks
        ),
        Field("source", "Quelle", required=True, hint="Etwa die Nummer des Bundesgesetzblatts."),
        Field("provisional", "Der Satz ist erst ein Entwurf und gilt nur für Schätzungen", "checkbox"),
    ]


def _enter(c: Call, **typed: Any) -> Outcome:
    values = {name: value for name, value in typed.items() if value is not None and value is not False}
    done = new_year.enter(c.database, c.id, {c.data.id: values}, c.on, dry_run=c.dry_run)
    rows = [(rate_form.label(blank), blank.before, values.get(blank.name)) for blank in c.data.blanks]
    line = f"{wording.cell(c.data.title)}: eingetragen."
    return Outcome(
        [line], tables=[Table("", "Wert|Bisher|Neu", rows), outcome.touched(done.bills)], warnings=done.warnings
    )


def _about(year: int, rate: str) -> Subject:
    lacking = next((one for one in new_year.needed(g.database, year) if one.id == rate), None) or abort(404)
    return Subject(url_for("office.prices.rates.index", jahr=year), year, wording.cell(lacking.title), lacking)


def _update(c: Call) -> Outcome:
    done = shipped_rates.update(c.database, c.on, dry_run=c.dry_run)
    rows = [(Noted(listing([one.kind.table]), one.whose), one.days, _CHANGES[one.what]) for one in done.changes]
    tables = [Table("", "Satz|Zeitraum|Änderung", rows), outcome.touched(done.bills)]
    return Outcome([f"Geänderte Sätze: {len(rows)}."], tables=tables)


ENTER = Form(
    "Satz eintragen", "Alle Werte sind netto, wie veröffentlicht.", "Speichern", _blanks, _enter, rights=PRICES
)
UPDATE = Form(
    "Mitgelieferte Sätze übernehmen",
    "Ihre selbst eingetragenen Sätze gelten weiter.",
    "Übernehmen",
    (),
    _update,
    rights=PRICES,
    slow=True,
)
UPLOAD = Form(
    "Sätze einspielen",
    "Für eine ausgefüllte Vorlage.",
    "Einspielen",
    (fields.FILES.but(hint="Im Format TOML."), fields.REPLACE),
    lambda c, files, replace: uploads.told(
        import_rates.import_rates(c.database, files.paths, c.on, replace, c.dry_run), "Sätze"
    ),
    rights=PRICES,
    slow=True,
)
forms.add(pages, f"/saetze/{_YEAR}/<path:rate>", "enter", ENTER, _about)
forms.add(pages, "/saetze/uebernehmen", "update", UPDATE, "office.prices.rates.index")
forms.add(pages, "/saetze/einspielen", "upload", UPLOAD, "office.prices.rates.index")
