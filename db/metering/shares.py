"""What energy communities covered, from the series that are stored beside a member's residual."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

from billing.arrays import Integers, Marks, np
from billing.market.series import Mark, Series
from billing.metering.meter import COVERED, TOTAL, Community, Share
from db.packing import unpack

_ID = re.compile(r"AT\d{11}([A-Z]{2})")
_KINDS = {"GC": Community.BUILDING, "CC": Community.CITIZENS}
"""By the letters in a community's id. RC does not tell local from regional."""


def _marks(series: Series) -> Marks:
    return np.full(len(series.values), Mark.MEASURED, np.uint8) if series.marks is None else series.marks


def _series(month: date, values: Integers, marks: Marks) -> Series:
    return Series(month, values, None if (marks == Mark.MEASURED).all() else marks)


def _sum(parts: list[Series]) -> Series:
    return _series(parts[0].month, np.sum([one.values for one in parts], 0), np.max(list(map(_marks, parts)), 0))


def _beyond(total: Series, residual: Series) -> Series:
    """It is known only where both have a value for the same interval."""
    own, other = _marks(total), _marks(residual)
    starts = np.flatnonzero((own != Mark.CONTINUED) & (other != Mark.CONTINUED))
    unlike = (own == Mark.MISSING) | (other == Mark.MISSING) | ((own == Mark.CONTINUED) != (other == Mark.CONTINUED))
    known = np.repeat(~np.logical_or.reduceat(unlike, starts), np.diff(starts, append=len(own)))
    return _series(total.month, np.maximum(total.values - residual.values, 0) * known, np.maximum(own, other) * known)


def _by_kind(parts: dict[str, Series], residual: Series | None) -> Iterator[tuple[Community | None, Series]]:
    """A community's message shows only its own share. The total less the residual shows those of all, and so wins."""
    total, stated = parts.pop(TOTAL, None), parts.pop(COVERED, None)
    sources = [_sum(list(parts.values())) if parts else None, stated, total and residual and _beyond(total, residual)]
    if not (found := [one for one in sources if one]):
        return
    values, marks = found[0].values, _marks(found[0])
    for better in found[1:]:
        has = _marks(better) != Mark.MISSING
        values, marks = np.where(has, better.values, values), np.where(has, _marks(better), marks)
    kinds = defaultdict(list)
    for name, series in parts.items():
        if (letters := _ID.match(name)) and letters[1] in _KINDS:
            kinds[_KINDS[letters[1]]].append(series)
    for kind, own in sorted(kinds.items()):
        both = _sum(own)
        covered = np.minimum(both.values, values)
        values = values - covered
        yield kind, Series(both.month, covered, both.marks)
    if values.any():
        yield None, _series(found[0].month, values, marks)


def shares_of(stored: Mapping[date, Mapping[str, bytes]], residual: Mapping[date, Series]) -> list[Share]:
    found: dict[Community | None, dict[date, Series]] = defaultdict(dict)
    for month, parts in sorted(stored.items()):
        for kind, series in _by_kind({name: unpack(month, one) for name, one in parts.items()}, residual.get(month)):
            found[kind][month] = series
    return [Share(kind, months) for kind, months in found.items()]
