"""The items of requests, and accounts as they see them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter

from msgspec.structs import astuple
from sqlalchemy import Connection, select

from billing.contracts.contract import Contract
from billing.journal import Item
from billing.money import ZERO, to_cents
from billing.receivables import claims
from billing.receivables.claims import Asked, Part
from db import bulk, journal
from db.bank import orders
from db.contracts import contracts
from db.database import Change
from db.fetching import Fetch, in_euros
from db.schema.receivables import request_items

_NAMES = "entry document due cents debit since notice deferred failed apart level interest_until id"
_ITEMS = Fetch(
    Asked,
    select(*(in_euros(request_items.c.cents) if name == "cents" else request_items.c[name] for name in _NAMES.split())),
)
_STANDING, _NUMBER = request_items.c.replaced.is_(None), attrgetter("id")


def standing(connection: Connection, entry_ids: Iterable[int], *, replaced_too: bool = False) -> dict[int, list[Asked]]:
    """By entry, what requests ask for."""
    found: dict[int, list[Asked]] = defaultdict(list)
    wanted = request_items.c.entry.in_(list(entry_ids))
    for one in sorted(_ITEMS(connection, wanted if replaced_too else wanted & _STANDING), key=_NUMBER):
        found[one.entry].append(one)
    return found


def replace_items(change: Change, withdrawn: Sequence[int], new: Sequence[Asked]) -> None:
    connection, rows = change.connection, []
    if withdrawn:
        query = request_items.update().where(request_items.c.id.in_(withdrawn)).values(replaced=change.id)
        connection.execute(query.execution_options(unsealed=True))
    for number, one in enumerate(new, bulk.next_id(connection, request_items)) if new else ():
        one.id = number
        entry, document, due, amount, *rest = astuple(one)
        rows.append((entry, document, due, to_cents(amount), *rest, change.id))
    bulk.insert(connection, request_items, f"{_NAMES} added", rows)


def open_accounts(
    connection: Connection, ids: Collection[str], reported_by: date | None = None
) -> list[tuple[list[Contract], list[Part]]]:
    """Of the whole accounts of these contracts, those with open claims: their contracts, and the claims.

    A debit whose collection day lies before `reported_by` counts as failed.
    """
    items = journal.open_by_contract(connection, ids)
    owed = [item for own in items.values() for item in own if item.open > ZERO]
    found = contracts.by_account(connection, {item.contract for item in owed})
    members = [one.id for own in found for one in own]
    asked = standing(connection, [item.id for item in owed])
    ordered = orders.collecting(connection, members)
    collecting = orders.collecting(connection, ordered, reported_by) if ordered and reported_by else ordered
    for key, own in ordered.items() if reported_by else ():
        for entry in own.keys() - collecting.get(key, {}).keys():
            for one in asked.get(entry, ()):
                one.failed = one.failed or (one.debit and reported_by is not None and one.due < reported_by)
    return [(own, _parts(own, items, asked, collecting)) for own in found]


def _parts(
    members: Sequence[Contract],
    items: Mapping[str, Sequence[Item]],
    asked: Mapping[int, Sequence[Asked]],
    collecting: Mapping[str, Mapping[int, Decimal]],
) -> list[Part]:
    if len(members) == 1:
        return claims.parts(items.get(members[0].id, ()), asked, collecting.get(members[0].id, {}))
    under_way = {entry: amount for one in members for entry, amount in collecting.get(one.id, {}).items()}
    return claims.parts([item for one in members for item in items.get(one.id, ())], asked, under_way)
