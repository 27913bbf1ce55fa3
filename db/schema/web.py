"""Who may use the web front, and what it remembers for a while."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Table, Text

from db.schema.base import Key, metadata, required
from db.schema.contracts import change_column

clerks = Table(
    "clerks",
    metadata,
    Column("name", Key, primary_key=True),
    required("password_hash", Text),
    required("read_only", Boolean),
    change_column(),
    Column("roles", Text, nullable=False, server_default=""),
    Column("secret", Text),
    Column("step", BigInteger, nullable=False, server_default="0"),
    Column("recovery", Text, nullable=False, server_default=""),
    comment="The accounts of the back office. Passwords are hashed with Argon2id.",
)
web_tokens = Table(
    "web_tokens",
    metadata,
    Column("digest", Key, primary_key=True),
    required("kind", Key),
    required("subject", Key),
    required("expires", BigInteger, index=True),
    Index("ix_web_tokens_subject", "kind", "subject"),
    comment="Sessions, sign-in links, sign-in attempts and sent forms, by their SHA-256. expires is in Unix seconds.",
)
