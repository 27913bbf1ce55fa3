"""The counts that the regulator E-Control asks of a supplier, by commodity and kind of customer."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import pairwise

import pandas as pd

from backoffice.books import frames, sales
from backoffice.books.customers import with_siblings
from backoffice.books.valuing import Remarks
from backoffice.workers import IN_PROCESS, Runner
from billing.books.report import Cell, Chart, Column, Holds, Report, Table, term
from billing.contracts.contract import Contract, EndReason
from billing.contracts.states import Event
from billing.messages import msg
from billing.money import divided, from_wh, rounded
from billing.period import DAY, Period
from billing.pricing.price_changes import NOT_REACHED
from billing.pricing.quotes import latest_work_price
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import FixedPrice
from billing.toml import in_force
from db.books import supply
from db.contracts import events
from db.contracts.events import Recorded
from db.database import Database
from db.pricing import rulebooks

_GROUPS = {
    "power_household": msg("Electricity, households"),
    "power_business": msg("Electricity, businesses"),
    "gas_household": msg("Gas, households"),
    "gas_business": msg("Gas, businesses"),
}
_COUNTS = {
    "customers": msg("Customers at the end"),
    "points": msg("Meter points at the end"),
    "fixed": msg("… with a fixed price"),
    "indexed": msg("… with an indexed price"),
    "dynamic": msg("… with a dynamic price"),
    "guaranteed": msg("… with a price guarantee"),
    "ending": msg("… with an end date"),
    "open": msg("… open-ended"),
    "social": msg("… on the social tariff"),
    "basic": msg("… in basic supply"),
    "begun": msg("Contracts begun"),
    "switched": msg("Changes of tariff"),
    EndReason.ORDINARY.value: msg("Ended ordinarily"),
    EndReason.FOR_CAUSE.value: msg("Ended by the customer for cause"),
    "breach": msg("Ended for default or theft"),
    "reminded": msg("Last reminders"),
    "terminated": msg("Terminated after the last reminder"),
}
_PRICING = {"fixed": "fixed", "interval-spot": "dynamic"}
_SCALE = 10_000
"""Prices are added up in whole ten-thousandths of a ct."""


def _flows(contract: Contract, period: Period) -> Iterator[str]:
    if contract.start in period:
        yield "begun"
    for earlier, later in pairwise(contract.terms):
        if later.first in period and later.first in contract.supply and later.tariff != earlier.tariff:
            yield "switched"
    if contract.supply.last in period:
        reason = contract.end_reason or EndReason.ORDINARY
        yield "breach" if reason in (EndReason.DEFAULT, EndReason.THEFT) else reason.value


def _of_events(contract: Contract, happened: Mapping[str, Recorded], period: Period) -> Iterator[str]:
    """A termination counts on its last day of supply, as the other ends do."""
    if (basic := happened.get(Event.BASIC_SUPPLY)) and basic.day <= period.last and period.last in contract.supply:
        yield "basic"
    if (termination := happened.get(Event.TERMINATION)) and termination.day in period:
        yield "terminated"


def _stock(contract: Contract, siblings: Sequence[Contract], day: date, rules: Rules) -> Iterator[tuple[str, int]]:
    if day not in contract.supply:
        return
    commodity = rules.commodity(contract)
    earlier = (one for one in siblings if one.id < contract.id and day in one.supply and not one.feed_in)
    yield "customers", not any(rules.commodity(one) is commodity for one in earlier)
    yield "points", 1
    yield "ending" if contract.end else "open", 1
    yield "guaranteed", bool(rules.guarantee(contract, day))
    yield "social", contract.terms_on(day).social_tariff
    yield (pricing := _PRICING.get(rules.work_price(contract, day).kind, "indexed")), 1
    if pricing == "fixed" and (price := latest_work_price(contract, day, rules)) is not None:
        yield "priced", 1
        yield "price", int(price * _SCALE)


def _chunk(
    database: Database, period: Period, on: date, ids: Sequence[str]
) -> tuple[list[tuple[object, ...]], Remarks]:
    counts = Counter[tuple[str, str, str]]()
    sold, remarks = sales.sold(database, period, on, ids)
    with database.reading() as connection:
        rules, happened = rulebooks.load(connection), events.of_contracts(connection, ids)
        reminded = Counter(supply.last_reminders(connection, ids, period))
        for contract, siblings in with_siblings(connection, ids):
            if contract.feed_in:
                continue
            key = f"{rules.commodity(contract)}_{contract.customer.type}", contract.terms_on(period.last).tariff
            counts.update((*key, name) for name in _flows(contract, period))
            counts.update((*key, name) for name in _of_events(contract, happened[contract.id], period))
            counts[*key, "reminded"] += reminded[contract.id]
            for told in contract.price_days:
                if told.entry in period and told.first != NOT_REACHED:
                    counts[key[0], told.tariff, f"told {told.entry}"] += 1
                    counts[key[0], told.tariff, f"objected {told.entry}"] += told.first is None
            with remarks.holding(contract.id):
                for name, count in _stock(contract, siblings, period.last, rules):
                    counts[*key, name] += count
    for (_, name, group), (wh, cents, *_) in sold.items():
        if not (tariff := rules.tariff(name)).feed_in:
            counts[f"{tariff.commodity}_{group}", name, "wh"] += wh
            counts[f"{tariff.commodity}_{group}", name, "cents"] += cents
    return [(*key, count) for key, count in counts.items()], remarks


def _mean_price(own: "pd.Series[int]") -> Cell:
    return divided(int(own["price"]), int(own["priced"]) * _SCALE, 4) if own["priced"] else None


def _wide(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """A column for each figure."""
    sums = frame.groupby([key, "figure"])["value"].sum().unstack(fill_value=0)
    return sums.reindex(columns=[*_COUNTS, "priced", "price", "wh", "cents"], fill_value=0)


def _figures(frame: pd.DataFrame) -> Table:
    groups = [own for _, own in _wide(frame, "group").reindex(list(_GROUPS), fill_value=0).iterrows()]
    rows: list[tuple[Cell, ...]] = [
        (term(name, label), *(int(own[name]) for own in groups)) for name, label in _COUNTS.items()
    ]
    derived: dict[str, Callable[[pd.Series[int]], Cell]] = {
        term("kwh", msg("kWh supplied")): lambda own: from_wh(int(own["wh"])),
        term("energy_price", msg("Mean energy price with fees and bonuses, ct/kWh")): lambda own: frames.ct_per_kwh(
            own["cents"], own["wh"]
        ),
        term("fixed_work_price", msg("Mean fixed work price by meter points, ct/kWh")): _mean_price,
    }
    rows += [(label, *map(figure, groups)) for label, figure in derived.items()]
    columns = [Column(key, heading, Holds.NUMBER) for key, heading in _GROUPS.items()]
    return Table("rows", msg("By kind of customer"), (Column("figure", msg("Figure"), Holds.TEXT), *columns), rows)


def _tariffs(frame: pd.DataFrame, rules: Rules) -> Table:
    wide = _wide(frame, "tariff")
    commodities = [rules.tariff(name).commodity.value for name in wide.index]
    all_points = wide["points"].groupby(commodities).transform("sum") if commodities else wide["points"]
    rows: list[tuple[Cell, ...]] = [
        (str(name), int(own["points"]), frames.per_cent(own["points"], whole), _mean_price(own))
        for (name, own), whole in zip(wide.iterrows(), all_points, strict=True)
    ]
    columns = (
        frames.TARIFF,
        Column("meter_points", msg("Meter points at the end"), Holds.COUNT),
        Column("percent", msg("% of the commodity"), Holds.NUMBER),
        Column("work_price", msg("Mean fixed work price, ct/kWh"), Holds.NUMBER),
    )
    return Table("tariffs", msg("By tariff"), columns, rows)


def _fixed_price(tariff: Tariff, day: date) -> Cell:
    entry = in_force(tariff.work_price, day)
    return rounded(entry.ct_per_kwh, 4) if isinstance(entry, FixedPrice) else None


def _price_changes(frame: pd.DataFrame, period: Period, rules: Rules) -> Table:
    counts = frame.groupby(["tariff", "figure"])["value"].sum().to_dict()
    rows: list[tuple[Cell, ...]] = [
        (
            *(name, day, _fixed_price(tariff, day - DAY), _fixed_price(tariff, day)),
            *(counts.get((name, f"{what} {day}"), 0) for what in ("told", "objected")),
        )
        for name, tariff in sorted(rules.tariffs.items())
        for day in tariff.days_to_announce
        if day in period and name in frame["tariff"].values
    ]
    columns = (
        frames.TARIFF,
        Column("from", msg("New prices from"), Holds.DAY),
        Column("before", msg("ct/kWh before"), Holds.NUMBER),
        Column("after", msg("ct/kWh after"), Holds.NUMBER),
        Column("letters", msg("Contracts told"), Holds.COUNT),
        Column("objections", msg("Objections"), Holds.COUNT),
    )
    return Table("price_changes", msg("Price changes"), columns, rows)


def report(database: Database, period: Period, on: date, runner: Runner = IN_PROCESS) -> Report:
    sums, remarks = frames.Sums("group tariff figure", "value"), Remarks()
    for rows, own in runner.over_contracts(database, partial(_chunk, database, period, on)):
        sums.add(rows)
        remarks.add(own)
    with database.reading() as connection:
        rules = rulebooks.load(connection)
    tables = [_figures(sums.frame), _tariffs(sums.frame, rules), _price_changes(sums.frame, period, rules)]
    note = msg(
        "Prices are net. kWh include what is not billed yet, and no feed-in. These are figures for E-Control's forms, "
        "not the forms themselves. The ledger does not know enquiries, complaints and disconnections."
    )
    title = msg("Figures for E-Control, {period}", period=period)
    chart = Chart(tables[1], ("meter_points",))
    return Report(title, tables, chart, [note], remarks.warnings, remarks.held)
