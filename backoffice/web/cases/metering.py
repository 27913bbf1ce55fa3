"""Readings, instalments and bills."""

from datetime import date
from decimal import Decimal
from typing import Any

from flask import g

from backoffice.contracts import meters, unread
from backoffice.instalments import adjustments
from backoffice.instalments.adjustments import Adjusted, Request
from backoffice.metering import readings
from backoffice.settlement import billing_run, corrections
from backoffice.web.cases.columns import FIELDS, take_factors
from backoffice.web.cases.told import told
from backoffice.web.fields import REASON, TODAY, Field
from backoffice.web.forms import Call, Form
from backoffice.web.outcome import Figure, Noted, Outcome, Table, money
from backoffice.web.shown import ContractView
from billing.errors import Refused
from billing.messages import msg
from billing.metering.meter import MeterUnit, Method, Register
from billing.period import DAY
from billing.settlement.bill import Bill
from invoices import german

PRINTED_REASON = REASON.but(hint="Wird auf die Rechnung gedruckt.")
KWH = Field("kwh", "Erwarteter Jahresverbrauch in kWh", "number")
TODAYS_READING = Field("reading", "oder heutiger Zählerstand", "number")
READ_ON = Field("day", "Abgelesen am", "date", required=True, first=TODAY)
METHOD = Field(
    "method",
    "Art der Ablesung",
    choices={one: german.METHODS[one] for one in (Method.CUSTOMER, Method.OPERATOR, Method.REMOTE, Method.CALCULATED)},
)


def counters(view: ContractView, required: bool = True) -> list[Field]:
    """One field, or two for a meter with day and night registers."""
    known = view.file.readings
    value = Field("value", "Zählerstand", "number", required, "Wie am Zähler angezeigt, etwa 12345 oder 12345,6.")
    if known and known[0].register:
        return [value.but(label="Zählerstand Tag (HT)"), value.but(name="night", label="Zählerstand Nacht (NT)")]
    last = known and f" Zuletzt {german.number(known[0].value)} am {german.day(known[0].day)}."
    return [value.but(hint=value.hint + (last or ""))]


def gas_factors(view: ContractView) -> list[Field]:
    """For a meter that counts m³."""
    known = view.file.readings
    counts_m3 = known[0].unit is MeterUnit.M3 if known else view.summary.product.gas
    return [FIELDS["state_number"], FIELDS["calorific_value"]] * counts_m3


def _told(adjusted: Adjusted) -> Outcome:
    schedule, ahead = adjusted.schedule, adjusted.outlook
    first, before = schedule.instalments[0], schedule.previous
    lines = [f"Der Teilbetrag beträgt ab {german.day(first.due)} {german.euros(first.amount)}."]
    lines += [f"Er ist für {german.kwh(schedule.annual_kwh, 0)} im Jahr berechnet."] * (not schedule.agreed)
    figures = [Figure("Teilbetrag", money(first.amount), "" if before is None else f"bisher {german.euros(before)}")]
    if ahead:
        label = "Erwartete Nachzahlung" if ahead.balance > 0 else "Erwartetes Guthaben"
        figures.append(Figure(label, money(abs(ahead.balance)), f"Schätzung bis {german.day(ahead.period.last)}"))
    return Outcome(lines, figures)


def _adjusting(*fields: Field) -> Form:
    return Form(
        "Teilbetrag anpassen",
        "Füllen Sie eine der Angaben aus. Sie sehen den neuen Teilbetrag, bevor er gilt. "
        "Eine Anpassung ist einmal im Quartal möglich.",
        "Teilbetrag ändern",
        fields,
        lambda c, **values: _told(adjustments.adjust(c.database, c.id, Request(**values), c.on, dry_run=c.dry_run)),
        offered=lambda view: view.next_instalment and (g.clerk or view.options.next_request <= g.on),
    )


def _read(
    c: Call, value: Decimal, day: date, night: Decimal | None = None, method: Method = Method.CUSTOMER, **more: Any
) -> Outcome:
    if g.customer and (billed := c.data.summary.billed_until) and day <= billed:
        raise Refused(msg("the days until {billed} are billed.", billed=billed))
    values: dict[Register | None, Decimal] = (
        {None: value} if night is None else {Register.DAY: value, Register.NIGHT: night}
    )
    shown = " und ".join(map(german.number, values.values()))
    bills = readings.add(
        c.database, c.id, day, values, c.on, method, more.get("replace", False), take_factors(more)
    ).bills
    return Outcome([f"Der Zählerstand {shown} vom {german.day(day)} ist gespeichert."], warnings=_touching(bills))


def _first_reading(c: Call, meter: str, day: date, reading: Decimal, night: Decimal | None, method: Method) -> Outcome:
    done, bills = meters.add(c.database, c.id, day, meters.Read(reading, night, meter, method), c.on)
    return Outcome(done.events, warnings=_touching(bills))


def _first_reading_fields(view: ContractView) -> list[Field]:
    start = READ_ON.but(
        first=view.contract.billable_from - DAY, hint="Der Anfangsstand gehört zum Tag vor Lieferbeginn."
    )
    return [
        FIELDS["meter"].but(required=True, hint=""),
        READ_ON if view.file.readings else start,
        FIELDS["reading"].but(required=True),
        FIELDS["night"],
        METHOD,
    ]


def _touching(bills: list[tuple[str, str]]) -> list[str]:
    return [f"Das betrifft die Rechnung {number}. Bitte berichtigen Sie sie." for number, _ in bills[:1]]


def _withdraw(c: Call, day: date, reason: str) -> Outcome:
    result = readings.withdraw(c.database, c.id, day, c.on, reason)
    return Outcome([f"Der Zählerstand vom {german.day(day)} zählt nicht mehr."], warnings=_touching(result.bills))


def _bills(found: list[Bill]) -> Outcome:
    rows = [
        (
            Noted(german.title(one), f"{german.short_period(one.period)}, {german.kwh(one.kwh, 0)}"),
            money(one.gross),
            money(one.balance),
        )
        for one in found
    ]
    return Outcome(tables=[Table("Rechnungen", "Rechnung|Brutto|Saldo", rows)])


def _bill_now(c: Call) -> Outcome:
    [done] = billing_run.run(c.database, c.on, lambda bill: bill, dry_run=c.dry_run, only=[c.id])
    if not done.bills:
        raise Refused(*[hold.reason for hold in done.held] or [msg("no bill is due.")])
    return _bills(done.bills)


def _rebill(c: Call, reason: str, release: bool) -> Outcome:
    reason = reason or corrections.CORRECTED
    if issued := corrections.rebill(c.database, c.id, c.on, reason, release=release, dry_run=c.dry_run):
        return _bills(issued)
    raise Refused(msg("the bills agree with today's data. Correct the data first."))


def _release(c: Call, reason: str) -> str:
    billing_run.release(c.database, c.id, c.on, reason)
    return "Die Rechnung ist freigegeben. Der nächste Lauf stellt sie aus."


def _interim(c: Call, until: date, withdraw: bool) -> str:
    billing_run.request_interim(c.database, c.id, until, c.on, withdraw=withdraw)
    day = german.day(until)
    return f"Zum {day} wird nicht abgerechnet." if withdraw else f"Der erste Lauf nach dem {day} rechnet bis dahin ab."


def _reverse(c: Call, reason: str) -> str:
    corrections.reverse(c.database, c.id, c.on, reason)
    return f"Die Rechnung {c.id} ist damit storniert."


def _read_days(view: ContractView) -> list[Field]:
    days: dict[Any, str] = {one.day: f"{german.day(one.day)}: {german.number(one.value)}" for one in view.file.readings}
    return [Field("day", "Zählerstand", required=True, choices=days), REASON]


CUSTOMER = {
    "teilbetrag": _adjusting(KWH, TODAYS_READING),
    "zaehlerstand": Form(
        "Zählerstand eingeben",
        "Ein aktueller Stand macht die Vorschau genauer.",
        "Speichern",
        lambda view: (*counters(view), READ_ON),
        _read,
        preview=False,
        offered=lambda view: view.file.readings,
    ),
    "beibehalten": Form(
        "Bisherigen Teilbetrag beibehalten",
        "Nach einer Erhöhung kann ein Haushalt beim bisherigen Betrag bleiben. Das kann zu einer Nachzahlung führen.",
        "Beibehalten",
        (),
        lambda c: _told(adjustments.keep(c.database, c.id, c.on, dry_run=c.dry_run)),
        offered=lambda view: view.options and view.options.keep is not None,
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
        lambda view: (
            *counters(view),
            READ_ON,
            METHOD,
            *gas_factors(view),
            Field("replace", "Einen gespeicherten Stand dieses Tages ersetzen", "checkbox"),
        ),
        _read,
        preview=False,
        offered=lambda view: view.file.readings,
    ),
    "neuer-zaehler": Form(
        "Erster Stand eines Zählers",
        "Zu Lieferbeginn oder nach einem Tausch. Beim Tausch geben Sie zuerst den letzten Stand des alten Zählers ein.",
        "Speichern",
        _first_reading_fields,
        _first_reading,
        offered=lambda view: not view.contract.void,
    ),
    "stand-streichen": Form(
        "Zählerstand streichen",
        "Ein falscher Stand zählt danach nicht mehr. Er bleibt im Verlauf.",
        "Streichen",
        _read_days,
        _withdraw,
        offered=lambda view: view.file.readings,
    ),
    "ablesung": Form(
        "Zählerstand anfordern",
        "Ein Schreiben bittet den Kunden, den Zähler abzulesen.",
        "Schreiben ausstellen",
        (),
        lambda c: told(unread.request(c.database, [c.id], c.on)),
        offered=lambda view: view.unread,
    ),
    "schaetzen": Form(
        "Verbrauch schätzen",
        "Rechnet mit dem erwarteten Verbrauch ab. Die Rechnung weist ihn als geschätzt aus.",
        "Schätzen und abrechnen",
        [Field("early", "Schon vor Ablauf der Wartefrist", "checkbox")],
        lambda c, early: told(unread.estimate(c.database, [c.id], c.on, early=early)),
        offered=lambda view: view.unread and view.unread.last < g.on and not view.contract.feed_in,
    ),
    "freigeben": Form(
        "Rechnung freigeben",
        "Die Freigabe gilt für die Werte, die Sie hier sehen. Ändern sie sich, wird die Rechnung neu geprüft.",
        "Freigeben",
        [REASON],
        _release,
        preview=False,
        above=lambda view: Outcome(warnings=[view.summary.hold.reason] if view.summary.hold else []),
        offered=lambda view: view.summary.hold and view.summary.hold.releasable,
    ),
    "abrechnen": Form(
        "Jetzt abrechnen",
        "Stellt die fälligen Rechnungen dieses Vertrags aus.",
        "Ausstellen",
        (),
        _bill_now,
        offered=lambda view: view.summary.next_bill and view.summary.next_bill.period.last < g.on,
    ),
    "zwischenabrechnung": Form(
        "Zwischenabrechnung bestellen",
        "Sie wird ausgestellt, sobald der Tag vorbei und der Verbrauch bekannt ist.",
        "Speichern",
        (
            Field("until", "Bis einschließlich", "date", required=True),
            Field("withdraw", "Die Bestellung für diesen Tag zurücknehmen", "checkbox"),
        ),
        _interim,
        offered=lambda view: view.summary.next_bill,
    ),
    "berichtigen": Form(
        "Rechnungen berichtigen",
        "Jede Rechnung, deren Grundlagen sich geändert haben, wird storniert und neu ausgestellt.",
        "Stornieren und neu ausstellen",
        (
            PRINTED_REASON.but(required=False),
            Field("release", "Auch wenn die neuen Werte unplausibel wirken", "checkbox"),
        ),
        _rebill,
        offered=lambda view: view.summary.billed_until,
    ),
}
REVERSE = Form(
    "Rechnung stornieren",
    "Nur die letzte Rechnung eines Vertrags lässt sich stornieren. Der nächste Lauf rechnet ihre Tage neu ab.",
    "Stornieren",
    [PRINTED_REASON],
    _reverse,
)
