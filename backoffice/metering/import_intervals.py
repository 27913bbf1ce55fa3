"""Importing interval values, from plain tables, the grid operators' exports and EDA messages."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

import numpy as np

from backoffice.imports.data import Import, Record, importing, portions, unknown_point
from backoffice.imports.months import Months, Piece
from backoffice.imports.result import Imported
from backoffice.imports.slots import Slots
from backoffice.imports.touched import Changed
from backoffice.metering.import_readings import merge_consumption
from billing.errors import Refused
from billing.market.series import Mark, midnight
from billing.messages import msg, of_error
from billing.metering.intervals import whole_wh
from billing.metering.meter import Method
from billing.money import from_wh
from billing.period import DAY
from db import bulk
from db.contracts import contracts
from db.database import Database
from db.inputs import INTERVALS, Cells, pack_sent, unpack_sent
from db.packing import pack, unpack
from db.spool import Spool
from formats import meter
from formats.sources import Source
from formats.tables import kinds
from formats.values import Interval, Values, local, stretch, values_of

_DAY_BEGINS = (time(0), time(6))
"""The gas day begins at 06:00. It is billed as the calendar day on which it begins."""


@dataclass
class ImportedIntervals(Imported):
    """With the sum and the span of the values read. A value that the files hold twice counts once."""

    millionths: int = 0
    start: datetime | None = None
    end: datetime | None = None

    @property
    def kwh(self) -> Decimal:
        return from_wh(whole_wh(self.millionths))

    def count(self, millionths: int, start: int, end: int) -> None:
        self.millionths += millionths
        self.start = local(min(start, int(self.start.timestamp())) if self.start else start)
        self.end = local(max(end, int(self.end.timestamp())) if self.end else end)


def _take(job: Import, values: Values, months: Months, periods: Spool[Record]) -> None:
    """Values over several whole days become consumption periods."""
    for index in months.add(values):
        point = values.keys[values.key[index]]
        one = Interval(*(int(column[index]) for column in values[3:8]))
        start, end = local(one.start), local(one.end)
        # A meter is exchanged during a day. Like a reading, that counts as the day's end.
        first, last = (edge.date() + DAY * (edge.time() not in _DAY_BEGINS) for edge in (start, end))
        last -= DAY
        if last <= first and (start.time() != end.time() or start.time() not in _DAY_BEGINS):
            job.fault(
                values.file,
                one.line,
                msg("{start} runs over midnight, and is no whole day.", start=stretch(one.start, one.end)),
            )
        elif first == last:
            day = one._replace(start=midnight(first), end=midnight(last + DAY))
            months.add(values_of(values.file, point, [day], values.sent))
        elif one.millionths < 0:
            job.fault(
                values.file,
                one.line,
                msg("the consumption from {first} to {last} is negative.", first=first, last=last),
            )
        else:
            method = Method.OPERATOR if one.mark == Mark.MEASURED else Method.CALCULATED
            cells = (point, last, first, whole_wh(one.millionths), method.value, None, None, values.sent or None)
            periods.add(point, Record(values.file, one.line, cells))


def _store(job: Import, result: ImportedIntervals, months: Months, batch: list[tuple[str, Slots]]) -> None:
    dates = [slots.month for _, slots in batch]
    rows = INTERVALS.stored(job.change.connection, {point for point, _ in batch}, min(dates), max(dates))
    stored = {cells[:2]: cells for cells in rows}
    new, retired, changed = list[Cells](), [], list[Changed]()
    for point, slots in batch:
        filled = np.flatnonzero(slots.marks)
        result.count(int(slots.values.sum()), slots.instant(filled[0]), slots.instant(filled[-1] + 1))
        old = Slots.empty(slots.month)
        if cells := stored.get((point, slots.month)):
            old = Slots.of(unpack(slots.month, cells[2]))._replace(sent=unpack_sent(cells[3], len(old.sent)))
        merged = months.into(point, old, slots)
        differs = merged.added | merged.replaced
        if differs.any() or (merged.slots.sent != old.sent).any():
            new.append((point, slots.month, pack(merged.slots.series), pack_sent(merged.slots.sent)))
            retired += [rows[cells]] if cells else []
            changed += [("meter", point, days) for days in slots.days(differs)]
    job.write(INTERVALS, new, retired, changed)


def import_intervals(
    database: Database,
    paths: Sequence[Path],
    on: date,
    replace: bool = False,
    decimal: str | None = None,
    *,
    meter_point: str | None = None,
    column: str | None = None,
    stamps: str | None = None,
    unit: str | None = None,
) -> ImportedIntervals:
    """`meter_point` wins over the one in a file. `column`, `stamps` and `unit` settle what a file leaves open."""

    @lru_cache(maxsize=1 << 16)
    def feeds_in(point: str) -> bool:
        if not (known := contracts.feeds_in(job.change.connection, [point])):
            raise ValueError(unknown_point(point))
        return known[point]

    def read(source: Source) -> None:
        for values in meter.read(source, request, result.warnings):
            _take(job, values, months, periods)

    with (
        importing(database, "intervals", paths, on, replace) as job,
        Spool[Piece]() as spool,
        Spool[Record]() as periods,
    ):
        job.result = result = ImportedIntervals()
        try:
            if meter_point is not None:
                feeds_in(meter_point := kinds.meter_point(meter_point))
        except ValueError as error:
            raise Refused(of_error(error)) from None
        request, months = (
            meter.Request(feeds_in, meter_point, decimal, column, stamps, unit),
            Months(job, spool, "kWh", 3),
        )
        job.read(paths, read)
        for batch in bulk.batches(months, 200):
            _store(job, result, months, batch)
        for groups in portions(periods.groups()):
            for use in merge_consumption(job, groups):
                result.count(use.wh * 1000, midnight(use.first), midnight(use.last + DAY))
    return result
