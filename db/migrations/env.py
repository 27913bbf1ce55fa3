"""Alembic's entry point. `db.upkeep.lifecycle` hands in a connection that already holds the write lock."""

from alembic import context

from db import schema

context.configure(
    connection=context.config.attributes["connection"], target_metadata=schema.whole(), render_as_batch=True
)
context.run_migrations()
