"""What the energy cost to buy (Beschaffungskosten), shared out over the tariffs that sold it."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.books.shares import signed_shares
from billing.money import eur, to_cents


class Cost(NamedTuple):
    month: date
    commodity: str
    tariff: str
    """Empty for all tariffs of the commodity."""
    item: str
    """Tells a month's invoices apart. They add up."""
    cents: int | None
    eur_per_mwh: Decimal | None


def by_tariff(costs: Iterable[Cost], sold_wh: Mapping[str, int]) -> dict[str, int]:
    """One month's costs of one commodity, in cents. A sum that no sale can bear stands under the empty name."""
    found: dict[str, int] = {}
    for cost in costs:
        own = {cost.tariff: sold_wh.get(cost.tariff, 0)} if cost.tariff else sold_wh
        if cost.eur_per_mwh is not None:
            shares = {name: to_cents(eur(cost.eur_per_mwh * wh / 1_000_000)) for name, wh in own.items()}
        elif any(own.values()):
            shares = dict(zip(own, signed_shares(cost.cents or 0, list(own.values())), strict=True))
        else:
            shares = {cost.tariff: cost.cents or 0}
        for name, cents in shares.items():
            found[name] = found.get(name, 0) + cents
    return found
