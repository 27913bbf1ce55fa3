"""An account's open claims, cut into the parts that different requests ask for.

Documents, the debit run, the dunning run and incoming money all see an account through `parts`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from billing.journal import EntryKind, Item, Owed
from billing.money import ZERO

COSTS = (EntryKind.FEE, EntryKind.INTEREST)
"""These start no dunning case and raise no level."""
_TO_PAY = timedelta(days=14)


class Asked(Struct, gc=False):
    """One item of a request: what a document asks for of one claim, by one day."""

    entry: int
    document: int | None
    """None only for a claim that is set apart."""
    due: date
    amount: Decimal
    debit: bool
    since: date
    """When the amount was first due. A reminder sets a later `due`, and keeps this."""
    notice: date | None = None
    """The end of a notice period that runs past `due`. Before it, nothing is debited or overdue."""
    deferred: bool = False
    """It is a rate of a payment plan."""
    failed: bool = False
    """The debit came back. It takes a new request, or a clerk, to debit it again."""
    apart: bool = False
    """Only money that names it meets it, and nobody asks for it: a debt in an insolvency, or one handed over."""
    level: int = 0
    """How many reminders it has had."""
    interest_until: date | None = None
    id: int = 0


class Part(Struct, gc=False):
    """What is open of a claim under one request, or under none."""

    item: Item
    asked: Asked | None
    amount: Decimal
    under_way: Decimal = ZERO
    """What a debit that the bank has yet to report collects of it."""
    coming: Decimal = ZERO
    """What such a debit will cover of it, though it was ordered for an item that is no longer open."""

    @property
    def rest(self) -> Decimal:
        return self.amount - self.under_way - self.coming if self.under_way or self.coming else self.amount

    @property
    def since(self) -> date:
        return self.asked.since if self.asked else self.item.due

    @property
    def apart(self) -> bool:
        return bool(self.asked and self.asked.apart)

    @property
    def deferred(self) -> bool:
        return bool(self.asked and self.asked.deferred)

    def owed(self) -> Owed:
        return Owed(self.item.kind, self.item.text, self.since, self.rest)


def _cut(item: Item, asked: Sequence[Asked], collected: Decimal) -> list[Part]:
    """What has been paid of a claim has met its earliest requests."""
    left = item.open
    if len(asked) == 1 and asked[0].amount >= left > ZERO and not collected:  # As for most claims.
        return [Part(item, asked[0], left)]
    found: list[Part] = []
    for one in sorted(asked, key=lambda one: (one.since, one.id), reverse=True) if len(asked) > 1 else asked:
        if amount := min(one.amount, left):
            found.insert(0, Part(item, one, amount))
            left -= amount
    if left:
        found.append(Part(item, None, left))
    for part in sorted(found, key=lambda part: not is_promised(part)) if collected else ():
        part.under_way = min(collected, part.amount)
        collected -= part.under_way
    return found


def surplus(items: Iterable[Item], collecting: Mapping[int, Decimal]) -> Decimal:
    """What debits under way bring beyond their own items, which were paid, cancelled or reversed in the meantime."""
    if not collecting:
        return ZERO
    own = (min(collecting.get(item.id, ZERO), item.open) for item in items if item.open > 0)
    return sum(collecting.values(), ZERO) - sum(own, ZERO)


def parts(items: Sequence[Item], asked: Mapping[int, Sequence[Asked]], collecting: Mapping[int, Decimal]) -> list[Part]:
    """The longest due first. `asked` and `collecting` are by entry."""
    found = [
        part
        for item in items
        if item.open > ZERO
        for part in _cut(item, asked.get(item.id, ()), collecting.get(item.id, ZERO))
    ]
    if len(found) > 1:
        found.sort(key=lambda part: (part.since, part.item.id))
    if collecting and (left := surplus(items, collecting)):
        # A document that knew of the debit has left its amount out of the request.
        for part in sorted((part for part in found if not part.apart), key=lambda part: part.asked is not None):
            part.coming = min(left, part.rest)
            left -= part.coming
    return found


def _told_late(found: Sequence[Part]) -> dict[int | None, date]:
    """By document, the end of its notice period. Until then, its claims yield to another contract's."""
    late = {part.asked.document: part.asked.notice for part in found if part.asked and part.asked.notice}
    if not late:
        return {}
    own = {part.item.contract for part in found if part.asked and part.asked.document in late}
    return late if any(part.item.contract not in own for part in found) else {}


def in_order_of_payment(found: Sequence[Part], on: date) -> Iterator[tuple[Item, Decimal]]:
    """Money meets the oldest first, and what the bank is already collecting last.

    The customer knows nothing of a claim that no document has named, so it ranks as if it were asked for today.
    """

    def rank(part: Part) -> date:
        if part.asked:
            return max(part.since, late.get(part.asked.document, date.min))
        return part.since if part.item.kind is EntryKind.INSTALMENT else max(part.since, on + _TO_PAY)

    payable = [part for part in found if not part.apart]
    if len(payable) > 1:
        late = _told_late(payable)
        payable.sort(key=rank)
    yield from ((part.item, part.rest) for part in payable if part.rest)
    yield from ((part.item, part.amount - part.rest) for part in payable if part.rest != part.amount)


def as_paid_by(named: Sequence[Part], amount: Decimal) -> list[Part]:
    """The order in which a payment meets the parts that it names: those of its very amount first.

    A payment plan's rates are mostly alike, and one may span two claims. So they keep their order among themselves.
    """
    rates = defaultdict[date, Decimal](Decimal)
    for part in named:
        if part.deferred:
            rates[part.since] += part.amount
    is_rate = amount in rates.values()
    return sorted(named, key=lambda part: (not (is_rate if part.deferred else part.amount == amount), part.deferred))


def listed(found: Sequence[Part]) -> tuple[Owed, ...]:
    """As a document lists them. Where they are of several contracts, each says which."""
    if len({part.item.contract for part in found}) < 2:
        return tuple(part.owed() for part in found)
    return tuple(replace(part.owed(), text=f"{part.item.text}, Vertrag {part.item.contract}") for part in found)


def total(found: Iterable[Part]) -> Decimal:
    return sum([part.rest for part in found], ZERO)


def is_promised(part: Part) -> bool:
    """A document has announced its debit, which is yet to be ordered."""
    return bool(part.asked and part.asked.debit and not part.asked.failed and part.rest)


def after_debit(item: Item, asked: Sequence[Asked], amount: Decimal) -> tuple[list[Asked], list[Asked]]:
    """New items, and those that they replace, so that a debit's money does not count for another part."""
    new, old, found = [], [], _cut(item, asked, amount)
    passed = any(part.rest for part in found if not part.asked)
    for part in found:
        if part.asked and part.under_way and passed:
            old.append(part.asked)
            new += [replace(part.asked, amount=part.rest, id=0)] if part.rest else []
        passed = passed or bool(part.rest)
    return new, old


def debited_since(item: Item, asked: Sequence[Asked], day: date) -> list[Asked]:
    """The later debits that are paid. Money of that day which comes back must not open them in place of its own."""
    unpaid = {id(part.asked) for part in _cut(item, asked, ZERO)}
    later = (one for one in asked if one.debit and not one.failed and (one.notice or one.due) > day)
    return [one for one in later if id(one) not in unpaid]


def collectable(found: Sequence[Part], day: date) -> list[Part]:
    """What was announced as a debit for this day or earlier. An item is in one debit at a time."""
    busy = {part.item.id for part in found if part.under_way}
    promised = (part for part in found if is_promised(part) and part.item.id not in busy)
    return [part for part in promised if part.asked and (part.asked.notice or part.asked.due) <= day]


def needs_request(part: Part, debited: bool) -> bool:
    """No document has asked for it, or the debit that one promised has failed or can no longer be made."""
    if (asked := part.asked) is None:
        return bool(part.rest)
    return bool(part.rest) and asked.debit and not asked.deferred and (asked.failed or not debited)


def is_planned(item: Item, asked: Asked) -> bool:
    """It is an instalment that only its plan asks for, and no sum."""
    return item.kind is EntryKind.INSTALMENT and asked.due == item.due and not (asked.level or asked.deferred)


def is_in_sum(part: Part) -> bool:
    """The one sum of a document still asks for it."""
    return bool(part.asked and _is_movable(part) and not is_planned(part.item, part.asked))


def _is_movable(part: Part) -> bool:
    asked = part.asked
    if not (asked and part.rest) or asked.deferred or asked.apart:
        return False
    return not (is_promised(part) and is_planned(part.item, asked))


def whole(found: Sequence[Part], taken: Sequence[Part], broken: Collection[int | None] = ()) -> list[Part]:
    """The `taken` parts, and all else that their documents, or the `broken` ones, still ask for.

    Nobody could tell what is left of a sum that is replaced in part.
    """
    documents = {*broken, *(part.asked.document for part in taken if part.asked and not part.asked.deferred)}
    have = {id(part.asked) for part in taken}
    rest = (part for part in found if part.asked and part.asked.document in documents and id(part.asked) not in have)
    return [*taken, *filter(_is_movable, rest)] if documents else list(taken)


def lone_costs(found: Sequence[Part]) -> list[Part]:
    """Fees and interest that are all that is left of a request. No reminder follows them, so a bill takes them in."""
    dunned = {part.asked.document for part in found if part.asked and part.item.kind not in COSTS}
    costs = (part for part in found if part.item.kind in COSTS and _is_movable(part))
    return [part for part in costs if part.asked and not part.asked.debit and part.asked.document not in dunned]
