"""A file as rows of trimmed text cells, and the faults found in it."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from billing.errors import Fault, Refused
from billing.messages import Message, msg
from formats import limits, text
from formats.tables import workbooks

Cells = list[str]
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\s*', re.IGNORECASE)
_BLANKS = " \t\n\xa0\u2007\u2009\u202f\u200b\ufeff\x1a"


class Findings:
    """What is wrong with one file, and what is worth a warning."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.faults: list[Fault] = []
        self.warnings: list[Message] = []

    def fault(self, line: int | None, column: str | None, cause: Message) -> None:
        self.faults.append(Fault(self.name, line, column, cause))
        if len(self.faults) >= limits.FAULTS:
            raise Refused(
                *self.faults, msg("{name}: stopped after {faults:,} faults.", name=self.name, faults=limits.FAULTS)
            )

    def warn(self, message: Message) -> None:
        self.warnings.append(Fault(self.name, None, None, message).message)

    def refusal(self, cause: Message, line: int | None = None) -> Refused:
        """For a fault after which reading cannot go on."""
        return Refused(*self.faults, Fault(self.name, line, None, cause))

    def check(self) -> list[Message]:
        """Refuses if there are faults, and else returns the warnings."""
        if self.faults:
            raise Refused(*sorted(self.faults, key=lambda fault: fault.line or 0))
        return self.warnings


class Grid(Findings):
    """It can be read more than once. Empty rows are left out."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        super().__init__(name or str(path))
        limits.check_size(path, limits.TABLE_BYTES, self.name)
        self.path, self.separator, self.encoding, self._sheets = path, "", "", [""]
        if workbooks.is_workbook(path):
            self._sheets = workbooks.sheet_names(path, self.name)
            if not self._sheets:
                raise limits.refusal(self.name, msg("the workbook is empty."))
        else:
            self.encoding = text.encoding_of(path, self.name)
            with text.opened(path, self.encoding, self.name) as file:
                self.separator = _separator(list(islice(self._lines(file), 200)))
        self._sheet = self._sheets[0]

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        rows = self._text_rows() if self.separator else workbooks.rows(self.path, self._sheet, self.name)
        return (row for row in rows if any(row[1]))

    def top(self) -> list[tuple[int, Cells]]:
        """The rows among which the header must be."""
        return list(islice(self, limits.TITLE_ROWS))

    def header(self, score: Callable[[Cells], int]) -> tuple[int, Cells] | None:
        """The first row with the best score above 0. Of a workbook, the sheet that has it is read from now on."""
        found, best, chosen = None, 0, self._sheet
        for sheet in self._sheets:
            self._sheet = sheet
            for row in self.top():
                if (points := score(row[1])) > best:
                    found, best, chosen = row, points, self._sheet
        self._sheet = chosen
        if found and (others := [f'"{sheet}"' for sheet in self._sheets if sheet != chosen]):
            self.warn(
                msg('only the sheet "{chosen}" was read, and not {others}.', chosen=chosen, others=", ".join(others))
            )
        return found

    def below(self, header: tuple[int, Cells], first_line: int = 0) -> Iterator[tuple[int, Cells]]:
        """The rows under a header, each as wide as it."""
        headings, first_line = header[1], max(first_line, header[0] + 1)
        width = max(index for index, heading in enumerate(headings) if heading) + 1
        for line, cells in self:
            if line < first_line or cells == headings:  # Files that were joined repeat their header.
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
            reader = csv.reader(
                chain(["" if _DECLARED.fullmatch(first) else first], lines),
                delimiter=self.separator,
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


def _separator(lines: list[str]) -> str:
    if lines and (declared := _DECLARED.fullmatch(lines[0])) and declared[1] in ";,\t|":
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def score(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare)
        best = max((count * rows for count, rows in counts.items()), default=0)
        return best if separator == "," else 2 * best  # A comma may be a decimal mark.

    best = max(";\t|,", key=score)
    return best if score(best) else ","


def quoted(value: str) -> str:
    """A value for a message: short, and with no character that would act on a terminal."""
    shown = "".join(one if one.isprintable() else repr(one)[1:-1] for one in value[:120])
    return f'"{shown}{"…" * (len(value) > 120)}"'
