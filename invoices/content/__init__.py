"""Turns a document into the German words and figures that it prints."""

from collections.abc import Iterator

from billing.documents.kinds import Cover, Document
from billing.documents.letter import Letter as Worded
from billing.instalments.plan import PlanLetter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import account, charges, common, cover, information, letters, usage
from invoices.content.blocks import Block, Content, Text
from invoices.payment import with_printed_lines
from invoices.requests import with_request


def compose(document: Document, settings: Settings) -> list[Content]:
    """One letter, or for an account its overview and then each part."""
    parts = document.parts if isinstance(document, Cover) else ()
    return [_letter(with_request(one, settings), settings) for one in (document, *parts)]


def _letter(document: Document, settings: Settings) -> Content:
    subtitle = "" if isinstance(document, Cover | Worded) else document.product.name
    if isinstance(document, Bill):
        blocks = _bill(with_printed_lines(document), settings)
        subtitle = f"Abrechnungszeitraum {german.period(document.period)} · {subtitle}"
    elif isinstance(document, PlanLetter):
        blocks = letters.plan(document, settings)
    elif isinstance(document, Reminder):
        blocks = letters.reminder(document, settings)
    elif isinstance(document, PaymentPlanLetter):
        blocks = letters.rates(document, settings)
    elif isinstance(document, Cover):
        blocks = account.overview(document, settings)
    else:
        blocks = letters.worded(document, settings)
    return common.letter(document, settings, subtitle, blocks)


def _bill(bill: Bill, settings: Settings) -> Iterator[Block]:
    stands = bill.kind is not BillKind.REVERSAL
    yield from cover.cover(bill, settings)
    if stands and bill.product.mixes and not bill.contract.feed_in:
        # The G-KenV wants a pointer to a label that is not on the bill's face.
        label = "Gaskennzeichnung" if bill.product.gas else "Stromkennzeichnung"
        yield Text(f"Auf den nächsten Seiten: Berechnung, Verbrauch, Vertrag, {label} und Ihre Rechte.", small=True)
    yield from charges.charges(bill, settings)
    yield from charges.account(bill, settings)
    if stands:
        yield from usage.usage(bill, settings)
        yield from information.information(bill, settings)
