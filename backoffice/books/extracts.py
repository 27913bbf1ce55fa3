"""The ledger's records as plain rows, for the DataFrames of the Python API."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.market.series import QUARTER_HOUR, Mark, midnight
from billing.messages import msg
from billing.metering import intervals, readings
from billing.money import from_wh
from billing.period import EARLIEST, LATEST, Period, month_of
from billing.settlement.estimate import with_gas_factors
from db import bulk, journal
from db.books import supply
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.metering import meters
from db.pricing import rulebooks

Row = tuple[object, ...]
_EVER = Period(EARLIEST, LATEST)


class Extract(NamedTuple):
    columns: str
    rows: Callable[[Connection, Sequence[Contract]], Iterable[Row]]


def _contracts(connection: Connection, own: Sequence[Contract]) -> Iterator[Row]:
    rules = rulebooks.load(connection)
    for one in own:
        terms, customer = one.terms[-1], one.customer
        yield (
            *(one.id, customer.id, customer.name, customer.type.value, one.account.id if one.account else one.id),
            *(one.meter_point, one.site.postcode, one.site.city, rules.commodity(one).value, one.profile),
            *(terms.tariff, terms.billing.value, one.grid.value, one.start, one.end, one.annual_kwh),
        )


def _standing(connection: Connection, ids: Sequence[str]) -> set[str]:
    return {number for _, number, _ in documents.standing_within(connection, _EVER, ids)}


def _bills(connection: Connection, own: Sequence[Contract]) -> Iterator[Row]:
    standing = _standing(connection, ids := [one.id for one in own])
    for bill in supply.issued(connection, ids, _EVER):
        yield (
            *(
                bill.number,
                bill.contract.id,
                bill.kind.value,
                bill.issued,
                bill.due,
                bill.period.first,
                bill.period.last,
            ),
            *(bill.kwh, bill.net, bill.vat, bill.gross, bill.subsidy, bill.instalments_paid, bill.balance),
            *(bill.corrects, bill.number in standing),
        )


def _lines(connection: Connection, own: Sequence[Contract]) -> Iterator[Row]:
    standing = _standing(connection, ids := [one.id for one in own])
    for bill in supply.issued(connection, ids, _EVER):
        for line in bill.lines:
            yield (
                *(bill.number, bill.contract.id, bill.contract.terms_on(line.period.first).tariff, line.kind.value),
                *(line.text, line.period.first, line.period.last, line.quantity, line.unit.value, line.unit_price),
                *(line.amount, line.quantity if line.is_work else from_wh(0), bill.number in standing),
            )


def _open_items(connection: Connection, own: Sequence[Contract]) -> Iterator[Row]:
    items = journal.open_by_contract(connection, [one.id for one in own])
    for item in (item for one in own for item in items.get(one.id, ())):
        yield item.id, item.contract, item.kind.value, item.text, item.day, item.due, item.amount, item.open


def _consumption(connection: Connection, own: Sequence[Contract]) -> Iterator[Row]:
    """Consumption periods, and interval values by month where no period covers them."""
    for one, meter in zip(own, meters.load(connection, [(one, one.start) for one in own]), strict=True):
        try:
            uses = [
                use
                for use in readings.by_register(one.supply, one, with_gas_factors(meter))
                if use.period.overlap(one.supply)
            ]
        except Held as held:
            raise Held(msg("{contract} held: {reason}", contract=one.id, reason=held.message)) from None
        rows = [(use.period, use.kwh, use.method.value, use.register and use.register.value) for use in uses]
        for gap in one.supply.without(use.period for use in uses):
            for days in filter(None, (gap.overlap(month_of(month)) for month in meter.intervals)):
                method = "some intervals" if intervals.gaps(meter.intervals, days) else "intervals"
                rows.append((days, from_wh(intervals.measured_wh(meter.intervals, days)), method, None))
        for days, *values in sorted(rows, key=lambda row: row[0]):
            yield one.id, one.meter_point, days.first, days.last, *values


CONTRACTS = Extract(
    "contract customer name customer_type account meter_point postcode city commodity profile tariff billing grid "
    "start end annual_kwh",
    _contracts,
)
BILLS = Extract(
    "number contract kind issued due first last kwh net vat gross subsidy instalments_paid balance corrects stands",
    _bills,
)
LINES = Extract("number contract tariff kind text first last quantity unit unit_price amount kwh stands", _lines)
OPEN_ITEMS = Extract("entry contract kind text date due amount open", _open_items)
CONSUMPTION = Extract("contract meter_point first last kwh method register", _consumption)


def read(database: Database, extract: Extract, only: Iterable[str] | None) -> Iterator[Row]:
    """From one snapshot, a chunk of contracts at a time."""
    with database.reading() as connection:
        if only is None:
            for batch in contracts.in_batches(connection, 500):
                yield from extract.rows(connection, batch)
            return
        for part in bulk.batches(sorted(set(only)), 500):
            known = contracts.by_id(connection, part)
            yield from extract.rows(connection, [known.get(key) or contracts.get(connection, key) for key in part])


def interval_values(database: Database, contract_id: str) -> Iterator[tuple[datetime, Decimal]]:
    """The start and the kWh of each interval of a contract's supply."""
    with database.reading() as connection:
        contract = contracts.get(connection, contract_id)
        months = meters.interval_values(connection, {contract.meter_point: contract.start}).get(
            contract.meter_point, {}
        )
    for month in sorted(months):
        if days := month_of(month).overlap(contract.supply):
            series = months[month]
            slots = np.arange(len(series.values))[series.slots(days)]
            if series.marks is not None:
                slots = slots[~np.isin(series.marks[slots], (Mark.MISSING, Mark.CONTINUED))]
            for slot, value in zip(slots.tolist(), series.values[slots].tolist(), strict=True):
                yield datetime.fromtimestamp(midnight(month) + slot * QUARTER_HOUR, UTC), Decimal(value).scaleb(-6)
