"""The database refuses what would break the books, and `check` finds it if the guards were got around."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from billing.errors import Refused
from db import schema
from db.upkeep import guards, lifecycle
from tests.office import Office

ENTRY = "INSERT INTO entries VALUES (900, '{}', 'V1', 'fee', '2025-01-01', '2025-01-01', '', {}, 0, NULL, 1)"


def fill(office):
    office.contract(billing="monthly")
    office.contract(2)
    office.run("instalments run --on 2025-02-05")
    office.pay("50.00", "2025-02-06", contract="V2")
    office.use(900, last="2025-03-31")
    office.bills("2025-04-05")
    return office


@pytest.fixture(scope="module")
def books(new_office):
    with new_office() as office:
        yield fill(office)


FORBIDDEN = [
    (ENTRY.format("new", 100), "must balance"),
    (ENTRY.format("bill:2025-000001", 0), "(?i)unique"),
    ("INSERT INTO postings VALUES (1, 'fees', 5)", "no more postings"),
    ("INSERT INTO postings VALUES (900, 'fees', 5)", "(?i)foreign key"),
    *[(f"UPDATE {table} SET cents = 1", "never change") for table in ("entries", "postings", "clearings")],
    *[
        (f"DELETE FROM {table}", "never change")
        for table in ("entries", "postings", "documents", "bills", "changes", "plans")
    ],
    ("UPDATE documents SET day = '2025-01-01'", "never change"),
    ("DELETE FROM consumption", "stay on record"),
    ("UPDATE consumption SET wh = 1", "stay on record"),
    (
        "INSERT INTO documents SELECT 90, 'x', kind, year, 5, contract, day, "
        "electronic, registered, settings, change, body, edition, cover "
        "FROM documents WHERE number = '2025-000001'",
        "no gap",
    ),
    (
        """INSERT INTO bills SELECT 1, contract, kind, "last", "last", wh, 0, 0, NULL, revision, brought, carry
        FROM bills LIMIT 1""",
        "billed twice",
    ),
    ("UPDATE contracts SET meter_point = 'AT1'", "supplied twice"),
    ("UPDATE open_items SET cents = 1", "follow from the books"),
    ("DELETE FROM open_items", "follow from the books"),
    (
        "INSERT INTO open_items SELECT id, contract, 7 FROM entries WHERE id NOT IN (SELECT entry FROM open_items)",
        "follow from the books",
    ),
    ("DELETE FROM billed_days", "follow from the books"),
    ("INSERT INTO clearings VALUES (90, 1, 2, 5, '2025-01-01')", "a claim and a credit"),
]


@pytest.mark.parametrize(("statement", "message"), FORBIDDEN)
def test_the_database_refuses(books, statement, message):
    with pytest.raises(Refused, match=message):
        books.sql(statement)


def damage(office, *statements):
    """Run statements with the guards off, and put the guards back."""
    with office.database.locked() as connection:
        guards.remove(connection)
        for statement in statements:
            connection.exec_driver_sql(statement)
        guards.install(connection)
    office.must_be_sound = False


@pytest.mark.parametrize(
    ("statements", "finding"),
    [
        (["UPDATE postings SET cents = cents + 1 WHERE account = 'bank'"], "out of balance by 1 cents"),
        (["UPDATE postings SET account = 'fees' WHERE account = 'energy'"], "not in the journal as it prints"),
        (
            ["DELETE FROM postings WHERE entry = 4", "DELETE FROM entries WHERE id = 4"],
            "1 rows are missing from entries",
        ),
        (["UPDATE documents SET serial = 7 WHERE number = '2025-000003'"], "have a gap"),
        (["UPDATE documents SET body = substr(body, 1, 40) WHERE number = '2025-000002'"], "2025-000002 is damaged"),
        (["UPDATE bills SET gross_cents = 1"], "listed totals"),
        (["""UPDATE bills SET "first" = '2025-01-15' WHERE "last" = '2025-02-28'"""], "bills days twice"),
        (["""UPDATE bills SET "first" = '2025-02-02' WHERE "last" = '2025-02-28'"""], "leaves a gap"),
        (["DELETE FROM billed_days"], "do not match its bills"),
        (["UPDATE contracts SET meter_point = 'AT1'"], "under both V1 and V2"),
        (["UPDATE open_items SET cents = cents - 1"], "open items of contract V1 differ from its account by -3"),
        (["DELETE FROM clearings WHERE id = 2"], "differs from its clearings"),
    ],
)
def test_check_finds_damage(office, statements, finding):
    damage(fill(office), *statements)
    assert finding in office.refused("check")


def test_a_row_that_cannot_be_read_is_named_as_damage(new_office):
    with new_office(on_postgres=False) as office:
        damage(fill(office), "UPDATE entries SET day = 'gestern'")
        assert "Run `teilbetrag check`" in office.refused("account V1")


def test_check_finds_a_dropped_trigger_and_upgrade_puts_it_back(office):
    office.sql("DROP TRIGGER guard_entries_delete" + " ON entries" * (not office.database.path))
    assert "trigger guard_entries_delete is missing" in office.refused("check")
    assert ["triggers are back" in office.run("upgrade").stdout for _ in range(2)] == [True, False]


def test_check_finds_a_damaged_file(new_office):
    with new_office(on_postgres=False) as office:
        fill(office)
    with office.database.path.open("r+b") as file:
        file.seek(16384 * 8)
        file.write(b"\xff" * 16384 * 20)
    assert "malformed" in office.refused("check") or "damaged" in office.refused("check")


def test_the_migrations_create_the_schema_that_the_code_expects(books):
    from alembic.autogenerate import compare_metadata
    from alembic.migration import MigrationContext

    with books.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.whole()) == []


LATER_MIGRATION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9999", "{}"
def upgrade():
    with op.batch_alter_table("documents", recreate="always") as table:
        table.add_column(sa.Column("note", sa.Text))
"""


def test_an_upgrade_takes_a_backup_and_the_guards_survive_a_rebuilt_table(new_office, tmp_path, monkeypatch):
    import shutil

    with new_office(on_postgres=False) as office:
        fill(office)
        current = lifecycle.stored_format(office.database)
        folder = shutil.copytree(lifecycle._MIGRATIONS, tmp_path / "migrations")
        (folder / "versions" / "9999_later.py").write_text(LATER_MIGRATION.format(current))
        with monkeypatch.context() as later_release:
            later_release.setattr(lifecycle, "_MIGRATIONS", folder)
            assert "teilbetrag upgrade" in office.refused("account V1")
            office.run("upgrade")
            office.run("check")
            for statement, message in FORBIDDEN[:16]:
                with pytest.raises(Refused, match=message):
                    office.sql(statement)
        assert "newer release" in office.refused("account V1")
        with Office(office.folder, f"{office.location}.format-{current}.1", init=False) as backup:
            assert backup.balance("V2") == "43.38"


def test_a_command_leaves_one_whole_file_even_while_another_process_has_the_ledger_open(new_office, tmp_path):
    with new_office(on_postgres=False) as office:
        assert [path.name for path in office.folder.glob("ledger.db*")] == ["ledger.db"]
        with closing(sqlite3.connect(office.location)) as other:
            other.execute("SELECT count(*) FROM contracts").fetchall()
            office.contract()
            shutil.copy(office.location, tmp_path / "copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT id FROM contracts").fetchall() == [("V1",)]
