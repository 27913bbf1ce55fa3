"""The request of a document that has none stored: a draft, or one of edition 1. Nothing else here works one out."""

from datetime import timedelta
from typing import TypeVar

from msgspec.structs import replace

from billing.documents.kinds import Document
from billing.euros import Euros
from billing.instalments.plan import PlanLetter
from billing.money import ZERO
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings

D = TypeVar("D", bound=Document)


def with_request(document: D, settings: Settings) -> D:
    """The document with its request and its instalments' mandate, derived as release 1.0.0 printed them."""
    if document.request or document.cover:
        return document
    contract, changes = document.contract, dict[str, object]()
    if isinstance(document, Bill) and document.kind is not BillKind.REVERSAL:
        day = max(document.due, document.issued + timedelta(settings.instalments.notice_days))
        mandate = contract.mandate_on(day)
        changes["request"] = Request(
            amount=Euros(document.payable),
            due=day if mandate else document.due,
            mandate=mandate,
            others=document.open_items,
            refund=document.kind is BillKind.FINAL or contract.feed_in is not None,
            refund_iban=contract.iban,
        )
    elif isinstance(document, Reminder):
        changes["request"] = Request(amount=Euros(document.payable), due=document.deadline)
    elif isinstance(document, PaymentPlanLetter):
        day, total = document.rates[0][0], sum((rate for _, rate in document.rates), ZERO)
        changes["request"] = Request(amount=Euros(total), due=day, mandate=contract.mandate_on(day))
    stored = document.number and document.edition > 1 and not changes
    if isinstance(document, Bill | PlanLetter) and (schedule := document.schedule) and not stored:
        day = schedule.instalments[0].due
        changes["schedule"] = replace(schedule, mandate=contract.mandate_on(max(day, schedule.debit_from or day)))
    return replace(document, **changes)
