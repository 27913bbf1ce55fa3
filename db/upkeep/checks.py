"""The ledger's invariants, verified from the stored rows alone. Each check yields what it finds broken."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import msgspec
from sqlalchemy import Connection, Table, select, text

from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import Message, msg
from db import seals
from db.contracts import contracts
from db.schema.base import changes
from db.schema.contracts import contracts as contract_rows
from db.schema.contracts import customers
from db.upkeep import guards
from db.upkeep.document_checks import Chunk
from db.upkeep.queries import QUERIES

MOST_FINDINGS = 50
_CUSTOMERS = 200
Check = Callable[[Connection], Iterator[Message]]


def _storage(connection: Connection) -> Iterator[Message]:
    if connection.dialect.name == "sqlite":
        yield from (
            msg("the file is damaged: {found}", found=found)
            for found in connection.scalars(text("PRAGMA quick_check"))
            if found != "ok"
        )
        for table, _, parent, _ in connection.execute(text("PRAGMA foreign_key_check")):
            yield msg("a row of {table} points to a row of {parent} that is gone", table=table, parent=parent)
    for name in guards.missing(connection):
        yield msg("the trigger {name} is missing, which `teilbetrag upgrade` puts back", name=name)


def _queries(connection: Connection) -> Iterator[Message]:
    for message, query in QUERIES.items():
        for row in connection.execute(text(f"SELECT * FROM ({query}) found LIMIT {MOST_FINDINGS}")).all():
            yield message(*row)


def _seals(table: Table, connection: Connection) -> Iterator[Message]:
    name, span = seals.grouped_by(table)
    for part in islice(seals.broken(connection, table), MOST_FINDINGS):
        if span == 1:
            action = connection.scalar(select(changes.c.action).filter_by(id=part))
            rows = msg("the rows of change {change} ({action})", change=part, action=action or "?")
        elif name:
            rows = msg(
                "the rows with {name} {first} to {last}", name=name, first=part * span, last=(part + 1) * span - 1
            )
        else:
            rows = msg("the rows")
        yield msg("in {table}, {rows} are no longer as they were written", table=table.name, rows=rows)


def _repeated(connection: Connection, found: Sequence[Contract]) -> Iterator[Message]:
    """The columns that repeat a record, for searching and guarding."""
    people = {one.customer.id: one.customer for one in found}.values()
    for table, names, rows in (
        (contract_rows, contracts.CONTRACT_COLUMNS.split(), list(map(contracts.contract_row, found))),
        (customers, contracts.CUSTOMER_COLUMNS.split(), list(map(contracts.customer_row, people))),
    ):
        query = select(*(table.c[name] for name in names)).where(table.c.id.in_([row[0] for row in rows]))
        stored = {row[0]: row for row in connection.execute(query)}
        for row in rows:
            for name, right, value in zip(names, row, stored.get(row[0], [None] * len(row)), strict=True):
                if name != "record" and value != right:
                    yield msg(
                        "in {table}, {name} of {key} is {value}, and its record says {right}",
                        table=table.name,
                        name=name,
                        key=row[0],
                        value=value,
                        right=right,
                    )


def _of_customers(ids: Sequence[str], connection: Connection) -> Iterator[Message]:
    found = contracts.of_customers(connection, ids)
    yield from _repeated(connection, found)
    yield from Chunk(connection, found).faults()


def comparisons(connection: Connection) -> Iterator[Check]:
    """All that has a second source in the ledger."""
    yield _queries
    after, query = "", select(customers.c.id).order_by(customers.c.id).limit(_CUSTOMERS)
    while ids := connection.scalars(query.where(customers.c.id > after)).all():
        yield partial(_of_customers, ids)
        after = ids[-1]


def checksums(_connection: Connection) -> Iterator[Check]:
    return (partial(_seals, table) for table in seals.tables())


def _checks(connection: Connection) -> Iterator[Check]:
    yield _storage
    yield from comparisons(connection)
    yield from checksums(connection)


def findings(connection: Connection, checks: Callable[[Connection], Iterator[Check]] = _checks) -> list[Message]:
    found: list[Message] = []
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL jit = off")  # Compiling these queries can take longer than running them.
    for check in checks(connection):
        try:
            for finding in islice(check(connection), 10 * MOST_FINDINGS):
                found.append(finding)
        except (Refused, msgspec.DecodeError, ValueError, TypeError, LookupError, ArithmeticError) as error:
            found.append(msg("a record cannot be read: {error}", error=error))
        if len(found) >= 10 * MOST_FINDINGS:
            break
    return found
