"""Importing meter readings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from backoffice.imports.data import REPLACE, Import, Keyed, Record, importing, portions
from backoffice.imports.result import Imported
from backoffice.metering import rows
from backoffice.metering.import_consumption import import_consumption as import_consumption
from billing.errors import Invalid
from billing.messages import Message, listing, msg, of_error
from billing.metering.meter import MeterUnit, Reading
from billing.period import DAY as ONE_DAY
from billing.period import Period
from billing.pricing.tariff import Commodity
from db.contracts import contracts
from db.database import Change, Database
from db.inputs import READINGS, Cells
from db.pricing import rulebooks
from db.spool import Spool
from formats.sources import Source
from formats.tables import DAY, IDENTIFIER, INTEGER, Column, Number, Row, choice, units
from formats.tables.kinds import ANY_UNIT

_COLUMNS = (
    rows.POINT,
    Column("meter", IDENTIFIER, aliases=("Zähler", "Zählernummer", "Zählernr", "Gerätenummer")),
    Column("date", DAY, aliases=("Datum", "Ablesedatum")),
    Column("digits", INTEGER, False, ("Stellen", "Vorkommastellen")),
    Column("unit", choice({"kwh": (), "m3": ("Kubikmeter", "cbm", "Bm3")}), False, ("Einheit", "Maßeinheit", "ME")),
    *rows.DETAILS,
)
_READING = Column("reading", Number(ANY_UNIT), aliases=("Zählerstand", "Stand"))


class _Read(NamedTuple):
    """A row of `READINGS`."""

    point: str
    day: date
    meter: str
    register: str
    value: Decimal
    method: str
    digits: int | None
    unit: str | None
    """None until it is settled, if the file does not say."""
    state_number: Decimal | None
    calorific_value: Decimal | None

    def faults(self) -> Iterator[tuple[str, Message]]:
        if self.digits is not None and not 1 <= self.digits <= 12:
            yield "digits", msg("{digits} is not between 1 and 12.", digits=self.digits)
        elif not 0 <= self.value < 10 ** (digits := self.digits or 12):
            yield (
                "reading",
                msg("{value} is negative, or has more than {digits} digits.", value=self.value, digits=digits),
            )
        yield from rows.factor_faults(self.state_number, self.calorific_value)


def _described(cells: Cells) -> Message:
    value, method, digits, unit, state_number, calorific_value = cells[4:]
    details = {"digits": digits, msg("state number"): state_number, msg("calorific value"): calorific_value}
    more = [listing(pair, " ") for pair in details.items() if pair[1] is not None]
    return msg("{value} {unit} ({details})", value=value, unit=unit, details=listing([method, *more]))


def _subject(cells: Cells) -> Message:
    meter = f"{cells[2]} ({cells[3]})" if cells[3] else cells[2]
    return msg("the reading of meter {meter} at {point} on {day}", meter=meter, point=cells[0], day=cells[1])


_READINGS = Keyed(
    READINGS, 4, _subject, _described, lambda cells: ("meter", cells[0], Period(cells[1], cells[1] + ONE_DAY))
)


def _with_units(job: Import, records: list[Record], stored: list[_Read]) -> list[Record]:
    """Where a file names no unit, a meter counts m³ if it has gas factors, or has counted m³ so far."""
    read = [_Read._make(record.cells) for record in records]
    gas = {one.meter for one in (*stored, *read) if one.unit == "m3" or (not one.unit and any(one[-2:]))}
    found = []
    for record, one in zip(records, read, strict=True):
        if not one.unit and one.meter in gas:
            job.warn_once(msg("{file}: readings of gas meters have no unit, and were taken as m³.", file=record.file))
        unit = one.unit or ("m3" if one.meter in gas else "kwh")
        found.append(Record(record.file, record.line, (*one[:7], unit, *one[8:])))
    return found


def _warn_of_gas(job: Import, groups: Sequence[tuple[str, list[Record]]]) -> None:
    """For meter points that have no readings yet. Most gas meters count m³, but the default is kWh."""
    bare = {point: records[0].file for point, records in groups if not any(any(one.cells[7:]) for one in records)}
    if bare:
        rules = rulebooks.load(job.connection)
        for contract in contracts.at_meter_points(job.connection, bare):
            if rules.commodity(contract) is Commodity.GAS:
                cause = msg(
                    '{file}: readings of gas meters have no unit, and were taken as kWh. For m³, add a column "unit".',
                    file=bare[contract.meter_point],
                )
                job.warn_once(cause)


def _check_meters(job: Import, records: list[Record], stored: list[_Read]) -> None:
    """A meter whose number has lost its zeros would count as another."""
    known = {one.meter for one in stored}
    meters = {meter.lstrip("0"): meter for meter in known}
    for file, line, (_, _, meter, *_) in records:
        if meter not in known and (other := meters.setdefault(meter.lstrip("0"), meter)) != meter:
            cause = msg('"{meter}" differs from meter "{other}" only by leading zeros.', meter=meter, other=other)
            job.fault(file, line, cause, "meter")


def _without_totals(job: Import, records: list[Record], stored: list[_Read]) -> tuple[list[Record], list[_Read]]:
    """On one day, a meter is read as a whole or by its registers. Also returns the stored readings that give way."""
    apart = {record.cells[1:3] for record in records if record.cells[3]}
    if not apart and not any(one.register for one in stored):
        return records, []
    kept, replaced, by_day = [], set(), defaultdict(list)
    for one in stored:
        by_day[one[1:3]].append(one)
    for file, line, cells in records:
        if not cells[3] and cells[1:3] in apart:
            job.warn_once(msg("{file}: a meter's total was left out where its registers are given.", file=file))
            continue
        others = [one for one in by_day[cells[1:3]] if bool(one.register) != bool(cells[3])]
        if others and not job.replace:
            cause = msg(
                "{new} cannot stand beside {old}, which is stored. {replace}",
                new=_subject(cells),
                old=_subject(others[0]),
                replace=REPLACE,
            )
            job.fault(file, line, cause)
        replaced.update(others)
        kept.append(Record(file, line, cells))
    return kept, list(replaced)


def _merge(job: Import, groups: Sequence[tuple[str, list[Record]]]) -> None:
    groups = job.known_points(groups)
    ids = READINGS.stored(job.connection, [point for point, _ in groups], date.min, date.max)
    stored, settled, replaced = defaultdict(list), [], []
    for cells in ids:
        stored[cells[0]].append(_Read(*cells))
    _warn_of_gas(job, [(point, records) for point, records in groups if not stored[point]])
    for point, records in groups:
        _check_meters(job, records, stored[point])
        kept, old = _without_totals(job, _with_units(job, records, stored[point]), stored[point])
        settled.append((point, kept))
        replaced += old
    job.write(READINGS, [], [ids[one] for one in replaced], map(_READINGS.changed, replaced))
    _READINGS.merge(job, settled, ids)


def _unit(row: Row, column: str) -> str | None:
    named = units.agreed(row["unit"] or "", row.units.get(column, ""))
    found = next((unit.value for unit in MeterUnit if units.known(named) == units.known(unit)), None)
    if named and not found:
        raise Invalid(msg('the unit "{unit}" does not fit this column.', unit=named))
    return found


def import_readings(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        table = rows.open_table(source, _COLUMNS, _READING, decimal)
        for row in table:
            point, day, factors = row["meter_point"], row["date"], (row["state_number"], row["calorific_value"])
            if ahead := job.far_ahead(day):
                table.fault(row.line, "date", ahead)
            for column, register, value in rows.values_of(job, table, row, "reading"):
                try:
                    how = (row["method"] or "operator", row["digits"], _unit(row, column) if row.units else row["unit"])
                except ValueError as error:
                    table.fault(row.line, column, of_error(error))
                    continue
                one = _Read(point, day, row["meter"], register, value, *how, *factors)
                for fault in one.faults():
                    table.fault(row.line, *fault)
                spool.add(point, Record(source.name, row.line, tuple(one)))
        job.check(table)

    def compare() -> None:
        for groups in portions(spool.groups()):
            _merge(job, groups)

    with importing(database, "readings", paths, on, replace) as job, Spool[Record]() as spool:
        job.read(paths, read)
        job.store(compare, READINGS)
    return job.result


def add_reading(change: Change, meter_point: str, reading: Reading, replace: bool = False) -> Imported:
    """One reading, typed in by a clerk or a customer."""
    job, register = Import.within(change, replace), str(reading.register or "")
    how = (str(reading.method), reading.digits, str(reading.unit), reading.state_number, reading.calorific_value)
    one = _Read(meter_point, reading.day, reading.meter, register, reading.value, *how)
    for _, cause in one.faults():
        job.fault("", None, cause)
    _merge(job, [(meter_point, [Record("", None, one)])])
    return job.finish()
