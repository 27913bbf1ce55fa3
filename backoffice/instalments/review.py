"""New plans for all contracts whose instalments a new price or legal rate has made wrong."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.chunks import Step
from backoffice.instalments.adjustments import (
    renewed,
)
from backoffice.instalments.instalment_run import first_unbooked
from backoffice.instalments.letters import Announcement, announce
from backoffice.workers import IN_PROCESS, Runner
from billing.instalments import amounts
from billing.instalments.plan import Plan, PlanCause, PlanLetter
from billing.money import ZERO
from billing.pricing.quotes import latest_work_price
from db.database import Change, Database
from db.instalments import plans
from db.pricing import rulebooks
from db.settlement import cases


class Reviewed(NamedTuple):
    contract: str
    previous: Decimal | None
    amount: Decimal
    first: date
    number: str


def _reviews(above: Decimal, connection: Connection, on: date, ids: Sequence[str]) -> list[Announcement] | None:
    rules, booked, found = rulebooks.load(connection), plans.last_booked(connection, ids), []
    first, outlined = (
        amounts.after_notice(on, rules),
        cases.outline_by_id(connection, ids),
    )
    for case in cases.complete(connection, outlined, first):
        contract, day = case.contract, max(on, case.contract.start)
        if (
            case.plans
            and case.plans[-1].amount is None
            and (price := latest_work_price(contract, day, rules)) is not None
        ):
            plan = Plan(first, on, PlanCause.PRICES, case.plans[-1].annual_kwh, price, None, case.grid_amount)
            found.append(renewed(case, plan, first_unbooked(case, booked[contract.id]), day, rules, above))
    return list(filter(None, found)) or None


def _book_reviews(change: Change, new: list[Announcement]) -> list[Reviewed]:
    told, found = announce(change, rulebooks.load(change.connection), new), []
    for letter in (one.letter.document for one in new):
        assert isinstance(letter, PlanLetter)
        previous, coming = letter.schedule.previous, letter.schedule.instalments
        changed = next((one for one in coming if one.amount != previous), coming[0])
        found.append(Reviewed(letter.contract.id, previous, changed.amount, changed.due, told[letter.contract.id][1]))
    return found


def review_within(change: Change, contract_ids: Sequence[str], above: Decimal = ZERO) -> list[Reviewed]:
    """`review`, as part of a change that has just altered these contracts' prices."""
    return _book_reviews(change, _reviews(above, change.connection, change.on, contract_ids) or [])


def review(
    database: Database,
    on: date,
    above: Decimal,
    only: Sequence[str] = (),
    runner: Runner = IN_PROCESS,
    *,
    dry_run: bool = False,
) -> list[Reviewed]:
    """Give each contract a new plan whose instalments today's prices and rates would change by more than `above`.

    The kWh stay, and so does an agreed amount.
    """
    step = Step(database, "instalments review", on, dry_run, partial(_reviews, above), _book_reviews)
    found = [one for part in runner.over_contracts(database, step, only) for one in part or ()]
    return [one._replace(number="") for one in found] if dry_run else found
