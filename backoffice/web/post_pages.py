"""Getting documents to customers: sending, printing, and the outbox."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, g, render_template, url_for

from backoffice.access.roles import Right
from backoffice.documents import delivery
from backoffice.web import contract_pages, downloads, forms, guards, listing, outcome, wording
from backoffice.web.fields import REASON, Field
from backoffice.web.forms import Call, Form, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Figure, Link, Noted, Outcome, Table, contract
from db.documents.outbox import State
from invoices import german

pages = Blueprint("post", __name__)
SENDING = [Right.SENDING]
_STATES = {
    State.TO_MAIL: "per E-Mail zu senden",
    State.UNCERTAIN: "Zustellung ungewiss",
    State.MAILED: "per E-Mail gesendet",
    State.TO_PRINT: "zu drucken",
    State.PRINTED: "gedruckt",
}
_HEADINGS = "Dokument|Vertrag|Stand|"


def _waiting(c: Call, state: State) -> str:
    return f"Dokumente {_STATES[state]}: {german.number(delivery.overview(c.database, 0)[0].get(state, 0))}."


def _send(c: Call) -> Outcome | str:
    if c.dry_run:
        return _waiting(c, State.TO_MAIL)
    done = delivery.send(c.database, c.on, c.runner)
    return Outcome([f"Gesendet: {german.number(done.mailed)}."], tables=[outcome.held(done.held, "Nicht zugestellt")])


def _print(c: Call) -> Outcome | str:
    """A file is written again from the ledger for each download, so none is kept."""
    if c.dry_run:
        return _waiting(c, State.TO_PRINT)
    with TemporaryDirectory(prefix="teilbetrag-") as folder:
        names = [path.name for path in delivery.print_files(c.database, Path(folder), c.on)]
    links = [Link(f"{name} herunterladen", "office.post.file", name=name) for name in names]
    return Outcome([f"Druckdateien: {len(names)}." if names else "Es wartet nichts auf den Druck."], links=links)


def _rows(limit: int) -> Iterator[Row]:
    for one in delivery.overview(g.database, limit)[1]:
        change = Link("Ändern", "office.post.decide", number=one.number)
        yield outcome.pdf(one.number), contract(one.contract), Noted(_STATES[State(one.state)], one.note), change


@pages.get("/post")
def index() -> str:
    counts = delivery.overview(g.database, 0)[0]
    waiting = {state: counts.get(state, 0) for state in (State.TO_MAIL, State.TO_PRINT, State.UNCERTAIN)}
    printed = [
        (
            name,
            "eingeschrieben" * name.startswith("registered"),
            count,
            Link("Herunterladen", "office.post.file", name=name),
        )
        for name, count in delivery.print_files_made(g.database, 20)
    ]
    everything = [Link("Alle wartenden Dokumente", "office.post.outbox")]
    shown = Outcome(
        figures=[Figure(_STATES[state][0].upper() + _STATES[state][1:], count) for state, count in waiting.items()],
        tables=[
            Table("Postausgang", _HEADINGS, list(_rows(8)), sum(waiting.values()), "Es wartet nichts.", everything),
            Table("Druckdateien", "Datei|Versand|Dokumente|", printed),
        ],
        links=[Link(SEND.title, "office.post.send"), Link(PRINT.title, "office.post.printing")],
    )
    return render_template("page.html", title="Post", outcome=shown)


@pages.get("/post/druck/<name>")
@guards.guarded(SENDING)
def file(name: str) -> Response:
    with forms.or_not_found():
        return downloads.written(lambda folder: delivery.write_print_file(g.database, name, folder))


def _decide(c: Call, state: State, reason: str) -> str:
    delivery.decide(c.database, c.id, state, c.on, reason)
    return f"{c.id}: {_STATES[state]}."


def _about(number: str) -> Subject:
    found = contract_pages.document(number)
    label = f"{german.title(found)} {found.number} · {found.contract.recipient.name}"
    return Subject(url_for("office.post.index"), found.number, label, found.number)


def _so_far(number: str) -> Outcome:
    with forms.or_not_found():
        now, log = delivery.history(g.database, number)
    rows = [(Noted(_STATES[State(state)], note), Noted(who, wording.moment(at))) for at, who, state, note in log]
    return Outcome([f"Stand: {_STATES[State(now.state)]}."], tables=[Table("Bisher", "Was|Wer", rows)])


SEND = Form(
    "E-Mails senden",
    "Sendet jedem Kunden mit elektronischer Korrespondenz seine Dokumente, jedes einmal.",
    "Senden",
    (),
    _send,
    rights=SENDING,
    slow=True,
    whole=False,
)
PRINT = Form(
    "Druckdatei erstellen",
    "Sammelt die übrigen Dokumente in einem PDF für den beidseitigen Druck. Einschreiben kommen in ein eigenes.",
    "Erstellen",
    (),
    _print,
    rights=SENDING,
    slow=True,
    whole=False,
)
_CHOICES = {State.TO_MAIL: "per E-Mail senden", State.TO_PRINT: "drucken", State.MAILED: "als gesendet werten"}
DECIDE = Form(
    "Zustellung ändern",
    "Etwa für eine Kopie, oder wenn ungewiss ist, ob eine E-Mail angekommen ist.",
    "Speichern",
    (Field("state", "Das Dokument", choices=_CHOICES), REASON),
    _decide,
    preview=False,
    rights=SENDING,
    above=_so_far,
)
forms.add(pages, "/post/senden", "send", SEND, "office.post.index")
forms.add(pages, "/post/drucken", "printing", PRINT, "office.post.index")
forms.add(pages, "/post/zustellung/<number>", "decide", DECIDE, _about)
_LEAD = "Was seinen Empfänger noch nicht erreicht hat. Ungewisses steht zuerst."
listing.add(pages, "/post/postausgang", "outbox", Listing("Postausgang", _LEAD, _HEADINGS, lambda: _rows(10**6)))
