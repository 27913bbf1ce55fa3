"""From the time stamps of a table to instants: stamps at either edge, and both clock changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from billing.errors import Invalid
from billing.market.series import QUARTER_HOUR, Mark, midnight
from billing.messages import msg
from billing.period import DAY, VIENNA
from formats.findings import Findings
from formats.tables.notation import DAY_SECONDS, EPOCH, Moment
from formats.values import Interval, local

HOUR = 3600
_STEPS = (QUARTER_HOUR, 2 * QUARTER_HOUR, HOUR, DAY_SECONDS)


class Stamped(NamedTuple):
    """A row. A blank one has the mark MISSING, and still helps to place its neighbours."""

    line: int
    start: Moment
    end: Moment | None
    millionths: int
    mark: int = Mark.MEASURED


@lru_cache(maxsize=1 << 16)
def _offsets(hour: int) -> tuple[int, int]:
    """The offsets before and after a clock change. They differ only in the repeated hour and in the lost one."""
    time = datetime.fromtimestamp(hour * HOUR, UTC).replace(tzinfo=VIENNA)
    first, second = (time.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return first.seconds, second.seconds


def _change(moment: Moment) -> int:
    """Above 0 in the repeated hour, and below 0 in the lost one, unless the stamp has its offset."""
    first, second = _offsets(moment.wall // HOUR)
    return first - second if moment.offset is None else 0


def instant(moment: Moment) -> int:
    return moment.wall - (_offsets(moment.wall // HOUR)[0] if moment.offset is None else moment.offset)


def certain_instant(moment: Moment) -> int:
    if _change(moment) or not moment.timed:
        raise Invalid(msg("only the neighbouring rows can place this time."))
    return instant(moment)


def exclusive(end: Moment) -> Moment:
    """00:14:59 and 00:14 both stand for an end at 00:15."""
    short = -end.wall % QUARTER_HOUR
    return end._replace(wall=end.wall + short) if short in (1, 60) else end


def _text(moment: Moment) -> str:
    return f"{datetime.fromtimestamp(moment.wall, UTC):%Y-%m-%d %H:%M}"


def _day(moment: Moment) -> date:
    return EPOCH + timedelta(seconds=moment.wall)


class Timeline:
    """One series of one file.

    `edge` is what a lone stamp marks. `step` is its length if the rows have `stated` it, or if they cannot show it.
    """

    def __init__(
        self, findings: Findings, edge: str | None, step: int | None = None, mend: bool = False, stated: bool = False
    ) -> None:
        self._findings, self._edge, self._step, self._mend, self._stated = findings, edge, step, mend, stated
        self.merged: list[int] = []
        """The starts of two-hour intervals that stand for both 02:00 hours of an autumn night."""
        self.mended: list[int] = []
        """The lines whose end has the right time on a wrong date."""

    def place(self, rows: Sequence[Stamped]) -> list[Interval]:
        """The intervals that have a value, in the order of time."""
        if rows and rows[0].start.wall > rows[-1].start.wall and _mostly_falling(rows):
            rows = rows[::-1]
        if not any(row.start.timed or (row.end and row.end.timed) for row in rows):
            found = list(self._whole_days(rows))
        else:
            found, repeated = [], defaultdict(list)
            for row, length in self._lone(rows) if rows[0].end is None else self._paired(rows):
                if _change(row.start) > 0:
                    repeated[row.start.wall // HOUR].append((row, length))
                elif _change(row.start) == 0:
                    start = instant(row.start)
                    found.append(Interval(row.line, start, start + length, row.millionths, row.mark))
                elif row.millionths:
                    self._findings.fault(
                        row.line, None, msg("{start} does not exist: the clocks went forward.", start=_text(row.start))
                    )
            edges = {edge for one in found for edge in (one.start, one.end)} if repeated else set()
            for hour, held in repeated.items():
                found += self._repeated_hour(instant(Moment(hour * HOUR)), held, edges)
        return sorted((one for one in found if one.mark), key=lambda one: one.start)

    def _whole_days(self, rows: Sequence[Stamped]) -> Iterator[Interval]:
        """Whether an end without a time is the last day or the one after it, the rows must show."""
        starts = {row.start.wall for row in rows}
        ends = [(row.start.wall, row.end.wall) for row in rows if row.end]
        included = any(start == end for start, end in ends)
        excluded = not included and any(end in starts for _, end in ends)
        if ends and not (included or excluded or any(end + DAY_SECONDS in starts for _, end in ends)):
            cause = msg(
                "the end has no time of day, so it may or may not be included. Add times, or use `import consumption`."
            )
            raise self._findings.refusal(cause, rows[0].line)
        if not ends and len(starts) > 1 and min(b - a for a, b in pairwise(sorted(starts))) > DAY_SECONDS:
            raise self._findings.refusal(
                msg("the dates are more than a day apart. Add a column for the end."), rows[0].line
            )
        for row in rows:
            end = _day(row.end or row.start) + DAY * (not excluded)
            yield Interval(row.line, midnight(_day(row.start)), midnight(end), row.millionths, row.mark)

    def _paired(self, rows: Sequence[Stamped]) -> Iterator[tuple[Stamped, int]]:
        for row in rows:
            if row.end is None:
                self._findings.fault(row.line, None, msg("the end is missing."))
                continue
            end = exclusive(row.end)
            on_clock = end.wall - row.start.wall
            length = instant(end) - instant(row.start)
            if _change(row.start) > 0:
                length = on_clock if on_clock > 0 else on_clock + HOUR
            elif _change(end) > 0 and length <= 0:
                length += HOUR
            if self._mend and self._step not in (length, on_clock) and on_clock % DAY_SECONDS == self._step:
                length = self._step
                self.mended.append(row.line)
            if 0 < length <= HOUR:
                self._step = length
            yield row, length

    def _lone(self, rows: Sequence[Stamped]) -> Iterator[tuple[Stamped, int]]:
        walls = sorted({row.start.wall for row in rows})
        instants = sorted({instant(row.start) for row in rows})
        # Across a clock change, only one of the two shows the true spacing.
        gaps = Counter(later - earlier for times in (walls, instants) for earlier, later in pairwise(times))
        if gaps and not self._stated and (len(walls) > 2 or not self._step):
            self._step = max(gaps, key=lambda gap: (gaps[gap], gap in _STEPS))
        if self._step is None or self._step not in _STEPS:
            cause = msg("the stamps are not 15, 30 or 60 minutes or a day apart. Add a column for the end.")
            raise self._findings.refusal(cause, rows[0].line)
        at_end = (self._edge or self._guessed_edge(walls, self._step, rows[0].line)) == "end"
        lengths, seen = _lengths_by_day(walls, at_end), set[int]()
        for row in rows:
            stamp = row.start
            length = lengths.get((stamp.wall - at_end) // DAY_SECONDS, self._step)
            if length == DAY_SECONDS:
                here = local(instant(stamp))
                length = abs(int((here + (-DAY if at_end else DAY)).timestamp()) - instant(stamp))
            if at_end:
                row = row._replace(start=_before(stamp, length, stamp.wall in seen))
                seen.add(stamp.wall)
            yield row, length

    def _guessed_edge(self, walls: list[int], step: int, line: int) -> str:
        """Whole days show it: they run from 00:00 to 23:45, or from 00:15 to 00:00."""
        ends = (walls[0] % DAY_SECONDS, walls[-1] % DAY_SECONDS)
        self._edge = {(0, DAY_SECONDS - step): "start", (step, 0): "end"}.get(ends) if step < DAY_SECONDS else None
        if not self._edge:
            cause = msg(
                "a time stamp may mark the start or the end of its interval. Say which: --stamps start or --stamps end."
            )
            raise self._findings.refusal(cause, line)
        self._findings.warn(
            msg("its stamps were taken as the {edge} of each interval, since that gives whole days.", edge=self._edge)
        )
        return self._edge

    def _repeated_hour(self, first: int, held: list[tuple[Stamped, int]], edges: set[int]) -> list[Interval]:
        """The rows from 02:00 to 03:00 of an autumn night. `first` is when that hour begins for the first time."""
        walls = [row.start.wall for row, _ in held]
        turns = [index for index, (earlier, later) in enumerate(pairwise(walls), 1) if later <= earlier]
        before, after = first in edges, first + 2 * HOUR in edges
        if len(turns) == 1:
            second = [index >= turns[0] for index in range(len(held))]
        elif turns:  # The rows were sorted by their text.
            seen = {wall: index for index, wall in reversed(list(enumerate(walls)))}
            second = [seen[wall] != index for index, wall in enumerate(walls)]
        elif before != after:
            second = [after] * len(held)
        elif any(row.end and row.end.wall <= row.start.wall for row, _ in held):
            second = [False] * len(held)
        elif sum(length for row, length in held if row.mark) == HOUR:
            self.merged.append(first)
            total, worst = sum(row.millionths for row, _ in held), max(row.mark for row, _ in held)
            return [Interval(held[0][0].line, first, first + 2 * HOUR, total, worst)]
        else:
            for row in (row for row, _ in held if row.mark):
                cause = msg(
                    "{start} occurs twice that night, and the file does not show which is meant.",
                    start=_text(row.start),
                )
                self._findings.fault(row.line, None, msg("{cause} Add the offset, +02:00 or +01:00.", cause=cause))
            return []
        starts = [first + wall % HOUR + HOUR * later for wall, later in zip(walls, second, strict=True)]
        return [
            Interval(row.line, start, start + length, row.millionths, row.mark)
            for (row, length), start in zip(held, starts, strict=True)
        ]


def _mostly_falling(rows: Sequence[Stamped]) -> bool:
    return 2 * sum(later.start.wall < earlier.start.wall for earlier, later in pairwise(rows)) >= len(rows)


def _lengths_by_day(walls: list[int], at_end: bool) -> dict[int, int]:
    """A meter can change its resolution, and some days have a daily value only."""
    days, known = defaultdict(list), set(walls)
    for wall in walls:
        days[(wall - at_end) // DAY_SECONDS].append(wall)
    lengths = {}
    for day, own in days.items():
        if len(own) >= 23 and (least := min(later - earlier for earlier, later in pairwise(own))) in _STEPS:
            lengths[day] = least
        elif len(own) == 1 and {day * DAY_SECONDS, (day + 1) * DAY_SECONDS} <= known:
            lengths[day] = DAY_SECONDS
    if days:
        # The outermost stamp has no other edge in the file. It is a day's if its neighbour is.
        outer, inner = (min(days), min(days) + 1) if at_end else (max(days), max(days) - 1)
        if lengths.get(inner) == DAY_SECONDS and len(days[outer]) == 1:
            lengths[outer] = DAY_SECONDS
    return lengths


def _before(end: Moment, length: int, again: bool) -> Moment:
    """The start of the interval that ends at a stamp."""
    if length <= HOUR and end.offset is None:
        if again and _change(end) > 0 and end.wall % HOUR == 0:  # 02:00 for the second time ends the first 02:00 hour.
            return Moment(end.wall + HOUR - length)
        if _change(start := Moment(end.wall - length)) > 0 or (_change(end) < 0 and end.wall % HOUR):
            return start
    return Moment(instant(end) - length, 0)
