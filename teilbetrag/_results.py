"""What the API returns: plain frozen records, so that the engine's own types stay free to change."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from backoffice import json_views
from billing.euros import Euros, Money
from billing.messages import Message
from billing.settlement import bill as documents


class BillMoney(NamedTuple):
    net: Money
    vat: Money
    gross: Money
    subsidy: Money
    instalments_paid: Money
    balance: Money


class QuoteMoney(NamedTuple):
    net: Money
    vat: Money
    gross: Money
    subsidy: Money
    instalment: Money


@dataclass(frozen=True, kw_only=True)
class Line:
    kind: str
    text: str
    first: date
    last: date
    quantity: Decimal
    unit: str
    unit_price: Decimal
    amount: Decimal

    @property
    def money(self) -> Money:
        """The amount as py-moneyed's Money."""
        return Euros(self.amount)


@dataclass(frozen=True, kw_only=True)
class Bill:
    number: str | None
    contract: str
    kind: str
    issued: date
    due: date
    first: date
    last: date
    kwh: Decimal
    lines: tuple[Line, ...]
    net: Decimal
    vat: Decimal
    gross: Decimal
    subsidy: Decimal
    instalments_paid: Decimal
    balance: Decimal
    corrects: str | None

    @property
    def money(self) -> BillMoney:
        """The amounts as py-moneyed's Money."""
        return BillMoney._make(Euros(getattr(self, name)) for name in BillMoney._fields)


@dataclass(frozen=True, kw_only=True)
class Quote:
    work_price: Decimal
    net: Decimal
    vat: Decimal
    gross: Decimal
    subsidy: Decimal
    instalment: Decimal

    @property
    def money(self) -> QuoteMoney:
        """The amounts as py-moneyed's Money."""
        return QuoteMoney._make(Euros(getattr(self, name)) for name in QuoteMoney._fields)


@dataclass(frozen=True, kw_only=True)
class Run:
    bills: list[Bill]
    held: dict[str, str]
    """The reason, by contract."""
    warnings: list[Message]


def _fields(view: dict[str, Any], record: type[Bill | Line]) -> dict[str, Any]:
    """The record's own keys of the JSON, where `from` and `to` stand for `first` and `last`."""
    keys = {"first": "from", "last": "to"}
    values = {name: view[keys.get(name, name)] for name in record.__dataclass_fields__}
    return {name: str(value) if isinstance(value, str) else value for name, value in values.items()}


def public_bill(bill: documents.Bill) -> Bill:
    view = json_views.bill(bill)
    return Bill(**_fields(view | {"lines": tuple(Line(**_fields(line, Line)) for line in view["lines"])}, Bill))
