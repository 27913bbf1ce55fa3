"""Instalment plans, and the instalments that were booked on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

import msgspec
from sqlalchemy import Connection, func, select

from billing.instalments.plan import Instalment, Plan, PlanCause
from billing.journal import EntryKind, Item, vat_share
from billing.money import from_cents, from_wh, to_cents, to_wh
from db import bulk
from db.database import Change
from db.metering.meters import by_month_of
from db.schema.contracts import contracts, plans
from db.schema.ledger import entries

_NAMES = "contract first made_on cause annual_wh work_price cents grid_cents announced mandate document"


_ANNOUNCED = msgspec.json.Decoder(tuple[Instalment, ...])
_CAUSES = {cause.value: cause for cause in PlanCause}


def load(connection: Connection, ids: Collection[str]) -> dict[str, list[Plan]]:
    """Each contract's plans, oldest first. The first plan stands first even if it was made late."""
    query = select(*(plans.c[name] for name in _NAMES.split())).where(plans.c.contract.in_(ids)).order_by(plans.c.id)
    found: dict[str, list[Plan]] = defaultdict(list)
    for contract, first, made_on, cause, wh, price, cents, grid, told, *rest in connection.execute(query).all():
        amounts = None if cents is None else from_cents(cents), None if grid is None else from_cents(grid)
        plan = Plan(
            first, made_on, _CAUSES[cause], from_wh(wh), price, *amounts, _ANNOUNCED.decode(told or "[]"), *rest
        )
        found[contract].insert(0 if plan.cause is PlanCause.START else len(found[contract]), plan)
    return found


def add(change: Change, new: Iterable[tuple[str, Plan]]) -> None:
    def cents(amount: Decimal | None) -> int | None:
        return None if amount is None else to_cents(amount)

    rows = [
        (
            *(contract, plan.first, plan.made_on, plan.cause.value, to_wh(plan.annual_kwh), plan.work_price),
            *(cents(plan.amount), cents(plan.grid_amount), msgspec.json.encode(plan.announced).decode()),
            *(plan.mandate, plan.document, change.id),
        )
        for contract, plan in new
    ]
    bulk.insert(change.connection, plans, f"{_NAMES} change", rows)


def last_booked(connection: Connection, ids: Collection[str]) -> dict[str, date | None]:
    """The due day of each contract's latest instalment."""
    latest = select(func.max(entries.c.due)).where(
        entries.c.contract == contracts.c.id, entries.c.kind == EntryKind.INSTALMENT.value
    )
    query = select(contracts.c.id, latest.scalar_subquery()).where(contracts.c.id.in_(ids))
    return {contract: due for contract, due in connection.execute(query).all()}


def booked(
    connection: Connection, since: Mapping[str, date], items: Mapping[str, Sequence[Item]]
) -> dict[str, list[Instalment]]:
    """The instalments due from a day on. What is neither open nor cancelled of one has been paid."""
    unpaid = {
        (item.contract, item.due): to_cents(item.open)
        for own in items.values()
        for item in own
        if item.kind is EntryKind.INSTALMENT
    }
    found: dict[str, list[Instalment]] = defaultdict(list)
    euros = cache(from_cents)  # A contract's instalments are mostly alike.
    for month, ids in by_month_of(since).items():
        query = select(entries.c.contract, entries.c.due, entries.c.cents, entries.c.vat_cents)
        query = query.where(entries.c.contract.in_(ids), entries.c.due >= month).order_by(
            entries.c.contract, entries.c.due
        )
        for contract, due, cents, _ in connection.execute(query.filter_by(kind=EntryKind.CANCELLATION.value)).all():
            unpaid[contract, due] = unpaid.get((contract, due), 0) - cents
        for contract, due, cents, vat_cents in connection.execute(
            query.filter_by(kind=EntryKind.INSTALMENT.value)
        ).all():
            if due >= since[contract]:
                amount, vat = euros(cents), euros(vat_cents)
                if rest := unpaid.get((contract, due)):
                    paid = from_cents(cents - rest)
                    found[contract].append(Instalment(due, amount, vat, paid, vat_share(vat, amount, paid)))
                else:
                    found[contract].append(Instalment(due, amount, vat, amount, vat))
    return found
