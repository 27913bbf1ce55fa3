"""The supplier's settings and logo, as the web front shows them."""

from pathlib import Path

from billing.supplier.settings import Settings
from db.database import Database
from db.pricing import rulebooks


def load(database: Database) -> Settings:
    with database.reading() as connection:
        return rulebooks.load(connection).settings


def logo(database: Database) -> bytes | None:
    with database.reading() as connection:
        return rulebooks.letterhead(connection, rulebooks.load(connection).settings_id)[1]


def write(database: Database, folder: Path) -> list[Path]:
    """The settings' file as it was imported, and the logo beside it."""
    with database.reading() as connection:
        settings, stored = (
            rulebooks.load(connection).settings,
            rulebooks.stored_file(connection, rulebooks.SETTINGS, "supplier"),
        )
    assert stored
    files = {"supplier.toml": stored.toml.encode()} | ({Path(settings.logo).name: stored.logo} if settings.logo else {})
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]
