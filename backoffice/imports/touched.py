"""Which issued bills an import touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.period import Period, add_months, joined, month_of
from billing.pricing.legal_rates import grid_key, place
from billing.pricing.rules import Rules
from billing.pricing.work_prices import FuturesFloater, IntervalSpot, SpotMeanFloater, WorkPrice
from db import bulk
from db.contracts import contracts
from db.documents import documents
from db.pricing import rulebooks

Changed = tuple[str, str, Period]
"""The kind of input (meter, spot, futures, temperatures, profile or rates), whose it is, and for which days."""


def _next_month(days: Period) -> Period:
    return Period(add_months(days.first.replace(day=1), 1), month_of(add_months(days.last, 1)).last)


def _priced_by(entry: WorkPrice, kind: str, key: str, days: Period) -> Period | None:
    """The days whose work price rests on changed spot prices or futures."""
    if isinstance(entry, FuturesFloater):
        return days if (kind, key) == ("futures", entry.product) else None
    if kind == "spot" and isinstance(entry, SpotMeanFloater):
        return _next_month(days)
    return days if kind == "spot" and isinstance(entry, IntervalSpot) else None


def _depends(contract: Contract, billed: Period, changed: Changed, rules: Rules) -> bool:
    kind, key, days = changed
    if kind in ("spot", "futures"):
        parts = billed.cut(rules.change_days(contract))
        priced = ((part, _priced_by(rules.work_price(contract, part.first), *changed)) for part in parts)
        return any(affected and part.overlap(affected) for part, affected in priced)
    if kind == "rates":
        grid = (grid_key(area or "", contract.interruptible) for area in (None, contract.grid_area))
        own = key in ("", *grid, f"{place(contract.municipality)} {rules.commodity(contract)}")
    else:
        own = key == (contract.weather_station if kind == "temperatures" else contract.profile)
    return own and bool(billed.overlap(days))


def _by_meter(connection: Connection, changed: Sequence[Changed]) -> Iterator[tuple[str, str]]:
    for part in bulk.batches(changed, 2000):
        days = defaultdict(list)
        for _, point, period in part:
            days[point].append(period)
        points = {contract.id: contract.meter_point for contract in contracts.at_meter_points(connection, days)}
        span = Period(min(period.first for _, _, period in part), max(period.last for _, _, period in part))
        for contract, number, billed in documents.standing_within(connection, span, points):
            if any(billed.overlap(period) for period in days[points[contract]]):
                yield number, contract
        # The latest bill may have had its share of a consumption period that runs on into the changed days.
        for contract, carry in documents.latest_carries(connection, points).items():
            if (part_billed := carry.part_billed) and any(map(part_billed.period.overlap, days[points[contract]])):
                yield from (
                    (number, contract)
                    for _, number, _ in documents.standing_within(connection, part_billed.period, [contract])
                )


def touched_bills(connection: Connection, changed: Iterable[Changed]) -> list[tuple[str, str]]:
    """Number and contract of each standing bill that was computed from inputs which have just changed."""
    stretches = sorted(set(changed), key=lambda one: (one[0], one[1], one[2]))
    every = [(kind, key, days) for days, (kind, key) in joined((days, (kind, key)) for kind, key, days in stretches)]
    found = set(_by_meter(connection, [one for one in every if one[0] == "meter"]))
    if shared := [one for one in every if one[0] != "meter"]:
        span = Period(min(days.first for _, _, days in shared), max(_next_month(days).last for _, _, days in shared))
        for part in bulk.batches(documents.standing_within(connection, span), 2000):
            rules, known = (
                rulebooks.committed(connection),
                contracts.by_id(connection, [contract for contract, _, _ in part]),
            )
            found |= {
                (number, contract)
                for contract, number, billed in part
                if any(_depends(known[contract], billed, one, rules) for one in shared)
            }
    return sorted(found)
