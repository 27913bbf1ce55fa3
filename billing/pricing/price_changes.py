"""When an announced price change reaches a contract, and what an objection does (ElWG § 21, GWG § 125)."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from msgspec.structs import replace

from billing.contracts.contract import Contract, PriceDay
from billing.messages import Message, msg
from billing.period import DAY, LATEST, Period, add_months, month_of, months_from
from billing.pricing.product import yearly_fee, zone_prices
from billing.pricing.rules import Rules
from billing.pricing.tariff import BaseFee, Commodity
from billing.pricing.work_prices import FixedPrice, WorkPrice

OBJECTION_PERIOD = timedelta(weeks=4)
NOT_REACHED = LATEST
"""The first day of a change that a contract got no letter for, since it ends before, or that was withdrawn."""
_QUIET_MONTHS, _SMALL_BUSINESS_KWH = 6, 100_000


def with_change(contract: Contract, change: PriceDay) -> Contract:
    """An earlier change that never took effect becomes part of this one, whose letter shows both."""

    def merged(one: PriceDay) -> PriceDay:
        lapsed = one.tariff == change.tariff and one.entry < change.entry and one.first in (None, NOT_REACHED)
        takes_effect = change.first not in (None, NOT_REACHED)
        return replace(change, entry=one.entry) if lapsed and takes_effect else one

    others = [merged(one) for one in contract.price_days if (one.tariff, one.entry) != (change.tariff, change.entry)]
    return replace(contract, price_days=tuple(sorted([*others, change], key=lambda one: one.entry)))


def without(contract: Contract, told: PriceDay, first: date | None) -> Contract:
    """With all that one letter announced set to None for an objection, or to `NOT_REACHED`."""
    found = (
        replace(one, first=first) if replace(one, entry=told.entry) == told else one for one in contract.price_days
    )
    return replace(contract, price_days=tuple(found))


def settled(contract: Contract, tariff: str, entry: date) -> Message | None:
    """Why a contract needs no letter of this change any more."""
    if contract.end and any(one.tariff == tariff and one.first is None for one in contract.price_days):
        return msg("it has objected, and keeps its prices to the end")
    told = announced(contract, tariff, entry)
    return msg("it was told on {day}", day=told.announced) if told and told.first not in (None, NOT_REACHED) else None


def announced(contract: Contract, tariff: str, entry: date) -> PriceDay | None:
    return next((one for one in contract.price_days if (one.tariff, one.entry) == (tariff, entry)), None)


def _entries(contract: Contract, day: date, rules: Rules) -> tuple[WorkPrice, BaseFee | None]:
    return rules.work_price(contract, day), rules.base_fee(contract, day)


def _differ(one: tuple[WorkPrice, BaseFee | None], other: tuple[WorkPrice, BaseFee | None]) -> bool:
    return any(a is not b and not (a and a.same_as(b)) for a, b in zip(one, other, strict=True))


def either_way(contract: Contract, tariff: str, entry: date) -> tuple[Contract, Contract]:
    """The contract without the change, and with it."""
    kept, changed = (with_change(contract, PriceDay(tariff, entry, entry, first)) for first in (None, entry))
    return kept, changed


def _rises(kept: Contract, changed: Contract, day: date, rules: Rules) -> bool:
    """Whether any price may rise. A new formula can, unless only its fee or factor is lower."""
    (old, old_fee), (new, new_fee) = _entries(kept, day, rules), _entries(changed, day, rules)
    dearer = (yearly_fee(changed, day, rules) or 0) > (yearly_fee(kept, day, rules) or 0)
    if new_fee and not new_fee.same_as(old_fee) and (new_fee.moves or dearer):
        return True
    if isinstance(old, FixedPrice) and isinstance(new, FixedPrice) and (old.zones or new.zones):
        before, after = zone_prices(kept, day, rules), zone_prices(changed, day, rules)
        if [one.when for one in before] != [one.when for one in after]:
            return True
        return any(a.ct is None or b.ct is None or b.ct > a.ct for a, b in zip(before, after, strict=True))
    was, now = (one.model_dump(exclude={"first", "agreed", "titles", "name"}) for one in (old, new))
    lower = {key for key in ("ct_per_kwh", "fee_ct", "factor", "cap_ct") if _is_lower(now.get(key), was.get(key))}
    return any(was.get(key) != now.get(key) for key in (was.keys() | now.keys()) - lower)


def _is_lower(new: Decimal | None, old: Decimal | None) -> bool:
    return new is not None and old is not None and new < old


def _protected(contract: Contract, rules: Rules) -> bool:
    """Electricity for a household or a small business. Of the latter, only the consumption is known."""
    small = contract.household or contract.annual_kwh < _SMALL_BUSINESS_KWH
    return small and not contract.feed_in and rules.commodity(contract) is Commodity.POWER


def _after_quiet_months(kept: Contract, first: date, rules: Rules) -> date:
    """The first day from this one that lies six months after supply began and after any change before it."""
    first = max(first, months_from(kept.start, _QUIET_MONTHS).last + DAY)
    for day in sorted({day for day in rules.change_days(kept) if day > kept.start}):
        if day < first and _differ(_entries(kept, day - DAY, rules), _entries(kept, day, rules)):
            first = max(first, months_from(day, _QUIET_MONTHS).last + DAY)
    return first


def _first_difference(kept: Contract, changed: Contract, first: date, rules: Rules) -> date | None:
    """Guarantees and the phases of an offer keep their prices until they end."""
    days = sorted({first, *(day for day in rules.change_days(kept) if first < day < LATEST)})
    return next((day for day in days if _differ(_entries(kept, day, rules), _entries(changed, day, rules))), None)


def applies_from(contract: Contract, tariff: str, entry: date, rules: Rules) -> date | None:
    """When the tariff's entries of a date would first alter a contract's prices, if nothing were announced."""
    return _first_difference(*either_way(contract, tariff, entry), entry, rules)


def first_day(contract: Contract, tariff: str, entry: date, on: date, rules: Rules) -> tuple[date, Message] | None:
    """When a change that is announced on a day takes effect, and why then. None if it never alters the prices.

    The day may lie after the end of supply.
    """
    key = "first day", tariff, entry, on, _protected(contract, rules)
    return rules.alike(contract, key, lambda: _first_day(contract, tariff, entry, on, rules))


def _first_day(contract: Contract, tariff: str, entry: date, on: date, rules: Rules) -> tuple[date, Message] | None:
    kept, changed = either_way(contract, tariff, entry)
    earlier = [one.first for one in contract.price_days if one.tariff == tariff and one.entry < entry]
    first, why = max(
        (entry, msg("as asked")),
        (months_from(on, 1).last + DAY, msg("one month after the letter")),
        *((day, msg("with an earlier change")) for day in earlier if day and day != NOT_REACHED),
        key=lambda pair: pair[0],
    )
    if (day := _first_difference(kept, changed, first, rules)) is None:
        return None
    if day > first:
        first, why = day, msg("after its guarantee or offer")
    waits = _protected(contract, rules) and _rises(kept, changed, first, rules)
    if waits and (day := _after_quiet_months(kept, first, rules)) > first:
        first, why = day, msg("six months after its start or last change")
    if contract.terms_on(first).tariff != tariff:
        return NOT_REACHED, why
    return first, why


def untold(contract: Contract, period: Period, rules: Rules) -> Iterator[tuple[str, date]]:
    """The tariffs and dates of entries that change a contract's prices within a period, and were never announced."""
    for name in {terms.tariff for terms in contract.terms}:
        for entry in rules.tariff(name).days_to_announce:
            if contract.start < entry <= period.last and not announced(contract, name, entry):
                day = applies_from(contract, name, entry, rules)
                if day and day in period:
                    yield name, entry


def open_to_objection(contract: Contract, on: date, delivered: date | None = None) -> PriceDay | None:
    """The earliest change whose four weeks are running. They count from its letter, or from a later delivery."""
    for one in contract.price_days:
        last = max(one.announced, delivered or one.announced) + OBJECTION_PERIOD
        latest = not delivered or not any(one.announced < other.announced <= delivered for other in contract.price_days)
        if one.first not in (None, NOT_REACHED) and one.announced <= on <= last and latest:
            return one
    return None


def end_after_objection(contract: Contract, first: date, rules: Rules) -> date:
    """The month end that follows three months from a change's first day."""
    early = rules.tariff_on(contract, first).terms.objection_ends_with_third_month
    return month_of(months_from(first, 3).last if early else add_months(first, 3)).last
