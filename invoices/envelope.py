"""An e-mail's addresses and subject. They are encoded here, once, so that no text of a user's can add a header.

Given to the library as text, a name that looks like an encoded word would be decoded, line breaks and all, and a long
one could lose its quotes.
"""

import re
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid, quote

import idna

from billing.errors import Invalid
from billing.messages import msg

_AS_GIVEN = SMTP.clone(refold_source="none")
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_LONGEST = 200


def address(text: str) -> str:
    """As SMTP carries it. Python's own codec follows IDNA 2003, and would send straße.example to strasse.example."""
    user, _, domain = text.rpartition("@")
    try:
        domain = domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    except idna.IDNAError:
        domain = ""
    if "=?" in user or not re.fullmatch(rf"{_ATOM}(\.+{_ATOM})*\.?", user) or not re.fullmatch(r"[\w.-]+", domain):
        raise Invalid(msg("{recipient} has letters that SMTP cannot carry", recipient=text))
    return f"{user}@{domain}"


def _words(text: str, quoted: bool) -> str:
    line = " ".join("".join(each if each.isprintable() else " " for each in text).split())[:_LONGEST]
    if not line.isascii() or "=?" in line:
        return Header(line, "utf-8").encode()
    return f'"{quote(line)}"' if quoted else line


def addressed(sender: tuple[str, str], recipient: tuple[str, str], subject: str) -> EmailMessage:
    """An empty message between two names with their addresses."""
    mail = EmailMessage(_AS_GIVEN)
    for header, (name, email) in (("From", sender), ("To", recipient)):
        mail.set_raw(header, f"{_words(name, quoted=True)} <{address(email)}>")
    mail.set_raw("Subject", _words(subject, quoted=False))
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain=address(sender[1]).rpartition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    return mail


def addresses(mail: EmailMessage) -> tuple[str, str]:
    """The sender's and the recipient's."""
    headers = dict(mail.raw_items())
    sender, recipient = (headers[name].rpartition("<")[2].rstrip(">") for name in ("From", "To"))
    return sender, recipient
