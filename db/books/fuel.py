"""Fuel purchases, for the sales partner's rebate."""

from collections.abc import Collection, Sequence

from sqlalchemy import Connection, select

from billing.books.partner import Purchase
from db import versions
from db.database import Change
from db.schema.inputs import fuel_purchases

_NAMES = "purchase day contract litres card"


def having(connection: Connection, column: str, values: Collection[str]) -> dict[Purchase, int]:
    """The purchases with one of these values, each with its row's id."""
    query = select(fuel_purchases.c.id, *(fuel_purchases.c[name] for name in _NAMES.split()))
    rows = versions.rows_at(connection, fuel_purchases, query.where(fuel_purchases.c[column].in_(values)), None)
    return {Purchase._make(row[1:]): row.id for row in rows}


def store(change: Change, new: Sequence[Purchase], retired: Sequence[int]) -> None:
    versions.retire(change, fuel_purchases, retired)
    versions.add(change, fuel_purchases, _NAMES, new)
