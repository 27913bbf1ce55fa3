"""Where a contract's instalments are heading, at the prices and weather so far. It is an estimate, never a bill."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile

from msgspec import Struct
from msgspec.structs import replace

from billing.contracts.contract import Billing, Grid
from billing.errors import Held
from billing.instalments import amounts
from billing.instalments.plan import Plan
from billing.messages import msg
from billing.metering import intervals, readings
from billing.metering.allocation import pieces_of
from billing.money import PERCENT, ZERO, eur, from_wh, rounded
from billing.period import DAY, Period, by_month, year_until
from billing.pricing import charges
from billing.pricing.charges import energy, grid, interim
from billing.pricing.charges.basis import DAYS_A_YEAR, Basis
from billing.pricing.quotes import vat_percent
from billing.pricing.rules import Rules
from billing.settlement import cycle, estimate
from billing.settlement.case import Case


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


def _known(case: Case, period: Period) -> list[tuple[Period, Decimal]]:
    """The consumption that is known around a period: from readings and periods, or else from interval values."""
    uses = readings.consumption_in(period, case.contract, estimate.with_gas_factors(case.meter))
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


def _expected(case: Case, pieces: Sequence[Period], annual_kwh: Decimal, rules: Rules) -> list[tuple[Period, Decimal]]:
    """What is known, and for the other days the plan's kWh, by their weight against the year before."""
    weight, period = rules.weights(case.contract).require, Period(pieces[0].first, pieces[-1].last)
    known = _known(case, period)
    rates = [(days, kwh / (weight(days) or 1)) for days, kwh in known]
    known_weight, year = sum(weight(days) for days, _ in known), weight(year_until(period.first - DAY)) or 1
    # A quarter of a year's consumption tells more about the rest than the plan does.
    rest = sum((kwh for _, kwh in known), ZERO) / known_weight if known_weight * 4 >= year else annual_kwh / year
    rates += [(gap, rest) for gap in period.without(days for days, _ in known)]
    return [
        (piece, sum([rate * weight(part) for days, rate in rates if (part := days.overlap(piece))], ZERO))
        for piece in pieces
    ]


def _cost(case: Case, period: Period, annual_kwh: Decimal, rules: Rules) -> tuple[Decimal, Decimal]:
    """The kWh, and their cost by the same charges as a bill. The operator's lines are not known yet."""
    contract, rules = case.contract, estimate.forecasting(rules).for_estimates()
    by_tables = grid.has_tables(contract, rules)
    monthly_grid = ZERO if by_tables or contract.grid is Grid.SEPARATE else case.grid_amount or ZERO
    own = replace(contract, grid=Grid.CALCULATED if by_tables else Grid.SEPARATE)
    basis = Basis(own, period, rules, case.meter, previous=case.previous)
    basis.consumption = readings.consumption_in(period, contract, estimate.with_gas_factors(case.meter))
    cuts = [*energy.cuts(basis), *charges.cuts(basis)]
    expected = _expected(case, pieces_of(period, cuts), annual_kwh, rules)
    charges.add_charges(basis, energy.forecast(basis, expected))
    gross = sum([line.amount for line in basis.lines], ZERO) * (100 + vat_percent(rules, period.last)) * PERCENT
    cost = gross - sum([one.amount for one in interim.subsidies(basis)]) + monthly_grid * basis.months(period)
    return rounded(sum([kwh for _, kwh in expected], ZERO), 3), eur(cost)


def outlook(case: Case, plans: Sequence[Plan], first_unbooked: date, on: date, rules: Rules) -> Outlook | None:
    """For the next settlement, if the contract pays instalments towards one."""
    contract, due = case.contract, cycle.scheduled(case, rules)
    if not due or not plans or contract.feed_in or rules.billing_on(contract, due.period.first) is Billing.MONTHLY:
        return None
    period = due.period
    days = takewhile(period.last.__ge__, amounts.due_days(contract, first_unbooked, rules))
    planned = amounts.instalments(contract, plans, days, rules)
    total = sum((part.amount for part in (*case.instalments, *planned) if part.due in period), ZERO)
    kwh, cost = _cost(case, period, plans[-1].annual_kwh, rules)
    changeable = [part.amount for part in planned if part.due >= amounts.after_notice(on, rules)]
    if len(changeable) >= 3:
        suggested = (cost - total + sum(changeable)) / len(changeable)
    else:
        suggested = cost * DAYS_A_YEAR / period.days / 12
    return Outlook(contract.id, period, kwh, cost, total, cost - total, eur(rounded(max(suggested, ZERO), 0)))
