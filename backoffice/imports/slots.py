"""A month of interval values, and how newer values are merged into it."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from billing.market.series import QUARTER_HOUR, Integers, Mark, Series, day_starts, midnight
from billing.messages import Message, msg, verbatim
from billing.period import Period, spans
from formats.values import shown, stretch

Flags = NDArray[np.bool_]
_SAME_SUM = 1000  # 0.001 kWh


class Slots(NamedTuple):
    """A `Series`, with each value's message time and, for those being imported, its file and line."""

    month: date
    values: Integers
    marks: NDArray[np.uint8]
    sent: Integers
    origin: Integers

    @staticmethod
    def empty(month: date) -> "Slots":
        values, sent, origin = np.zeros((3, day_starts(month)[-1]), np.int64)
        return Slots(month, values, np.zeros(len(values), np.uint8), sent, origin)

    @staticmethod
    def of(series: Series) -> "Slots":
        marks = np.full(len(series.values), Mark.MEASURED, np.uint8) if series.marks is None else series.marks
        return Slots.empty(series.month)._replace(values=series.values, marks=marks)

    @property
    def series(self) -> Series:
        return Series(self.month, self.values, self.marks)

    @property
    def heads(self) -> Flags:
        """Where an interval begins."""
        found: Flags = (self.marks != Mark.MISSING) & (self.marks != Mark.CONTINUED)
        return found

    def instant(self, slot: int) -> int:
        return midnight(self.month) + int(slot) * QUARTER_HOUR

    def when(self, slots: slice) -> Message:
        return stretch(self.instant(slots.start), self.instant(slots.stop))

    def total(self, slots: slice, places: int) -> Message:
        partial = msg(" (with gaps)") * bool((self.marks[slots] == Mark.MISSING).any())
        return verbatim(shown(int(self.values[slots].sum()), places)) + partial

    def days(self, flags: Flags) -> list[Period]:
        flagged = np.flatnonzero(np.logical_or.reduceat(flags, day_starts(self.month)[:-1]))
        return spans(self.month.replace(day=day + 1) for day in flagged.tolist())


class Merged(NamedTuple):
    slots: Slots
    added: Flags
    replaced: Flags
    outdated: Flags
    """Values that were left out, since a later message is there."""
    contradictions: list[slice]


def merge(old: Slots, new: Slots, replace: bool) -> Merged:
    """Compares stretch by stretch, where a stretch is the shortest run that cuts no interval of either side."""
    had, has = old.marks != Mark.MISSING, new.marks != Mark.MISSING
    nowhere = np.zeros_like(has)
    if not had.any():
        return Merged(new, has, nowhere, nowhere, [])
    was_long, is_long = old.marks == Mark.CONTINUED, new.marks == Mark.CONTINUED
    starts = np.flatnonzero(~(was_long | is_long))
    lengths = np.diff(starts, append=len(has))

    def total(values: Integers | Flags) -> Integers:
        return np.add.reduceat(values, starts, dtype=np.int64)

    fresh, both = (total(has) > 0) & (total(had) == 0), (total(has) > 0) & (total(had) > 0)
    apart, same_cover = np.abs(total(new.values - old.values)), both & (total(had != has) == 0)
    same_cuts = total(was_long != is_long) == 0
    equal = same_cover & same_cuts & (apart == 0)
    consistent = same_cover & ~same_cuts & (apart <= _SAME_SUM)
    finer = consistent & (total(is_long) < total(was_long))
    differing = both & ~equal & ~consistent

    was_sent, is_sent = np.maximum.reduceat(old.sent, starts), np.maximum.reduceat(new.sent, starts)
    later, outdated = is_sent > was_sent, (is_sent > 0) & (is_sent < was_sent) & (not replace)
    was_marked, is_marked = old.marks[starts], new.marks[starts]
    confirmed = (is_marked < was_marked) & (is_sent == was_sent)
    replaced = finer | (differing & (later | replace)) | (equal & (is_marked != was_marked) & (later | confirmed))

    taken = np.repeat(fresh | replaced | (equal & later), lengths)
    # A correction by hand counts as later than the message that it corrects.
    sent = np.where(later | (was_sent == 0), is_sent, was_sent + differing)
    slots = Slots(
        old.month,
        np.where(taken, new.values, old.values),
        np.where(taken, new.marks, old.marks),
        np.where(taken, np.repeat(sent, lengths), old.sent),
        np.where(taken, new.origin, old.origin),
    )
    open_ones = differing & ~replaced & ~outdated
    contradictions = [
        slice(start, start + length) for start, length in zip(starts[open_ones], lengths[open_ones], strict=True)
    ]
    added, changed, left_out = (np.repeat(flags, lengths) for flags in (fresh, replaced, differing & outdated))
    return Merged(slots, added, changed, left_out, contradictions)
