"""A file as rows of trimmed text cells."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TextIO

from billing.messages import msg
from formats import limits, text
from formats.findings import Findings, printable, quoted
from formats.tables import workbooks
from formats.tables.workbooks import Sheet

Cells = list[str]
ABOVE_HEADER = msg("this row holds data, but stands above the header. Was the header sorted with the rows?")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\s*', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(!doctype|html|head|meta|body|table|style|div|\?xml|!--)|MIME-Version:)", re.IGNORECASE)
_SINGLE_QUOTED = re.compile(r"'[^']*'([;,\t|]'[^']*')+[;,]?\s*")
_BLANKS = " \t\n\xa0\u2007\u2009\u202f\u200b\ufeff\x1a"


class _Header(NamedTuple):
    points: int
    sheet: Sheet
    row: tuple[int, Cells]
    filled: bool
    """Whether there are rows below it."""


class Grid(Findings):
    """It can be read more than once. Empty rows are left out."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        super().__init__(name or str(path))
        limits.check_size(path, limits.TABLE_BYTES, self.name)
        self.path, self.separator, self.encoding = path, "", ""
        self._book = workbooks.Workbook(path, self.name) if workbooks.is_workbook(path) else None
        self._sheets = self._book.sheets if self._book else [Sheet("")]
        if not self._sheets:
            raise limits.refusal(self.name, msg("the workbook is empty."))
        self._sheet = min(self._sheets, key=lambda sheet: sheet.hidden)
        if not self._book:
            self.encoding = text.encoding_of(path, self.name)
            with text.opened(path, self.encoding, self.name) as file:
                if _MARKUP.match(file.read(200).lstrip("\ufeff")):
                    cause = msg(
                        "this is a web page (HTML) or XML. Open it in a spreadsheet, and save it as XLSX or CSV."
                    )
                    raise limits.refusal(self.name, cause)
                file.seek(0)
                lines = list(islice(self._lines(file), 200))
            self._quote = "'" if any(map(_SINGLE_QUOTED.fullmatch, lines[: limits.TITLE_ROWS])) else '"'
            self.separator = _separator(lines, self._quote)

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        return self._rows(self._sheet)

    def _rows(self, sheet: Sheet) -> Iterator[tuple[int, Cells]]:
        return (row for row in (self._book.rows(sheet) if self._book else self._text_rows()) if any(row[1]))

    def top(self) -> list[tuple[int, Cells]]:
        """The rows among which the header must be."""
        return list(islice(self, limits.TITLE_ROWS))

    def header(self, score: Callable[[Cells], int], enough: int | None = None) -> tuple[int, Cells] | None:
        """The first row with the best score above 0. Of a workbook, the visible sheet that has it is read from now on.

        A further visible sheet with data under a header that scores as much, or `enough`, refuses the file.
        """
        found = []
        for sheet in self._sheets:
            top = list(islice(self._rows(sheet), limits.TITLE_ROWS + 1))
            rows = [row for row in top[: limits.TITLE_ROWS] if len(row[1]) - row[1].count("") <= limits.COLUMNS]
            points, row = max(((score(row[1]), row) for row in rows), key=itemgetter(0), default=(0, (0, [])))
            if points:
                found.append(_Header(points, sheet, row, filled=row is not top[-1]))
        if not found:
            return None
        enough = min(max(one.points for one in found), enough or sys.maxsize)
        rivals = [one for one in found if one.points >= enough]
        best = max(rivals, key=lambda one: (not one.sheet.hidden, one.filled, one.points))
        if best.sheet.hidden:
            cause = msg(
                "the table is on the hidden sheet {sheet}. Unhide it if it is meant.", sheet=quoted(best.sheet.name)
            )
            raise self.refusal(cause)
        if len(filled := [quoted(one.sheet.name) for one in rivals if one.filled and not one.sheet.hidden]) > 1:
            cause = msg(
                "the sheets {sheets} each hold such a table. Save each one that is meant as a file of its own.",
                sheets=", ".join(filled[:20]),
            )
            raise self.refusal(cause)
        self._sheet = best.sheet
        self._tell_how_it_is_read()
        return best.row

    def _tell_how_it_is_read(self) -> None:
        if others := [quoted(sheet.name) for sheet in self._sheets if sheet is not self._sheet]:
            chosen = printable(self._sheet.name)
            self.warn(
                msg(
                    'only the sheet "{chosen}" was read, and not {others}.',
                    chosen=chosen,
                    others=", ".join(others[:20]),
                )
            )
        if lines := self._sheet.hidden_lines:
            self.warn(
                msg(
                    "rows that are hidden or filtered out were read too: {count:,}, the first in line {line}.",
                    count=len(lines),
                    line=lines[0],
                )
            )
        if system := text.OLD_ENCODINGS.get(self.encoding):
            self.warn(msg('the file was read as "CSV ({system})". Check its umlauts.', system=system))

    def below(
        self,
        header: tuple[int, Cells],
        first_line: int = 0,
        spare: int = 0,
        until: Callable[[int, Cells], bool] | None = None,
    ) -> Iterator[tuple[int, Cells]]:
        """The rows under a header, each at least as wide as it. They may fill `spare` cells more than it does."""
        headings, first_line = header[1], max(first_line, header[0] + 1)
        width = max(index for index, heading in enumerate(headings) if heading) + 1 + spare
        for line, cells in self:
            if line < first_line or cells == headings:  # Files that were joined repeat their header.
                continue
            if until and until(line, cells):
                return
            if not self.stands(line, headings):
                continue
            if len(cells) > width and any(cells[width:]):
                extra = next(filter(None, cells[width:]))
                hint = msg(" A decimal comma, or a comma in a text, needs quotes.") * (self.separator == ",")
                self.fault(
                    line,
                    None,
                    msg("the row has more cells than the header: {extra}.{hint}", extra=quoted(extra), hint=hint),
                )
            else:
                yield line, cells + [""] * (width - len(cells))

    def stands(self, line: int, headings: Cells) -> bool:
        """A row with a cell that is struck through may or may not be meant to count, and so is a fault."""
        if (place := self._sheet.struck.get(line)) is not None:
            cause = msg("the cell is struck through. Remove the row, or the strikethrough if the row counts.")
            self.fault(line, headings[place] if place < len(headings) else None, cause)
        return place is None

    def _lines(self, file: TextIO) -> Iterator[str]:
        for number, line in enumerate(iter(lambda: file.readline(limits.LINE_CHARACTERS + 1), ""), 1):
            if len(line) > limits.LINE_CHARACTERS:
                raise limits.refusal(
                    self.name,
                    msg("the line has over {line_characters:,} characters.", line_characters=limits.LINE_CHARACTERS),
                    number,
                )
            yield line.lstrip("\ufeff")

    def _text_rows(self) -> Iterator[tuple[int, Cells]]:
        with text.opened(self.path, self.encoding, self.name) as file:
            lines, done = self._lines(file), 0
            first = next(lines, "")

            def bounded() -> Iterator[str]:
                for number, line in enumerate(lines):
                    if number - done > limits.ROW_LINES:
                        raise csv.Error
                    yield line

            reader = csv.reader(
                chain(["" if _DECLARED.fullmatch(first) else first], bounded()),
                delimiter=self.separator,
                quotechar=self._quote,
                skipinitialspace=True,
            )
            try:
                for cells in reader:
                    if reader.line_num > done + 1 and any(self._swallowed(cell, len(cells)) for cell in cells):
                        raise csv.Error
                    yield done + 1, [cell.strip(_BLANKS) for cell in cells]
                    done = reader.line_num
            except csv.Error:
                raise limits.refusal(self.name, msg("a quotation mark is opened and not closed."), done + 1) from None

    def _swallowed(self, cell: str, width: int) -> bool:
        return "\n" in cell and cell.count(self.separator) >= max(width - 1, 1)


def _separator(lines: list[str], quote: str) -> str:
    if lines and (declared := _DECLARED.fullmatch(lines[0])) and declared[1] in ";,\t|":
        return declared[1]
    bare = [re.sub(f"{quote}[^{quote}]*{quote}", "", line) for line in lines]

    def score(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare)
        best = max((count * rows for count, rows in counts.items()), default=0)
        return best if separator == "," else 2 * best  # A comma may be a decimal mark.

    best = max(";\t|,", key=score)
    return best if score(best) else ","
