"""Changing, correcting and ending a contract, and what follows the last reminder."""

from datetime import date
from decimal import Decimal
from typing import Any

from backoffice.contracts import attachments, basic_supply, cancelling, changes, collection, correcting, ending
from backoffice.contracts.import_changes import amendment
from backoffice.web import fields
from backoffice.web.cases import columns, homes
from backoffice.web.cases.columns import FIELDS, section
from backoffice.web.cases.told import cells, part, told
from backoffice.web.fields import REASON, Field, Upload
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Link, Outcome, Table
from backoffice.web.shown import ContractView
from billing.contracts.contract import EndReason
from billing.contracts.states import State
from invoices import german

_OVERRIDE = Field("override", "Bindung und Fristen ausnahmsweise nicht beachten", "checkbox")
_WHY = Field("reason", "Begründung", hint="Nötig für eine Ausnahme.")
_FOR_CAUSE = {
    EndReason.ORDINARY: "Lieferantenwechsel oder Einvernehmen",
    EndReason.FOR_CAUSE: "wichtiger Grund",
    EndReason.DEFAULT: "Zahlungsverzug",
    EndReason.THEFT: "Diebstahl",
}
_AGENCY = Field("agency", "Inkassobüro", required=True, hint="Steht im Schreiben an den Kunden.")


def _valid(view: ContractView) -> bool:
    return not view.contract.void


def _behind(view: ContractView) -> bool:
    return (view.owing.first_day(False) or view.on) < view.on


def _tariff(view: ContractView) -> Field:
    field, own = columns.known(view.contract)["tariff"], view.contract.terms[-1].tariff
    offered = {name: label for name, label in (field.choices or {}).items() if name}
    return field.but(choices={own: view.summary.product.name} | offered, first=own)


def _terms(view: ContractView) -> list[Field]:
    """Each starts out as it stands, and only what differs is changed."""
    contract, known = view.contract, columns.known(view.contract)
    terms, options = contract.terms[-1], known["options"]
    return [
        Field("first", "Gilt ab", "date", hint="Leer: ab heute."),
        _tariff(view),
        options.but(choices={one: one for one in terms.options} | dict(options.choices or {}), first=[*terms.options]),
        FIELDS["billing"].but(choices=german.BILLING, first=terms.billing),
        FIELDS["e_billing"].but(first=terms.e_billing),
        FIELDS["social_tariff"].but(first=terms.social_tariff),
        FIELDS["persons"].but(first=terms.persons),
        FIELDS["community"].but(choices={"none": "keine"} | columns.COMMUNITIES, first=terms.community or "none"),
        *(
            FIELDS[name].but(first=getattr(contract, name))
            for name in ("weather_station", "order_reference", "order_position")
        ),
        _OVERRIDE,
        _WHY,
    ]


def _said(field: Field, value: Any) -> object:
    if isinstance(value, list):
        return ", ".join(str(_said(field, one)) for one in value) or "keine"
    return "nein" if value is False else (field.choices or {}).get(value, value)


def _amend(c: Call, first: date | None, override: bool, reason: str, **values: Any) -> Outcome:
    changed = [one for one in _terms(c.data) if (new := values.get(one.name)) not in (None, "") and _differs(one, new)]
    if not changed:
        raise Declined("Sie haben nichts geändert.")
    given = {one.name: values[one.name] for one in changed}
    if "options" in given:
        given["options"] = " ".join(given["options"]) or "none"
    changes.amend(c.database, c.id, amendment({"first": first, **given}), c.on, reason, override=override)
    rows = [(one.label, _said(one, one.first), _said(one, values[one.name])) for one in changed]
    since = german.day(first or max(c.on, c.data.contract.start))
    return Outcome([f"Die Änderung gilt ab {since}."], tables=[Table("", "Was|Bisher|Neu", rows)])


def _differs(field: Field, value: Any) -> bool:
    return set(value) != set(field.first) if isinstance(field.first, list) else bool(value != field.first)


def _notice_fields(view: ContractView) -> list[Field]:
    earliest = view.summary.product.earliest_end
    hint = "Leer: so früh wie möglich." + (f" Der Kunde kann zum {german.day(earliest)} kündigen." if earliest else "")
    return [
        Field("by_supplier", "Es kündigt", choices={False: "der Kunde", True: "der Lieferant"}),
        Field("until", "Letzter Liefertag", "date", hint=hint),
        _OVERRIDE,
        _WHY,
        *section("Neue Postanschrift", "street postcode city country", group="forward", folded=True),
    ]


def _notice(c: Call, until: date | None, reason: str, by_supplier: bool, override: bool, **values: Any) -> Outcome:
    address = cells(part(values, "forward"))
    return told(
        ending.notice(
            c.database, c.id, c.on, until, reason, forwarding=address, by_supplier=by_supplier, override=override
        )
    )


def _end(c: Call, until: date, cause: EndReason, reason: str) -> str:
    ending.end(c.database, c.id, c.on, until, cause, reason, override=True)
    return f"{c.id} endet am {german.day(until)}. Die Endabrechnung folgt, sobald der Verbrauch bekannt ist."


def _go_on(c: Call, reason: str) -> str:
    ending.withdraw_end(c.database, c.id, c.on, reason)
    return f"{c.id} läuft weiter."


def _basic_supply(c: Call, tariff: str, first: date | None, deposit: Decimal | None) -> Outcome:
    other = None if tariff == c.data.contract.terms[-1].tariff else tariff
    return told(basic_supply.begin(c.database, c.id, c.on, tariff=other, first=first, deposit=deposit))


def attach(c: Call, files: Upload) -> Outcome:
    return told(attachments.attach_files(c.database, files.paths, c.on, c.id))


def _hand_over(c: Call, agency: str) -> Outcome:
    done = collection.hand_over(c.database, [c.id], c.on, agency)
    return Outcome([*done.events, "Die Datei für das Inkassobüro liegt in der Liste „Ausgemahnt“."], go=DEBTORS)


DEBTORS = Link("Ausgemahnt", "office.lists.debtors")
CONTRACT = {
    "umzug": homes.MOVE,
    "aendern": Form(
        "Tarif und Optionen ändern",
        "Abgerechnete Tage bleiben, wie sie sind. Ändert sich der Teilbetrag, geht ein Schreiben hinaus.",
        "Ändern",
        _terms,
        _amend,
        offered=lambda view: view.running and _valid(view),
    ),
    "kuendigung": Form(
        "Kündigung",
        "Ein Schreiben bestätigt die Kündigung des Kunden oder spricht die des Lieferanten aus.",
        "Kündigung eintragen",
        _notice_fields,
        _notice,
        offered=lambda view: view.running and _valid(view),
    ),
    "ende": Form(
        "Lieferende ohne Schreiben",
        "Für ein Ende, das schon feststeht. Bindung und Fristen werden nicht geprüft.",
        "Ende eintragen",
        (
            Field("until", "Letzter Liefertag", "date", required=True),
            Field("cause", "Anlass", choices=_FOR_CAUSE),
            REASON,
        ),
        _end,
        offered=lambda view: view.running and _valid(view),
    ),
    "weiterlaufen": Form(
        "Kündigung zurücknehmen",
        "Der Vertrag läuft ohne Ende weiter.",
        "Zurücknehmen",
        [REASON],
        _go_on,
        offered=lambda view: view.contract.end and _valid(view),
    ),
    "ruecktritt": Form(
        "Rücktritt oder Irrtum",
        "Der Vertrag gilt als nie geschlossen. Rechnungen und Teilbeträge werden storniert, Bezahltes wird Guthaben.",
        "Vertrag aufheben",
        (
            REASON.but(first="Rücktritt"),
            Field(
                "until",
                "Geliefert bis",
                "date",
                hint="Nur wenn der Kunde einen früheren Beginn verlangt hat. Diese Tage werden dann abgerechnet.",
            ),
        ),
        lambda c, reason, until: told(cancelling.cancel(c.database, c.id, c.on, reason, until)),
        offered=_valid,
    ),
    "richtigstellen": Form(
        "Beginn oder Zählpunkt richtigstellen",
        "Betroffene Rechnungen werden storniert und neu ausgestellt. Zahlungen bleiben erhalten.",
        "Richtigstellen",
        lambda view: (
            FIELDS["start"].but(first=view.contract.start, required=True),
            FIELDS["meter_point"].but(first=view.contract.meter_point, required=True),
            REASON,
        ),
        lambda c, reason, **given: told(correcting.correct(c.database, c.id, c.on, reason, **given)),
        offered=_valid,
    ),
    "grundversorgung": Form(
        "Grundversorgung",
        "Wer sich darauf beruft, wird trotz Schulden beliefert. Eine Kündigung wird damit zurückgenommen.",
        "Grundversorgung beginnen",
        lambda view: (
            _tariff(view).but(hint="Das Standardprodukt."),
            Field("first", "Ab", "date", hint="Leer: ab heute."),
            Field("deposit", "Kaution in €", "euros", hint="Höchstens ein Teilbetrag."),
        ),
        _basic_supply,
        offered=lambda view: view.running and _valid(view) and not view.contract.feed_in,
    ),
    "ablegen": Form(
        "PDF ablegen",
        "Etwa Rechnungen des Vorsystems oder ein Brief des Kunden. Sie stehen auf der Seite des Kunden.",
        "Ablegen",
        [fields.FILES.but(hint=f"Jedes PDF bis {attachments.MOST_BYTES >> 20} MB.")],
        attach,
        preview=False,
    ),
}
COLLECTION = {
    "aufloesen": Form(
        "Wegen Verzugs auflösen",
        "Nach der letzten Mahnung. Das Schreiben geht eingeschrieben hinaus und nennt die Grundversorgung.",
        "Auflösen",
        [Field("until", "Letzter Liefertag", "date", hint="Leer: in 14 Tagen.")],
        lambda c, until: told(collection.terminate(c.database, c.id, c.on, until)),
        offered=lambda view: view.running and _behind(view) and State.TERMINATED not in view.states,
    ),
    "inkasso": Form(
        "An Inkasso übergeben",
        "Nach der letzten Mahnung. Die Forderungen bleiben in den Büchern, werden aber nicht mehr gemahnt.",
        "Übergeben",
        [_AGENCY],
        _hand_over,
        offered=_behind,
    ),
    "inkasso-ende": Form(
        "Vom Inkasso zurückholen",
        "Die Forderungen werden wieder selbst eingefordert.",
        "Zurückholen",
        [REASON],
        lambda c, reason: told(collection.take_back(c.database, c.id, c.on, reason)),
        offered=lambda view: State.HANDED_OVER in view.states,
    ),
}
