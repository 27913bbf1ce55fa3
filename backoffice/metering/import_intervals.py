"""Importing interval values, from plain tables, the grid operators' exports and EDA messages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import numpy as np

from backoffice.imports.data import Import, Record, importing, portions
from backoffice.imports.months import Months, Piece
from backoffice.imports.result import Imported
from backoffice.imports.slots import Slots
from backoffice.imports.touched import Changed
from backoffice.metering.import_consumption import merge_consumption
from billing.errors import Fault, Refused
from billing.market.series import Mark, midnight
from billing.messages import msg, of_error
from billing.metering.intervals import whole_wh
from billing.metering.meter import Method
from billing.money import from_wh
from billing.period import DAY
from db import bulk
from db.database import Database
from db.inputs import CONSUMPTION, INTERVALS, SHARES, Cells, Store, pack_sent, unpack_sent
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

    def count_months(self, months: Iterable[Slots]) -> None:
        for slots in months:
            filled = np.flatnonzero(slots.marks)
            self.count(int(slots.values.sum()), slots.instant(filled[0]), slots.instant(filled[-1] + 1))


def _take(job: Import, values: Values, months: Months, periods: Spool[Record]) -> None:
    """Values over several whole days become consumption periods."""
    if len(values.start) and (ahead := job.far_ahead(local(values.start.max()).date())):
        job.fault(values.file, int(values.line[values.start.argmax()]), ahead)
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
        elif values.part:
            cause = msg(
                "an energy community's series is no supply from the grid (P.01), and is taken only by the day or finer."
            )
            job.warn_once(Fault(values.file, None, None, cause).message)
        elif one.millionths < 0:
            job.fault(
                values.file,
                one.line,
                msg("the consumption from {first} to {last} is negative.", first=first, last=last),
            )
        else:
            method = Method.OPERATOR if one.mark == Mark.MEASURED else Method.CALCULATED
            how = (values.method or method.value, None, None, values.register)
            cells = (point, last, first, whole_wh(one.millionths), *how, values.sent or None)
            periods.add(point, Record(values.file, one.line, cells))


def _store(job: Import, store: Store, months: Months, batch: list[tuple[str, Slots]]) -> None:
    """A key is a meter point, and for a community's series also its part."""
    dates = [slots.month for _, slots in batch]
    rows = store.stored(job.connection, {key.split()[0] for key, _ in batch}, min(dates), max(dates))
    stored = {(*cells[:2], *cells[4:]): cells for cells in rows}
    new, retired, changed = list[Cells](), [], list[Changed]()
    for key, slots in batch:
        (point, *part), old = key.split(), Slots.empty(slots.month)
        if cells := stored.get((point, slots.month, *part)):
            old = Slots.of(unpack(slots.month, cells[2]))._replace(sent=unpack_sent(cells[3], len(old.sent)))
        merged = months.into(key, old, slots)
        differs = merged.added | merged.replaced
        if differs.any() or (merged.slots.sent != old.sent).any():
            new.append((point, slots.month, pack(merged.slots.series), pack_sent(merged.slots.sent), *part))
            retired += [rows[cells]] if cells else []
            changed += [("meter", point, days) for days in slots.days(differs)]
    job.write(store, new, retired, changed)


def _check_residual(job: Import, months: Months, batch: list[tuple[str, Slots]], residuals: Spool[Piece]) -> None:
    """A community's series alone would look like a successful import, and leave nothing to bill."""
    for key, slots in batch:
        point, month = key.split()[0], slots.month
        if f"{point} {month}" not in residuals and not INTERVALS.stored(job.connection, [point], month, month):
            cause = msg(
                "{point} has only an energy community's series for {month:%Y-%m}. Import the supply from the grid "
                "(P.01) first, or with it. To bill another series, name it with --column.",
                point=point,
                month=month,
            )
            job.fault(*months.origin(slots, slice(None)), cause)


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

    def read(source: Source) -> None:
        for values in meter.read(source, request, result.warnings):
            if values.part:
                _take(job, values._replace(keys=[f"{point} {values.part}" for point in values.keys]), shares, periods)
            else:
                _take(job, values, months, periods)

    def compare() -> None:
        beside.added = beside.replaced = 0
        for batch in bulk.batches(months, 200):
            result.count_months(slots for _, slots in batch)
            _store(job, INTERVALS, months, batch)
        for batch in bulk.batches(shares, 200):
            _check_residual(job, shares, batch, spool)
            _store(job, SHARES, shares, batch)
        for groups in portions(periods.groups()):
            for use in merge_consumption(job, groups):
                result.count(use.wh * 1000, midnight(use.first), midnight(use.last + DAY))

    with (
        importing(database, "intervals", paths, on, replace) as job,
        Spool[Piece]() as spool,
        Spool[Piece]() as share_spool,
        Spool[Record]() as periods,
    ):
        job.result = result = ImportedIntervals()
        try:
            if meter_point is not None:
                job.feeds_in(meter_point := kinds.meter_point(meter_point))
        except ValueError as error:
            raise Refused(of_error(error)) from None
        request, beside = meter.Request(job.feeds_in, meter_point, decimal, column, stamps, unit), Imported()
        months, shares = Months(job, spool, "kWh", 3), Months(job, share_spool, "kWh", 3, beside)
        job.read(paths, read)
        job.store(compare, INTERVALS, SHARES, CONSUMPTION)
        if not result.read:  # The files held a community's series only.
            result.read, result.added, result.replaced = beside.read, beside.added, beside.replaced
    return result
