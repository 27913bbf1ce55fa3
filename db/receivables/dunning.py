"""Reminders sent, blocks and payment plans."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from sqlalchemy import Connection, select

from billing.money import from_cents, to_cents
from billing.receivables.dunning import PaymentPlan, Reminded, Standing
from db import bulk, journal
from db.contracts import contracts
from db.database import Change
from db.schema.dunning import dunning_blocks, payment_plans, reminded
from db.schema.ledger import open_items


def all_payment_plans(connection: Connection, ids: Collection[str]) -> dict[str, list[tuple[int, PaymentPlan]]]:
    """Each contract's plans, oldest first, with the change that made them."""
    found = defaultdict(list)
    for row in connection.execute(
        select(payment_plans).where(payment_plans.c.contract.in_(ids)).order_by(payment_plans.c.id)
    ):
        found[row.contract].append(
            (row.change, PaymentPlan(row.made_on, row.first_due, row.months, from_cents(row.cents)))
        )
    return found


def current_payment_plans(connection: Connection, ids: Collection[str]) -> dict[str, PaymentPlan]:
    return {contract: plans[-1][1] for contract, plans in all_payment_plans(connection, ids).items()}


def standings(connection: Connection, ids: Collection[str]) -> list[Standing]:
    """For those of the contracts that have open claims."""
    items = {
        key: own for key, own in journal.open_by_contract(connection, ids).items() if any(item.open > 0 for item in own)
    }
    plans, letters = all_payment_plans(connection, items), defaultdict[str, dict[int, Reminded]](dict)
    query = select(open_items.c.contract, reminded).join_from(
        open_items, reminded, reminded.c.entry == open_items.c.entry
    )
    for row in connection.execute(query.where(open_items.c.contract.in_(items)).order_by(reminded.c.document)):
        # After a payment plan, the procedure starts afresh.
        if row.contract not in plans or row.change > plans[row.contract][-1][0]:
            before = letters[row.contract].get(row.entry, Reminded(0, row.deadline, None))
            letters[row.contract][row.entry] = Reminded(
                before.letters + 1, row.deadline, row.day if row.with_interest else before.interest_until
            )
    query = select(dunning_blocks.c.contract, dunning_blocks.c.until).where(dunning_blocks.c.contract.in_(items))
    blocks = {contract: until for contract, until in connection.execute(query.order_by(dunning_blocks.c.id))}
    return [
        Standing(contract, items[key], letters[key], blocks.get(key), plans[key][-1][1] if key in plans else None)
        for key, contract in contracts.by_id(connection, items).items()
    ]


def note_reminded(change: Change, rows: Iterable[tuple[int, int, date, date, bool]]) -> None:
    bulk.insert(
        change.connection,
        reminded,
        "entry document day deadline with_interest change",
        [(*row, change.id) for row in rows],
    )


def block(change: Change, contract: str, until: date | None) -> None:
    bulk.insert(change.connection, dunning_blocks, "contract until change", [(contract, until, change.id)])


def blocked_until(connection: Connection, contract: str) -> date | None:
    query = select(dunning_blocks.c.until).filter_by(contract=contract).order_by(dunning_blocks.c.id.desc())
    until: date | None = connection.scalar(query.limit(1))
    return until


def add_payment_plan(change: Change, contract: str, plan: PaymentPlan) -> None:
    row = contract, plan.made_on, plan.first_due, plan.months, to_cents(plan.total), change.id
    bulk.insert(change.connection, payment_plans, "contract made_on first_due months cents change", [row])
