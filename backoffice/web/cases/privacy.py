"""A customer's rights over their data: access and erasure."""

from dataclasses import replace
from datetime import datetime

from flask import g

from backoffice.access.roles import Right
from backoffice.contracts import disclosure, erasure
from backoffice.contracts.customers import Overview
from backoffice.web.cases.told import told
from backoffice.web.forms import Call, Form
from backoffice.web.outcome import Outcome, Table
from billing.period import VIENNA


def _stages(found: Overview) -> Outcome:
    steps = erasure.schedule(g.database, found.customer.id, g.on)
    return Outcome(tables=[Table("", "Stufe", [[one.text] for one in steps])])


def _erase(c: Call) -> Outcome:
    """No business date can shorten a retention period."""
    on = min(c.on, datetime.now(VIENNA).date())
    return told(erasure.erase(c.database, [c.id] if c.id else [], on, dry_run=c.dry_run))


def erasing(title: str) -> Form:
    intro = (
        "Löscht, was nicht mehr aufbewahrt werden muss. Beträge und Nummern bleiben. Das lässt sich nicht zurücknehmen."
    )
    return Form(title, intro, "Endgültig löschen", (), _erase, rights=[Right.ADMIN], slow=True, whole=False)


CUSTOMER = {
    "auskunft": Form(
        "Datenauskunft",
        "Ein ZIP-Archiv mit Begleitschreiben, allen Daten, Notizen und Dokumenten. Der Verlauf vermerkt die Auskunft.",
        "Herunterladen",
        (),
        lambda c: Outcome(file=disclosure.export(c.database, c.id, c.on)),
        preview=False,
        above=_stages,
    ),
    "loeschen": replace(erasing("Daten löschen"), above=_stages),
}
