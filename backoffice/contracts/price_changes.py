"""Announcing a tariff's new prices to its contracts, taking that back, and a customer's objection."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.chunks import Step
from backoffice.contracts import changes, price_letters
from backoffice.contracts.price_letters import Cause, Extent
from backoffice.instalments.review import review_within
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Contract, EndReason, PriceDay
from billing.documents.letter import Letter
from billing.errors import Refused
from billing.messages import Message, listing, msg
from billing.pricing import price_changes
from billing.pricing.price_changes import NOT_REACHED, OBJECTION_PERIOD
from billing.pricing.quotes import energy_cost
from billing.pricing.tariff import Commodity
from billing.settlement.case import Case
from billing.settlement.outlook import last_years_kwh
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.settlement import cases

_MAX_CHARACTERS = 1500


class Reached(NamedTuple):
    contract: str
    first: date | None
    """None for a contract that gets no letter."""
    why: Message
    kwh: Decimal | None = None
    before: Decimal | None = None
    after: Decimal | None = None
    """A year's gross cost of the energy, where the prices are known."""
    number: str = ""
    """The letter's. It is empty in a preview."""


class Announced(NamedTuple):
    letters: list[Reached]
    passed_over: list[Reached]
    warnings: list[Message]


class Objection(NamedTuple):
    end: date
    number: str
    rebill: bool
    """Days are billed at the new prices already."""


class _Draft(NamedTuple):
    reached: Reached
    contract: Contract
    price_days: tuple[PriceDay, ...]
    letter: Letter | None = None


def _cases(connection: Connection, ids: Sequence[str], tariff: str) -> list[Case]:
    found = contracts.by_id(connection, ids).values()
    return cases.outline(connection, [one for one in found if any(terms.tariff == tariff for terms in one.terms)])


def _passed_over(contract: Contract, why: Message) -> _Draft:
    return _Draft(Reached(contract.id, None, why), contract, contract.price_days)


def _draft(case: Case, tariff: str, entry: date, cause: Cause | None, on: date, rules: Rulebook) -> _Draft | None:
    contract = case.contract
    applies = price_changes.applies_from(contract, tariff, entry, rules)
    if applies is None and contract.start in contract.supply and max(entry, on) <= contract.start:
        return _passed_over(contract, msg("it begins on {start}, at the prices of that day", start=contract.start))
    if applies is None or applies > contract.supply.last:
        return None
    if why := price_changes.settled(contract, tariff, entry):
        return _passed_over(contract, why)
    if case.previous and case.previous.last >= applies and not price_changes.announced(contract, tariff, entry):
        return _passed_over(contract, msg("billed at the new prices already; reverse those bills to announce them"))
    first, why = price_changes.first_day(contract, tariff, entry, on, rules) or (NOT_REACHED, msg("as asked"))
    if first == NOT_REACHED or first > contract.supply.last:
        spared = price_changes.with_change(contract, PriceDay(tariff, entry, on, NOT_REACHED))
        why = msg("it leaves the tariff before the change could take effect, and keeps its prices")
        return _Draft(Reached(contract.id, None, why), contract, spared.price_days)
    kept, kwh = price_changes.either_way(contract, tariff, entry)[0], last_years_kwh(case)
    changed = price_changes.with_change(contract, PriceDay(tariff, entry, on, first))
    before, after = (energy_cost(one, kwh, first, rules) for one in (kept, changed))
    letter = cause and price_letters.announcement(Extent(kept, changed, first, kwh, before, after), cause, on, rules)
    return _Draft(Reached(contract.id, first, why, kwh, before, after), contract, changed.price_days, letter)


def _drafts(
    tariff: str, entry: date, cause: Cause | None, connection: Connection, on: date, ids: Sequence[str]
) -> list[_Draft] | None:
    rules = rulebooks.load(connection)
    return [
        one for case in _cases(connection, ids, tariff) if (one := _draft(case, tariff, entry, cause, on, rules))
    ] or None


def _book(change: Change, drafts: list[_Draft]) -> list[Reached]:
    connection = change.connection
    stored = contracts.by_id(connection, [one.contract.id for one in drafts])
    for one in drafts:
        contracts.update(change, old := stored[one.contract.id], replace(old, price_days=one.price_days))
    sealed = [documents.seal(one.letter) for one in drafts if one.letter]
    issued = documents.issue(change, rulebooks.load(connection).settings_id, sealed)
    numbers = {one.document.contract.id: one.document.number for one in issued}
    review_within(change, [one.contract.id for one in drafts if one.price_days != one.contract.price_days])
    return [one.reached._replace(number=numbers.get(one.contract.id, "")) for one in drafts]


def _rules_with(database: Database, tariff: str, entry: date) -> Rulebook:
    with database.reading() as connection:
        rules = rulebooks.load(connection)
    if entry not in (days := sorted(set(rules.tariff(tariff).change_days) - {rules.tariff(tariff).valid_from})):
        raise Refused(
            msg(
                "{tariff} has no new prices from {day}. Add them to its file as entries with that date, and import it.",
                tariff=tariff,
                day=entry,
            )
            + msg(" It has entries from {days}.", days=listing(days[-5:])) * bool(days)
        )
    return rules


def _preview(database: Database, tariff: str, entry: date, on: date, ids: Sequence[str]) -> list[Reached]:
    with database.reading() as connection:
        return [one.reached for one in _drafts(tariff, entry, None, connection, on, ids) or ()]


def _sorted_out(found: list[Reached], warnings: list[Message]) -> Announced:
    return Announced([one for one in found if one.first], [one for one in found if not one.first], warnings)


def preview(database: Database, tariff: str, entry: date, on: date, runner: Runner = IN_PROCESS) -> Announced:
    """Who would be reached by the tariff's entries of a date, from when, and at what yearly cost."""
    _rules_with(database, tariff, entry)
    parts = runner.over_contracts(database, partial(_preview, database, tariff, entry, on))
    return _sorted_out([one for part in parts for one in part], [])


def announce(
    database: Database,
    tariff: str,
    entry: date,
    cause: str,
    on: date,
    *,
    own_sphere: bool | None = None,
    basis: str = "",
    dry_run: bool = False,
    runner: Runner = IN_PROCESS,
) -> Announced:
    """Give each contract its first day, its letter and its new instalments. A repeat reaches only who was not told."""
    rules = _rules_with(database, tariff, entry)
    if lacking := price_letters.lacking(rules.settings):
        raise Refused(
            msg(
                "the wording under [letters.price-change] lacks {values}, so the change would be void.",
                values=", ".join(lacking),
            )
        )
    own = rules.tariff(tariff)
    stated = Cause(" ".join(cause.split()), own_sphere is not False, " ".join(basis.split()))
    if (
        not stated.text
        or len(stated.text + stated.basis) > _MAX_CHARACTERS
        or not (stated.text + stated.basis).isprintable()
    ):
        raise Refused(
            msg(
                "a change without its cause is void. Give it as plain text of up to {limit:,} characters.",
                limit=_MAX_CHARACTERS,
            )
        )
    warnings = []
    if own_sphere is None:
        warnings.append(
            msg(
                "the letters say that the cause lies in the supplier's own sphere. If it does not, use --outside-cause."
            )
        )
    if (own.commodity is Commodity.GAS or own.feed_in) and not stated.basis:
        warnings.append(
            msg("no statute gives the right to change this price. Name the contract's clause with --basis.")
        )
    if dry_run:
        return preview(database, tariff, entry, on, runner)._replace(warnings=warnings)
    step = Step(database, "price-change announce", on, False, partial(_drafts, tariff, entry, stated), _book)
    return _sorted_out([one for part in runner.over_contracts(database, step) for one in part or ()], warnings)


def _withdrawals(tariff: str, entry: date, connection: Connection, on: date, ids: Sequence[str]) -> list[_Draft] | None:
    rules, found = rulebooks.load(connection), []
    for case in _cases(connection, ids, tariff):
        contract = case.contract
        if not (told := price_changes.announced(contract, tariff, entry)) or told.first in (None, NOT_REACHED):
            continue
        if case.previous and told.first and case.previous.last >= told.first:
            found.append(_passed_over(contract, msg("billed at the new prices already; reverse those bills first")))
        else:
            kept = price_changes.without(contract, told, NOT_REACHED)
            letter = price_letters.withdrawal(kept, told, on, rules)
            found.append(_Draft(Reached(contract.id, told.first, msg("withdrawn")), contract, kept.price_days, letter))
    return found or None


def withdraw(
    database: Database, tariff: str, entry: date, on: date, *, dry_run: bool = False, runner: Runner = IN_PROCESS
) -> Announced:
    """Take an announcement back, with a letter. The entries can then be corrected and announced anew."""
    _rules_with(database, tariff, entry)
    step = Step(database, "price-change withdraw", on, dry_run, partial(_withdrawals, tariff, entry), _book)
    found = [one for part in runner.over_contracts(database, step) for one in part or ()]
    return _sorted_out([one._replace(number="") for one in found] if dry_run else found, [])


def _objected_to(contract: Contract, on: date, delivered: date | None) -> PriceDay:
    if found := price_changes.open_to_objection(contract, on, delivered):
        return found
    latest = max(
        (one for one in contract.price_days if one.announced <= on and one.first != NOT_REACHED),
        key=lambda one: one.announced,
        default=None,
    )
    if latest is None:
        raise Refused(msg("by {on}, no price change was announced to {contract}.", on=on, contract=contract.id))
    if latest.first is None:
        raise Refused(msg("{contract} has objected already.", contract=contract.id))
    raise Refused(
        msg(
            "the letter to {contract} is of {announced}, so the four weeks ended on {last}. "
            "If it reached the customer later, give that day with --delivered.",
            contract=contract.id,
            announced=latest.announced,
            last=max(delivered or latest.announced, latest.announced) + OBJECTION_PERIOD,
        )
    )


def object_to(
    database: Database, contract_id: str, on: date, *, delivered: date | None = None, dry_run: bool = False
) -> Objection:
    """Keep the old prices, end the contract whatever its minimum term, and send the second letter."""
    if delivered and delivered > on:
        raise Refused(
            msg("the letter cannot be delivered on {day}, after the objection on {on}.", day=delivered, on=on)
        )
    with database.writing("price-change object", on, contract=contract_id, dry_run=dry_run) as change:
        connection = change.connection
        rules, old = rulebooks.load(connection), contracts.get(connection, contract_id)
        told = _objected_to(old, on, delivered)
        first = told.first or told.entry
        end = min(price_changes.end_after_objection(old, first, rules), old.supply.last)
        change.details = msg("end {last}, after an objection to the prices from {first}", last=end, first=first)
        contracts.update(change, old, new := price_changes.without(old, told, None))
        if end != old.end:
            new = changes.apply(change, new, changes.Amendment(end=end, end_reason=EndReason.ORDINARY))
        letter = documents.seal(price_letters.after_objection(new, first, on, rules))
        [issued] = documents.issue(change, rules.settings_id, [letter])
        review_within(change, [old.id])
        carry = documents.latest_carries(connection, [old.id]).get(old.id)
    return Objection(end, "" if dry_run else issued.document.number, bool(carry and carry.last >= first))
