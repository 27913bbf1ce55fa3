"""Instalment plans (Teilbetragsvorschreibung), reminders (Mahnung) and payment plans (Ratenzahlung)."""

from collections.abc import Iterator
from datetime import date

from billing.documents.kinds import Document
from billing.documents.letter import Letter
from billing.instalments.plan import PlanCause, PlanLetter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common
from invoices.content.blocks import Alert, Block, Card, Cards, Heading, Part, Role, Row, Table, Terms, Text
from invoices.content.information import payment_plan
from invoices.german import amount, day, euros

ELWG_IN_FORCE = date(2025, 12, 24)
_TAKEN_OVER = "bis zur nächsten Abrechnung zahlen Sie weiterhin monatlich einen Teilbetrag."
_CAUSES = {
    PlanCause.START: "willkommen bei uns! Bis zur ersten Abrechnung zahlen Sie monatlich einen Teilbetrag.",
    PlanCause.SETTLEMENT: "nach Ihrer Abrechnung haben wir Ihren Teilbetrag neu berechnet.",
    PlanCause.REQUEST: "wie gewünscht haben wir Ihren Teilbetrag angepasst.",
    PlanCause.CLERK: "wir haben Ihren Teilbetrag neu festgelegt.",
    PlanCause.KEPT: "wie gewünscht bleibt es bei Ihrem bisherigen Teilbetrag. Bei der nächsten Abrechnung kann dadurch "
    "eine höhere Nachzahlung anfallen.",
    PlanCause.PRICES: "Preise oder Abgaben haben sich geändert. Deshalb haben wir Ihren Teilbetrag neu berechnet.",
    PlanCause.PAYMENT: "die Zahlung Ihres Teilbetrags ändert sich. Der Betrag bleibt gleich.",
    PlanCause.REVERSAL: "Ihre Abrechnung wurde storniert. Deshalb gilt wieder Ihr früherer Teilbetrag.",
    PlanCause.TERMS: "Ihr Vertrag hat sich geändert. Deshalb haben wir Ihren Teilbetrag neu berechnet.",
}


def _opening(document: Document, text: str) -> Iterator[Block]:
    if not getattr(document, "of_account", False):
        yield common.meter_point(document.contract)
    yield Text(f"Guten Tag {document.contract.recipient.name},")
    yield Text(text)


def worded(letter: Letter, settings: Settings) -> Iterator[Block]:
    yield from _opening(letter, letter.lead)
    if letter.figures:
        yield Cards(tuple(Card(one.label, one.value, one.note) for one in letter.figures))
    if letter.request:
        yield from common.request_blocks(letter, settings)
        if letter.request.others and not letter.table:
            yield Table(common.OWED_HEAD, tuple(common.owed_rows(letter.request.others)))
    if letter.table:
        yield Table(letter.table[0], tuple(map(Row, letter.table[1:])))
    yield from map(Text, letter.paragraphs)
    if letter.notices:
        yield Terms(letter.notices)


def plan(letter: PlanLetter, settings: Settings) -> Iterator[Block]:
    schedule = letter.schedule
    cause = _TAKEN_OVER if letter.cause is PlanCause.START and letter.contract.takeover else _CAUSES[letter.cause]
    yield from _opening(letter, f"{cause} {common.instalment_basis(schedule, letter.vat_percent)}")
    covers = "für Energie und Netz" if schedule.covers_grid else "für die Energie, ohne Netzkosten"
    basis = Card("Erwarteter Jahresverbrauch", german.kwh(schedule.annual_kwh, 0), "Grundlage Ihres Teilbetrags")
    yield Cards((common.instalment_card(schedule, "Ihr Teilbetrag", covers), basis))
    yield from common.right_to_keep(schedule, letter.contract, settings)
    yield common.instalment_payment(letter, schedule, settings)
    yield common.instalment_table(schedule, letter.vat_percent)
    deducted = "Bezahlte Teilbeträge ziehen wir bei der Abrechnung ab."
    yield Text(f"{deducted} {settings.notices.adjust_instalment}", small=True)


def reminder(letter: Reminder, settings: Settings) -> Iterator[Block]:
    request = letter.request
    assert request
    total = request.amount.amount
    text = "für die folgenden Beträge haben wir noch keine Zahlung erhalten."
    if letter.level > 1:
        text = "trotz Mahnung sind die folgenden Beträge noch offen."
    yield from _opening(letter, f"{text} Haben Sie inzwischen bezahlt, ist dieses Schreiben gegenstandslos.")
    yield Cards(
        (
            Card("Offener Betrag", euros(total), "mit Mahnspesen" if letter.fee else "ohne Mahnspesen"),
            Card("Zahlungsfrist", day(request.due), "Tag des Einlangens auf unserem Konto"),
        )
    )
    if letter.supplied and (letter.level > 1 or letter.last):
        yield _warning(letter, settings)
    ask = f"Bitte überweisen Sie {euros(total)} so, dass der Betrag bis {day(request.due)} bei uns einlangt."
    yield common.transfer(letter, settings, ask, total)
    yield from common.earlier_requests(letter)
    costs = (
        ("Mahnspesen (ohne USt.)", letter.supplier_fee),
        ("Mahnspesen des Netzbetreibers (ohne USt.)", letter.grid_fee),
        ("Verzugszinsen", letter.interest),
    )
    rows = (
        *common.owed_rows(letter.items),
        *(Row((name, day(request.due), amount(value))) for name, value in costs if value),
        Row(("Offener Betrag", amount(total)), Role.TOTAL),
    )
    yield Table(common.OWED_HEAD, rows)
    yield Part("Ihre Rechte und Hilfe bei Zahlungsschwierigkeiten")
    yield _rights(letter, settings)


def _warning(letter: Reminder, settings: Settings) -> Alert:
    """ElWG § 34 (1) and GWG § 127 (3): from the second letter on, name disconnection and its expected cost."""
    warning = settings.notices.last_warning if letter.last else settings.notices.disconnection
    cost = "Abschaltung und Wiederherstellung verrechnet Ihnen der Netzbetreiber nach seinem Preisblatt."
    if letter.disconnection_cost is not None:
        cost = f"Abschaltung und Wiederherstellung kosten voraussichtlich {euros(letter.disconnection_cost)}."
    about = f"Das betrifft den bereits gemahnten Betrag von {euros(letter.warned)}."
    return Alert("Es droht die Abschaltung", f"{warning} {about} {cost}")


def _rights(letter: Reminder, settings: Settings) -> Terms:
    notices, power = settings.notices, not letter.product.gas
    elwg = power and letter.issued >= ELWG_IN_FORCE
    return Terms(
        common.given(
            ("Ratenzahlung", payment_plan(letter, settings)),
            ("Beratungsstellen", notices.advice_centres),
            ("Grundversorgung", notices.basic_supply if power else None),
            ("Vorauszahlungszähler", notices.prepayment_meter if elwg else None),
            ("Lieferantenwechsel", notices.switching if elwg else None),
            ("Preisvergleich", notices.comparison_tool if elwg else None),
        )
    )


def rates(letter: PaymentPlanLetter, settings: Settings) -> Iterator[Block]:
    (first_day, first), count = letter.rates[0], len(letter.rates)
    request = letter.request
    assert request
    total = request.amount.amount
    yield from _opening(letter, "wie vereinbart können Sie die folgenden offenen Beträge in Raten zahlen.")
    yield Cards(
        (
            Card("Ihre erste Rate", euros(first), f"fällig am {german.long_day(first_day)}"),
            Card("Gesamtbetrag", euros(total), f"in {count} Monatsraten" if count > 1 else "in einer Rate"),
        )
    )
    if mandate := request.mandate:
        text = (
            "Wir buchen die Raten am Fälligkeitstag oder am nächsten Bankarbeitstag ab. "
            "Dieses Schreiben gilt als Vorabinformation."
        )
        yield common.direct_debit(mandate, settings, text)
    else:
        yield common.transfer(letter, settings, "Bitte überweisen Sie jede Rate bis zu ihrem Fälligkeitstag.", first)
    yield from common.earlier_requests(letter)
    yield Heading("Offene Beträge")
    yield Table(common.OWED_HEAD, tuple(common.owed_rows(letter.items)))
    yield Heading("Ihre Raten")
    rows = (Row((f"{index}. Rate", day(due), amount(rate))) for index, (due, rate) in enumerate(letter.rates, 1))
    yield Table(common.OWED_HEAD, (*rows, Row(("Summe", amount(total)), Role.SUM)))
    yield Text(settings.notices.payment_plan_terms, small=True)
