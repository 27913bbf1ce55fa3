"""The forms that only customers fill in."""

from datetime import date
from decimal import Decimal

from backoffice.contracts import customers, moving, self_service
from backoffice.contracts.meters import Read
from backoffice.contracts.moving import Move
from backoffice.web.cases import metering, paying
from backoffice.web.fields import Field
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.outcome import Outcome
from backoffice.web.shown import ContractView
from billing.contracts.contract import Address
from billing.period import DAY
from invoices import german

_REMARK = Field("remark", "Was wir sonst noch wissen sollten")


def _address_fields(old: Address | None, section: str = "") -> list[Field]:
    codes = {*german.COUNTRIES, (old and old.country) or "AT"}
    names = {code: german.COUNTRIES.get(code, code) for code in codes}
    countries = dict(sorted(names.items(), key=lambda one: (one[0] != "AT", one[1])))
    return [
        Field("street", "Straße und Hausnummer", required=True, first=old and old.street, section=section),
        Field("postcode", "Postleitzahl", required=True, first=old and old.postcode),
        Field("city", "Ort", required=True, first=old and old.city),
        Field("country", "Land", choices=countries, first=old and old.country),
    ]


def _everywhere(view: ContractView) -> list[Field]:
    choices = {"alle": "alle meine Verträge", "hier": german.listed([one.id for one in view.statement.contracts])}
    return [Field("reach", "Gilt für", choices=choices)] if view.elsewhere else []


def _readdress(c: Call, reach: str = "alle", **cells: str) -> Outcome:
    cells["phone"] = cells["phone"] or customers.CLEAR
    done = self_service.change(c.database, c.id, cells, c.on, everywhere=reach == "alle")
    contract = next(one for one in done.contracts if one.id == c.id)
    lines = [f"Ihre Anschrift ist {german.address(contract.address)}."]
    recipient = contract.recipient
    if recipient.address != contract.address:
        lines.append(f"Rechnungen gehen weiter an {recipient.name}.")
    return Outcome(lines)


def _others_are_debited(view: ContractView) -> bool:
    return any(one.mandate_on(max(view.on, one.start)) for one in view.siblings)


def _other_bank(c: Call, iban: str, allowed: bool, reach: str = "alle") -> str:
    self_service.change(c.database, c.id, {"iban": iban}, c.on, everywhere=reach == "alle")
    if c.data.mandate or (reach == "alle" and _others_are_debited(c.data)):
        return f"Wir buchen künftig von {german.grouped(iban)} ab, und zahlen Guthaben dorthin aus."
    return f"Guthaben zahlen wir auf {german.grouped(iban)} aus. Ihre Zahlungen überweisen Sie weiterhin selbst."


def _bank_fields(view: ContractView) -> list[Field]:
    old = view.mandate.iban if view.mandate else view.contract.iban
    consent = f"Das Konto lautet auf {view.contract.payer}."
    if view.mandate or _others_are_debited(view):
        consent += " Mein Lastschriftmandat gilt dafür weiter."
    return [
        paying.IBAN.but(label="Neue IBAN", hint=f"Bisher {german.masked(old)}." if old else ""),
        *_everywhere(view),
        Field("allowed", consent, "checkbox", required=True),
    ]


def _move(
    c: Call,
    last: date,
    along: bool,
    tenant: str,
    remark: str,
    value: Decimal | None = None,
    night: Decimal | None = None,
    reach: str = "",
    **address: str,
) -> Outcome:
    more = ["Der Vertrag soll an die neue Anschrift mitziehen."] if along else []
    if tenant:
        more.append(f"Nachmieter: {tenant}.")
    if remark:
        more.append(remark)
    if len(metering.counters(c.data)) > 1 and (value is None) != (night is None):
        raise Declined("Bitte geben Sie beide Zählerstände an, oder keinen.")
    move = Move(last, None if value is None else Read(value, night), address)
    done = self_service.report_move(c.database, c.id, move, c.on, " ".join(more), whole_home=reach == "alle")
    lines = [
        f"Vertrag {key} endet am {german.day(last)}. Danach erhalten Sie die Endabrechnung."
        if ended
        else f"Den Auszug zum {german.day(last)} prüfen wir. Vertrag {key} endet erst mit unserer Bestätigung."
        for key, ended in done.items()
    ]
    lines.append(f"Ihre Post geht an {address['street']}, {address['postcode']} {address['city']}.")
    if along:
        lines.append("Wegen der neuen Anlage melden wir uns bei Ihnen.")
    return Outcome(lines)


def _move_fields(view: ContractView) -> list[Field]:
    hint = "Vom letzten Tag. Liegt er noch vor Ihnen, tragen Sie den Stand später ein."
    others = [one.id for one in moving.in_same_home(view.contract, view.siblings, view.on)]
    reach = {"alle": f"alle Verträge dort: {german.listed([view.id, *others])}", "hier": f"nur {view.id}"}
    return [
        Field("last", "Letzter Tag in der Wohnung", "date", required=True, hint="Meist der Tag der Schlüsselübergabe."),
        *([Field("reach", "Gilt für", choices=reach)] if others else []),
        *(one.but(hint=hint) for one in metering.counters(view, required=False) if view.file.readings),
        *_address_fields(None, "Ihre neue Anschrift"),
        Field("along", "Ich möchte den Vertrag dorthin mitnehmen", "checkbox"),
        Field(
            "tenant", "Wer übernimmt die Wohnung?", hint="Name und Telefon, falls bekannt.", section="Weitere Angaben"
        ),
        _REMARK,
    ]


def _notice(c: Call, until: date | None) -> str:
    last = german.day(self_service.give_notice(c.database, c.id, until, c.on).supply.last)
    return f"Ihr Vertrag endet am {last}. Ab dem Folgetag brauchen Sie für diese Anlage einen anderen Vertrag."


def _notice_fields(view: ContractView) -> list[Field]:
    earliest = view.summary.product.earliest_end
    hint = f"Frühestens der {german.day(earliest)}." if earliest else ""
    return [Field("until", "Letzter Liefertag", "date", hint=hint, first=earliest)]


def _plan(c: Call, months: int, remark: str) -> Outcome:
    owed = self_service.ask_for_plan(c.database, c.id, months, c.on, remark)
    lines = [f"Sie beantragen, {german.euros(owed)} in {months} Monatsraten zu zahlen. Wir antworten schriftlich."]
    if c.data.contract.household:
        lines.append("Bis dahin mahnen wir nicht.")
    if c.data.owing.total(True):
        lines.append("Eine angekündigte Abbuchung entfällt erst mit unserer Zusage. Eilt es, rufen Sie uns bitte an.")
    return Outcome(lines)


def _running(view: ContractView) -> bool:
    return self_service.is_open_to(view.contract) and view.running and not view.contract.void


PLAN = Form(
    "Ratenzahlung beantragen",
    "Sie können offene Beträge in Monatsraten zahlen. Die laufenden Teilbeträge kommen dazu.",
    "Beantragen",
    [Field("months", "Monatsraten", choices={count: f"{count} Raten" for count in range(2, 13)}, first=6), _REMARK],
    _plan,
    offered=lambda view: (
        self_service.is_open_to(view.contract)
        and any(one.open > 0 and self_service.can_be_deferred(one, view.on - DAY) for one in view.statement.entries)
    ),
)
DETAILS = {
    "anschrift": Form(
        "Anschrift ändern",
        "Hier ändern Sie, wohin wir Ihre Post senden. Wenn Sie ausziehen, wählen Sie bitte „Umzug melden“.",
        "Speichern",
        lambda view: [
            *_address_fields(view.contract.address),
            Field("phone", "Telefon", first=view.contract.customer.phone),
            *_everywhere(view),
        ],
        _readdress,
        offered=lambda view: self_service.is_open_to(view.contract),
    ),
    "bankverbindung": Form(
        "IBAN ändern",
        "Eine Abbuchung, die schon bei der Bank liegt, geht noch vom bisherigen Konto ab.",
        "Speichern",
        _bank_fields,
        _other_bank,
        offered=lambda view: self_service.is_open_to(view.contract),
    ),
    "umzug": Form(
        "Umzug melden",
        "Mit dem Auszug endet Ihr Vertrag für diese Anlage, auch während einer Bindung.",
        "Umzug melden",
        _move_fields,
        _move,
        offered=_running,
    ),
    "kuendigung": Form(
        "Vertrag kündigen",
        "Wechseln Sie den Lieferanten, kündigt meist der neue für Sie. Wenn Sie ausziehen, wählen Sie „Umzug melden“.",
        "Jetzt kündigen",
        _notice_fields,
        _notice,
        offered=lambda view: _running(view) and not view.contract.end,
    ),
}
