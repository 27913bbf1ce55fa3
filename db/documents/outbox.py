"""The outbox: each document's way to its customer, by mail or on paper."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, case, func, literal, select

from db import bulk
from db.database import Change
from db.schema.exports import delivery_log, outbox, print_files
from db.schema.ledger import documents


class State(StrEnum):
    TO_MAIL = "to-mail"
    UNCERTAIN = "uncertain"
    """Handed to the mail server, with no answer on record."""
    MAILED = "mailed"
    TO_PRINT = "to-print"
    PRINTED = "printed"


class Waiting(NamedTuple):
    id: int
    number: str
    contract: str
    state: str
    attempts: int
    note: str


def take_in(connection: Connection) -> None:
    """Enter the documents that were issued since the last time. The parts of a cover go out in it.

    A registered letter goes on paper, and so does a cover if any of its contracts wants that.
    """
    known, parts = connection.scalar(select(func.max(outbox.c.document))) or 0, documents.alias()
    on_paper = select(parts.c.cover).where(parts.c.id > known, parts.c.cover.is_not(None), ~parts.c.electronic)
    electronic = documents.c.electronic & ~documents.c.registered & documents.c.id.not_in(on_paper)
    state = case((electronic, State.TO_MAIL.value), else_=State.TO_PRINT.value)
    new = select(documents.c.id, state, literal(0), literal(""))
    new = new.where(documents.c.id > known, documents.c.cover.is_(None))
    connection.execute(outbox.insert().from_select(["document", "state", "attempts", "note"], new))


def _where(connection: Connection, *conditions: ColumnElement[bool], limit: int) -> list[Waiting]:
    query = select(
        outbox.c.document, documents.c.number, documents.c.contract, outbox.c.state, outbox.c.attempts, outbox.c.note
    )
    query = query.join(documents, documents.c.id == outbox.c.document).where(*conditions).order_by(outbox.c.document)
    return list(map(Waiting._make, connection.execute(query.limit(limit))))


def in_state(connection: Connection, state: State, limit: int, after: int = 0) -> list[Waiting]:
    return _where(connection, outbox.c.state == state.value, outbox.c.document > after, limit=limit)


def of_document(connection: Connection, document: int) -> Waiting:
    return _where(connection, outbox.c.document == document, limit=1)[0]


def counts(connection: Connection) -> dict[State, int]:
    query = select(func.count()).select_from(outbox)
    return {
        state: connection.scalar(query.filter_by(state=state.value)) or 0
        for state in (State.TO_MAIL, State.UNCERTAIN, State.TO_PRINT)
    }


def record(connection: Connection, who: str, document: int, state: State, attempts: int, note: str) -> None:
    connection.execute(
        outbox.update().filter_by(document=document).values(state=state.value, attempts=attempts, note=note)
    )
    at = datetime.now(UTC).isoformat(timespec="seconds")
    connection.execute(delivery_log.insert().values(document=document, at=at, who=who, state=state.value, note=note))


def log(connection: Connection, document: int) -> list[tuple[str, ...]]:
    query = select(delivery_log.c.at, delivery_log.c.who, delivery_log.c.state, delivery_log.c.note).filter_by(
        document=document
    )
    return [tuple(row) for row in connection.execute(query.order_by(delivery_log.c.id))]


def assign_print_file(change: Change, prefix: str, registered: bool, size: int) -> bool:
    """Put waiting documents into a new file. False if none wait."""
    connection = change.connection
    waiting = _where(
        connection, outbox.c.state == State.TO_PRINT.value, documents.c.registered == registered, limit=size
    )
    if waiting:
        number = bulk.next_id(connection, print_files)
        connection.execute(
            print_files.insert().values(id=number, name=f"{prefix}-{number}.pdf", written=False, change=change.id)
        )
        own = outbox.c.document.in_([one.id for one in waiting])
        connection.execute(outbox.update().where(own).values(state=State.PRINTED.value, print_file=number))
    return bool(waiting)


def unwritten(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(print_files.c.name).filter_by(written=False).order_by(print_files.c.id)).all()


def print_files_made(connection: Connection, limit: int) -> list[tuple[str, int]]:
    """The latest files' names, with the number of documents in each."""
    latest = select(print_files.c.id, print_files.c.name).order_by(print_files.c.id.desc()).limit(limit).subquery()
    query = select(latest.c.name, func.count()).join_from(latest, outbox, outbox.c.print_file == latest.c.id)
    rows = connection.execute(query.group_by(latest.c.id, latest.c.name).order_by(latest.c.id.desc()))
    return [(name, count) for name, count in rows]


def in_print_file(connection: Connection, name: str) -> Collection[int]:
    return connection.scalars(select(outbox.c.document).join(print_files).where(print_files.c.name == name)).all()


def mark_written(connection: Connection, name: str) -> None:
    connection.execute(print_files.update().filter_by(name=name).values(written=True))
