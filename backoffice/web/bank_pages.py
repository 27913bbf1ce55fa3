"""Debits and refunds with their files, and the bank's statements."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, g, render_template, url_for

from backoffice.access.roles import Right
from backoffice.bank import debits, files, reconciling, refunds, rejects, suspense
from backoffice.web import downloads, forms, guards, listing, outcome, runs
from backoffice.web.fields import REASON, Field
from backoffice.web.forms import Call, Form, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Figure, Link, Noted, Outcome, Table, contract, money
from billing.bank.sepa import FileKind
from db.bank.orders import State
from invoices import german

pages = Blueprint("bank", __name__)
BANK = [Right.BANK]
_KINDS = {"lastschriften": FileKind.DEBIT, "auszahlungen": FileKind.REFUND}
_FILE = "/bank/<any(lastschriften, auszahlungen):kind>/<name>"
_STATES = {State.DRAFT: "unfertig: Lauf wiederholen", State.CANCELLED: "storniert"}


def _download(kind: str, name: str, text: str = "Herunterladen") -> Link:
    return Link(text, "office.bank.file", kind=kind, name=name)


def _order(c: Call, kind: str) -> Outcome:
    """The files are written again from the ledger for each download, so none is kept."""
    with TemporaryDirectory(prefix="teilbetrag-") as name:
        folder = None if c.dry_run else Path(name)
        if kind == "lastschriften":
            done = debits.run(c.database, c.on, folder, c.runner)
        else:
            done = refunds.run(c.database, c.on, folder, [c.id] if c.id else (), c.runner)
    lines = [f"{kind.capitalize()}: {german.number(done.orders)}, zusammen {german.euros(done.total)}."]
    if done.files:
        lines.append("Laden Sie die Datei herunter und reichen Sie sie einmal bei der Bank ein.")
    elif not done.orders and kind == "lastschriften":
        lines.append("Eingezogen wird nur, was gebucht, angekündigt und fällig ist.")
    return Outcome(
        lines,
        [Figure("Ausführung am", done.day)] * bool(done.orders),
        [outcome.held(done.held)],
        done.warnings,
        [_download(kind, one.file, f"{one.file}.xml herunterladen") for one in done.files],
    )


DEBIT = runs.run(
    "Lastschriften einziehen",
    "Erstellt die SEPA-Datei über alles, was angekündigt und bis zum nächsten Einzugstag fällig ist.",
    lambda c: _order(c, "lastschriften"),
    rights=BANK,
)
REFUND = runs.run(
    "Guthaben auszahlen",
    "Erstellt die SEPA-Datei über Guthaben nach Endabrechnungen und aus Einspeisung.",
    lambda c: _order(c, "auszahlungen"),
    rights=BANK,
)
REFUND_ONE = runs.run(
    "Guthaben auszahlen",
    "Erstellt eine SEPA-Datei über das Guthaben dieses Kontos. Es gilt damit als ausgezahlt.",
    lambda c: _order(c, "auszahlungen"),
    rights=BANK,
    offered=lambda view: view.statement.balance.amount < 0,
)


def _file_rows(kind: str, limit: int) -> Iterator[Row]:
    for one in reversed(files.listed(g.database, _KINDS[kind], limit)):
        state = _STATES.get(one.state) or f"{one.open} offen, {one.paid} ausgeführt, {one.returned} zurück"
        name = Noted(Link(one.file, "office.bank.orders", kind=kind, name=one.file), state)
        yield name, one.day, one.orders, money(one.total), one.state not in _STATES and _download(kind, one.file)


def _order_rows(kind: str, name: str) -> Iterator[Row]:
    return (
        (
            Noted(contract(one.contract), one.id),
            Noted(one.name, german.grouped(one.iban)),
            money(one.amount),
            Noted("zurück", one.reason) if one.returned or one.reason else one.paid,
            not (one.paid or one.returned or one.reason)
            and Link("Ablehnung eintragen", "office.bank.reject", kind=kind, name=one.id),
        )
        for one in files.orders_of(g.database, _KINDS[kind], name)
    )


_FILE_HEADINGS = "Datei|Ausführung|Aufträge|Summe|"


@pages.get("/bank")
def index() -> str:
    (count, total), (sheets, agreed) = suspense.total(g.database), reconciling.overview(g.database, g.on)
    figures = [Figure("Ungeklärte Zahlungen", Link(german.number(count), "office.payments"), german.euros(total))]
    if agreed:
        note = f"Kontoauszüge bis {german.day(agreed.last)}"
        figures.append(Figure("Bücher und Bank", money(agreed.difference) if agreed.difference else "stimmen", note))
    tables = [
        Table(
            kind.capitalize(),
            _FILE_HEADINGS,
            list(_file_rows(kind, 6)),
            empty="Noch keine Datei.",
            links=[Link("Alle Dateien", "office.bank.all_files", kind=kind)],
        )
        for kind in _KINDS
    ]
    rows = [(Noted(one.name, one.account), one.last, money(one.opening), money(one.closing)) for one in sheets[:-9:-1]]
    tables.append(Table("Die letzten Kontoauszüge", "Auszug|Bis|Anfangssaldo|Endsaldo", rows))
    links = [
        Link(DEBIT.title, "office.bank.debit"),
        Link(REFUND.title, "office.bank.refund"),
        Link("Kontoauszug einlesen", "office.uploads.index"),
    ]
    shown = Outcome([], figures, tables, agreed.warnings if agreed else (), links)
    return render_template("page.html", title="Bank", outcome=shown)


@pages.get(f"{_FILE}/xml")
@guards.guarded(BANK)
def file(kind: str, name: str) -> Response:
    with forms.or_not_found():
        return downloads.written(lambda folder: files.write(g.database, _KINDS[kind], name, folder).path)


def _cancel(c: Call, reason: str) -> str:
    files.cancel(c.database, c.data, c.id, c.on, reason)
    return f"{c.id} ist storniert. Löschen Sie Ihre Kopie. Der nächste Lauf nimmt die Posten wieder auf."


def _reject(c: Call, code: str, reason: str) -> str:
    order = rejects.reject(c.database, c.data, c.id, c.on, reason, code)
    return f"Der Auftrag über {german.euros(order.amount)} für {order.contract} gilt als abgelehnt."


def _about_file(kind: str, name: str) -> Subject:
    return Subject(url_for("office.bank.index"), name, name, _KINDS[kind])


CANCEL = Form(
    "SEPA-Datei stornieren",
    "Nur für eine Datei, die die Bank nie bekommen oder als Ganzes abgelehnt hat. Sonst wird doppelt gebucht.",
    "Stornieren",
    [REASON],
    _cancel,
    rights=BANK,
)
REJECT = Form(
    "Ablehnung der Bank eintragen",
    "Für einen einzelnen Auftrag, den die Bank abgelehnt hat, bevor Geld geflossen ist.",
    "Eintragen",
    (Field("code", "Code der Bank", hint="Etwa AC04. Ohne Code trifft den Kunden keine Schuld."), REASON),
    _reject,
    rights=BANK,
)
forms.add(pages, "/bank/einziehen", "debit", DEBIT, "office.bank.index")
forms.add(pages, "/bank/auszahlen", "refund", REFUND, "office.bank.index")
forms.add(pages, f"{_FILE}/storno", "cancel", CANCEL, _about_file)
forms.add(pages, f"{_FILE}/abgelehnt", "reject", REJECT, _about_file)
listing.add(
    pages,
    _FILE.removesuffix("/<name>"),
    "all_files",
    Listing("SEPA-Dateien", "Die neuesten zuerst.", _FILE_HEADINGS, lambda kind: _file_rows(kind, 10_000)),
)
listing.add(
    pages,
    _FILE,
    "orders",
    Listing(
        "{name}",
        "Die Aufträge dieser Datei.",
        "Vertrag|Kontoinhaber|Betrag|Ausgeführt|",
        _order_rows,
        links=[Link("SEPA-Datei herunterladen", "office.bank.file"), Link("Datei stornieren", "office.bank.cancel")],
    ),
)
