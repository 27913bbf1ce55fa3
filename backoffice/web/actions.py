"""What a clerk, and what a customer, can do on a contract. Each form has a page under its key."""

from datetime import date
from decimal import Decimal
from typing import Any

from flask import g

from backoffice.bank import suspense
from backoffice.contracts import overview
from backoffice.instalments import adjustments
from backoffice.instalments.adjustments import Adjusted, Request
from backoffice.metering import readings
from backoffice.receivables import deferring
from backoffice.settlement import billing_run, corrections
from backoffice.web.forms import Field, Form
from billing.errors import Refused
from billing.messages import msg
from billing.metering.meter import Method
from billing.period import LATEST
from invoices import german

REASON = Field("reason", "Begründung", required=True, hint="Steht im Verlauf.")
PRINTED_REASON = Field("reason", "Begründung", required=True, hint="Wird auf die Rechnung gedruckt.")
KWH = Field("kwh", "Erwarteter Jahresverbrauch in kWh", "number")
TODAYS_READING = Field("reading", "oder heutiger Zählerstand", "number")
READING = (
    Field("value", "Zählerstand", "number", required=True, hint="Wie am Zähler angezeigt, etwa 12345 oder 12345,6."),
    Field("day", "Abgelesen am", "date", required=True, today=True),
)


def _told(adjusted: Adjusted) -> str:
    first = adjusted.schedule.instalments[0]
    return f"Der Teilbetrag beträgt ab {german.day(first.due)} {german.euros(first.amount)}."


def _adjust(contract: str, dry_run: bool, **values: Any) -> Adjusted:
    return adjustments.adjust(g.database, contract, Request(**values), g.on, dry_run=dry_run)


def _adjusting(*fields: Field) -> Form:
    return Form(
        "Teilbetrag anpassen",
        "Füllen Sie eine der Angaben aus. Sie sehen den neuen Teilbetrag, bevor er gilt. "
        "Eine Anpassung ist einmal im Quartal möglich.",
        "Teilbetrag ändern",
        fields,
        lambda contract, **values: _told(_adjust(contract, False, **values)),
        lambda contract, **values: {"adjusted": _adjust(contract, True, **values)},
    )


def _read(contract: str, value: Decimal, day: date, method: str = Method.CUSTOMER, replace: bool = False) -> str:
    if g.customer and (billed := overview.summary(g.database, contract, g.on).billed_until) and day <= billed:
        raise Refused(msg("the days until {billed} are billed.", billed=billed))
    result = readings.add(g.database, contract, day, value, g.on, Method(method), replace)
    touched = f" Er betrifft die Rechnung {result.bills[0][0]}." if result.bills and g.clerk else ""
    return f"Der Zählerstand {german.number(value)} vom {german.day(day)} ist gespeichert.{touched}"


def _bill_now(contract: str) -> str:
    [done] = billing_run.run(g.database, g.on, lambda bill: bill.number, only=[contract])
    if done.held and not done.bills:
        return "Die Rechnung ist zurückgehalten."
    return f"Ausgestellt: {', '.join(done.bills)}." if done.bills else "Es ist keine Rechnung fällig."


def _release(contract: str, reason: str) -> str:
    billing_run.release(g.database, contract, g.on, reason)
    return "Die Rechnung ist freigegeben. Der nächste Lauf stellt sie aus."


def _due_bills(contract: str) -> dict[str, Any]:
    [done] = billing_run.run(g.database, g.on, lambda bill: bill, dry_run=True, only=[contract])
    if not done.bills:
        raise Refused(*[hold.reason for hold in done.held] or [msg("no bill is due.")])
    return {"bills": done.bills}


def _rebill(contract: str, reason: str, release: bool, dry_run: bool) -> list[Any]:
    reason = reason or corrections.CORRECTED
    if issued := corrections.rebill(g.database, contract, g.on, reason, release=release, dry_run=dry_run):
        return issued
    raise Refused(msg("the bills agree with today's data. Correct the data first."))


def _rebilled(contract: str, reason: str, release: bool) -> str:
    return f"Ausgestellt: {', '.join(bill.number for bill in _rebill(contract, reason, release, False))}."


def _block(contract: str, until: date | None, reason: str) -> str:
    deferring.block(g.database, contract, g.on, reason, until or LATEST)
    return "Die Mahnsperre ist gesetzt."


def _unblock(contract: str, reason: str) -> str:
    deferring.block(g.database, contract, g.on, reason, None)
    return "Die Mahnsperre ist aufgehoben."


def _agree(contract: str, months: int, first_due: date | None, reason: str) -> str:
    letter = deferring.agree_plan(g.database, contract, months, g.on, first_due, reason)
    due, rate = letter.rates[0]
    return f"Ratenzahlung {letter.number} vereinbart. Erste Rate: {german.euros(rate)} am {german.day(due)}."


def _end_plan(contract: str, reason: str) -> str:
    deferring.end_plan(g.database, contract, g.on, reason)
    return "Die Ratenzahlung ist beendet."


def _assign(number: int, target: str, amount: Decimal | None, reason: str, fee: bool) -> str:
    left = suspense.assign(g.database, number, target, g.on, amount, reason, fee=fee)
    return "Die Zahlung ist zugeordnet." + f" {german.euros(left)} bleiben offen." * bool(left)


def _book(number: int, account: str, reason: str) -> str:
    suspense.book(g.database, number, account, g.on, reason)
    return "Der Umsatz ist gebucht."


CUSTOMER = {
    "teilbetrag": _adjusting(KWH, TODAYS_READING),
    "beibehalten": Form(
        "Bisherigen Teilbetrag beibehalten",
        "Nach einer Erhöhung kann ein Haushalt beim bisherigen Betrag bleiben. Das kann zu einer Nachzahlung führen.",
        "Beibehalten",
        (),
        lambda contract: _told(adjustments.keep(g.database, contract, g.on)),
        lambda contract: {"adjusted": adjustments.keep(g.database, contract, g.on, dry_run=True)},
    ),
    "zaehlerstand": Form(
        "Zählerstand eingeben", "Ein aktueller Stand macht die Vorschau genauer.", "Speichern", READING, _read
    ),
}
CLERK = CUSTOMER | {
    "teilbetrag": _adjusting(
        KWH,
        TODAYS_READING,
        Field("amount", "oder vereinbarter Betrag in €", "euros"),
        Field("override", "Auch wenn in diesem Quartal schon angepasst wurde", "checkbox"),
        Field("reason", "Begründung", hint="Nötig für einen vereinbarten Betrag und für eine zweite Anpassung."),
    ),
    "zaehlerstand": Form(
        "Zählerstand eingeben",
        "Zähler und Einheit sind die des vorigen Stands.",
        "Speichern",
        (
            *READING,
            Field("method", "Art", choices=sorted(german.METHODS.items(), key=lambda one: one[0] != Method.CUSTOMER)),
            Field("replace", "Einen gespeicherten Stand dieses Tages ersetzen", "checkbox"),
        ),
        _read,
    ),
    "freigeben": Form("Rechnung freigeben", "Die Freigabe gilt nur für diese Werte.", "Freigeben", [REASON], _release),
    "abrechnen": Form(
        "Jetzt abrechnen",
        "Stellt die fälligen Rechnungen dieses Vertrags aus.",
        "Ausstellen",
        (),
        _bill_now,
        _due_bills,
    ),
    "berichtigen": Form(
        "Rechnungen berichtigen",
        "Jede Rechnung, deren Grundlagen sich geändert haben, wird storniert und neu ausgestellt.",
        "Stornieren und neu ausstellen",
        (
            Field("reason", "Begründung", hint=PRINTED_REASON.hint),
            Field("release", "Auch wenn die neuen Werte unplausibel wirken", "checkbox"),
        ),
        _rebilled,
        lambda contract, reason, release: {"bills": _rebill(contract, reason, release, True)},
    ),
    "mahnsperre": Form(
        "Mahnsperre setzen",
        "Solange die Sperre gilt, geht keine Mahnung hinaus.",
        "Sperren",
        (Field("until", "Bis einschließlich", "date", hint="Leer: bis auf Weiteres."), REASON),
        _block,
    ),
    "entsperren": Form("Mahnsperre aufheben", "Der nächste Mahnlauf mahnt wieder.", "Aufheben", [REASON], _unblock),
    "raten": Form(
        "Ratenzahlung vereinbaren",
        "Alles Offene wird kostenlos auf Monatsraten verteilt. Eine frühere Vereinbarung wird ersetzt.",
        "Vereinbaren",
        (
            Field("months", "Anzahl der Monatsraten", "whole", required=True, hint="2 bis 18."),
            Field("first_due", "Erste Rate am", "date", hint="Leer: nach der Ankündigungsfrist."),
            Field("reason", "Begründung", hint="Nötig für mehr als 12 Raten, bei Monatsrechnung für mehr als 6."),
        ),
        _agree,
    ),
    "ratenende": Form("Ratenzahlung beenden", "Alles Gestundete wird wieder fällig.", "Beenden", [REASON], _end_plan),
}
REVERSE = Form(
    "Rechnung stornieren",
    "Nur die letzte Rechnung eines Vertrags lässt sich stornieren. Der nächste Lauf rechnet ihre Tage neu ab.",
    "Stornieren",
    [PRINTED_REASON],
    lambda number, reason: f"Storniert mit {corrections.reverse(g.database, number, g.on, reason).number}.",
)
ASSIGN = Form(
    "Zahlung zuordnen",
    "Die Zahlung gleicht die genannte Rechnung aus, sonst die ältesten offenen Posten.",
    "Zuordnen",
    (
        Field("target", "Vertrag, Rechnungsnummer oder SEPA-Datei", required=True),
        Field("amount", "Davon nur, in €", "euros", hint="Leer: der ganze Betrag."),
        Field("fee", "Es sind Bankspesen, die weiterverrechnet werden", "checkbox"),
        Field("reason", "Begründung"),
    ),
    _assign,
)
_ACCOUNTS = [
    ("bank_charges", "Bankspesen"),
    ("interest", "Zinsen"),
    ("subsidy", "Stromkostenzuschuss"),
    ("bank", "Bank (schon anderweitig gebucht)"),
]
BOOK = Form(
    "Auf ein Sachkonto buchen",
    "Für Umsätze, die zu keinem Vertrag gehören.",
    "Buchen",
    (Field("account", "Konto", choices=_ACCOUNTS), REASON),
    _book,
)
