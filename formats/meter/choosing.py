"""Whose values a file holds, and which of its series is the one to bill."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from billing.errors import Invalid
from billing.messages import either, msg
from formats.tables.grid import quoted
from formats.tables.kinds import folded, meter_point

ENERGY_UNITS = {"kwh": Decimal(1), "wh": Decimal("0.001"), "mwh": Decimal(1000)}
POWER_UNITS = {"kw": Decimal(1), "w": Decimal("0.001")}
_FEED_IN = re.compile(r"einspeis|erzeug|überschuss|ueberschuss|feed.?in|(?<![\d.])2\.[89]\.\d(?![\d.])", re.IGNORECASE)
_DRAWN = re.compile(r"verbrauch|bezug|consumption|(?<![\d.])1\.[89]\.\d(?![\d.])", re.IGNORECASE)
_COMMUNITY = re.compile(r"\bG\.(0[23]|01T)")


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


def is_feed_in(label: str) -> bool | None:
    """What a heading or an OBIS code says. Its last such word counts, since a name of the user's may come first."""
    places = {found.start(): pattern is _FEED_IN for pattern in (_FEED_IN, _DRAWN) for found in pattern.finditer(label)}
    return places[max(places)] if places else None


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


def candidates(labels: Sequence[str], point: str, request: Request, prefer: str = "") -> list[str]:
    """The series that could be billed. P.01 is what passed the grid; the G series belong to energy communities."""
    feeds_in = request.feeds_in(point)
    if request.column:
        wanted = folded(request.column)
        labels = [one for one in labels if folded(one) == wanted] or [one for one in labels if wanted in folded(one)]
        if not labels:
            raise Invalid(msg("the file has no series {column}.", column=quoted(request.column)))
    fitting = [label for label in labels if is_feed_in(label) in (None, feeds_in)]
    if not fitting:
        check_direction(labels[0], point, feeds_in)
    if request.column:
        return fitting
    for pattern in filter(None, (r"\bP\.01", prefer)):
        fitting = [label for label in fitting if re.search(pattern, label, re.IGNORECASE)] or fitting
    if any(map(_COMMUNITY.search, labels)) and not any("P.01" in label for label in fitting):
        raise Invalid(
            msg(
                "the series {labels} are an energy community's, and none is the {value} (P.01). "
                "To bill one of them, name it with --column.",
                labels=", ".join(map(quoted, labels)),
                value=msg("feed-in") if feeds_in else msg("supply from the grid"),
            )
        )
    return fitting


def only(labels: Sequence[str]) -> str:
    if len(labels) > 1:
        raise Invalid(
            msg(
                "the quantity to bill could be {labels}. Name it with --column.",
                labels=either(map(quoted, labels)),
            )
        )
    return labels[0]
