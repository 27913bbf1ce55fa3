"""Purchase costs."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from billing.books.costs import Cost
from db import versions
from db.database import Change
from db.schema.books import purchase_costs


def load(connection: Connection) -> dict[Cost, int]:
    """Each with its row's id."""
    query = select(purchase_costs.c.id, *(purchase_costs.c[name] for name in Cost._fields))
    return {Cost._make(row[1:]): row.id for row in versions.rows_at(connection, purchase_costs, query, None)}


def store(change: Change, new: Sequence[Cost], retired: Sequence[int]) -> None:
    versions.retire(change, purchase_costs, retired)
    versions.add(change, purchase_costs, " ".join(Cost._fields), new)
