"""Which market data a contract's prices rest on."""

from collections.abc import Iterator
from datetime import date

from billing.contracts.contract import Contract
from billing.period import Period, by_month
from billing.pricing.evaluation import Read, reads
from billing.pricing.rules import Rules
from billing.pricing.work_prices import IntervalSpot


def _reads(contract: Contract, days: Period, rules: Rules) -> Iterator[Read]:
    day: date = days.first
    entry, fee = rules.work_price(contract, day), rules.base_fee(contract, day)
    yield from [("spot", "", days)] if type(entry) is IntervalSpot else entry.reads(day)
    if fee and fee.formula:
        yield from reads(fee.formula, day)
    if fee and fee.indexation:
        yield from fee.indexation.reads(fee.first, day)


def depends(contract: Contract, billed: Period, kind: str, key: str, changed: Period, rules: Rules) -> bool:
    """Whether billed days were priced by spot prices, futures or index values of the changed days."""
    return any(
        read == kind and (kind == "spot" or whose == key) and days.overlap(changed)
        for part in billed.cut(rules.change_days(contract))
        for month in by_month(part)
        for read, whose, days in _reads(contract, month, rules)
    )
