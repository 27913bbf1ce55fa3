"""The supplier's own cheaper standard product, which its notices must offer (ElWG § 25)."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.pricing.conditions import tariff_faults
from billing.pricing.quotes import energy_cost
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import WorkPrice, needs_intervals

_WORTH_SAYING = Decimal(1)
_CATEGORIES = {"fixed": "fixed", "indexed": "fixed", "interval-spot": "dynamic"}


class Cheaper(NamedTuple):
    tariff: Tariff
    own_cost: Decimal
    cost: Decimal
    """Of a year's energy, gross."""


def _suits(own: WorkPrice, other: WorkPrice, contract: Contract) -> bool:
    """It is of the same category, and asks nothing of the meter that is not known to be there."""
    alike = _CATEGORIES.get(own.kind, "floater") == _CATEGORIES.get(other.kind, "floater")
    measured = contract.smart_meter or needs_intervals(own) or not needs_intervals(other)
    return alike and bool(measured) and bool(own.registers or not other.registers)


def _switched(contract: Contract, tariff: Tariff, day: date) -> Contract:
    now = contract.terms_on(day)
    billing = now.billing if now.billing in tariff.billing else tariff.billing[0]
    new = replace(now, first=day, tariff=tariff.id, billing=billing, options=())
    return replace(contract, terms=(*(terms for terms in contract.terms if terms.first < day), new))


def cheapest(contract: Contract, kwh: Decimal, day: date, offered: Iterable[Tariff], rules: Rules) -> Cheaper | None:
    """Of the tariffs that the contract could change to on a day, if one costs less than its own."""
    own = rules.tariff_on(contract, day)
    own_cost = energy_cost(contract, kwh, day, rules)
    found = []
    for tariff in offered if own_cost is not None else ():
        if tariff.id == own.id or (tariff.commodity, tariff.feed_in) != (own.commodity, False):
            continue
        other = _switched(contract, tariff, day)
        with suppress(Held):
            fits = _suits(rules.work_price(contract, day), rules.work_price(other, day), contract)
            open_to_it = fits and not any(tariff_faults(other, other.terms[-1], rules))
            if open_to_it and (cost := energy_cost(other, kwh, day, rules)) is not None:
                found.append((cost, tariff.id))
    if own_cost is None or not found or own_cost - min(found)[0] < _WORTH_SAYING:
        return None
    return Cheaper(rules.tariff(min(found)[1]), own_cost, min(found)[0])
