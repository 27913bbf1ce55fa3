"""What bills and letters share: the letterhead, the meter point, ways to pay, and the instalment plan."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from billing.contracts.contract import Contract, Mandate
from billing.documents.kinds import Document
from billing.identifiers import payment_reference
from billing.instalments.plan import Instalment, Schedule
from billing.journal import Owed
from billing.money import PERCENT, ZERO
from billing.pricing.lines import Line
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Alert, Block, Card, Content, Facts, Pairs, Payment, Row, Table, Text
from invoices.german import amount, day, euros
from invoices.payment import epc_code, nothing_to_pay, replaced

DRAFT = "Entwurf"


def given(*pairs: tuple[str, str | None]) -> Pairs:
    return tuple((label, value) for label, value in pairs if value)


def joined(separator: str, *parts: str | None) -> str:
    return separator.join(filter(None, parts))


def with_vat(net: Decimal, percent: Decimal) -> Decimal:
    return net * (100 + percent) * PERCENT


def net_and_gross(net: Decimal, percent: Decimal, shown: Callable[[Decimal], str]) -> str:
    return f"{shown(net)} netto ({shown(with_vat(net, percent))} brutto)" if percent else f"{shown(net)} netto"


def is_work(line: Line) -> bool:
    return line.is_work


def work_lines(bill: Bill) -> list[Line]:
    return list(filter(is_work, bill.lines))


def mean_price(lines: Sequence[Line]) -> Decimal:
    """Weighted by volume. It comes from the prices, since the amounts carry rounding."""
    kwh = sum(line.quantity for line in lines)
    return sum((line.quantity * line.unit_price for line in lines), ZERO) / kwh if kwh else lines[0].unit_price


def letter(document: Document, settings: Settings, subtitle: str, blocks: Iterable[Block]) -> Content:
    contract, title, number = document.contract, german.title(document), document.number or DRAFT
    noun = "Rechnungs" if isinstance(document, Bill) and not contract.feed_in else "Beleg"
    town, address = f"{settings.postcode} {settings.city}", contract.recipient.address or contract.address
    registered = document.last if isinstance(document, Reminder) else getattr(document, "registered", False)
    return Content(
        sender=settings.name,
        return_address=f"{settings.name} · {settings.street} · {town}",
        service=tuple(filter(None, (f"Kundenservice {settings.phone}", settings.email, settings.website))),
        dispatch="EINSCHREIBEN" if registered else "",
        discreet=isinstance(document, Reminder | PaymentPlanLetter),
        recipient=(
            contract.recipient.name,
            address.street,
            f"{address.postcode} {address.city}",
        ),
        references=given(
            (f"{noun}nummer", number),
            (f"{noun}datum", day(document.issued)),
            ("Kundennummer", contract.customer.id),
            ("Vertragsnummer", contract.id),
            ("Ihre UID", contract.customer.vat_id),
            ("Ihre Bestellung", contract.order_reference),
            ("Lieferantennummer", contract.supplier_number),
        ),
        title=title,
        subtitle=subtitle,
        running_head=f"{title} {number} vom {day(document.issued)}",
        blocks=tuple(blocks),
        footer=_footer(settings, town),
    )


def _footer(settings: Settings, town: str) -> tuple[tuple[str, ...], ...]:
    columns = (
        (settings.name, f"{settings.street}, {town}", f"UID {settings.vat_id}"),
        (
            settings.legal_form,
            settings.seat and f"Sitz: {settings.seat}",
            joined(", ", settings.register_number, settings.register_court),
        ),
        (f"IBAN {german.grouped(settings.iban)}", settings.bic and f"BIC {settings.bic}"),
    )
    return tuple(tuple(filter(None, column)) for column in columns if any(column))


def meter_point(contract: Contract, *more: tuple[str, str]) -> Facts:
    site = "Anlage" if contract.feed_in else "Verbrauchsstelle"
    return Facts(((site, german.address(contract.site)), ("Zählpunkt", contract.meter_point), *more))


def transfer(document: Document, settings: Settings, text: str, qr_amount: Decimal) -> Payment:
    """A draft has no number, and so nothing to pay on."""
    reference = document.number and payment_reference(document.number)
    pairs = given(
        ("Empfänger", settings.name),
        ("IBAN", joined(" · BIC ", german.grouped(settings.iban), settings.bic)),
        ("Zahlungsreferenz", reference),
    )
    return Payment(
        "Zahlung per Überweisung", text, pairs, epc_code(settings, qr_amount, reference) if reference else None
    )


def direct_debit(mandate: Mandate, settings: Settings, text: str) -> Payment:
    pairs = (
        ("Ihr Konto", german.masked(mandate.iban)),
        ("Mandatsreferenz", mandate.reference),
        ("Creditor-ID", settings.creditor_id),
    )
    return Payment("Zahlung per SEPA-Lastschrift", text, pairs)


def request_blocks(document: Document, settings: Settings) -> Iterator[Block]:
    """How the document's request is paid, what it replaces, and what stays open beside it."""
    request = document.request
    if (instead := nothing_to_pay(document)) or not request:
        yield Payment("So geht es weiter", instead or "")
    elif request.mandate:
        what = "Diese Rechnung" if isinstance(document, Bill) else "Dieses Schreiben"
        text = (
            f"Wir buchen {euros(request.amount.amount)} am {day(request.due)} oder am nächsten Bankarbeitstag ab. "
            f"{what} gilt als Vorabinformation."
        )
        yield direct_debit(request.mandate, settings, text)
    else:
        total = request.amount.amount
        text = f"Bitte überweisen Sie {euros(total)} bis {day(request.due)} und geben Sie die Zahlungsreferenz an."
        yield transfer(document, settings, text, total)
    yield from earlier_requests(document)


def earlier_requests(document: Document) -> Iterator[Block]:
    if (request := document.request) and request.replaces:
        yield Text(replaced(request))
    if request and request.still_open:
        yield Text("Aus früheren Schreiben ist außerdem offen, und hier nicht eingerechnet:", leads=True)
        yield Table(OWED_HEAD, tuple(owed_rows(request.still_open)))


def owed_rows(items: Iterable[Owed]) -> Iterator[Row]:
    return (Row((item.text or german.ENTRY_KINDS[item.kind], day(item.due), amount(item.amount))) for item in items)


OWED_HEAD = ("Position", "Fällig am", "Betrag in €")


def instalment_card(schedule: Schedule, label: str, note: str) -> Card:
    first = schedule.instalments[0]
    before = f", bisher {euros(schedule.previous)}" if schedule.previous not in (None, first.amount) else ""
    return Card(label, euros(first.amount), f"monatlich ab {day(first.due)}{before}\n\n{note}")


def right_to_keep(schedule: Schedule, contract: Contract, settings: Settings) -> Iterator[Block]:
    """ElWG § 42 (5) wants this on every notice of an increase."""
    highest = max(part.amount for part in schedule.instalments)
    if contract.household and schedule.previous is not None and highest > schedule.previous:
        yield Alert(f"Sie können bei {euros(schedule.previous)} bleiben", settings.notices.keep_instalment)


def instalment_basis(schedule: Schedule, vat_percent: Decimal) -> str:
    basis = f"einem Jahresverbrauch von {german.kwh(schedule.annual_kwh, 0)}"
    if schedule.agreed:
        basis = f"Der Teilbetrag ist mit Ihnen vereinbart. Wir rechnen mit {basis}."
    elif (price := schedule.work_price) is None:
        basis = f"Der Teilbetrag beruht auf {basis}."
    else:
        prices = net_and_gross(price, vat_percent, german.ct)
        basis = f"Der Teilbetrag beruht auf {basis} und einem Arbeitspreis von {prices}."
    if schedule.covers_grid:
        return f"{basis} Er enthält auch die erwarteten Netzkosten."
    return f"{basis} Er deckt nur die Energie samt ihren Abgaben, nicht die Netzkosten."


def instalment_table(schedule: Schedule, vat_percent: Decimal) -> Table:
    """One row for each run of equal instalments."""
    rows = []
    runs = [(", ".join(day(part.due) for part in run), run[0]) for run in equal_runs(schedule.instalments)]
    for days, each in (*runs, *((f"ab {day(part.due)}", part) for part in schedule.later)):
        rows.append(Row((days, amount(each.amount - each.vat), amount(each.vat), amount(each.amount))))
    return Table(
        ("Fällig am", "Netto\nin €", f"{german.percent(vat_percent)} USt.\nin €", "Teilbetrag\nin €"), tuple(rows)
    )


def equal_runs(instalments: Iterable[Instalment]) -> Iterator[list[Instalment]]:
    for _, run in groupby(instalments, lambda part: (part.amount, part.vat, part.paid, part.paid_vat)):
        yield list(run)


def instalment_payment(document: Document, schedule: Schedule, settings: Settings) -> Payment:
    first = schedule.instalments[0]
    start = max(first.due, schedule.debit_from or first.due)
    if document.cover:
        return Payment("Zahlung der Teilbeträge", f"Wie Sie zahlen, steht in der Gesamtübersicht {document.cover}.")
    if mandate := schedule.mandate:
        late = f", den ersten jedoch nicht vor dem {day(start)}" if start > first.due else ""
        text = (
            f"Wir buchen die Teilbeträge am Fälligkeitstag oder am nächsten Bankarbeitstag ab{late}. "
            "Dieses Schreiben gilt als Vorabinformation."
        )
        return direct_debit(mandate, settings, text)
    text = "Bitte überweisen Sie jeden Teilbetrag bis zu seinem Fälligkeitstag, am einfachsten mit einem Dauerauftrag."
    # A bill has one QR code, for its own amount.
    return transfer(document, settings, text, Decimal(0) if document.request else first.amount)
