"""Comparing the books' bank account with the balances of the statements."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection

from billing.bank import continuity
from billing.bank.continuity import Sheet
from billing.messages import Message, msg
from billing.money import ZERO
from billing.period import DAY
from db.bank import orders, statements
from db.database import Database


class Reconciled(NamedTuple):
    """From the first statement to the last that ends by the day asked for."""

    first: date
    last: date
    statements: Decimal
    """By how much the balances have moved."""
    books: Decimal
    refunds_under_way: Decimal
    """They are in the books from the day on which they were ordered."""
    without_statement: Decimal
    """Payments from plain tables and CSV exports, which have no balances."""
    difference: Decimal
    warnings: list[Message]


def _within(sides: tuple[Sheet, ...], until: date) -> bool:
    """Whether a gap may hide entries up to a day."""
    return sides[0].last < until or sides[-1].last <= until


def reconcile(connection: Connection, until: date) -> Reconciled | None:
    """None where no statement with balances has been read."""
    sheets = statements.read(connection)
    priced = [one for one in sheets if one.last <= until and one.opening is not None and one.closing is not None]
    if not priced:
        return None
    moved = sum(((own[-1].closing or ZERO) - (own[0].opening or ZERO) for own in continuity.by_account(priced)), ZERO)
    first, last = min(one.first for one in priced), max(one.last for one in priced)
    books, plain = statements.booked(connection, first, last)
    ordered = orders.refunds_under_way(connection, last) - orders.refunds_under_way(connection, first - DAY)
    warnings = [warning for sides, warning in continuity.gaps(sheets) if _within(sides, until)]
    if difference := moved - (books - plain + ordered):
        warnings.append(
            msg(
                "from {first} to {last} the statements move by {moved}, which is {difference} more than the books "
                "explain.",
                first=first,
                last=last,
                moved=moved,
                difference=difference,
            )
        )
    return Reconciled(first, last, moved, books, ordered, plain, difference, warnings)


def overview(database: Database, until: date) -> tuple[list[Sheet], Reconciled | None]:
    with database.reading() as connection:
        sheets = [one for own in continuity.by_account(statements.read(connection)) for one in own]
        return sheets, reconcile(connection, until)
