"""For each contract, the first day on which each run may have work for it. A change that touches it makes that today.

The runs and the stores know nothing of this: `catch_up` reads from the ledger what has been touched.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from enum import StrEnum
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Integer, Select, Table, func, literal, or_, select, union

from db import bulk, schema
from db.database import Database, revision
from db.schema.bank import bank_files, bank_order_items, bank_orders
from db.schema.base import changes
from db.schema.contracts import contracts
from db.schema.inputs import rule_files
from db.schema.ledger import entries, open_items
from db.schema.receivables import request_items
from db.schema.upkeep import agenda, findings
from db.upkeep import rounds

AT_ONCE = date.min
_SEEN, _DAY = "agenda", "agenda day"
_MONEY = {"entries", "request_items", "bank_orders", "bank_movements", "dunning_blocks", "payment_plans"}
"""What is written to these alone changes neither what a bill lacks nor where the instalments are heading."""
Ids = Select[*tuple[Any, ...]]


class Topic(StrEnum):
    BILLS = "bills"
    INSTALMENTS = "instalments"
    DEBITS = "debits"
    """Refunds too."""
    DUNNING = "dunning"
    SURVEY = "survey"
    """The start page's missing data and back payments."""


class Finding(NamedTuple):
    contract: str
    pile: str
    weight: int
    body: str


def _is_numbered(table: Table) -> bool:
    return "id" in table.c and isinstance(table.c.id.type, Integer)


def _new_rows(table: Table, seen: int) -> ColumnElement[bool]:
    """Numbers rise with the changes, so the search from the end stops at the first old row."""
    made = table.c.change if "change" in table.c else table.c.added
    if not _is_numbered(table):
        return made > seen
    old = table.alias()
    last = select(old.c.id).where(old.c[made.name] <= seen).order_by(old.c.id.desc()).limit(1)
    return table.c.id > func.coalesce(last.scalar_subquery(), 0)


def _contracts_of(table: Table, which: ColumnElement[bool]) -> Ids | None:
    if table is contracts:
        return select(contracts.c.id).where(which)
    if "contract" in table.c:
        return select(table.c.contract).where(which)
    if "entry" in table.c:
        return select(entries.c.contract).where(entries.c.id.in_(select(table.c.entry).where(which)))
    name = next((name for name in ("meter_point", "customer") if name in table.c), None)
    return select(contracts.c.id).where(contracts.c[name].in_(select(table.c[name]).where(which))) if name else None


def _touched(connection: Connection, seen: int) -> Iterator[tuple[bool, Ids]]:
    """Queries for the contracts that were touched after a revision, each with whether it concerns money alone."""
    new = changes.c.id > seen
    yield False, select(changes.c.contract).where(new)
    # Only a change that names no contract needs the searches that have no index.
    first_day = connection.scalar(select(func.min(changes.c.day)).where(new, changes.c.contract.is_(None)))
    for table in schema.whole().sorted_tables:
        if ("change" in table.c or "added" in table.c) and (first_day or _is_numbered(table)):
            conditions = [_new_rows(table, seen)]
            if first_day and "replaced" in table.c and table is not request_items:
                conditions.append(table.c.replaced.is_not(None) & (table.c.replaced > seen))
            found = (_contracts_of(table, condition) for condition in conditions)
            yield from ((table.name in _MONEY, query) for query in found if query is not None)
    if first_day:
        withdrawn = (request_items.c.entry == open_items.c.entry) & (request_items.c.replaced > seen)
        yield True, select(open_items.c.contract).where(select(request_items.c.id).where(withdrawn).exists())
        own, cancelled = select(bank_orders.c.contract), select(bank_files.c.id).where(bank_files.c.cancelled > seen)
        yield True, own.where(bank_orders.c.file.in_(cancelled))
        yield True, own.where(bank_orders.c.rejected.is_not(None), bank_orders.c.rejected >= first_day)


def _wake(connection: Connection, now: int, *which: ColumnElement[bool], survey: bool) -> None:
    days = {topic.value: AT_ONCE for topic in Topic if survey or topic is not Topic.SURVEY}
    connection.execute(agenda.update().where(*which).values(touched=now, planned=AT_ONCE, **days))


def _enter_new(connection: Connection, now: int) -> None:
    new = select(contracts.c.id, literal(now), *[literal(AT_ONCE)] * (len(agenda.c) - 2))
    new = new.where(~select(agenda.c.contract).where(agenda.c.contract == contracts.c.id).exists())
    connection.execute(agenda.insert().from_select(list(agenda.c), new))


def _state(connection: Connection) -> tuple[int | None, int]:
    return rounds.mark(connection, _SEEN), rounds.mark(connection, _DAY) or 0


def forget(connection: Connection) -> None:
    """The next `catch_up` makes every contract due."""
    rounds.drop_mark(connection, _SEEN)


def catch_up(database: Database, on: date, *, everything: bool = False) -> None:
    """Make all that has been touched due at once, with the other contracts of its customer."""
    with database.reading() as connection:
        if not everything and _state(connection) == (revision(connection), on.toordinal()):
            return
    with database.locked() as connection:
        (seen, day), now = _state(connection), revision(connection)
        if seen is None or (now > seen and (connection.scalar(select(func.max(contracts.c.change))) or 0) > seen):
            _enter_new(connection, now)
        rules = connection.scalar(select(func.max(rule_files.c.added))) or 0
        if seen is None or everything or rules > seen or on.toordinal() < day:
            _wake(connection, now, survey=True)
        elif now > seen:
            queries = list(_touched(connection, seen))
            for money in (True, False):
                named, own = union(*(query for of_money, query in queries if of_money == money)), contracts.alias()
                theirs = contracts.c.customer.in_(select(own.c.customer).where(own.c.id.in_(named)))
                _wake(connection, now, agenda.c.contract.in_(select(contracts.c.id).where(theirs)), survey=not money)
            if connection.scalar(select(changes.c.id).where(changes.c.id > seen, changes.c.shared).limit(1)):
                # New market data moves no day, and may be what a due bill lacks.
                _wake(connection, now, agenda.c.bills <= on, survey=True)
        rounds.set_mark(connection, _SEEN, now)
        rounds.set_mark(connection, _DAY, on.toordinal())


def _chunks(connection: Connection, which: ColumnElement[bool], size: int) -> list[list[str]]:
    """Whole accounts, in the order in which a run over all contracts takes them."""
    due = contracts.c.id.in_(select(agenda.c.contract).where(which))
    own = select(contracts.c.id).where(due, contracts.c.account.is_(None)).order_by(contracts.c.id)
    found, members = list(bulk.batches(connection.scalars(own), size)), contracts.alias()
    named = select(contracts.c.account).where(due, contracts.c.account.is_not(None))
    shared = select(members.c.account, members.c.id).where(members.c.account.in_(named))
    found.append([])
    for _, rows in groupby(connection.execute(shared.order_by(members.c.account, members.c.id)), lambda row: row[0]):
        found += [[]] * (len(found[-1]) >= size)
        found[-1] += [row[1] for row in rows]
    return list(filter(None, found))


def due(connection: Connection, topic: Topic, on: date, size: int) -> list[list[str]]:
    return _chunks(connection, agenda.c[topic.value] <= on, size)


def to_plan(connection: Connection, on: date, size: int) -> list[list[str]]:
    """Those that were touched, and those with a day that has come since they were planned."""
    come = or_(*(agenda.c[topic.value] <= on for topic in Topic))
    return _chunks(connection, (agenda.c.planned < on) & come, size)


def survey_days(connection: Connection, ids: Sequence[str]) -> dict[str, date]:
    query = select(agenda.c.contract, agenda.c.survey).where(agenda.c.contract.in_(ids))
    return {contract: day for contract, day in connection.execute(query)}


def collection_days(connection: Connection, ids: Sequence[str]) -> dict[str, list[date]]:
    """Of the debits that the bank has yet to report."""
    whose, found = bank_order_items.c.collecting, defaultdict(list)
    query = select(whose, bank_files.c.day).select_from(bank_order_items.join(bank_orders).join(bank_files))
    for contract, day in connection.execute(query.where(whose.in_(ids))):
        found[contract].append(day)
    return found


def store(
    connection: Connection,
    seen: int,
    on: date,
    days: Mapping[str, Mapping[Topic, date]],
    piles: Mapping[str, Sequence[str]],
    found: Iterable[Finding],
) -> None:
    """What was worked out at a revision, unless it has been touched since. `piles` has whose findings are renewed."""
    untouched = select(agenda.c.contract).where(agenda.c.contract.in_(days), agenda.c.touched <= seen)
    ids = set(connection.scalars(untouched))
    connection.execute(agenda.delete().where(agenda.c.contract.in_(ids)))
    rows = [(key, seen, on, *(own[topic] for topic in Topic)) for key, own in days.items() if key in ids]
    bulk.insert(connection, agenda, f"contract touched planned {' '.join(Topic)}", rows)
    for pile, whose in piles.items():
        connection.execute(findings.delete().filter_by(pile=pile).where(findings.c.contract.in_(ids & set(whose))))
    new = [(*one, place) for place, one in enumerate(found) if one.contract in ids]
    bulk.insert(connection, findings, "contract pile weight body place", new)


def pile(connection: Connection, name: str, offset: int, limit: int) -> tuple[int, Sequence[str]]:
    """How many findings it has, and some of them."""
    count = connection.scalar(select(func.count()).select_from(findings).filter_by(pile=name)) or 0
    query = select(findings.c.body).filter_by(pile=name).order_by(findings.c.weight, findings.c.contract)
    return count, connection.scalars(query.offset(offset).limit(limit)).all()


def whole_pile(connection: Connection, name: str) -> Iterator[tuple[str, str]]:
    """Contract and body."""
    query = select(findings.c.contract, findings.c.body).filter_by(pile=name)
    rows = connection.execute(query.order_by(findings.c.weight, findings.c.contract).execution_options(yield_per=5000))
    return ((contract, body) for contract, body in rows)


def rules_changed(connection: Connection, seen: int) -> bool:
    """Whether a tariff or a legal rate has come after a revision."""
    query = select(rule_files.c.id).where(rule_files.c.added > seen, rule_files.c.kind != "settings")
    return connection.scalar(query.limit(1)) is not None
