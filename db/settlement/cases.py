"""What `settle` needs to know about a chunk of contracts, in a few queries, and what stands in a bill's way."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection, func, select

from billing.contracts.contract import Contract, Grid
from billing.journal import EntryKind
from billing.messages import Message, from_text, to_text
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.cycle import first_unbilled
from db import bulk, journal
from db.contracts import contracts as contract_store
from db.database import Change
from db.documents import documents
from db.pricing.companions import with_companions
from db.schema.contracts import bill_requests, holds


class Hold(NamedTuple):
    contract: str
    reason: Message
    since: date
    releasable: Message | None = None
    """The doubt that a clerk may set aside."""


def _with_shares(contract: Contract, carry: Carry | None) -> Contract:
    return replace(contract, zone_shares=carry.zone_shares) if carry and carry.zone_shares else contract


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
            contract=_with_shares(one, carries.get(one.id)),
            previous=carries.get(one.id),
            interim_days=interim.get(one.id, ()),
            released=released.get(one.id, ()),
        )
        for one in with_companions(connection, contracts)
    ]


def outline_by_id(connection: Connection, ids: Collection[str]) -> list[Case]:
    return outline(connection, list(contract_store.by_id(connection, ids).values()))


def add_meter_data(connection: Connection, cases: Sequence[Case], revision: int | None = None) -> None:
    from db.metering import meters  # Here and below, what `contract show` does without.

    wanted = [(case.contract, first_unbilled(case)) for case in cases]
    grid = meters.invoice_lines(connection, [pair for pair in wanted if pair[0].grid is Grid.IMPORTED], revision)
    wanted = [(one.contract, one.estimated[0].period.first if one.estimated else first_unbilled(one)) for one in cases]
    for case, meter in zip(cases, meters.load(connection, wanted, revision), strict=True):
        case.meter, case.grid_lines = meter, grid.get(case.contract.meter_point, ())


def complete(connection: Connection, cases: Sequence[Case], debit_day: date | None = None) -> Sequence[Case]:
    """Add to outlined cases their meter data, plans and instalments, and with a day, the mandate that holds then."""
    from db.bank import mandates
    from db.instalments import plans

    since = {case.contract.id: first_unbilled(case) for case in cases}
    if not since:
        return cases
    add_meter_data(connection, cases)
    shared = contract_store.shared_accounts(connection, [case.contract.id for case in cases if case.contract.account])
    items = journal.open_by_contract(connection, {*since, *(one for members in shared.values() for one in members)})
    own_plans, instalments = plans.load(connection, since), plans.booked(connection, since, items)
    paid = {key for key, own in items.items() if any(item.kind is EntryKind.PAYMENT and item.open < 0 for item in own)}
    paid |= {one for members in shared.values() if not paid.isdisjoint(members) for one in members}
    debited = mandates.usable(connection, [case.contract for case in cases], debit_day) if debit_day else {}
    for case in cases:
        key = case.contract.id
        case.plans, case.instalments = own_plans.get(key, ()), instalments.get(key, ())
        case.mandate, case.paid_ahead = debited.get(key), key in paid
    return cases


def load(connection: Connection, contract: Contract, debit_day: date | None = None) -> Case:
    return complete(connection, outline(connection, [contract]), debit_day)[0]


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
