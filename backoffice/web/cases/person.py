"""The forms on a customer as a whole. Their subject's data is the customer's overview."""

from dataclasses import replace
from datetime import date
from typing import Any

from backoffice.contracts import customers, estates, notes
from backoffice.contracts.customers import Overview
from backoffice.web.cases import homes
from backoffice.web.cases.columns import FIELDS, section
from backoffice.web.cases.paying import IBAN, party, party_fields
from backoffice.web.cases.told import cells, told
from backoffice.web.fields import OPTIONAL_REASON, REASON, Field
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Outcome
from invoices import german

_DETAILS = ("name", "name2", "salutation", "phone", "email", "vat_id")


def _details(found: Overview) -> list[Field]:
    own = (FIELDS[name].but(first=getattr(found.customer, name), required=name == "name") for name in _DETAILS)
    return [*own, OPTIONAL_REASON]


def _change_details(c: Call, reason: str, **values: str | None) -> Outcome:
    old = c.data.customer
    changed = {name: new or customers.CLEAR for name, new in values.items() if (new or None) != getattr(old, name)}
    if not changed:
        raise Declined("Sie haben nichts geändert.")
    return told(customers.change(c.database, c.id, changed, c.on, reason))


def _for_which(found: Overview) -> list[Field]:
    accounts = {
        one.contracts[0].id: f"nur {german.listed([own.id for own in one.contracts])}" for one in found.accounts
    }
    return [Field("contract_id", "Gilt für", choices={None: "alle Verträge"} | accounts)] * (len(accounts) > 1)


def _change(c: Call, contract_id: str | None = None, **values: Any) -> Outcome:
    return told(customers.change(c.database, c.id, cells(values), c.on, contract_id=contract_id))


def _change_address(c: Call, country: str, **values: Any) -> Outcome:
    return _change(c, country=country or "AT", **values)


def _death(c: Call, day: date, until: date | None, **heir: str) -> Outcome:
    return told(estates.death(c.database, c.id, day, c.on, recipient=party(**heir), until=until))


def _insolvency(c: Call, day: date, case_number: str, **whose: str) -> Outcome:
    return told(estates.insolvency(c.database, c.id, day, c.on, administrator=party(**whose), case_number=case_number))


def _recipient(label: str) -> list[Field]:
    first, *others = party_fields(None, label, "Leer: Die Post geht an die bisherige Anschrift.")
    return [first.but(section="Wer die Post bekommt"), *others]


def _note(c: Call, text: str, due: date | None) -> str:
    notes.add(c.database, c.id, text, c.on, due=due)
    return (
        f"Die Wiedervorlage erscheint am {german.day(due)} in der Übersicht." if due else "Die Notiz ist gespeichert."
    )


NOTE = Form(
    "Notiz",
    "Der Kunde sieht sie nicht im Portal, wohl aber in einer Datenauskunft.",
    "Notiz speichern",
    (Field("text", "Notiz", "lines", required=True), Field("due", "Wiedervorlage am", "date")),
    _note,
    preview=False,
)
DETAILS = {
    "name": Form(
        "Name und Kontakt",
        "Gilt für alle Verträge. Die Suche findet auch den früheren Namen.",
        "Ändern",
        _details,
        _change_details,
    ),
    "anschrift": Form(
        "Postanschrift",
        "Die Anlage bleibt, wo sie ist. Wer auszieht, braucht stattdessen den Umzug auf der Seite des Vertrags.",
        "Ändern",
        lambda found: [*section("", "street! postcode! city! country"), *_for_which(found)],
        _change_address,
    ),
    "iban": Form(
        "Bankverbindung",
        "Gilt für Auszahlungen und für laufende Mandate.",
        "Ändern",
        lambda found: [IBAN, FIELDS["account_holder"].but(hint="Leer: wie bisher."), *_for_which(found)],
        _change,
    ),
}
EVENTS = {
    "anmelden": replace(homes.SIGN_UP, title="Weiterer Vertrag"),
    "todesfall": Form(
        "Todesfall",
        "Die Verträge gehen auf die Verlassenschaft über. Lastschriften enden, und Mahnungen warten.",
        "Eintragen",
        lambda found: (
            Field("day", "Verstorben am", "date", required=True, first=found.customer.died),
            Field("until", "Letzter Liefertag", "date", hint="Leer: Die Lieferung läuft weiter."),
            *_recipient("Erbe oder Notar"),
        ),
        _death,
    ),
    "insolvenz": Form(
        "Insolvenz",
        "Schulden bis zum Edikt werden getrennt geführt und nicht mehr gefordert. Die Lieferung läuft weiter.",
        "Eintragen",
        (
            Field("day", "Tag des Edikts", "date", required=True),
            Field("case_number", "Aktenzeichen"),
            *_recipient("Insolvenzverwalter"),
        ),
        _insolvency,
        offered=lambda found: not found.customer.insolvency,
    ),
    "insolvenzende": Form(
        "Insolvenz beenden",
        "Was die Quote nicht deckt, buchen Sie am Vertrag aus: Mahnwesen, Forderungen ausbuchen.",
        "Beenden",
        (Field("claim_again", "Den Rest der alten Schulden wieder fordern", "checkbox"), REASON),
        lambda c, reason, claim_again: told(
            estates.end_insolvency(c.database, c.id, c.on, reason, claim_again=claim_again)
        ),
        offered=lambda found: found.customer.insolvency,
    ),
}
