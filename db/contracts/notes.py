"""Notes and follow-ups on customers, and the PDFs that are kept with a contract."""

from collections.abc import Collection
from datetime import date
from hashlib import sha256
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, select, true

from db.database import Change
from db.schema.base import changes
from db.schema.contracts import attachments, customers, notes

_OPEN = and_(notes.c.due.is_not(None), notes.c.done.is_(None))
_FILES = select(attachments.c.id, attachments.c.contract, attachments.c.name, changes.c.day).join(changes)


class Note(NamedTuple):
    id: int
    customer: str
    name: str
    contract: str | None
    day: date
    who: str
    text: str
    due: date | None
    """With it, the note is a follow-up."""
    done: date | None


class Attachment(NamedTuple):
    id: int
    contract: str
    name: str
    day: date


def _notes(
    connection: Connection, wanted: ColumnElement[bool], limit: int | None = None, offset: int = 0
) -> list[Note]:
    done, own = changes.alias(), notes.c
    source = notes.join(customers).join(changes, changes.c.id == own.change).outerjoin(done, done.c.id == own.done)
    query = select(own.id, own.customer, customers.c.name, own.contract, changes.c.day, changes.c.who, own.text)
    query = query.add_columns(own.due, done.c.day).select_from(source).where(wanted)
    return list(map(Note._make, connection.execute(query.order_by(own.due, own.id).limit(limit).offset(offset))))


def add(change: Change, customer: str, contract: str | None, text: str, due: date | None = None) -> None:
    values = {"customer": customer, "contract": contract, "text": text, "due": due, "change": change.id}
    change.connection.execute(notes.insert().values(values))


def get(connection: Connection, number: int) -> Note | None:
    return next(iter(_notes(connection, notes.c.id == number)), None) if 0 < number < 2**62 else None


def mark_done(change: Change, number: int) -> None:
    change.connection.execute(notes.update().filter_by(id=number).values(done=change.id))


def of_customer(connection: Connection, customer: str) -> list[Note]:
    """Newest first."""
    return sorted(_notes(connection, notes.c.customer == customer), reverse=True)


def follow_ups(connection: Connection, until: date | None, limit: int | None, offset: int) -> list[Note]:
    return _notes(connection, and_(_OPEN, notes.c.due <= until if until else true()), limit, offset)


def count_due(connection: Connection, on: date) -> int:
    return connection.scalar(select(func.count()).select_from(notes).where(_OPEN, notes.c.due <= on)) or 0


def attach(change: Change, contract: str, name: str, body: bytes) -> bool:
    """False if the contract has this very file already."""
    digest = sha256(body).hexdigest()
    if change.connection.scalar(select(attachments.c.id).filter_by(contract=contract, digest=digest)):
        return False
    values = {"contract": contract, "name": name, "digest": digest, "body": body, "change": change.id}
    change.connection.execute(attachments.insert().values(values))
    return True


def attached(connection: Connection, contract_ids: Collection[str]) -> list[Attachment]:
    query = _FILES.where(attachments.c.contract.in_(contract_ids)).order_by(attachments.c.id)
    return list(map(Attachment._make, connection.execute(query)))


def attachment(connection: Connection, number: int) -> tuple[Attachment, bytes] | None:
    query = _FILES.add_columns(attachments.c.body).where(attachments.c.id == number)
    row = connection.execute(query).first() if 0 < number < 2**62 else None
    return (Attachment._make(row[:4]), row.body) if row else None


def detach(connection: Connection, number: int) -> None:
    connection.execute(attachments.delete().filter_by(id=number))
