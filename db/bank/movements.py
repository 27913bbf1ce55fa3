"""What statements have shown, and what of it waits on the suspense account."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, select, text

from billing.euros import NO_MONEY, Euros
from billing.money import from_cents, to_cents
from db import bulk
from db.database import Change
from db.schema.bank import bank_bookings, bank_days, bank_movements, bank_sightings, bank_statements, compact_contract
from db.schema.contracts import contracts

_WAITING = text("waiting_cents <> 0")  # Spelled as in the partial index, so that the planner finds it.
_NAMES = "id day cents content bank_reference name iban text is_charge waiting_cents contract twin"


class Movement(Struct, gc=False):
    id: int
    day: date
    money: Euros
    content: str
    bank_reference: str | None
    """These two are digests. Both include the amount, and the content includes the day."""
    name: str
    iban: str
    text: str
    is_charge: bool
    waiting: Euros = NO_MONEY
    contract: str | None = None
    twin: int | None = None
    """An earlier movement that this one may repeat."""

    @property
    def amount(self) -> Decimal:
        return self.money.amount


def next_id(connection: Connection) -> int:
    return bulk.next_id(connection, bank_movements)


def add(change: Change, new: Sequence[Movement]) -> None:
    rows = [
        (
            *(one.id, one.day, one.money.cents, one.content, one.bank_reference, one.name, one.iban, one.text),
            *(one.is_charge, one.waiting.cents, one.contract, one.twin, change.id),
        )
        for one in new
    ]
    bulk.insert(change.connection, bank_movements, f"{_NAMES} change", rows)


def _where(connection: Connection, condition: ColumnElement[bool], limit: int | None = None) -> list[Movement]:
    query = select(*(bank_movements.c[name] for name in _NAMES.split())).order_by(bank_movements.c.id).limit(limit)
    return [
        Movement(
            key, day, Euros.of_cents(cents), content, reference, name, iban, words, charge, Euros.of_cents(left), *rest
        )
        for key, day, cents, content, reference, name, iban, words, charge, left, *rest in connection.execute(
            query.where(condition)
        )
    ]


def by_id(connection: Connection, ids: Collection[int]) -> dict[int, Movement]:
    return {one.id: one for one in _where(connection, bank_movements.c.id.in_(ids))}


def waiting(connection: Connection, after: int, limit: int | None) -> list[Movement]:
    return _where(connection, (bank_movements.c.id > after) & _WAITING, limit)


def waiting_total(connection: Connection) -> tuple[int, Decimal]:
    total = func.coalesce(func.sum(bank_movements.c.waiting_cents), 0)
    count, cents = connection.execute(select(func.count(), total).where(_WAITING)).one()
    return count, from_cents(int(cents))


def update(connection: Connection, movement: Movement) -> None:
    values = {"waiting_cents": movement.waiting.cents, "contract": movement.contract}
    connection.execute(bank_movements.update().filter_by(id=movement.id).values(values))


def paid_from(connection: Connection, iban: str) -> list[str]:
    """Some contracts that money from an account has gone to."""
    query = select(bank_movements.c.contract).filter_by(iban=iban).where(bank_movements.c.contract.is_not(None))
    return list(connection.scalars(query.distinct().limit(10))) if iban else []


def sighted(connection: Connection, keys: Collection[str]) -> dict[str, int]:
    query = select(bank_sightings.c.key, bank_sightings.c.movement).where(bank_sightings.c.key.in_(keys))
    return {key: movement for key, movement in connection.execute(query).all()}


def sighted_by_last_statement(connection: Connection, account: str, keys: Collection[str]) -> list[str]:
    """Those that were known when the account's latest statement had been read."""
    read = select(func.max(bank_statements.c.change)).filter_by(account=account).scalar_subquery()
    query = select(bank_sightings.c.key).join(bank_movements).where(bank_movements.c.change <= read)
    return list(connection.scalars(query.where(bank_sightings.c.key.in_(keys)))) if keys else []


def unseen_in(connection: Connection, source: str, like: Collection[Movement]) -> list[Movement]:
    """What only other kinds of statement have shown, with the day and amount or the reference of one of these."""
    seen = select(bank_sightings.c.source).where(bank_sightings.c.movement == bank_movements.c.id)
    days, cents = {one.day for one in like}, {to_cents(one.amount) for one in like}
    references = {one.bank_reference for one in like if one.bank_reference}
    similar = bank_movements.c.day.in_(days) & bank_movements.c.cents.in_(cents)
    similar |= bank_movements.c.bank_reference.in_(references)
    return _where(connection, similar & ~seen.where(bank_sightings.c.source == source).exists())


def note_sightings(connection: Connection, source: str, seen: Iterable[tuple[str, int]]) -> None:
    bulk.insert(connection, bank_sightings, "key movement source", [(*pair, source) for pair in seen])


def bookings(connection: Connection, keys: Collection[str]) -> dict[str, int | None]:
    """Those of these entries that are known, each with its movement if it came without details."""
    query = select(bank_bookings.c.key, bank_bookings.c.bare).where(bank_bookings.c.key.in_(keys))
    return {key: bare for key, bare in connection.execute(query).all()}


def note_bookings(connection: Connection, seen: Sequence[tuple[str, int | None]]) -> None:
    bulk.insert(connection, bank_bookings, "key bare", seen)


def formats_of(connection: Connection, days: Collection[date]) -> dict[date, bool]:
    """Those of these days that have been imported, and whether from CSV."""
    return {day: csv for day, csv in connection.execute(select(bank_days).where(bank_days.c.day.in_(days)))}


def claim_days(connection: Connection, days: Collection[date], from_csv: bool) -> None:
    known = formats_of(connection, days)
    bulk.insert(connection, bank_days, "day from_csv", [(day, from_csv) for day in days if day not in known])


def contracts_called(connection: Connection, words: Iterable[str]) -> dict[str, list[str]]:
    """By their numbers in capitals and without punctuation."""
    found = defaultdict(list)
    query = select(compact_contract, contracts.c.id).where(compact_contract.in_(list(words)))
    for word, contract in connection.execute(query):
        found[word].append(contract)
    return found


def alike(connection: Connection, like: Collection[Movement], before: int) -> list[Movement]:
    """The movements up to a number that have the content of one of these."""
    same = bank_movements.c.day.in_({one.day for one in like}) & bank_movements.c.content.in_(
        {one.content for one in like}
    )
    return _where(connection, same & (bank_movements.c.id < before)) if like else []


def accounts_called(connection: Connection, words: Collection[str]) -> dict[str, list[str]]:
    """One contract of each account that bears one of these names."""
    query = select(contracts.c.account, func.min(contracts.c.id)).group_by(contracts.c.account)
    return {name: [contract] for name, contract in connection.execute(query.where(contracts.c.account.in_(words)))}
