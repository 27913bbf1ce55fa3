"""Clerks, and the web front's tokens. A token is stored as its digest, so a copy of the ledger signs nobody in."""

from enum import StrEnum
from hashlib import sha256
from time import time
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from db.database import Change
from db.schema.web import clerks, web_tokens


class Kind(StrEnum):
    CLERK = "clerk"
    CUSTOMER = "customer"
    LINK = "link"
    ATTEMPT = "attempt"
    FORM = "form"
    KEY = "key"


class Clerk(NamedTuple):
    name: str
    read_only: bool


def all_clerks(connection: Connection) -> list[Clerk]:
    return list(map(Clerk._make, connection.execute(select(clerks.c.name, clerks.c.read_only).order_by(clerks.c.name))))


def clerk(connection: Connection, name: str) -> Clerk | None:
    row = connection.execute(select(clerks.c.name, clerks.c.read_only).filter_by(name=name)).first()
    return Clerk._make(row) if row else None


def password_hash(connection: Connection, name: str) -> str | None:
    found: str | None = connection.scalar(select(clerks.c.password_hash).filter_by(name=name))
    return found


def put_clerk(change: Change, one: Clerk, hashed: str) -> None:
    change.connection.execute(clerks.insert().values(**one._asdict(), password_hash=hashed, change=change.id))


def remove_clerk(change: Change, name: str) -> int:
    """The clerk's sessions end too. Returns the change's number."""
    change.connection.execute(clerks.delete().filter_by(name=name))
    drop_all(change.connection, Kind.CLERK, name)
    return change.id


def digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()


def put(connection: Connection, kind: Kind, token: str, subject: str, seconds: int) -> None:
    now = int(time())
    connection.execute(web_tokens.delete().where(web_tokens.c.expires <= now))
    values = {"digest": digest(token), "kind": kind.value, "subject": subject, "expires": now + seconds}
    connection.execute(web_tokens.insert().values(values))


def subject(connection: Connection, kind: Kind, token: str) -> str | None:
    query = select(web_tokens.c.subject).filter_by(digest=digest(token), kind=kind.value)
    found: str | None = connection.scalar(query.where(web_tokens.c.expires > int(time())))
    return found


def count(connection: Connection, kind: Kind, whose: str) -> int:
    query = select(func.count()).select_from(web_tokens).filter_by(kind=kind.value, subject=whose)
    return connection.scalar(query.where(web_tokens.c.expires > int(time()))) or 0


def drop(connection: Connection, token: str) -> None:
    connection.execute(web_tokens.delete().filter_by(digest=digest(token)))


def drop_all(connection: Connection, kind: Kind, whose: str) -> None:
    connection.execute(web_tokens.delete().filter_by(kind=kind.value, subject=whose))
