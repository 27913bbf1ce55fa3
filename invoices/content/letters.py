"""Letters. Each opens with what the reader must know or do, and then gives the figures."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby

from billing.documents.kinds import Document
from billing.documents.letter import Letter
from billing.instalments.plan import PlanCause, PlanLetter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.request import Request
from billing.supplier.settings import Settings
from billing.supplier.wording import Filled, filled
from invoices import german
from invoices.content import common, instalments, letterhead, paying
from invoices.content.blocks import (
    Alert,
    Block,
    Card,
    Cards,
    Content,
    Heading,
    Notes,
    Pairs,
    Part,
    Role,
    Row,
    Table,
    Terms,
    Text,
)
from invoices.content.common import OWED_HEAD, owed_rows
from invoices.content.information import payment_plan
from invoices.german import amount, day, euros, long_day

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


def words(topic: str, document: Document, settings: Settings, **values: str) -> Filled:
    return filled(f"document-{topic}", settings.letters, values, document.edition)


def _letter(
    document: Document, settings: Settings, said: Filled, body: Iterable[Block], annex: Iterable[Block] = ()
) -> Content:
    whole, product = letterhead.of_account(document), getattr(document, "product", None)
    blocks = (
        *([] if whole else [common.meter_point(document.contract)]),
        Text(f"{letterhead.salutation(document)},", apart=document.edition > 1),
        Text(said.lead),
        *body,
        *(Text(one, small=document.edition == 1) for one in said.paragraphs),
        *letterhead.closing(document, settings),
        *annex,
    )
    return letterhead.content(document, settings, said.title, product.name if product and not whole else "", blocks)


def worded(letter: Letter, settings: Settings) -> Content:
    notices = (Part("Gut zu wissen", close=True), Notes(letter.notices)) if letter.notices else ()
    said = Filled(letter.title, letter.lead, letter.paragraphs)
    return _letter(letter, settings, said, _worded(letter, settings), notices)


def _worded(letter: Letter, settings: Settings) -> Iterator[Block]:
    request = letter.request
    if letter.figures:
        yield Cards(tuple(Card(one.label, one.value, one.note) for one in letter.figures))
    elif request:
        yield Cards((paying.card(request),))
    if request:
        yield paying.how_to_pay(letter, settings)
        yield from paying.earlier_requests(letter)
    if letter.table:
        yield Table(letter.table[0], tuple(map(Row, letter.table[1:])), large=True)
    elif request and request.others:
        total = Row((paying.result_label(request.amount.amount), amount(request.amount.amount)), Role.TOTAL)
        yield Table(OWED_HEAD, (*owed_rows(letter, request.others), total), large=True)
    yield from paying.still_open(letter)


def plan(letter: PlanLetter, settings: Settings, enclosed: bool = False) -> Content:
    schedule, first, starts = letter.schedule, letter.schedule.instalments[0], letter.cause is PlanCause.START
    cause = _TAKEN_OVER if starts and letter.contract.takeover else _CAUSES[letter.cause]
    said = words(
        "welcome" if starts and not letter.contract.takeover and letter.edition > 1 else "plan",
        letter,
        settings,
        cause=cause if letter.edition == 1 else cause[0].upper() + cause[1:],
        basis=instalments.basis(letter, schedule, letter.vat_percent),
        amount=euros(first.amount),
        first_due=long_day(first.due),
        kwh=german.kwh(schedule.annual_kwh, 0),
        commodity=german.commodity(letter.product.gas),
        product=letter.product.name,
        adjusting=settings.notices.adjust_instalment,
    )
    return _letter(letter, settings, said, _plan(letter, settings, enclosed))


def _plan(letter: PlanLetter, settings: Settings, enclosed: bool) -> Iterator[Block]:
    schedule = letter.schedule
    covers = "für Energie und Netz" if schedule.covers_grid else "für die Energie, ohne Netzkosten"
    basis = Card("Erwarteter Jahresverbrauch", german.kwh(schedule.annual_kwh, 0), "Grundlage Ihres Teilbetrags")
    yield Cards((instalments.card(letter, schedule, "Ihr Teilbetrag", covers), basis))
    yield from instalments.right_to_keep(schedule, letter.contract, settings)
    if not enclosed:
        yield instalments.payment(letter, schedule, settings, with_code=True)
    yield instalments.table(letter, schedule, letter.vat_percent)
    if letter.edition > 1:
        yield Text(instalments.basis(letter, schedule, letter.vat_percent), small=True)


def reminder(letter: Reminder, request: Request, settings: Settings) -> Content:
    said = words(
        f"{'last' if letter.last else 'further' if letter.level > 1 else 'first'}-reminder",
        letter,
        settings,
        level=str(letter.level),
        amount=euros(request.amount.amount),
        deadline=long_day(request.due),
        phone=settings.phone,
    )
    rights = Part("Ihre Rechte und Hilfe bei Zahlungsschwierigkeiten"), Terms(_rights(letter, settings))
    return _letter(letter, settings, said, _reminder(letter, request, settings), rights)


def _reminder(letter: Reminder, request: Request, settings: Settings) -> Iterator[Block]:
    total, deadline = request.amount.amount, day(request.due)
    yield Cards(
        (
            Card("Offener Betrag", euros(total), "mit Mahnspesen" if letter.fee else "ohne Mahnspesen"),
            Card("Zahlungsfrist", deadline, "Tag des Einlangens auf unserem Konto"),
        )
    )
    if letter.supplied and (letter.level > 1 or letter.last):
        yield _warning(letter, settings)
    elif letter.last:
        yield Alert("Dies ist unsere letzte Mahnung", settings.notices.last_warning_after_supply)
    ask = f"Bitte überweisen Sie {euros(total)} so, dass der Betrag bis {deadline} bei uns einlangt."
    yield paying.transfer(letter, settings, ask, total)
    costs = (
        ("Mahnspesen (ohne USt.)", letter.supplier_fee),
        ("Mahnspesen des Netzbetreibers (ohne USt.)", letter.grid_fee),
        ("Verzugszinsen", letter.interest),
    )
    rows = (
        *owed_rows(letter, letter.items),
        *(Row((name, deadline, amount(value))) for name, value in costs if value),
        Row(("Offener Betrag", amount(total)), Role.TOTAL),
    )
    yield Table(OWED_HEAD, rows)
    yield from paying.earlier_requests(letter)
    yield from paying.still_open(letter)


def _warning(letter: Reminder, settings: Settings) -> Alert:
    """ElWG § 34 (1) and GWG § 127 (3): from the second letter on, name disconnection and its expected cost."""
    warning = settings.notices.last_warning if letter.last else settings.notices.disconnection
    cost = "Abschaltung und Wiederherstellung verrechnet Ihnen der Netzbetreiber nach seinem Preisblatt."
    if letter.disconnection_cost is not None:
        cost = f"Abschaltung und Wiederherstellung kosten voraussichtlich {euros(letter.disconnection_cost)}."
    about = f"Das betrifft den bereits gemahnten Betrag von {euros(letter.warned)}."
    return Alert("Es droht die Abschaltung", f"{warning} {about} {cost}")


def _rights(letter: Reminder, settings: Settings) -> Pairs:
    """An account may have electricity whichever contract the letter names."""
    notices, shared = settings.notices, letter.contract.account is not None
    power = letter.supplied and (shared or not letter.product.gas)
    elwg = power and letter.issued >= ELWG_IN_FORCE
    return common.given(
        ("Ratenzahlung", payment_plan(letter, settings) or (notices.payment_plan if shared else None)),
        ("Beratungsstellen", notices.advice_centres),
        ("Grundversorgung", notices.basic_supply if power else None),
        ("Vorauszahlungszähler", notices.prepayment_meter if elwg else None),
        ("Lieferantenwechsel", notices.switching if elwg else None),
        ("Preisvergleich", notices.comparison_tool if elwg else None),
    )


def rates(letter: PaymentPlanLetter, request: Request, settings: Settings) -> Content:
    (first_day, first), count = letter.rates[0], len(letter.rates)
    how_many = f"in {count} Monatsraten" if count > 1 else "in einer Rate"
    said = words(
        "payment-plan",
        letter,
        settings,
        amount=euros(request.amount.amount),
        rates=how_many,
        first_rate=euros(first),
        first_due=long_day(first_day),
        last_due=long_day(letter.rates[-1][0]),
    )
    return _letter(letter, settings, said, _rates(letter, request, settings, how_many))


def _rates(letter: PaymentPlanLetter, request: Request, settings: Settings, how_many: str) -> Iterator[Block]:
    (first_day, first), total = letter.rates[0], request.amount.amount
    yield Cards(
        (
            Card("Ihre erste Rate", euros(first), f"fällig am {long_day(first_day)}"),
            Card("Gesamtbetrag", euros(total), how_many),
        )
    )
    if letter.edition > 1:
        yield Table(("Ihre Raten", "Fällig", "Je Rate in €"), tuple(_rate_runs(letter)), large=True)
    if request.mandate:
        text = (
            "Wir buchen die Raten am Fälligkeitstag oder am nächsten Bankarbeitstag ab. "
            "Dieses Schreiben gilt als Vorabinformation."
        )
        yield paying.direct_debit(request.mandate, settings, text)
    else:
        yield paying.transfer(letter, settings, "Bitte überweisen Sie jede Rate bis zu ihrem Fälligkeitstag.", first)
    yield Heading("Offene Beträge" if letter.edition == 1 else "Diese Beträge zahlen Sie mit den Raten")
    yield Table(OWED_HEAD, tuple(owed_rows(letter, letter.items)))
    if letter.edition == 1:
        rows = (Row((f"{index}. Rate", day(due), amount(rate))) for index, (due, rate) in enumerate(letter.rates, 1))
        yield Heading("Ihre Raten")
        yield Table(OWED_HEAD, (*rows, Row(("Summe", amount(total)), Role.SUM)))
    yield Text(settings.notices.payment_plan_terms, small=True)
    yield from paying.earlier_requests(letter)
    yield from paying.still_open(letter)


def _rate_runs(letter: PaymentPlanLetter) -> Iterator[Row]:
    first = 1
    for rate, run in groupby(letter.rates, lambda one: one[1]):
        for when, count in instalments.monthly_runs([due for due, _ in run]):
            which = f"{first}." if count == 1 else f"{first}. bis {first + count - 1}."
            yield Row((f"{which} Rate", when, amount(rate)))
            first += count
