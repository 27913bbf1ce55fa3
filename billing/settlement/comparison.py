"""Why a bill differs from last year's, and from what its instalments assumed. None of it changes an amount."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from billing.instalments.plan import Instalment, Plan
from billing.metering.weights import Weights
from billing.money import PERCENT, ZERO, eur, rounded
from billing.period import Period, add_months
from billing.pricing.lines import Line, LineKind, Unit

_YEAR_DAYS = 365
_ROUNDING = Decimal("0.10")
"""A cause this small comes from the rounding of lines, and counts as consumption."""
_LENGTHS_ALIKE = Decimal("0.25")
"""Last year's bills are compared if their days differ from this one's by at most this share."""


class Costs(Struct, frozen=True, array_like=True, gc=False):
    """What a period cost. All but the last two are net."""

    period: Period
    kwh: Decimal
    work: Decimal
    base_fee: Decimal
    bonus: Decimal
    grid_by_kwh: Decimal
    grid_flat: Decimal
    levies_by_kwh: Decimal
    levies_other: Decimal
    vat: Decimal
    subsidy: Decimal

    @property
    def net(self) -> Decimal:
        grid, levies = self.grid_by_kwh + self.grid_flat, self.levies_by_kwh + self.levies_other
        return self.work + self.base_fee + self.bonus + grid + levies

    @property
    def total(self) -> Decimal:
        return self.net + self.vat - self.subsidy


class Weather(Struct, frozen=True, array_like=True, gc=False):
    """A gas bill's days beside the same days a year earlier."""

    degree_days: Decimal
    degree_days_before: Decimal
    percent: Decimal
    """How much more gas the load profile expects for it."""


class Assumed(Struct, frozen=True, array_like=True, gc=False):
    """What a bill's instalments were worked out for: a twelfth of its plan's kWh each, at their mean price."""

    kwh: Decimal
    work_price: Decimal | None
    agreed: bool


class Causes(NamedTuple):
    """The difference between two periods' totals, with VAT. They add up to it exactly."""

    consumption: Decimal
    price: Decimal
    bonus: Decimal
    grid: Decimal
    taxes: Decimal
    subsidy: Decimal


def costs_of(period: Period, kwh: Decimal, lines: Iterable[Line], vat: Decimal, subsidy: Decimal) -> Costs:
    work = base_fee = bonus = ZERO
    grid, levies = [ZERO, ZERO], [ZERO, ZERO]
    energy = LineKind.ENERGY  # Most lines are, and an enum's member is slow to look up.
    for line in lines:
        kind = line.kind
        if kind is energy:
            work += line.amount
        elif kind is LineKind.BASE_FEE:
            base_fee += line.amount
        elif kind is LineKind.BONUS:
            bonus += line.amount
        else:
            (grid if kind is LineKind.GRID else levies)[line.unit not in (Unit.KWH, Unit.NM3)] += line.amount
    return Costs(period, kwh, work, base_fee, bonus, grid[0], grid[1], levies[0], levies[1], vat, subsidy)


def handed_on(earlier: Sequence[Costs], own: Costs) -> tuple[Costs, ...]:
    """The bills that a later one can still be compared with."""
    return (*[one for one in earlier if (own.period.last - one.period.last).days < _YEAR_DAYS - 10], own)


def last_year(earlier: Sequence[Costs], period: Period) -> Costs | None:
    """The sum of the bills that lie mostly in the same days a year earlier, if they are about as long."""
    if not earlier:
        return None
    then = _a_year_earlier(period)
    found = [one for one in earlier if (shared := one.period.overlap(then)) and shared.days * 2 > one.period.days]
    if not found:
        return None
    days = Period(found[0].period.first, found[-1].period.last)
    if abs(days.days - period.days) > period.days * _LENGTHS_ALIKE:
        return None
    if len(found) == 1:
        return found[0]
    return Costs(days, *(sum(getattr(one, name) for one in found) for name in Costs.__struct_fields__[1:]))


def _a_year_earlier(period: Period) -> Period:
    return Period(add_months(period.first, -12), add_months(period.last, -12))


def weather(weights: Weights, period: Period) -> Weather | None:
    """For a heating profile, if the temperatures of both years are known."""
    weight, degree_days = weights.shown(period)
    if weight is None or degree_days is None:
        return None
    weight_before, before = weights.shown(_a_year_earlier(period))
    if not weight_before or before is None:
        return None
    return Weather(degree_days, before, rounded((weight / weight_before - 1) * 100, 2))


def assumed(plans: Sequence[Plan], instalments: Sequence[Instalment]) -> Assumed | None:
    """None where an instalment has no plan in this ledger, as after a takeover."""
    if not plans or not instalments or instalments[0].due < plans[0].first:
        return None
    if plans[-1].first <= instalments[0].due:
        plan = plans[-1]
        return Assumed(rounded(plan.annual_kwh * len(instalments) / 12, 0), plan.work_price, plan.amount is not None)
    used = [next(plan for plan in reversed(plans) if plan.first <= part.due) for part in instalments]
    kwh, price = sum([plan.annual_kwh for plan in used], ZERO), None
    if kwh and all(plan.work_price is not None for plan in used):
        price = rounded(sum([plan.annual_kwh * (plan.work_price or 0) for plan in used], ZERO) / kwh, 4)
    return Assumed(rounded(kwh / 12, 0), price, any(plan.amount is not None for plan in used))


def causes(before: Costs, now: Costs, vat_percent: Decimal) -> Causes:
    """Consumption is the change in kWh at last year's prices. The others are what changed beyond that."""
    more = (now.kwh - before.kwh) / before.kwh if before.kwh else ZERO
    gross = 1 + vat_percent * PERCENT
    consumption = eur((before.work + before.grid_by_kwh + before.levies_by_kwh) * more * gross)
    price = (now.work - before.work * (1 + more) + now.base_fee - before.base_fee) * gross
    if not before.kwh:  # There is no price of last year, so this year's serves.
        consumption, price = eur(now.work * gross), (now.base_fee - before.base_fee) * gross
    grid = (now.grid_by_kwh - before.grid_by_kwh * (1 + more) + now.grid_flat - before.grid_flat) * gross
    parts = [eur(price), eur((now.bonus - before.bonus) * gross), eur(grid)]
    subsidy = before.subsidy - now.subsidy
    difference = now.total - before.total - subsidy
    taxes = difference - consumption - sum(parts)
    price, bonus, grid, taxes = (part if abs(part) > _ROUNDING else ZERO for part in (*parts, taxes))
    return Causes(difference - price - bonus - grid - taxes, price, bonus, grid, taxes, subsidy)


def by_weather(before: Costs, found: Weather, vat_percent: Decimal) -> Decimal:
    """The part of the consumption's cause that the weather alone would have made."""
    by_kwh = before.work + before.grid_by_kwh + before.levies_by_kwh
    return eur(by_kwh * found.percent * PERCENT * (1 + vat_percent * PERCENT))
