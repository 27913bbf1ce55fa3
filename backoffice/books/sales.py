"""Sales by month of supply, billed or not, and the margin over what the energy cost."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial

import pandas as pd

from backoffice.books import frames, valuing
from backoffice.books.valuing import Remarks
from backoffice.workers import IN_PROCESS, Runner
from billing.books.costs import Cost, by_tariff
from billing.books.report import Chart, Column, Holds, Report, Table
from billing.books.shares import shares
from billing.messages import Message, listing, msg
from billing.period import DAY, Period, by_month, month_of
from billing.pricing.lines import LineKind
from billing.pricing.rules import Rules
from db.books import costs, supply
from db.database import Database
from db.pricing import rulebooks

_VALUES = ["kwh", "revenue", "unbilled", "passed_on", "feed_in"]
_MONTH = Column("month", msg("Month"), Holds.MONTH)
_COLUMNS = (
    Column("kwh", msg("kWh"), Holds.KWH),
    Column("revenue", msg("Revenue")),
    Column("unbilled", msg("Not billed")),
    Column("cost", msg("Purchase cost")),
    Column("margin", msg("Margin")),
    Column("margin_ct", msg("ct/kWh"), Holds.NUMBER),
    Column("passed_on", msg("Grid and levies")),
)


def sold(
    database: Database, period: Period, on: date, ids: Sequence[str]
) -> tuple[dict[tuple[date, str, str], list[int]], Remarks]:
    """By month, tariff and kind of customer: Wh, and the cents of revenue, unbilled, passed on and feed-in."""
    sums = defaultdict[tuple[date, str, str], list[int]](lambda: [0] * len(_VALUES))
    remarks = Remarks()
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        valued = valuing.unbilled(connection, ids, min(period.last, on - DAY), on, rules, remarks)
        for bills in (supply.standing(connection, ids, period), (one.bill for _, found in valued for one in found)):
            for bill in bills:
                contract = bill.contract
                for days, kind, wh, cents in shares(bill, by_month, rules):
                    if days.first not in period:
                        continue
                    own = sums[
                        month_of(days.first).first, contract.terms_on(days.first).tariff, contract.customer.type.value
                    ]
                    if kind in (LineKind.GRID, LineKind.LEVY):
                        own[3] += cents
                    elif contract.feed_in and kind is LineKind.ENERGY:
                        own[4] -= cents
                    else:
                        own[:3] = own[0] + wh, own[1] + cents, own[2] + (0 if bill.number else cents)
    return dict(sums), remarks


def _with_costs(sales: pd.DataFrame, known: Iterable[Cost], rules: Rules) -> pd.DataFrame:
    """A cost that is not imported is unknown, never zero. What feed-in is credited counts as a purchase."""
    groups, rows = defaultdict[tuple[date, str], list[Cost]](list), list[tuple[object, ...]]()
    for cost in known:
        groups[cost.month, cost.commodity].append(cost)
    for (month, commodity), own in groups.items():
        selling = [
            name for name, tariff in rules.tariffs.items() if tariff.commodity == commodity and not tariff.feed_in
        ]
        part = sales[(sales["month"] == month) & sales["tariff"].isin(selling)]
        wh = dict(zip(part["tariff"].tolist(), part["kwh"].tolist(), strict=True))
        rows += [(month, name, *[0] * len(_VALUES), cents, 1) for name, cents in by_tariff(own, wh).items()]
    sums = frames.Sums("month tariff", " ".join([*_VALUES, "cost", "known"]))
    sums.add((*row, 0, 0) for row in sales.itertuples(index=False))
    sums.add(rows)
    frame = sums.frame
    frame["cost"] = (frame["cost"] + frame["feed_in"]).astype("Int64").where((frame["known"] > 0) | (frame["kwh"] == 0))
    return frame


def _table(key: str, title: Message, frame: pd.DataFrame, *keys: Column) -> Table:
    names = [column.key for column in keys]
    frame = frame.assign(unknown=frame["cost"].isna().astype("int64"))
    frame = frames.summed(frame, names, [*_VALUES, "cost", "unknown"])
    frame["cost"] = frame["cost"].where(frame["unknown"] == 0)
    frame["margin"] = frame["revenue"] - frame["cost"]
    frame["margin_ct"] = pd.Series(list(map(frames.ct_per_kwh, frame["margin"], frame["kwh"])), dtype=object)
    mean = frames.ct_per_kwh(frame["margin"].sum(skipna=False), frame["kwh"].sum())
    return frames.table(key, title, frame, (*keys, *_COLUMNS), margin_ct=mean)


def report(database: Database, period: Period, on: date, runner: Runner = IN_PROCESS) -> Report:
    sums, remarks = frames.Sums("month tariff", " ".join(_VALUES)), Remarks()
    for rows, own in runner.over_contracts(database, partial(sold, database, period, on)):
        sums.add((month, tariff, *values) for (month, tariff, _), values in rows.items())
        remarks.add(own)
    with database.reading() as connection:
        known = [cost for cost in costs.load(connection) if cost.month in period and cost.month < on]
        frame = _with_costs(sums.frame, known, rulebooks.load(connection))
    tables = [
        _table("rows", msg("By month and tariff"), frame, _MONTH, frames.TARIFF),
        _table("months", msg("By month"), frame, _MONTH),
        _table("tariffs", msg("By tariff"), frame, frames.TARIFF),
    ]
    warnings = remarks.warnings
    if lacking := sorted(set(frame[frame["cost"].isna()]["month"])):
        months = listing(msg("{month:%Y-%m}", month=month) for month in lacking)
        warnings.append(msg("Purchase costs are missing for {months}, so the margin is left empty.", months=months))
    note = msg(
        "Amounts are net, in EUR, by month of supply. Revenue is from work price, base fee and bonuses. "
        "What is not billed yet is valued as in the accrual. Feed-in counts as a purchase."
    )
    title = msg("Sales and margin, {period}", period=period)
    chart = Chart(tables[1], ("revenue", "cost", "margin"))
    return Report(title, tables, chart, [note], warnings, remarks.held, ("kwh", "revenue", "cost", "margin"))
