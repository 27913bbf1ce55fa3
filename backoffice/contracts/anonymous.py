"""Contracts and documents without their contact details, or without anything that tells whose they are."""

from collections.abc import Callable
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace

from billing.contracts.contract import ERASED, Address, Contract, Customer, CustomerAccount, Mandate, Party
from billing.documents.letter import Letter
from billing.journal import Owed
from billing.messages import NOTHING
from billing.metering.meter import Reading
from billing.pricing.lines import Line
from billing.request import Request
from billing.settlement.bill import Bill

T = TypeVar("T")
_GONE, _NOWHERE = "Gelöscht", Address("", "", "")


def _throughout(value: Any, scrub: Callable[[Struct], Struct]) -> Any:
    if type(value) is tuple:
        return tuple(_throughout(one, scrub) for one in value)
    if isinstance(value, Struct):
        return scrub(replace(value, **{name: _throughout(one, scrub) for name, one in asdict(value).items()}))
    return value


def without_contact(value: T, *, keep_email: bool = False) -> T:
    """Neither is printed, so a document looks as it did."""

    def scrub(part: Struct) -> Struct:
        if isinstance(part, Customer):
            return replace(part, phone=None, email=part.email if keep_email else None)
        return replace(part, email=None) if isinstance(part, Party) else part

    found: T = _throughout(value, scrub)
    return found


def _contract(old: Contract) -> Contract:
    """The municipality stays, for the reports on its levy."""
    terms = tuple(replace(one, social_tariff=False, persons=None) for one in old.terms)
    unset = dict.fromkeys(("iban", "order_reference", "order_position", "supplier_number"))
    return replace(old, meter_point=ERASED + old.id, address=_NOWHERE, site=_NOWHERE, terms=terms, **unset)


_SCRUBS: dict[type, Callable[[Any], Struct]] = {
    Contract: _contract,
    Customer: lambda old: Customer(old.id, _GONE, old.type),
    CustomerAccount: lambda old: CustomerAccount(old.id, due_day=old.due_day),
    Mandate: lambda old: replace(old, reference="", iban="", bic=None),
    Request: lambda old: replace(old, refund_iban=None),
    Owed: lambda old: replace(old, text=_GONE),
    Reading: lambda old: replace(old, meter=""),
    Line: lambda old: replace(old, why=NOTHING),
    Bill: lambda old: replace(old, reason=""),
    Letter: lambda old: replace(
        old, title=_GONE, lead="der Inhalt dieses Schreibens ist gelöscht.", figures=(), table=(), paragraphs=()
    ),
}


def without_identity(value: T) -> T:
    """Numbers, days, quantities and amounts stay."""
    found: T = _throughout(value, lambda part: scrub(part) if (scrub := _SCRUBS.get(type(part))) else part)
    return found
