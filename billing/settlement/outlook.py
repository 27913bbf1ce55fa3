"""Where a contract's instalments are heading, at the prices and weather so far. It is an estimate, never a bill."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, takewhile

from msgspec import Struct
from msgspec.structs import replace

from billing.contracts.contract import Billing, Contract
from billing.errors import Held
from billing.instalments import amounts
from billing.instalments.plan import Plan
from billing.messages import msg
from billing.metering import intervals, readings
from billing.metering.meter import MeterData, Reading
from billing.metering.weights import Weights
from billing.money import PERCENT, ZERO, eur, from_wh, rounded
from billing.period import DAY, Period, add_months, by_month, year_until
from billing.pricing.charges import bonuses
from billing.pricing.charges.basis import DAYS_A_YEAR
from billing.pricing.lines import LineKind
from billing.pricing.quotes import latest_work_price, price_year, vat_percent
from billing.pricing.rules import Rules
from billing.settlement import cycle
from billing.settlement.case import Case

_YEARS_BACK = 5


class Outlook(Struct, frozen=True):
    contract: str
    period: Period
    kwh: Decimal
    cost: Decimal
    """Gross, less subsidy."""
    instalments: Decimal
    """All that is booked and planned for the period."""
    balance: Decimal
    """What the settlement would claim if they are all paid. A credit is negative."""
    suggested: Decimal
    """The instalment that would even it out. With fewer than three left to change, a twelfth of a year's cost."""


def _weight(weights: Weights, days: Period, today: date) -> int:
    """The days' own weight where it is known, and else that of the same days of the latest known year."""
    for back in range(_YEARS_BACK):
        if (
            known := weights.known(Period(add_months(days.first, -12 * back), add_months(days.last, -12 * back)))
        ) is not None:
            return known
        if not back and days.first < today <= days.last:
            return _weight(weights, Period(days.first, today - DAY), today) + _weight(
                weights, Period(today, days.last), today
            )
    return weights.require(days)


def _with_gas_factors(meter: MeterData) -> MeterData:
    """A customer's reading has no factors until the operator's next one. For an estimate, the latest known serve."""
    found: list[Reading] = []
    for reading in sorted(meter.readings, key=lambda reading: reading.day):
        if found and reading.calorific_value is None:
            reading = replace(reading, state_number=found[-1].state_number, calorific_value=found[-1].calorific_value)
        found.append(reading)
    return replace(meter, readings=found)


def _known(case: Case, period: Period) -> list[tuple[Period, Decimal]]:
    """The consumption that is known around a period: from readings and periods, or else from interval values."""
    uses = readings.consumption_in(period, case.contract, _with_gas_factors(case.meter))
    found, series = [(use.period, use.kwh) for use in uses], case.meter.intervals
    for gap in period.without(use.period for use in uses) if series else ():
        found += [
            (days, from_wh(intervals.measured_wh(series, days)))
            for days in by_month(gap)
            if not intervals.gaps(series, days)
        ]
    return found


def annual_kwh_by_reading(case: Case, day: date, rules: Rules) -> Decimal:
    """The consumption from the last bill up to a reading, scaled to a year by the daily weights."""
    period, weights = Period(min(cycle.first_unbilled(case), day), day), rules.weights(case.contract)
    known = [(days, kwh) for days, kwh in _known(case, period) if days.last <= day]
    if not any(days.last == day for days, _ in known):
        raise Held(
            msg(
                "there is no earlier reading of this meter to count from. Import the one of {first}.",
                first=period.first - DAY,
            )
        )
    part = sum(weights.require(days) for days, _ in known)
    return rounded(Fraction(sum(kwh for _, kwh in known)) * Fraction(weights.require(year_until(day)), part or 1), 3)


def last_years_kwh(case: Case) -> Decimal:
    """For letters: what the latest bills had in about a year, or else what is expected."""
    billed = case.previous.costs if case.previous else ()
    days = sum(one.period.days for one in billed)
    if days < DAYS_A_YEAR - 45:
        return rounded(case.expected_kwh, 0)
    kwh = sum((one.kwh for one in billed), ZERO)
    return rounded(kwh if days in (DAYS_A_YEAR, DAYS_A_YEAR + 1) else kwh * DAYS_A_YEAR / days, 0)


def _monthly_kwh(case: Case, period: Period, annual_kwh: Decimal, on: date, rules: Rules) -> dict[Period, Decimal]:
    """What is known, and for the other days the plan's kWh, by their weight against the year before."""
    weights = rules.weights(case.contract)

    def weight(days: Period) -> int:
        return rules.market.remember(
            weights, (days, on), lambda: sum(_weight(weights, part, on) for part in by_month(days))
        )

    known = _known(case, period)
    rates = [(days, kwh / (weight(days) or 1)) for days, kwh in known]
    known_weight, year = sum(weight(days) for days, _ in known), weight(year_until(period.first - DAY)) or 1
    # A quarter of a year's consumption tells more about the rest than the plan does.
    rest = sum((kwh for _, kwh in known), ZERO) / known_weight if known_weight * 4 >= year else annual_kwh / year
    rates += [(gap, rest) for gap in period.without(days for days, _ in known)]
    return {
        month: sum([rate * weight(part) for days, rate in rates if (part := days.overlap(month))], ZERO)
        for month in by_month(period)
    }


def _price(contract: Contract, days: Period, rules: Rules) -> Decimal:
    if (price := latest_work_price(contract, days.first, rules)) is None:
        raise Held(msg("no work price is known for {days}.", days=days))
    return price


def _cost(case: Case, period: Period, months: dict[Period, Decimal], on: date, rules: Rules) -> Decimal:
    """Each run of months with the same conditions as its share of a year's quote, less any switching bonus."""
    contract, cost, changes = case.contract, Decimal(0), amounts.change_days(case.contract, rules)
    grid = 0 if amounts.grid_from_tables(contract, rules) else (case.grid_amount or ZERO) * 12
    for _, group in groupby(months, lambda month: bisect_right(changes, month.first)):
        own = list(group)
        kwh, days = sum([months[month] for month in own], ZERO), sum(month.days for month in own)
        price = sum([months[month] * _price(contract, month, rules) for month in own], ZERO) / (kwh or 1)
        year = price_year(contract, rounded(kwh * DAYS_A_YEAR / days, 3), price, own[0].first, rules)
        cost += (year.gross - year.subsidy + grid) * days / DAYS_A_YEAR
    if (percent := bonuses.switching_percent(contract, rules)) and contract.first_year.last in period:
        kwh = min(sum(months.values(), ZERO) * DAYS_A_YEAR / period.days, contract.annual_kwh)
        fee = sum((line.amount for line in year.lines if line.kind is LineKind.BASE_FEE), ZERO)
        cost -= (kwh * price * PERCENT + fee) * percent * PERCENT * (100 + vat_percent(rules, on)) * PERCENT
    return eur(cost)


def outlook(case: Case, plans: Sequence[Plan], first_unbooked: date, on: date, rules: Rules) -> Outlook | None:
    """For the next settlement, if the contract pays instalments towards one."""
    contract, due = case.contract, cycle.scheduled(case, rules)
    if not due or not plans or contract.feed_in or rules.billing_on(contract, due.period.first) is Billing.MONTHLY:
        return None
    period = due.period
    days = takewhile(period.last.__ge__, amounts.due_days(contract, first_unbooked, rules))
    planned = amounts.instalments(contract, plans, days, rules)
    total = sum((part.amount for part in (*case.instalments, *planned) if part.due in period), ZERO)
    months = _monthly_kwh(case, period, plans[-1].annual_kwh, on, rules)
    cost = _cost(case, period, months, on, rules)
    changeable = [part.amount for part in planned if part.due >= amounts.after_notice(on, rules)]
    if len(changeable) >= 3:
        suggested = (cost - total + sum(changeable)) / len(changeable)
    else:
        suggested = cost * DAYS_A_YEAR / period.days / 12
    kwh = rounded(sum(months.values(), ZERO), 3)
    return Outlook(contract.id, period, kwh, cost, total, cost - total, eur(rounded(max(suggested, ZERO), 0)))
