"""Which issued bills an import touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.period import LATEST, Period, add_months, joined
from billing.pricing.dependence import depends
from billing.pricing.legal_rates import grid_key, place
from billing.pricing.rules import Rules
from db import bulk
from db.contracts import contracts
from db.documents import documents
from db.pricing import rulebooks

Changed = tuple[str, str, Period]
"""The kind of input (meter, spot, futures, index, temperatures, profile or rates), whose it is, and its days."""
_PRICES = ("spot", "futures", "index")
_MONTHS_AHEAD = 144
"""How long before its delivery a future may price a day."""


def _depends(contract: Contract, billed: Period, changed: Changed, rules: Rules) -> bool:
    kind, key, days = changed
    if kind in _PRICES:
        return depends(contract, billed, kind, key, days, rules)
    if kind == "rates":
        grid = (grid_key(area or "", contract.interruptible) for area in (None, contract.grid_area))
        levies = (f"{place(contract.municipality)} {rules.commodity(contract)}", f"grid:{contract.grid_area} power")
        own = key in ("", *grid, *levies, *(terms.community for terms in contract.terms))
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


def touched_bills(connection: Connection, changed: Iterable[Changed], corrected: bool = False) -> list[tuple[str, str]]:
    """Number and contract of each standing bill that was computed from inputs which have just changed.

    Only where values were `corrected` can bills long before them rest on them: a missing value holds a bill.
    """
    stretches = sorted(set(changed), key=lambda one: (one[0], one[1], one[2]))
    every = [(kind, key, days) for days, (kind, key) in joined((days, (kind, key)) for kind, key, days in stretches)]
    found = set(_by_meter(connection, [one for one in every if one[0] == "meter"]))
    if shared := [one for one in every if one[0] != "meter"]:
        first = min(
            add_months(days.first, -_MONTHS_AHEAD * (corrected and kind == "futures")) for kind, _, days in shared
        )
        span = Period(first, max(LATEST if kind in _PRICES else days.last for kind, _, days in shared))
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
