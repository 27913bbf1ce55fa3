"""A document's request in words: how much, by when, and how it is paid."""

from collections.abc import Iterator
from decimal import Decimal

from billing.contracts.contract import Mandate
from billing.documents.kinds import Document
from billing.identifiers import payment_reference
from billing.request import Request
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Block, Card, Heading, Payment, Table, Text
from invoices.content.common import OWED_HEAD, given, joined, owed_rows
from invoices.german import day, euros
from invoices.payment import epc_code, nothing_to_pay, replaced


def result_label(total: Decimal) -> str:
    return "Zu zahlen" if total >= 0 else "Ihr Guthaben"


def card(request: Request) -> Card:
    total = request.amount.amount
    if total > 0:
        way = "per SEPA-Lastschrift" if request.mandate else "per Überweisung"
        how = f"fällig am {german.long_day(request.due)}\n\n{way}"
    elif total == 0:
        how = "Es ist nichts offen." if not request.still_open else "für dieses Schreiben"
    else:
        how = "wird an Sie überwiesen" if request.refund else "wird verrechnet oder auf Wunsch ausgezahlt"
    return Card(result_label(total), euros(abs(total)), how)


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


def how_to_pay(document: Document, settings: Settings) -> Payment:
    request = document.request
    if (instead := nothing_to_pay(document)) or not request:
        return Payment("So geht es weiter", instead or "")
    total = request.amount.amount
    if request.mandate:
        what = "Diese Rechnung" if isinstance(document, Bill) else "Dieses Schreiben"
        text = (
            f"Wir buchen {euros(total)} am {day(request.due)} oder am nächsten Bankarbeitstag ab. "
            f"{what} gilt als Vorabinformation."
        )
        return direct_debit(request.mandate, settings, text)
    text = f"Bitte überweisen Sie {euros(total)} bis {day(request.due)} und geben Sie die Zahlungsreferenz an."
    return transfer(document, settings, text, total)


def earlier_requests(document: Document) -> Iterator[Block]:
    """What this request replaces, and in one sentence what stays open beside it."""
    if request := document.request:
        rest = sum(item.amount for item in request.still_open)
        beside = rest and f"Aus früheren Schreiben sind außerdem {euros(Decimal(rest))} offen, zu eigenen Terminen."
        if text := joined(" ", replaced(document, request), beside or None):
            yield Text(text)


def still_open(document: Document) -> Iterator[Block]:
    if document.request and document.request.still_open:
        yield Heading("Außerdem offen, und hier nicht eingerechnet")
        yield Table(OWED_HEAD, tuple(owed_rows(document, document.request.still_open)))
