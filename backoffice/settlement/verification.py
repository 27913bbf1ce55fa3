"""Computing issued bills again, from the inputs as they stood."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from msgspec.structs import asdict

from backoffice.settlement.corrections import figures, settle_again
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.states import Event
from billing.errors import Held
from billing.messages import Message, msg
from billing.pricing.rules import Rules
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from db.contracts import events
from db.database import Database
from db.documents import documents
from db.pricing import rulebooks
from db.settlement import cases
from db.upkeep.document_checks import first_carries

_FIRST_EDITION = ("last", "kind", "first_year_kwh", "first_year_ct", "part_billed", "grid_amount")
"""The parts of a carry that release 1.0.0 worked out as this one does."""


class Verified(NamedTuple):
    bills: int
    differences: list[tuple[str, Message]]
    """A bill's number, and what differs."""


def _handed_on(bill: Bill, carry: Carry) -> dict[str, object]:
    """What a bill hands on, as far as it follows from that bill's own inputs."""
    found = asdict(carry) | {"months": [one for one in carry.months if one[0] >= bill.period.first]}
    names = _FIRST_EDITION if bill.edition == 1 else found.keys() - {"expected_kwh"}
    return {f"carry.{name}": found[name] for name in sorted(names)}


def _differences(old: Bill, carry: Carry | None, case: Case, rules: Rules) -> Iterator[Message]:
    try:
        new = settle_again(case, old, old.issued, rules)
    except Held as held:
        yield msg("cannot be computed again: {held}", held=held)
        return
    issued, now = figures(old), figures(new.bill)
    if issued == now and carry:
        issued, now = _handed_on(old, carry), _handed_on(old, new.carry)
    for name in issued | now:
        if issued.get(name) != now.get(name):
            yield msg(
                "{name} was issued as {issued}, and computes as {now}",
                name=name,
                issued=issued.get(name, msg("absent")),
                now=now.get(name, msg("absent")),
            )


def _verify_chunk(database: Database, ids: Sequence[str]) -> Verified:
    count, found = 0, []
    with database.reading() as connection:
        by_revision = defaultdict(list)
        known = events.of_contracts(connection, ids)
        for row in documents.bill_rows(connection, ids):
            if row.kind is not BillKind.REVERSAL and Event.METER_DATA_ERASED not in known[row.contract]:
                by_revision[row.revision].append(row.id)
        for computed_at, keys in by_revision.items():
            rules, brought = rulebooks.load(connection, computed_at), documents.brought(connection, keys)
            bills = [(key, bill) for key, _, bill in documents.load(connection, keys) if isinstance(bill, Bill)]
            own = [Case(contract=bill.contract, previous=brought.get(key)) for key, bill in bills]
            cases.add_meter_data(connection, own, computed_at)
            carries = first_carries(connection, keys)
            for (key, bill), case in zip(bills, own, strict=True):
                found += [(bill.number, one) for one in _differences(bill, carries.get(key), case, rules)]
            count += len(bills)
    return Verified(count, found)


def verify(database: Database, only: Sequence[str] = (), runner: Runner = IN_PROCESS) -> Verified:
    """Compute issued bills again, from the inputs as they stood at the time."""
    parts = list(runner.over_contracts(database, partial(_verify_chunk, database), only))
    return Verified(sum(part.bills for part in parts), [one for part in parts for one in part.differences])
