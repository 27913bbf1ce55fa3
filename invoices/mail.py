"""The e-mails that customers get. The library refuses a line break in a header, and encodes the rest."""

from collections.abc import Mapping
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from billing.documents.kinds import Document
from billing.supplier.settings import Settings
from invoices import german


def _address(name: str, address: str) -> Address:
    user, _, domain = address.rpartition("@")
    return Address(" ".join(name.split()), user, domain.encode("idna").decode())


def message(settings: Settings, name: str, address: str, subject: str, text: str) -> EmailMessage:
    mail, sender = EmailMessage(), _address(settings.name, (settings.mail and settings.mail.sender) or settings.email)
    mail["From"], mail["To"], mail["Subject"] = sender, _address(name, address), " ".join(subject.split())
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain=sender.domain)
    greeting = f"Guten Tag {name}".strip()
    mail.set_content(
        f"{greeting},\n\n{text}\n\nFreundliche Grüße\n{settings.name}\n{settings.phone}, {settings.email}\n",
        cte="quoted-printable",
    )
    return mail


def with_document(settings: Settings, document: Document, address: str, files: Mapping[str, bytes]) -> EmailMessage:
    """`files` are the document's forms, by file name."""
    subject = f"{german.title(document)} {document.number}"
    text = (
        f"im Anhang senden wir Ihnen zu Ihrem Vertrag {document.contract.id}:\n{subject} "
        f"vom {german.day(document.issued)}."
    )
    mail = message(settings, document.contract.recipient.name, address, subject, text)
    for name, content in files.items():
        mail.add_attachment(content, maintype="application", subtype=name.rpartition(".")[2], filename=name)
    return mail
