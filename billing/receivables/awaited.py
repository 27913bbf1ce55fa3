"""Credit that belongs to an instalment which no run has booked yet. It waits for it, and meets nothing else."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.journal import EntryKind, Item
from billing.money import ZERO

AHEAD = timedelta(days=20)
"""How long before its day an instalment may be transferred."""


class Awaited(NamedTuple):
    """An instalment that a document has told the customer to transfer."""

    due: date
    amount: Decimal
    document: int


def may_wait(credit: Item, on: date) -> bool:
    """A credit that arises today is one that the customer has not counted on yet."""
    return credit.open < 0 and (credit.kind is EntryKind.PAYMENT or credit.day < on)


def usual(awaited: Sequence[Awaited]) -> set[Decimal]:
    """What one transfer for these may come to: an instalment, or a document's instalments of one day."""
    by_document = defaultdict[tuple[date, int], Decimal](Decimal)
    for one in awaited:
        by_document[one.due, one.document] += one.amount
    return {*(one.amount for one in awaited), *by_document.values()}


def kept(credits: Sequence[Item], awaited: Sequence[Awaited], on: date, asked: Collection[Decimal] = ()) -> Decimal:
    """Instalments that are due keep their share. Those to come do so only if a payment of their very amount is there.

    A payment of one of the `asked` amounts is meant for that request.
    """
    sums = usual(awaited)
    free = [one for one in credits if may_wait(one, on) and (-one.amount in sums or -one.amount not in asked)]
    have, due = -sum((one.open for one in free), ZERO), sum((one.amount for one in awaited if one.due <= on), ZERO)
    if have <= due or not (coming := [one for one in awaited if one.due > on]):
        return min(have, due)
    paid = [-one.amount for one in free if one.kind is EntryKind.PAYMENT and one.day >= coming[0].due - AHEAD]
    meant = paid and not sums.isdisjoint([have - due, *paid])
    return min(have, sum((one.amount for one in coming), due)) if meant else due
