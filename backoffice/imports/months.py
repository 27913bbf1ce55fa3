"""Sorts the interval values of an import into months, and checks them against each other and against the ledger."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from backoffice.imports.data import REPLACE, Import
from backoffice.imports.result import Imported
from backoffice.imports.slots import Merged, Slots, merge
from billing.market.series import QUARTER_HOUR, Integers, Mark, midnight
from billing.messages import listed, msg, sentences
from billing.period import Period, add_months
from db.spool import Spool
from formats.values import Values, local, stretch

_ROW = np.dtype([("slot", "<i2"), ("length", "<i2"), ("mark", "u1"), ("line", "<u4"), ("value", "<i8")])
_SHOWN = 5
Piece = tuple[int, int, bytes]
"""A file's number, its message time, and rows of one month."""


@lru_cache(maxsize=64)
def _calendar(first_year: int, last_year: int) -> tuple[Integers, Integers, list[date]]:
    """The instants at which each day and each month begins, and the months."""
    days = list(Period(date(first_year, 1, 1), date(last_year + 1, 1, 1)).each_day())
    months = [add_months(days[0], step) for step in range(12 * (last_year + 1 - first_year))]
    return np.array(list(map(midnight, days))), np.array(list(map(midnight, months))), months


def _layers(rows: NDArray[np.void]) -> Iterator[NDArray[np.void]]:
    """The rows in as many sets as it takes for none to overlap within its set. Finer values come first."""
    rows = rows[np.argsort(rows["slot"], kind="stable")]
    if (rows["slot"][1:] >= (rows["slot"] + rows["length"])[:-1]).all():
        yield rows
        return
    for length in np.unique(rows["length"]).tolist():
        alike, ends, layers = rows[rows["length"] == length], list[tuple[int, int]](), defaultdict[int, list[int]](list)
        for index, slot in enumerate(alike["slot"].tolist()):
            layer = heappop(ends)[1] if ends and ends[0][0] <= slot else len(layers)
            layers[layer].append(index)
            heappush(ends, (slot + length, layer))
        yield from (alike[indexes] for indexes in layers.values())


def _laid_out(month: date, rows: NDArray[np.void], file: int, sent: int) -> Slots:
    slots, lengths = Slots.empty(month), rows["length"].astype(np.int64)
    covered = np.repeat(rows["slot"] - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())
    slots.marks[covered], slots.sent[covered] = Mark.CONTINUED, sent
    slots.origin[covered] = np.repeat(rows["line"].astype(np.int64), lengths) | file << 32
    slots.marks[rows["slot"]], slots.values[rows["slot"]] = rows["mark"], rows["value"]
    return slots


class Months:
    """`unit` and `places` are for messages. The values are counted in `counts`, or else in the job's result."""

    def __init__(
        self, job: Import, spool: Spool[Piece], unit: str, places: int, counts: Imported | None = None
    ) -> None:
        self._counts = counts or job.result
        self._job, self._spool, self._unit, self._places = job, spool, unit, places
        self._files: list[str] = []

    def add(self, values: Values) -> list[int]:
        """Returns the places of the values that run over midnight, which were not taken."""
        if not len(values.start):
            return []
        if self._files[-1:] != [values.file]:
            self._files.append(values.file)
        start, end = values.start, values.end
        days, firsts, months = _calendar(local(start.min()).year, local(start.max()).year)
        unsound = (end <= start) | (start % QUARTER_HOUR > 0) | (end % QUARTER_HOUR > 0)
        for index in np.flatnonzero(unsound):
            cause = (
                msg("does not end after its start.")
                if end[index] <= start[index]
                else msg("is not in whole quarter-hours.")
            )
            self._job.fault(values.file, int(values.line[index]), sentences(stretch(start[index], end[index]), cause))
        long = ~unsound & (end > days[np.searchsorted(days, start, "right")])
        month = np.searchsorted(firsts, start, "right") - 1
        rows = np.empty(len(start), _ROW)
        rows["slot"], rows["length"] = (start - firsts[month]) // QUARTER_HOUR, (end - start) // QUARTER_HOUR
        rows["mark"], rows["line"], rows["value"] = values.mark, values.line, values.millionths
        group = (values.key * len(months) + month)[taken := ~(unsound | long)]
        order = np.argsort(group, kind="stable")
        rows, group = rows[taken][order], group[order]
        for first, after in pairwise([*np.flatnonzero(np.diff(group, prepend=-1)).tolist(), len(group)]):
            key, place = divmod(int(group[first]), len(months))
            piece = (len(self._files) - 1, values.sent, rows[first:after].tobytes())
            self._spool.add(f"{values.keys[key]} {months[place]}", piece, 1 + (after - first) // 20)
        self._counts.read += len(rows)
        return np.flatnonzero(long).tolist()

    def __iter__(self) -> Iterator[tuple[str, Slots]]:
        """Each key's months, with all that the import says about them."""
        for name, pieces in self._spool.groups():
            key, month = name[:-11], date.fromisoformat(name[-10:])
            by_file, found = defaultdict(list), Slots.empty(month)
            for file, sent, rows in pieces:
                by_file[sent, file].append(rows)
            for (sent, file), parts in sorted(by_file.items()):
                for layer in _layers(np.frombuffer(b"".join(parts), _ROW)):
                    new = _laid_out(month, layer, file, sent)
                    merged = merge(found, new, replace=False)
                    self._report(key, found, new, merged.contradictions, stored=False)
                    found = merged.slots
            yield key, found

    def into(self, key: str, old: Slots, new: Slots) -> Merged:
        """Merges a month of the import into the stored one, and counts and reports the outcome."""
        merged, result = merge(old, new, self._job.replace), self._counts
        self._report(key, old, new, merged.contradictions, stored=True)
        result.added += int((merged.added & new.heads).sum())
        result.replaced += int((merged.replaced & new.heads).sum())
        if merged.outdated.any():
            days = listed(new.days(merged.outdated))
            self._job.result.warnings.append(
                msg("{key}: values for {days} were left out, since a later message is stored.", key=key, days=days)
            )
        return merged

    def origin(self, slots: Slots, where: slice) -> tuple[str, int]:
        file, line = divmod(int(slots.origin[where].max()), 1 << 32)
        return self._files[file], line

    def _report(self, key: str, old: Slots, new: Slots, contradictions: list[slice], stored: bool) -> None:
        for count, where in enumerate(contradictions[:_SHOWN], 1):
            file, line = self.origin(old, where)
            other = (
                msg("is stored. {replace}", replace=REPLACE)
                if stored
                else msg("at {file}:{line}.", file=file, line=line)
            )
            rest = len(contradictions) - _SHOWN
            more = msg(" {rest:,} more values of this month differ.", rest=rest) if count == _SHOWN and rest else ""
            here, there = new.total(where, self._places), old.total(where, self._places)
            cause = msg(
                "{key}, {when}: {here} {unit} here, but {there} {other}{more}",
                key=key,
                when=new.when(where),
                here=here,
                unit=self._unit,
                there=there,
                other=other,
                more=more,
            )
            self._job.fault(*self.origin(new, where), cause)
