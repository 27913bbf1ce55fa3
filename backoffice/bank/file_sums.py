"""One sum on a statement for a whole file's orders, or for their return."""

from collections.abc import Callable
from decimal import Decimal

from backoffice.bank import postings, returns
from backoffice.bank.returns import Return
from billing.bank.sepa import FileKind
from billing.bank.sightings import Sighting
from db.bank import orders as store
from db.bank.orders import File, Order, Sums
from db.database import Change


def _is_execution(file: File, amount: Decimal) -> bool:
    return (amount > 0) == (file.kind is FileKind.DEBIT)


def shown_so_far(file: File, sums: Sums, amount: Decimal) -> Decimal:
    """What statements have shown of a file in an amount's direction: as carried out, or as returned."""
    return sums.paid_amount if _is_execution(file, amount) else sums.returned_amount


def book(
    change: Change, file: File, amount: Decimal, seen: Sighting, reason: str = "", *, pausing: bool = False
) -> bool:
    """The sum of all orders, of those not rejected, or of the rest. False if it is none.

    `pausing` lets other writers in between. It takes only sums that still fit when half of them is booked.
    """
    sums, forward = store.sums(change.connection, file), _is_execution(file, amount)
    done, net = shown_so_far(file, sums, amount), file.total - sums.rejected_amount

    def shown(order: Order) -> bool:
        return bool(order.paid if forward else order.returned)

    # By the sum that they come to: which orders are meant.
    meant: dict[Decimal, Callable[[Order], bool]] = {
        done: shown,
        file.total - done: lambda order: not shown(order),
        net - done: lambda order: not (shown(order) or order.rejected),
        net: lambda order: bool(order.paid or not order.rejected),
        file.total: lambda order: True,
    }
    if (is_meant := meant.get(abs(amount))) is None:
        return False
    if pausing and not (forward and sums.open and abs(amount) in (net, file.total)):
        return False
    for page in store.pages(change.connection, file):
        if forward:
            postings.execute(change, [(order, seen) for order in page if is_meant(order)])
        else:
            returns.bring_back(change, [Return(order.id, seen, reason) for order in page if is_meant(order)])
        if pausing:
            change.pause()
    return True
