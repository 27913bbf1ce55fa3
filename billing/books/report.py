"""A report, as the terminal, a workbook and a page all show it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from billing.messages import Message

Cell = str | date | Decimal | int | None


class Term(Message):
    """A cell that people read as its words, and programs as its key."""

    __slots__ = ("key",)
    key: str


def term(key: str, words: Message) -> Term:
    made = Term(words)
    made.key, made.template, made.values = key, words.template, words.values
    return made


def decimals(cell: Cell) -> int:
    return -int(cell.as_tuple().exponent) if isinstance(cell, Decimal) else 0


class Holds(Enum):
    TEXT = auto()
    CONTRACT = auto()
    MONTH = auto()
    DAY = auto()
    COUNT = auto()
    EUR = auto()
    KWH = auto()
    NUMBER = auto()
    """Each cell has its own decimals."""

    @property
    def numeric(self) -> bool:
        return self in (Holds.COUNT, Holds.EUR, Holds.KWH, Holds.NUMBER)


class Column(NamedTuple):
    key: str
    """For JSON and CSV."""
    heading: Message
    holds: Holds = Holds.EUR


class Table(NamedTuple):
    key: str
    title: Message
    columns: Sequence[Column]
    rows: list[tuple[Cell, ...]]
    total: tuple[Cell, ...] | None = None

    def plain(self, row: Sequence[Cell]) -> list[Cell]:
        """A month as 2026-01."""
        cells = zip(self.columns, row, strict=True)
        return [f"{cell:%Y-%m}" if one.holds is Holds.MONTH and isinstance(cell, date) else cell for one, cell in cells]

    def records(self) -> list[dict[str, Cell]]:
        keys = [column.key for column in self.columns]
        rows = ([cell.key if isinstance(cell, Term) else cell for cell in self.plain(row)] for row in self.rows)
        return [dict(zip(keys, row, strict=True)) for row in rows]


class Chart(NamedTuple):
    """Bars for some columns of a table, labelled by its first column."""

    table: Table
    keys: Sequence[str]

    @property
    def places(self) -> list[int]:
        return [[column.key for column in self.table.columns].index(key) for key in self.keys]


@dataclass
class Report:
    title: Message
    tables: list[Table]
    """The first is the one that a CSV file holds."""
    chart: Chart
    notes: list[Message] = field(default_factory=list)
    """How to read the figures."""
    warnings: list[Message] = field(default_factory=list)
    held: dict[str, Message] = field(default_factory=dict)
    """The contracts that could not be valued, with the reason."""

    headline: Sequence[str] = ()
    """The keys of the first table's totals that matter most."""

    @property
    def key_figures(self) -> list[tuple[Column, Cell]]:
        first = self.tables[0]
        totals = zip(first.columns, first.total or (), strict=False)
        return [(column, cell) for column, cell in totals if column.key in self.headline and cell is not None]

    @property
    def shown(self) -> list[Table]:
        """For people, a first table that goes by two keys comes after its summaries."""
        first = self.tables[0]
        return self.tables if first.columns[1].holds.numeric else [*self.tables[1:], first]
