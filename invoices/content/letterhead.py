"""What stands around a document's words: sender, address, references, salutation and footer."""

from collections.abc import Iterable

from billing.documents.kinds import Cover, Document
from billing.documents.letter import Letter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Block, Content, Pairs, Text
from invoices.content.common import DRAFT, given, joined
from invoices.german import day


def of_account(document: Document) -> bool:
    """Whether it concerns the customer's whole account, and not one meter point."""
    if isinstance(document, Letter):
        return document.of_account
    return isinstance(document, Cover | Reminder | PaymentPlanLetter) and document.contract.account is not None


def is_registered(document: Document) -> bool:
    return document.last if isinstance(document, Reminder) else isinstance(document, Letter) and document.registered


def greeting(name: str, person: bool) -> str:
    return f"Guten Tag {name}".strip() if person else "Sehr geehrte Damen und Herren"


def salutation(document: Document) -> str:
    """The recipient's own, if one is stored. Otherwise only a household's name is known to be a person's."""
    contract, to = document.contract, document.contract.recipient
    person = document.edition == 1 or (contract.household and to.name == contract.customer.name)
    return to.salutation or greeting(to.name, person)


def closing(document: Document, settings: Settings) -> Iterable[Block]:
    return () if document.edition == 1 else (Text(f"Freundliche Grüße\n\n{settings.name}", apart=True),)


def references(document: Document) -> Pairs:
    contract, whole = document.contract, of_account(document)
    noun = "Rechnungs" if isinstance(document, Bill) and not contract.feed_in else "Beleg"
    return given(
        (f"{noun}nummer", document.number or DRAFT),
        (f"{noun}datum", day(document.issued)),
        ("Kundennummer", contract.customer.id),
        ("Vertragskonto", contract.account.id if contract.account else None),
        ("Vertragsnummer", None if whole and contract.account else contract.id),
        ("Ihre UID", contract.customer.vat_id),
        ("Ihre Bestellung", None if whole else contract.order_reference),
        ("Lieferantennummer", contract.supplier_number),
    )


def content(document: Document, settings: Settings, title: str, subtitle: str, blocks: Iterable[Block]) -> Content:
    recipient, town = document.contract.recipient, f"{settings.postcode} {settings.city}"
    address = recipient.address or document.contract.address
    place = f"{address.postcode} {address.city}"
    lines = recipient.name, recipient.name2, address.street, place, german.country(address).upper()
    return Content(
        sender=settings.name,
        return_address=f"{settings.name} · {settings.street} · {town}",
        service=tuple(filter(None, (f"Kundenservice {settings.phone}", settings.email, settings.website))),
        dispatch="EINSCHREIBEN" if is_registered(document) else "",
        discreet=isinstance(document, Reminder | PaymentPlanLetter | Letter),
        tight=document.edition > 1,
        recipient=tuple(filter(None, lines)),
        references=references(document),
        title=title,
        subtitle=subtitle,
        running_head=f"{title} {document.number or DRAFT} vom {day(document.issued)}",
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
