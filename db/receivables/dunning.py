"""Dunning blocks and payment plans, and accounts as dunning sees them."""

from collections.abc import Collection, Sequence
from datetime import date

from sqlalchemy import Connection, select

from billing.bank.sepa import REPORTED_WITHIN
from billing.money import from_cents, to_cents
from billing.receivables.dunning import PaymentPlan, Standing
from db import bulk
from db.database import Change
from db.receivables import requests
from db.schema.receivables import dunning_blocks, payment_plans


def payment_plans_of(connection: Connection, contract_ids: Collection[str]) -> list[PaymentPlan]:
    """The plans that were agreed for an account's contracts, oldest first."""
    query = select(payment_plans).where(payment_plans.c.contract.in_(contract_ids), payment_plans.c.cents > 0)
    rows = connection.execute(query.order_by(payment_plans.c.id))
    return [PaymentPlan(row.made_on, row.first_due, row.months, from_cents(row.cents)) for row in rows]


def add_payment_plan(change: Change, contract: str, plan: PaymentPlan) -> None:
    row = contract, plan.made_on, plan.first_due, plan.months, to_cents(plan.total), change.id
    bulk.insert(change.connection, payment_plans, "contract made_on first_due months cents change", [row])


def _blocks(connection: Connection, contract_ids: Collection[str]) -> dict[str, date]:
    query = select(dunning_blocks.c.contract, dunning_blocks.c.until).where(dunning_blocks.c.contract.in_(contract_ids))
    latest = {contract: until for contract, until in connection.execute(query.order_by(dunning_blocks.c.id))}
    return {contract: until for contract, until in latest.items() if until}


def blocked_until(connection: Connection, contract_ids: Collection[str]) -> date | None:
    """A block on any of its contracts holds for an account."""
    return max(_blocks(connection, contract_ids).values(), default=None)


def block(change: Change, contract_ids: Sequence[str], until: date | None) -> None:
    bulk.insert(
        change.connection, dunning_blocks, "contract until change", [(one, until, change.id) for one in contract_ids]
    )


def standings(connection: Connection, ids: Collection[str], on: date) -> list[Standing]:
    """The accounts with open claims, of whole accounts' contracts. An unreported debit shields only for a while."""
    found = requests.open_accounts(connection, ids, on - REPORTED_WITHIN)
    blocks = _blocks(connection, [one.id for own, _ in found for one in own])
    return [
        Standing(own, parts, max((blocks[one.id] for one in own if one.id in blocks), default=None))
        for own, parts in found
    ]
