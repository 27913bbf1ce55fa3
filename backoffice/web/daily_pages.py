"""The daily round: starting it, its reports, and the files that it has set aside."""

import os
from collections.abc import Iterator
from pathlib import Path

from flask import Blueprint, Response, abort, g, render_template, url_for

from backoffice.access.roles import Right
from backoffice.upkeep import daily, inbox, report
from backoffice.upkeep.report import Level, Report
from backoffice.web import bank_pages, downloads, fields, forms, guards, listing, runs, wording
from backoffice.web.fields import Field
from backoffice.web.forms import Call, Form, Proposal, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Link, Noted, Outcome, Table, contract
from billing.errors import Held, Refused
from db.upkeep.rounds import KEPT

pages = Blueprint("daily", __name__, url_prefix="/tageslauf")
BANK = [Right.BANK]
_LEVELS = {Level.FAILED: "Fehlgeschlagen", Level.ATTENTION: "Zu erledigen", Level.DONE: "Erledigt"}
_PAGES = {
    "review": "office.runs.review",
    "bills": "office.lists.held",
    "debits": "office.bank.index",
    "refunds": "office.bank.index",
    "dunning": "office.lists.overdue",
    "send": "office.post.index",
    "print": "office.post.index",
    "month-end": "office.books.index",
}
"""Where a clerk deals with what a step has left."""
_TOPICS = {
    "teilbetrag masterdata": "office.master_data.index",
    f"{os.sep}{inbox.REFUSED}": "office.daily.refused",
    "teilbetrag suspense": "office.payments",
    "teilbetrag note": "office.lists.follow_ups",
    "teilbetrag rates": "office.prices.rates.index",
    "soon needed": "office.lists.missing",
    "latest bank statement": "office.uploads.index",
}
"""The same for a line that has these words, whatever its step."""
_FORESEEN = {
    "bills": runs.RUNS["bills"],
    "instalments": runs.RUNS["instalments"],
    "debits": bank_pages.DEBIT,
    "refunds": bank_pages.REFUND,
    "dunning": runs.RUNS["dunning"],
}


def _page(line: report.Line) -> str | None:
    return next((page for words, page in _TOPICS.items() if words in line.text), _PAGES.get(line.step))


def tables(made: Report) -> list[Table]:
    """The worst first. Files to hand in come before single contracts, and what can wait comes last."""
    lines = sorted(made.lines, key=lambda line: (line.step == "survey", bool(line.contract)))

    def row(line: report.Line) -> Row:
        page = line.level is not Level.DONE and _page(line)
        text = wording.cell(line.text).replace(f"{made.options.out}{os.sep}", "")
        return line.title, text, contract(line.contract) if line.contract else page and Link("Öffnen", page)

    return [
        Table(title, "Schritt|Was|", [row(line) for line in lines if line.level is level])
        for level, title in _LEVELS.items()
    ]


def _preview(c: Call) -> Outcome:
    """The dry runs of the steps that book money. None of them sees what the inbox or an earlier step brings."""
    skipped, rows = daily.usual(c.database).skip, list[Row]()
    for step in [one for one in _FORESEEN if one not in skipped]:
        try:
            told = Proposal(_FORESEEN[step], Subject(""), c.on, {}).run(c.database, True, c.runner).lines[0]
        except (Refused, Held) as error:
            told = error.message
        rows.append([told])
    note = (
        "Jeder Schritt ist für sich gerechnet. Dateien im Eingangsordner und die Schritte davor können die Zahlen "
        "ändern: Eine Zahlung erspart eine Mahnung, und eine Rechnung ersetzt die Teilbeträge ihrer Monate."
    )
    return Outcome([note], tables=[Table("Jetzt fällig", "Was", rows)])


def _run(c: Call) -> Outcome:
    if c.dry_run:
        return _preview(c)
    made = daily.run(c.database, c.on, runner=c.runner)
    return Outcome([made.heading], tables=tables(made))


@pages.get("/bericht/<int(max=999999999):key>")
def show(key: int) -> str:
    made = next((one for one in report.recent(g.database, KEPT) if one.number == key), None) or abort(404)
    lead = f"Gestartet am {wording.moment(made.started)}"
    return render_template(
        "page.html", title=wording.cell(made.heading), lead=lead, outcome=Outcome(tables=tables(made))
    )


def _reports() -> Iterator[Row]:
    for one in report.recent(g.database, KEPT):
        yield Link(wording.cell(one.heading), "office.daily.show", key=one.number), one.started


def _folder() -> Path:
    return Path(daily.usual(g.database).inbox)


def _set_aside() -> dict[str, Path]:
    """By a name that an address can hold."""
    root = _folder() / inbox.REFUSED
    return {
        path.relative_to(root).as_posix().encode(errors="backslashreplace").decode(): path
        for path in inbox.set_aside(root.parent)
    }


def _refused() -> Iterator[Row]:
    for name, path in _set_aside().items():
        note = path.with_name(path.name + inbox.CAUSE)
        cause = note.read_text("utf-8", "replace")[:600].replace(f"{_folder()}/", "") if note.is_file() else ""
        yield (
            Noted(name.rpartition("/")[2], wording.without_commands(cause)),
            Link("Herunterladen", "office.daily.file", name=name),
            Link("Erledigen", "office.daily.decide", name=name),
        )


@pages.get("/datei/<path:name>")
@guards.guarded(BANK)
def file(name: str) -> Response:
    path = _set_aside().get(name) or abort(404)
    return downloads.of_bytes(path.read_bytes(), fields.harmless(name))


def _decide(c: Call, again: bool) -> str:
    if again:
        inbox.put_back(_folder(), c.id)
        return "Der nächste Tageslauf liest die Datei noch einmal."
    inbox.dismiss(_folder(), c.id, c.on)
    return "Die Datei ist abgelegt und hält nichts mehr auf."


def _about(name: str) -> Subject:
    return Subject(url_for("office.daily.refused"), _set_aside().get(name) or abort(404), name.rpartition("/")[2])


RUN = Form(
    "Tageslauf",
    "Liest den Eingangsordner, erledigt alles Fällige von der Rechnung bis zum Versand, prüft die Bücher und "
    "sichert sie. Eine Wiederholung bucht nichts doppelt.",
    "Tageslauf starten",
    (),
    _run,
    hasty=True,
    rights=[Right.BANK, Right.SENDING, Right.BOOKS],
    slow=True,
    whole=False,
)
DECIDE = Form(
    "Abgewiesene Datei",
    "Solange eine Datei mit Zahlungen hier liegt, mahnt der Tageslauf nicht und zahlt nichts aus.",
    "Speichern",
    [Field("again", "Die Datei", choices={True: "noch einmal einlesen", False: "ist erledigt oder nicht nötig"})],
    _decide,
    preview=False,
    rights=BANK,
)
REFUSED = Listing(
    "Abgewiesene Dateien",
    "Was der Tageslauf nicht einlesen konnte. Eine berichtigte Datei laden Sie unter Import hoch.",
    "Datei||",
    _refused,
)
_LINKS = [Link(RUN.button, "office.daily.run"), Link(REFUSED.title, "office.daily.refused")]
forms.add(pages, "/starten", "run", RUN, "office.start")
forms.add(pages, "/erledigen/<path:name>", "decide", DECIDE, _about)
listing.add(pages, "/abgewiesen", "refused", REFUSED)
listing.add(
    pages,
    "/berichte",
    "reports",
    Listing("Tagesläufe", "Die neuesten zuerst.", "Bericht|Gestartet", _reports, links=_LINKS, empty="Noch keiner."),
)
