"""The month end, and the statement for the sales partner."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from flask import Blueprint, Response, abort, g, render_template

from backoffice.access.roles import Right
from backoffice.books import month_end, partner
from backoffice.web import downloads, forms, guards, listing
from backoffice.web.fields import REASON, Field
from backoffice.web.forms import Call, Form
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Link, Outcome, Table, contract, money
from billing.period import DAY, Period, add_months
from invoices import german

pages = Blueprint("books", __name__)
BOOKS = [Right.BOOKS]
_WORDS = {
    "bills at": "Rechnungen zu",
    "advances received": "Erhaltene Anzahlungen",
    "advances deducted on bills": "In Rechnungen abgezogene Anzahlungen",
    "advances declared by the old system": "Vom Altsystem erklärte Anzahlungen",
    "write-offs": "Ausbuchungen",
    "credits and charges": "Gutschriften und Belastungen",
    "fees and interest": "Spesen und Zinsen",
    "feed-in": "Einspeisung",
    "without VAT": "ohne Umsatzsteuer",
    "reverse-charge": "Übergang der Steuerschuld",
    "small-business": "Kleinunternehmer",
    "not due": "nicht fällig",
    "credit": "Guthaben",
    "over": "über",
    "other": "Sonstiges",
    "wash": "Waschguthaben",
    "fuel": "Tankrabatt",
    "claw-back": "Rückforderung",
    "days": "Tage",
}


def _german(key: object) -> str:
    """The files' keys are English, and stay so."""
    return re.sub(rf"\b({'|'.join(_WORDS)})\b", lambda found: _WORDS[found[0]], str(key))


def _download(month: date, text: str) -> Link:
    return Link(text, "office.books.files", month=f"{month:%Y-%m}")


def _close(c: Call, month: date) -> Outcome:
    with TemporaryDirectory(prefix="teilbetrag-") as folder:
        done = month_end.close(c.database, month, c.on, None if c.dry_run else Path(folder))
    vat = [(_german(case), *map(money, cast(list[Decimal], sums))) for case, *sums in done.vat]
    return Outcome(
        [f"{german.month(month)}: {german.number(done.entries)} Buchungen. Sie stimmen mit den Büchern überein."],
        tables=[
            Table("Umsatzsteuer", "Fall|Netto|Steuer", vat),
            Table("Offene Posten", "Alter|Betrag", [(_german(age), money(one)) for age, one in done.ageing.items()]),
        ],
        warnings=done.warnings,
        links=[_download(month, "Dateien für die Buchhaltung herunterladen")],
    )


def _month(_: object) -> list[Field]:
    done = [last for last in month_end.exported(g.database) if last < g.on]
    first = min(done[-1] + DAY if done else g.on, add_months(g.on, -1))
    return [Field("month", "Monat", "month", required=True, first=f"{first:%Y-%m}")]


def _take_back(c: Call, month: date, reason: str) -> str:
    months = [german.month(last) for last in month_end.take_back(c.database, month, c.on, reason)]
    return f"Wieder offen: {german.listed(months)}. Verwerfen Sie die Dateien dazu."


def _exported(_: object) -> list[Field]:
    months = {last.replace(day=1): german.month(last) for last in reversed(month_end.exported(g.database))}
    return [Field("month", "Ab dem Monat", required=True, choices=months), REASON]


CLOSE = Form(
    "Monat abschließen",
    "Exportiert Journal, Umsatzsteuer, Erlöse und offene Posten. Was danach gebucht wird, kommt in den nächsten Monat.",
    "Abschließen",
    _month,
    _close,
    rights=BOOKS,
    slow=True,
)
TAKE_BACK = Form(
    "Abschluss zurücknehmen",
    "Für einen Monat, der vor seinem Ende abgeschlossen wurde. Alle späteren werden mit ihm wieder offen.",
    "Zurücknehmen",
    _exported,
    _take_back,
    rights=BOOKS,
)


@pages.get("/monatsabschluss")
def index() -> str:
    rows = [(german.month(last), _download(last, "Herunterladen")) for last in reversed(month_end.exported(g.database))]
    links = [Link(CLOSE.title, "office.books.close"), *[Link(TAKE_BACK.title, "office.books.take_back")] * bool(rows)]
    table = Table("Abgeschlossene Monate", "Monat|", rows, empty="Noch keiner.")
    shown = Outcome(tables=[table], links=[*links, Link("Partnerabrechnung", "office.books.partner")])
    return render_template("page.html", title="Monatsabschluss", outcome=shown)


@pages.get("/monatsabschluss/<month>.zip")
@guards.guarded(BOOKS)
def files(month: str) -> Response:
    """Only of a closed month, whose files are the same each time."""
    last = next((one for one in month_end.exported(g.database) if f"{one:%Y-%m}" == month), None) or abort(404)
    with forms.or_not_found():
        return downloads.written(
            lambda folder: month_end.close(g.database, last.replace(day=1), max(g.on, last + DAY), folder).files,
            f"{month}.zip",
        )


def _bonuses(first: date | None, last: date | None) -> Iterator[Row]:
    first = first or (last or g.on).replace(month=1, day=1)
    for one in partner.statement(g.database, Period(first, max(first, last or g.on))):
        yield contract(one[0]), one[1], _german(one[2]), one[3], one[4], money(one[5])


forms.add(pages, "/monatsabschluss/neu", "close", CLOSE, "office.books.index")
forms.add(pages, "/monatsabschluss/zuruecknehmen", "take_back", TAKE_BACK, "office.books.index")
listing.add(
    pages,
    "/partner",
    "partner",
    Listing(
        "Partnerabrechnung",
        "Waschguthaben, Tankrabatte und Rückforderungen des Vertriebspartners. Ohne Zeitraum: das laufende Jahr.",
        "Vertrag|Name|Art|Datum|Basis|Betrag",
        _bonuses,
        (Field("first", "Von", "date"), Field("last", "Bis", "date")),
    ),
)
