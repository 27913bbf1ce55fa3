"""What a page must know of the ledger before it asks for figures."""

from db.database import Database, revision
from db.pricing import rulebooks


def revision_of(database: Database) -> int:
    with database.reading() as connection:
        return revision(connection)


def tariff_names(database: Database) -> dict[str, str]:
    with database.reading() as connection:
        return {key: own.name for key, own in sorted(rulebooks.load(connection).tariffs.items())}
