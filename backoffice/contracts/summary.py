"""Where a contract stands. `contract show` needs no more, so this imports little."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from billing.contracts.contract import Contract
from billing.journal import Item
from billing.money import ZERO
from billing.period import DAY
from billing.pricing.conditions import binding
from billing.pricing.fact_sheet import Product
from billing.pricing.rules import Rules
from billing.settlement import cycle
from db import journal
from db.contracts import contracts
from db.database import Database
from db.pricing import rulebooks
from db.settlement import cases
from db.settlement.cases import Hold


@dataclass(frozen=True)
class Summary:
    contract: Contract
    on: date
    rules: Rules
    guaranteed_until: date | None
    earliest_end: date | None
    billed_until: date | None
    next_bill: cycle.Due | None
    hold: Hold | None
    open_items: list[Item]

    @property
    def balance(self) -> Decimal:
        return sum((item.open for item in self.open_items), ZERO)

    @cached_property
    def product(self) -> Product:
        """It reads rates and market data."""
        from billing.pricing.product import product

        return product(self.contract, self.on, self.rules)


def summary(database: Database, contract_id: str, on: date) -> Summary:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        [case] = cases.outline(connection, [contract])
        first = cycle.first_unbilled(case)
        members = [one.id for one in contracts.of_same_account(connection, contract)]
        return Summary(
            contract,
            on,
            rules,
            *binding(contract, on, rules),
            first - DAY if first > contract.start else None,
            cycle.scheduled(case, rules),
            cases.held(connection, [contract_id]).get(contract_id),
            [item for own in journal.open_by_contract(connection, members).values() for item in own],
        )
