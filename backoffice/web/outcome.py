"""What a job did or would do, as values that one template shows. They can be made outside a request."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from billing.euros import Euros
from db.settlement.cases import Hold

SHOWN = 200
"""How many rows of a run's result are kept."""


class Link:
    """It is shown only to those who may follow it."""

    def __init__(self, text: str, endpoint: str, **values: Any) -> None:
        self.text, self.endpoint, self.values = text, endpoint, values


class Noted(NamedTuple):
    """A cell with small print below it."""

    main: object
    note: object


class Figure(NamedTuple):
    label: str
    value: object
    note: str = ""


@dataclass
class Table:
    """A bar parts the headings. A column of numbers or Euros is set flush right."""

    title: str
    headings: str
    rows: Sequence[Sequence[object]]
    total: int = 0
    """How many rows there are, if these are only the first."""
    empty: str = ""
    """Without it, a table without rows is left out."""
    links: Sequence[Link] = ()

    def cut(self, most: int) -> "Table":
        return replace(self, rows=self.rows[:most], total=max(self.total, len(self.rows)))


@dataclass
class Outcome:
    lines: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    links: Sequence[Link] = ()
    """What to do next, such as a download. A preview has none."""
    go: Link | None = None
    """Where a form leads once it has acted, if not back."""
    file: tuple[str, bytes] | None = None
    """A form's answer is this download."""
    stay: bool = False
    """It gets a page of its own: a secret that is shown this once, or a calculation."""


def joined(parts: Sequence[Outcome]) -> Outcome:
    names = "lines", "figures", "tables", "warnings", "links"
    lists: dict[str, Any] = {name: [each for part in parts for each in getattr(part, name)] for name in names}
    return Outcome(**lists)


def money(amount: Decimal | None) -> Euros | None:
    return None if amount is None else Euros(amount)


def contract(contract_id: str) -> Link:
    return Link(contract_id, "office.contract", contract_id=contract_id)


def customer(customer_id: str, name: str) -> Link:
    return Link(name, "office.customers.show", customer_id=customer_id)


def pdf(number: str | None) -> Link | None:
    return Link(number, "office.pdf", number=number) if number else None


def first_rows(title: str, headings: str, rows: Iterable[Sequence[object]], total: int) -> Table:
    return Table(title, headings, list(islice(rows, SHOWN)), total)


def held(holds: Sequence[Hold], title: str = "Zurückgehalten") -> Table:
    return first_rows(title, "Vertrag|Grund", ((contract(one.contract), one.reason) for one in holds), len(holds))


def touched(bills: Sequence[tuple[str, str]]) -> Table:
    rows = (
        (number, contract(key), Link("Berichtigen", "office.berichtigen", contract_id=key)) for number, key in bills
    )
    return first_rows("Zu berichtigende Rechnungen", "Rechnung|Vertrag|", rows, len(bills))


def documents_of(day: date, count: int) -> list[Link]:
    return [Link("Dokumente des Tages herunterladen", "office.runs.documents", tag=day)] * bool(count)
