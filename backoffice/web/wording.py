"""The filters and names that templates use."""

import re
import secrets
from datetime import date, datetime
from decimal import Decimal
from tempfile import gettempdir

from jinja2 import Environment

from backoffice.web import fields, guards, outcome
from billing import messages
from billing.contracts.states import IN_GERMAN
from billing.euros import Euros
from billing.identifiers import payment_reference
from billing.messages import Message
from billing.metering.readings import rolled_over
from billing.period import LATEST, VIENNA, Period
from billing.settlement.bill import Bill
from invoices import german
from invoices.content.common import with_vat

UNTOLD = "Das ist im Moment nicht möglich. Bitte wenden Sie sich an unseren Kundenservice."
_IN_BROWSER = {
    "`teilbetrag bill rebill`": "Rechnungen berichtigen",
    "`teilbetrag book move`": "Guthaben umbuchen",
    "`teilbetrag contract change --iban`": "Bankverbindung",
    "`teilbetrag check`": "Läufe › Bücher prüfen",
    "`teilbetrag debit retry`": "Rücklastschrift neu einziehen",
    "`teilbetrag import ART`": "Import › Art der Daten",
    "`teilbetrag import contracts --replace`": f"Import › Verträge › {fields.REPLACE.label}",
    "`teilbetrag import index`": "Import",
    "`teilbetrag import readings`": "Import",
    "`teilbetrag import supplier`": "Einstellungen",
    "`teilbetrag mandate add`": "Neues SEPA-Mandat",
    "`teilbetrag mandate change`": "Anderes Konto zum Mandat",
    "`teilbetrag mandate change --bic`": "Anderes Konto zum Mandat",
    "`teilbetrag outbox set`": "Post › Ändern",
    "`teilbetrag price-change announce`": "Preisänderung ankündigen",
    "`teilbetrag price-change withdraw`": "Ankündigung zurücknehmen",
    "`teilbetrag rates update`": "Mitgelieferte Sätze übernehmen",
    "`teilbetrag suspense list`": "Zahlungen",
    "`teilbetrag tariff factor`": "Lastprofilfaktor berechnen",
    "`teilbetrag user password`": "Neues Passwort",
    "--basis": "Klausel der Lieferbedingungen",
    "--column": "Spalte",
    "--decimal comma": "Dezimalzeichen: Komma",
    "--decimal point": "Dezimalzeichen: Punkt",
    "--decimal": "Dezimalzeichen",
    "--delivered": "Schreiben zugestellt am",
    "--meter-point": "Zählpunkt",
    "--override": "Bindung und Fristen ausnahmsweise nicht beachten",
    "--replace": fields.REPLACE.label,
    "--stamps end": "Die Uhrzeit nennt: das Ende",
    "--stamps start": "Die Uhrzeit nennt: den Beginn",
    "--unit kwh": "Einheit: kWh",
    "--unit kw": "Einheit: kW",
}
"""The form or field that does what a message's command or option does. Of two that begin alike, the longer is first."""
_REWORDED = {
    r" \((`teilbetrag [^`]*`|--[a-z-]+)\)": "",
    r"(?<=\.) (`teilbetrag [^`]*` zeigt [^.]*|Siehe `teilbetrag [^`]*`|--(help|dry-run) [^.]*)\.": "",
    r"Verwenden Sie --from (\d+)-(\d+)-(\d+)": r"Tragen Sie unter „Gilt ab“ den \3.\2.\1 ein",
    r"`teilbetrag outbox set \S+ to-print`": "„Post › Ändern: drucken“",
    r"(?<=nicht ändern\. )Verwenden Sie `teilbetrag (?!import)[^`]*`": "Dafür hat der Vertrag ein Formular",
    r" Für eine spätere Übernahme nennen Sie deren Tag mit --on\.": "",
}
"""Advice for the command line that a page does without, or words otherwise."""
_COMMAND = re.compile(rf"(?<!\S)({'|'.join(map(re.escape, _IN_BROWSER))})(?![\w-])")


def without_commands(text: str) -> str:
    """The catalogue puts a command or option in brackets where the sentence does without it."""
    if "`" not in text and "--" not in text:
        return text
    for pattern, instead in _REWORDED.items():
        text = re.sub(pattern, instead, text)
    return _COMMAND.sub(lambda found: f"„{_IN_BROWSER[found[0]]}“", text)


def without_folder(text: str) -> str:
    """An uploaded file is named as the clerk knows it."""
    return re.sub(rf"{re.escape(gettempdir())}[/\\]teilbetrag-\w+[/\\]\d+[/\\]", "", text)


def for_clerk(message: str) -> str:
    text = without_commands(messages.german(message))
    plain = without_folder(text)
    names = tuple(one for one in getattr(message, "values", {}).values() if one and type(one) is str)
    begins_with_name = text.startswith(names) or re.match(r"\S+[./_]\w", text)
    return plain[:1].upper() + plain[1:] if text != message and plain == text and not begins_with_name else plain


def for_customer(message: Message) -> str:
    """Only what the customers' catalogue words. Never advice for clerks, and never English."""
    while "cause" in message.values and isinstance(inner := message.values["cause"], Message):
        message = inner
    known = messages.translated(message.template, messages.CUSTOMERS) != message.template
    return messages.german(message, messages.CUSTOMERS) if known else UNTOLD


def moment(value: datetime | str) -> str:
    instant = datetime.fromisoformat(value) if isinstance(value, str) else value
    return f"{instant.astimezone(VIENNA):%d.%m.%Y, %H:%M}"


def cell(value: object) -> str:
    """Any value of a table, as a clerk reads it."""
    match value:
        case None | False:
            return ""
        case True:
            return "ja"
        case Euros():
            return german.euros(value.amount)
        case Decimal() | int():
            return german.number(value)
        case datetime():
            return moment(value)
        case date():
            return german.day(value)
        case Period():
            return german.period(value)
    return for_clerk(value) if isinstance(value, Message) else value if isinstance(value, str) else str(value)


def install(environment: Environment) -> None:
    for name in ("number", "euros", "kwh", "ct", "percent", "day", "month", "period", "short_period", "address"):
        environment.filters[name] = getattr(german, name)
    environment.filters.update(
        moment=moment,
        german=for_clerk,
        derivation=messages.german,
        action=messages.translated,
        cell=cell,
        without_folder=without_folder,
        as_typed=fields.as_typed,
        sections=fields.sections,
        reference=payment_reference,
        gross=with_vat,
        grouped=german.grouped,
    )
    environment.tests.update(
        list=lambda value: isinstance(value, list),
        bill=lambda value: isinstance(value, Bill),
        figure=lambda value: isinstance(value, Decimal | int | Euros) and not isinstance(value, bool),
        link=lambda value: isinstance(value, outcome.Link),
        noted=lambda value: isinstance(value, outcome.Noted),
        rolled_over=rolled_over,
    )
    environment.globals.update(words=german, once_token=secrets.token_urlsafe, LATEST=LATEST, STATES=IN_GERMAN)
    environment.globals.update(may=guards.may, allowed=guards.allowed, Link=outcome.Link)
    environment.trim_blocks = environment.lstrip_blocks = True
