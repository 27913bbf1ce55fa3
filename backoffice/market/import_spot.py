"""Importing day-ahead prices. Hourly and quarter-hourly prices are stored apart, and must agree."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import numpy as np

from backoffice.imports.data import REPLACE, Import, importing
from backoffice.imports.months import Months, Piece
from backoffice.imports.result import Imported
from backoffice.imports.slots import Flags, Slots
from backoffice.imports.touched import Changed
from billing.market.series import MILLION
from billing.messages import listed, msg
from billing.period import VIENNA
from db.database import Database
from db.inputs import SPOT, Cells
from db.packing import pack, unpack
from db.spool import Spool
from formats import prices
from formats.sources import Source
from formats.values import Values, shown, stretch

_KINDS: dict[str, int] = {msg("hourly price"): 60, msg("quarter-hourly price"): 15}
_MOST = 20_000 * MILLION
_CENT = MILLION // 100


def _sound(job: Import, values: Values) -> Values:
    length = values.end - values.start
    odd = ~np.isin(length, (900, 3600)) | (values.start % np.maximum(length, 1) > 0)
    if len(values.start):
        latest = int(values.start.argmax())
        if cause := job.far_ahead(datetime.fromtimestamp(int(values.start[latest]), VIENNA).date(), years=10):
            job.fault(values.file, int(values.line[latest]), cause)
    absurd = np.abs(values.millionths) > _MOST
    for index in np.flatnonzero(odd | absurd):
        when = stretch(values.start[index], values.end[index])
        price = shown(values.millionths[index], 2)
        cause = (
            msg("{when} is neither an hour nor a quarter-hour.", when=when)
            if odd[index]
            else msg("{price} is no price in EUR/MWh.", price=price)
        )
        job.fault(values.file, int(values.line[index]), cause)
    columns = (column[~(odd | absurd)] for column in ((length == 900).astype(np.int64), *values[3:8]))
    key, line, start, end, amount, mark = columns
    return Values(values.file, list(_KINDS), key, line, start, end, amount, mark)


def _reconcile(job: Import, months: Months, now: dict[int, Slots], read: dict[int, Slots]) -> dict[int, Flags]:
    """Where an hour's price and the mean of its quarters differ, the stored side is to be removed."""
    quarters = now[15].values.reshape(-1, 4).sum(axis=1)
    both = (now[60].marks[::4] > 0) & (now[15].marks.reshape(-1, 4) > 0).all(axis=1)
    removed = {minutes: np.zeros(len(quarters) * 4, bool) for minutes in now}
    for hour in np.flatnonzero(both & (np.abs(4 * now[60].values[::4] - quarters) > 4 * _CENT)).tolist():
        where = slice(4 * hour, 4 * hour + 4)
        sides = [minutes for minutes, slots in read.items() if slots.marks[where].any()]
        if len(sides) == 1 and job.replace:
            removed[60 if sides == [15] else 15][where] = True
        elif sides:
            job.fault(
                *months.origin(read[sides[0]], where),
                msg(
                    "{when}: the hourly price is {hourly} EUR/MWh, but the quarter-hours' mean is {quarters}.{advice}",
                    when=now[60].when(where),
                    hourly=now[60].total(where, 2),
                    quarters=shown(quarters[hour] // 4, 2),
                    advice=msg(" One of them is stored. {replace}", replace=REPLACE) * (len(sides) == 1),
                ),
            )
    return removed


def _store(job: Import, months: Months, month: date, read: dict[int, Slots]) -> None:
    rows = SPOT.stored(job.change.connection, list(_KINDS.values()), month, month)
    now = dict.fromkeys(_KINDS.values(), Slots.empty(month))
    now |= {minutes: Slots.of(unpack(month, packed)) for minutes, _, packed in rows}
    differs = {minutes: np.zeros(len(slots.marks), bool) for minutes, slots in now.items()}
    for name, minutes in _KINDS.items():
        if minutes in read:
            merged = months.into(name, now[minutes], read[minutes])
            now[minutes], differs[minutes] = merged.slots, merged.added | merged.replaced
    new, changed = list[Cells](), list[Changed]()
    for minutes, removed in _reconcile(job, months, now, read).items():
        slots = now[minutes]
        if removed.any():
            job.result.warnings.append(
                msg(
                    "removed {minutes}-minute prices that differ, on {days}.",
                    minutes=minutes,
                    days=listed(slots.days(removed)),
                )
            )
            slots = slots._replace(values=slots.values * ~removed, marks=slots.marks * ~removed)
        if days := slots.days(differs[minutes] | removed):
            new.append((minutes, month, pack(slots.series)))
            changed += [("spot", "", period) for period in days]
    job.write(SPOT, new, [key for cells, key in rows.items() if cells[0] in {one[0] for one in new}], changed)


def import_spot(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        months.add(_sound(job, prices.read(source, decimal, job.result.warnings)))

    with importing(database, "spot", paths, on, replace, shared=True) as job, Spool[Piece]() as spool:
        months = Months(job, spool, "EUR/MWh", 2)
        by_month = defaultdict[date, dict[int, Slots]](dict)
        job.read(paths, read)
        for name, slots in months:
            by_month[slots.month][_KINDS[name]] = slots
        for month, found in sorted(by_month.items()):
            _store(job, months, month, found)
    return job.result
