"""Telling whether a statement shows an order's execution or return once more, or shows a further one.

A notification, a report and a statement may each show the same booking, under other references and days. One kind of
statement never shows a booking on two days or under two references, and one statement never shows it twice.
"""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

DAYS_APART = 4
"""A notification may give only the value date, with a long weekend before the booking."""
_VAGUE = ("camt.054", "")
"""The kinds that may not give the booking day: a notification, and what a clerk or release 1.0.0 has noted."""


class Sighting(Struct, frozen=True, array_like=True, gc=False):
    kind: str
    day: date
    reference: str = ""
    back: bool = False
    event: int = 0
    """Which execution, or which return, it showed. They count from 1."""
    nth: int = 1
    """More than 1 where one statement shows the very same entry again."""


def events(seen: Sequence[Sighting], back: bool) -> int:
    return max([one.event for one in seen if one.back == back], default=0)


def _may_be_one(old: Sighting, new: Sighting) -> bool:
    exact = {old.kind, new.kind}.isdisjoint(_VAGUE) and old.reference and new.reference not in ("", old.reference)
    return abs((old.day - new.day).days) <= (0 if exact else DAYS_APART)


def same(seen: Sequence[Sighting], new: Sighting) -> Sighting | None:
    """The sighting that this one merely repeats, as when a statement is imported again."""
    alike = (one for one in seen if (one.back, one.kind, one.day, one.nth) == (new.back, new.kind, new.day, new.nth))
    return next((one for one in alike if one.reference == new.reference or not (one.reference and new.reference)), None)


def noted(seen: tuple[Sighting, ...], new: Sighting) -> tuple[tuple[Sighting, ...], bool]:
    """An order's sightings with one more, and whether that shows new money."""
    if not seen:
        return (replace(new, event=1),), True
    if same(seen, new):
        return seen, False
    own = [one for one in seen if one.back == new.back]
    shown = {one.event for one in own if one.kind == new.kind}
    near = [one for one in own if one.event not in shown and _may_be_one(one, new)]
    nearest = min(near, key=lambda one: (one.reference != new.reference, abs(one.day - new.day)), default=None)
    return (*seen, replace(new, event=nearest.event if nearest else events(own, new.back) + 1)), not near
