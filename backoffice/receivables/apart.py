"""Setting claims apart: debts from before an insolvency, and those that a collection agency has taken on."""

from collections.abc import Callable

from billing.receivables.claims import Asked, Part
from db.database import Change
from db.receivables.ledger import Ledger


def set_apart(change: Change, contract_id: str, which: Callable[[Part], bool]) -> list[Part]:
    """From now on no document asks for these parts of an account, and none is debited or dunned.

    Only a payment that names their bill or reminder meets them. They keep a credit from being paid out.
    """
    with Ledger(change, [contract_id]) as ledger:
        taken = [part for part in ledger.parts(contract_id) if part.rest and not part.apart and which(part)]
        documents = (part.asked.document if part.asked else None for part in taken)
        new = [
            Asked(one.item.id, key, one.since, one.rest, False, one.since, apart=True)
            for one, key in zip(taken, documents, strict=True)
        ]
        ledger.ask(new, [part.asked for part in taken])
    return taken


def bring_back(change: Change, contract_id: str) -> list[Part]:
    """The claims that were set apart wait for a new request."""
    with Ledger(change, [contract_id]) as ledger:
        taken = [part for part in ledger.parts(contract_id) if part.apart]
        ledger.ask((), [part.asked for part in taken])
    return taken
