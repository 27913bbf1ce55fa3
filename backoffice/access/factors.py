"""A clerk's second factor: six digits from an authenticator app (TOTP), or one of a few recovery codes."""

import re
import secrets
from datetime import date
from time import time

import pyotp
from sqlalchemy import Connection

from backoffice.access import users
from billing.errors import Refused
from billing.messages import msg
from db.access import users as store
from db.access.users import Factor, Kind
from db.database import Database

RECOVERY_CODES = 8
SETUP_SECONDS = 3600


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


def _step(secret: str, code: str, after: int) -> int | None:
    """The half minute that a code belongs to. The phone's clock may be off by one."""
    totp = pyotp.TOTP(secret)
    now = int(time()) // totp.interval
    steps = (step for step in (now - 1, now, now + 1) if step > after)
    given = _plain(code).encode(errors="replace")
    return next((step for step in steps if secrets.compare_digest(totp.generate_otp(step).encode(), given)), None)


def offered(database: Database, session: str) -> str:
    """The secret that this session may set up. It stays the same while the clerk tries."""
    with database.locked() as connection:
        if not (secret := store.subject(connection, Kind.SECRET, f"secret {session}")):
            store.put(connection, Kind.SECRET, f"secret {session}", secret := pyotp.random_base32(), SETUP_SECONDS)
    return secret


def address(secret: str, name: str, supplier: str) -> str:
    """What the QR code holds."""
    return pyotp.TOTP(secret).provisioning_uri(name, issuer_name=supplier.replace(":", " "))


def set_up(database: Database, name: str, session: str, code: str, on: date) -> list[str]:
    """Returns the recovery codes, which are stored as digests only. The clerk's other sessions end."""
    if (step := _step(secret := offered(database, session), code, 0)) is None:
        raise Refused(msg("the code is wrong. Check the phone's clock, and type the code that the app shows now."))
    codes = [users.random_password(3) for _ in range(RECOVERY_CODES)]
    with database.writing("user second-factor", on, details=name) as change:
        factor = Factor(secret, step, " ".join(store.digest(_plain(one)) for one in codes))
        store.update_clerk(change, users.known(change, name).name, **factor._asdict())
        store.drop(change.connection, f"secret {session}")
        store.end_sessions(change.connection, name, but=session)
    return codes


def use(connection: Connection, name: str, code: str) -> bool:
    """Whether a code is right. Each is right only once."""
    if not (factor := store.factor(connection, name)):
        return False
    spare = factor.recovery.split()
    if step := _step(factor.secret, code, factor.step):
        store.note_factor(connection, name, factor._replace(step=step))
    elif (digest := store.digest(_plain(code))) in spare:
        spare.remove(digest)
        store.note_factor(connection, name, factor._replace(recovery=" ".join(spare)))
    else:
        return False
    return True


def recovery_codes_left(database: Database, name: str) -> int:
    with database.reading() as connection:
        factor = store.factor(connection, name)
    return len(factor.recovery.split()) if factor else 0


def remove(database: Database, name: str, on: date) -> None:
    """The password alone signs the clerk in again."""
    with database.writing("user reset-factor", on, details=name) as change:
        clerk = users.known(change, name)
        if not clerk.second_factor:
            raise Refused(msg("{name} has no second factor.", name=clerk.name))
        store.update_clerk(change, clerk.name, secret=None, step=0, recovery="")
