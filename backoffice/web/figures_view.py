"""A report's cells in German, and the geometry of its chart in per cent."""

from datetime import date
from decimal import Decimal
from math import ceil
from typing import NamedTuple

from backoffice.web import charts
from billing import messages
from billing.books.report import Cell, Chart, Column, Holds, decimals
from billing.messages import Message
from invoices import german


def cell(value: Cell, column: Column) -> str:
    if isinstance(value, date):
        return (
            f"{german.MONTHS[value.month - 1][:3]} {value.year}" if column.holds is Holds.MONTH else german.day(value)
        )
    if isinstance(value, Decimal | int):
        return german.number(value, 0 if column.holds is Holds.KWH else decimals(value))
    return messages.german(value) if isinstance(value, Message) else value or ""


class Bar(NamedTuple):
    series: int
    text: str
    x: float
    y: float
    width: float
    height: float


class Columns(NamedTuple):
    """Months side by side."""

    bars: list[Bar]
    ticks: list[tuple[Decimal, float]]
    labels: list[tuple[str, float]]
    factor: int
    """The axis counts in so many."""


def _values(chart: Chart) -> list[list[Decimal | None]]:
    return [
        [Decimal(value) if isinstance(value := row[place], Decimal | int) else None for place in chart.places]
        for row in chart.table.rows
    ]


def columns(chart: Chart) -> Columns | None:
    table, values = chart.table, _values(chart)
    if not (known := [value for row in values for value in row if value is not None]):
        return None
    axis, month = charts.axis_for(known), (100 - charts.LEFT) / len(values)
    # Each value has a slot of its own, and an empty one parts the months.
    slot, zero, bars, labels = month / (len(chart.keys) + 1), axis.y(Decimal(0)), [], []
    for index, (row, own) in enumerate(zip(table.rows, values, strict=True)):
        left, name = charts.LEFT + month * index, cell(row[0], table.columns[0])
        labels.append((name.replace(" 20", " "), left + month / 2))
        for series, (place, value) in enumerate(zip(chart.places, own, strict=True)):
            if value is not None:
                column, y = table.columns[place], axis.y(value)
                text = f"{name}, {cell(column.heading, column)}: {cell(row[place], column)}"
                bars.append(Bar(series, text, left + slot * (series + 0.5), min(y, zero), slot * 0.92, abs(zero - y)))
    largest = max(abs(value) for value, _ in axis.ticks)
    factor = 10**6 if largest >= 10**7 else 1000 if largest >= 10**4 else 1
    ticks = [(value / factor, y) for value, y in axis.ticks if len(axis.ticks) < 3 or value % 1 == 0]
    return Columns(bars, ticks, labels[:: ceil(len(labels) / 6)], factor)


def rows(chart: Chart) -> list[tuple[str, list[Bar]]]:
    """Named things one below the other, which leaves their names room on a phone."""
    table = chart.table
    values = [[value or Decimal(0) for value in row] for row in _values(chart)]
    every = [Decimal(0), *(value for row in values for value in row)]
    low, span = min(every), (max(every) - min(every)) or 1

    def bar(series: int, value: Decimal, shown: Cell) -> Bar:
        x, width = (float(part * 100 / span) for part in (min(value, Decimal(0)) - low, abs(value)))
        return Bar(series, cell(shown, table.columns[chart.places[series]]), x, 0, width, 100)

    return [
        (
            cell(row[0], table.columns[0]),
            [bar(n, value, row[chart.places[n]]) for n, value in enumerate(own) if value or not n],
        )
        for row, own in zip(table.rows, values, strict=True)
    ]
