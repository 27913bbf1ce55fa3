"""Letters that are mostly words. They are worded when they are issued, and stored so."""

from datetime import date

from msgspec import Struct

from billing.contracts.contract import Contract
from billing.document import Issued
from billing.supplier.settings import Settings
from billing.supplier.wording import filled


class Figure(Struct, frozen=True, array_like=True):
    """One of the two or three things that the reader must see first."""

    label: str
    value: str
    note: str = ""


class Letter(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="letter"):
    """In print: title, salutation, lead, figures, the request, table, paragraphs and notices. All texts are German."""

    topic: str
    title: str
    lead: str
    """What the reader must know or do. It follows the salutation, so it starts in lower case."""
    figures: tuple[Figure, ...] = ()
    table: tuple[tuple[str, ...], ...] = ()
    """The first row has the headings. All columns but the first are set flush right."""
    paragraphs: tuple[str, ...] = ()
    notices: tuple[tuple[str, str], ...] = ()
    """Rights and the like, each with its heading."""
    of_account: bool = False
    """It concerns the whole account, and not one meter point."""
    registered: bool = False


def worded(topic: str, contract: Contract, on: date, settings: Settings, **values: str) -> Letter:
    title, lead, paragraphs = filled(topic, settings.letters, values)
    return Letter(issued=on, contract=contract, topic=topic, title=title, lead=lead, paragraphs=paragraphs)
