"""Importing legal rates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from hashlib import sha256
from pathlib import Path

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rule_files import read_rule_files
from backoffice.imports.touched import touched_bills
from billing.errors import Fault, Refused
from billing.messages import msg, sentences, verbatim
from billing.period import Period
from billing.pricing.legal_rates import MunicipalLevy, Rate, RateFile
from billing.pricing.rules import Rules
from db.database import Database
from db.pricing import rulebooks


def _contradictions(rate: Rate, book: Rules) -> tuple[list[Period], bool]:
    """The days on which a rate differs from the stored ones, and whether it has days that they lack."""
    known = book.rates.for_estimates() if rate.provisional else book.rates
    stored = [known.within(type(rate), rate.period, key) for key in rate.scopes()]
    if rate.provisional:  # It replaces an earlier draft unasked, and never a firm rate.
        kept = [
            [days for days, old in found if not old.provisional or old.values() == rate.values()] for found in stored
        ]
        return [], any(map(rate.period.without, kept))
    differing = [days for found in stored for days, old in found if old.values() != rate.values()]
    return differing, any(rate.period.without(days for days, _ in found) for found in stored)


def import_rates(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, dry_run: bool = False
) -> Imported:
    """Add legal rates. A rate for days that already have another needs `replace_stored`."""
    return store_rates(database, read_rule_files(RateFile, paths), on, replace_stored, dry_run)


def store_rates(
    database: Database,
    files: Sequence[tuple[Path, str, RateFile]],
    on: date,
    replace_stored: bool = False,
    dry_run: bool = False,
) -> Imported:
    result = Imported()
    faults, changed = [], []
    names = file_names([path for path, _, _ in files])
    with database.writing("import rates", on, details=names, shared=True, dry_run=dry_run) as change:
        book: Rules = rulebooks.load(change.connection)
        for path, text, file in files:
            before = result.added + result.replaced
            for rate in file.rates():
                differing, adds = _contradictions(rate, book)
                result.read += 1
                result.replaced += bool(differing)
                result.added += adds and not differing
                # Without a rate, a bill is held. Only a municipality that was not listed has been billed without one.
                touched = (
                    [rate.period] if adds and isinstance(rate, MunicipalLevy) and not rate.provisional else differing
                )
                changed += [("rates", key, days) for key in rate.scopes() for days in touched]
                if differing and not replace_stored:
                    rates = sentences(rate.table, verbatim(rate.scopes()[0]))
                    cause = msg("{rates} has another rate for {days}. Use --replace.", rates=rates, days=differing[0])
                    faults.append(Fault(str(path), None, None, cause))
            if result.added + result.replaced > before:
                rulebooks.store(
                    change, rulebooks.RATES, f"{file_names([path])} {sha256(text.encode()).hexdigest()[:12]}", text
                )
                book = replace(book, rates=book.rates.with_file(file))
        if faults:
            raise Refused(*faults)
        result.bills = touched_bills(change.connection, changed)
    return result
