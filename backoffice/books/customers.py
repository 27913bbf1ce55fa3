"""Customers and contracts won and lost, by month."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from sqlalchemy import Connection

from backoffice.books import frames
from backoffice.workers import IN_PROCESS, Runner
from billing.books.report import Chart, Column, Holds, Report
from billing.contracts.contract import Contract
from billing.messages import msg
from billing.money import to_wh
from billing.period import DAY, Period, by_month, month_of
from db.contracts import contracts
from db.database import Database

_VALUES = ["customers_won", "customers_lost", "won", "lost", "kwh_won", "kwh_lost", "before"]
_FLOWS = (
    Column("customers_won", msg("Customers won"), Holds.COUNT),
    Column("customers_lost", msg("Customers lost"), Holds.COUNT),
    Column("won", msg("Contracts begun"), Holds.COUNT),
    Column("lost", msg("Contracts ended"), Holds.COUNT),
    Column("kwh_won", msg("Yearly kWh won"), Holds.KWH),
    Column("kwh_lost", msg("Yearly kWh lost"), Holds.KWH),
)


def with_siblings(connection: Connection, ids: Sequence[str]) -> Iterator[tuple[Contract, list[Contract]]]:
    """Each contract with all those of its customer. A void contract never had a day of supply, and is left out."""
    own, by_customer = contracts.by_id(connection, ids), defaultdict(list)
    for contract in contracts.of_customers(connection, [one.customer.id for one in own.values()]):
        by_customer[contract.customer.id].append(contract)
    return ((contract, by_customer[contract.customer.id]) for contract in own.values() if contract.supply.days)


def _turns(contract: Contract, siblings: Sequence[Contract], day: date, beside: date) -> bool:
    """Whether the customer has supply on the day and none beside it. Of several such contracts, the first counts."""
    return not any(beside in one.supply or (day in one.supply and one.id < contract.id) for one in siblings)


def _chunk(database: Database, period: Period, ids: Sequence[str]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    with database.reading() as connection:
        for contract, siblings in with_siblings(connection, ids):
            start = contract.start
            end = contract.supply.last
            wh = 0 if contract.feed_in else to_wh(contract.annual_kwh)
            if start in period:
                won = _turns(contract, siblings, start, start - DAY)
                rows.append((month_of(start).first, contract.terms[0].tariff, won, 0, 1, 0, wh, 0, 0))
            elif period.first in contract.supply:
                rows.append((period.first, contract.terms_on(period.first).tariff, 0, 0, 0, 0, 0, 0, 1))
            if end in period:
                lost = _turns(contract, siblings, end, end + DAY)
                rows.append((month_of(end).first, contract.terms_on(end).tariff, 0, lost, 0, 1, 0, wh, 0))
    return rows


def report(database: Database, period: Period, runner: Runner = IN_PROCESS) -> Report:
    sums = frames.Sums("month tariff", " ".join(_VALUES))
    for rows in runner.over_contracts(database, partial(_chunk, database, period)):
        sums.add(rows)
    months = frames.summed(sums.frame, ["month"], _VALUES)
    months = frames.with_all(months, "month", [month.first for month in by_month(period)])
    months["contracts"] = (months["before"] + months["won"] - months["lost"]).cumsum()
    columns = (
        Column("month", msg("Month"), Holds.MONTH),
        *_FLOWS,
        Column("contracts", msg("Contracts after"), Holds.COUNT),
    )
    tariffs = frames.summed(sums.frame, ["tariff"], _VALUES)
    tables = [
        frames.table("rows", msg("By month"), months, columns, contracts=None),
        frames.table("tariffs", msg("By tariff"), tariffs, (frames.TARIFF, *_FLOWS)),
    ]
    note = msg(
        "A customer is won with the first day of supply, and lost with the last. One who moves or adds a contract "
        "without a break is neither. The kWh are the declared ones."
    )
    title = msg("Customers won and lost, {period}", period=period)
    return Report(title, tables, Chart(tables[0], ("customers_won", "customers_lost")), [note], headline=_VALUES[:4])
