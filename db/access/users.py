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
    HALF = "half"
    """The password was right, and the second factor is still to come."""
    SECRET = "secret"


class Clerk(NamedTuple):
    name: str
    read_only: bool
    roles: tuple[str, ...] = ()
    second_factor: bool = False


class Factor(NamedTuple):
    secret: str
    step: int
    """The latest half minute whose code was used."""
    recovery: str
    """The digests of the unused recovery codes."""


_CLERKS = select(clerks.c.name, clerks.c.read_only, clerks.c.roles, clerks.c.secret).order_by(clerks.c.name)


def _clerk(name: str, read_only: bool, roles: str, secret: str | None) -> Clerk:
    return Clerk(name, read_only, tuple(roles.split()), bool(secret))


def all_clerks(connection: Connection) -> list[Clerk]:
    return [_clerk(*row) for row in connection.execute(_CLERKS)]


def clerk(connection: Connection, name: str) -> Clerk | None:
    row = connection.execute(_CLERKS.filter_by(name=name)).first()
    return _clerk(*row) if row else None


def factor(connection: Connection, name: str) -> Factor | None:
    row = connection.execute(select(clerks.c.secret, clerks.c.step, clerks.c.recovery).filter_by(name=name)).first()
    return Factor._make(row) if row and row.secret else None


def note_factor(connection: Connection, name: str, used: Factor) -> None:
    connection.execute(clerks.update().filter_by(name=name).values(used._asdict()))


def password_hash(connection: Connection, name: str) -> str | None:
    found: str | None = connection.scalar(select(clerks.c.password_hash).filter_by(name=name))
    return found


def put_clerk(change: Change, one: Clerk, hashed: str) -> None:
    values = {"name": one.name, "read_only": one.read_only, "roles": " ".join(one.roles)}
    change.connection.execute(clerks.insert().values(**values, password_hash=hashed, change=change.id))


def update_clerk(change: Change, name: str, **values: object) -> None:
    change.connection.execute(clerks.update().filter_by(name=name).values(**values, change=change.id))


def end_sessions(connection: Connection, name: str, but: str = "") -> None:
    drop_all(connection, Kind.CLERK, name, but)
    drop_all(connection, Kind.HALF, name)


def remove_clerk(change: Change, name: str) -> int:
    """The clerk's sessions end too. Returns the change's number."""
    change.connection.execute(clerks.delete().filter_by(name=name))
    end_sessions(change.connection, name)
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


def drop_all(connection: Connection, kind: Kind, whose: str, but: str = "") -> None:
    others = web_tokens.c.digest != digest(but)
    connection.execute(web_tokens.delete().filter_by(kind=kind.value, subject=whose).where(others))
