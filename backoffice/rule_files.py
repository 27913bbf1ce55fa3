"""Setting up a ledger, and importing the supplier's settings, tariffs and rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection

from backoffice.imports.result import Imported, file_names
from backoffice.imports.touched import touched_bills
from billing.charges import base_fee, bonuses
from billing.contract import Contract
from billing.errors import Fault, Refused
from billing.period import DAY, Period
from billing.rates import MunicipalLevy, Rate, RateFile
from billing.rules import Rules, shipped
from billing.settings import Settings
from billing.tariffs.tariff import Tariff
from billing.toml import Part, parse
from db import contracts, documents, lifecycle, rules
from db.database import Database
from formats.text import read_text

P = TypeVar("P", bound=Part)
MAX_BYTES = 1 << 20
_SUPPLIER = "supplier"


def read_rule_files(model: type[P], paths: Sequence[Path]) -> list[tuple[Path, str, P]]:
    found, faults = [], list[str | Fault]()
    for path in paths:
        try:
            text = read_text(path, MAX_BYTES)
            found.append((path, text, parse(model, text, str(path))))
        except Refused as refused:
            faults += refused.problems
    if faults:
        raise Refused(*faults)
    return found


def _supplier(path: Path) -> tuple[str, bytes | None, list[str]]:
    """The settings' text, the logo that they name, and warnings."""
    [(_, text, settings)] = read_rule_files(Settings, [path])
    unset = ", ".join(settings.unset_on_bills())
    warnings = [f"the law wants more on a bill than {path.name} gives. Where they apply, set {unset}."] * bool(unset)
    if not settings.logo:
        return text, None, warnings
    from invoices.pdf import check_logo

    try:
        with (path.parent / settings.logo).open("rb") as file:
            logo = file.read(MAX_BYTES + 1)
        if len(logo) > MAX_BYTES:
            raise ValueError(f"larger than {MAX_BYTES >> 20} MiB")
        check_logo(logo)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else str(error).rstrip(".")
        raise Refused(Fault(str(path), None, None, f'logo "{settings.logo}": {cause}.')) from None
    return text, logo, warnings


def create_ledger(database: Database, supplier: Path, on: date) -> list[str]:
    """Returns warnings."""
    text, logo, warnings = _supplier(supplier)
    lifecycle.prepare(database)
    with database.writing("init", on, details=file_names([supplier]), shared=True) as change:
        lifecycle.migrate(change.connection)
        rules.store(change, rules.SETTINGS, _SUPPLIER, text, logo)
        for kind, folder in ((rules.TARIFF, "tariffs"), (rules.RATES, "rates")):
            for name, toml in shipped(folder).items():
                rules.store(change, kind, name, toml)
    return warnings


def import_supplier(database: Database, path: Path, on: date) -> Imported:
    """New settings hold from now on. Issued documents keep those of their day."""
    text, logo, warnings = _supplier(path)
    with database.writing("import supplier", on, details=file_names([path]), shared=True) as change:
        stored = rules.stored_file(change.connection, rules.SETTINGS, _SUPPLIER)
        if stored and (stored.toml, stored.logo) == (text, logo):
            return Imported(1, warnings=warnings)
        rules.store(change, rules.SETTINGS, _SUPPLIER, text, logo)
    return Imported(1, replaced=1, warnings=warnings)


def _pricing(contract: Contract, day: date, book: Rules) -> object:
    """All of a tariff that a bill's amounts for a day depend on."""
    fee = base_fee.fee_on(contract, day, book)
    first_year = day in contract.first_year and (
        bonuses.free_day_count(contract, book),
        bonuses.switching_percent(contract, book),
    )
    return dict(book.work_price(contract, day), first=None), fee and fee[0], first_year


def _harm(connection: Connection, old: Rules, new: Rules, name: str) -> Iterator[str]:
    """Why a changed tariff cannot be taken: it would alter billed days, or no longer fit its contracts."""
    for batch in contracts.in_batches(connection):
        affected = [contract for contract in batch if any(terms.tariff == name for terms in contract.terms)]
        carries = documents.latest_carries(connection, [contract.id for contract in affected])
        for contract in affected:
            since = min(terms.first for terms in contract.terms if terms.tariff == name)
            if since < new.tariff(name).valid_from:
                yield f"contract {contract.id} is on it from {since}, before its first work price."
            elif old.package(contract) and not new.package(contract):
                yield f'contract {contract.id} has its bonus package "{contract.bonus}", which must stay.'
            elif carry := carries.get(contract.id):
                days = Period(contract.billable_from, carry.last).cut(
                    [*old.change_days(contract), *new.change_days(contract)]
                )
                if altered := [
                    part for part in days if _pricing(contract, part.first, old) != _pricing(contract, part.first, new)
                ]:
                    yield (
                        f"the change would alter {altered[0]}, which is billed for contract {contract.id}. "
                        f"Keep the old entries, and add a new one from {carry.last + DAY} or later."
                    )


def import_tariffs(database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False) -> Imported:
    """Add tariffs, or change them for days that are not billed yet."""
    files, result = read_rule_files(Tariff, paths), Imported(len(paths))
    with database.writing("import tariffs", on, details=file_names(paths), shared=True) as change:
        book = rules.load(change.connection)
        for path, text, tariff in files:
            old = book.tariffs.get(tariff.id)
            if old and old.model_dump() == tariff.model_dump():
                continue
            changed = replace(book, tariffs={**book.tariffs, tariff.id: tariff})
            if old:
                _check_change(change.connection, path, old, tariff, book, changed, replace_stored)
            rules.store(change, rules.TARIFF, tariff.id, text)
            result.added, result.replaced, book = result.added + (not old), result.replaced + bool(old), changed
    return result


def _check_change(
    connection: Connection, path: Path, old: Tariff, new: Tariff, book: Rules, changed: Rules, replace_stored: bool
) -> None:
    def refuse(cause: str) -> Refused:
        return Refused(Fault(str(path), None, None, f"tariff {new.id}: {cause}"))

    if (old.commodity, old.feed_in) != (new.commodity, new.feed_in):
        raise refuse("its commodity and direction cannot change. Give the new tariff another id.")
    if cause := next(_harm(connection, book, changed, new.id), None):
        raise refuse(cause)
    before, after = old.model_dump(), new.model_dump()
    if not replace_stored and (keys := [key for key in before if not _only_adds(before[key], after[key])]):
        raise refuse(f"this changes the stored {', '.join(keys)}. Add a new dated entry instead, or use --replace.")


def _only_adds(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _only_adds(value, new[key]) for key, value in old.items())
    if isinstance(old, tuple) and isinstance(new, tuple) and all(isinstance(entry, dict) for entry in (*old, *new)):
        return all(entry in new for entry in old)
    return old == new


def _contradictions(rate: Rate, book: Rules) -> tuple[list[Period], bool]:
    """The days on which a rate differs from the stored ones, and whether it has days that they lack."""
    stored = [book.rates.within(type(rate), rate.period, key) for key in rate.scopes()]
    differing = [days for found in stored for days, old in found if old.values() != rate.values()]
    return differing, any(rate.period.without(days for days, _ in found) for found in stored)


def import_rates(database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False) -> Imported:
    """Add legal rates. A rate for days that already have another needs `replace_stored`."""
    files, result, faults, changed = read_rule_files(RateFile, paths), Imported(), [], []
    with database.writing("import rates", on, details=file_names(paths), shared=True) as change:
        book: Rules = rules.load(change.connection)
        for path, text, file in files:
            before = result.added + result.replaced
            for rate in file.rates():
                differing, adds = _contradictions(rate, book)
                result.read += 1
                result.replaced += bool(differing)
                result.added += adds and not differing
                # Without a rate, a bill is held. Only a municipality that was not listed has been billed without one.
                touched = [rate.period] if adds and isinstance(rate, MunicipalLevy) else differing
                changed += [("rates", key, days) for key in rate.scopes() for days in touched]
                if differing and not replace_stored:
                    cause = (
                        f"{rate.table} {rate.scopes()[0]}".strip()
                        + f" has another rate for {differing[0]}. Use --replace."
                    )
                    faults.append(Fault(str(path), None, None, cause))
            if result.added + result.replaced > before:
                rules.store(change, rules.RATES, f"{file_names([path])} {sha256(text.encode()).hexdigest()[:12]}", text)
                book = replace(book, rates=book.rates.with_file(file))
        if faults:
            raise Refused(*faults)
        result.bills = touched_bills(change.connection, changed)
    return result
