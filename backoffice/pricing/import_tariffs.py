"""Importing tariffs. Billed days keep their prices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from backoffice.imports.result import Imported, file_names
from backoffice.imports.rule_files import read_rule_files
from billing.contracts.contract import Contract
from billing.errors import Fault, Refused
from billing.messages import Message, msg
from billing.period import DAY, Period
from billing.pricing.charges import base_fee, bonuses
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.pricing import rulebooks


def _pricing(contract: Contract, day: date, book: Rules) -> object:
    """All of a tariff that a bill's amounts for a day depend on."""
    fee = base_fee.fee_on(contract, day, book)
    first_year = day in contract.first_year and (
        bonuses.free_day_count(contract, book),
        bonuses.switching_percent(contract, book),
    )
    return dict(book.work_price(contract, day), first=None), fee and fee[0], first_year


def _harm(connection: Connection, old: Rules, new: Rules, name: str) -> Iterator[Message]:
    """Why a changed tariff cannot be taken: it would alter billed days, or no longer fit its contracts."""
    for batch in contracts.in_batches(connection):
        affected = [contract for contract in batch if any(terms.tariff == name for terms in contract.terms)]
        carries = documents.latest_carries(connection, [contract.id for contract in affected])
        for contract in affected:
            since = min(terms.first for terms in contract.terms if terms.tariff == name)
            if since < new.tariff(name).valid_from:
                yield msg(
                    "contract {contract} is on it from {since}, before its first work price.",
                    contract=contract.id,
                    since=since,
                )
            elif old.package(contract) and not new.package(contract):
                yield msg(
                    'contract {contract} has its bonus package "{bonus}", which must stay.',
                    contract=contract.id,
                    bonus=contract.bonus,
                )
            elif carry := carries.get(contract.id):
                days = Period(contract.billable_from, carry.last).cut(
                    [*old.change_days(contract), *new.change_days(contract)]
                )
                if altered := [
                    part for part in days if _pricing(contract, part.first, old) != _pricing(contract, part.first, new)
                ]:
                    yield (
                        msg(
                            "the change would alter {altered}, which is billed for contract {contract}. "
                            "Keep the old entries, and add a new one from {last} or later.",
                            altered=altered[0],
                            contract=contract.id,
                            last=carry.last + DAY,
                        )
                    )


def import_tariffs(database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False) -> Imported:
    """Add tariffs, or change them for days that are not billed yet."""
    files, result = read_rule_files(Tariff, paths), Imported(len(paths))
    with database.writing("import tariffs", on, details=file_names(paths), shared=True) as change:
        book = rulebooks.load(change.connection)
        for path, text, tariff in files:
            old = book.tariffs.get(tariff.id)
            if old and old.model_dump() == tariff.model_dump():
                continue
            changed = replace(book, tariffs={**book.tariffs, tariff.id: tariff})
            if old:
                _check_change(change.connection, path, old, tariff, book, changed, replace_stored)
            rulebooks.store(change, rulebooks.TARIFF, tariff.id, text)
            result.added, result.replaced, book = result.added + (not old), result.replaced + bool(old), changed
    return result


def _check_change(
    connection: Connection, path: Path, old: Tariff, new: Tariff, book: Rules, changed: Rules, replace_stored: bool
) -> None:
    def refuse(cause: Message) -> Refused:
        return Refused(Fault(str(path), None, None, msg("tariff {tariff}: {cause}", tariff=new.id, cause=cause)))

    if (old.commodity, old.feed_in) != (new.commodity, new.feed_in):
        raise refuse(msg("its commodity and direction cannot change. Give the new tariff another id."))
    if cause := next(_harm(connection, book, changed, new.id), None):
        raise refuse(cause)
    before, after = old.model_dump(), new.model_dump()
    if not replace_stored and (keys := [key for key in before if not _only_adds(before[key], after[key])]):
        raise refuse(
            msg(
                "this changes the stored {keys}. Add a new dated entry instead, or use --replace.", keys=", ".join(keys)
            )
        )


def _only_adds(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _only_adds(value, new[key]) for key, value in old.items())
    if isinstance(old, tuple) and isinstance(new, tuple) and all(isinstance(entry, dict) for entry in (*old, *new)):
        return all(entry in new for entry in old)
    return old == new
