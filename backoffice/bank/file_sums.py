"""One sum on a statement for a whole file's orders, or for their return."""

from collections.abc import Callable
from decimal import Decimal

from sqlalchemy import Connection

from backoffice.bank import executions, returns
from backoffice.bank.returns import Return
from billing.bank.sepa import FileKind
from billing.bank.sightings import Sighting
from db import bulk
from db.bank import orders as store
from db.bank.orders import Brief, File, Sums
from db.database import Change


def _is_execution(file: File, amount: Decimal) -> bool:
    return (amount > 0) == (file.kind is FileKind.DEBIT)


def shown_so_far(file: File, sums: Sums, amount: Decimal) -> Decimal:
    """What statements have shown of a file in an amount's direction: as carried out, or as returned."""
    return sums.paid_amount if _is_execution(file, amount) else sums.returned_amount


def _meant(connection: Connection, file: File, sums: Sums, amount: Decimal) -> list[int] | None:
    """The orders that a sum stands for: all, those not rejected, or the rest."""
    forward, done, net = (
        _is_execution(file, amount),
        shown_so_far(file, sums, amount),
        file.total - sums.rejected_amount,
    )

    def shown(order: Brief) -> bool:
        return bool(order.paid if forward else order.returned)

    by_sum: dict[Decimal, Callable[[Brief], bool]] = {
        done: shown,
        file.total - done: lambda order: not shown(order),
        net - done: lambda order: not (shown(order) or order.rejected),
        net: lambda order: bool(order.paid or not order.rejected),
        file.total: lambda order: True,
    }
    if (is_meant := by_sum.get(abs(amount))) is None:
        return None
    return [order.id for order in store.briefs_of_file(connection, file) if is_meant(order)]


def book(change: Change, file: File, amount: Decimal, seen: Sighting, reason: str = "") -> bool:
    """False if the amount is no sum of the file's orders."""
    if (orders := _meant(change.connection, file, store.sums(change.connection, file), amount)) is None:
        return False
    if _is_execution(file, amount):
        executions.book(change, [(order, (seen,)) for order in orders])
    else:
        for part in bulk.batches(orders, executions.CHUNK):
            returns.bring_back(change, [Return(order, seen, reason) for order in part])
    return True


def divisible(connection: Connection, file: File, amount: Decimal) -> list[int] | None:
    """The orders of a sum that can be booked in chunks, since it still fits when half of it is booked."""
    sums = store.sums(connection, file)
    if _is_execution(file, amount) and sums.open and abs(amount) in (file.total - sums.rejected_amount, file.total):
        return _meant(connection, file, sums, amount)
    return None
