"""Orders that the bank refuses before any money moves: by a pain.002, or on a clerk's word."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from sqlalchemy import Connection

from backoffice.bank import file_sums, postings, returns, suspense
from backoffice.receivables import asking
from billing.bank import reasons, sepa
from billing.bank.sightings import Sighting
from billing.errors import Refused
from billing.journal import EntryKind
from billing.messages import msg
from db import journal
from db.bank import movements, statements
from db.bank import orders as store
from db.bank.orders import File, Order
from db.database import Change, Database
from db.receivables.ledger import Ledger
from formats.bank.status import Rejection
from formats.findings import Findings, quoted


def _reject(change: Change, orders: Sequence[Order], reason: str, *, whole_file: bool = False) -> int:
    """A whole file fails through no fault of the customers, so the next run simply orders it again."""
    connection, new = change.connection, [one for one in orders if not (one.rejected or one.paid or one.returned)]
    store.release(connection, [one.id for one in new])
    store.note(
        change,
        [one.id for one in new],
        rejected=change.on,
        reason=reason or None,
        retry=change.id if whole_file and new else None,
    )
    cancelled = store.cancelled(connection, {one.file for one in new})
    with Ledger(change, {one.contract for one in new}) as ledger:
        returns.fail(
            ledger, [(one, reason) for one in new if one.mandate and not whole_file and one.file not in cancelled]
        )
        refunds = (postings.refund_key(one) for one in new if not one.mandate and one.file not in cancelled)
        for item in journal.by_key(connection, refunds).values():
            ledger.take_back(item, EntryKind.REFUND, change.on, f"Storno {item.text}")
    if reasons.of(reason).suspends and not whole_file:
        asking.after_suspension(change, [one.contract for one in new if one.mandate])
    return len(new)


def _match_net_sum(change: Change, file: File) -> None:
    """The bank may have credited the file net of its rejects before it told us of them."""
    sums = store.sums(change.connection, file)
    net = (file.total - sums.rejected_amount - sums.paid_amount) * (1 if file.kind is sepa.FileKind.DEBIT else -1)
    near = (
        one for one in movements.waiting(change.connection, 0, None) if abs(one.day - file.day) <= sepa.REPORTED_WITHIN
    )
    own = statements.own_ibans(change.connection)
    sums_alike = [
        one
        for one in near
        if one.waiting.amount == one.amount == net and (one.iban in own or not (one.name or one.iban))
    ]
    if len(sums_alike) == 1 and file_sums.book(change, file, net, Sighting("", (one := sums_alike[0]).day)):
        suspense.release(change, one, net, one.day)


def _find(
    connection: Connection, order_id: str, file_name: str = "", mandate: str = ""
) -> tuple[File, Order | None] | None:
    """An order with its file, or a whole file."""
    name, number = sepa.named_in(order_id)
    name = name or sepa.named_in(file_name)[0]
    if not (file := store.named(connection, [name]).get(name)):
        return None
    if not order_id:
        return file, None
    found = (
        store.by_id(connection, [number]).values() if number else store.under_mandates(connection, [mandate], file.day)
    )
    own = [one for one in found if one.file == file.id and (number or mandate)]
    return (file, own[0]) if len(own) == 1 else None


def check(connection: Connection, found: Iterable[Rejection], findings: Findings) -> None:
    for one in found:
        if not _find(connection, one.order, one.file, one.mandate):
            findings.fault(
                one.line, None, msg("{name} is no file or order of this ledger.", name=quoted(one.order or one.file))
            )


def _reject_each(change: Change, orders: Mapping[tuple[str, bool], Sequence[Order]]) -> int:
    """By reason, and by whether the whole file has failed."""
    return sum(_reject(change, own, reason, whole_file=whole) for (reason, whole), own in orders.items())


def take(change: Change, found: Iterable[Rejection], findings: Findings) -> tuple[int, int]:
    """Of a report that was checked. Returns how many rejections were news, and how many known."""
    connection, touched = change.connection, {}
    new = listed = 0
    waiting, seen = defaultdict[tuple[str, bool], list[Order]](list), set()
    for one in found:
        named = _find(connection, one.order, one.file, one.mandate)
        assert named
        file, order = named
        blameless = not order or (one.whole_batch and not reasons.is_customers(one.reason))
        if order:
            listed += 1
            if order.id not in seen:
                seen.add(order.id)
                waiting[one.reason, blameless].append(order)
        else:
            new += _reject_each(change, waiting)
            waiting.clear()
            for page in store.pages(connection, file):
                listed += len(page)
                new += _reject(change, page, one.reason, whole_file=True)
        touched[file.name] = file, one.whole_batch, blameless and one.reason in reasons.TWICE
    new += _reject_each(change, waiting)
    for file, whole_batch, twice in touched.values():
        _match_net_sum(change, file)
        if twice and new:
            findings.warn(
                msg(
                    "the bank has rejected {file} as a duplicate. If it got the file twice, the first one runs: import "
                    "its statement before the next run, which would order it all again.",
                    file=file.name,
                )
            )
        if whole_batch and (left := store.sums(connection, file).open):
            findings.warn(
                msg(
                    "{file} is marked as rejected, but {count} of its orders are not listed, and stay under way. "
                    "If the bank has refused them too, cancel the file.",
                    file=file.name,
                    count=left,
                )
            )
    return new, listed - new


def reject(database: Database, kind: sepa.FileKind, order_id: str, on: date, reason: str, code: str = "") -> Order:
    """On a clerk's word. Without a code, the customer is taken to be not at fault."""
    with database.writing("order reject", on, reason=reason, details=order_id) as change:
        file, order = _find(change.connection, order_id) or (None, None)
        if not (file and order and file.kind is kind):
            raise Refused(
                msg(
                    'no order "{order}". `teilbetrag {kind} list FILE` shows a file\'s orders.',
                    order=order_id,
                    kind=kind,
                )
            )
        if not _reject(change, [order], code.upper() or "FOCR"):
            raise Refused(msg("the bank has reported {order} already.", order=order_id))
        _match_net_sum(change, file)
    return order
