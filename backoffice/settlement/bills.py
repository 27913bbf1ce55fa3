"""Looking up issued and held bills."""

from collections.abc import Iterator, Sequence

from billing.settlement.bill import Bill
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.documents.documents import BillRow
from db.settlement import cases
from db.settlement.cases import Hold


def listed(database: Database, only: Sequence[str] = ()) -> Iterator[BillRow]:
    with database.reading() as connection:
        yield from documents.bill_rows(connection, [contracts.get(connection, one).id for one in only] or None)


def get(database: Database, number: str) -> Bill:
    with database.reading() as connection:
        return documents.get_bill(connection, number)[1]


def held(database: Database, limit: int | None = None) -> list[Hold]:
    with database.reading() as connection:
        return list(cases.held(connection, limit=limit).values())
