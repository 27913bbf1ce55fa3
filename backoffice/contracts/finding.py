"""The search, and the list of contracts: filtered, a page at a time, or as a file."""

from collections.abc import Iterable, Iterator
from datetime import date
from io import BytesIO
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.contracts.states import IN_GERMAN, State, states
from billing.money import ZERO
from db import bulk, journal
from db.contracts import contracts, events, finding
from db.database import Database
from formats import csv_out

_HEADINGS = (
    *("Vertrag", "Kunde", "Name", "Straße", "PLZ", "Ort", "Land", "E-Mail", "Telefon", "Anlage", "Zählpunkt", "Tarif"),
    *("Beginn", "Ende", "Jahresverbrauch", "Vertragskonto", "Status", "Offen"),
)


class Row(NamedTuple):
    contract: Contract
    states: list[State]


class Page(NamedTuple):
    rows: list[Row]
    after: str | None
    """Where the next page begins, if there is one."""


def search(database: Database, text: str, limit: int = 50, offset: int = 0) -> list[Contract]:
    """By any number or a part of one, and by names, addresses and e-mail addresses, also former ones."""
    with database.reading() as connection:
        return finding.search(connection, text, limit, offset)


def _rows(connection: Connection, found: Iterable[Contract], on: date) -> Iterator[list[Row]]:
    for part in bulk.batches(found, 1000):
        known = events.of_contracts(connection, [one.id for one in part])
        yield [Row(one, states(one, on, known[one.id])) for one in part]


def page(
    database: Database,
    on: date,
    *,
    state: State | None = None,
    tariff: str | None = None,
    text: str = "",
    after: str = "",
    limit: int = 50,
) -> Page:
    with database.reading() as connection:
        found = list(islice(finding.listed(connection, on, state, tariff, text, after, limit + 1), limit + 1))
        rows = [row for part in _rows(connection, found[:limit], on) for row in part]
    return Page(rows, rows[-1].contract.id if found[limit:] else None)


def as_csv(
    database: Database, on: date, *, state: State | None = None, tariff: str | None = None, text: str = ""
) -> bytes:
    write = csv_out.writer(file := BytesIO(), _HEADINGS)
    with database.reading() as connection:
        for part in _rows(connection, finding.listed(connection, on, state, tariff, text, "", 2000), on):
            items = journal.open_by_contract(connection, [one.id for one, _ in part])
            for one, own in part:
                who, where = one.customer, one.address
                write(
                    (
                        *(one.id, who.id, who.name, where.street, where.postcode, where.city, where.country or "AT"),
                        *(who.email, who.phone, str(one.site), one.meter_point, one.terms_on(on).tariff, one.start),
                        *(
                            None if one.void else one.end,
                            one.annual_kwh,
                            one.account and one.account.id,
                            ", ".join(IN_GERMAN[state] for state in own),
                        ),
                        sum((item.open for item in items[one.id]), ZERO),
                    )
                )
    return file.getvalue()


def customer_of(database: Database, number: str) -> str:
    """A customer's number, from that or from the number of one of the contracts."""
    with database.reading() as connection:
        if contracts.ids_of_customers(connection, [number]) or not contracts.existing(connection, [number]):
            return number
        return contracts.get(connection, number).customer.id
