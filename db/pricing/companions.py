"""What a contract's prices need to know of the customer's other contracts."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from msgspec.structs import replace
from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.period import EARLIEST, LATEST, Period
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity
from db.contracts import contracts
from db.pricing import rulebooks


def with_companions(
    connection: Connection, found: Sequence[Contract], rules: Rules | None = None
) -> Sequence[Contract]:
    """With `also_supplied`, where a tariff has a discount for having both power and gas."""
    book = rules or rulebooks.load(connection)
    used = {terms.tariff for one in found for terms in one.terms}
    if not (asking := {name for name in used if name in book.tariffs and book.tariffs[name].asks_for_companions}):
        return found
    wanted = {one.id: one.customer.id for one in found if any(terms.tariff in asking for terms in one.terms)}
    supplied = defaultdict(list)
    for other in contracts.of_customers(connection, wanted.values()):
        if not other.feed_in and other.start <= other.supply.last:
            supplied[other.customer.id].append((book.commodity(other), other.supply))

    @cache
    def unsupplied(customer: str, commodity: Commodity) -> list[Period]:
        """The days on which a customer lacks the other commodity."""
        return Period(EARLIEST, LATEST).without({days for own, days in supplied[customer] if own is not commodity})

    def completed(one: Contract) -> Contract:
        return replace(one, also_supplied=tuple(one.supply.without(unsupplied(one.customer.id, book.commodity(one)))))

    return [completed(one) if one.id in wanted else one for one in found]
