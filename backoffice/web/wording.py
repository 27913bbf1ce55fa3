"""The filters and names that templates use."""

import re
import secrets
from datetime import date, datetime

from jinja2 import Environment

from billing import messages
from billing.messages import Message
from billing.metering.readings import rolled_over
from billing.period import LATEST, VIENNA
from billing.settlement.bill import Bill
from invoices import german

UNTOLD = "Das ist im Moment nicht möglich. Bitte wenden Sie sich an unseren Kundenservice."


def for_clerk(message: str) -> str:
    """The catalogue puts a command or option in brackets where the browser has a form for it."""
    text = re.sub(r" \((`teilbetrag [^`]*`|--[a-z-]+)\)", "", messages.german(message))
    return text[:1].upper() + text[1:] if text != message else text


def for_customer(message: Message) -> str:
    """Only what the customers' catalogue words. Never advice for clerks, and never English."""
    while "cause" in message.values and isinstance(inner := message.values["cause"], Message):
        message = inner
    known = messages.translated(message.template, messages.CUSTOMERS) != message.template
    return messages.german(message, messages.CUSTOMERS) if known else UNTOLD


def moment(value: datetime | str) -> str:
    instant = datetime.fromisoformat(value) if isinstance(value, str) else value
    return f"{instant.astimezone(VIENNA):%d.%m.%Y, %H:%M}"


def install(environment: Environment) -> None:
    for name in ("number", "euros", "kwh", "ct", "percent", "day", "month", "period", "short_period", "address"):
        environment.filters[name] = getattr(german, name)
    environment.filters.update(
        moment=moment,
        german=for_clerk,
        derivation=messages.german,
        action=messages.translated,
        iso_day=date.fromisoformat,
    )
    environment.tests.update(bill=lambda document: isinstance(document, Bill), rolled_over=rolled_over)
    environment.globals.update(words=german, once_token=secrets.token_urlsafe, LATEST=LATEST)
    environment.trim_blocks = environment.lstrip_blocks = True
