"""Settling a contract (Abrechnung). Dry run, real run, re-billing and previews all come through `settle`."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from billing.contracts.contract import Grid
from billing.errors import Doubtful
from billing.instalments.plan import Plan
from billing.messages import listing
from billing.metering import intervals, readings
from billing.metering.allocation import Allocation, allocate
from billing.money import PERCENT, ZERO, eur, from_wh
from billing.period import Period, add_months, month_of
from billing.pricing import charges
from billing.pricing.charges import bonuses, energy, social
from billing.pricing.charges.basis import DAYS_A_YEAR, Basis
from billing.pricing.charges.subsidy import subsidies
from billing.pricing.legal_rates import Vat
from billing.pricing.product import product
from billing.pricing.rules import Rules
from billing.settlement import comparison, cycle
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.next_plan import next_plan, schedule_after
from billing.settlement.plausibility import doubts

_MONTHS_CARRIED = 13


class Settlement(Struct, frozen=True):
    bill: Bill
    carry: Carry
    plan: Plan | None
    brought: Carry | None


def settle(case: Case, due: Due, on: date, rules: Rules, *, doubting: bool = True) -> Settlement:
    """One bill. Raises `Held` if data is missing, and `Doubtful` if it looks wrong and no clerk has released it."""
    contract, period = case.contract, due.period
    basis, weights = case.basis(period, rules), rules.weights(contract)
    stretches = energy.price_stretches(basis)
    energy.require_intervals(basis, stretches)
    basis.consumption = readings.consumption_in(period, contract, case.meter)
    cuts = [*[days.first for days, _ in stretches], *charges.cuts(basis)]
    before = case.previous.part_billed if case.previous else None
    allocation = allocate(period, cuts, basis.consumption, case.meter.intervals, weights, before)
    charges.add_charges(basis, energy.lines(basis, stretches, allocation))

    kwh = basis.kwh_in(period)
    annual_kwh = weights.to_a_year(kwh, period)
    doubt = listing(doubts(case, basis, kwh, annual_kwh), "; ")
    if doubt and doubting and doubt not in case.released:
        raise Doubtful(doubt)

    net = sum([line.amount for line in basis.lines], ZERO)
    # A supply is complete on the last day of its period, so that day's rate holds for all of it.
    percent = Decimal(0) if contract.feed_in else rules.rates.require(Vat, period.last).percent
    vat = eur(net * percent * PERCENT)
    # The final bill also takes instalments that were booked before the end was known.
    last_due = date.max if due.kind is BillKind.FINAL else period.last
    substitute_wh, substitute_days = (
        intervals.substitutes(case.meter.intervals, period) if case.meter.intervals else (0, [])
    )
    carry = _carry(case, basis, due, allocation, percent, annual_kwh if doubt else None)
    granted = tuple(subsidies(basis))
    deducted = tuple([part for part in case.instalments if period.first <= part.due <= last_due])
    earlier = case.previous.costs if case.previous else ()
    own = comparison.costs_of(period, kwh, basis.lines, vat, sum([one.amount for one in granted], ZERO))
    carry = replace(carry, costs=comparison.handed_on(earlier, own))
    plan = next_plan(replace(case, previous=carry), annual_kwh, on, rules)
    if plan is None and due.kind is BillKind.ANNUAL:
        carry = replace(carry, expected_kwh=annual_kwh)
    bill = Bill(
        kind=due.kind,
        issued=on,
        due=on + timedelta(rules.policy.bills.payment_days),
        period=period,
        contract=contract,
        product=product(contract, on, rules),
        kwh=kwh,
        lines=tuple(basis.lines),
        net=net,
        vat_percent=percent,
        vat=vat,
        gross=net + vat,
        subsidies=granted,
        instalments=deducted,
        consumption=tuple(basis.consumption),
        weighting=weights.method,
        substitute_kwh=from_wh(substitute_wh) if substitute_days else None,
        substitute_days=tuple(substitute_days),
        annual_kwh=annual_kwh,
        year_before=_year_before(case.previous, period),
        schedule=schedule_after(case, plan, period, rules) if plan else None,
        released=doubt,
        last_year=comparison.last_year(earlier, period),
        weather=comparison.weather(weights, period) if case.previous and basis.gas else None,
        assumed=comparison.assumed(case.plans, deducted),
    )
    return Settlement(bill, carry, plan, case.previous)


def settle_all(case: Case, on: date, rules: Rules) -> Iterator[Settlement]:
    """Every bill that is due, oldest first, each building on the one before."""
    while due := cycle.due(case, rules, on):
        settlement = settle(case, due, on, rules)
        yield settlement
        plans = [*case.plans, settlement.plan] if settlement.plan else case.plans
        case = replace(case, previous=settlement.carry, plans=plans)


def _year_before(previous: Carry | None, period: Period) -> tuple[tuple[date, Decimal], ...]:
    if not previous:
        return ()
    first = period.first.replace(day=1)
    shifted = ((add_months(month, 12), kwh) for month, kwh in previous.months)
    return tuple((month, kwh) for month, kwh in shifted if first <= month <= period.last)


def _carry(
    case: Case, basis: Basis, due: Due, allocation: Allocation, percent: Decimal, released_kwh: Decimal | None
) -> Carry:
    contract, previous = case.contract, case.previous
    months = dict(previous.months) if previous else {}
    for line in basis.energy:
        month = month_of(line.period.first).first
        months[month] = months[month] + line.quantity if month in months else line.quantity
    in_first_year = due.period.last < contract.first_year.last and bonuses.switching_percent(contract, basis.rules)
    kwh, ct = bonuses.first_year_so_far(basis) if in_first_year else (Decimal(0), Decimal(0))
    grid_amount = previous.grid_amount if previous else None
    if contract.grid is Grid.IMPORTED and (lines := charges.grid.imported(basis)):
        days = (max(line.period.last for line in lines) - min(line.period.first for line in lines)).days + 1
        grid_amount = max(
            eur(sum(line.amount for line in lines) * (100 + percent) * PERCENT * DAYS_A_YEAR / days / 12), ZERO
        )
    monthly = due.kind is BillKind.MONTHLY
    return Carry(
        due.period.last,
        due.kind,
        tuple(months.items())[-_MONTHS_CARRIED:],
        kwh,
        ct,
        allocation.part_billed,
        grid_amount,
        (released_kwh or (previous.expected_kwh if previous else None)) if monthly else None,
        social.quota_left(basis) if due.kind is BillKind.INTERIM else Decimal(0),
    )
