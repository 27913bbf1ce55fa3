"""Instalment plans, and the instalments that were booked on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

import msgspec
from sqlalchemy import Connection, and_, exists, select

from billing.instalments.plan import Instalment, Plan, PlanCause
from billing.journal import EntryKind, Item, vat_share
from billing.money import from_cents, from_wh, to_cents, to_wh
from billing.receivables.bookings import WITHDRAWAL
from db import bulk, journal
from db.database import Change
from db.metering.meters import by_month_of
from db.schema.base import changes
from db.schema.contracts import contracts, plans
from db.schema.ledger import entries

_NAMES = "contract first made_on cause annual_wh work_price cents grid_cents announced mandate document"


_ANNOUNCED = msgspec.json.Decoder(tuple[Instalment, ...])
_CAUSES = {cause.value: cause for cause in PlanCause}
_INSTALMENT, _later = entries.c.kind == EntryKind.INSTALMENT.value, entries.alias()
_STANDING = ~exists().where(
    _later.c.contract == entries.c.contract,
    _later.c.kind == EntryKind.CANCELLATION.value,
    _later.c.due == entries.c.due,
    _later.c.id >= entries.c.id,
    _later.c.key.startswith(WITHDRAWAL),
)
"""A withdrawal voids the instalment of its day, with that instalment's cancellations."""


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


def withdrawn(connection: Connection, ids: Collection[str]) -> dict[tuple[str, date], int]:
    """By contract and month, the latest entry that has withdrawn its instalment."""
    query = select(entries.c.contract, entries.c.due, entries.c.id).where(
        entries.c.contract.in_(ids),
        entries.c.kind == EntryKind.CANCELLATION.value,
        entries.c.key.startswith(WITHDRAWAL),
    )
    return {
        (contract, due.replace(day=1)): key for contract, due, key in connection.execute(query.order_by(entries.c.id))
    }


def last_booked(connection: Connection, ids: Collection[str]) -> dict[str, date | None]:
    """The due day of each contract's latest instalment."""
    latest = select(entries.c.due).where(entries.c.contract == contracts.c.id, _INSTALMENT, _STANDING)
    query = select(contracts.c.id, latest.order_by(entries.c.due.desc()).limit(1).scalar_subquery())
    return {contract: due for contract, due in connection.execute(query.where(contracts.c.id.in_(ids))).all()}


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
    void = {contract for contract, _ in withdrawn(connection, since)}
    for month, ids in by_month_of(since).items():
        query = select(entries.c.contract, entries.c.due, entries.c.cents, entries.c.vat_cents)
        query = query.where(entries.c.contract.in_(ids), entries.c.due >= month).order_by(
            entries.c.contract, entries.c.due
        )
        query = query if void.isdisjoint(ids) else query.where(_STANDING)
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


def booked_ahead(connection: Connection, ids: Collection[str], on: date, after: date) -> list[Item]:
    """The instalments that are not due `on` a day, and that a run dated later than `after` has booked."""
    misdated = entries.c.change.in_(select(changes.c.id).where(changes.c.day > after))
    return journal.items_where(
        connection, and_(entries.c.contract.in_(ids), _INSTALMENT, entries.c.due > on, misdated, _STANDING)
    )
