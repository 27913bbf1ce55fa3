"""A table whose columns are found by name."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from billing.errors import Invalid, Refused
from billing.messages import Message, msg, of_error
from formats.findings import Findings, in_one_line, quoted
from formats.tables import damage, headings, units, unread
from formats.tables.columns import Column, Names, Part
from formats.tables.damage import PLACEHOLDERS, Doubt
from formats.tables.grid import ABOVE_HEADER, Cells, Grid
from formats.tables.kinds import ANY_UNIT, IDENTIFIER, TEXT, YES_NO, Number, folded
from formats.tables.notation import Notation

_COMPLETE = 1000
_REMEMBERED = 10_000
_UNIT_LIKE = re.compile(r"(?i)[^\W\d]{1,5}|.*(wh\b|watt|joule|\beur|€|\bcent\b|m[3³]).*")
"""Under "Einheit". "Top 3" is an Einheit too."""
_DECIMALS = re.compile(r"\d{1,3}( ?(€|EUR|kWh))?")
_ANSWERS = {"ja", "nein", "yes", "no", "x"}


class Row(dict[str, Any]):
    __slots__ = ("cells", "line", "units")
    line: int
    cells: Cells
    units: dict[str, str]
    """For a number that may have any unit, the one that the file names."""


class _InPart(Invalid):
    """The fault lies in a cell that is joined to the column's own."""

    def __init__(self, heading: str, message: Message) -> None:
        super().__init__(message)
        self.heading = heading


def notation_of(grid: Grid, header_line: int, numeric: Iterable[int], decimal: str | None) -> Notation:
    return Notation(lambda: (cells for line, cells in grid if line > header_line), numeric, grid.separator, decimal)


class Table(Findings):
    """Yields the sound rows, and collects the faults of the others. A file that cannot be read at all has no rows."""

    def __init__(
        self,
        path: Path,
        columns: Sequence[Column],
        decimal: str | None = None,
        name: str | None = None,
        *,
        others_expected: bool = False,
    ) -> None:
        super().__init__(name or str(path))
        self.path, self._columns, self._decimal, self._names = path, columns, decimal, Names(columns)
        self._others_expected = others_expected
        self.headings: dict[str, str] = {}
        """How the file heads each column that it has."""
        self.others: list[str] = []
        """Its headings that name no column."""
        self._places: dict[str, int] = {}
        self._parts: dict[str, list[tuple[Part, int]]] = {}
        self.title = ""
        """What stands above the header."""
        self.unread = unread.Unread([], (), ())
        self._unit_place: int | None = None
        self._header: tuple[int, Cells] = (0, [])
        self._doubted: set[tuple[str, str]] = set()
        try:
            self._grid = Grid(path, self.name)
            self._grid.faults, self._grid.warnings = self.faults, self.warnings
            self._find_columns()
        except Refused as refused:
            self._keep(refused)
        self.present, self._readable = set(self._places), not self.faults

    def fault(self, line: int | None, column: str | None, cause: Message) -> None:
        """`column` is our name for it. The fault has the file's heading, if the file has the column."""
        super().fault(line, column and self._heading(column), cause)

    def _heading(self, column: str) -> str:
        parts = (self._header[1][index] for part, index in self._parts.get(column, ()) if part.alone)
        return self.headings.get(column) or next(parts, column)

    def _keep(self, refused: Refused) -> None:
        if any(isinstance(problem, str) for problem in refused.problems):
            raise refused  # There are too many faults to go on.
        self.faults += [one for one in refused.problems if not isinstance(one, str) and one not in self.faults]

    def _find_columns(self) -> None:
        needed = [column.name for column in self._columns if column.required]

        def score(cells: Cells) -> int:
            found = self._names.places(cells)
            return len(found) + _COMPLETE * (len(found) > 1 and found.keys() >= set(needed))

        if (header := self._grid.header(score, _COMPLETE)) is None:
            self.fault(None, None, msg("the file has no header with the columns {needed}.", needed=", ".join(needed)))
            return
        line, cells = self._header = header
        places = self._names.places(cells)
        for name, (first, *others) in places.items():
            self._places[name], self.headings[name] = first, cells[first]
            for index in others:
                cause = msg(
                    "{headings} and {heading} both name it. Remove one.",
                    headings=quoted(cells[first]),
                    heading=quoted(cells[index]),
                )
                super().fault(line, name, cause)
        taken = {index for found in places.values() for index in found}
        for index, heading in enumerate(cells):
            if heading and index not in taken:
                try:
                    self._take_other(index, heading)
                except ValueError as error:
                    self.fault(line, None, of_error(error))
        self.title = " ".join(cell for at, row in self._grid.top() if at < line for cell in row if cell)[:2000]
        taken |= {index for parts in self._parts.values() for _, index in parts}
        # A file that has its own column of methods has said which rows are estimates.
        read = {column.name for column in self._columns} - ({"method"} & places.keys())
        self.unread = unread.Unread(cells, set(range(len(cells))) - taken - {self._unit_place}, read)
        if not self._others_expected:
            unit = None if self._unit_place is None else cells[self._unit_place]
            self.warn_ignored([heading for heading in self.others if heading != unit])
        for name in needed:
            if name not in self._places and not any(part.alone for part, _ in self._parts.get(name, ())):
                cause = msg("the column is missing. The header has {headings}.", headings=", ".join(map(quoted, cells)))
                self.fault(line, name, cause)

    def _take_other(self, index: int, heading: str) -> None:
        """A heading that is no column's name."""
        damage.check_encoding(heading)
        if part := self._names.part(heading) or self._adjacent_part(index, heading):
            parts = next(column.parts for column in self._columns if column.name == part[0])
            self._parts.setdefault(part[0], []).append((parts[part[1]], index))
            self._parts[part[0]].sort(key=lambda one: parts.index(one[0]))
            return
        self.others.append(heading)
        meanings = unread.meanings(heading, [column.name for column in self._columns])
        measured = any(getattr(one.kind, "unit", "") for one in self._columns)
        if measured and self._unit_place is None and re.fullmatch(units.HEADING, folded(heading[:200])):
            self._unit_place = index
        for known, name in self._names.own.items():
            if name not in self._places and not meanings and headings.is_slip(headings.bare(heading), known):
                raise Invalid(
                    msg('no column is called {heading}. Did you mean "{absent}"?', heading=quoted(heading), absent=name)
                )

    def _adjacent_part(self, index: int, heading: str) -> tuple[str, int] | None:
        for column in self._columns:
            if index - 1 in (self._places.get(column.name), *(at for _, at in self._parts.get(column.name, ()))):
                for rank, part in enumerate(column.parts):
                    if folded(heading[:200]) in map(folded, part.adjacent):
                        return column.name, rank
        return None

    def _doubt(self, line: int, column: str, message: Message) -> None:
        """Only the first of its kind in a column is named."""
        if (column, message.template) not in self._doubted:
            self._doubted.add((column, message.template))
            heading = in_one_line(self._heading(column))
            self.warn(msg('line {line}, column "{column}": {doubt}', line=line, column=heading, doubt=message))

    def __iter__(self) -> Iterator[Row]:
        if not self._readable:
            return
        found = [
            (one, self._places.get(one.name)) for one in self._columns if one.name in {*self._places, *self._parts}
        ]
        self._numeric = {self._places[one.name]: one for one, _ in found if isinstance(one.kind, Number)}
        self._notation = notation_of(self._grid, self._header[0], self._numeric, self._decimal)
        self._units = {index: units.of_heading(self._header[1][index])[1] for index in self._numeric}
        self._widths = {len(cells) for line, cells in self._grid.top() if line > self._header[0]}
        self._unnamed = [index for index, heading in enumerate(self._header[1]) if not heading]
        # Most cells repeat. A value is remembered where it depends on its own cell alone.
        cached = [(one, index, None if self._looks_beside(one) else dict[str, Any]()) for one, index in found]
        empty = dict.fromkeys(column.name for column in self._columns)
        summed = next((column.name for column in self._numeric.values() if column.required), "")
        lenient = sum(column.required for column in self._columns) < 2  # A totals row would pass for a sound one.
        sums = [Decimal(0), Decimal(0)]  # Of all rows, and of those before the last totals row.
        try:
            self._check_title()
            for line, cells in self._grid.below(self._header):
                row, faults = Row(empty), list[tuple[str | None, Message]]()
                row.line, row.cells, row.units = line, cells, {}
                for column, index, known in cached:
                    if known is not None and (cell := cells[index or 0]) in known and type(cell) is str:
                        row[column.name] = known[cell]
                        continue
                    try:
                        row[column.name] = value = self._value(row, column, index, cells)
                        if known is not None and len(known) < _REMEMBERED and type(cell) is str and not row.units:
                            known[cell] = value
                    except Doubt as doubt:
                        row[column.name] = doubt.value
                        self._doubt(line, column.name, doubt.message)
                    except ValueError as error:
                        faults.append((error.heading if isinstance(error, _InPart) else column.name, of_error(error)))
                if (faults or lenient) and self._is_total(line, cells, row.get(summed), sums):
                    sums[1] = sums[0]
                    continue
                faults += self._beside(line, cells)
                for fault in faults:
                    self.fault(line, *fault)
                if not faults:
                    sums[0] += row.get(summed) or 0
                    yield row
        except Refused as refused:
            self._keep(refused)

    def _check_title(self) -> None:
        """Above the header, a unit may be stated. And sorting a sheet can push rows of data there."""
        for index, column in self._numeric.items():
            if column.required and not self._units[index] and self._unit_place is None and "unit" not in self._places:
                wanted = getattr(column.kind, "unit", "")
                usual = units.known("kWh" if wanted == ANY_UNIT else wanted)
                if usual and (stated := units.of_title(self.title)) and usual not in map(units.known, stated):
                    cause = msg(
                        'the title names the unit "{unit}". If the values have it, write it into their heading. '
                        "If not, remove the title.",
                        unit=stated[0],
                    )
                    raise self.refusal(cause, self._header[0])
        needed = [column for column in self._columns if column.required and column.name in self._places]
        for line, cells in self._grid.top() if any(one.kind not in (TEXT, IDENTIFIER) for one in needed) else ():
            if line < self._header[0] and len(cells) > max(self._places[one.name] for one in needed):
                with suppress(ValueError):
                    for column in needed:
                        with suppress(Doubt):
                            column.kind(cells[self._places[column.name]], self._notation)
                    raise self.refusal(ABOVE_HEADER, line)

    def _looks_beside(self, column: Column) -> bool:
        return column.name in self._parts or (self._unit_place is not None and isinstance(column.kind, Number))

    def _cell(self, column: Column, index: int | None, cells: Cells) -> str:
        """A name or a street may be spread over several columns, and postcode and town may share one."""
        cell = "" if index is None else cells[index]
        if column.parts:
            damage.check_words(cell)
            return self._joined(column, cell, cells) if column.name in self._parts else cell
        if column.name in ("postcode", "city") and self._places.get("postcode") == self._places.get("city"):
            return cell.partition(" ")[0 if column.name == "postcode" else 2].strip()
        return cell

    def _value(self, row: Row, column: Column, index: int | None, cells: Cells) -> Any:
        cell = self._cell(column, index, cells)
        if not cell or (cell in PLACEHOLDERS and column.kind is not YES_NO):
            if not cell and column.required and not column.sparse:
                raise Invalid(msg("the cell is empty."))
            if column.required and not column.sparse:
                raise Invalid(msg("{cell} is a placeholder, and a value is needed.", cell=quoted(cell)))
            if cell and not column.sparse:
                raise Doubt(None, msg("placeholders such as {cell} were taken as empty cells.", cell=quoted(cell)))
            return None
        if cell[0] in "#EF":
            damage.check_error(cell)
        if index not in self._numeric or not isinstance(column.kind, Number):
            return column.kind(cell, self._notation)
        unit = self._units[index]
        if self._unit_place is not None and column.kind.unit and (column.required or column.kind.unit == "kWh"):
            stated = cells[self._unit_place]
            if units.known(stated) or (_UNIT_LIKE.fullmatch(stated[:60]) and stated not in PLACEHOLDERS):
                unit = units.agreed(unit, stated)
        value, unit = column.kind.read(cell, self._notation, unit)
        if unit:
            row.units[column.name] = unit
        if self._notation.assumed(cell):
            raise Doubt(
                value,
                msg(
                    "{cell} was read with a decimal point. If the point marks thousands, give --decimal comma.",
                    cell=quoted(cell),
                ),
            )
        return value

    def _joined(self, column: Column, whole: str, cells: Cells) -> str:
        damage.check_error(whole)
        whole = "" if whole in PLACEHOLDERS else whole
        given = set(re.split(r"[\s,/]+", whole.casefold()))
        for part, index in self._parts[column.name]:
            cell = cells[index]
            if cell in ("", "0") or cell in PLACEHOLDERS or (part.alone and cell.lower() in _ANSWERS):
                continue
            try:
                damage.check_error(cell)
                damage.check_no_date(cell)
                damage.check_words(cell)
            except Invalid as error:
                raise _InPart(self._header[1][index], error.message) from None
            cell = re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
            if not (whole or part.alone):
                raise Invalid(msg("it is needed with {part} {cell}.", part=self._header[1][index], cell=quoted(cell)))
            if not given >= set(re.split(r"[\s,/]+", cell.casefold())):  # The whole may have it already.
                form = part.form if cell.isdigit() else part.form.removesuffix(". Stock")
                whole = form.format(whole=whole, part=cell) if whole else cell
        return whole

    def _is_total(self, line: int, cells: Cells, stated: object, sums: list[Decimal]) -> bool:
        """A row that holds only numbers, and says or shows that they are a sum."""
        words = [cell for index, cell in enumerate(cells) if cell and index not in self._numeric]
        words = [
            word for word in words if not re.fullmatch(r"[-+\d.,\s€]+", word) or re.search(r"\d\.\d+\.\d|\d-\d", word)
        ]
        agrees = stated in (sums[0], sums[0] - sums[1])
        if not words:
            if not (agrees and stated) or any(cells[at] for at in self._places.values() if at not in self._numeric):
                return False
        elif not any(map(damage.names_total, words)) or (len(words) > 1 and not (agrees and stated)):
            return False
        self.warn(msg("line {line} is a totals row, and was left out.", line=line))
        if stated is not None and not agrees and not self.faults:
            self.warn(
                msg(
                    "the total in line {line} is {stated}, but the rows above it come to {total}. Are some missing?",
                    line=line,
                    stated=stated,
                    total=sums[0],
                )
            )
        return True

    def _beside(self, line: int, cells: Cells) -> Iterator[tuple[str | None, Message]]:
        """What the cells that were not read say about those that were."""
        yield from self.unread.faults(cells)
        for index in self._unnamed:
            if index < len(cells) and cells[index]:
                doubt = msg("it has no heading, so cells such as {cell} were ignored.", cell=quoted(cells[index]))
                self._doubt(line, str(index + 1), doubt)
        if self._grid.separator == ",":
            for index, column in self._numeric.items():
                if (
                    index + 1 < len(cells)
                    and cells[index + 1][:1].isdigit()
                    and (cause := self._split(line, cells, index))
                ):
                    yield column.name, cause

    def _split(self, line: int, cells: Cells, index: int) -> Message | None:
        """A decimal comma without quotes cuts a number in two, and pushes the rest of the row to the right."""
        whole, rest = cells[index : index + 2]
        if not _DECIMALS.fullmatch(rest) or not re.fullmatch(r"(€ ?)?-?(\d+|\d{1,3}(\.\d{3})+)", whole):
            return None
        column, width = self._numeric[index], len(self._header[1])
        following = next((one for one in self._columns if self._places.get(one.name) == index + 1), None)
        spills = len(cells) > width
        cents = getattr(column.kind, "unit", "") == "EUR" or column.name == "amount"
        text = following is not None and not following.required and following.kind in (TEXT, IDENTIFIER)
        cause = msg(
            "{whole},{rest} seems to be one number, cut in two by its decimal comma. Write it with a point.",
            whole=whole,
            rest=rest,
        )
        if (spills and min(self._widths, default=0) <= width) or (
            cents and len(rest) < 3 and (text or following is None)
        ):
            return cause
        if spills or following is None or text:
            self._doubt(line, column.name, cause)
        return None
