"""The columns of a table that say when a value applies."""

import re
from collections.abc import Sequence
from contextlib import suppress

from billing.errors import Invalid
from billing.messages import msg
from formats.tables.grid import ABOVE_HEADER, Cells, Grid
from formats.tables.kinds import folded
from formats.tables.notation import DAY_SECONDS, Moment, Notation, clock
from formats.tables.workbooks import Exact

_ROLES = {
    "date": "datum|date|tag|datum(und)?(uhr)?zeit|(mess|ablese)?zeitpunkt|endeablesezeitraum|timestamp|"
    "zeitstempel(string)?|datetime|zeitraum|mtu",
    "from": "start|beginn?|anfang|von|from|ab|datumvon|datefrom|begindate|startdat(e|um)|startzeitpunkt|"
    "beginndermessreihe|.*zeitraumbeginn",
    "from_time": "(uhr)?zeit(von)?|start(uhr)?zeit|time(from)?|starttime",
    "to": "ende?|bis|to|datumbis|dateto|enddat(e|um)|endzeitpunkt|endedermessreihe|.*zeitraumende",
    "to_time": "(uhr)?zeitbis|end(uhr)?zeit|timeto|endtime",
}
ZONE_HEADING = "zeitzone|timezone|tz"
_ZONE = "(cetcest|mezmesz|ces?t|mes?z|(utc|gmt)[0-9]*)?"
# Not "GMT+1": Energy-Charts heads local times so, with the offset of the day of the download.
_FIXED_ZONE = re.compile(r"(?:utc|gmt(?! ?\+))(?: ?\+ ?0?([012]))?", re.IGNORECASE)
_SPAN = re.compile(r" (?:-|–|bis) ")


def time_role(heading: str) -> str | None:
    word = folded(heading)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(f"({pattern}){_ZONE}", word)), None)


def _of_day(cell: str) -> str:
    """A workbook may hold a time of day as a fraction of a day."""
    if isinstance(cell, Exact) and re.fullmatch(r"0(\.\d+)?|1", cell):
        return "{}:{:02}".format(*divmod(round(float(cell) * 1440), 60))
    return cell


class TimeColumns:
    """Date and time may share a cell or have one each, and so may start and end."""

    def __init__(self, headings: Sequence[str], places: range) -> None:
        roles = {time_role(headings[index]): index for index in reversed(places)}
        self.start = [roles[role] for role in ("date", "from", "from_time") if role in roles]
        self.end = [roles[role] for role in ("to", "to_time") if role in roles]
        self.edge = "start" if "from" in roles else None
        """What a lone stamp marks, if its heading says so."""
        if not self.start:
            self.start, self.end, self.edge = self.end, [], "end"
        self.heading = headings[self.start[0]] if self.start else ""
        zone = _FIXED_ZONE.search(" ".join(headings[index] for index in (*self.start, *self.end)))
        self.offset = int(zone[1] or 0) * 3600 if zone else None
        """Seconds ahead of UTC, if a heading says so."""
        self._zone = next((at for at in places if re.fullmatch(ZONE_HEADING, folded(headings[at]))), None)

    def read(self, cells: Cells, notation: Notation) -> tuple[Moment, Moment | None]:
        first, last = (" ".join([_of_day(cells[index]) for index in part]).strip() for part in (self.start, self.end))
        if not self.end and len(both := _SPAN.split(first)) == 2:
            first, last = both
        if not first or (self.end and not last):
            raise Invalid(msg("the time is missing."))
        zone = self._zone is not None and _FIXED_ZONE.fullmatch(cells[self._zone])
        offset = int(zone[1] or 0) * 3600 if zone else self.offset
        start = _zoned(notation.moment(first), offset)
        if not last:
            return start, None
        if len(last) < 15 and (time := clock(last)):
            wall = start.wall - start.wall % DAY_SECONDS + time[0]
            return start, _zoned(Moment(wall + DAY_SECONDS * (time[0] == 0), time[1]), offset)
        return start, _zoned(notation.moment(last), offset)

    def check_above(self, grid: Grid, header_line: int, value: int, notation: Notation) -> None:
        """Sorting a sheet can push rows of data above its header."""
        for line, cells in grid.top():
            if line < header_line:
                with suppress(ValueError, IndexError):
                    self.read(cells, notation)
                    notation.quantity(cells[value])
                    raise grid.refusal(ABOVE_HEADER, line)


def _zoned(moment: Moment, offset: int | None) -> Moment:
    return moment._replace(offset=offset) if moment.offset is None and offset is not None else moment
