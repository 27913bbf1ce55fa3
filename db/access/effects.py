"""What a transaction has issued and booked so far."""

from typing import NamedTuple

from sqlalchemy import Connection

from billing.documents.kinds import Document
from billing.journal import Item
from db import bulk, journal
from db.documents import documents
from db.schema.ledger import entries

MOST = 200


class Mark(NamedTuple):
    document: int
    entry: int


def mark(connection: Connection) -> Mark:
    return Mark(documents.count(connection) + 1, bulk.next_id(connection, entries))


def documents_since(connection: Connection, since: Mark) -> list[Document]:
    ids = [one.id for one in documents.listed_from(connection, since.document, MOST)]
    return [one.document for one in documents.load(connection, ids)]


def entries_since(connection: Connection, since: Mark) -> list[Item]:
    """Those on customers' accounts."""
    return journal.items_where(
        connection, entries.c.id.between(since.entry, since.entry + MOST) & (entries.c.cents != 0)
    )
