"""The ledger as a whole: is it sound, and who changed it?"""

from billing.messages import Message
from db import audit
from db.contracts import contracts
from db.database import Database
from db.upkeep import checks


def check(database: Database) -> list[Message]:
    """What is broken. Nothing, in a sound ledger."""
    with database.reading() as connection:
        return checks.findings(connection)


def history(database: Database, contract: str | None = None, limit: int = 50) -> list[audit.Event]:
    with database.reading() as connection:
        return audit.events(connection, contract and contracts.get(connection, contract).id, limit)
