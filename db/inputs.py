"""What imports need of the tables of meter and market data. Rows are tuples in the order of `Store.names`."""

import zlib
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select

from billing.arrays import np
from billing.market.series import Integers
from db import versions
from db.database import Change
from db.schema import inputs
from db.schema.base import changes

Cells = tuple[Any, ...]


class Store(NamedTuple):
    table: Table
    names: str
    """Whose the row is comes first, and its date second."""

    def stored(self, connection: Connection, owners: Collection[object], first: date, last: date) -> dict[Cells, int]:
        """The current rows of some owners between two dates, each with its id."""
        columns = [self.table.c[name] for name in self.names.split()]
        query = select(self.table.c.id, *columns).where(columns[0].in_(owners), columns[1].between(first, last))
        return {tuple(row[1:]): row[0] for row in versions.rows_at(connection, self.table, query, None)}

    def changed_since(self, change: Change, revision: int, owners: Collection[object]) -> bool:
        """Whether another job has added or replaced a row of these owners after a revision."""
        others = select(changes.c.id).where(changes.c.id > revision, changes.c.run != change.run)
        own, connection = self.table.c, change.connection
        if not connection.scalar(others.limit(1)):
            return False
        theirs = select(own.id).where(own[self.names.split()[0]].in_(owners)).limit(1)
        added = theirs.where(versions.current(self.table), own.added.in_(others))
        replaced = theirs.where(own.replaced.is_not(None), own.replaced.in_(others))
        return any(connection.scalar(query) for query in (added, replaced))

    def write(self, change: Change, new: Sequence[Cells], retired: Collection[int]) -> None:
        versions.retire(change, self.table, retired)
        versions.add(change, self.table, self.names, new)


CONSUMPTION = Store(inputs.consumption, "meter_point last first wh method state_number calorific_value register sent")
READINGS = Store(
    inputs.readings, "meter_point day meter register value method digits unit state_number calorific_value"
)
INTERVALS = Store(inputs.intervals, "meter_point month series sent")
SHARES = Store(inputs.shares, "meter_point month series sent part")
SPOT = Store(inputs.spot, "minutes month series")
FUTURES = Store(inputs.futures, "product month trade_date eur_per_mwh")
TEMPERATURES = Store(inputs.temperatures, "station day celsius")
PROFILES = Store(inputs.profiles, "profile day station weight quarter_hours")


def pack_sent(sent: Integers) -> bytes | None:
    return zlib.compress(sent.astype("<i8").tobytes()) if sent.any() else None


def unpack_sent(packed: bytes | None, slots: int) -> Integers:
    return np.frombuffer(zlib.decompress(packed), "<i8") if packed else np.zeros(slots, np.int64)
