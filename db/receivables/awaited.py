"""The instalments that customers were told to transfer, and that are due or near but not booked yet."""

from collections.abc import Collection
from datetime import date
from itertools import takewhile

from sqlalchemy import Connection

from billing.instalments import amounts
from billing.period import DAY
from billing.receivables.awaited import AHEAD, Awaited
from db.contracts import contracts
from db.documents import documents
from db.instalments import plans
from db.pricing import rulebooks


def load(connection: Connection, contract_ids: Collection[str], on: date) -> dict[str, list[Awaited]]:
    """By contract, the earliest first."""
    found: dict[str, list[Awaited]] = {key: [] for key in contract_ids}
    told = {key: own for key, own in plans.load(connection, found).items() if own[-1].document and not own[-1].mandate}
    if not told:
        return found
    rules, booked = rulebooks.load(connection), plans.last_booked(connection, told)
    carries = documents.latest_carries(connection, told)
    for key, contract in contracts.by_id(connection, told).items():
        unbilled = carries[key].last + DAY if key in carries else contract.billable_from
        first = max(amounts.first_unbooked(contract, unbilled, booked[key]), told[key][0].first)
        days = takewhile((on + AHEAD).__ge__, amounts.due_days(contract, first, rules))
        for one in amounts.instalments(contract, told[key], days, rules):
            plan = amounts.plan_on(told[key], one.due)
            found[key].append(Awaited(one.due, one.amount, (plan and plan.document) or 0))
    return found
