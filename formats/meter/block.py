"""The columns of one series in a table. Most tables have one such block; TINETZ puts two side by side."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from billing.errors import Invalid
from billing.market.series import Mark
from billing.messages import either, listing, msg
from formats.meter import choosing, layouts
from formats.meter.choosing import ENERGY_UNITS, POWER_UNITS, Request
from formats.tables.grid import Cells, Grid, quoted
from formats.tables.kinds import folded
from formats.tables.table import notation_of
from formats.tables.times import TimeColumns
from formats.values import millionths

_POINT = re.compile(r"AT\d{6}[0-9A-Z]{25}")
_BLANK = {"", "-", "–", "--", "n/a", "N/A", "#NV", "#N/A"}
_DIRECTION = re.compile(r"richtung|wirkenergie|obis|^(einspeis|verbrauch|bezug)\w*$", re.IGNORECASE)
_STATED_DIRECTION = re.compile(r"richtung|\d-\d:[12]\.[89]\.\d", re.IGNORECASE)
_quality = lru_cache(maxsize=256)(layouts.quality)


class Choice(NamedTuple):
    """Where the values of one meter point are."""

    point: str
    column: int
    status: int | None
    obis: str | None


class Block:
    def __init__(self, grid: Grid, header: tuple[int, Cells], places: range, request: Request) -> None:
        self.grid, self.header, self.places, self.request = grid, header, places, request
        self.headings = header[1]
        self.layout = layouts.layout_of([self.headings[index] for index in places])
        self.times = TimeColumns(self.headings, places)
        self.roles: dict[str, list[int]] = defaultdict(list)
        for index in places:
            named = request.column and folded(request.column) == folded(self.headings[index])
            self.roles["value" if named else layouts.role_of(self.headings[index])].append(index)
        self.notation = notation_of(grid, header[0], self.roles["value"] + self.roles["register"], request.decimal)
        self._title = [
            " ".join(cells[places.start : places.stop]).strip() for line, cells in grid.top() if line < header[0]
        ]
        self._parts = [
            index for index in places if re.fullmatch(self.layout.parts or "-", folded(self.headings[index]))
        ]
        self._choices: dict[str, Choice] = {}
        self._units: dict[tuple[int, str], str] = {}

    def cell(self, cells: Cells, role: str) -> str:
        places = self.roles[role]
        return cells[places[0]] if places else ""

    def choice(self, named: str) -> Choice:
        """For a meter point as a row names it."""
        if named not in self._choices:
            self._choices[named] = self._choose(named)
        return self._choices[named]

    def _choose(self, named: str) -> Choice:
        if self.request.meter_point and named and {folded(one) for one in self._choices} - {"", folded(named)}:
            raise Invalid(
                msg("{named} is a further meter point. Import this file without --meter-point.", named=quoted(named))
            )
        columns = {self._label(index): index for index in self.roles["value"]}
        if not (named or self.roles["point"]):
            found = sorted(set(_POINT.findall(" ".join([*columns, *self._title]).upper())))
            if len(found) > 1 and self.request.column:
                found = [one for one in found if one in self.request.column.upper()] or found
            if len(found) > 1 and not self.request.meter_point:
                raise Invalid(
                    msg("the file names {found}. Choose with --column and --meter-point.", found=listing(found))
                )
            named = found[0] if found else ""
        point = self.request.point(named)
        obis = self._code(named, point)
        label = self._billed(list(columns), point, obis)
        statuses = [index for index in self.roles["status"] if index > columns[label]] or self.roles["status"]
        return Choice(point, columns[label], statuses[0] if statuses else None, obis)

    def _code(self, named: str, point: str) -> str | None:
        codes = sorted(self._codes.get(named if self.roles["point"] else "", ())) if self.roles["obis"] else []
        quantities = [code for code in codes if not layouts.REGISTER_CODE.search(code)]
        if codes and not quantities:
            raise Invalid(msg("{codes} is the meter's register. Give it to `import readings`.", codes=quoted(codes[0])))
        return choosing.only(choosing.candidates(quantities, point, self.request)) if codes else None

    def _billed(self, labels: list[str], point: str, obis: str | None) -> str:
        request, feeds_in = self.request, self.request.feeds_in(point)
        stated = [text for text in self._title if _STATED_DIRECTION.search(text)]
        if stated and all(map(choosing.is_feed_in, stated)) and not (obis or any(map(choosing.is_feed_in, labels))):
            # Some portals head every series "Verbrauch", and say only above the table that it is feed-in.
            choosing.check_direction(stated[0], point, feeds_in)
            request = replace(request, feeds_in=lambda _: False)
        if not obis or len(labels) > 1:
            labels = choosing.candidates(labels, point, request, self.layout.prefer)
        label = choosing.only([one for one in labels if layouts.unit_in(one) not in POWER_UNITS] or labels)
        for text in filter(_DIRECTION.search, self._title if choosing.is_feed_in(obis or label) is None else ()):
            choosing.check_direction(text, point, feeds_in)
        return label

    def _label(self, index: int) -> str:
        heading = self.headings[index]
        count = self.headings[self.places.start : index].count(heading)
        return f"{heading} #{count + 1}" if count else heading

    @cached_property
    def _codes(self) -> dict[str, set[str]]:
        codes = defaultdict(set)
        for line, cells in self.grid:
            if line > self.header[0] and cells != self.headings:
                cells = cells + [""] * len(self.headings)
                if code := self.cell(cells, "obis"):
                    codes[self.cell(cells, "point")].add(code)
        return codes

    def unit(self, choice: Choice, cell: str = "") -> str:
        """A column of units wins over the heading, and that over the title."""
        if (choice.column, cell) not in self._units:
            titled = next(filter(None, map(layouts.unit_in, reversed(self._title))), None)
            stated = cell.lower() or layouts.unit_in(self.headings[choice.column]) or titled
            usual = None if folded(self.headings[choice.column]).startswith("leistung") else self.layout.unit
            unit = stated or self.request.unit or usual
            if unit is None:
                cause = msg(
                    "{headings} has no unit. Name it with --unit kwh or --unit kw.",
                    headings=quoted(self.headings[choice.column]),
                )
                raise self.grid.refusal(cause, self.header[0])
            if unit not in ENERGY_UNITS | POWER_UNITS or (self.request.unit or unit) != unit:
                cause = msg(
                    "the file's unit is {cell}, and not {unit}.",
                    cell=quoted(cell or unit),
                    unit=self.request.unit or either(("kWh", "kW")),
                )
                raise self.grid.refusal(cause, self.header[0])
            self._units[choice.column, cell] = unit
        return self._units[choice.column, cell]

    def amount(self, text: str, unit: str) -> int:
        """Millionths of a kWh, or of a kW."""
        if (value := self.notation.number(text)) < 0:
            raise Invalid(msg("{text} is negative.", text=quoted(text)))
        return millionths(value * (ENERGY_UNITS.get(unit) or POWER_UNITS[unit]))

    def value(self, cells: Cells, choice: Choice, unit: str) -> tuple[int, int]:
        """A row's amount and its mark."""
        text, status = cells[choice.column], "" if choice.status is None else cells[choice.status]
        mark = _quality(status)
        if (substitute := self.cell(cells, "substitute")).lower() not in ("", "-", "0", "nein", "no", "false"):
            mark = max(Mark.SUBSTITUTE, _quality(substitute))
            unmeasured = text in _BLANK or (not text.strip("0.,") and not substitute.isdigit())
            text = substitute if unmeasured and substitute[0].isdigit() else text
        amount = None if text in _BLANK else self.amount(text, unit)
        if not amount and choice.column not in self._parts:
            parts = [self.amount(cells[index], unit) for index in self._parts if cells[index] not in _BLANK]
            amount = sum(parts) if parts else amount
        if amount is None:
            return 0, mark if status and self.layout.blank_is_zero else Mark.MISSING
        return amount, Mark.PROVISIONAL if amount and mark == Mark.MISSING else mark

    def register(self, cells: Cells) -> Decimal | None:
        try:
            return self.notation.number(text) if (text := self.cell(cells, "register")) else None
        except ValueError:
            return None  # It serves as a cross-check only.
