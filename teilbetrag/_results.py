"""What the API returns: plain frozen records, so that the engine's own types stay free to change."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from backoffice import json_views
from billing.messages import Message
from billing.settlement import bill as documents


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


@dataclass(frozen=True, kw_only=True)
class Quote:
    work_price: Decimal
    net: Decimal
    vat: Decimal
    gross: Decimal
    subsidy: Decimal
    instalment: Decimal


@dataclass(frozen=True, kw_only=True)
class Run:
    bills: list[Bill]
    held: dict[str, str]
    """The reason, by contract."""
    warnings: list[Message]


def _fields(view: dict[str, Any]) -> dict[str, Any]:
    """The JSON's keys, but for `from`, which Python has taken."""
    names = {"from": "first", "to": "last"}
    return {names.get(key, key): str(value) if isinstance(value, str) else value for key, value in view.items()}


def public_bill(bill: documents.Bill) -> Bill:
    view = json_views.bill(bill)
    return Bill(**_fields(view | {"lines": tuple(Line(**_fields(line)) for line in view["lines"])}))
