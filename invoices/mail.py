"""The e-mails that customers get. One with a document repeats what that document's first page says first."""

from collections.abc import Mapping, Sequence
from email.message import EmailMessage
from html import escape

from billing.contracts.contract import Party
from billing.documents.kinds import Document
from billing.documents.letter import Letter
from billing.supplier.settings import Settings
from billing.supplier.wording import filled
from invoices import envelope, german
from invoices.colours import css, palette
from invoices.content import letterhead, opening
from invoices.content.blocks import Banner, Card, Cards, Payment

Highlight = Cards | Banner | Payment


def _signature(settings: Settings) -> str:
    return f"Freundliche Grüße\n{settings.name}\n{settings.phone}, {settings.email}"


def _plain(settings: Settings, name: str, address: str, subject: str, paragraphs: Sequence[str]) -> EmailMessage:
    sender = (settings.mail and settings.mail.sender) or settings.email
    mail = envelope.addressed((settings.name, sender), (name, address), subject)
    mail.set_content("\n\n".join([*paragraphs, _signature(settings)]) + "\n", cte="quoted-printable")
    return mail


def message(settings: Settings, name: str, address: str, subject: str, text: str, person: bool = True) -> EmailMessage:
    return _plain(settings, name, address, subject, [f"{letterhead.greeting(name, person)},", text])


def with_document(
    settings: Settings, then: Settings, document: Document, recipient: Party, files: Mapping[str, bytes]
) -> EmailMessage:
    """`then` are the settings that the document was issued with, and `files` are its forms by name."""
    content, contract = opening(document, then), document.contract
    values = {
        "title": content.title,
        "number": document.number,
        "date": german.day(document.issued),
        "contract": contract.id,
        "customer": contract.customer.id,
        "portal": settings.portal_url or "",
    }
    said = filled("document-mail", settings.letters, values)
    before = [f"{letterhead.salutation(document)},", said.lead]
    if isinstance(document, Letter):
        before.append(document.lead[:1].upper() + document.lead[1:])
    highlights = [block for block in content.blocks if isinstance(block, Highlight)]
    text = [*before, *map(_as_text, highlights), *said.paragraphs]
    mail = _plain(settings, recipient.name, recipient.email or "", said.title, text)
    page = _page(settings, content.title, before, highlights, said.paragraphs)
    mail.add_alternative(page, subtype="html", cte="quoted-printable")
    for name, data in files.items():
        mail.add_attachment(data, maintype="application", subtype=name.rpartition(".")[2], filename=name)
    return mail


def _as_text(block: Highlight) -> str:
    if isinstance(block, Cards):
        notes = [card.text.replace("\n\n", "; ").rstrip(".") for card in block.cards]
        lines = [
            f"{card.label}: {card.figure}" + f" ({note})" * bool(note)
            for card, note in zip(block.cards, notes, strict=True)
        ]
    else:
        pairs = block.pairs if isinstance(block, Payment) else ()
        lines = [f"{block.title}:", block.text, *(f"{label}: {value}" for label, value in pairs)]
    return "\n".join(lines).replace(german.NBSP, " ")


def _html(text: str) -> str:
    return escape(text).replace("\n\n", "\n").replace("\n", "<br>")


def _page(
    settings: Settings, title: str, before: Sequence[str], highlights: Sequence[Highlight], after: Sequence[str]
) -> str:
    """It loads nothing from outside, and mail programs take styles only inline."""
    colours = palette(settings.colour)
    ink, tint = css(colours.ink), css(colours.tint)

    def box(style: str, inner: str) -> str:
        return f'<div style="margin:12px 0;padding:12px 16px;border-radius:6px;{style}">{inner}</div>'

    def card(one: Card, main: bool) -> str:
        style = f"background:{css(colours.fill)};color:{css(colours.on_fill)}" if main else f"background:{tint}"
        figure = f'<div style="font-size:28px;font-weight:bold">{_html(one.figure)}</div>'
        return box(style, f"<b>{_html(one.label)}</b>{figure}{_html(one.text)}")

    parts = [f"<p>{_html(text)}</p>" for text in before]
    for block in highlights:
        if isinstance(block, Cards):
            parts += [card(one, not index) for index, one in enumerate(block.cards)]
        else:
            head, _, rest = _as_text(block).partition(":\n")
            style = f"background:{tint}" if isinstance(block, Banner) else "border:1px solid #bdc2c7"
            parts.append(box(style, f"<b>{_html(head)}</b><br>{_html(rest)}"))
    ending = "".join(f"<p>{_html(text)}</p>" for text in (*after, _signature(settings)))
    if url := escape(settings.portal_url or ""):
        ending = ending.replace(url, f'<a href="{url}" style="color:{ink}">{url}</a>')
    return (
        f'<!DOCTYPE html><html lang="de-AT"><head><meta charset="utf-8"><title>{_html(title)}</title></head>'
        '<body><div style="max-width:600px;font:16px/1.4 sans-serif;color:#1c2126">'
        f'<p style="color:{ink};font-weight:bold">{_html(settings.name)}</p>'
        f'<h1 style="color:{ink};font-size:24px">{_html(title)}</h1>{"".join(parts)}{ending}</div></body></html>'
    )
