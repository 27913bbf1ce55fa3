"""A tariff with all its prices raised or lowered from a day, to see what that would bring."""

import re
from datetime import date
from decimal import Decimal
from typing import TypeVar

from billing.market.data import Market
from billing.money import PERCENT, rounded
from billing.pricing.tariff import BaseFee, Tariff
from billing.pricing.work_prices import FixedPrice, FormulaPrice, IndexedPrice, IntervalSpot, PriceEntry, WorkPrice
from billing.pricing.zones import Zone
from billing.toml import in_force

E = TypeVar("E", bound=PriceEntry)
_NONE = Decimal(0)


def _changed(entry: E, **values: object) -> E:
    """Validated anew, since a copy would keep what was derived from the old values."""
    return type(entry).model_validate(entry.model_dump() | values)


def _zone(zone: Zone, times: Decimal, ct: Decimal) -> dict[str, object]:
    """One that builds on the entry's price follows it."""
    if zone.ct_per_kwh is not None:
        return zone.model_dump() | {"ct_per_kwh": rounded(zone.ct_per_kwh * times + ct, 4)}
    follows = "price" in re.findall(r"\w+", zone.formula or "")
    return zone.model_dump() | ({} if follows else {"formula": f"({zone.formula}) * {times:f} + {ct:f}"})


def _work(entry: WorkPrice, times: Decimal, ct: Decimal) -> WorkPrice:
    values: dict[str, object] = {"zones": [_zone(zone, times, ct) for zone in entry.zones]}
    if isinstance(entry, FixedPrice | IndexedPrice):
        values["ct_per_kwh"] = rounded(entry.ct_per_kwh * times + ct, 4)
    elif isinstance(entry, FormulaPrice):
        values["formula"] = f"({entry.formula}) * {times:f} + {ct:f}"
    elif isinstance(entry, IntervalSpot):
        values |= {"markup_percent": (100 + entry.markup_percent) * times - 100, "fee_ct": entry.fee_ct * times + ct}
    else:
        values |= {"factor": entry.factor * times, "fee_ct": entry.fee_ct * times + ct}
    return _changed(entry, **values)


def _fee(fee: BaseFee, eur_per_month: Decimal) -> BaseFee:
    more = eur_per_month * (12 if fee.per == "year" else 1) * (100 + fee.includes_vat_percent) * PERCENT
    if fee.formula:
        return _changed(fee, formula=f"({fee.formula}) + {more:f}")
    return _changed(fee, eur=max(rounded((fee.eur or _NONE) + more, 6), _NONE))


def _from(entries: tuple[E, ...], first: date, market: Market) -> tuple[list[E], list[E]]:
    """The entries before a day, and those from it. The one in force begins anew, at the value that it has reached."""
    later = [entry for entry in entries if entry.first > first]
    if entry := in_force(entries, first):
        values: dict[str, object] = {"first": first, "agreed": False}
        if isinstance(entry, IndexedPrice | BaseFee) and (clause := entry.indexation):
            key = "eur" if isinstance(entry, BaseFee) else "ct_per_kwh"
            price, base = clause.reached(getattr(entry, key), entry.first, first, entry.decimals, market)
            values |= {key: price, "indexation": clause.model_dump() | {"base": base}}
        later.insert(0, _changed(entry, **values))
    return [entry for entry in entries if entry.first < first], later


def raised(
    tariff: Tariff,
    first: date,
    ct: Decimal = _NONE,
    percent: Decimal = _NONE,
    eur_per_month: Decimal = _NONE,
    market: Market | None = None,
) -> Tariff:
    """Work prices × (1 + percent) + ct, and the base fee + eur_per_month, all net. Offers keep their prices.

    A price with an index clause needs the market.
    """
    values, market = dict(tariff), market or Market()
    if ct or percent:
        kept, later = _from(tariff.work_price, first, market)
        values["work_price"] = (*kept, *(_work(entry, 1 + percent * PERCENT, ct) for entry in later))
    if eur_per_month:
        none = () if in_force(tariff.base_fee, first) else (BaseFee.model_validate({"from": first, "eur": 0}),)
        fees, later_fees = _from((*none, *tariff.base_fee), first, market)
        values["base_fee"] = (*fees, *(_fee(fee, eur_per_month) for fee in later_fees))
    return Tariff.model_validate({name: values[name] for name in Tariff.model_fields})
