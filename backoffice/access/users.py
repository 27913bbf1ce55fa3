"""Clerks' accounts. Making, changing and removing one enters the audit trail."""

import re
import secrets
from collections.abc import Collection
from datetime import date
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from backoffice.access.roles import Right
from billing.errors import Refused, suggestion
from billing.messages import Message, listing, msg
from db.access import users as store
from db.access.users import Clerk
from db.database import Change, Database

NAME = re.compile(r"\w[\w.@-]{0,63}")
SHORTEST, LONGEST = 12, 200
hasher = PasswordHasher()


def random_password(groups: int = 4) -> str:
    letters = "abcdefghjkmnpqrstuvwxyz23456789"
    return "-".join("".join(secrets.choice(letters) for _ in range(5)) for _ in range(groups))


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
    return hasher.hash(random_password())


def matches(hashed: str | None, password: str) -> bool:
    """An unknown name takes as long to refuse as a wrong password."""
    decoy = _decoy()
    try:
        return hasher.verify(hashed or decoy, password[: LONGEST + 1]) and hashed is not None
    except VerificationError:
        return False


def known(change: Change, name: str) -> Clerk:
    found = {one.name: one for one in store.all_clerks(change.connection)}
    if name.lower() not in found:
        raise Refused(msg('no user "{name}".{hint}', name=name, hint=suggestion(name, found)))
    return found[name.lower()]


def _with_roles(name: str, read_only: bool, roles: Collection[str]) -> Clerk:
    if read_only and roles:
        raise Refused(msg("a read-only user has no roles."))
    if unknown := next((role for role in roles if role not in list(Right)), None):
        raise Refused(msg('no role "{role}".{hint}', role=unknown, hint=suggestion(unknown, map(str, Right))))
    return Clerk(name, read_only, tuple(right.value for right in Right if right in roles))


def _described(clerk: Clerk) -> Message:
    return listing((clerk.name, *clerk.roles)) + msg(", read-only") * clerk.read_only


def add(
    database: Database,
    name: str,
    on: date,
    password: str | None = None,
    *,
    read_only: bool = False,
    roles: Collection[str] | None = None,
) -> str:
    """Make a clerk. Returns the password, which is random unless one is given.

    Unless roles are named, a ledger's first user has them all, and any later one has none.
    """
    if not NAME.fullmatch(name := name.lower()):
        raise Refused(msg('"{name}" is no user name: up to 64 letters, digits and . @ _ -', name=name))
    hashed = _hashed(password := random_password() if password is None else password)
    with database.writing("user add", on) as change:
        if store.clerk(change.connection, name):
            raise Refused(
                msg('there is a user "{name}" already. `teilbetrag user password` sets a new password.', name=name)
            )
        if roles is None:
            roles = () if read_only or store.all_clerks(change.connection) else list(Right)
        change.details = _described(clerk := _with_roles(name, read_only, roles))
        store.put_clerk(change, clerk, hashed)
    return password


def set_roles(database: Database, name: str, roles: Collection[str], on: date, *, read_only: bool = False) -> Clerk:
    """They replace the clerk's roles, and hold from the next page on."""
    with database.writing("user roles", on) as change:
        old = known(change, name)
        new = _with_roles(old.name, read_only, roles)._replace(second_factor=old.second_factor)
        if new != old:
            change.details = _described(new)
            store.update_clerk(change, new.name, read_only=read_only, roles=" ".join(new.roles))
    return new


def set_password(database: Database, name: str, on: date, password: str | None = None, *, session: str = "") -> str:
    """Ends the clerk's sessions but the given one. Returns the password, which is random unless one is given."""
    hashed = _hashed(password := random_password() if password is None else password)
    with database.writing("user password", on, details=name) as change:
        name = known(change, name).name
        store.update_clerk(change, name, password_hash=hashed)
        store.end_sessions(change.connection, name, but=session)
    return password


def remove(database: Database, name: str, on: date) -> None:
    with database.writing("user remove", on, details=name) as change:
        store.remove_clerk(change, known(change, name).name)


def listed(database: Database) -> list[Clerk]:
    with database.reading() as connection:
        return store.all_clerks(connection)
