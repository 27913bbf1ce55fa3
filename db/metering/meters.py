"""Meter data and grid invoice lines, for a chunk of meter points at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Table, select

from billing.contracts.contract import Contract
from billing.market.series import Series
from billing.messages import msg
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading, Register
from billing.money import from_cents, from_wh
from billing.period import DAY, Period, month_of
from billing.pricing.lines import Line, LineKind, Unit
from db import versions
from db.database import Change
from db.fetching import Fetch
from db.inputs import Store
from db.metering.shares import shares_of
from db.packing import unpack
from db.schema.contracts import contracts
from db.schema.inputs import consumption, grid_lines, intervals, readings, shares

_METHODS = {method.value: method for method in Method}
_REGISTERS = {"": None} | {register.value: register for register in Register}
_Factor = Decimal | None
_PERIODS = Fetch(
    tuple[str, date, date, int, str, _Factor, _Factor, str],
    select(
        *consumption.c["meter_point", "first", "last", "wh", "method", "state_number", "calorific_value", "register"]
    ),
)
_READINGS = Fetch(
    tuple[str, str, date, Decimal, Method, int | None, MeterUnit, _Factor, _Factor, str],
    select(*readings.c["meter_point", *Reading.__struct_fields__]),
)


class _Packed(Mapping[date, Series]):
    """Unpacks a month only while it is needed, which keeps a chunk of smart meters small in memory."""

    def __init__(self, months: dict[date, bytes]) -> None:
        self._months = months
        self._latest: Series | None = None

    def __getitem__(self, month: date) -> Series:
        if self._latest is None or self._latest.month != month:
            self._latest = unpack(month, self._months[month])
        return self._latest

    def __iter__(self) -> Iterator[date]:
        return iter(self._months)

    def __len__(self) -> int:
        return len(self._months)


def by_month_of(since: Mapping[str, date]) -> dict[date, list[str]]:
    """Keys grouped by the month of their day. One query a group leaves the older history unread."""
    groups = defaultdict(list)
    for key, day in since.items():
        groups[month_of(day).first].append(key)
    return groups


def _rows_since(
    connection: Connection, table: Table, names: str, day_column: str, since: Mapping[str, date], revision: int | None
) -> Iterator[Row[*tuple[Any, ...]]]:
    query = select(table.c.meter_point, *(table.c[name] for name in names.split()))
    for month, points in by_month_of(since).items():
        part = query.where(table.c.meter_point.in_(points), table.c[day_column] >= month)
        yield from versions.rows_at(connection, table, part, revision)


def _earliest(wanted: Sequence[tuple[Contract, date]]) -> dict[str, date]:
    since: dict[str, date] = {}
    for contract, day in wanted:
        since[contract.meter_point] = min(day, since.get(contract.meter_point, day))
    return since


def interval_values(
    connection: Connection, since: Mapping[str, date], revision: int | None = None
) -> dict[str, Mapping[date, Series]]:
    months: dict[str, dict[date, bytes]] = defaultdict(dict)
    for point, month, packed in _rows_since(connection, intervals, "month series", "month", since, revision):
        months[point][month] = packed
    return {point: _Packed(packed) for point, packed in months.items()}


def _periods(connection: Connection, since: Mapping[str, date], revision: int | None) -> dict[str, list[Consumption]]:
    found = defaultdict(list)
    for month, points in by_month_of(since).items():
        wanted = consumption.c.meter_point.in_(points) & (consumption.c.last >= month)
        for point, first, last, wh, method, state_number, calorific_value, register in versions.fetched_at(
            connection, consumption, _PERIODS, wanted, revision
        ):
            known, code = (_METHODS[method], None) if method in _METHODS else (Method.REPORTED, method)
            details = None, None, state_number, calorific_value, _REGISTERS[register], code
            found[point].append(Consumption(Period(first, last), from_wh(wh), known, *details))
    return found


def _readings(connection: Connection, points: Collection[str], revision: int | None) -> dict[str, list[Reading]]:
    found = defaultdict(list)
    for row in versions.fetched_at(connection, readings, _READINGS, readings.c.meter_point.in_(points), revision):
        found[row[0]].append(Reading(*row[1:-1], _REGISTERS[row[-1]]))
    return found


def load(
    connection: Connection, wanted: Sequence[tuple[Contract, date]], revision: int | None = None
) -> list[MeterData]:
    """For each contract, what is known of its consumption from a day on."""
    since = _earliest(wanted)
    periods, read = _periods(connection, since, revision), _readings(connection, since, revision)
    smart = select(intervals.c.meter_point).where(intervals.c.meter_point.in_(since)).group_by(intervals.c.meter_point)
    since = {point: since[point] for (point,) in versions.rows_at(connection, intervals, smart, revision)}
    # Interval values are needed for the whole of each consumption period that reaches into the days wanted.
    for point, day in since.items():
        starts = [use.period.first for use in periods.get(point, ()) if use.period.last >= day]
        opening = max([reading.day for reading in read.get(point, ()) if reading.day < day], default=day)
        since[point] = min(day, opening, *starts)
    series = interval_values(connection, since, revision)
    members: dict[str, dict[date, dict[str, bytes]]] = defaultdict(lambda: defaultdict(dict))
    for point, month, part, packed in _rows_since(
        connection, shares, "month part series", "month", {point: since[point] for point in series}, revision
    ):
        members[point][month][part] = packed
    covered = {point: shares_of(months, series[point]) for point, months in members.items()}
    ended = [contract.meter_point for contract, _ in wanted if contract.end and contract.meter_point in read]
    query = select(contracts.c.meter_point, contracts.c.first).where(contracts.c.meter_point.in_(ended))
    starts_at = set(map(tuple, connection.execute(query))) if ended else set()
    return [
        MeterData(
            periods.get(contract.meter_point, ()),
            read.get(contract.meter_point, ()),
            series.get(contract.meter_point, {}),
            contract.end + DAY if contract.end and (contract.meter_point, contract.end + DAY) in starts_at else None,
            covered.get(contract.meter_point, ()),
        )
        for contract, _ in wanted
    ]


def invoice_lines(
    connection: Connection, wanted: Sequence[tuple[Contract, date]], revision: int | None = None
) -> dict[str, list[Line]]:
    """The grid operator's lines by meter point."""
    names, found = "id first last text invoice kind quantity unit unit_price cents", defaultdict(list)
    for row in sorted(
        _rows_since(connection, grid_lines, names, "last", _earliest(wanted), revision), key=lambda row: row.id
    ):
        point, _, first, last, text, invoice, kind, quantity, unit, price, cents = row
        why = msg("as on the grid operator's invoice {invoice}", invoice=invoice)
        found[point].append(
            Line(LineKind(kind), text, Period(first, last), quantity, Unit(unit), price, from_cents(cents), why)
        )
    return found


class GridLine(NamedTuple):
    meter_point: str
    invoice: str
    first: date
    last: date
    kind: str
    text: str
    quantity: Decimal
    unit: str
    unit_price: Decimal
    cents: int


GRID_LINES = Store(grid_lines, " ".join(GridLine._fields))


def stored_grid_lines(connection: Connection, points: Collection[str]) -> dict[str, dict[GridLine, int]]:
    """By meter point, each line with its id."""
    query = select(grid_lines.c.id, *(grid_lines.c[name] for name in GridLine._fields))
    found: dict[str, dict[GridLine, int]] = defaultdict(dict)
    for key, *values in versions.rows_at(
        connection, grid_lines, query.where(grid_lines.c.meter_point.in_(points)), None
    ):
        found[values[0]][GridLine(*values)] = key
    return found


def withdraw_reading(change: Change, point: str, day: date) -> int:
    """Take a day's readings out of use. Returns how many there were."""
    query = select(readings.c.id).filter_by(meter_point=point, day=day)
    found = [key for (key,) in versions.rows_at(change.connection, readings, query, None)]
    versions.retire(change, readings, found)
    return len(found)
