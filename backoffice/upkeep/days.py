"""The first day on which each run may have work for a contract, if nothing touches it until then.

A day that is too early costs a look. One that is too late would delay a run, so every doubt gives the earlier day.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache

from sqlalchemy import Connection

from backoffice.instalments.instalment_run import PLAN_AHEAD, first_unbooked
from billing.bank import sepa
from billing.contracts.contract import Contract
from billing.errors import Held
from billing.instalments import amounts
from billing.period import DAY, month_of
from billing.pricing.rules import Rules
from billing.receivables import claims, dunning
from billing.receivables.dunning import Standing
from billing.settlement import cycle
from billing.settlement.case import Case
from db.bank import mandates

NEVER = date.max
_DEBIT_LEAD = timedelta(days=7)
"""No collection day is further from its run."""
_ASKED_WITHIN = timedelta(days=30)
"""Less than a claim waits for the next bill."""


def horizon(on: date) -> date:
    """Every contract is planned anew each month, so nothing need be foreseen beyond this day."""
    return month_of(on).last + DAY


def doubtful_mandates(connection: Connection, found: Sequence[Contract], on: date, rules: Rules) -> set[str]:
    """The contracts with a mandate that cannot be used, or that lapses before they are next planned."""
    pairs = [(one, mandate) for one in found for mandate in one.mandates if mandate.period.last >= on]
    last = amounts.after_notice(horizon(on), rules) + _DEBIT_LEAD
    return set(mandates.obstacles(connection, pairs, last)) if pairs else set()


def _mandate_edges(contract: Contract, on: date, lead: timedelta) -> Iterator[date]:
    for mandate in contract.mandates:
        yield from (edge - lead for edge in (mandate.period.first, mandate.period.last + DAY) if edge > on)


def of_bills(case: Case, rules: Rules) -> date:
    due = cycle.scheduled(case, rules)
    return due.period.last + DAY if due else NEVER


def of_instalments(case: Case, booked: date | None, doubtful: bool, on: date, rules: Rules) -> date:
    """The next is due, or its plan must be made or announced again. `case.mandate` is the one that holds now."""
    contract, known = case.contract, list(case.plans)
    if not (due := next(amounts.due_days(contract, first_unbooked(case, booked), rules), None)):
        return NEVER
    plan = amounts.plan_on(known, due)
    if not plan or not all(amounts.is_told(contract, one, case.mandate, rules) for one in known[known.index(plan) :]):
        return due - PLAN_AHEAD
    notice = amounts.after_notice(on, rules) - on
    return min([due, *_mandate_edges(contract, on + notice, notice), *[on + DAY] * doubtful])


@cache
def _run_for(collection: date) -> date:
    """The first day whose debit run collects on this day or later."""
    days = (collection - timedelta(back) for back in range(_DEBIT_LEAD.days, -1, -1))
    return next(day for day in days if sepa.collection_day(day) >= collection)


def of_debits(standing: Standing, doubtful: bool) -> date:
    """What was announced is ripe, or the run must report a mandate that cannot be used."""
    days = [one.asked.notice or one.asked.due for one in standing.parts if one.asked and claims.is_promised(one)]
    days += [one.since for one in standing.parts if doubtful]
    return _run_for(min(days)) if days else NEVER


def may_be_refunded(members: Sequence[Contract]) -> bool:
    return all(one.feed_in or one.end for one in members)


def _turning_days(standing: Standing, collected: Iterable[date], rules: Rules) -> Iterator[date]:
    """Dunning sees an account alike on all days between two of these."""
    wait = timedelta(rules.policy.dunning.overdue_days)
    yield from (day + sepa.REPORTED_WITHIN + DAY for day in collected)
    if standing.blocked_until:
        yield standing.blocked_until + DAY
    for part in standing.parts:
        yield from (part.since + DAY, part.since + wait)
        if asked := part.asked:
            yield from (asked.due + DAY, (asked.notice or asked.due) + DAY)


def of_dunning(standing: Standing, collected: Iterable[date], doubtful: bool, on: date, rules: Rules) -> date:
    """`collected` has the days of the debits under way. Unreported, they count as failed after a while."""
    try:
        if dunning.next_reminder(standing, on, rules):
            return on
    except Held:
        return on
    wait = min(timedelta(rules.policy.dunning.overdue_days), _ASKED_WITHIN)
    # From its day on, each may get a letter: a claim that nobody has asked for, and a debit that cannot be made.
    days = [one.since + wait for one in standing.parts if not one.asked]
    if doubtful or not all(standing.contracts[0].mandate_on(day) for day in (on, horizon(on))):
        days += [one.since + DAY for one in standing.parts if claims.is_promised(one)]
    return min([*days, *(day for day in _turning_days(standing, collected, rules) if day > on)], default=NEVER)
