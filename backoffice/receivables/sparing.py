"""Who is spared a reminder, because the money has probably come and lies elsewhere."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.messages import Message, msg
from billing.names import name_words
from billing.receivables import claims, dunning
from billing.receivables.claims import Part
from billing.receivables.dunning import Standing
from db import journal
from db.bank import movements
from db.bank.movements import Movement
from db.contracts import contracts

_EARLY = timedelta(days=31)
"""How long before its day a payment may have come."""
_NEAR = timedelta(days=10)


def _is_theirs(one: Movement, contract: Contract, sums: set[Decimal]) -> bool:
    """By the IBAN, the whole name, or the amount where the payer is not plainly someone else."""
    others = (contract.account.payer, contract.account.recipient) if contract.account else ()
    names = [name_words(party.name) for party in (contract.customer, *others) if party]
    said = name_words(f"{one.name} {one.text}")
    if (one.iban and one.iban in (contract.iban, *(mandate.iban for mandate in contract.mandates))) or any(
        own and own <= said for own in names
    ):
        return True
    return one.waiting.amount in sums and (not one.name or any(own & said for own in names))


def _is_paid_for_them(connection: Connection, one: Movement, parts: Sequence[Part], sums: set[Decimal]) -> bool:
    """A relative, who is no customer, may pay under another name. A round amount could be anyone's."""
    amount, near = one.waiting.amount, any(abs(one.day - part.since) <= _NEAR for part in parts)
    return near and amount in sums and bool(amount % 1) and not contracts.search(connection, one.name, 1)


def _cause(
    connection: Connection,
    contract: Contract,
    parts: Sequence[Part],
    credit: Decimal | None,
    waiting: Sequence[Movement],
) -> Message | None:
    if not (credit or waiting):
        return None
    owed = claims.total(dunning.claims_of(parts))
    if credit and credit >= owed:
        return msg(
            "another account of the customer has a credit of {credit}. Move it with `teilbetrag book move`.",
            credit=credit,
        )
    by_day = defaultdict[object, Decimal](Decimal)
    for part in parts:
        by_day[part.asked and part.asked.due] += part.rest
    sums = {owed, claims.total(parts), *by_day.values(), *(part.rest for part in parts)}
    for one in (one for one in waiting if one.day >= parts[0].since - _EARLY):
        if _is_theirs(one, contract, sums) or _is_paid_for_them(connection, one, parts, sums):
            return msg(
                "the {amount} that wait in suspense as number {number} may be the payment. Assign them first.",
                amount=one.waiting.amount,
                number=one.id,
            )
    return None


def causes(connection: Connection, due: Sequence[tuple[Standing, Sequence[Part]]]) -> list[Message | None]:
    """For each account and its overdue parts, why a clerk must look first."""
    if not due:
        return []
    theirs, credit = (
        contracts.ids_of_customers(connection, {one.contracts[0].customer.id for one, _ in due}),
        defaultdict[str, Decimal](Decimal),
    )
    dunned = {contract.id for one, _ in due for contract in one.contracts}
    for key, items in journal.open_by_contract(connection, theirs.keys() - dunned).items():
        credit[theirs[key]] -= sum(item.open for item in items if item.open < 0)
    waiting = [one for one in movements.waiting(connection, 0, None) if one.waiting.amount > 0]
    return [
        _cause(connection, standing.contracts[0], parts, credit.get(standing.contracts[0].customer.id), waiting)
        for standing, parts in due
    ]
