"""The grid operators' MasterData messages, until a clerk has decided on them."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select, true

from db.database import Change
from db.schema.contracts import master_data
from db.schema.inputs import readings

_UNDECIDED = master_data.c.decided.is_(None)


class Stored(NamedTuple):
    id: int
    contract: str
    day: date
    sender: str
    stated: dict[str, str]


def is_known(connection: Connection, message: str) -> bool:
    return connection.scalar(select(master_data.c.id).filter_by(message=message)) is not None


def add(change: Change, message: str, contract: str, day: date, sender: str, stated: Mapping[str, str]) -> None:
    """A message that states nothing new needs no decision."""
    values = {"message": message, "contract": contract, "day": day, "sender": sender, "change": change.id}
    values |= {"stated": msgspec.json.encode(stated).decode(), "decided": None if stated else change.id}
    change.connection.execute(master_data.insert().values(values))


def undecided(
    connection: Connection, limit: int, offset: int = 0, only: ColumnElement[bool] | None = None
) -> list[Stored]:
    query = select(*(master_data.c[name] for name in Stored._fields)).where(
        _UNDECIDED, true() if only is None else only
    )
    rows = connection.execute(query.order_by(master_data.c.id).limit(limit).offset(offset))
    return [Stored._make([*row[:-1], msgspec.json.decode(row[-1])]) for row in rows]


def get_undecided(connection: Connection, number: int) -> Stored | None:
    return next(iter(undecided(connection, 1, 0, master_data.c.id == number)), None) if 0 < number < 2**62 else None


def count_undecided(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(master_data).where(_UNDECIDED)) or 0


def decide(change: Change, number: int) -> None:
    change.connection.execute(master_data.update().filter_by(id=number).values(decided=change.id))


def meter_on(connection: Connection, meter_point: str) -> str | None:
    """The number of the meter that was read last."""
    query = select(readings.c.meter).filter_by(meter_point=meter_point, replaced=None)
    return connection.scalar(query.order_by(readings.c.day.desc(), readings.c.id.desc()).limit(1))
