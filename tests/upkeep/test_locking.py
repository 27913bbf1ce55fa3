import sqlite3
from contextlib import closing

from db import locking


def test_a_query_that_was_left_half_read_neither_hides_new_rows_nor_stops_the_next_writer(new_office, monkeypatch):
    monkeypatch.setattr(locking, "WAIT_SECONDS", 0)
    with new_office(on_postgres=False) as office:
        with office.database.reading() as connection:
            left = connection.exec_driver_sql("SELECT name FROM sqlite_master")
            next(left)
        with closing(sqlite3.connect(office.location, isolation_level=None)) as other:
            other.execute("CREATE TABLE later (one)")
        assert office.sql("SELECT count(*) FROM later") == [(0,)]
