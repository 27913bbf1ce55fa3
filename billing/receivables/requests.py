"""What a new document asks for, once its entries are booked and the account's credits have met its claims."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from billing.contracts.contract import Mandate
from billing.euros import Euros
from billing.instalments.amounts import after_notice
from billing.instalments.plan import Plan, PlanCause
from billing.journal import EntryKind, Item, Owed
from billing.money import ZERO
from billing.pricing.rules import Rules
from billing.receivables.claims import Asked, Part, listed, total
from billing.request import Request


def asked_again(part: Part, document: int | None, due: date, debit: bool) -> Asked:
    """A claim moves into a new request, and keeps the reminders that it has had."""
    level, interest = (part.asked.level, part.asked.interest_until) if part.asked else (0, None)
    return Asked(part.item.id, document, due, part.rest, debit, due, level=level, interest_until=interest)


def of_instalment(item: Item, plan: Plan, rules: Rules) -> Asked:
    """The plan's letter has asked for it. A first instalment keeps its day, but its notice period runs first."""
    notice, debit = after_notice(plan.made_on, rules), plan.mandate is not None
    sudden = debit or item.due < plan.made_on or plan.cause is PlanCause.PAYMENT
    return Asked(
        item.id, plan.document, item.due, item.amount, debit, item.due, notice if sudden and item.due < notice else None
    )


def as_rates(
    taken: Sequence[Part], document: int, rates: Iterable[tuple[date, Decimal]], debit: bool
) -> Iterator[Asked]:
    """A payment plan's rates pay its items off one after the other."""
    claims, entry, left = iter(taken), 0, ZERO
    for due, rate in rates:
        while rate:
            if not left:
                part = next(claims)
                entry, left = part.item.id, part.rest
            share = min(rate, left)
            yield Asked(entry, document, due, share, debit, due, deferred=True)
            rate, left = rate - share, left - share


def _between(
    own: Collection[int], taken: Sequence[Part], met: Sequence[Owed], coming: Decimal, due: date
) -> list[Owed]:
    others = list(met)
    if any(one.item.id not in own for one in taken):
        others += [owed for one, owed in zip(taken, listed(taken), strict=True) if one.item.id not in own]
    if coming:
        others.append(Owed(EntryKind.PAYMENT, "Laufende Lastschrift", due, -coming))
    return others


def request(
    balance: Decimal,
    own: Collection[int],
    taken: Sequence[Part],
    due: date,
    mandate: Mandate | None,
    *,
    met: Sequence[Owed] = (),
    credit: Decimal = ZERO,
    coming: Decimal = ZERO,
    rest_is: str = "",
) -> Request:
    """`balance` is that of the document's own entries. It asks for the `taken` parts, or else reports the `credit`.

    `met` is what else of the account its entries were set off against, and `coming` what debits under way will bring.
    """
    amount, others = total(taken) or -credit, _between(own, taken, met, coming, due)
    if rest := amount - balance - sum([one.amount for one in others], ZERO):
        text = rest_is or ("Verrechnet mit Ihrem Guthaben" if rest < 0 else "Verrechnet mit offenen Beträgen")
        others.append(Owed(EntryKind.ADJUSTMENT, text, due, rest))
    return Request(amount=Euros(amount), due=due, mandate=mandate if amount > 0 else None, others=tuple(others))
