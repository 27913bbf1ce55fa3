"""The billing run: load a chunk, settle it, and book it in one short transaction."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Generic, TypeVar
from uuid import uuid4

from msgspec.structs import replace
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from backoffice.chunks import span
from backoffice.instalments import instalment_run
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Doubtful, Held, Refused
from billing.instalments.amounts import after_notice
from billing.messages import Message, msg, of_error
from billing.money import ZERO
from billing.period import add_months
from billing.pricing import warnings
from billing.pricing.work_prices import SpotMeanFloater
from billing.settlement import cycle
from billing.settlement.bill import Bill
from billing.settlement.case import Case
from billing.settlement.settle import Settlement, settle_all
from db import audit
from db.contracts import contracts
from db.database import Change, Database, revision
from db.documents import documents
from db.documents.documents import Sealed
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.receivables.issuing import issue_bills
from db.receivables.ledger import Ledger
from db.settlement import cases
from db.settlement.cases import Hold

V = TypeVar("V")


@dataclass
class Billed(Generic[V]):
    """One chunk's outcome. Each bill is in the form that the caller's `view` gave it."""

    bills: list[V] = field(default_factory=list)
    held: list[Hold] = field(default_factory=list)
    gross: Decimal = ZERO
    warnings: set[Message] = field(default_factory=set)
    count: int = 0


@dataclass
class _Draft:
    revision: int
    rules: Rulebook
    was_held: dict[str, Hold]
    settlements: list[Settlement] = field(default_factory=list)
    sealed: list[Sealed] = field(default_factory=list)
    held: list[Hold] = field(default_factory=list)
    unbooked: dict[str, date] = field(default_factory=dict)
    """By contract, the day up to which instalments must be booked first, so that its bills deduct what was paid."""


def _hold(contract: str, error: Exception, on: date) -> Hold:
    if isinstance(error, Doubtful):
        return Hold(
            contract,
            msg("{error}. Correct the data, or release the bill with `teilbetrag bill release`.", error=error),
            on,
            of_error(error),
        )
    return Hold(
        contract,
        of_error(error) if isinstance(error, Held | Refused) else msg("unexpected {error}.", error=repr(error)),
        on,
    )


def due_cases(connection: Connection, ids: Sequence[str], on: date, rules: Rulebook) -> Sequence[Case]:
    outlined = cases.outline_by_id(connection, ids)
    due = [case for case in outlined if (planned := cycle.scheduled(case, rules)) and planned.period.last < on]
    return cases.complete(connection, due, after_notice(on, rules))


def _loaded(connection: Connection, ids: Sequence[str], on: date, draft: _Draft) -> Sequence[Case]:
    """A record that cannot be read holds its own contract, and no other."""
    try:
        return due_cases(connection, ids, on, draft.rules)
    except DBAPIError:
        raise
    except Exception as error:
        if len(ids) > 1:
            return [case for contract in ids for case in _loaded(connection, [contract], on, draft)]
        draft.held.append(_hold(ids[0], error, on))
        return []


def _draft(connection: Connection, ids: Sequence[str], on: date, dry_run: bool) -> _Draft:
    draft = _Draft(revision(connection), rulebooks.load(connection), cases.held(connection, ids))
    for case in _loaded(connection, ids, on, draft):
        try:
            for settlement in settle_all(case, on, draft.rules):
                draft.settlements.append(settlement)
                if instalment_run.paid_ahead(case, settlement.bill.period.last, draft.rules):
                    draft.unbooked[case.contract.id] = settlement.bill.period.last
        except DBAPIError:
            raise
        except Exception as error:
            draft.held.append(_hold(case.contract.id, error, on))
    if not dry_run:
        draft.sealed = list(map(documents.seal_settlement, draft.settlements))
    return draft


def _book(change: Change, draft: _Draft) -> list[Bill]:
    with Ledger(change, {done.bill.contract.id for done in draft.settlements}) as ledger:
        issued = issue_bills(ledger, draft.rules, draft.sealed, draft.revision)
    asking = {(bill.contract.id, bill.period): document for document, bill in issued}
    made = [(done.bill.contract.id, done.plan, done.bill.period) for done in draft.settlements if done.plan]
    plans.add(change, [(key, replace(plan, document=asking[key, days])) for key, plan, days in made])
    cases.replace_holds(change.connection, draft.was_held, draft.held)
    return [bill for _, bill in issued]


def bill_within(change: Change, ids: Sequence[str]) -> tuple[list[Bill], list[Hold]]:
    """Issue what is due for these contracts, as part of another change."""
    draft = _draft(change.connection, ids, change.on, dry_run=False)
    if draft.unbooked:
        instalment_run.book(change, draft.unbooked, tell=False)
        draft = _draft(change.connection, ids, change.on, dry_run=False)
    return _book(change, draft), draft.held


def _outdated(bills: Sequence[Bill], on: date, rules: Rulebook) -> Iterator[Message]:
    """What a supplier must renew each year, and has not."""
    for bill in bills:
        yield from warnings.of_bill(bill.contract, bill.period, rules)
    for tariff, bill in {bill.contract.terms_on(bill.period.last).tariff: bill for bill in bills}.items():
        entry, label = rules.work_price(bill.contract, bill.period.last), bill.product.label_period
        latest = entry is rules.tariff(tariff).work_price[-1]
        if isinstance(entry, SpotMeanFloater) and latest and add_months(entry.first, 12) < on:
            yield (
                msg(
                    "the load-profile factor {factor} of {tariff} dates from {first}. "
                    "Recalculate it with `teilbetrag tariff factor`, and import it as a new entry.",
                    factor=entry.factor,
                    tariff=tariff,
                    first=entry.first,
                )
            )
        if not bill.contract.feed_in and (not label or add_months(label.last, 24) < on):
            yield msg(
                "{tariff} has no label (Kennzeichnung) from the last two years. Import it with a new [[label]].",
                tariff=tariff,
            )


@dataclass(frozen=True)
class _Job(Generic[V]):
    database: Database
    on: date
    dry_run: bool
    view: Callable[[Bill], V]
    run: str
    began_at: int
    most: int | None = None

    def _is_repeated(self, details: Message, draft: _Draft) -> bool:
        if draft.revision == self.began_at:
            return False
        with self.database.reading() as connection:
            return audit.done_by_run(connection, self.began_at, self.run, details) is not None

    def __call__(self, ids: Sequence[str]) -> Billed[V]:
        details = span(ids)
        with self.database.reading() as connection:
            draft = _draft(connection, ids, self.on, self.dry_run)
        bills: list[Bill] = []
        idle = not (draft.settlements or draft.held or draft.was_held or self._is_repeated(details, draft))
        if draft.unbooked or not (self.dry_run or idle):
            notes = {"details": details, "run": self.run}
            with self.database.writing("bill run", self.on, dry_run=self.dry_run, **notes) as change:
                # A cluster repeats a chunk whose worker died, perhaps after it had booked.
                earlier = audit.done_by_run(change.connection, self.began_at, self.run, details)
                if earlier or audit.changed_since(change.connection, draft.revision, self.run, ids):
                    draft = _draft(change.connection, ids, self.on, self.dry_run)
                if draft.unbooked:
                    instalment_run.book(change, draft.unbooked, tell=False)
                    draft = _draft(change.connection, ids, self.on, self.dry_run)
                if not self.dry_run:
                    bills = documents.bills_of_change(change.connection, ids, earlier) if earlier else []
                    bills += _book(change, draft)
        if self.dry_run:
            bills = [settlement.bill for settlement in draft.settlements]
        gross = sum([bill.gross for bill in bills], ZERO)
        viewed, outdated = list(map(self.view, bills[: self.most])), set(_outdated(bills, self.on, draft.rules))
        return Billed(viewed, draft.held, gross, outdated, len(bills))


def run(
    database: Database,
    on: date,
    view: Callable[[Bill], V],
    *,
    dry_run: bool = False,
    only: Sequence[str] = (),
    runner: Runner = IN_PROCESS,
    most: int | None = None,
) -> Iterator[Billed[V]]:
    """Issue every bill that is due.

    `view` runs in the worker, on at `most` so many bills of a chunk, so that only what the caller wants travels back.
    """
    with database.reading() as connection:
        job = _Job(database, on, dry_run, view, uuid4().hex, revision(connection), most)
    return runner.over_contracts(database, job, only, times=2)


def release(database: Database, contract_id: str, on: date, reason: str) -> str:
    """Set aside the doubt that holds a contract's bill, for these very figures. Returns the doubt."""
    with database.writing("bill release", on, contract=contract_id, reason=reason) as change:
        contracts.get(change.connection, contract_id)
        draft = _draft(change.connection, [contract_id], on, dry_run=True)
        if not draft.held:
            raise Refused(msg("no bill of {contract} is held on {on}.", contract=contract_id, on=on))
        [hold] = draft.held
        if not hold.releasable:
            raise Refused(
                msg(
                    "{contract} is held for missing data, which a release cannot replace: {reason}",
                    contract=contract_id,
                    reason=hold.reason,
                )
            )
        change.details = hold.releasable
        cases.request(change, contract_id, released=hold.releasable)
        cases.replace_holds(change.connection, draft.was_held, [])
    return hold.releasable


def request_interim(database: Database, contract_id: str, until: date, on: date, *, withdraw: bool = False) -> None:
    """Have the next run issue an interim bill (Zwischenabrechnung) up to a day."""
    details = msg("until {until}", until=until) + msg(", withdrawn") * withdraw
    with database.writing("bill interim", on, contract=contract_id, details=details) as change:
        [case] = cases.outline(change.connection, [contracts.get(change.connection, contract_id)])
        first = cycle.first_unbilled(case)
        if withdraw:
            if until < first or not cases.withdraw_interim(change, contract_id, until):
                raise Refused(
                    msg(
                        "{contract} has no open request for an interim bill until {until}.",
                        contract=contract_id,
                        until=until,
                    )
                )
        elif until < first or until not in case.contract.supply:
            last = msg(" to {end}", end=case.contract.end) if case.contract.end else msg(" on")
            raise Refused(
                msg(
                    "{until} is not among the unbilled days of {contract}, which run from {first}{last}.",
                    until=until,
                    contract=contract_id,
                    first=first,
                    last=last,
                )
            )
        elif until not in case.interim_days:
            cases.request(change, contract_id, interim_until=until)
