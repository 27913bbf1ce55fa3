"""The ledger's invariants, verified from the stored rows alone. Each check yields what it finds broken."""

from collections.abc import Callable, Iterator
from itertools import islice

import msgspec
from sqlalchemy import Connection, text

from billing.errors import Refused
from billing.journal import Item
from billing.messages import Message, msg, template
from billing.money import ZERO, to_cents
from billing.receivables import bookings
from billing.settlement.bill import Bill
from db import bulk, journal
from db.contracts import contracts
from db.documents import documents
from db.upkeep import guards

MOST_FINDINGS = 50
_STANDING = """SELECT b.contract, b."first", b."last", b.document FROM bills b
    WHERE b.reverses IS NULL AND NOT EXISTS (SELECT 1 FROM bills r WHERE r.reverses = b.document)"""
_BILLED_DAYS = 'SELECT contract, "first", "last", document FROM billed_days'
_LEFT_OPEN = """SELECT entry, sum(cents) AS cents FROM (
    SELECT id AS entry, cents FROM entries WHERE cents <> 0
    UNION ALL SELECT debit, -cents FROM clearings UNION ALL SELECT credit, cents FROM clearings
    {more}) parts GROUP BY entry HAVING sum(cents) <> 0"""

# A message, and the query whose rows fill it in.
_QUERIES = {
    template("journal entry {entry} is out of balance by {cents} cents"): """SELECT entry, sum(cents) FROM (
        SELECT id AS entry, cents FROM entries UNION ALL SELECT entry, cents FROM postings) parts
        GROUP BY entry HAVING sum(cents) <> 0""",
    template("journal entry {entry} has an amount that is no whole cent"): """SELECT id FROM entries
        WHERE cents <> CAST(cents AS BIGINT) UNION SELECT entry FROM postings WHERE cents <> CAST(cents AS BIGINT)""",
    **{
        template(
            "{count} rows are missing from {table}"
        ): f"SELECT max(id) - count(*), '{table}' FROM {table} HAVING max(id) <> count(*)"
        for table in ("changes", "entries", "clearings", "documents")
    },
    template("the {kind} numbers of {year} have a gap or a double: {count} were issued, up to {highest}"): """
        SELECT kind, year, count(*), max(serial) FROM documents GROUP BY kind, year
        HAVING count(*) <> max(serial) OR count(DISTINCT serial) <> count(*) OR count(DISTINCT number) <> count(*)""",
    template("the billed days of contract {contract} from {day} do not match its bills"): f"""
        SELECT contract, "first" FROM ({_STANDING} EXCEPT {_BILLED_DAYS}) unlisted
        UNION ALL SELECT contract, "first" FROM ({_BILLED_DAYS} EXCEPT {_STANDING}) stray""",
    template(
        "meter point {point} is supplied under both {one} and {other}"
    ): """SELECT a.meter_point, a.id, b.id FROM contracts a
        JOIN contracts b ON a.meter_point = b.meter_point AND a.id < b.id
        AND a."first" <= b."last" AND b."first" <= a."last" """,
    template(
        "the open items of contract {contract} differ from its account by {cents} cents"
    ): """SELECT min(contract), sum(cents) FROM (
        SELECT contract, cents FROM open_items UNION ALL SELECT contract, -cents FROM entries WHERE cents <> 0) parts
        JOIN contracts ON id = contract GROUP BY customer HAVING sum(cents) <> 0""",
    template("the open amount of entry {entry} differs from its clearings by {cents} cents"): _LEFT_OPEN.format(
        more="UNION ALL SELECT entry, -cents FROM open_items"
    ),
    template("entry {entry} is cleared by more than its amount, or by less than nothing"): """
        SELECT o.entry FROM open_items o JOIN entries e ON e.id = o.entry
        WHERE abs(o.cents) > abs(e.cents) OR (o.cents > 0) <> (e.cents > 0)""",
    template(
        "the account of requested instalments differs from the unpaid ones by {cents} cents"
    ): """SELECT sum(cents) FROM (
        SELECT cents FROM postings WHERE account = 'instalments_requested' UNION ALL
        SELECT o.cents FROM open_items o JOIN entries e ON e.id = o.entry WHERE e.kind = 'instalment') parts
        HAVING sum(cents) <> 0""",
    template("the suspense account differs from the waiting movements by {cents} cents"): """SELECT sum(cents) FROM (
        SELECT cents FROM postings WHERE account = 'suspense' UNION ALL SELECT waiting_cents FROM bank_movements) parts
        HAVING sum(cents) <> 0""",
    template(
        "booking {key} was made {count} times"
    ): 'SELECT "key", count(*) FROM entries GROUP BY "key" HAVING count(*) > 1',
    template("the reversal in document {document} does not negate its bill"): """
        SELECT r.document FROM bills r JOIN bills b ON b.document = r.reverses
        WHERE r.gross_cents <> -b.gross_cents OR r.balance_cents <> -b.balance_cents OR r.contract <> b.contract""",
    template("bill {number} has no totals"): """SELECT number FROM documents d
        WHERE kind = 'bill' AND NOT EXISTS (SELECT 1 FROM bills WHERE document = d.id)""",
}


def _storage(connection: Connection) -> Iterator[Message]:
    if connection.dialect.name == "sqlite":
        yield from (
            msg("the file is damaged: {found}", found=found)
            for found in connection.scalars(text("PRAGMA quick_check"))
            if found != "ok"
        )
        for table, _, parent, _ in connection.execute(text("PRAGMA foreign_key_check")):
            yield msg("a row of {table} points to a row of {parent} that is gone", table=table, parent=parent)
    yield from (msg("the trigger {name} is missing", name=name) for name in guards.missing(connection))


def _queries(connection: Connection) -> Iterator[Message]:
    for message, query in _QUERIES.items():
        for row in connection.execute(text(f"SELECT * FROM ({query}) found LIMIT {MOST_FINDINGS}")).all():
            yield message(*row)


def _bill_faults(bill: Bill, row: documents.BillRow, entry: Item | None, postings: dict[str, int]) -> Iterator[Message]:
    if bill.net != sum((line.amount for line in bill.lines), ZERO) or bill.gross != bill.net + bill.vat:
        yield msg("its lines do not add up")
    if (bill.contract.id, bill.period, bill.kwh, bill.gross, bill.balance) != (
        row.contract,
        row.period,
        row.kwh,
        row.gross,
        row.balance,
    ):
        yield msg("its listed totals are not those that it prints")
    wanted = {account.value: to_cents(amount) for account, amount in bookings.bill_postings(bill).items() if amount}
    if entry is None or (entry.contract, entry.amount, postings) != (row.contract, bill.balance, wanted):
        yield msg("it is not in the journal as it prints")


def _bills(connection: Connection) -> Iterator[Message]:
    """A contract's bills leave no gap and do not overlap, and each agrees with its journal entry."""
    for batch in contracts.in_batches(connection, 200):
        rows = {row.id: row for row in documents.bill_rows(connection, [contract.id for contract in batch])}
        unbilled = {contract.id: contract.billable_from.toordinal() for contract in batch}
        for row in sorted((row for row in rows.values() if row.stands), key=lambda row: row.period):
            if gap := row.period.first.toordinal() - unbilled[row.contract]:
                yield (
                    msg(
                        "bill {number} of {contract} {value}",
                        number=row.number,
                        contract=row.contract,
                        value=msg("leaves a gap before it") if gap > 0 else msg("bills days twice"),
                    )
                )
            unbilled[row.contract] = row.period.last.toordinal() + 1
        entries = journal.by_key(connection, [bookings.bill_key(row.number) for row in rows.values()])
        postings = journal.postings_in_cents(connection, [entry.id for entry in entries.values()])
        for part in bulk.batches(
            [one.id for one in documents.listed(connection, [contract.id for contract in batch])], 1000
        ):
            for key, _, bill in documents.load(connection, part):
                if isinstance(bill, Bill) and key in rows:
                    entry = entries.get(bookings.bill_key(bill.number))
                    faults = _bill_faults(bill, rows[key], entry, postings.get(entry.id, {}) if entry else {})
                    yield from (msg("bill {number}: {fault}", number=bill.number, fault=fault) for fault in faults)


CHECKS: list[Callable[[Connection], Iterator[Message]]] = [_storage, _queries, _bills]


def findings(connection: Connection) -> list[Message]:
    found = []
    for check in CHECKS:
        try:
            for finding in islice(check(connection), 10 * MOST_FINDINGS):
                found.append(finding)
        except (Refused, msgspec.DecodeError, ValueError, TypeError, KeyError) as error:
            found.append(msg("a record cannot be read: {error}", error=error))
    return found
