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
from billing.pricing import price_changes, warnings
from billing.pricing.charges import base_fee, bonuses
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import IndexedPrice, PriceEntry
from billing.toml import in_force
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.pricing import rulebooks
from db.pricing.companions import with_companions


def _pricing(contract: Contract, day: date, book: Rules) -> object:
    """All of a tariff that a bill's amounts for a day depend on. A later end of a discount alters no earlier day."""
    entry = book.work_price(contract, day)
    fee = book.base_fee(contract, day)
    wording = {"agreed", "titles"}
    work = entry.model_dump(exclude=wording if isinstance(entry, IndexedPrice) else {"first", *wording})
    stated = (
        fee.model_dump(exclude=wording)
        if fee and fee.moves
        else (found := base_fee.fee_on(contract, day, book)) and found[0]
    )
    adjustments = [
        (one.name, one.amount, one.once_eur and one.term(contract.tariff_since(day)))
        for one in book.adjustments(contract, day)
    ]
    return (
        work,
        stated,
        sorted(adjustments, key=str),
        day in contract.first_year and bonuses.switching_percent(contract, book),
    )


def _contracts_on(connection: Connection, name: str, book: Rules) -> Iterator[Sequence[Contract]]:
    for batch in contracts.in_batches(connection):
        yield with_companions(
            connection, [one for one in batch if any(terms.tariff == name for terms in one.terms)], book
        )


def _offered(contract: Contract, name: str, book: Rules) -> object:
    """What a contract's signing gave it."""
    days = {contract.tariff_since(terms.first) for terms in contract.terms if terms.tariff == name}
    return [(days, phase.model_dump()) for day in sorted(days) for days, phase in book.phases(contract, day)]


def _worse_off(contract: Contract, old: Rules, new: Rules) -> bool:
    """Whether a new adjustment charges a running contract more, without its having chosen that."""
    for day in {contract.start, *(day for day in new.change_days(contract) if day in contract.supply)}:
        added = [one for one in new.adjustments(contract, day) if one not in old.adjustments(contract, day)]
        if any(one.costs_more(bool(contract.feed_in)) for one in added):
            return True
    return False


def _altered_after_letter(contract: Contract, old: Tariff, new: Tariff) -> date | None:
    for told in contract.price_days:
        if told.tariff == old.id and told.first not in (None, price_changes.NOT_REACHED):
            for was, now in ((old.work_price, new.work_price), (old.base_fee, new.base_fee)):
                before: PriceEntry | None = in_force(was, told.entry)
                after: PriceEntry | None = in_force(now, told.entry)
                if before is not after and not (before and before.same_as(after)):
                    return told.entry
    return None


def _harm(connection: Connection, old: Rules, new: Rules, name: str, replace_stored: bool) -> Iterator[Message]:
    """Why a changed tariff cannot be taken: it would alter billed days, or no longer fit its contracts."""
    for affected in _contracts_on(connection, name, new):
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
            elif (
                lost := {one for terms in contract.terms for one in terms.options}
                & old.tariff(name).options - new.tariff(name).options
            ):
                yield msg(
                    'contract {contract} has its option "{option}", which must stay.',
                    contract=contract.id,
                    option=min(lost),
                )
            elif told := _altered_after_letter(contract, old.tariff(name), new.tariff(name)):
                yield msg(
                    "the prices from {first} were announced to contract {contract}. "
                    "Take that back with `teilbetrag price-change withdraw` before you change them.",
                    first=told,
                    contract=contract.id,
                )
            elif not replace_stored and (
                _offered(contract, name, old) != _offered(contract, name, new) or _worse_off(contract, old, new)
            ):
                yield msg(
                    "the change would alter what contract {contract} signed for. Let a new offer or surcharge hold "
                    "only for later signing dates, or use --replace to correct a mistake.",
                    contract=contract.id,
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


def import_tariffs(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, dry_run: bool = False
) -> Imported:
    """Add tariffs, or change them for days that are not billed yet."""
    files = read_rule_files(Tariff, paths)
    result = Imported(read=len(files))
    with database.writing("import tariffs", on, details=file_names(paths), shared=True, dry_run=dry_run) as change:
        book = rulebooks.load(change.connection)
        for path, text, tariff in files:
            old = book.tariffs.get(tariff.id)
            if old and old.model_dump() == tariff.model_dump():
                continue
            changed = replace(book, tariffs={**book.tariffs, tariff.id: tariff})
            if old:
                _check_change(change.connection, path, old, tariff, book, changed, replace_stored)
                result.warnings += _untold(change.connection, old, changed)
            result.warnings += warnings.of_tariff(tariff)
            rulebooks.store(change, rulebooks.TARIFF, tariff.id, text)
            result.added += not old
            result.replaced += bool(old)
            book = changed
    return result


def _untold(connection: Connection, old: Tariff, book: Rules) -> list[Message]:
    """New dated prices that would reach running contracts."""
    new = set(book.tariff(old.id).days_to_announce) - set(old.days_to_announce)
    found = set[tuple[str, date]]()
    for batch in _contracts_on(connection, old.id, book) if new else ():
        found |= {
            (name, day)
            for one in batch
            for name, day in price_changes.untold(one, one.supply, book)
            if name == old.id and day in new
        }
        if len(found) == len(new):
            break
    return [warnings.unannounced(*one) for one in sorted(found)]


def _check_change(
    connection: Connection, path: Path, old: Tariff, new: Tariff, book: Rules, changed: Rules, replace_stored: bool
) -> None:
    def refuse(cause: Message) -> Refused:
        return Refused(Fault(str(path), None, None, msg("tariff {tariff}: {cause}", tariff=new.id, cause=cause)))

    if (old.commodity, old.feed_in) != (new.commodity, new.feed_in):
        raise refuse(msg("its commodity and direction cannot change. Give the new tariff another id."))
    if cause := next(_harm(connection, book, changed, new.id, replace_stored), None):
        raise refuse(cause)
    # Marking an entry as agreed changes no price.
    marks = {key: {"__all__": {"agreed"}} for key in ("work_price", "base_fee")}
    before, after = old.model_dump(exclude=marks), new.model_dump(exclude=marks)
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
