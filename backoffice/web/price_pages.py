"""Tariffs and price changes."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import groupby

from flask import Blueprint, Response, g, render_template, url_for

from backoffice.access.roles import Right
from backoffice.contracts import price_changes
from backoffice.contracts.price_changes import Announced
from backoffice.pricing import import_tariffs, prices, tariffs
from backoffice.pricing.tariffs import Checked
from backoffice.web import downloads, fields, fixed_prices, forms, outcome, rate_pages, uploads
from backoffice.web.fields import Field, Upload
from backoffice.web.forms import Call, Declined, Form, Subject
from backoffice.web.listing import Row
from backoffice.web.outcome import Figure, Link, Noted, Outcome, Table, contract, money
from billing.errors import Held, Refused
from billing.period import EARLIEST, add_months
from billing.pricing.price_changes import open_to_objection
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Tariff
from invoices import german

pages = Blueprint("prices", __name__)
PRICES = [Right.PRICES]


def _tariff(name: str) -> Tariff:
    with forms.or_not_found():
        return prices.rules_of(g.database).tariff(name)


def _explained(one: Checked) -> Outcome:
    figures, basis = [], f"bei {german.kwh(one.kwh, 0)}, nur Energie"
    if one.year:
        figures = [
            Figure("Arbeitspreis", german.ct(one.year.work_price), "netto"),
            Figure("Erstes Jahr, brutto", money(one.year.gross), basis),
            Figure("Teilbetrag", money(one.year.instalment), "im Monat"),
        ]
    changes = [(each.first, each.text, money(each.before), money(each.after)) for each in one.changes]
    tables = [
        Table(f"Was {one.tariff.name} festlegt", "Regel", [[line] for line in one.meaning]),
        Table("Was sich danach ändert", "Ab|Änderung|Jahr bisher|Jahr danach", changes),
    ]
    return Outcome([], figures, tables, [*one.warnings, *filter(None, [one.lacking])])


def _months(rules: Rules, name: str) -> Iterator[Row]:
    """The known prices, each from the first of these months that has it."""
    found: list[prices.MonthPrice] = []
    for ahead in range(-11, 7):
        month = add_months(g.on.replace(day=1), ahead)
        with suppress(Held, Refused):
            found += prices.work_prices(rules, name, month, month)
    return (next(alike)[:3] for _, alike in groupby(found, lambda one: one[1:]))


@pages.get("/preise")
def index() -> str:
    rules = prices.rules_of(g.database)
    offered, headings = tariffs.on_offer(rules), "Tarif|Sparte|Preis|Seit"
    rows = {
        key: (
            Noted(Link(one.name, "office.prices.tariff", tariff=key), key),
            german.commodity(one.commodity is Commodity.GAS),
            german.PRICING[one.work_price[-1].kind],
            one.valid_from,
        )
        for key, one in sorted(rules.tariffs.items())
    }
    tables = [
        Table("Tarife im Angebot", headings, [row for key, row in rows.items() if key in offered], empty="Keiner."),
        Table("Stillgelegte Tarife", headings, [row for key, row in rows.items() if key not in offered]),
    ]
    links = [
        Link(UPLOAD.title, "office.prices.upload"),
        Link("Gesetzliche Sätze", "office.prices.rates.index"),
        Link(TIDY.title, "office.prices.tidy"),
    ]
    return render_template("page.html", title="Preise", outcome=Outcome(tables=tables, links=links))


@pages.get("/tarif/<path:tariff>")
def tariff(tariff: str) -> str:
    found, rules = _tariff(tariff), prices.rules_of(g.database)
    keys = ["new_prices"] * bool(fixed_prices.price_fields(found)) + ["announce", "withdraw"] * bool(
        found.days_to_announce
    )
    keys += ["factor"] * (found.work_price[-1].kind == "spot-mean")
    keys.append("retire" if tariff in tariffs.on_offer(rules) else "offer")
    links = [Link(_OF_TARIFF[key][1].title, f"office.prices.{key}", tariff=tariff) for key in keys]
    more = Outcome(
        tables=[Table("Arbeitspreise, netto", "Ab|ct/kWh|Herleitung", list(_months(rules, tariff))[::-1])],
        links=[*links, Link("Tarifdatei herunterladen", "office.prices.file", tariff=tariff)],
    )
    shown = outcome.joined([_explained(tariffs.explained(found, rules, g.on)), more])
    lead = "Jede Regel lässt sich in der Tarifdatei ändern: herunterladen, ergänzen und wieder einspielen."
    return render_template("page.html", title=found.name, lead=lead, outcome=shown)


@pages.get("/tarifdatei/<path:tariff>")
def file(tariff: str) -> Response:
    name = _tariff(tariff).id
    return downloads.of_bytes(prices.tariff_file(g.database, name).encode(), f"{fields.harmless(name)}.toml")


def _upload(c: Call, files: Upload, replace: bool) -> Outcome:
    checked = tariffs.check(files.paths, prices.rules_of(c.database), c.on)
    done = uploads.told(import_tariffs.import_tariffs(c.database, files.paths, c.on, replace, c.dry_run), "Tarife")
    done.links = [Link(one.tariff.name, "office.prices.tariff", tariff=one.tariff.id) for one in checked[:10]]
    shown = outcome.joined([done, *map(_explained, checked[:10] if c.dry_run else ())])
    shown.warnings = list(dict.fromkeys(shown.warnings))
    return shown


def _retire(c: Call) -> Outcome:
    found = tariffs.retire(c.database, [c.id] if c.id else [], c.on, unused_shipped=not c.id, dry_run=c.dry_run)
    table = Table("", "Tarif|Nicht mehr wählbar ab|Verträge darauf", found)
    return Outcome([f"Stillgelegt: {', '.join(one.tariff for one in found) or 'kein Tarif'}."], tables=[table])


def _offer(c: Call) -> str:
    tariffs.offer_again(c.database, c.id, c.on, dry_run=c.dry_run)
    return f"{c.id} lässt sich wieder wählen."


def _factor(c: Call, profile: str, year: int) -> Outcome:
    if not EARLIEST.year <= year < c.on.year:
        raise Declined("Bitte nennen Sie ein vergangenes Jahr.")
    found = prices.profile_factor(c.database, profile, year)
    told = f"Aus den Spotpreisen von {year} und dem Profil {profile}. Tragen Sie ihn in die Tarifdatei ein."
    return Outcome([told], [Figure("Lastprofilfaktor", found.factor)], stay=True)


def _announced(c: Call, done: Announced) -> Outcome:
    rows = (
        (contract(one.contract), Noted(one.first, one.why), money(one.before), money(one.after)) for one in done.letters
    )
    passed = ((contract(one.contract), one.why) for one in done.passed_over)
    rises = [one.after - one.before for one in done.letters if one.before is not None and one.after is not None]
    return Outcome(
        [f"Schreiben: {german.number(len(done.letters))}."],
        [Figure("Jahreskosten aller, Änderung", money(sum(rises, Decimal(0))), "brutto")] * bool(rises),
        [
            outcome.first_rows(
                "Diese Verträge betrifft es", "Vertrag|Ab|Jahr bisher|Jahr danach", rows, len(done.letters)
            ),
            outcome.first_rows("Ohne Schreiben", "Vertrag|Grund", passed, len(done.passed_over)),
        ],
        done.warnings,
        outcome.documents_of(c.on, len(done.letters)),
    )


def _announce(c: Call, entry: date, cause: str, own_sphere: bool, basis: str) -> Outcome:
    done = price_changes.announce(
        c.database, c.id, entry, cause, c.on, own_sphere=own_sphere, basis=basis, dry_run=c.dry_run, runner=c.runner
    )
    return _announced(c, done)


def _entry(found: Tariff) -> Field:
    days = {day: german.day(day) for day in sorted(found.days_to_announce, reverse=True)}
    return Field("entry", "Die Preise der Tarifdatei ab", required=True, choices=days)


def _object(c: Call, delivered: date | None = None) -> Outcome:
    done = price_changes.object_to(c.database, c.id, c.on, delivered=delivered)
    warnings = ["Es wurde schon zu den neuen Preisen abgerechnet. Bitte berichtigen Sie die Rechnungen."] * done.rebill
    return Outcome([f"Die alten Preise bleiben. Der Vertrag endet am {german.day(done.end)}."], warnings=warnings)


_SPHERES = {None: "bitte wählen", False: "außerhalb unseres Einflusses", True: "in unserem eigenen Bereich"}
_OF_TARIFF = {
    "new_prices": ("neue-preise", fixed_prices.FORM),
    "announce": (
        "preisaenderung",
        Form(
            "Preisänderung ankündigen",
            "Jeder Vertrag bekommt seinen eigenen Stichtag, ein Schreiben und neue Teilbeträge.",
            "Schreiben ausstellen",
            lambda found: (
                _entry(found),
                Field("cause", "Anlass", required=True, hint="Steht so im Schreiben."),
                Field("own_sphere", "Der Anlass liegt", required=True, choices=_SPHERES),
                Field("basis", "Klausel der Lieferbedingungen", hint="Für Gas nötig."),
            ),
            _announce,
            rights=PRICES,
            slow=True,
            whole=False,
        ),
    ),
    "withdraw": (
        "preisaenderung-zuruecknehmen",
        Form(
            "Ankündigung zurücknehmen",
            "Die Verträge behalten ihre Preise und bekommen ein Schreiben.",
            "Zurücknehmen",
            lambda found: [_entry(found)],
            lambda c, entry: _announced(
                c, price_changes.withdraw(c.database, c.id, entry, c.on, dry_run=c.dry_run, runner=c.runner)
            ),
            rights=PRICES,
            slow=True,
            whole=False,
        ),
    ),
    "factor": (
        "faktor",
        Form(
            "Lastprofilfaktor berechnen",
            "Der nach dem Profil gewichtete Spotpreis eines Jahres, geteilt durch den mittleren.",
            "Berechnen",
            lambda _: (
                Field("profile", "Lastprofil", required=True, first="H0"),
                Field("year", "Jahr", "whole", required=True, first=g.on.year - 1),
            ),
            _factor,
            preview=False,
            rights=PRICES,
        ),
    ),
    "retire": (
        "stilllegen",
        Form("Stilllegen", "Laufende Verträge bleiben auf dem Tarif.", "Stilllegen", (), _retire, rights=PRICES),
    ),
    "offer": (
        "anbieten",
        Form("Wieder anbieten", "Neue Verträge können ihn wieder wählen.", "Anbieten", (), _offer, rights=PRICES),
    ),
}
UPLOAD = Form(
    "Tarif einspielen",
    "Die Vorschau erklärt den Tarif und rechnet ein Musterjahr. Abgerechnete Tage behalten ihre Preise.",
    "Einspielen",
    (fields.FILES.but(hint="Tarifdateien im Format TOML."), fields.REPLACE),
    _upload,
    rights=PRICES,
    slow=True,
)
TIDY = Form(
    "Mitgelieferte Tarife ausblenden",
    "Legt die Tarife anderer Lieferanten still, die mit dem Programm kamen und die kein Vertrag hat.",
    "Stilllegen",
    (),
    _retire,
    rights=PRICES,
)
OBJECT = Form(
    "Der Preisänderung widersprechen",
    "Nach einem Widerspruch bleiben die alten Preise, und der Vertrag endet. Die Vorschau nennt den Tag.",
    "Widersprechen",
    lambda _: (
        [Field("delivered", "Schreiben zugestellt am", "date", hint="Wenn die Frist erst ab dann zählt.")]
        * bool(g.clerk)
    ),
    _object,
    offered=lambda view: open_to_objection(view.contract, g.on),
)


def _about(tariff: str) -> Subject:
    found = _tariff(tariff)
    return Subject(url_for("office.prices.tariff", tariff=tariff), tariff, found.name, found)


for _key, (_path, _form) in _OF_TARIFF.items():
    forms.add(pages, f"/preise/{_path}/<path:tariff>", _key, _form, _about)
forms.add(pages, "/preise/einspielen", "upload", UPLOAD, "office.prices.index")
forms.add(pages, "/preise/ausblenden", "tidy", TIDY, "office.prices.index")
pages.register_blueprint(rate_pages.pages)
