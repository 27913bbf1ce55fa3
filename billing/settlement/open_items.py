"""What a bill says of the rest of the customer's account."""

from billing.journal import EntryKind, Owed
from billing.settlement.bill import Bill
from billing.settlement.case import Case


def also_open(case: Case, bill: Bill) -> tuple[Owed, ...]:
    """The account's open items, but for the instalments that this bill cancels and those not yet due."""
    deducted = {part.due for part in bill.instalments}
    items = [
        item
        for item in case.open_items
        if item.kind is not EntryKind.INSTALMENT or (item.due not in deducted and item.due <= bill.issued)
    ]
    if bill.balance >= 0 and all(item.amount > 0 for item in items):
        # What is debited anyway, or is not due yet, has its own request. Naming it here would have it paid twice.
        debited = bill.contract.mandate_on(bill.due)
        own_request = (EntryKind.BILL, EntryKind.INSTALMENT)
        items = [item for item in items if item.kind not in own_request or (item.due < bill.issued and not debited)]
    return tuple(items)


def coming(case: Case, bill: Bill) -> list[Owed]:
    """Debits under way for the instalments that this bill cancels. Their money will meet the bill."""
    deducted = {part.due for part in bill.instalments}
    return [
        Owed(EntryKind.PAYMENT, f"Laufende Lastschrift für {item.text}", item.due, -item.amount)
        for item in case.under_way
        if item.kind is EntryKind.INSTALMENT and item.due in deducted
    ]
