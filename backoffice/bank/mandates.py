"""SEPA mandates. The base fee depends on whether one holds on a day, so billed days keep what they had."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.receivables import asking
from billing import identifiers
from billing.bank import sepa
from billing.contracts.contract import Contract, Mandate
from billing.errors import Refused
from billing.messages import msg
from billing.period import DAY, LATEST, Period
from billing.settlement import cycle
from billing.settlement.case import Case
from db.bank import orders
from db.bank.mandates import usable
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents


class Listed(NamedTuple):
    contract: str
    reference: str
    iban: str
    signed: date
    first: date
    last: date | None
    last_used: date | None


def _checked(check: Callable[[str], str], text: str) -> str:
    try:
        return check(text.strip())
    except ValueError as error:
        raise Refused(msg("{error}.", error=error)) from None


def _iban(text: str) -> str:
    iban = _checked(identifiers.iban, text)
    if iban[:2] not in sepa.COUNTRIES:
        raise Refused(msg("{iban} is outside the SEPA area, and cannot be debited.", iban=iban))
    return iban


def _first_unbilled(connection: Connection, contract: Contract) -> date:
    carry = documents.latest_carries(connection, [contract.id]).get(contract.id)
    return cycle.first_unbilled(Case(contract=contract, previous=carry))


def _before(mandates: Sequence[Mandate], day: date) -> tuple[Mandate, ...]:
    """The mandates, with none of them holding from a day on."""
    return tuple(
        replace(one, period=Period(one.period.first, min(one.period.last, day - DAY)))
        for one in mandates
        if one.period.first < day
    )


def _reach(
    connection: Connection, named: Collection[Contract], references: Collection[tuple[str, str]]
) -> list[Contract]:
    """The contracts that a change concerns: those of their accounts, and of the accounts that use these mandates.

    A mandate is given as its customer and its reference. The named contracts come first.
    """
    own = contracts.of_customers(connection, [one.customer.id for one in named])
    using = [
        one for one in own if (mandate := one.running_mandate) and (one.customer.id, mandate.reference) in references
    ]
    ids = {one.id for one in named}
    accounts = {one.account for one in (*named, *using)} - {None}
    reached = {one.id for one in using} | ids
    return sorted(
        (one for one in own if one.id in reached or one.account in accounts), key=lambda one: one.id not in ids
    )


def give(change: Change, old: Contract, first: date, new: Mandate | None) -> Contract:
    """From a day on, the new mandate holds for one contract, or none. Days that are billed keep what they had."""
    unbilled = _first_unbilled(change.connection, old)
    if unbilled > max(first, old.start):
        first = unbilled
        new = new and replace(new, period=Period(unbilled, max(new.period.last, unbilled)))
    mandates = _before(old.mandates, first)
    previous = old.mandates[-1].iban if old.mandates else None
    # Refunds follow the debited account, unless the customer has named another for them.
    iban = new.iban if new and old.iban in (None, previous) else old.iban
    changed = replace(old, mandates=(*mandates, new) if new else mandates, iban=iban)
    contracts.update(change, old, changed)
    return changed


def _store(change: Change, old: Contract, first: date, new: Mandate | None, reference: str | None = None) -> Contract:
    """The change reaches all contracts that pay under the mandate, and each account is told how it pays from now on."""
    unbilled = _first_unbilled(change.connection, old)
    if (new or _before(old.mandates, first) != old.mandates) and max(first, old.start) < unbilled:
        raise Refused(
            msg(
                "{contract} is billed until {until}, which includes {day}. Use --from {first}.",
                contract=old.id,
                until=unbilled - DAY,
                day=first,
                first=unbilled,
            )
        )
    reached = _reach(change.connection, [old], [(old.customer.id, reference)] if reference else ())
    if len(reached) > 1:
        change.contract = None
    afresh = bool(new) and not (reference and usable(change.connection, [old], first))
    changed = [give(change, one, first, new) for one in reached]
    asking.after_change_of_mandate(change, [one.id for one in reached], new=afresh)
    return changed[0]


def _default_day(change: Change, contract: Contract, day: date) -> date:
    unbilled = _first_unbilled(change.connection, contract)
    return max(day, unbilled) if unbilled > contract.start else day


def add(
    database: Database,
    contract_id: str,
    reference: str,
    iban: str,
    signed: date,
    on: date,
    first: date | None = None,
    bic: str | None = None,
    *,
    dry_run: bool = False,
) -> Contract:
    """A new mandate, for the whole account.

    It holds from its signature or the first unbilled day, and ends any earlier one.
    """
    reference, iban = _checked(identifiers.mandate_reference, reference), _iban(iban)
    bic = bic and _checked(identifiers.bic, bic)
    if signed > on or (first and first < signed):
        raise Refused(msg("a mandate signed on {signed} cannot be entered or hold before that day.", signed=signed))
    with database.writing(
        "mandate add",
        on,
        dry_run=dry_run,
        contract=contract_id,
        details=msg("{reference}, signed {signed}", reference=reference, signed=signed),
    ) as change:
        old = contracts.get(change.connection, contract_id)
        if same := [one for one in old.mandates if one.reference.casefold() == reference.casefold()]:
            if (same[-1].iban, same[-1].signed, same[-1].period.last) == (iban, signed, LATEST):
                return old
            raise Refused(
                msg(
                    '{contract} has had a mandate "{reference}", signed on {signed}. '
                    "A new mandate needs a new reference. For another account under a running one, use `teilbetrag "
                    "mandate change`.",
                    contract=old.id,
                    reference=reference,
                    signed=same[-1].signed,
                )
            )
        for other in contracts.with_mandate(change.connection, reference):
            if (
                other.customer.id == old.customer.id
                and (other.mandates[-1].reference, other.mandates[-1].period.last) == (reference, LATEST)
                and other.mandates[-1].iban != iban
            ):
                raise Refused(
                    msg(
                        '"{reference}" is the mandate of {contract}, for another account.',
                        reference=reference,
                        contract=other.id,
                    )
                )
            if other.customer.id != old.customer.id:
                raise Refused(
                    msg(
                        '"{reference}" is a mandate of {contract}. Each customer needs a reference of their own.',
                        reference=reference,
                        contract=other.id,
                    )
                )
        first = first or _default_day(change, old, signed)
        return _store(change, old, first, Mandate(reference, iban, signed, Period(first, LATEST), bic))


def change_account(
    database: Database,
    contract_id: str,
    iban: str | None,
    on: date,
    first: date | None = None,
    bic: str | None = None,
    *,
    dry_run: bool = False,
) -> Contract:
    """Another account under the same mandate. The next debit tells the bank of the change."""
    iban, bic = iban and _iban(iban), bic and _checked(identifiers.bic, bic)
    with database.writing(
        "mandate change", on, dry_run=dry_run, contract=contract_id, details=msg("account {iban}", iban=iban or bic)
    ) as change:
        old = contracts.get(change.connection, contract_id)
        first = first or max([on, *(one.period.first for one in old.mandates)])
        if not (running := old.mandate_on(first)):
            raise Refused(
                msg(
                    "{contract} has no mandate on {first}. Enter one with `teilbetrag mandate add`.",
                    contract=old.id,
                    first=first,
                )
            )
        new = replace(
            running, iban=iban or running.iban, bic=bic or (running.bic if iban in (None, running.iban) else None)
        )
        if new == running:
            return old
        if running != old.mandates[-1]:
            raise Refused(
                msg(
                    "{contract} has another account from {first}. Change from that day.",
                    contract=old.id,
                    first=old.mandates[-1].period.first,
                )
            )
        return _store(change, old, first, replace(new, period=Period(first, running.period.last)), running.reference)


def end(change: Change, contract: Contract, first: date | None = None) -> Contract:
    """No mandate holds from a day on: by default from today, or from the first unbilled day if that is later."""
    reference = contract.mandates[-1].reference if contract.mandates else None
    return _store(change, contract, first or _default_day(change, contract, change.on), None, reference)


def end_all(change: Change, contract_ids: Collection[str]) -> None:
    """`end` by default, for many accounts at once."""
    named = contracts.by_id(change.connection, contract_ids).values()
    references = {(one.customer.id, one.mandates[-1].reference) for one in named if one.mandates}
    if reached := _reach(change.connection, named, references):
        for one in reached:
            give(change, one, _default_day(change, one, change.on), None)
        asking.after_change_of_mandate(change, [one.id for one in reached])


def revoke(
    database: Database, contract_id: str, on: date, reason: str, first: date | None = None, *, dry_run: bool = False
) -> Contract:
    with database.writing("mandate revoke", on, dry_run=dry_run, contract=contract_id, reason=reason) as change:
        if not (old := contracts.get(change.connection, contract_id)).mandates:
            raise Refused(msg("{contract} has no mandate.", contract=old.id))
        return end(change, old, first)


def listed(database: Database, contract_id: str | None = None) -> Iterator[Listed]:
    """The mandates of one contract, or of all."""
    with database.reading() as connection:
        for batch in [[contracts.get(connection, contract_id)]] if contract_id else contracts.in_batches(connection):
            debits = orders.last_debits(connection, {one.customer.id for one in batch if one.mandates})
            for contract in batch:
                for one in contract.mandates:
                    use = debits.get((contract.customer.id, one.reference))
                    used = use.day if use and use.iban == one.iban else None
                    last = None if one.period.last == LATEST else one.period.last
                    yield Listed(contract.id, one.reference, one.iban, one.signed, one.period.first, last, used)
