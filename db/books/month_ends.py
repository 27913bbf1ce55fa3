"""The journal and the open items, as the accountant gets them."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, or_, select, union_all

from billing.journal import Account, Entry, EntryKind
from billing.money import from_cents
from billing.period import VIENNA
from db import bulk
from db import journal as ledger
from db.database import Change
from db.schema.base import changes
from db.schema.exports import month_ends
from db.schema.ledger import clearings, documents, entries, postings


class Cutoff(NamedTuple):
    """The books up to a day, as they stood when it was exported."""

    last: date
    until_entry: int
    until_clearing: int

    @property
    def entries(self) -> ColumnElement[bool]:
        return (entries.c.day <= self.last) & (entries.c.id <= self.until_entry)


class OpenItem(NamedTuple):
    contract: str
    entry: int
    kind: str
    text: str
    day: date
    due: date
    cents: int


START = Cutoff(date.min, 0, 0)


def cutoffs(connection: Connection) -> list[Cutoff]:
    query = select(*(month_ends.c[name] for name in Cutoff._fields)).order_by(month_ends.c.last)
    return list(map(Cutoff._make, connection.execute(query)))


def present_cutoff(connection: Connection, last: date) -> Cutoff:
    return Cutoff(last, bulk.next_id(connection, entries) - 1, bulk.next_id(connection, clearings) - 1)


def record(change: Change, cutoff: Cutoff) -> None:
    bulk.insert(change.connection, month_ends, "last until_entry until_clearing change", [(*cutoff, change.id)])


def premature(connection: Connection) -> set[date]:
    """The last days of the months that were exported before they had ended by the clock."""
    query = select(month_ends.c.last, changes.c.at).join(changes, changes.c.id == month_ends.c.change)
    return {
        last for last, at in connection.execute(query) if datetime.fromisoformat(at).astimezone(VIENNA).date() <= last
    }


def remove(change: Change, cutoffs: Collection[Cutoff]) -> None:
    """The audit trail keeps the export, and that it was taken back."""
    if cutoffs and change.id:
        change.connection.execute(month_ends.delete().where(month_ends.c.last.in_([one.last for one in cutoffs])))


def _between(before: Cutoff, cutoff: Cutoff) -> ColumnElement[bool]:
    return cutoff.entries & or_(entries.c.day > before.last, entries.c.id > before.until_entry)


def journal(connection: Connection, before: Cutoff, cutoff: Cutoff) -> Iterator[list[tuple[int, Entry, str]]]:
    """In batches: each entry that the earlier export lacks, with its number and its document's."""
    query = select(entries, documents.c.number).outerjoin(documents, documents.c.id == entries.c.document)
    query = query.where(_between(before, cutoff)).order_by(entries.c.id).execution_options(yield_per=2000)
    for rows in connection.execute(query).partitions():
        cents = ledger.postings_in_cents(connection, [row.id for row in rows])
        yield [
            (
                row.id,
                Entry(
                    *(row.key, EntryKind(row.kind), row.contract, row.day, row.text, from_cents(row.cents)),
                    postings={Account(account): from_cents(part) for account, part in sorted(cents[row.id].items())},
                    document=row.document,
                ),
                row.number or "",
            )
            for row in rows
        ]


def movements(connection: Connection, before: Cutoff, cutoff: Cutoff) -> dict[Account, Decimal]:
    """For each account that was posted to, summed by the database itself."""
    query = select(postings.c.account, func.sum(postings.c.cents)).join(entries, entries.c.id == postings.c.entry)
    customers = connection.scalar(select(func.sum(entries.c.cents)).where(_between(before, cutoff))) or 0
    others = connection.execute(query.where(_between(before, cutoff)).group_by(postings.c.account))
    return {Account(account): from_cents(int(cents)) for account, cents in [(Account.CUSTOMERS, customers), *others]}


def receivables(connection: Connection, cutoff: Cutoff) -> Decimal:
    return from_cents(int(connection.scalar(select(func.sum(entries.c.cents)).where(cutoff.entries)) or 0))


def open_at(connection: Connection, cutoff: Cutoff) -> Iterator[OpenItem]:
    """The items that were open at the cutoff."""
    claim, credit = entries.alias(), entries.alias()
    cleared = (
        select(clearings).join(claim, claim.c.id == clearings.c.debit).join(credit, credit.c.id == clearings.c.credit)
    )
    days = (table.c.day <= cutoff.last for table in (clearings, claim, credit))
    made = cleared.where(clearings.c.id <= cutoff.until_clearing, *days).cte()
    parts = union_all(
        select(entries.c.id, entries.c.cents).where(cutoff.entries, entries.c.cents != 0),
        select(made.c.debit, -made.c.cents),
        select(made.c.credit, made.c.cents),
    ).subquery()
    left = (
        select(parts.c.id, func.sum(parts.c.cents).label("cents"))
        .group_by(parts.c.id)
        .having(func.sum(parts.c.cents) != 0)
        .subquery()
    )
    columns = (entries.c[name] for name in ("contract", "id", "kind", "text", "day", "due"))
    query = select(*columns, left.c.cents).join(left, left.c.id == entries.c.id)
    for *item, cents in connection.execute(
        query.order_by(entries.c.contract, entries.c.due, entries.c.id).execution_options(yield_per=2000)
    ):
        yield OpenItem._make((*item, int(cents)))
