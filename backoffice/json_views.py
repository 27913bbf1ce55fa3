"""Results in the form that programs get them. These keys are part of the interface."""

from decimal import Decimal
from typing import Any

import msgspec

from billing.instalments.plan import Instalment
from billing.messages import msg
from billing.pricing.lines import Line
from billing.settlement.bill import Bill


def line(one: Line) -> dict[str, Any]:
    return {
        "kind": one.kind,
        "text": one.text,
        "from": one.period.first,
        "to": one.period.last,
        "quantity": one.quantity,
        "unit": one.unit,
        "unit_price": one.unit_price,
        "amount": one.amount,
    }


def bill(one: Bill) -> dict[str, Any]:
    return {
        "number": one.number or None,
        "contract": one.contract.id,
        "kind": one.kind,
        "issued": one.issued,
        "due": one.due,
        "from": one.period.first,
        "to": one.period.last,
        "kwh": one.kwh,
        "lines": list(map(line, one.lines)),
        "net": one.net,
        "vat": one.vat,
        "gross": one.gross,
        "subsidy": one.subsidy,
        "instalments_paid": one.instalments_paid,
        "balance": one.balance,
        "corrects": one.corrects,
    }


def bill_json(one: Bill) -> bytes:
    return msgspec.json.encode(bill(one))


BILL_HEADINGS = msg("Number|Contract|Kind|From|To|kWh|Gross|Balance")


def bill_row(one: Bill) -> tuple[str, str, str, str, str, Decimal, Decimal, Decimal]:
    days = str(one.period.first), str(one.period.last)
    return one.number or "-", one.contract.id, one.kind.value, *days, one.kwh, one.gross, one.balance


def instalment(one: Instalment) -> dict[str, Any]:
    return {"due": one.due, "amount": one.amount, "vat": one.vat}
