"""How a file writes numbers and dates. What a value leaves open, the rest of the file must decide."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from billing.errors import Invalid
from billing.messages import msg
from billing.period import EARLIEST, LATEST
from formats.findings import quoted
from formats.tables import units
from formats.tables.grid import Cells
from formats.tables.workbooks import Exact

DAY_SECONDS = 86_400
EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number that each decimal mark gives another value."""
_PLAIN = re.compile(r"\d{1,14}(\.\d\d?)?|0\.\d{3,6}", re.ASCII)
"""The usual number, which can be read in one way only."""
_LAST_SHORT_YEAR = 49
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d{{0,15}}|[1-9]\d{{0,2}}([{group} ']\d{{3}}){{1,4}})"
        rf"([{mark}]\d{{0,30}})?([eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_MONTH_NAMES = (
    "jan januar jänner jän january|feb februar feber february|mär märz mrz mar march|apr april|mai may|jun juni june|"
    "jul juli july|aug august|sep sept september|okt oktober oct october|nov november|dez dezember dec december"
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_DATES = [
    re.compile(pattern + r"(?![\d:])[,t ]*(?P<clock>.*)")
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4}|\d\d)",
        r"(?P<d>\d\d?)(?P<open>[/-])(?P<m>\d\d?)[/-](?P<y>\d{4}|(?<=/)\d\d)",
        r"(?P<d>\d\d?)[-. ]+(?P<m>[a-zä]{3,9})[-. ]+(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-zä]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        r"(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?P<fold>(?<=2)[ab])?:(?P<m>[0-5]\d)(:(?P<s>[0-5]\d)([.,]\d{1,9})?)? ?(?P<half>[ap]m)?(uhr)? ?"
    r"\(?(?P<zone>z|utc|gmt|ces?t|mes?z|[+-][01]\d(:?[0-5]\d)?)?\)?"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 3600, "mez": 3600, "cest": 7200, "mesz": 7200, "a": 7200, "b": 3600}
_WEEKDAY = re.compile(r"^(mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch)\.?,? (?=\d)")
_NO_END = re.compile(r"(31\.12\.[29]999|[29]999-12-31)([ t][\d:]{5,8})?")
"""What other systems write for an open end."""
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-]\d\d")
_GERMAN_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")


class Moment(NamedTuple):
    """A date, perhaps with a time of day."""

    wall: int
    """What the clock shows, as seconds since 1970."""
    offset: int | None = None
    """Seconds ahead of UTC, if the text says so."""
    timed: bool = True
    closing: bool = False
    """It is written as 24:00, the end of the day before."""


def _readings(text: str) -> dict[str, Decimal]:
    """What a text is worth, by each decimal mark that it can be read with."""
    text = re.sub(r"^'|^=\"(.*)\"$", r"\1", text)  # How a number is kept as text in a spreadsheet.
    text = re.sub(r"(?<=\d,)-+$", "", units.of_cell(text.translate(_SIGNS))[0])
    if text[-1:] == "-" and text[-2:-1].isdigit() and text[0] not in "+-":  # As SAP writes it.
        text = f"-{text[:-1]}"
    return {
        mark: Decimal(re.sub(r"[^-+\deE" + mark + "]", "", text).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def clock(text: str) -> tuple[int, int | None] | None:
    """A time of day in seconds, and its offset. APG writes the repeated hour as 2A and 2B."""
    if not (found := _CLOCK.fullmatch(text.lower())):
        return None
    hour = int(found["h"]) % 12 + 12 * (found["half"] == "pm") if found["half"] else int(found["h"])
    seconds = hour * 3600 + int(found["m"]) * 60 + int(found["s"] or 0)
    zone = found["zone"] or found["fold"]
    offset = _ZONES.get(zone)
    if zone and offset is None:
        offset = int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[3:].lstrip(":") or 0) * 60)
    return (seconds, offset) if seconds <= DAY_SECONDS else None


class Notation:
    """`rows` reads the file's values again, and is called only if one of them is ambiguous."""

    def __init__(
        self,
        rows: Callable[[], Iterable[Cells]] = tuple,
        numeric: Iterable[int] = (),
        separator: str = "",
        decimal: str | None = None,
    ) -> None:
        self._rows, self._numeric, self._separator = rows, list(numeric), separator
        self._given = {"comma": ",", "point": ".", None: None}[decimal]
        self.moment = lru_cache(1 << 16)(self._moment)
        self.number = lru_cache(1 << 16, typed=True)(self._bare_number)
        """It may have a euro sign, and no other unit."""
        self.quantity = lru_cache(1 << 16, typed=True)(self._number)
        """The number without its unit, which is the caller's to check."""

    @cached_property
    def _evidence(self) -> tuple[set[str], bool]:
        """The decimal marks that the file's numbers prove, and whether it has German dates."""
        marks, german, seen = set[str](), False, set[str]()
        for count, cells in enumerate(self._rows()):
            german = german or (count < 100 and any(map(_GERMAN_DATE.match, cells)))
            for cell in (cells[index] for index in self._numeric if index < len(cells)):
                if cell not in seen and not isinstance(cell, Exact):
                    seen |= {cell} if len(seen) < 100_000 else set()
                    marks |= set(found) if len(found := _readings(cell)) == 1 else set()
            if marks and count > 20_000:
                break
        return marks, german

    def _mark(self, text: str) -> str | None:
        marks, german = self._evidence
        if marks:
            return min(marks) if len(marks) == 1 else None
        if "," in text:
            return "," if self._separator == ";" or (german and self._separator != ",") else None
        return "." if self._separator == "," and not german else None

    def assumed(self, text: str) -> bool:
        """Whether only the comma between the cells speaks for this number's decimal point."""
        if self._separator != "," or self._given or text[-4:-3] != "." or not THOUSANDS.fullmatch(text):
            return False
        return not self._evidence[0]

    def is_given(self) -> bool:
        return self._given is not None

    def _bare_number(self, text: str) -> Decimal:
        value = self.quantity(text)
        if (unit := units.of_cell(text)[1]) and units.known(unit) != units.known("EUR"):
            raise Invalid(msg("{text} is not a number.", text=quoted(text)))
        return value

    def xml_number(self, text: str) -> Decimal:
        """XML has no mark for thousands, so a comma cannot be one."""
        if "," in text:
            raise Invalid(msg('{text} is not a number with "{mark}" as its decimal mark.', text=quoted(text), mark="."))
        return self.number(text)

    def _number(self, text: str) -> Decimal:
        if self._given != "," and _PLAIN.fullmatch(text):
            return Decimal(text)
        found = _readings(text)
        if not found:
            raise Invalid(msg("{text} is not a number.", text=quoted(text)))
        mark = "." if isinstance(text, Exact) else self._given
        if mark is None:
            mark = min(found) if len(set(found.values())) == 1 else self._mark(text)
        if mark is None:
            low, high = sorted(found.values(), key=abs)
            raise Invalid(
                msg(
                    "{text} is ambiguous: it can be {low} or {high}, and nothing in the file decides it. "
                    "Name the decimal mark with --decimal comma or --decimal point.",
                    text=quoted(text),
                    low=low,
                    high=high,
                )
            )
        if mark not in found:
            raise Invalid(
                msg('{text} is not a number with "{mark}" as its decimal mark.', text=quoted(text), mark=mark)
            )
        if abs(found[mark]) >= 10**15:
            raise Invalid(msg("{text} is too large.", text=quoted(text)))
        return Decimal(f"{found[mark]:f}") if found[mark] else abs(found[mark])

    @cached_property
    def _orders(self) -> set[bool]:
        """For each date with slashes that proves it, whether the day comes first."""
        pairs = {(int(one[1]), int(one[2])) for cells in self._rows() for one in map(_SLASHED.match, cells) if one}
        return {first > 12 for first, second in pairs if max(first, second) > 12}

    def day_first(self) -> None:
        """For a format whose dates are known to start with the day."""
        self._orders = {True}

    def _day_and_month(self, found: re.Match[str], text: str) -> tuple[int, int]:
        day, month = int(found["d"]), int(found["m"]) if found["m"].isdecimal() else MONTHS.get(found["m"], 0)
        if "open" not in found.re.groupindex or day == month:
            return day, month
        orders = {day > 12} if max(day, month) > 12 else self._orders
        if len(orders) != 1:
            raise Invalid(
                msg("{text} is ambiguous: day or month may come first. Write it as 2025-12-31.", text=quoted(text))
            )
        return (day, month) if True in orders else (month, day)

    def _moment(self, text: str) -> Moment:
        plain = _WEEKDAY.sub("", " ".join(text.lower().split()))
        plain = "2099-12-31" if _NO_END.fullmatch(plain) else plain
        if re.fullmatch(r"\d{5}([.,]\d{1,20})?", plain):
            days, seconds = divmod(round(Decimal(plain.replace(",", ".")) * DAY_SECONDS), DAY_SECONDS)
            return _checked(text, _EXCEL_EPOCH + timedelta(days), seconds, None, bool(seconds))
        found = next(filter(None, (pattern.fullmatch(plain) for pattern in _DATES)), None)
        if not found or not (time := clock(found["clock"] or "0:00")):
            raise Invalid(msg("{text} is not a date such as 2025-12-31 or 31.12.2025.", text=quoted(text)))
        day, month = self._day_and_month(found, text)
        if len(found["y"]) == 2 and int(found["y"]) > _LAST_SHORT_YEAR and (day, month, found["y"]) != (31, 12, "99"):
            raise Invalid(
                msg(
                    "{text} may be in 19{year} or 20{year}. Write the year in full.", text=quoted(text), year=found["y"]
                )
            )
        try:
            named = date(int(found["y"]) + 2000 * (len(found["y"]) == 2), month, day)
        except ValueError:
            raise Invalid(msg("{text} is not a date: there is no such day.", text=quoted(text))) from None
        return _checked(text, named, *time, bool(found["clock"]))


def _checked(text: str, day: date, seconds: int, offset: int | None, timed: bool) -> Moment:
    if not EARLIEST <= day <= LATEST:
        raise Invalid(
            msg(
                "{text} is not in the years {year} to {other_year}.",
                text=quoted(text),
                year=EARLIEST.year,
                other_year=LATEST.year,
            )
        )
    return Moment((day - EPOCH).days * DAY_SECONDS + seconds, offset, timed, seconds == DAY_SECONDS)
