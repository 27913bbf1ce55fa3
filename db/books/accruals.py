"""The accruals that went to the accountant."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

from sqlalchemy import Connection, select

from db import bulk
from db.database import Change
from db.schema.base import changes
from db.schema.books import accruals

Row = tuple[str, str, int, int]
"""Tariff, component, Wh and cents."""
_NAMES = "tariff component wh cents"


def exported(connection: Connection, until: date) -> list[tuple[date, list[Row]]]:
    """Each export for a day with its business date, oldest first."""
    query = select(changes.c.id, changes.c.day, *(accruals.c[name] for name in _NAMES.split()))
    query = query.join(changes, changes.c.id == accruals.c.change).where(accruals.c.until == until)
    exports = groupby(connection.execute(query.order_by(accruals.c.id)), lambda row: (row.id, row.day))
    return [(day, [(row.tariff, row.component, row.wh, row.cents) for row in rows]) for (_, day), rows in exports]


def record(change: Change, until: date, rows: Sequence[Row]) -> None:
    bulk.insert(change.connection, accruals, f"until {_NAMES} change", [(until, *row, change.id) for row in rows])
