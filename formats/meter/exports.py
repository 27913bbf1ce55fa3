"""Tables of interval values, in any layout of layouts.py, or in an unknown one whose meaning is certain."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from billing.errors import Invalid
from billing.market.series import MILLION, QUARTER_HOUR, midnight
from billing.messages import Message, msg, of_error
from billing.period import DAY
from formats.findings import quoted
from formats.meter import bulk
from formats.meter.block import Block, Choice
from formats.meter.choosing import POWER_UNITS, Request, is_feed_in
from formats.meter.layouts import PLAIN, REGISTER_CODE, UNKNOWN, role_of
from formats.meter.registers import only_rise
from formats.sources import Source
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded
from formats.tables.notation import DAY_SECONDS
from formats.timeline import HOUR, Stamped, Timeline
from formats.values import Interval, Values, local, shown, values_of

_READINGS_FILE = re.compile("zaehlerstaende")
_ROWS_AT_ONCE = 100_000
_STEPS = {"QH": QUARTER_HOUR, "H": HOUR, "D": DAY_SECONDS}


class _Series:
    """The rows of one meter point in one block, on their way to intervals."""

    def __init__(self, block: Block, unit: str, step: str) -> None:
        layout, self._is_power, self._stamps = block.layout, unit in POWER_UNITS, block.request.stamps
        usual = _STEPS.get(step.upper(), None if layout is UNKNOWN else QUARTER_HOUR)
        self._edge = self._stamps or layout.stamps or block.times.edge
        self.timeline = Timeline(block.grid, self._edge, usual, mend=layout is not PLAIN, stated=step.upper() in _STEPS)
        self.rows: list[Stamped] = []
        self.checked = True
        """Whether values that look like a register's are refused."""

    def take(self) -> list[Interval]:
        if self._edge == "end" and not any(row.start.timed or row.end for row in self.rows):
            if not self._stamps:
                raise Invalid(
                    msg(
                        "its dates have no time. Say --stamps start if each names its own day, or --stamps end if it "
                        "is the midnight after that day."
                    )
                )
            self.rows = [row._replace(start=row.start._replace(timed=True)) for row in self.rows]
        found, self.rows = self.timeline.place(self.rows), []
        if not self._is_power:
            return found
        if self.timeline.merged:
            raise Invalid(msg("the file is in kW, and has only one of the two 02:00 hours of the autumn night."))
        return [one._replace(millionths=(one.millionths * (one.end - one.start) + HOUR // 2) // HOUR) for one in found]


class _Days:
    """Portals mix daily values in. They count only for days that have nothing finer."""

    def __init__(self) -> None:
        self._daily: list[Interval] = []
        self._sums, self._seconds = Counter[date](), Counter[date]()

    def finer(self, intervals: list[Interval]) -> list[Interval]:
        fine = [one for one in intervals if not 23 * HOUR <= one.end - one.start <= 25 * HOUR]
        self._daily += [one for one in intervals if 23 * HOUR <= one.end - one.start <= 25 * HOUR]
        for one in fine:
            day = local(one.start).date()
            self._sums[day] += one.millionths
            self._seconds[day] += one.end - one.start
        return fine

    def rest(self, grid: Grid) -> list[Interval]:
        found, latest = [], max((one.start for one in self._daily), default=0)
        for one in self._daily:
            day = local(one.start).date()
            if day in self._sums:
                if self._seconds[day] == midnight(day + DAY) - midnight(day):
                    self._compare(grid, one, day)
                elif one.millionths > self._sums[day]:
                    grid.warn(
                        msg("{day} has finer values for a part of the day, so its daily value was left out.", day=day)
                    )
            elif one.start == latest and day - DAY == max(self._sums, default=None):
                grid.warn(
                    msg(
                        "the daily value of {day} was left out: that day may not have been over at the export.", day=day
                    )
                )
            else:
                found.append(one)
        return found

    def _compare(self, grid: Grid, daily: Interval, day: date) -> None:
        cause = msg(
            "the value of {day} is {kwh} kWh, but its parts sum to {parts}.",
            day=day,
            kwh=shown(daily.millionths),
            parts=shown(self._sums[day]),
        )
        apart = abs(daily.millionths - self._sums[day])
        if apart > max(MILLION, daily.millionths // 10):
            grid.fault(daily.line, None, msg("{cause} Ask the grid operator for corrected values.", cause=cause))
        elif apart > MILLION // 20:
            grid.warn(msg("{cause} The parts were taken.", cause=cause))


class _Reader:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._series: dict[tuple[Block, str, str, str, str], _Series] = {}
        self._days: dict[tuple[str, str], _Days] = {}
        self._refused: set[tuple[Block, str]] = set()
        self._registers: dict[str, list[tuple[int, Decimal]]] = {}
        self._dates: dict[Choice, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        """By OBIS code, the days that have values, as the file writes them."""
        self.waiting = 0

    def _choice(self, block: Block, line: int, cells: Cells) -> Choice | None:
        named = block.cell(cells, "point")
        if (block, named) not in self._refused:
            try:
                return block.choice(named)
            except ValueError as error:
                if not block.roles["point"]:
                    raise self._grid.refusal(of_error(error), block.header[0]) from None
                self._grid.fault(line, block.headings[block.roles["point"][0]], of_error(error))
                self._refused.add((block, named))
        return None

    def row(self, block: Block, line: int, cells: Cells) -> int | None:
        """Returns the hour that the row's clock shows."""
        label = next(filter(None, cells[block.places.start : block.places.stop]), None)
        if not label or block.is_no_value(label, cells):
            return None
        if not (choice := self._choice(block, line, cells)):
            return None
        for heading, cause in block.unread.faults(cells):
            self._grid.fault(line, heading, cause)
        code = block.cell(cells, "obis") if choice.obis else ""
        if code and is_feed_in(code) == is_feed_in(choice.obis or "") and not REGISTER_CODE.search(code):
            self._dates[choice][code].add(cells[block.times.start[0]][:10])
        hour, faults = None, len(self._grid.faults)
        for one in (choice, *choice.beside):
            wanted = code == one.obis if code else not (one.part and one.obis)
            idle = one.part and block.times.end and not cells[one.column]
            if wanted and not idle and len(self._grid.faults) == faults:
                hour = self._take(block, line, cells, one)
        return hour

    def _take(self, block: Block, line: int, cells: Cells, choice: Choice) -> int | None:
        unit, column = block.unit(choice, block.cell(cells, "unit")), block.times.heading
        try:
            start, end = block.times.read(cells, block.notation)
            column = block.headings[choice.column]
            amount, mark = block.value(cells, choice, unit)
        except ValueError as error:
            self._grid.fault(line, column, of_error(error))
            return None
        key = (block, choice.point, choice.part, unit, block.cell(cells, "step"))
        if (series := self._series.get(key)) is None:
            series = self._series[key] = _Series(block, unit, key[4])
            # Naming a heading overrules the look of its values, but naming a register's code does not.
            series.checked = not block.request.column or bool(REGISTER_CODE.search(choice.obis or column))
        series.rows.append(Stamped(line, start, end, amount, mark))
        self.waiting += 1
        if block.roles["register"] and not choice.part and (register := block.register(cells)):
            self._registers.setdefault(choice.point, []).append((line, register))
        return start.wall % DAY_SECONDS // HOUR

    def flush(self) -> Iterator[Values]:
        self.waiting = 0
        for (block, point, part, *_), series in self._series.items():
            if not series.rows or (part and not any(row.mark for row in series.rows)):
                series.rows = []
                continue
            if not part:
                self._check_register(series.rows, self._registers.pop(point, []))
            try:
                found = series.take()
            except ValueError as error:
                raise self._grid.refusal(of_error(error)) from None
            span = found[-1].end - found[0].start if found and block.layout is not PLAIN else 0
            if series.checked and only_rise(np.array([one.millionths for one in found], np.int64), span):
                cause = msg(
                    "the values only rise, from {first} to {last} kWh, as a meter's register does. Give readings to "
                    "`import readings`. If they are consumption, name their heading with --column.",
                    first=shown(found[0].millionths),
                    last=shown(found[-1].millionths),
                )
                raise self._grid.refusal(cause, found[0].line)
            if block.layout is not PLAIN:
                found = self._days.setdefault((point, part), _Days()).finer(found)
            yield values_of(self._grid.name, point, found)._replace(part=part)

    def _check_register(self, rows: list[Stamped], registers: list[tuple[int, Decimal]]) -> None:
        if len(registers) > 1:
            (first, opening), (last, closing) = registers[0], registers[-1]
            total, moved = sum(row.millionths for row in rows if first < row.line <= last), abs(closing - opening)
            if abs(total - moved * MILLION) > max(2 * MILLION, total // 20):
                self._grid.warn(
                    msg(
                        "from line {first} to {last} the register moves by {moved}, but the values sum to {total} kWh. "
                        "Have the grid operator check them before you bill.",
                        first=first,
                        last=last,
                        moved=moved,
                        total=shown(total),
                    )
                )

    def finish(self) -> Iterator[Values]:
        yield from self.flush()
        for (point, part), days in self._days.items():
            yield values_of(self._grid.name, point, days.rest(self._grid))._replace(part=part)
        for choice, dates in self._dates.items():
            for code, own in dates.items():
                if only := own - dates.get(choice.obis or "", set()):
                    self._grid.warn(
                        msg(
                            "{point} has {count:,} days, such as {only}, with {code} and without {obis}. "
                            "They were left out. To bill them, name the series with --column.",
                            point=choice.point,
                            count=len(only),
                            only=min(only),
                            code=quoted(code),
                            obis=quoted(choice.obis or ""),
                        )
                    )
        for (_, point, *_), series in (one for one in self._series.items() if not one[0][2]):
            for start in series.timeline.merged:
                self._grid.warn(
                    msg(
                        "{point} has one 02:00 hour on {date}. It was taken for both.",
                        point=point,
                        date=local(start).date(),
                    )
                )
            if lines := series.timeline.mended:
                self._grid.warn(
                    msg(
                        "in line {lines} the end has a wrong date, which was ignored.",
                        lines=", ".join(map(str, lines[:5])),
                    )
                )


def _score(cells: Cells, column: str | None) -> int:
    roles = {"value" if column and folded(cell) == folded(column) else role_of(cell) for cell in cells if cell}
    return 0 if "time" not in roles else 2 if "value" in roles else 1


def _blocks(grid: Grid, request: Request) -> list[Block]:
    header = grid.header(lambda cells: _score(cells, request.column))
    if header is None:
        raise grid.refusal(msg("the file has no header with a time and a quantity, such as start, end, kwh."))
    line, headings = header
    starts = [index for index, one in enumerate(headings) if index == 0 or (one and one == headings[0])]
    width = max(index for index, heading in enumerate(headings) if heading) + 1
    blocks = [Block(grid, header, range(*edges), request) for edges in pairwise([*starts, width])]
    if not all(block.roles["value"] and block.times.start for block in blocks):
        cause = msg(
            "none of {headings} is known as a quantity. Name the column with --column.",
            headings=", ".join(map(quoted, headings)),
        )
        raise grid.refusal(cause, line)
    return blocks


def read(source: Source, request: Request, warnings: list[Message]) -> Iterator[Values]:
    grid = Grid(*source)
    blocks, reader = _blocks(grid, request), _Reader(grid)
    resume: int | None = 0
    preamble = list(filter(None, grid.top()[0][1])) if blocks[0].layout.repeats else None
    if _READINGS_FILE.search(folded(PurePath(source.name).name)) and not (
        request.column or blocks[0].roles["register"]
    ):
        cause = msg(
            "by its name, the file holds meter readings. Give them to `import readings`. "
            "If they are consumption, name their heading with --column."
        )
        raise grid.refusal(cause)

    def second_series(line: int, cells: Cells) -> bool:
        if found := list(filter(None, cells)) == preamble:
            grid.warn(
                msg(
                    "the second series, from line {line} on, was left out. This operator puts feed-in there.", line=line
                )
            )
        return found

    if len(blocks) == 1 and bulk.applies(blocks[0]):
        resume = yield from bulk.read(blocks[0])
    if resume is not None:
        for line, cells in grid.below(blocks[0].header, resume, blocks[-1].spare, second_series if preamble else None):
            hours = [reader.row(block, line, cells) for block in blocks]
            # The rows around a clock change must be placed together.
            if reader.waiting >= _ROWS_AT_ONCE and (hours[0] not in (1, 2, 3) or reader.waiting > 10 * _ROWS_AT_ONCE):
                yield from reader.flush()
        yield from reader.finish()
    warnings += grid.check()
