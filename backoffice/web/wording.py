"""The filters and names that templates use."""

import secrets
from datetime import date, datetime

from jinja2 import Environment

from backoffice.web import messages
from billing.metering.readings import rolled_over
from billing.period import LATEST, VIENNA
from billing.settlement.bill import Bill
from invoices import german


def moment(value: datetime | str) -> str:
    instant = datetime.fromisoformat(value) if isinstance(value, str) else value
    return f"{instant.astimezone(VIENNA):%d.%m.%Y, %H:%M}"


def install(environment: Environment) -> None:
    for name in ("number", "euros", "kwh", "ct", "percent", "day", "month", "period", "short_period", "address"):
        environment.filters[name] = getattr(german, name)
    environment.filters.update(
        moment=moment, german=messages.german, derivation=messages.derivation, iso_day=date.fromisoformat
    )
    environment.tests.update(bill=lambda document: isinstance(document, Bill), rolled_over=rolled_over)
    environment.globals.update(words=german, once_token=secrets.token_urlsafe, LATEST=LATEST)
    environment.trim_blocks = environment.lstrip_blocks = True
