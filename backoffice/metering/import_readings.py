"""Importing consumption periods and meter readings."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import astuple

from backoffice.imports.data import REPLACE, Import, Keyed, Record, importing, portions
from backoffice.imports.result import Imported
from billing.messages import Message, listed, msg
from billing.metering.meter import MeterUnit, Method, Reading
from billing.money import from_wh, to_wh
from billing.period import DAY as ONE_DAY
from billing.period import Period
from db.database import Change, Database
from db.inputs import CONSUMPTION, READINGS, Cells
from db.spool import Spool
from formats.sources import Source
from formats.tables import DAY, INTEGER, METER_POINT, NUMBER, Column, Table, choice
from formats.values import MOST

_POINT = Column("meter_point", METER_POINT, aliases=("Zählpunkt", "Zählpunktbezeichnung", "Zählpunktnummer", "ZP"))
_METHODS = {
    "operator": ("Netzbetreiber", "abgelesen", "Ablesung"),
    "remote": ("Fernablesung", "Fernauslesung"),
    "calculated": ("rechnerisch", "berechnet", "errechnet", "geschätzt", "rechnerisch ermittelt"),
    "customer": ("Kunde", "Selbstablesung"),
}
_METHOD = Column("method", choice(_METHODS), False, ("Ableseart", "Methode", "Art", "Ermittlung"))
_FACTORS = (
    Column("state_number", NUMBER, False, ("Zustandszahl", "z-Zahl")),
    Column("calorific_value", NUMBER, False, ("Brennwert",)),
)
CONSUMPTION_COLUMNS = (
    _POINT,
    Column("from", DAY, aliases=("von", "Beginn", "ab", "Datum von")),
    Column("to", DAY, aliases=("bis", "Ende", "Datum bis")),
    Column("kwh", NUMBER, aliases=("Verbrauch", "Menge", "Energiemenge")),
    _METHOD,
    *_FACTORS,
)
READING_COLUMNS = (
    _POINT,
    Column("meter", aliases=("Zähler", "Zählernummer", "Zählernr", "Gerätenummer")),
    Column("date", DAY, aliases=("Datum", "Ablesedatum")),
    Column("reading", NUMBER, aliases=("Zählerstand", "Stand")),
    _METHOD,
    Column("digits", INTEGER, False, ("Stellen", "Vorkommastellen")),
    Column("unit", choice({"kwh": (), "m3": ("Kubikmeter", "cbm")}), False, ("Einheit",)),
    *_FACTORS,
)


class Use(NamedTuple):
    """A row of `CONSUMPTION`."""

    point: str
    last: date
    first: date
    wh: int
    method: str
    state_number: Decimal | None
    calorific_value: Decimal | None
    sent: int | None

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)

    def __str__(self) -> str:
        notes = [self.method] * (self.method != Method.OPERATOR) + [str(one) for one in self[5:7] if one]
        return msg("{kwh} kWh for {days}", kwh=from_wh(self.wh), days=self.period) + f" ({', '.join(notes)})" * bool(
            notes
        )


def _overlapped(ordered: Sequence[Use], use: Use) -> slice:
    """The places of those periods, sorted and apart from each other, that share a day with another."""
    return slice(
        bisect_left(ordered, use.first, key=lambda one: one.last),
        bisect_left(ordered, use.last + ONE_DAY, key=lambda one: one.first),
    )


def _without_contradictions(job: Import, records: list[Record]) -> dict[Use, Record]:
    """One meter point's periods of this import. Of two messages, the later counts."""
    kept, places = list[Use](), dict[Use, Record]()
    for record in sorted(records, key=lambda one: -(one.cells[-1] or 0)):
        use = Use(*record.cells)
        others = kept[where := _overlapped(kept, use)]
        if not others:
            kept.insert(where.start, use)
            places[use] = record
        elif others[0][:-1] != use[:-1] and (same := [other for other in others if other.sent == use.sent]):
            job.fault(
                record.file,
                record.line,
                msg(
                    "{point}: {use} contradicts {same} at {place}.",
                    point=use.point,
                    use=use,
                    same=same[0],
                    place=places[same[0]].place,
                ),
            )
    return places


def merge_consumption(job: Import, groups: Sequence[tuple[str, list[Record]]]) -> list[Use]:
    """Returns the distinct periods that were read."""
    read: list[Use] = []
    rows = CONSUMPTION.stored(job.change.connection, [point for point, _ in groups], date.min, date.max)
    stored, new, retired, changed = defaultdict(list), list[Use](), set[Use](), list[Use]()
    for cells in sorted(rows):
        stored[cells[0]].append(Use(*cells))
    for point, records in groups:
        job.result.read += len(records)
        taken, gone = list[Period](), set[Use]()
        for use, record in _without_contradictions(job, records).items():
            read.append(use)
            old = stored[point][_overlapped(stored[point], use)]
            latest = max((one.sent or 0 for one in old), default=0)
            later = (use.sent or 0) > latest
            if old and old[0][:-1] == use[:-1]:
                if later:  # The date is noted, so that a message from between the two cannot win.
                    new.append(use)
                    retired.add(old[0])
            elif not old or later or job.replace:
                new.append(use if later or not latest else use._replace(sent=latest + 1))
                taken.append(use.period)
                changed.append(use)
                gone.update(old)
                job.result.replaced += bool(old)
                job.result.added += not old
            elif use.sent and use.sent < latest:
                job.result.warnings.append(
                    msg("{place}: {use} was left out, since a later message is stored.", place=record.place, use=use)
                )
            else:
                job.fault(
                    record.file,
                    record.line,
                    msg(
                        "{point}: {use} contradicts the stored {old}. {replace}",
                        point=point,
                        use=use,
                        old=old[0],
                        replace=REPLACE,
                    ),
                )
        if gaps := [gap for one in sorted(gone) for gap in one.period.without(taken)]:
            job.result.warnings.append(
                msg("{point} now has no consumption for {days}.", point=point, days=listed(gaps))
            )
        retired |= gone
        changed += gone
    job.write(CONSUMPTION, new, [rows[one] for one in retired], [("meter", one.point, one.period) for one in changed])
    return read


def import_consumption(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        table = Table(source.path, CONSUMPTION_COLUMNS, decimal, source.name)
        for row in table:
            point, first, last, kwh, method, *factors = (row[column.name] for column in CONSUMPTION_COLUMNS)
            for column, cause in _factor_faults(*factors):
                table.fault(row.line, column, cause)
            if last < first:
                table.fault(row.line, "to", msg("{last} is before {first}.", last=last, first=first))
            elif not 0 <= kwh < MOST:
                table.fault(row.line, "kwh", msg("{kwh} is negative or too large.", kwh=kwh))
            else:
                spool.add(
                    point,
                    Record(
                        source.name, row.line, (point, last, first, to_wh(kwh), method or "operator", *factors, None)
                    ),
                )
        job.result.warnings += table.check()

    with importing(database, "consumption", paths, on, replace) as job, Spool[Record]() as spool:
        job.read(paths, read)
        for groups in portions(spool.groups()):
            merge_consumption(job, job.known_points(groups))
    return job.result


def _described(cells: Cells) -> str:
    value, method, digits, unit, state_number, calorific_value = cells[3:]
    details = {"digits": digits, msg("state number"): state_number, msg("calorific value"): calorific_value}
    more = "".join(f", {name} {one}" for name, one in details.items() if one is not None)
    return f"{value} {unit} ({method}{more})"


_READINGS = Keyed(
    READINGS,
    3,
    lambda cells: msg(
        "the reading of meter {meter} at {point} on {day}",
        meter=cells[2],
        point=cells[0],
        day=cells[1],
    ),
    _described,
    lambda cells: ("meter", cells[0], Period(cells[1], cells[1] + ONE_DAY)),
)


def _reading_faults(reading: Reading) -> Iterator[tuple[str, Message]]:
    if reading.digits is not None and not 1 <= reading.digits <= 12:
        yield "digits", msg("{digits} is not between 1 and 12.", digits=reading.digits)
    elif not 0 <= reading.value < 10 ** (reading.digits or 12):
        yield (
            "reading",
            msg(
                "{value} is negative, or has more than {digits} digits.",
                value=reading.value,
                digits=reading.digits or 12,
            ),
        )
    yield from _factor_faults(reading.state_number, reading.calorific_value)


def _factor_faults(state_number: Decimal | None, calorific_value: Decimal | None) -> Iterator[tuple[str, Message]]:
    for column, value, least, most in (
        ("state_number", state_number, Decimal("0.5"), 100),
        ("calorific_value", calorific_value, 5, 15),
    ):
        if value is not None and not least <= value <= most:
            yield column, msg("{value} is not between {least} and {most}.", value=value, least=least, most=most)


def _record(file: str, line: int | None, point: str, reading: Reading) -> Record:
    meter, day, value, method, digits, unit, *factors = astuple(reading)[:8]
    return Record(file, line, (point, day, meter, value, str(method), digits, str(unit), *factors))


def import_readings(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        table = Table(source.path, READING_COLUMNS, decimal, source.name)
        for row in table:
            point, meter, day, value, method, digits, unit, *factors = (row[one.name] for one in READING_COLUMNS)
            reading = Reading(
                meter, day, value, Method(method or "operator"), digits, MeterUnit(unit or "kwh"), *factors
            )
            for column, cause in _reading_faults(reading):
                table.fault(row.line, column, cause)
            spool.add(point, _record(source.name, row.line, point, reading))
        job.result.warnings += table.check()

    with importing(database, "readings", paths, on, replace) as job, Spool[Record]() as spool:
        job.read(paths, read)
        for groups in portions(spool.groups()):
            _READINGS.merge(job, job.known_points(groups))
    return job.result


def add_reading(change: Change, meter_point: str, reading: Reading, replace: bool = False) -> Imported:
    """One reading, typed in by a clerk or a customer."""
    job = Import(change, replace)
    for _, cause in _reading_faults(reading):
        job.fault("", None, cause)
    _READINGS.merge(job, job.known_points([(meter_point, [_record("", None, meter_point, reading)])]))
    return job.finish()
