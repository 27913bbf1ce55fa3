"""Turns a document into the German words and figures that it prints."""

from collections.abc import Iterator

from msgspec.structs import replace

from billing.documents.kinds import Cover, Document
from billing.documents.letter import Letter
from billing.instalments.plan import PlanLetter
from billing.receivables.letters import Reminder
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import account, charges, first_edition, front, information, letterhead, letters, usage
from invoices.content.blocks import Block, Content, Notes, Part, Text
from invoices.payment import with_printed_lines
from invoices.requests import with_request


def compose(document: Document, settings: Settings) -> list[Content]:
    """One bill or letter. For an account, its overview, each part, and what they have in common."""
    found = [opening(document, settings)]
    if isinstance(document, Cover):
        for part in document.parts:
            own = opening(part, settings, enclosed=True)
            named = Text(" · ".join(f"{label} {value}" for label, value in own.references), small=True)
            found.append(replace(own, blocks=(named, *own.blocks)))
        found += account.in_common(document, settings)
    return found


def opening(document: Document, settings: Settings, enclosed: bool = False) -> Content:
    """The document itself, without the parts that it may enclose."""
    document = with_request(document, settings)
    if isinstance(document, Bill):
        bill = with_printed_lines(document)
        blocks = first_edition.bill_blocks(bill, settings) if bill.edition == 1 else _bill(bill, settings, enclosed)
        subtitle = f"Abrechnungszeitraum {german.period(bill.period)} · {bill.product.name}"
        return letterhead.content(bill, settings, german.title(bill), subtitle, blocks)
    if isinstance(document, Cover):
        return account.overview(document, settings)
    if isinstance(document, PlanLetter):
        return letters.plan(document, settings, enclosed)
    if isinstance(document, Letter):
        return letters.worded(document, settings)
    assert document.request
    if isinstance(document, Reminder):
        return letters.reminder(document, document.request, settings)
    return letters.rates(document, document.request, settings)


def _bill(bill: Bill, settings: Settings, enclosed: bool) -> Iterator[Block]:
    stands = bill.kind is not BillKind.REVERSAL
    whole = stands and not enclosed
    yield from front.front(bill, settings, enclosed)
    if whole and bill.product.gas:
        yield from information.pointer(bill, "Es folgen")
    # A monthly bill's consumption takes so little room that it can fill the first page.
    short = bill.kind is BillKind.MONTHLY
    if short:
        yield from usage.usage(bill, settings)
    yield from charges.charges(bill, settings, new_page=not enclosed and not bill.contract.feed_in)
    yield from charges.account(bill, settings, enclosed)
    if stands and not short:
        yield from usage.usage(bill, settings)
    if stands:
        yield from (Part("Ihr Vertrag", close=True), Notes(information.contract(bill)))
    if whole:
        yield from information.labelling(bill, settings)
        yield from (Part("Ihre Rechte und Anlaufstellen", close=True), Notes(information.rights(bill, settings)))
