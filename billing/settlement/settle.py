"""Settling a contract (Abrechnung). Dry run, real run, re-billing and previews all come through `settle`."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from billing.contracts.contract import Billing, Contract, Grid
from billing.errors import Doubtful
from billing.instalments.plan import Plan
from billing.messages import NOTHING, listing
from billing.metering import estimates, intervals, readings
from billing.metering.allocation import Allocation, allocate, allocate_registers
from billing.metering.weights import NoWeights, Weights
from billing.money import PERCENT, ZERO, eur, from_wh, share_out, to_wh
from billing.period import DAY, Period, add_months, by_month, month_of, year_until
from billing.pricing import charges
from billing.pricing.charges import bonuses, community, energy, interim, social, subsidy, zoning
from billing.pricing.charges.basis import DAYS_A_YEAR, Basis
from billing.pricing.legal_rates import Vat
from billing.pricing.product import outline, product
from billing.pricing.quotes import taxed
from billing.pricing.rules import Rules
from billing.settlement import comparison, cycle
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.next_plan import next_plan, schedule_after
from billing.settlement.plausibility import doubts

_MONTHS_CARRIED = 13
Months = tuple[tuple[date, Decimal], ...]


class Settlement(Struct, frozen=True):
    bill: Bill
    carry: Carry
    plan: Plan | None
    brought: Carry | None


def allocated(case: Case, basis: Basis, stretches: energy.Stretches, cuts: Sequence[date]) -> Allocation:
    """The consumption by month. An electricity profile without weights is cut only where a price or rate changes."""
    period, values, weights = basis.period, case.meter.intervals, basis.weights
    before = (case.previous.part_billed, case.previous.night_billed) if case.previous else (None, None)
    basis.counted = estimates.evened(period, case.contract, case.meter, case.estimated)
    basis.consumption = readings.totals(basis.counted, period)

    def shared(cuts: Sequence[date], monthly: bool) -> Allocation:
        if basis.counted is not basis.consumption and any(entry.registers for _, entry in stretches):
            counted = [use for use in basis.counted if use.period.overlap(period)]
            return allocate_registers(period, cuts, counted, values, weights, before, monthly)
        return allocate(period, cuts, basis.consumption, values, weights, before[0], monthly)

    try:
        return shared(cuts, True)
    except NoWeights:
        if basis.gas:
            raise
        return shared([*cuts, *price_cuts(basis, stretches)], False)


def price_cuts(basis: Basis, stretches: energy.Stretches) -> list[date]:
    return [*energy.price_steps(basis, stretches), *subsidy.cuts(basis)]


def _add_lines(case: Case, basis: Basis) -> Allocation:
    stretches = energy.price_stretches(basis)
    energy.require_intervals(basis, stretches)
    cuts = charges.cuts(basis)
    allocation = allocated(case, basis, stretches, [*energy.cuts(basis), *cuts])
    work = energy.lines(basis, stretches, allocation)
    if basis.rules.policy.bills.merge_months:
        switches = [case.contract.tariff_since(days.first) for days, _ in stretches]
        charges.add_charges(basis, work, energy.merged(work, {*cuts, *switches}))
    else:
        charges.add_charges(basis, work)
    return allocation


def settle(
    case: Case, due: Due, on: date, rules: Rules, *, doubting: bool = True, planning: bool = True, last: bool = False
) -> Settlement:
    """One bill. Raises `Held` if data is missing, and `Doubtful` if it looks wrong and no clerk has released it.

    Without `planning`, it is a valuation: nothing is doubted, compared or planned. The `last` of a row of
    valuations hands on nothing.
    """
    contract, period = case.contract, due.period
    basis = case.basis(period, rules)
    weights, allocation = basis.weights, _add_lines(case, basis)

    kwh = basis.kwh_in(period)
    annual_kwh = weights.to_a_year(kwh, period) if planning else None
    found = list(doubts(case, basis, kwh, annual_kwh)) if planning else []
    doubt = listing(found, "; ") if found else NOTHING
    if doubt and doubting and doubt not in case.released:
        raise Doubtful(doubt)

    net = taxable = sum([line.amount for line in basis.lines], ZERO)
    if contract.feed_in:
        taxable = sum([line.amount for line in taxed(contract, basis.lines)], ZERO)
    untaxed = contract.feed_in and not taxed(contract, basis.lines)
    # A supply is complete on the last day of its period, so that day's rate holds for all of it.
    percent = Decimal(0) if untaxed else rules.rates.require(Vat, period.last).percent
    vat = eur(taxable * percent * PERCENT)
    # The final bill also takes instalments that were booked before the end was known.
    last_due = date.max if due.kind is BillKind.FINAL else period.last
    substitute_wh, substitute_days = (
        intervals.substitutes(case.meter.intervals, period) if case.meter.intervals else (0, [])
    )
    months_before = case.previous.months if case.previous else _taken_over(contract, weights)
    granted, first = interim.subsidies(basis), period.first
    deducted = tuple([part for part in case.instalments if first <= part.due <= last_due])
    earlier = case.previous.costs if case.previous else ()
    if last:
        carry = Carry(period.last, due.kind)
    else:
        own = comparison.costs_of(period, kwh, basis.lines, vat, sum([one.amount for one in granted], ZERO))
        carry = _carry(case, basis, due, allocation, percent, annual_kwh if doubt else None, months_before)
        carry = replace(carry, costs=comparison.handed_on(earlier, own))
    if carry.zone_shares:
        case = replace(case, contract=(contract := replace(contract, zone_shares=carry.zone_shares)))
    plan = next_plan(replace(case, previous=carry), annual_kwh, on, rules) if planning else None
    if planning and plan is None and due.kind is BillKind.ANNUAL:
        carry = replace(carry, expected_kwh=annual_kwh)
    bill = Bill(
        kind=due.kind,
        issued=on,
        due=on + timedelta(rules.policy.bills.payment_days),
        period=period,
        contract=contract,
        product=product(contract, on, rules, annual_kwh or case.expected_kwh)
        if planning
        else outline(contract, period.last, rules),
        kwh=kwh,
        lines=tuple(basis.lines),
        net=net,
        vat_percent=percent,
        vat=vat,
        gross=net + vat,
        subsidies=granted,
        instalments=deducted,
        consumption=tuple([use for use in basis.counted if use.period.overlap(period)]),
        weighting=weights.method,
        substitute_kwh=from_wh(substitute_wh) if substitute_days else None,
        substitute_days=tuple(substitute_days),
        annual_kwh=annual_kwh,
        year_before=_year_before(months_before, period) if months_before else (),
        schedule=schedule_after(case, plan, period, rules) if plan else None,
        released=doubt,
        covered=community.covered(basis) if case.meter.shares else (),
        last_year=comparison.last_year(earlier, period),
        weather=comparison.weather(weights, period) if planning and case.previous and basis.gas else None,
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


def _taken_over(contract: Contract, weights: Weights) -> Months:
    """The old system's last year, shared out over its months by their weights."""
    if not contract.takeover or contract.takeover.previous_kwh is None:
        return ()
    months = by_month(year_until(contract.takeover.billed_until))
    sizes = [weights.known(month) or 0 for month in months]
    if not all(sizes):
        return ()
    shares = share_out(to_wh(contract.takeover.previous_kwh), sizes)
    return tuple((month.first.replace(day=1), from_wh(wh)) for month, wh in zip(months, shares, strict=True))


def _year_before(months: Months, period: Period) -> Months:
    first = period.first.replace(day=1)
    shifted = ((add_months(month, 12), kwh) for month, kwh in months)
    return tuple((month, kwh) for month, kwh in shifted if first <= month <= period.last)


def _period_goes_on(basis: Basis, due: Due) -> bool:
    """Whether a bill was issued early, so that the next completes its year or month."""
    following = due.period.last + DAY
    if due.kind is BillKind.INTERIM:
        return basis.rules.billing_on(basis.contract, following) is Billing.ANNUAL
    early = due.kind is BillKind.MONTHLY and following.day != 1
    return early and basis.rules.billing_on(basis.contract, following) is Billing.MONTHLY


@lru_cache(maxsize=1 << 12)
def _month_around(days: Period) -> date | None:
    month = month_of(days.first)
    return month.first if days.last <= month.last else None


def _carry(
    case: Case,
    basis: Basis,
    due: Due,
    allocation: Allocation,
    percent: Decimal,
    released_kwh: Decimal | None,
    before: Months,
) -> Carry:
    contract, previous = case.contract, case.previous
    months = dict(before)
    for line in basis.energy:
        if month := _month_around(line.period):
            months[month] = months[month] + line.quantity if month in months else line.quantity
    in_first_year = due.period.last < contract.first_year.last and bonuses.switching_percent(contract, basis.rules)
    kwh, ct = bonuses.first_year_so_far(basis) if in_first_year else (Decimal(0), Decimal(0))
    grid_amount = previous.grid_amount if previous else None
    if contract.grid is Grid.IMPORTED and (lines := charges.grid.imported(basis)):
        days = (max(line.period.last for line in lines) - min(line.period.first for line in lines)).days + 1
        grid_amount = max(
            eur(sum(line.amount for line in lines) * (100 + percent) * PERCENT * DAYS_A_YEAR / days / 12), ZERO
        )
    monthly, goes_on = due.kind is BillKind.MONTHLY, _period_goes_on(basis, due)
    return Carry(
        due.period.last,
        due.kind,
        tuple(months.items())[-_MONTHS_CARRIED:],
        kwh,
        ct,
        allocation.part_billed,
        grid_amount,
        (released_kwh or (previous.expected_kwh if previous else None)) if monthly else None,
        social.quota_left(basis) if due.kind is BillKind.INTERIM and not goes_on else Decimal(0),
        band=basis.band,
        night_billed=allocation.night.part_billed if allocation.night else None,
        year=interim.so_far(basis) if goes_on else None,
        zone_shares=zoning.billed_shares(basis) or (previous.zone_shares if previous else ()),
        estimated=estimates.handed_on(due.period, basis.counted, case.estimated),
    )
