"""What grid operators report as changed, for a clerk to accept or reject."""

from collections.abc import Iterator

from flask import Blueprint, abort, g, url_for

from backoffice.contracts import masterdata
from backoffice.contracts.masterdata import Difference, Proposal
from backoffice.web import forms, listing
from backoffice.web.addresses import ROW
from backoffice.web.cases import columns
from backoffice.web.cases.told import told
from backoffice.web.fields import REASON, Field
from backoffice.web.forms import Form, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Link, Noted, contract
from invoices import german

pages = Blueprint("master_data", __name__, url_prefix="/stammdaten")
_LABELS = {name: one.label for name, one in columns.FIELDS.items()} | masterdata.FOR_A_CLERK
_WORDS = {"yes": "ja", "no": "nein", "none": "keine", "customer": "Kunde", "supplier": "Lieferant", "": "–"}


def _told(one: Difference) -> str:
    old, new = ((_WORDS | columns.COMMUNITIES).get(value, value) for value in (one.old, one.new))
    return f"{_LABELS.get(one.field, one.field)}: {new} (bisher {old})"


def _pending() -> Iterator[Proposal]:
    return listing.fetched(lambda offset, limit: masterdata.pending(g.database, limit, offset))


def _rows() -> Iterator[Row]:
    for one in _pending():
        yield (
            Noted(contract(one.contract), one.name),
            Noted("; ".join(map(_told, one.differences)) or "Das steht inzwischen so im Vertrag.", one.day),
            Link("Übernehmen", "office.master_data.accept", key=one.id),
            Link("Ablehnen", "office.master_data.reject", key=one.id),
        )


def _about(key: int) -> Subject:
    one = next((one for one in _pending() if one.id == key), None) or abort(404)
    label = f"{one.name} · Vertrag {one.contract} · gemeldet von {one.sender} zum {german.day(one.day)}"
    return Subject(url_for("office.master_data.index"), key, label, one)


def _which(proposal: Proposal) -> list[Field]:
    choices = {one.field: _told(one) for one in proposal.differences}
    return [Field("names", "Übernehmen", "several", required=True, choices=choices, first=[*choices])] * bool(choices)


ACCEPT = Form(
    "Stammdaten übernehmen",
    "Was Sie abwählen, gilt als abgelehnt. Was eine eigene Entscheidung braucht, wird zur Wiedervorlage.",
    "Übernehmen",
    _which,
    lambda c, names=(): told(masterdata.accept(c.database, c.id, c.on, names)),
)
REJECT = Form(
    "Stammdaten ablehnen",
    "Der Vertrag bleibt, wie er ist. Der Netzbetreiber erfährt davon nichts.",
    "Ablehnen",
    [REASON],
    lambda c, reason: told(masterdata.reject(c.database, c.id, c.on, reason)),
    preview=False,
)
LIST = Listing("Gemeldete Stammdaten", "Nichts davon gilt, bevor Sie es übernehmen.", "Vertrag|Änderung||", _rows)
listing.add(pages, "/gemeldet", "index", LIST)
forms.add(pages, f"/<{ROW}:key>/uebernehmen", "accept", ACCEPT, _about)
forms.add(pages, f"/<{ROW}:key>/ablehnen", "reject", REJECT, _about)
