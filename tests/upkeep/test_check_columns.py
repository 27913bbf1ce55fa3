"""`check` notices a change of any column that bears money or a date. The columns come from the schema."""

import re
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

import pytest
from sqlalchemy import Boolean, Date, Double, Integer, LargeBinary, select

from db import schema, seals
from db.schema.base import Exact
from db.schema.ledger import entries
from db.upkeep import checks, guards
from tests.office import MANDATE
from tests.released.restoring import FIRST, restore

NOTES = {"agenda", "findings", "marks", "rounds", "web_tokens"}
"""No amount depends on these."""
COLUMNS = [
    column
    for table in schema.whole().sorted_tables
    for column in table.c
    if table.name not in NOTES and (seals.bears_value(column) or column.name in ("announced", "seen", "fee_to_come"))
]
LATER = """
upgrade --backed-up
instalments run --on 2026-11-10
instalments adjust V0001 --kwh 30000 --on 2026-11-10
book charge V0002 2000 --text Ablesung --reason reading --on 2026-11-10
bill release V0009 --reason checked --on 2026-11-10
bill run V0009 --on 2026-11-10
instalments run --on 2026-12-05
debit run --out OUT --on 2026-12-05
dunning plan V0006 --months 3 --reason again --on 2026-12-06
dunning run --on 2026-12-30
check
"""


@pytest.fixture(scope="module")
def books(new_office):
    """A ledger of release 1.0.0 that has been worked on since."""
    with new_office(init=False) as office:
        restore(FIRST, office.database)
        for line in LATER.strip().splitlines():
            office.run(line.replace("OUT", str(office.folder)), status=(0, 3))
        yield office


@pytest.fixture(scope="module")
def unguarded(books):
    with books.database.locked(foreign_keys=False) as connection:
        guards.remove(connection)
        yield connection
        connection.rollback()


@contextmanager
def undone(connection):
    with connection.begin_nested() as step:
        yield
        step.rollback()


def made_up(column):
    kinds = {Date: date(2001, 1, 1), Exact: Decimal(1), Double: 1.0, LargeBinary: b"1", Boolean: False, Integer: 1}
    return next((value for kind, value in kinds.items() if isinstance(column.type, kind)), "1")


def a_row(connection, column):
    """The latest with a value in the column. If the ledger has none, it gets one in the way that stores write."""
    table, key = column.table, list(column.table.primary_key)
    query = select(*key).order_by(*(one.desc() for one in key)).limit(1)
    if not connection.execute(query).first():
        values = {one.name: made_up(one) for one in table.c if not one.nullable}
        known = {one.parent.name: connection.scalar(select(one.column).limit(1)) for one in table.foreign_keys}
        connection.execute(table.insert().values(values | known))
    row = connection.execute(query.where(column.is_not(None))).first() or connection.execute(query).one()
    same = [one == value for one, value in zip(key, row, strict=True)]
    if connection.scalar(select(column).where(*same)) is None:
        connection.execute(table.update().where(*same).values({column: made_up(column)}))
    return same


def altered(value):
    if isinstance(value, date):
        return value + timedelta(1)
    if isinstance(value, bytes):
        return value[:-1] + bytes([value[-1] ^ 1]) if value else b"1"
    if isinstance(value, str):
        return re.sub(r"\d(?=\D*$)", lambda digit: str((int(digit[0]) + 1) % 10), value) + " " * value.isalpha()
    return value + 1


@pytest.mark.parametrize("column", COLUMNS, ids=str)
def test_a_changed_column_is_found(unguarded, column):
    with undone(unguarded):
        same = a_row(unguarded, column)
        assert column.table not in seals.tables() or not list(seals.broken(unguarded, column.table))
        change = (
            column.table.update().where(*same).values({column: altered(unguarded.scalar(select(column).where(*same)))})
        )
        assert unguarded.execute(change.execution_options(unsealed=True)).rowcount == 1
        if column in set(seals.sealed_columns(column.table)):
            assert list(seals.broken(unguarded, column.table))
        else:
            assert checks.findings(unguarded, checks.comparisons)


NEW = "(SELECT max(id) FROM documents WHERE edition > 1 AND kind = '{}')"
BILL, REMINDER, RATES = (NEW.format(kind) for kind in ("bill", "reminder", "payment_plan"))
CONTRADICTIONS = [
    ("UPDATE entries SET vat_cents = vat_cents + 1 WHERE kind = 'adjustment'", "VAT of journal entry"),
    ("UPDATE entries SET vat_cents = vat_cents + 5 WHERE kind = 'instalment'", "its share of VAT"),
    ("UPDATE entries SET due = '2027-01-05' WHERE key = 'instalment:V0001:2026-03'", "not due in the month"),
    ("UPDATE entries SET due = '2027-01-05' WHERE kind = 'bill'", "not in the journal as it prints"),
    ("UPDATE entries SET day = '2026-01-01' WHERE kind = 'fee'", "not in the journal as it prints"),
    ("UPDATE entries SET vat_cents = 1 WHERE key = 'instalment:V0001:2026-12'", "not the one that was announced"),
    ("UPDATE postings SET account = 'fees' WHERE account = 'bank'", "as an entry of its kind"),
    ("UPDATE clearings SET day = '2020-01-01' WHERE id = 1", "dated before them"),
    ("UPDATE open_items SET contract = 'V0003'", "on another contract"),
    ("UPDATE bills SET carry = (SELECT carry FROM bills ORDER BY last LIMIT 1)", "not for its own days"),
    ("UPDATE bills SET brought = carry", "does not end where it begins"),
    ("UPDATE documents SET day = '2026-01-01'", "number, day or contract"),
    (f"UPDATE documents SET cover = 1 WHERE id = {BILL}", "not covered"),
    (f"UPDATE request_items SET cents = cents - 1 WHERE document = {BILL}", "amounts and days that it asks for"),
    (f"UPDATE request_items SET due = '2027-03-01' WHERE document = {REMINDER}", "amounts and days"),
    (f"UPDATE request_items SET debit = NOT debit WHERE document = {RATES}", "in the way that it prints"),
    ("UPDATE request_items SET replaced = NULL", "ask for more of entry"),
    (f"DELETE FROM requests WHERE document = {REMINDER}", "its request is missing"),
    ("UPDATE payment_plans SET first_due = '2027-03-01'", "rates are not those"),
    ("UPDATE plans SET annual_wh = 1", "not the one that its document announced"),
    ("UPDATE bank_files SET cents = cents + 1", "not that of its orders"),
    ("UPDATE bank_files SET day = '2026-11-11'", "no request had announced"),
    ("UPDATE bank_order_items SET cents = cents - 1", "not for the sum of its items"),
    ("UPDATE bank_order_items SET collecting = NULL", "not marked as the bank has reported"),
    ("UPDATE bank_orders SET paid = '2026-01-01' WHERE paid IS NOT NULL", "not in the journal with its amount"),
    ("UPDATE bank_orders SET returned = '2026-01-01' WHERE returned IS NOT NULL", "the return of order"),
    ("UPDATE bank_movements SET day = '2026-01-01'", "bank movement 1 is not in the journal"),
    ("UPDATE contracts SET last = '2030-01-01' WHERE id = 'V0001'", "last of V0001 is 2030-01-01"),
    ("UPDATE customers SET name = 'Jemand'", "is Jemand, and its record says"),
    ("UPDATE month_ends SET until_entry = 99999", "beyond the journal"),
]


@pytest.mark.parametrize(("statement", "finding"), CONTRADICTIONS)
def test_what_has_a_second_source_is_found_without_the_seals(unguarded, statement, finding):
    with undone(unguarded):
        assert unguarded.exec_driver_sql(statement).rowcount
        assert finding in "\n".join(checks.findings(unguarded, checks.comparisons))


def test_a_later_update_does_not_cover_up_damage(unguarded):
    with undone(unguarded):
        unguarded.exec_driver_sql("UPDATE entries SET day = '2020-01-01' WHERE id = 1")
        unguarded.execute(entries.update().values(text="erased"))
        assert len(list(seals.broken(unguarded, entries))) == 1


def test_a_change_by_sql_is_named_and_can_be_accepted_unless_it_contradicts_something(office):
    office.contract(**MANDATE)
    office.run("instalments run --on 2025-01-05")
    office.run(f"debit run --out {office.folder} --on 2025-02-01")
    office.sql("UPDATE bank_orders SET name = 'Jemand'")
    assert "in bank_orders, the rows of change 4 (debit run) are no longer" in office.refused("check")
    office.sql("UPDATE bank_orders SET cents = cents + 1")
    assert "cannot be accepted" in office.refused("check --accept typo")
    office.sql("UPDATE bank_orders SET cents = cents - 1")
    office.run("check --accept typo")
    assert office.json("audit")["changes"][0]["reason"] == "typo"


def test_verify_computes_the_carry_again(office):
    office.contract(billing="monthly")
    office.use(300, last="2025-01-31")
    office.bills("2025-02-05")
    assert office.json("bill verify")["differences"] == []
    with office.database.locked() as connection, guards.lifted(connection, bills := schema.whole().tables["bills"]):
        carry = connection.scalar(select(bills.c.carry))
        connection.execute(
            bills.update().values(carry=carry.replace(b'"first_year_kwh":"300', b'"first_year_kwh":"200'))
        )
    assert "carry.first_year_kwh was issued as 200" in office.run("bill verify", status=1).output
