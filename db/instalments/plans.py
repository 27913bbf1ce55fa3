"""Instalment plans, and the instalments that were booked on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import groupby
from operator import itemgetter

import msgspec
from sqlalchemy import Connection, and_, exists, select

from billing.instalments.plan import Instalment, Plan, PlanCause
from billing.journal import EntryKind, Item, vat_share
from billing.money import from_cents, from_wh, to_cents, to_wh
from billing.receivables.bookings import WITHDRAWAL
from db import bulk, journal
from db.database import Change
from db.fetching import Fetch, in_euros
from db.metering.meters import by_month_of
from db.schema.base import changes
from db.schema.contracts import contracts, plans
from db.schema.ledger import entries

_NAMES = "contract first made_on cause annual_wh work_price cents grid_cents announced mandate document"
_Amount = Decimal | None
_PLANS = Fetch(
    tuple[int, str, date, date, PlanCause, int, _Amount, _Amount, _Amount, str | None, str | None, int | None],
    select(plans.c.id, *(in_euros(plans.c[name]) if "cents" in name else plans.c[name] for name in _NAMES.split())),
)
_BOOKED = Fetch(
    tuple[str, date, int, int], select(entries.c.contract, entries.c.due, entries.c.cents, entries.c.vat_cents)
)
_ANNOUNCED = msgspec.json.Decoder(tuple[Instalment, ...])
_START = PlanCause.START
_INSTALMENT, _later = entries.c.kind == EntryKind.INSTALMENT.value, entries.alias()
_CANCELLATION = entries.c.kind == EntryKind.CANCELLATION.value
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
    found: dict[str, list[Plan]] = defaultdict(list)
    for _, contract, first, made_on, cause, wh, price, amount, grid, told, mandate, document in sorted(
        _PLANS(connection, plans.c.contract.in_(ids))
    ):
        announced = _ANNOUNCED.decode(told) if told else ()
        plan = Plan(first, made_on, cause, from_wh(wh), price, amount, grid, announced, mandate, document)
        found[contract].insert(0 if cause is _START else len(found[contract]), plan)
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
        _CANCELLATION,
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
    unpaid = defaultdict[str, dict[date, int]](dict)
    for item in (item for own in items.values() for item in own if item.kind is EntryKind.INSTALMENT):
        unpaid[item.contract][item.due] = to_cents(item.open)
    found: dict[str, list[Instalment]] = defaultdict(list)
    euros = cache(from_cents)  # A contract's instalments are mostly alike.
    for month, ids in by_month_of(since).items():
        wanted = [entries.c.contract.in_(ids), entries.c.due >= month]
        cancelled = _BOOKED(connection, *wanted, _CANCELLATION)
        if cancelled and withdrawn(connection, {row[0] for row in cancelled}):  # A withdrawal is a cancellation.
            wanted.append(_STANDING)
            cancelled = _BOOKED(connection, *wanted, _CANCELLATION)
        for contract, due, cents, _ in cancelled:
            unpaid[contract][due] = unpaid[contract].get(due, 0) - cents
        for contract, rows in groupby(sorted(_BOOKED(connection, *wanted, _INSTALMENT)), itemgetter(0)):
            first, left, own = since[contract], unpaid.get(contract), found[contract]
            for _, due, cents, vat_cents in rows:
                if due >= first:
                    amount, vat = euros(cents), euros(vat_cents)
                    if left and (rest := left.get(due)):
                        paid = from_cents(cents - rest)
                        own.append(Instalment(due, amount, vat, paid, vat_share(vat, amount, paid)))
                    else:
                        own.append(Instalment(due, amount, vat, amount, vat))
    return found


def booked_ahead(connection: Connection, ids: Collection[str], on: date, after: date) -> list[Item]:
    """The instalments that are not due `on` a day, and that a run dated later than `after` has booked."""
    misdated = entries.c.change.in_(select(changes.c.id).where(changes.c.day > after))
    return journal.items_where(
        connection, and_(entries.c.contract.in_(ids), _INSTALMENT, entries.c.due > on, misdated, _STANDING)
    )
