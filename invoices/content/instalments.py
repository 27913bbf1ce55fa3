"""The instalments to come: their amount, basis, days and way of payment."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from billing.contracts.contract import Contract
from billing.documents.kinds import Document
from billing.instalments.plan import Instalment, Schedule
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common, paying
from invoices.content.blocks import Alert, Block, Card, Payment, Row, Table, Text
from invoices.german import amount, day, euros


def card(document: Document, schedule: Schedule, label: str, note: str) -> Card:
    first = schedule.instalments[0]
    before = f", bisher {euros(schedule.previous)}" if schedule.previous not in (None, first.amount) else ""
    other = next((part for part in schedule.instalments if part.amount != first.amount), None)
    then = f"ab {day(other.due)} dann {euros(other.amount)}" if other and document.edition > 1 else None
    return Card(label, euros(first.amount), common.joined("\n\n", f"monatlich ab {day(first.due)}{before}", then, note))


def may_keep(schedule: Schedule, contract: Contract) -> Decimal | None:
    """The amount that a household may stay with. ElWG § 42 (5) wants this on every notice of an increase."""
    previous = schedule.previous
    raised = previous is not None and any(part.amount > previous for part in (*schedule.instalments, *schedule.later))
    return previous if raised and contract.household else None


def right_to_keep(schedule: Schedule, contract: Contract, settings: Settings) -> Iterator[Block]:
    if (previous := may_keep(schedule, contract)) is not None:
        yield Alert(f"Sie können bei {euros(previous)} bleiben", settings.notices.keep_instalment)


def basis(document: Document, schedule: Schedule, vat_percent: Decimal) -> str:
    text = f"einem Jahresverbrauch von {german.kwh(schedule.annual_kwh, 0)}"
    if schedule.agreed:
        text = f"Der Teilbetrag ist mit Ihnen vereinbart. Wir rechnen mit {text}."
    elif schedule.work_price is None:
        text = f"Der Teilbetrag beruht auf {text}."
    elif (product := getattr(document, "product", None)) and product.zones:
        text = f"Der Teilbetrag beruht auf {text} und den Preisen Ihres Tarifs."
    else:
        price = common.work_price(document, schedule.work_price, vat_percent)
        text = f"Der Teilbetrag beruht auf {text} und einem Arbeitspreis von {price}."
    if schedule.covers_grid:
        return f"{text} Er enthält auch die erwarteten Netzkosten."
    return f"{text} Er deckt nur die Energie samt ihren Abgaben, nicht die Netzkosten."


def equal_runs(instalments: Iterable[Instalment]) -> Iterator[list[Instalment]]:
    for _, run in groupby(instalments, lambda part: (part.amount, part.vat, part.paid, part.paid_vat)):
        yield list(run)


def monthly_runs(days: Sequence[date]) -> Iterator[tuple[str, int]]:
    """Days a month apart, in words, and how many they are."""
    for _, run in groupby(enumerate(days), lambda one: (one[1].year * 12 + one[1].month - one[0], one[1].day)):
        own = [due for _, due in run]
        yield day(own[0]) if len(own) == 1 else f"monatlich von {day(own[0])} bis {day(own[-1])}", len(own)


def table(document: Document, schedule: Schedule, vat_percent: Decimal | None) -> Table:
    """One row for each run of equal instalments."""
    rows = []
    for run in equal_runs(schedule.instalments):
        days = [part.due for part in run]
        texts = [", ".join(map(day, days))] if document.edition == 1 else [text for text, _ in monthly_runs(days)]
        rows += [(text, run[0]) for text in texts]
    rows += [(f"monatlich ab {day(part.due)}", part) for part in schedule.later]
    vat = "USt." if vat_percent is None else f"{german.percent(vat_percent)} USt."
    return Table(
        ("Fällig am" if document.edition == 1 else "Fällig", "Netto\nin €", f"{vat}\nin €", "Teilbetrag\nin €"),
        tuple(Row((text, amount(one.amount - one.vat), amount(one.vat), amount(one.amount))) for text, one in rows),
    )


def payment(document: Document, schedule: Schedule, settings: Settings, *, with_code: bool = False) -> Payment:
    """A document has one QR code at most, so the instalments get it only where nothing else is asked for."""
    if document.cover:
        return Payment("Zahlung der Teilbeträge", f"Wie Sie zahlen, steht in der Gesamtübersicht {document.cover}.")
    first = schedule.instalments[0]
    start = max(first.due, schedule.debit_from or first.due)
    if mandate := schedule.mandate:
        late = f", den ersten jedoch nicht vor dem {day(start)}" if start > first.due else ""
        text = (
            f"Wir buchen die Teilbeträge am Fälligkeitstag oder am nächsten Bankarbeitstag ab{late}. "
            "Dieses Schreiben gilt als Vorabinformation."
        )
        return paying.direct_debit(mandate, settings, text)
    text = "Bitte überweisen Sie jeden Teilbetrag bis zu seinem Fälligkeitstag, am einfachsten mit einem Dauerauftrag."
    return paying.transfer(document, settings, text, first.amount if with_code else Decimal(0))


def payment_note(document: Document, schedule: Schedule, settings: Settings) -> Text:
    """The same in small print, for a document whose first page is about another amount."""
    found = payment(document, schedule, settings)
    details = ", ".join(f"{label} {value}" for label, value in found.pairs)
    return Text(common.joined(" ", found.text, details and f"{details}."), small=True)
