"""A report as a workbook: a sheet for each table, with real numbers and dates, and text that stays text."""

import re
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from billing.books.report import Cell, Chart, Column, Holds, Report, Table, decimals
from billing.messages import Message, msg

Say = Callable[[Message], str]
_FORMATS = {
    Holds.MONTH: "mm/yyyy",
    Holds.DAY: "dd.mm.yyyy",
    Holds.COUNT: "#,##0",
    Holds.EUR: "#,##0.00",
    Holds.KWH: "#,##0.000",
}
_HEADING_ROW = 3
_COLOURS = ("14586B", "D9952B", "7FB2BF", "8C5A7D")


def _put(sheet: Any, row: int, place: int, value: Cell, say: Say, *, bold: bool = False) -> Any:
    cell = sheet.cell(row, place)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", say(value) if isinstance(value, Message) else value)
        cell.data_type = "s"  # Otherwise a leading = would make it a formula.
    else:
        cell.value = value
    if bold:
        cell.font = Font(bold=True)
    return cell


def _format(column: Column, value: Cell) -> str:
    return _FORMATS.get(column.holds) or ("#,##0." + "0" * decimals(value)).rstrip(".")


def _table(sheet: Any, title: Message, table: Table, say: Say) -> int:
    """Returns the first free row."""
    _put(sheet, 1, 1, title, say).font = Font(bold=True, size=13)
    rows = [*table.rows, table.total] if table.total else table.rows
    for place, column in enumerate(table.columns, 1):
        heading = _put(sheet, _HEADING_ROW, place, column.heading, say, bold=True)
        heading.alignment = side = Alignment(horizontal="right" if column.holds.numeric else "left")
        width = len(heading.value)
        for number, row in enumerate(rows, _HEADING_ROW + 1):
            cell = _put(sheet, number, place, value := row[place - 1], say, bold=row is table.total)
            if not isinstance(value, str | None):
                cell.number_format = _format(column, value)
                cell.alignment = side
            width = max(width, len(str(cell.value)) + 2 * column.holds.numeric)
        sheet.column_dimensions[get_column_letter(place)].width = min(width + 2, 70)
    sheet.freeze_panes = f"A{_HEADING_ROW + 1}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return _HEADING_ROW + len(rows) + 2


def _chart(sheet: Any, chart: Chart, row: int) -> None:
    bars: Any = BarChart()
    last = _HEADING_ROW + len(chart.table.rows)
    for place in chart.places:
        bars.add_data(Reference(sheet, place + 1, _HEADING_ROW, place + 1, last), titles_from_data=True)
    bars.set_categories(Reference(sheet, 1, _HEADING_ROW + 1, 1, last))
    for series, colour in zip(bars.series, _COLOURS, strict=False):
        series.graphicalProperties.solidFill, series.invertIfNegative = colour, False
    bars.x_axis.delete = bars.y_axis.delete = False
    bars.x_axis.number_format, bars.y_axis.number_format = _FORMATS.get(chart.table.columns[0].holds), "#,##0"
    bars.x_axis.tickLblPos, bars.legend.position, bars.width, bars.height = "low", "b", 24, 9
    sheet.add_chart(bars, f"A{row}")


def _notes(book: Workbook, lines: Sequence[Message], say: Say) -> None:
    sheet = book.create_sheet(say(msg("Notes")))
    sheet.column_dimensions["A"].width = 120
    for row, line in enumerate(lines, 1):
        _put(sheet, row, 1, line, say).alignment = Alignment(wrap_text=True)


def write(file: BinaryIO, report: Report, say: Say) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for table in report.shown:
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", say(table.title))[:31])
        free = _table(sheet, report.title, table, say)
        if table is report.chart.table and table.rows:
            _chart(sheet, report.chart, free)
    held = [msg("{contract} held: {reason}", contract=key, reason=reason) for key, reason in report.held.items()]
    if lines := [*report.notes, *report.warnings, *held]:
        _notes(book, lines, say)
    book.save(file)
