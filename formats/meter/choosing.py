"""Whose values a file holds, and which of its series is the one to bill."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from billing.errors import Invalid
from billing.messages import either, msg
from billing.metering.meter import COVERED, TOTAL
from formats.findings import quoted
from formats.tables.headings import bare
from formats.tables.kinds import folded, meter_point

ENERGY_UNITS = {"kwh": Decimal(1), "wh": Decimal("0.001"), "mwh": Decimal(1000)}
POWER_UNITS = {"kw": Decimal(1), "w": Decimal("0.001")}
_FEED_IN = re.compile(
    r"einspeis|erzeug|überschuss|ueberschuss|feed.?in|generation|rücklief|(?<![\d.])2\.[89]\.\d(?![\d.])", re.IGNORECASE
)
_DRAWN = re.compile(r"verbrauch|bezug|consumption|(?<![\d.])1\.[89]\.\d(?![\d.])", re.IGNORECASE)
_SUFFIX = re.compile(r"(?:\d\.\d+\.\d+\W{0,3}(?=[A-Z])|\b(?=[GP]))([A-Z]\.\d{2,}[A-Z]*)\b", re.IGNORECASE)
_LABEL = re.compile(
    r"einspeis(ung|er)|erzeug(ung|er)|überschuss(einspeisung)?|rücklieferung|feed.?in|generation|verbrauch|bezug|"
    r"consumption|(1-\d+:)?[12]\.[89]\.\d( [A-Z]\.\d\d[A-Z]?)?",
    re.IGNORECASE,
)
_OTHER_QUANTITY = re.compile(
    r"eigen(verbrauch|deckung)|anteil|blind|prognos|forecast|vorjahr|kumul|cumul|durchschnitt", re.IGNORECASE
)
_GIVEN_OFF = re.compile(r"\bexport|produktion|production|ertrag", re.IGNORECASE)
_FROM_GRID = "P.01"
RESIDUAL = re.compile(r"rest(netz)?(bezug|verbrauch)", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What the importer knows, and what the user has settled by options."""

    feeds_in: Callable[[str], bool]
    """Whether a meter point is a feed-in point. It raises ValueError for an unknown one."""
    meter_point: str | None = None
    decimal: str | None = None
    column: str | None = None
    stamps: str | None = None
    unit: str | None = None

    def point(self, named: str) -> str:
        """The meter point, given what the file names."""
        if not (self.meter_point or named):
            raise Invalid(msg("the file names no meter point. Give it with --meter-point."))
        point = self.meter_point or meter_point(named)
        self.feeds_in(point)
        return point


@lru_cache(maxsize=256)
def is_feed_in(label: str) -> bool | None:
    """What a heading or an OBIS code says. Its last such word counts, since a name of the user's may come first."""
    places = {found.start(): pattern is _FEED_IN for pattern in (_FEED_IN, _DRAWN) for found in pattern.finditer(label)}
    return places[max(places)] if places else None


def titles_feed_in(text: str) -> bool:
    """Whether a title or a file's name speaks of feed-in, and of nothing else."""
    return bool(re.search(r"(?i)(?<![a-z])(einspeis|rücklief)", text)) and not _DRAWN.search(text)


def check_direction(label: str, point: str, feeds_in: bool) -> None:
    if (said := is_feed_in(label)) is not None and said != feeds_in:
        raise Invalid(
            msg("{label} is consumption, but {point} is a feed-in meter point.", label=quoted(label), point=point)
            if feeds_in
            else msg(
                "{label} is feed-in (Einspeisung), but {point} is supplied as a consumer.",
                label=quoted(label),
                point=point,
            )
        )


def check_label(cell: str, point: str, feeds_in: Callable[[str], bool]) -> None:
    """For a cell of a column that is not read. It may say what kind of quantity its row holds."""
    if _LABEL.fullmatch(cell):
        check_direction(cell, point, feeds_in(point))
        if not is_billable(cell):
            raise Invalid(msg("{code} is not the code of a quantity that a supplier bills.", code=quoted(cell)))


def check_quantity(heading: str, feeds_in: bool) -> None:
    """A name of the user's may come first, as in "PV Ertrag - AT… - Verbrauch [kWh]"."""
    own = heading.rpartition(" - ")[2]
    if _OTHER_QUANTITY.search(own) or (_GIVEN_OFF.search(own) and not feeds_in):
        raise Invalid(
            msg("{label} is not what a supplier bills. If it is meant, name it with --column.", label=quoted(heading))
        )


def suffix(label: str) -> str:
    """What follows an OBIS code, such as P.01 or G.01T."""
    found = _SUFFIX.search(label)
    return found[1].upper() if found else ""


def is_billable(label: str) -> bool:
    return suffix(label) in ("", _FROM_GRID)


def parts_beside(billed: str, labels: Iterable[str]) -> dict[str, str]:
    """Beside a consumer's supply from the grid, the labels of the measured total and of what communities covered."""
    found, residual = {}, bool(RESIDUAL.search(billed))
    for label in labels if is_billable(billed) and not is_feed_in(billed) else ():
        if re.search(r"1\.9\.0\W+G\.01\b", label) or (
            residual and re.fullmatch(r"(gesamt|gemessener)?verbrauch", bare(label))
        ):
            found[TOTAL] = label
        elif suffix(label) == "G.03" or (residual and bare(label) == "eigendeckung"):
            found[COVERED] = label
    return found


def _named(labels: Sequence[str], column: str) -> list[str]:
    """A heading may be named in part, but a code only in full: G.01 is not G.01T."""
    wanted, code = folded(column), suffix(column)
    alike = [one for one in labels if wanted in folded(one) and (suffix(one) == code or not code)]
    if not code and re.fullmatch(r"[\d.:-]+", column):
        alike = [
            one for one in alike if re.search(rf"(?<![\d.]){re.escape(column)}(?![\d.])", one) and is_billable(one)
        ]
    return [one for one in labels if folded(one) == wanted] or alike


def candidates(labels: Sequence[str], point: str, request: Request, prefer: str = "") -> list[str]:
    """The series that could be billed. P.01 is what passed the grid; the G series belong to energy communities."""
    feeds_in = request.feeds_in(point)
    if request.column:
        labels = _named(labels, request.column)
        if not labels:
            raise Invalid(msg("the file has no series {column}.", column=quoted(request.column)))
    fitting = [label for label in labels if is_feed_in(label) in (None, feeds_in)]
    if not fitting:
        check_direction(labels[0], point, feeds_in)
    if request.column:
        return fitting
    from_grid = [label for label in fitting if suffix(label) == _FROM_GRID]
    shared = any(suffix(label) in ("G.01T", "G.02", "G.03", "G.03R") for label in labels)
    if not from_grid and (shared or not all(map(is_billable, fitting))):
        raise Invalid(
            msg(
                "the series {labels} are an energy community's, and none is the {value} (P.01). "
                "To bill one of them, name it with --column.",
                labels=", ".join(map(quoted, labels)),
                value=msg("feed-in") if feeds_in else msg("supply from the grid"),
            )
        )
    fitting = from_grid or fitting
    return [label for label in fitting if prefer and re.search(prefer, label, re.IGNORECASE)] or fitting


def only(labels: Sequence[str]) -> str:
    if len(labels) > 1:
        raise Invalid(
            msg(
                "the quantity to bill could be {labels}. Name it with --column.",
                labels=either(map(quoted, labels)),
            )
        )
    return labels[0]
