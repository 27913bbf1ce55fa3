"""Talking to the supplier's mail server, so that it is always known how far a message got."""

import os
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP

from billing.errors import Refused
from billing.messages import Message, msg, of_error, verbatim
from billing.supplier.settings import Settings

PASSWORD = "TEILBETRAG_SMTP_PASSWORD"
_SECONDS = 60


class Unavailable(Refused):
    """No connection to the server could be made."""


class NotSent(Exception):
    """The server has certainly not taken the message."""

    def __init__(self, cause: Message, for_good: bool = False) -> None:
        super().__init__(cause)
        self.for_good = for_good


@contextmanager
def connected(settings: Settings) -> Iterator[smtplib.SMTP]:
    if (mail := settings.mail) is None:
        raise Refused(msg("the settings have no [mail] table. Add one, and use `teilbetrag import supplier`."))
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
                server.login(mail.user, os.environ[PASSWORD])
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


def _accepted(answer: tuple[int, bytes], of_recipient: bool = True) -> None:
    code, text = answer
    if not 200 <= code < 300:
        raise NotSent(verbatim(f"{code} {text.decode(errors='replace')[:300]}"), code >= 500 and of_recipient)


def send(server: smtplib.SMTP, message: EmailMessage) -> None:
    """Raises `NotSent` if the message did not go, and `OSError` if nobody can tell."""
    sender, recipient = (message[name].addresses[0].addr_spec for name in ("From", "To"))
    if not recipient.isascii():
        raise NotSent(msg("{recipient} has letters that SMTP cannot carry", recipient=recipient), for_good=True)
    try:
        server.rset()
        _accepted(server.mail(sender), of_recipient=False)
        _accepted(server.rcpt(recipient))
    except OSError as error:
        raise NotSent(of_error(error)) from None
    try:
        _accepted(server.data(message.as_bytes(policy=SMTP)))
    except smtplib.SMTPDataError as error:
        raise NotSent(of_error(error)) from None
