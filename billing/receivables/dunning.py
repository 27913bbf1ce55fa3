"""Dunning (Mahnwesen). A case is not stored: it follows from the open items and the letters that named them."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct, field

from billing.contracts.contract import Contract, Grid
from billing.journal import EntryKind, Item, Owed
from billing.money import PERCENT, ZERO, eur, from_cents, share_out, to_cents
from billing.period import DAY, Period, add_months
from billing.pricing.legal_rates import DefaultInterest, GridDunningFees
from billing.pricing.product import product
from billing.pricing.rules import Rules
from billing.pricing.tariff import DunningFees
from billing.receivables.letters import Reminder
from billing.toml import in_force

COSTS = (EntryKind.FEE, EntryKind.INTEREST)
"""These start no case and raise no level."""


class Reminded(Struct, frozen=True):
    """What the letters so far have done to one item."""

    letters: int
    deadline: date
    interest_until: date | None


class PaymentPlan(Struct, frozen=True):
    """Ratenzahlung: a sum of overdue items, deferred and paid off in monthly rates."""

    made_on: date
    first_due: date
    months: int
    total: Decimal

    @property
    def rates(self) -> tuple[tuple[date, Decimal], ...]:
        cents = share_out(to_cents(self.total), [1] * self.months)
        return tuple((add_months(self.first_due, month), from_cents(part)) for month, part in enumerate(cents))

    def deferred(self, after: date) -> Decimal:
        """The rates that are due after a day."""
        return sum((amount for due, amount in self.rates if due > after), ZERO)


class Standing(Struct):
    """A contract's account, as dunning sees it."""

    contract: Contract
    items: Sequence[Item]
    reminded: Mapping[int, Reminded] = field(default_factory=dict)
    blocked_until: date | None = None
    plan: PaymentPlan | None = None
    collecting: Collection[int] = ()
    """Items in a direct debit that the bank has not reported yet."""


def not_deferred(items: Sequence[Item], plan: PaymentPlan | None, after: date) -> list[tuple[Item, Decimal]]:
    """The open claims, less a payment plan's rates due after a day.

    Payments meet the oldest item first, whatever they were meant for. So the plan defers an amount, not named items.
    """
    left, found = plan.deferred(after) if plan else ZERO, []
    for item in items:
        covered = min(left, max(item.open, ZERO))
        left -= covered
        if item.open > covered:
            found.append((item, item.open - covered))
    return found


def overdue(standing: Standing, on: date, rules: Rules) -> list[tuple[Item, Decimal]]:
    grace = timedelta(rules.policy.dunning.overdue_days)
    claims = not_deferred(standing.items, standing.plan, on - grace)
    return [(item, amount) for item, amount in claims if item.due < on and item.id not in standing.collecting]


def level(standing: Standing, claims: Sequence[tuple[Item, Decimal]]) -> tuple[int, date | None]:
    """How many letters the longest-dunned open item has had, and the latest deadline set."""
    known = [
        standing.reminded[item.id] for item, _ in claims if item.id in standing.reminded and item.kind not in COSTS
    ]
    return max((one.letters for one in known), default=0), max((one.deadline for one in known), default=None)


def _fee(fees: DunningFees | GridDunningFees | None, letter: int, last: bool) -> Decimal:
    if fees is None:
        return ZERO
    return eur(fees.last_eur if last else fees.first_eur if letter == 1 else fees.further_eur)


def _interest(standing: Standing, claims: Sequence[tuple[Item, Decimal]], on: date, rules: Rules) -> Decimal:
    """On what is still open, for the days since it was due or last bore interest, at days ÷ 365."""
    total = Decimal(0)
    for item, amount in claims:
        earlier = standing.reminded.get(item.id)
        since = max(
            item.due,
            (earlier and earlier.interest_until) or item.due,
            standing.plan.made_on if standing.plan else item.due,
        )
        if since < on:
            rates = rules.rates.throughout(DefaultInterest, Period(since + DAY, on), standing.contract.customer.type)
            total += sum(amount * rate.percent * PERCENT * days.days / 365 for days, rate in rates)
    return max(eur(total), ZERO)


def grid_fees(contract: Contract, on: date, rules: Rules) -> GridDunningFees | None:
    """The grid operator's, where its charges are on our bill."""
    return (
        None if contract.grid is Grid.SEPARATE else rules.rates.require(GridDunningFees, on, rules.commodity(contract))
    )


def next_reminder(standing: Standing, on: date, rules: Rules) -> tuple[Reminder, list[Item]] | None:
    """The letter that is due today, if any, and the items that it counts against."""
    contract, policy = standing.contract, rules.policy.dunning
    listed = overdue(standing, on, rules)
    claims = [(item, amount) for item, amount in listed if item.kind not in COSTS]
    total = sum((amount for _, amount in claims), ZERO)
    if not claims or total < policy.minimum_eur or (standing.blocked_until and on <= standing.blocked_until):
        return None
    sent, deadline = level(standing, claims)
    waiting = on <= deadline if deadline else (on - claims[0][0].due).days < policy.overdue_days
    if waiting or sent >= policy.letters:
        return None
    letter, last = sent + 1, sent + 1 == policy.letters
    own = min(_fee(in_force(rules.tariff_on(contract, on).dunning_fees, on), letter, last), total)
    cost = rules.rates.nearest(GridDunningFees, on, rules.commodity(contract))
    had = {item.id: standing.reminded[item.id].letters if item.id in standing.reminded else 0 for item, _ in claims}
    reminder = Reminder(
        issued=on,
        contract=contract,
        product=product(contract, on, rules),
        level=letter,
        last=last,
        deadline=on + timedelta(policy.deadline_days),
        items=tuple(Owed(item.kind, item.text, item.due, amount) for item, amount in listed),
        warned=sum((amount for item, amount in claims if had[item.id] == sent), ZERO),
        supplier_fee=own,
        grid_fee=min(_fee(grid_fees(contract, on, rules), letter, last), total - own),
        interest=_interest(standing, claims, on, rules) if policy.interest else ZERO,
        disconnection_cost=cost.disconnection_eur if cost else None,
    )
    return reminder, [item for item, _ in claims]
