"""What `settle` needs to know about a chunk of contracts, in a few queries, and what stands in a bill's way."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from billing.contracts.contract import Contract, Grid
from billing.journal import Item, Owed
from billing.messages import Message, from_text, to_text
from billing.money import ZERO
from billing.settlement.case import Case
from billing.settlement.cycle import first_unbilled
from db import bulk, journal
from db.bank import orders
from db.database import Change
from db.documents import documents
from db.instalments import plans
from db.metering import meters
from db.pricing.companions import with_companions
from db.schema.contracts import bill_requests, holds


class Hold(NamedTuple):
    contract: str
    reason: Message
    since: date
    releasable: Message | None = None
    """The doubt that a clerk may set aside."""


def outline(connection: Connection, contracts: Sequence[Contract]) -> list[Case]:
    """Enough to tell which bill is next."""
    ids = [contract.id for contract in contracts]
    carries, interim, released = documents.latest_carries(connection, ids), defaultdict(list), defaultdict(list)
    query = select(bill_requests.c.contract, bill_requests.c.interim_until, bill_requests.c.released)
    for contract, day, doubt in connection.execute(
        query.where(bill_requests.c.contract.in_(ids), ~bill_requests.c.withdrawn)
    ):
        if day:
            interim[contract].append(day)
        else:
            released[contract].append(doubt)
    return [
        Case(
            contract=one,
            previous=carries.get(one.id),
            interim_days=interim.get(one.id, ()),
            released=released.get(one.id, ()),
        )
        for one in with_companions(connection, contracts)
    ]


def add_meter_data(connection: Connection, cases: Sequence[Case], revision: int | None = None) -> None:
    wanted = [(case.contract, first_unbilled(case)) for case in cases]
    grid = meters.invoice_lines(connection, [pair for pair in wanted if pair[0].grid is Grid.IMPORTED], revision)
    for case, meter in zip(cases, meters.load(connection, wanted, revision), strict=True):
        case.meter, case.grid_lines = meter, grid.get(case.contract.meter_point, ())


def complete(connection: Connection, cases: Sequence[Case]) -> Sequence[Case]:
    """Add to outlined cases their meter data, plans and accounts."""
    since = {case.contract.id: first_unbilled(case) for case in cases}
    if not since:
        return cases
    add_meter_data(connection, cases)
    own_plans, items = plans.load(connection, since), journal.open_by_contract(connection, since)
    instalments, collecting = plans.booked(connection, since, items), orders.collecting(connection, list(items))
    for case in cases:
        key = case.contract.id
        case.plans, case.instalments = own_plans.get(key, ()), instalments.get(key, ())
        case.open_items, case.under_way = owed(items.get(key, ()), collecting.get(key, {}))
    return cases


def owed(items: Sequence[Item], collecting: Mapping[int, Decimal]) -> tuple[list[Owed], list[Owed]]:
    """The open items beyond what direct debits are collecting, and what those are collecting."""
    rest, under_way = list[Owed](), list[Owed]()
    for item in items:
        if asked := min(collecting[item.id], item.open) if item.id in collecting else ZERO:
            under_way.append(Owed(item.kind, item.text, item.due, asked))
        if item.open != asked:
            rest.append(Owed(item.kind, item.text, item.due, item.open - asked))
    return rest, under_way


def load(connection: Connection, contract: Contract) -> Case:
    return complete(connection, outline(connection, [contract]))[0]


def request(change: Change, contract: str, interim_until: date | None = None, released: str | None = None) -> None:
    values = {
        "contract": contract,
        "interim_until": interim_until,
        "released": released and f"{released}",
        "change": change.id,
    }
    change.connection.execute(bill_requests.insert().values(values))


def withdraw_interim(change: Change, contract: str, day: date) -> bool:
    query = bill_requests.update().filter_by(contract=contract, interim_until=day, withdrawn=False)
    return bool(change.connection.execute(query.values(withdrawn=True)).rowcount and change.id)


def held(connection: Connection, ids: Collection[str] | None = None, limit: int | None = None) -> dict[str, Hold]:
    query = select(*(holds.c[name] for name in Hold._fields)).order_by(holds.c.contract).limit(limit)
    rows = connection.execute(query if ids is None else query.where(holds.c.contract.in_(ids)))
    return {key: Hold(key, from_text(reason), since, doubt and from_text(doubt)) for key, reason, since, doubt in rows}


def held_count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(holds)) or 0


def replace_holds(connection: Connection, old: Mapping[str, Hold], new: Sequence[Hold]) -> None:
    if old:
        connection.execute(holds.delete().where(holds.c.contract.in_(old)))
    rows = [
        (
            hold.contract,
            to_text(hold.reason),
            old.get(hold.contract, hold).since,
            hold.releasable and to_text(hold.releasable),
        )
        for hold in new
    ]
    bulk.insert(connection, holds, " ".join(Hold._fields), rows)
