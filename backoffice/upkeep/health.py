"""The ledger as a whole: is it sound, and who changed it?"""

from datetime import date

from billing.errors import Refused
from billing.messages import Message, listing, msg
from db import audit, seals
from db.contracts import contracts
from db.database import Database
from db.upkeep import checks


def check(database: Database) -> list[Message]:
    """What is broken. Nothing, in a sound ledger."""
    with database.reading() as connection:
        return checks.findings(connection)


def accept(database: Database, on: date, reason: str) -> list[Message]:
    """Take rows that were altered from outside as right, if they contradict nothing. Returns which they were."""
    with database.writing("check accept", on, reason=reason) as change:
        if found := checks.findings(change.connection, checks.comparisons):
            raise Refused(msg("these contradictions cannot be accepted:"), *found)
        if altered := checks.findings(change.connection, checks.checksums):
            change.details = listing(altered[:20], "; ")
            _ = change.id  # This enters the change in the audit trail, before that is sealed too.
            seals.renew(change.connection)
    return altered


def history(database: Database, contract: str | None = None, limit: int = 50) -> list[audit.Event]:
    with database.reading() as connection:
        return audit.events(connection, contract and contracts.get(connection, contract).id, limit)
