"""Load profiles: the quarter-hours of APCS (synthload), and plain tables of daily weights."""

import math
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from billing.errors import Fault, Invalid, Refused
from billing.market.series import QUARTER_HOUR, midnight
from billing.messages import Message, listed, msg
from billing.period import DAY as ONE_DAY
from billing.period import spans
from formats.findings import quoted
from formats.sources import Source
from formats.tables import DAY, INTEGER, NUMBER, Column, Table, kinds
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded
from formats.tables.notation import Notation
from formats.values import local


class Weight(NamedTuple):
    file: str
    line: int
    profile: str
    station: str
    day: date
    weight: float
    quarter_hours: bytes | None = None


def _slot(text: str, notation: Notation) -> tuple[date, int]:
    """APCS stamps the end of each quarter-hour, in UTC."""
    wall, offset = notation.moment(text)[:2]
    start = wall - (offset or 0) - QUARTER_HOUR
    if start % QUARTER_HOUR:
        raise Invalid(msg("{text} is not on a quarter-hour.", text=quoted(text)))
    day = local(start).date()
    return day, (start - midnight(day)) // QUARTER_HOUR


_DAILY = (
    Column("profile", aliases=("Profil", "Lastprofil")),
    Column("date", DAY, aliases=("Datum", "Tag")),
    Column("weight", NUMBER, aliases=("Gewicht", "Tagesgewicht", "Wert")),
    Column("station", kinds.station, False, ("Wetterstation",)),
)
_CATEGORIES = (Column("Typnummer", INTEGER), Column("Typname"), Column("Typtext", lambda text, _: text, False))
_SYNTHLOAD = (Column("Typnummer", INTEGER), Column("Zeit", _slot), Column("Wert", NUMBER))
_MARKERS = {"typname", "typnummer", "tsutc"}


def _markers(cells: Cells) -> set[str]:
    return _MARKERS & set(map(folded, cells))


class Profiles:
    """The names of APCS's profiles are in a file of their own, so its curves come only after the last file."""

    def __init__(self, decimal: str | None, warnings: list[Message]) -> None:
        self._decimal, self._warnings = decimal, warnings
        self._names: dict[int | str, str] = {}
        self._curves: dict[tuple[str, int | str, date], tuple[int, NDArray[np.float64]]] = {}

    def read(self, source: Source) -> Iterator[Weight]:
        header = Grid(*source).header(lambda cells: len(_markers(cells)))
        headings = header[1] if header else []
        if "typname" in _markers(headings):
            table = Table(source.path, _CATEGORIES, self._decimal, source.name)
            self._names |= {row["Typnummer"]: row["Typname"] for row in table}
        elif "typnummer" in _markers(headings):
            table = Table(source.path, _SYNTHLOAD, self._decimal, source.name)
            for row in table:
                self._put(table, row.line, row["Typnummer"], row["Zeit"], float(row["Wert"]))
        elif headings:
            table = self._side_by_side(source, headings)
        else:
            table = Table(source.path, _DAILY, self._decimal, source.name)
            for row in table:
                if row["weight"] < 0:
                    table.fault(row.line, "weight", msg("{weight} is negative.", weight=row["weight"]))
                profile, station = row["profile"].upper(), row["station"] or ""
                yield Weight(source.name, row.line, profile, station, row["date"], float(row["weight"]))
        self._warnings += table.check()

    def _side_by_side(self, source: Source, headings: Cells) -> Table:
        """APCS's workbook has a column for each profile."""
        names = [heading for heading in headings if 0 < len(heading) <= 5 and heading.isalnum() and heading.isupper()]
        columns = [Column("ts [UTC]", _slot), *(Column(name, NUMBER) for name in names)]
        table = Table(source.path, columns, self._decimal, source.name)
        self._names |= {name: name for name in names}
        for row in table:
            for name in names:
                self._put(table, row.line, name, row["ts [UTC]"], float(row[name]))
        return table

    def _put(self, table: Table, line: int, profile: int | str, when: tuple[date, int], value: float) -> None:
        day, slot = when
        if (key := (table.name, profile, day)) not in self._curves:
            self._curves[key] = line, np.full((midnight(day + ONE_DAY) - midnight(day)) // QUARTER_HOUR, np.nan)
        curve = self._curves[key][1]
        if value < 0:
            table.fault(line, None, msg("{value} is negative.", value=value))
        elif not math.isnan(curve[slot]) and curve[slot] != value:
            table.fault(
                line,
                None,
                msg(
                    "this quarter-hour of profile {profile} is {value} here, and {curve} above.",
                    profile=profile,
                    value=value,
                    curve=curve[slot],
                ),
            )
        curve[slot] = value

    def curves(self) -> Iterator[Weight]:
        incomplete: dict[tuple[str, int | str], list[date]] = {}
        for (file, profile, day), (line, curve) in self._curves.items():
            if profile not in self._names:
                cause = msg(
                    "profile number {profile} has no name. Import the whole zip, or Kategorien.csv with this file.",
                    profile=profile,
                )
                raise Refused(Fault(file, line, "Typnummer", cause))
            if np.isnan(curve).any():
                incomplete.setdefault((file, profile), []).append(day)
            else:
                name = self._names[profile].upper()
                yield Weight(file, line, name, "", day, math.fsum(curve), curve.astype("<f8").tobytes())
        if incomplete:
            raise Refused(
                *(
                    Fault(
                        file,
                        None,
                        None,
                        msg(
                            "{names} lacks quarter-hours on {days}.",
                            names=self._names[profile],
                            days=listed(spans(days)),
                        ),
                    )
                    for (file, profile), days in incomplete.items()
                )
            )
