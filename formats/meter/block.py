"""The columns of one series in a table. Most tables have one such block; TINETZ puts two side by side."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

from billing.errors import Invalid
from billing.market.series import Mark
from billing.messages import Message, either, listing, msg
from billing.metering.meter import TOTAL
from formats.findings import quoted
from formats.meter import choosing, layouts
from formats.meter.choosing import ENERGY_UNITS, POWER_UNITS, Request
from formats.tables import units, unread
from formats.tables.damage import PLACEHOLDERS, names_total
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded
from formats.tables.table import notation_of
from formats.tables.times import TimeColumns
from formats.values import millionths

_POINT = re.compile(r"AT\d{6}[0-9A-Z]{25}")
_OTHER_CODE = re.compile(r"(1-\d+:)?([03-9]|\d\d)\.\d+\.\d")  # Reactive energy, voltage and the like.
_NOTES = re.compile(r"((be|an)merkung(en)?|hinweise?|kommentar|info|kennzeichen|kennung|notiz|notes?|comment|flag)?")
_ESTIMATE = re.compile(unread.ESTIMATE, re.IGNORECASE)
_BLANK = {"", "#NV", "#N/A", *PLACEHOLDERS}
_DIRECTION = re.compile(r"richtung|wirkenergie|obis|^(einspeis|verbrauch|bezug)\w*$", re.IGNORECASE)
_STATED_DIRECTION = re.compile(r"richtung|\d-\d:[12]\.[89]\.\d", re.IGNORECASE)


class Choice(NamedTuple):
    """Where the values of one meter point are."""

    point: str
    column: int
    statuses: tuple[int, ...]
    obis: str | None
    part: str = ""
    """For a series beside the one that is billed."""
    beside: tuple["Choice", ...] = ()


def _names_point(cells: Cells) -> bool:
    """A row such as "Zählpunkt: AT…" under the header."""
    return folded(cells[0][:20]).startswith("zaehlpunkt") and not any(cells[1:])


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
        self.roles["obis"] = self.roles["obis"] or self.roles["direction"]
        self.spare = int(
            self.layout.unnamed_status and not self.roles["status"] and not any(self.headings[places.stop :])
        )
        self.roles["status"] += [places.stop] * self.spare
        self.unread = unread.Unread(self.headings, self.roles[""], ["time"])
        self.unnamed = [index for index, heading in enumerate(self.headings) if not heading]
        self._notes = [index for index in self.roles[""] if _NOTES.fullmatch(folded(self.headings[index]))]
        self._warned: set[str] = set()
        self.notation = notation_of(grid, header[0], self.roles["value"] + self.roles["register"], request.decimal)
        if self.times.start and self.roles["value"]:
            self.times.check_above(grid, header[0], self.roles["value"][0], self.notation)
        if self.layout in (layouts.PLAIN, layouts.UNKNOWN):
            grid.warn_ignored([self.headings[index] for index in self.roles[""] if index not in self._notes])
        self._title = [
            " ".join(cells[places.start : places.stop]).strip() for line, cells in grid.top() if line < header[0]
        ]
        self._title += [cells[0] for line, cells in grid.top() if line == header[0] + 1 and _names_point(cells)]
        self._parts = [
            index for index in places if re.fullmatch(self.layout.parts or "-", folded(self.headings[index]))
        ]
        self._choices: dict[str, Choice] = {}
        self._units: dict[tuple[int, str], str] = {}

    def cell(self, cells: Cells, role: str) -> str:
        places = self.roles[role]
        return cells[places[0]] if places else ""

    def is_no_value(self, label: str, cells: Cells) -> bool:
        """A totals row, or one that names the meter point. `label` is its first cell that is not empty."""
        if label[0].isdigit() or not (
            label.lower().startswith(("summe", "gesamt")) or names_total(label) or _names_point(cells)
        ):
            return False
        try:
            self.times.read(cells, self.notation)
        except ValueError:
            return True
        return False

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
        billed = Choice(point, columns[label], self._statuses(columns[label]), obis)
        if self.request.feeds_in(point):
            return billed
        if obis:
            parts = choosing.parts_beside(obis, self._codes[named if self.roles["point"] else ""])
            return billed._replace(beside=tuple(billed._replace(obis=code, part=part) for part, code in parts.items()))
        places = {part: columns[other] for part, other in choosing.parts_beside(label, columns).items()}
        return billed._replace(
            beside=tuple(Choice(point, at, self._statuses(at), None, part) for part, at in places.items())
        )

    def _statuses(self, column: int) -> tuple[int, ...]:
        """The next one after a value is its own. A residual is no better than the total and the community's share."""
        shared = [
            at
            for at in self.roles["status"][: -1 if self.spare else None]
            if folded(self.headings[at]) == "qualitaeteg"
        ]
        own = [index for index in self.roles["status"] if index not in shared]
        own = ([index for index in own if index > column] or own)[:1]
        return (*own, *shared) if choosing.RESIDUAL.search(self.headings[column]) else tuple(own)

    def _residual(self, columns: list[str]) -> list[str]:
        """A member of a community is billed the residual. Where it has gaps beside the total, the user must choose."""
        found = [label for label in columns if choosing.RESIDUAL.search(label)]
        if len(found) != 1 or TOTAL not in (parts := choosing.parts_beside(found[0], columns)):
            return columns
        places = {self._label(index): index for index in self.roles["value"]}
        own, total = places[found[0]], places[parts[TOTAL]]
        rows = (cells + [""] * len(self.headings) for line, cells in self.grid if line > self.header[0])
        return columns if any(cells[own] in _BLANK and cells[total] not in _BLANK for cells in rows) else found

    def _code(self, named: str, point: str) -> str | None:
        codes = sorted(self._codes.get(named if self.roles["point"] else "", ())) if self.roles["obis"] else []
        named_one = self.layout.register_codes or self.request.column in codes
        quantities = [code for code in codes if named_one or not layouts.REGISTER_CODE.search(code)]
        if other := [code for code in quantities if _OTHER_CODE.match(code)]:
            quantities = [code for code in quantities if code not in other]
            if not quantities:
                raise Invalid(msg("{code} is not the code of a quantity that a supplier bills.", code=quoted(other[0])))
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
        if self.layout.feed_in and not (feeds_in or request.column):
            raise Invalid(
                msg(
                    "{label} is how this operator heads feed-in, but {point} is supplied as a consumer. "
                    "If it is consumption, name it with --column.",
                    label=quoted(labels[0]),
                    point=point,
                )
            )
        if not obis or len(labels) > 1:
            labels = choosing.candidates(labels, point, request, self.layout.prefer)
        if len(labels) > 1 and not (request.column or feeds_in):
            labels = self._residual(labels)
        label = choosing.only([one for one in labels if layouts.unit_in(one) not in POWER_UNITS] or labels)
        if not request.column:
            choosing.check_quantity(label, feeds_in)
            said = " ".join([*self._title, PurePath(self.grid.name).name])
            if not feeds_in and choosing.is_feed_in(obis or label) is None and choosing.titles_feed_in(said):
                cause = msg(
                    "by its title or its name, the file holds feed-in, but {point} is supplied as a consumer. "
                    "If it is consumption, name its heading with --column.",
                    point=point,
                )
                raise Invalid(cause)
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
        if (own := units.of_cell(text)[1]) and own.lower() != unit:
            raise Invalid(msg('the unit is given both as "{first}" and as "{second}".', first=unit, second=own))
        if (value := self.notation.quantity(text)) < 0:
            raise Invalid(msg("{text} is negative.", text=quoted(text)))
        return millionths(value * (ENERGY_UNITS.get(unit) or POWER_UNITS[unit]))

    def _warn_once(self, warning: Message) -> None:
        if warning not in self._warned and len(self._warned) < 10:
            self._warned.add(warning)
            self.grid.warn(warning)

    def _mark(self, status: str) -> Mark:
        if status.isdigit() and (self.spare or (self.grid.separator == "," and len(status) > 1)):
            hint = msg(" A decimal comma, or a comma in a text, needs quotes.") * (self.grid.separator == ",")
            raise Invalid(msg("{status} beside it is no quality mark.{hint}", status=quoted(status), hint=hint))
        if (mark := layouts.quality(status)) is not None:
            return mark
        self._warn_once(
            msg("the quality {status} is not known. Its values were taken as measured.", status=quoted(status))
        )
        return Mark.MEASURED

    def _noted(self, cells: Cells, index: int) -> Mark:
        """A column of notes, or one without a heading, may name estimates among other things."""
        if (mark := layouts.quality(cells[index])) in (Mark.SUBSTITUTE, Mark.PROVISIONAL):
            return mark
        if not self.headings[index] and mark is not Mark.MEASURED:
            cause = msg("column {column} has no heading, and its cells were ignored.", column=index + 1)
            self._warn_once(cause)
        return Mark.MEASURED

    def value(self, cells: Cells, choice: Choice, unit: str) -> tuple[int, int]:
        """A row's amount and its mark."""
        text, statuses = cells[choice.column], [cells[index] for index in choice.statuses if cells[index]]
        marks = [self._mark(status) for status in statuses]
        marks += [self._noted(cells, index) for index in self._notes if cells[index]]
        for cell in self.unread.cells(cells):
            if _ESTIMATE.fullmatch(cell):
                marks.append(Mark.SUBSTITUTE)
            elif not (choice.obis or self.request.column):
                choosing.check_label(cell, choice.point, self.request.feeds_in)
        mark = max(marks, default=Mark.MEASURED) if all(marks) else Mark.MISSING
        if (substitute := self.cell(cells, "substitute")).lower() not in ("", "-", "0", "nein", "no", "false"):
            mark = max(Mark.SUBSTITUTE, layouts.quality(substitute) or Mark.SUBSTITUTE)
            unmeasured = text in _BLANK or (not text.strip("0.,") and not substitute.isdigit())
            text = substitute if unmeasured and substitute[0].isdigit() else text
        amount = None if text in _BLANK else self.amount(text, unit)
        if not amount and self._parts and choice.column not in self._parts:
            parts = [self.amount(cells[index], unit) for index in self._parts if cells[index] not in _BLANK]
            amount = sum(parts) if parts else amount
        if amount is None:
            return 0, mark if statuses and self.layout.blank_is_zero else Mark.MISSING
        return amount, Mark.PROVISIONAL if amount and mark == Mark.MISSING else mark

    def register(self, cells: Cells) -> Decimal | None:
        try:
            return self.notation.number(text) if (text := self.cell(cells, "register")) else None
        except ValueError:
            return None  # It serves as a cross-check only.
