"""A contract as a row of the contracts file. It is apart from `columns`, whose readers `contract show` does without."""

from typing import Any

from msgspec.structs import asdict

from billing.contracts.contract import Contract

Values = dict[str, Any]
PLAIN = (
    "meter_point", "profile", "start", "annual_kwh", "signed", "end", "settlement_date", "iban", "bonus", "instalment",
    "smart_meter", "weather_station", "grid_area", "grid_instalment", "order_reference", "supplier_number",
    "order_position",
)  # fmt: skip
OF_CUSTOMER = {"customer_type": "type"} | {
    name: name for name in ("name", "email", "vat_id", "name2", "salutation", "phone")
}
"""Columns, and the customer's fields that they fill."""


def to_values(contract: Contract) -> Values:
    """The row that describes a stored contract, without its empty cells."""
    customer, terms = contract.customer, asdict(contract.terms[0])
    del terms["first"]
    terms["options"] = " ".join(terms["options"]) or None
    values = {
        "contract": contract.id,
        "customer": customer.id,
        **{name: getattr(customer, field) for name, field in OF_CUSTOMER.items()},
        "feed_in_vat": contract.feed_in,
        "account": contract.account and contract.account.id,
        "account_holder": contract.payer if contract.account and contract.account.payer else None,
        **asdict(contract.address),
        **{f"site_{name}": value for name, value in asdict(contract.site).items()},
        **terms,
        **{
            name: getattr(contract, name)
            for name in (*PLAIN, "municipality", "end_reason", "new_customer", "grid", "interruptible")
        },
        **(asdict(contract.takeover) if contract.takeover else {}),
    }
    if contract.mandates:
        values |= {"mandate": contract.mandates[0].reference, "mandate_date": contract.mandates[0].signed}
    return {name: value for name, value in values.items() if value is not None}
