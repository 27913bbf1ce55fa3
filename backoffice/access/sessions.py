"""Signing in and out. None of it enters the audit trail, where a change makes a billing run compute again."""

import secrets
from typing import NamedTuple

from backoffice.access import factors, own_settings, users
from backoffice.documents import smtp
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import msg
from db.access import users as store
from db.access.users import Clerk, Kind
from db.contracts import contracts
from db.database import Database
from invoices import mail

MINUTE, HOUR, DAY = 60, 3600, 86400
CLERK_SECONDS, CUSTOMER_SECONDS, LINK_SECONDS, ATTEMPT_SECONDS = 10 * HOUR, HOUR, 15 * MINUTE, 15 * MINUTE
CODE_SECONDS = 5 * MINUTE
PER_ACCOUNT, PER_ADDRESS = 5, 30
LINK_PATH = "/portal/link/"


class TooManyAttempts(Exception):
    """The same for an account that exists and for one that does not."""


class Customer(NamedTuple):
    email: str
    contracts: list[Contract]


def cookie_key(database: Database) -> str:
    """Kept in the ledger, so that a restart signs nobody out. It cannot make a session."""
    with database.locked() as connection:
        if not (key := store.subject(connection, Kind.KEY, "cookies")):
            store.put(connection, Kind.KEY, "cookies", key := secrets.token_hex(), 3650 * DAY)
    return key


def _attempt(database: Database, account: str, address: str) -> str:
    """Counted before the check, so that parallel guesses cannot pass the limit. Returns the address's token."""
    limits = {store.digest(account): PER_ACCOUNT, store.digest(f"address {address}"): PER_ADDRESS}
    with database.locked() as connection:
        if any(store.count(connection, Kind.ATTEMPT, whose) >= limit for whose, limit in limits.items()):
            raise TooManyAttempts
        for whose in limits:
            store.put(connection, Kind.ATTEMPT, token := secrets.token_urlsafe(), whose, ATTEMPT_SECONDS)
    return token


def _checked(database: Database, name: str, password: str, address: str) -> str | None:
    """The hash that a right password matches."""
    attempt = _attempt(database, account := f"clerk {name}", address)
    with database.reading() as connection:
        hashed = store.password_hash(connection, name) if users.NAME.fullmatch(name) else None
    if not users.matches(hashed, password):
        return None
    with database.locked() as connection:
        store.drop(connection, attempt)
        store.drop_all(connection, Kind.ATTEMPT, store.digest(account))
    return hashed


def knows_password(database: Database, name: str, password: str, address: str) -> bool:
    return bool(_checked(database, name, password, address))


def sign_in(database: Database, name: str, password: str, address: str) -> str | None:
    """A clerk's new session. With a second factor, it is good for `finish` only."""
    name = name.strip().lower()
    if not (hashed := _checked(database, name, password, address)):
        return None
    with database.locked() as connection:
        if store.password_hash(connection, name) != hashed:
            return None
        kind, seconds = (Kind.HALF, CODE_SECONDS) if store.factor(connection, name) else (Kind.CLERK, CLERK_SECONDS)
        store.put(connection, kind, token := secrets.token_urlsafe(), name, seconds)
    return token


def awaits_code(database: Database, token: str) -> str | None:
    with database.reading() as connection:
        return store.subject(connection, Kind.HALF, token)


def knows_code(database: Database, name: str, code: str, address: str) -> bool:
    """Wrong codes have a count of their own, which the right password does not reset."""
    attempt = _attempt(database, account := f"code {name}", address)
    with database.locked() as connection:
        if right := factors.use(connection, name, code):
            store.drop(connection, attempt)
            store.drop_all(connection, Kind.ATTEMPT, store.digest(account))
    return right


def finish(database: Database, half: str, code: str, address: str) -> str | None:
    """The session of a clerk who has given the second factor too."""
    if not (name := awaits_code(database, half)) or not knows_code(database, name, code, address):
        return None
    with database.locked() as connection:
        if not store.subject(connection, Kind.HALF, half):
            return None
        store.drop(connection, half)
        store.put(connection, Kind.CLERK, token := secrets.token_urlsafe(), name, CLERK_SECONDS)
    return token


def count_link_request(database: Database, email: str, address: str) -> None:
    _attempt(database, f"customer {email.lower()}", address)


def link(database: Database, email: str, base: str, seconds: int = LINK_SECONDS) -> str:
    """A link that signs a customer in, once."""
    with database.locked() as connection:
        if not contracts.with_email(connection, email):
            raise Refused(msg("no customer has the address {email}.", email=email))
        store.put(connection, Kind.LINK, token := secrets.token_urlsafe(), email.lower(), seconds)
    return f"{base.rstrip('/')}{LINK_PATH}{token}"


def mail_link(database: Database, email: str) -> None:
    """To the address as it is stored, and under `portal_url`: nothing that a visitor sends decides where it leads."""
    own = own_settings.load(database)
    with database.reading() as connection:
        known = contracts.with_email(connection, email)
    if not (known and own.portal_url and (address := known[0].customer.email)):
        return
    text = (
        f"mit diesem Link melden Sie sich in unserem Kundenportal an:\n\n{link(database, email, own.portal_url)}\n\n"
        f"Er gilt einmal und {LINK_SECONDS // MINUTE} Minuten lang. "
        "Wenn Sie ihn nicht angefordert haben, müssen Sie nichts tun."
    )
    try:
        with smtp.connected(own) as server:
            name, person = known[0].customer.name, known[0].household
            smtp.send(server, mail.message(own, name, address, "Ihre Anmeldung", text, person=person))
    except (smtp.NotSent, OSError, ValueError) as error:
        raise Refused(
            msg("the mail to customer {customer} failed: {error}", customer=known[0].customer.id, error=error)
        ) from None


def redeem(database: Database, link_token: str) -> str | None:
    """A customer's new session. It uses up all links that were sent to the address."""
    with database.locked() as connection:
        if not (email := store.subject(connection, Kind.LINK, link_token)):
            return None
        store.drop_all(connection, Kind.LINK, email)
        store.put(connection, Kind.CUSTOMER, token := secrets.token_urlsafe(), email, CUSTOMER_SECONDS)
    return token


def who(database: Database, token: str) -> Clerk | Customer | None:
    with database.reading() as connection:
        if name := store.subject(connection, Kind.CLERK, token):
            return store.clerk(connection, name)
        email = store.subject(connection, Kind.CUSTOMER, token)
        return Customer(email, own) if email and (own := contracts.with_email(connection, email)) else None


def claim(database: Database, form: str) -> bool:
    """True for the first to send a form, and for nobody after."""
    with database.locked() as connection:
        if first := store.subject(connection, Kind.FORM, form) is None:
            store.put(connection, Kind.FORM, form, "", DAY)
    return first


def forget(database: Database, token: str) -> None:
    """End a session, or free a form that was refused."""
    with database.locked() as connection:
        store.drop(connection, token)
