"""Importing consumption periods."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from backoffice.imports.data import REPLACE, Import, Record, importing, portions
from backoffice.imports.result import Imported
from backoffice.metering import rows
from billing.messages import listed, listing, msg
from billing.metering.meter import Method
from billing.money import from_wh, to_wh
from billing.period import DAY, Period
from db.database import Database
from db.inputs import CONSUMPTION
from db.spool import Spool
from formats.sources import Source
from formats.tables import FIRST_DAY, KWH, LAST_DAY, Column, Row, Table
from formats.values import MOST

_COLUMNS = (
    rows.POINT,
    Column("from", FIRST_DAY, aliases=("von", "Beginn", "ab", "Datum von")),
    Column("to", LAST_DAY, aliases=("bis", "Ende", "Datum bis")),
    *rows.DETAILS,
)
_KWH = Column("kwh", KWH, aliases=("Verbrauch", "Menge", "Energiemenge", "Einspeisung", "MWh"))
_SAME_SUM = 1  # Wh


class Use(NamedTuple):
    """A row of `CONSUMPTION`."""

    point: str
    last: date
    first: date
    wh: int
    method: str
    """A `Method`, or the code that an EDA message has in its place."""
    state_number: Decimal | None
    calorific_value: Decimal | None
    register: str
    sent: int | None

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)

    def says_as(self, other: "Use") -> bool:
        """Release 1.0.0 stored a method's code as the grid operator's reading."""
        if self.method.isdigit() and other.method == Method.OPERATOR:
            other = other._replace(method=self.method)
        return self[:-1] == other[:-1]

    def __str__(self) -> str:
        notes = [self.register, self.method * (self.method != Method.OPERATOR), *(one or "" for one in self[5:7])]
        text = msg("{kwh} kWh for {days}", kwh=from_wh(self.wh), days=self.period)
        return text + f" ({listing(notes)})" * any(notes)


class _Periods:
    """One meter point's. Two may share a day only if one is of the day register, and one of the night register."""

    def __init__(self, uses: Iterable[Use] = ()) -> None:
        self._by_register = defaultdict[str, list[Use]](list)
        for use in uses:
            self.add(use)

    def add(self, use: Use) -> None:
        own = self._by_register[use.register]
        own.insert(bisect_left(own, use.first, key=lambda one: one.last), use)

    def rivals(self, use: Use) -> list[Use]:
        found = []
        for register, own in self._by_register.items():
            if register == use.register or not (register and use.register):
                first = bisect_left(own, use.first, key=lambda one: one.last)
                found += own[first : bisect_left(own, use.last + DAY, key=lambda one: one.first)]
        return found


def _split_up(totals: Iterable[Use], parts: Iterable[Use]) -> set[Use]:
    """The totals that are the sum of the registers' values for the same days."""
    sums = Counter[tuple[date, date]]()
    for last, first, wh, _ in {(*use[1:4], use.register) for use in parts if use.register}:
        sums[last, first] += wh
    return {
        use
        for use in totals
        if sums and not use.register and use[1:3] in sums and abs(sums[use[1:3]] - use.wh) <= _SAME_SUM
    }


def _without_contradictions(job: Import, records: list[Record]) -> dict[Use, Record]:
    """One meter point's periods of this import. Of two messages, the later counts."""
    uses = [Use(*record.cells) for record in records]
    kept, places, totals = _Periods(), dict[Use, Record](), _split_up(uses, uses)
    for use, record in sorted(zip(uses, records, strict=True), key=lambda one: -(one[0].sent or 0)):
        if use in totals:
            continue
        if not (others := kept.rivals(use)):
            kept.add(use)
            places[use] = record
        elif not use.says_as(others[0]) and (same := [other for other in others if other.sent == use.sent]):
            cause = msg(
                "{point}: {use} contradicts {same} at {place}.",
                point=use.point,
                use=use,
                same=same[0],
                place=places[same[0]].place,
            )
            job.fault(record.file, record.line, cause)
    return places


class _Merge:
    def __init__(self, job: Import) -> None:
        self.job, self.new, self.retired, self.changed = job, list[Use](), set[Use](), list[Use]()

    def point(self, read: dict[Use, Record], stored: list[Use]) -> None:
        job, periods, refined, known = self.job, _Periods(stored), _split_up(stored, read), _split_up(read, stored)
        taken, gone = list[Use](), set[Use]()
        for use, record in read.items():
            old = periods.rivals(use)
            latest = max((one.sent or 0 for one in old), default=0)
            later = (use.sent or 0) > latest
            if old and use.says_as(old[0]):
                if later:  # The date is noted, so that a message from between the two cannot win.
                    self.new.append(use)
                    self.retired.add(old[0])
            elif use in known:
                continue
            elif later or job.replace or all(one in refined or one.method == Method.ESTIMATED for one in old):
                self.new.append(use if later or not latest else use._replace(sent=latest + (old[0] not in refined)))
                taken.append(use)
                gone.update(old)
                job.result.replaced += bool(old)
                job.result.added += not old
            elif use.sent and use.sent < latest:
                job.result.warnings.append(
                    msg("{place}: {use} was left out, since a later message is stored.", place=record.place, use=use)
                )
            else:
                cause = msg(
                    "{point}: {use} contradicts the stored {old}. {replace}",
                    point=use.point,
                    use=use,
                    old=old[0],
                    replace=REPLACE,
                )
                job.fault(record.file, record.line, cause)
        if gone:
            now = _Periods(taken)
            gaps = {gap for one in gone for gap in one.period.without(use.period for use in now.rivals(one))}
            if gaps:
                job.result.warnings.append(
                    msg("{point} now has no consumption for {days}.", point=taken[0].point, days=listed(sorted(gaps)))
                )
        self.retired |= gone
        self.changed += [*taken, *gone]


def merge_consumption(job: Import, groups: Sequence[tuple[str, list[Record]]]) -> list[Use]:
    """Returns the distinct periods that were read."""
    ids = CONSUMPTION.stored(job.connection, [point for point, _ in groups], date.min, date.max)
    stored, merge, read = defaultdict(list), _Merge(job), list[Use]()
    for cells in ids:
        stored[cells[0]].append(Use(*cells))
    for point, records in groups:
        job.result.read += len(records)
        read += (own := _without_contradictions(job, records))
        merge.point(own, stored[point])
    changed = [("meter", one.point, one.period) for one in merge.changed]
    job.write(CONSUMPTION, merge.new, [ids[one] for one in merge.retired], changed)
    return read


def _is_sound(job: Import, table: Table, row: Row) -> bool:
    first, last, state_number, before = row["from"], row["to"], row["state_number"], len(table.faults)
    for column, cause in rows.factor_faults(state_number, row["calorific_value"]):
        table.fault(row.line, column, cause)
    if state_number and state_number > 1 and not state_number % 1 and not row["calorific_value"]:
        cause = msg("{value} has no calorific value beside it. Is it the decimals of the kWh?", value=state_number)
        table.fault(row.line, "state_number", cause)
    if last < first:
        table.fault(row.line, "to", msg("{last} is before {first}.", last=last, first=first))
    elif ahead := job.far_ahead(last):
        table.fault(row.line, "to", ahead)
    return len(table.faults) == before


def import_consumption(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        table = rows.open_table(source, _COLUMNS, _KWH, decimal)
        for row in table:
            point, details = (
                row["meter_point"],
                (row["method"] or "operator", row["state_number"], row["calorific_value"]),
            )
            for column, register, kwh in rows.values_of(job, table, row, "kwh") if _is_sound(job, table, row) else ():
                if 0 <= kwh < MOST:
                    cells = (point, row["to"], row["from"], to_wh(kwh), *details, register, None)
                    spool.add(point, Record(source.name, row.line, cells))
                else:
                    table.fault(row.line, column, msg("{kwh} is negative or too large.", kwh=kwh))
        job.check(table)

    def compare() -> None:
        for groups in portions(spool.groups()):
            merge_consumption(job, job.known_points(groups))

    with importing(database, "consumption", paths, on, replace) as job, Spool[Record]() as spool:
        job.read(paths, read)
        job.store(compare, CONSUMPTION)
    return job.result
