"""Talking to the supplier's mail server, so that it is always known how far a message got."""

import os
import re
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage

from billing.errors import Refused
from billing.messages import Message, msg, of_error, verbatim
from billing.supplier.settings import Settings
from invoices import envelope

PASSWORD = "TEILBETRAG_SMTP_PASSWORD"
_SECONDS = 60
_STATUS = re.compile(r"[45]\.(\d+\.\d+)\b")
_OF_THE_MAILBOX = frozenset(("1.0", "1.1", "1.2", "1.3", "1.4", "1.6", "1.10", "2.0", "2.1", "2.2", "2.3", "4.4"))
_TOO_LARGE = frozenset(("2.3", "3.4"))
_MAILBOX_CODES = frozenset((450, 451, 452, 550, 551, 552, 553))
_OF_THE_SENDER = re.compile(
    r"\b(relay(ing)?|sender|authenticat\w+|log ?in|rcpthosts)\b(?![\w.-]*[@.]\w| recipient)", re.I
)


class Unavailable(Refused):
    """No connection to the server could be made."""


class NotSent(Exception):
    """The server has certainly not taken the message."""

    def __init__(self, cause: Message, for_good: bool = False) -> None:
        super().__init__(cause)
        self.for_good = for_good


class Rejected(NotSent):
    """The cause lies with the supplier's own server or its account there, so the next message would fare no better."""


@contextmanager
def connected(settings: Settings) -> Iterator[smtplib.SMTP]:
    if (mail := settings.mail) is None:
        raise Refused(msg("the settings have no [mail] table. Add one, and use `teilbetrag import supplier`."))
    try:
        envelope.address(mail.sender or settings.email)
    except ValueError as error:
        raise Refused(msg("{error}. Set another sender in the [mail] table.", error=of_error(error))) from None
    if mail.user and PASSWORD not in os.environ:
        raise Refused(msg("the mail server's password is not in {password}.", password=PASSWORD))
    try:
        if mail.security == "tls":
            server: smtplib.SMTP = smtplib.SMTP_SSL(
                mail.host, mail.port, timeout=_SECONDS, context=ssl.create_default_context()
            )
        else:
            server = smtplib.SMTP(mail.host, mail.port, timeout=_SECONDS)
    except (OSError, UnicodeError) as error:
        raise Unavailable(
            msg("the mail server {host}:{port} cannot be reached: {error}", host=mail.host, port=mail.port, error=error)
        ) from None
    with closing(server):
        try:
            if mail.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            server.ehlo_or_helo_if_needed()
            if mail.user:
                _log_in(server, mail.user, os.environ[PASSWORD])
        except (OSError, UnicodeError) as error:
            raise Unavailable(
                msg(
                    "the mail server {host}:{port} does not let us in: {error}",
                    host=mail.host,
                    port=mail.port,
                    error=error,
                )
            ) from None
        yield server
        with suppress(OSError):
            server.quit()


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """smtplib sends only ASCII, where RFC 4616 wants UTF-8."""
    if (user + password).isascii():
        server.login(user, password)
        return
    name, secret = user.encode(), password.encode(errors="surrogateescape")
    if "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
        code, text = server.docmd("AUTH PLAIN", b64encode(b"\0" + name + b"\0" + secret).decode())
    else:
        code, text = server.docmd("AUTH LOGIN")
        for answer in (name, secret):
            if code == 334:
                code, text = server.docmd(b64encode(answer).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


def _refusal(step: str, code: int, answer: bytes | str) -> NotSent:
    """Only an answer that blames the address, or this message's size, is the customer's affair (RFC 3463)."""
    text = (answer.decode(errors="replace") if isinstance(answer, bytes) else answer)[:300]
    cause, status = verbatim(f"{code} {text}"), _STATUS.match(text)
    if step == "DATA":
        own = code == 552 if not status else status[1] in _TOO_LARGE
    else:
        own = status[1] in _OF_THE_MAILBOX if status and status[1] != "0.0" else code in _MAILBOX_CODES
        own = own and step == "RCPT" and not _OF_THE_SENDER.search(text)
    return NotSent(cause, for_good=code >= 500) if own else Rejected(cause)


def send(server: smtplib.SMTP, message: EmailMessage) -> None:
    """Raises `NotSent` if the message did not go, and `OSError` if nobody can tell."""

    def accepted(step: str, answer: tuple[int, bytes]) -> None:
        if not 200 <= answer[0] < 300:
            raise _refusal(step, *answer)

    sender, recipient = envelope.addresses(message)
    try:
        server.rset()
        accepted("MAIL", server.mail(sender))
        accepted("RCPT", server.rcpt(recipient))
    except OSError as error:
        raise Rejected(of_error(error)) from None
    try:
        accepted("DATA", server.data(message.as_bytes()))
    except smtplib.SMTPDataError as error:
        raise _refusal("DATA", error.smtp_code, error.smtp_error) from None
