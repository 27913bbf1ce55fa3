"""What `check` asks the database. Each query finds the rows that break one rule, in one pass."""

from billing.messages import template

_STANDING = """SELECT b.contract, b."first", b."last", b.document FROM bills b
    WHERE b.reverses IS NULL AND NOT EXISTS (SELECT 1 FROM bills r WHERE r.reverses = b.document)"""
_BILLED_DAYS = 'SELECT contract, "first", "last", document FROM billed_days'
_LEFT_OPEN = """SELECT entry, sum(cents) AS cents FROM (
    SELECT id AS entry, cents FROM entries WHERE cents <> 0
    UNION ALL SELECT debit, -cents FROM clearings UNION ALL SELECT credit, cents FROM clearings
    {more}) parts GROUP BY entry HAVING sum(cents) <> 0"""


def _posted(account: str) -> str:
    """What the entry `e` posts to an account."""
    return f"coalesce((SELECT cents FROM postings WHERE entry = e.id AND account = '{account}'), 0)"


_ORDERS = "bank_orders o JOIN bank_files f ON f.id = o.file"
# The entry of an order's return is among its items too, and is younger than the order.
_COLLECTED = """bank_order_items i JOIN entries e ON e.id = i.entry
    WHERE i.bank_order = o.id AND e.change <= o.change"""
_BANK = {
    template("the count or the sum of {file} is not that of its orders"): """SELECT f.name FROM bank_files f
        LEFT JOIN (SELECT file, count(*) AS orders, sum(cents) AS cents FROM bank_orders GROUP BY file) o
        ON o.file = f.id WHERE f.orders <> coalesce(o.orders, 0) OR f.cents <> coalesce(o.cents, 0)""",
    template("order {order} of {file} is not for the sum of its items"): f"""SELECT o.id, f.name FROM {_ORDERS}
        WHERE f.kind = 'debit' AND o.cents <> (SELECT coalesce(sum(i.cents), 0) FROM {_COLLECTED})""",
    template("order {order} of {file} collects what no request had announced for its day"): f"""
        SELECT o.id, f.name FROM {_ORDERS}
        WHERE o.change > (SELECT min(change) FROM documents WHERE edition > 1) AND EXISTS (SELECT 1 FROM {_COLLECTED}
        AND i.cents > (SELECT coalesce(sum(r.cents), 0) FROM request_items r WHERE r.entry = i.entry AND r.debit
        AND r.added <= o.change AND coalesce(r.replaced, o.change) >= o.change
        AND coalesce(r.notice, r.due) <= f.day))""",
    template("the items of order {order} of {file} are not marked as the bank has reported it"): f"""
        SELECT DISTINCT o.id, f.name FROM {_ORDERS}
        JOIN bank_order_items i ON i.bank_order = o.id JOIN entries e ON e.id = i.entry
        WHERE coalesce(i.collecting, '') <> CASE WHEN coalesce(o.paid, o.returned, o.rejected) IS NULL
        AND f.cancelled IS NULL THEN e.contract ELSE '' END""",
    template("order {order} of {file} is not in the journal with its amount and day"): f"""
        SELECT o.id, f.name FROM {_ORDERS} LEFT JOIN entries e ON e."key" = f.kind || ':' || o.id
        WHERE CASE WHEN f.kind = 'refund' THEN e.id IS NULL OR e.cents <> o.cents OR e.contract <> o.contract
        WHEN o.paid IS NULL THEN e.id IS NOT NULL
        ELSE e.id IS NULL OR e.cents <> -o.cents OR e.day <> o.paid OR e.contract <> o.contract END""",
    template("the return of order {order} of {file} is not in the journal with its amount and day"): f"""
        SELECT o.id, f.name FROM {_ORDERS} WHERE o.returned IS NOT NULL AND NOT EXISTS (SELECT 1 FROM entries
        WHERE contract = o.contract AND kind IN ('return', 'refund') AND due = o.returned AND abs(cents) = o.cents)""",
    template("bank movement {number} is not in the journal with its amount and day"): f"""
        SELECT m.id FROM bank_movements m JOIN entries e ON e."key" IN ('bank:' || m.id, 'suspense:' || m.id)
        WHERE e.day <> m.day OR {_posted("bank")} <> m.cents""",
    template("more waits of bank movement {number} than it brought"): """SELECT id FROM bank_movements
        WHERE abs(waiting_cents) > abs(cents) OR (waiting_cents <> 0 AND (waiting_cents > 0) <> (cents > 0))""",
    template("statement {statement} ends before it begins"): '''SELECT statement FROM bank_statements
        WHERE "first" > "last"''',
}

# A message, and the query whose rows fill it in.
QUERIES = {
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
    template("the VAT of journal entry {entry} is not what it posts"): f"""SELECT id FROM entries e
        WHERE kind NOT IN ('instalment', 'advance', 'opening', 'bank') AND vat_cents <> -{_posted("vat")}""",
    template("journal entry {entry} is not posted as an entry of its kind is"): f"""SELECT id FROM entries e WHERE
        CASE WHEN kind IN ('instalment', 'cancellation') THEN cents + {_posted("instalments_requested")}
        WHEN kind IN ('payment', 'return', 'refund') THEN cents + {_posted("bank")} + {_posted("suspense")}
        WHEN kind = 'deposit' THEN cents + {_posted("deposits")}
        WHEN kind IN ('advance', 'bank') THEN cents ELSE 0 END <> 0""",
    template("the instalment in entry {entry} is not due in the month that it is for"): """SELECT id FROM entries
        WHERE kind = 'instalment' AND "key" LIKE 'instalment:%'
        AND (due <> day OR "key" NOT LIKE '%:' || substr(CAST(due AS TEXT), 1, 7) || '%')""",
    # Each part's VAT is a difference of two rounded sums, so it is less than a cent from its exact share.
    template("the advance for clearing {clearing} does not post its amount and its share of VAT"): f"""
        SELECT x.id FROM clearings x JOIN entries d ON d.id = x.debit JOIN entries c ON c.id = x.credit
        LEFT JOIN entries e ON e."key" = 'advance:' || x.id
        WHERE d.kind = 'instalment' AND c.kind <> 'cancellation' AND (e.id IS NULL OR e.due <> d.due
        OR {_posted("instalments_requested")} <> x.cents
        OR abs({_posted("vat")} * d.cents + d.vat_cents * x.cents) >= d.cents)""",
    template("clearing {clearing} does not join a claim and a credit, or is dated before them"): """
        SELECT x.id FROM clearings x JOIN entries d ON d.id = x.debit JOIN entries c ON c.id = x.credit
        WHERE d.cents <= 0 OR c.cents >= 0 OR (x.cents > 0 AND x.day < d.day AND x.day < c.day)""",
    template("the open item of entry {entry} is on another contract"): """SELECT o.entry FROM open_items o
        JOIN entries e ON e.id = o.entry WHERE e.contract <> o.contract""",
    template("more of the deposit of contract {contract} was given back than was asked for"): """
        SELECT contract FROM entries WHERE kind = 'deposit' GROUP BY contract HAVING sum(cents) < 0""",
    template("the standing requests ask for more of entry {entry} than it claims"): """
        SELECT e.id FROM request_items r JOIN entries e ON e.id = r.entry WHERE r.replaced IS NULL
        GROUP BY e.id, e.cents HAVING sum(r.cents) > e.cents OR min(r.cents) < 0""",
    template("document {number} is not covered by a document of its account"): """
        SELECT d.number FROM documents d LEFT JOIN documents c ON c.id = d.cover
        WHERE d.cover IS NOT NULL AND (c.id IS NULL OR c.kind <> 'account' OR c.change <> d.change OR c.day <> d.day)
        UNION ALL SELECT number FROM documents c
        WHERE kind = 'account' AND (SELECT count(*) FROM documents WHERE cover = c.id) < 2""",
    template("account {account} is not that of the customer of contract {contract}"): """
        SELECT c.account, c.id FROM contracts c LEFT JOIN accounts a ON a.id = c.account
        WHERE c.account IS NOT NULL AND (a.id IS NULL OR a.customer <> c.customer)""",
    template("the export of {month} reaches beyond the journal"): """SELECT "last" FROM month_ends
        WHERE until_entry > (SELECT count(*) FROM entries) OR until_clearing > (SELECT count(*) FROM clearings)""",
    **_BANK,
}
