"""Finding a payment that another kind of statement has shown already, perhaps in other words."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping

from sqlalchemy import Connection

from backoffice.bank.routing import Arrival
from billing.bank.sightings import DAYS_APART
from db.bank import movements as store
from db.bank.movements import Movement


def _may_be_one(old: Movement, new: Movement) -> bool:
    return abs((old.day - new.day).days) <= DAYS_APART and (old.iban == new.iban or not (old.iban and new.iban))


def find(connection: Connection, source: str, arrivals: Mapping[str, Arrival]) -> dict[str, int]:
    """By key, the stored movement: one with the same content, else the same reference, else the same payer."""
    new = {key: arrival.movement for key, arrival in arrivals.items()}
    stored, found = store.unseen_in(connection, source, new.values()), dict[str, int]()
    if not stored:
        return found
    payers = {key: one.payer.contract if one.payer else None for key, one in arrivals.items()}
    signs: tuple[Callable[[Movement, str | None], Hashable], ...] = (
        lambda one, _: one.content,
        lambda one, _: one.bank_reference,
        lambda one, contract: (payer := contract or one.iban) and (one.day, one.amount, payer),
    )
    for sign in signs:
        taken, candidates = set(found.values()), defaultdict[Hashable, list[Movement]](list)
        for old in stored:
            if old.id not in taken and (shown := sign(old, old.contract)):
                candidates[shown].append(old)
        for key in [key for key in new if key not in found]:
            same = candidates[sign(new[key], payers[key])]
            if twin := next((old for old in same if _may_be_one(old, new[key])), None):
                same.remove(twin)
                found[key] = twin.id
    return found


def repeated(connection: Connection, new: Mapping[str, Movement], before: int, used: set[int]) -> dict[str, int]:
    """For payments without a reference of our bank: earlier ones that an overlapping download may have brought.

    The payer's bank's ID decides where both have one. Otherwise the new movement gets a `twin`, and waits for a clerk.
    """
    earlier, found = defaultdict[str, list[Movement]](list), {}
    for old in store.alike(connection, new.values(), before):
        earlier[old.content].append(old)
    for key, one in new.items():
        alike = [old for old in earlier[one.content] if old.id not in used]
        if same := next(
            (old for old in alike if one.bank_reference and old.bank_reference == one.bank_reference), None
        ):
            found[key] = same.id
            used.add(same.id)
        elif maybe := next((old for old in alike if not (one.bank_reference and old.bank_reference)), None):
            one.twin = maybe.id
            used.add(maybe.id)
    return found
