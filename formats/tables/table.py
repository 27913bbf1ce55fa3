"""A table whose columns are found by name."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from billing.errors import Invalid, Refused
from billing.messages import msg, of_error, plural
from formats.tables.grid import Cells, Findings, Grid, quoted
from formats.tables.kinds import INTEGER, NUMBER, TEXT, Kind, folded
from formats.tables.notation import Notation

_USUAL_UNIT = re.compile(r"\W*(\bin )?(?<![a-z/])(kwh|eur|€|(eur|€)/mwh|°c)\W*$", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    kind: Kind = TEXT
    required: bool = True
    aliases: Sequence[str] = ()
    sparse: bool = False
    """A required column whose cells may be empty, or hold a dash."""


class Row(dict[str, Any]):
    __slots__ = ("line",)
    line: int


def notation_of(grid: Grid, header_line: int, numeric: Iterable[int], decimal: str | None) -> Notation:
    return Notation(lambda: (cells for line, cells in grid if line > header_line), numeric, grid.separator, decimal)


class Table(Findings):
    """Yields the sound rows, and collects the faults of the others. A file that cannot be read at all has no rows."""

    def __init__(
        self, path: Path, columns: Sequence[Column], decimal: str | None = None, name: str | None = None
    ) -> None:
        super().__init__(name or str(path))
        self.path, self._columns, self._decimal = path, columns, decimal
        self._names = {folded(alias): column.name for column in columns for alias in column.aliases}
        self._names |= {folded(column.name): column.name for column in columns}
        self._places: dict[str, int] = {}
        self._header: tuple[int, Cells] | None = None
        try:
            self._grid = Grid(path, self.name)
            self._grid.faults, self._grid.warnings = self.faults, self.warnings
            self._find_columns()
        except Refused as refused:
            self._keep(refused)
        self.present = set(self._places)

    def _keep(self, refused: Refused) -> None:
        if any(isinstance(problem, str) for problem in refused.problems):
            raise refused  # There are too many faults to go on.
        self.faults += [problem for problem in refused.problems if not isinstance(problem, str)]

    def _name_of(self, heading: str) -> str | None:
        return self._names.get(folded(heading)) or self._names.get(folded(_USUAL_UNIT.sub("", heading[:200])))

    def _find_columns(self) -> None:
        needed = [column.name for column in self._columns if column.required]
        header = self._grid.header(lambda cells: len(set(map(self._name_of, cells)) - {None}))
        if header is None:
            self.fault(None, None, msg("the file has no header with the columns {needed}.", needed=", ".join(needed)))
            return
        line, headings = header
        for index, heading in enumerate(headings):
            if (name := self._name_of(heading)) and (first := self._places.setdefault(name, index)) != index:
                self.fault(
                    line,
                    name,
                    msg(
                        "{headings} and {heading} both name it. Remove one.",
                        headings=quoted(headings[first]),
                        heading=quoted(heading),
                    ),
                )
        absent = {word: name for word, name in self._names.items() if name not in self._places}
        ignored = []
        for heading in (one for one in headings if one and not self._name_of(one)):
            if close := get_close_matches(folded(heading), absent, n=1, cutoff=0.85):
                self.fault(
                    line,
                    None,
                    msg(
                        'no column is called {heading}. Did you mean "{absent}"?',
                        heading=quoted(heading),
                        absent=absent[close[0]],
                    ),
                )
            else:
                ignored.append(quoted(heading))
        if ignored:
            self.warn(
                plural(
                    len(ignored),
                    "ignored the column {names}.",
                    "ignored the columns {names}.",
                    names=", ".join(ignored),
                )
            )
        for name in needed:
            if name not in self._places:
                self.fault(
                    line,
                    name,
                    msg("the column is missing. The header has {headings}.", headings=", ".join(map(quoted, headings))),
                )
        self._header = None if self.faults else header

    def __iter__(self) -> Iterator[Row]:
        if self._header is None:
            return
        found = [(column, self._places[column.name]) for column in self._columns if column.name in self._places]
        numeric = [index for column, index in found if column.kind in (NUMBER, INTEGER)]
        notation = notation_of(self._grid, self._header[0], numeric, self._decimal)
        empty = dict.fromkeys(column.name for column in self._columns)
        try:
            for line, cells in self._grid.below(self._header):
                row, before = Row(empty), len(self.faults)
                row.line = line
                for column, index in found:
                    try:
                        if (cell := cells[index]) and not (column.sparse and cell in ("-", "–")):
                            row[column.name] = column.kind(cell, notation)
                        elif column.required and not column.sparse:
                            raise Invalid(msg("the cell is empty."))
                    except ValueError as error:
                        self.fault(line, column.name, of_error(error))
                if len(self.faults) == before:
                    yield row
        except Refused as refused:
            self._keep(refused)
