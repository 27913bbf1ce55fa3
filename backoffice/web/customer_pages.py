"""The customer's page: all accounts and contracts, notes, follow-ups, kept PDFs and one history."""

from collections.abc import Iterator
from itertools import islice

from flask import Blueprint, Response, abort, g, render_template, url_for

from backoffice.contracts import attachments, customers, notes
from backoffice.contracts.customers import Overview
from backoffice.pricing import prices
from backoffice.web import contract_pages, downloads, fields, forms, listing, outcome
from backoffice.web.addresses import ROW
from backoffice.web.cases import person, privacy
from backoffice.web.cases.told import told
from backoffice.web.fields import REASON
from backoffice.web.forms import Form, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Link, Noted, Table

pages = Blueprint("customers", __name__)
MENUS = {"Ändern": person.DETAILS, "Ereignis": person.EVENTS, "Datenschutz": privacy.CUSTOMER}


def _overview(customer_id: str) -> Overview:
    with forms.or_not_found():
        return customers.overview(g.database, customer_id, g.on)


def _history(customer_id: str) -> Iterator[Row]:
    for one in listing.fetched(lambda offset, limit: customers.history(g.database, customer_id, limit, offset)):
        what = Link(f"{one.text} {one.number}", "office.pdf", number=one.number) if one.number else one.text
        yield (
            one.day,
            Noted(what, "Notiz" * (one.kind == "note")),
            one.contract and outcome.contract(one.contract),
            one.who,
        )


HISTORY = Listing(
    "Verlauf von {customer_id}",
    "Änderungen, Schreiben, Zahlungen und Notizen aller Verträge, die neuesten zuerst.",
    "Datum|Was|Vertrag|Wer",
    _history,
    links=[Link("Zum Kunden", "office.customers.show")],
)


@pages.get("/kunde/<path:customer_id>")
def show(customer_id: str) -> str:
    found, whole = _overview(customer_id), Link("Ganzer Verlauf", "office.customers.history", customer_id=customer_id)
    return render_template(
        "customer.html",
        found=found,
        rules=prices.rules_of(g.database),
        menus=contract_pages.offered(MENUS, found),
        note=person.NOTE,
        history=Table("Verlauf", HISTORY.headings, list(islice(_history(customer_id), 12)), links=[whole]),
    )


def about(customer_id: str) -> Subject:
    found = _overview(customer_id)
    who, back = found.customer, url_for("office.customers.show", customer_id=customer_id)
    return Subject(back, who.id, f"{who.name} · Kunde {who.id}", found)


def _about_note(key: int) -> Subject:
    note = notes.get(g.database, key) or abort(404)
    return Subject(url_for("office.customers.show", customer_id=note.customer), key, f"{note.name}: {note.text}")


@pages.get(f"/ablage/<{ROW}:key>")
def attachment(key: int) -> Response:
    with forms.or_not_found():
        found, body = attachments.get(g.database, key)
    return downloads.of_bytes(body, f"{fields.harmless(found.name).removesuffix('.pdf')}.pdf")


def _about_attachment(key: int) -> Subject:
    with forms.or_not_found():
        found, _ = attachments.get(g.database, key)
    return Subject(url_for("office.contract", contract_id=found.contract), key, f"{found.name} · {found.contract}")


DONE = Form(
    "Wiedervorlage erledigen",
    "Sie bleibt als Notiz beim Kunden.",
    "Erledigt",
    (),
    lambda c: told(notes.done(c.database, c.id, c.on)),
    preview=False,
)
DETACH = Form(
    "PDF entfernen",
    "Für eine Datei, die nicht zu diesem Vertrag gehört. Sie wird endgültig gelöscht.",
    "Entfernen",
    [REASON],
    lambda c, reason: told(attachments.remove(c.database, c.id, c.on, reason)),
    preview=False,
)
for _own in (*MENUS.values(), {"notiz": person.NOTE}):
    for _key, _form in _own.items():
        forms.add(pages, f"/kunden/{_key}/<path:customer_id>", _key, _form, about)
forms.add(pages, f"/wiedervorlage/<{ROW}:key>", "done", DONE, _about_note)
forms.add(pages, f"/ablage/<{ROW}:key>/entfernen", "detach", DETACH, _about_attachment)
listing.add(pages, "/verlauf/<path:customer_id>", "history", HISTORY)
