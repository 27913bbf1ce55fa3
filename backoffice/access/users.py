"""Clerks' accounts. Making, changing and removing one enters the audit trail."""

import re
import secrets
from datetime import date
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from billing.errors import Refused, suggestion
from billing.messages import msg, verbatim
from db.access import users as store
from db.access.users import Clerk
from db.database import Change, Database

NAME = re.compile(r"\w[\w.@-]{0,63}")
SHORTEST, LONGEST = 12, 200
hasher = PasswordHasher()


def _random_password() -> str:
    return "-".join("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(5)) for _ in range(4))


def _hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Refused(
            msg(
                "a password has {shortest} to {longest} characters, not {count}.",
                shortest=SHORTEST,
                longest=LONGEST,
                count=len(password),
            )
        )
    return hasher.hash(password)


@cache
def _decoy() -> str:
    return hasher.hash(_random_password())


def matches(hashed: str | None, password: str) -> bool:
    """An unknown name takes as long to refuse as a wrong password."""
    decoy = _decoy()
    try:
        return hasher.verify(hashed or decoy, password[: LONGEST + 1]) and hashed is not None
    except VerificationError:
        return False


def _known(change: Change, name: str) -> Clerk:
    known = {one.name: one for one in store.all_clerks(change.connection)}
    if name.lower() not in known:
        raise Refused(msg('no user "{name}".{hint}', name=name, hint=suggestion(name, known)))
    return known[name.lower()]


def add(database: Database, name: str, on: date, password: str | None = None, *, read_only: bool = False) -> str:
    """Make a clerk. Returns the password, which is random unless one is given."""
    if not NAME.fullmatch(name := name.lower()):
        raise Refused(msg('"{name}" is no user name: up to 64 letters, digits and . @ _ -', name=name))
    hashed = _hashed(password := _random_password() if password is None else password)
    with database.writing("user add", on, details=verbatim(name) + msg(", read-only") * read_only) as change:
        if store.clerk(change.connection, name):
            raise Refused(
                msg('there is a user "{name}" already. `teilbetrag user password` sets a new password.', name=name)
            )
        store.put_clerk(change, Clerk(name, read_only), hashed)
    return password


def set_password(database: Database, name: str, on: date, password: str | None = None) -> str:
    """Also ends the clerk's sessions. Returns the password, which is random unless one is given."""
    hashed = _hashed(password := _random_password() if password is None else password)
    with database.writing("user password", on, details=name) as change:
        clerk = _known(change, name)
        store.remove_clerk(change, clerk.name)
        store.put_clerk(change, clerk, hashed)
    return password


def remove(database: Database, name: str, on: date) -> None:
    with database.writing("user remove", on, details=name) as change:
        store.remove_clerk(change, _known(change, name).name)


def listed(database: Database) -> list[Clerk]:
    with database.reading() as connection:
        return store.all_clerks(connection)
