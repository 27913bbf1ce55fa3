"""Setting up a ledger, and importing the supplier's settings."""

from datetime import date
from pathlib import Path

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rule_files import MAX_BYTES, read_rule_files
from billing.errors import Fault, Invalid, Refused
from billing.messages import Message, msg, of_error
from billing.pricing.rules import shipped
from billing.supplier.settings import Settings
from db.database import Database
from db.pricing import rulebooks
from db.upkeep import lifecycle

_SUPPLIER = "supplier"


def _supplier(path: Path) -> tuple[str, bytes | None, list[Message]]:
    """The settings' text, the logo that they name, and warnings."""
    [(_, text, settings)] = read_rule_files(Settings, [path])
    unset = ", ".join(settings.unset_on_bills())
    warnings = [
        msg(
            "the law wants more on a bill than {name} gives. Where they apply, set {unset}.",
            name=path.name,
            unset=unset,
        )
    ] * bool(unset)
    if not settings.logo:
        return text, None, warnings
    from invoices.pdf import check_logo

    try:
        with (path.parent / settings.logo).open("rb") as file:
            logo = file.read(MAX_BYTES + 1)
        if len(logo) > MAX_BYTES:
            raise Invalid(msg("larger than {max_bytes} MiB", max_bytes=MAX_BYTES >> 20))
        check_logo(logo)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else of_error(error)
        raise Refused(
            Fault(str(path), None, None, msg('logo "{logo}": {cause}.', logo=settings.logo, cause=cause))
        ) from None
    return text, logo, warnings


def create_ledger(database: Database, supplier: Path, on: date) -> list[Message]:
    """Returns warnings."""
    text, logo, warnings = _supplier(supplier)
    lifecycle.prepare(database)
    with database.writing("init", on, details=file_names([supplier]), shared=True) as change:
        lifecycle.migrate(change.connection)
        rulebooks.store(change, rulebooks.SETTINGS, _SUPPLIER, text, logo)
        for kind, folder in ((rulebooks.TARIFF, "tariffs"), (rulebooks.RATES, "rates")):
            for name, toml in shipped(folder).items():
                rulebooks.store(change, kind, name, toml)
    return warnings


def import_supplier(database: Database, path: Path, on: date) -> Imported:
    """New settings hold from now on. Issued documents keep those of their day."""
    text, logo, warnings = _supplier(path)
    with database.writing("import supplier", on, details=file_names([path]), shared=True) as change:
        stored = rulebooks.stored_file(change.connection, rulebooks.SETTINGS, _SUPPLIER)
        if stored and (stored.toml, stored.logo) == (text, logo):
            return Imported(1, warnings=warnings)
        rulebooks.store(change, rulebooks.SETTINGS, _SUPPLIER, text, logo)
    return Imported(1, replaced=1, warnings=warnings)
