"""The product expects one ledger in a process, and the tests make a thousand. This spares them the repeated work."""

import gc
from functools import cache

from sqlalchemy import event
from sqlalchemy.util import LRUCache

from db import database
from db.pricing import rulebooks


def _sharing_statements(new_engine):
    """SQLAlchemy compiles a statement once for each engine and dialect, so all SQLite engines get the same of both."""
    dialects, statements = {}, LRUCache(5000)

    def shared(url):
        engine = new_engine(url)
        if engine.dialect.name == "sqlite":
            engine.dialect = dialects.setdefault("sqlite", engine.dialect)
            engine.update_execution_options(compiled_cache=statements)
            # No test cuts the power. A killed process loses nothing without fsync.
            event.listen(engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = OFF"))
        return engine

    return shared


def take(patch):
    patch.setattr(database, "_new_engine", _sharing_statements(database._new_engine))
    patch.setattr(rulebooks, "parse", cache(rulebooks.parse))  # What it returns is frozen.
    gc.freeze()


def forget(ledger):
    """Close a ledger for good. Each command ends by closing every engine that the process has ever had."""
    engine = ledger.engine
    engine.dispose()
    database._engines.pop(engine.url, None)
