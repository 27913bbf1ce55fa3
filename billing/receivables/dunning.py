"""Dunning (Mahnwesen). Only what was requested is dunned, and a case follows from the requests of an account."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct

from billing.contracts.contract import Contract, Grid
from billing.money import PERCENT, ZERO, eur, from_cents, share_out, to_cents
from billing.period import DAY, Period, add_months
from billing.pricing.legal_rates import DefaultInterest, GridDunningFees
from billing.pricing.product import product
from billing.pricing.rules import Rules
from billing.pricing.tariff import DunningFees
from billing.receivables.claims import COSTS, Part, total
from billing.receivables.claims import listed as as_items
from billing.receivables.letters import Reminder
from billing.toml import in_force


class PaymentPlan(Struct, frozen=True):
    """Ratenzahlung: a sum of open items, deferred and paid off in monthly rates."""

    made_on: date
    first_due: date
    months: int
    total: Decimal

    @property
    def rates(self) -> tuple[tuple[date, Decimal], ...]:
        cents = share_out(to_cents(self.total), [1] * self.months)
        return tuple((add_months(self.first_due, month), from_cents(part)) for month, part in enumerate(cents))


class Standing(Struct):
    """An account, as dunning sees it."""

    contracts: Sequence[Contract]
    parts: Sequence[Part]
    """A debit that the bank has left unreported for too long counts as failed here."""
    blocked_until: date | None = None

    @property
    def deferred(self) -> list[Part]:
        return [part for part in self.parts if part.deferred]


def _is_overdue(part: Part, on: date) -> bool:
    asked = part.asked
    if asked is None or asked.apart or (asked.debit and not asked.failed) or not part.rest:
        return False
    return asked.since < on and (asked.notice is None or asked.notice < on)


def _paid_ahead(parts: Sequence[Part], on: date) -> Decimal:
    """What has gone to transfers that are not due yet and still open. It was probably meant for something else."""
    by_entry: dict[int, list[Part]] = defaultdict(list)
    for part in parts:
        if part.asked and part.asked.since >= on and not (part.asked.debit or part.apart):
            by_entry[part.item.id].append(part)
    return sum((own[0].asked.amount - own[0].amount for own in by_entry.values() if own[0].asked), ZERO)


def overdue(standing: Standing, on: date) -> list[Part]:
    return [part for part in standing.parts if _is_overdue(part, on)]


def claims_of(found: Sequence[Part]) -> list[Part]:
    return [part for part in found if part.item.kind not in COSTS]


def level(claims: Sequence[Part]) -> tuple[int, date | None]:
    """How many letters the longest-dunned open item has had, and the latest deadline set."""
    known = [part.asked for part in claims if part.asked and part.asked.level]
    return max((one.level for one in known), default=0), max((one.due for one in known), default=None)


def _fee(fees: DunningFees | GridDunningFees | None, letter: int, last: bool) -> Decimal:
    if fees is None:
        return ZERO
    return eur(fees.last_eur if last else fees.first_eur if letter == 1 else fees.further_eur)


def _interest(contract: Contract, claims: Sequence[Part], on: date, rules: Rules) -> Decimal:
    """On what is still open, for the days since it was due or last bore interest, at days ÷ 365."""
    found = Decimal(0)
    for part in claims:
        since = max(part.since, (part.asked and (part.asked.interest_until or part.asked.notice)) or part.since)
        if since < on:
            rates = rules.rates.throughout(DefaultInterest, Period(since + DAY, on), contract.customer.type)
            found += sum(part.rest * rate.percent * PERCENT * days.days / 365 for days, rate in rates)
    return max(eur(found), ZERO)


def grid_fees(contract: Contract, on: date, rules: Rules) -> GridDunningFees | None:
    """The grid operator's, where its charges are on our bill."""
    return (
        None if contract.grid is Grid.SEPARATE else rules.rates.require(GridDunningFees, on, rules.commodity(contract))
    )


def next_reminder(standing: Standing, on: date, rules: Rules) -> tuple[Reminder, list[Part]] | None:
    """The letter that is due today, if any, and the parts that it asks for. Its fee is the highest of the tariffs'."""
    policy, listed = rules.policy.dunning, overdue(standing, on)
    if not (claims := claims_of(listed)) or (standing.blocked_until and on <= standing.blocked_until):
        return None
    (sent, deadline), owed = level(claims), total(claims)
    waiting = on <= deadline if deadline else (on - claims[0].since).days < policy.overdue_days
    if waiting or sent >= policy.letters or owed - _paid_ahead(standing.parts, on) < max(policy.minimum_eur, PERCENT):
        return None
    # Costs that no document has named yet, such as a bank's fee, come along.
    listed += [part for part in standing.parts if part.asked is None and part.item.kind in COSTS and part.rest]
    letter, last, owing = sent + 1, sent + 1 == policy.letters, {part.item.contract for part in claims}
    contract = next(one for one in standing.contracts if one.id in owing)
    charged = [one for one in standing.contracts if one.id in owing or not one.void]
    own = min(max([_fee(in_force(rules.tariff_on(one, on).dunning_fees, on), letter, last) for one in charged]), owed)
    grid = max([_fee(grid_fees(one, on, rules), letter, last) for one in standing.contracts if one.id in owing])
    cost = rules.rates.nearest(GridDunningFees, on, rules.commodity(contract))
    # Supply is at stake only for its own debts that have had all earlier letters.
    supplied = {one.id for one in standing.contracts if one.supply.last >= on and not one.feed_in}
    warned = [part for part in claims if part.asked and part.asked.level == sent]
    at_stake = [part for part in warned if part.item.contract in supplied]
    reminder = Reminder(
        issued=on,
        contract=contract,
        product=product(contract, on, rules),
        level=letter,
        last=last,
        deadline=on + timedelta(policy.deadline_days),
        items=as_items(listed),
        warned=total(at_stake or warned),
        supplier_fee=own,
        grid_fee=min(grid, owed - own),
        interest=_interest(contract, claims, on, rules) if policy.interest else ZERO,
        disconnection_cost=cost.disconnection_eur if cost else None,
        supplied=bool(at_stake),
    )
    return reminder, listed
