"""Putting a released ledger in place, in the format of its release."""

import lzma
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import MetaData

from db import bulk
from db.database import Database
from db.upkeep import guards, lifecycle, moving

FIRST = Path(__file__).with_name("1.0.0") / "ledger.db.xz"
MIDLIFE = Path(__file__).with_name("midlife.db.xz")


def restore(packed, database):
    if database.path:
        database.path.write_bytes(lzma.decompress(packed.read_bytes()))
        return
    with TemporaryDirectory() as folder:
        restore(packed, old := Database(f"{folder}/ledger.db"))
        with old.reading() as source, database.locked() as target:
            lifecycle.migrate_to(target, lifecycle.stored_format(old))
            (released := MetaData()).reflect(target)
            for table in (table for table in released.sorted_tables if table.name != "alembic_version"):
                rows = source.exec_driver_sql(f"SELECT * FROM {table.name} ORDER BY 1")
                bulk.insert(target, table, " ".join(rows.keys()), rows.all())
                moving.count_on(target, table)
            if lifecycle.stored_format(old) == lifecycle._formats()[-1]:
                guards.install(target)  # An older ledger gets them from its upgrade.
        old.engine.dispose()
