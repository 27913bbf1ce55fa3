"""Bringing the books into line when a contract's days or meter point turn out to be others."""

from collections.abc import Iterable, Sequence
from datetime import date

from sqlalchemy import Connection

from backoffice.contracts.outcome import Job
from backoffice.settlement import billing_run, corrections
from billing.contracts.contract import Contract
from billing.journal import EntryKind, Item
from billing.messages import Message, msg
from billing.money import ZERO
from billing.receivables import bookings
from billing.receivables.claims import COSTS
from db import journal
from db.contracts import contracts
from db.database import Change
from db.documents import documents
from db.inputs import READINGS
from db.receivables import deposits, requests
from db.receivables.ledger import Ledger
from db.settlement import cases


def standing(entries: Sequence[Item]) -> list[Item]:
    """Those that are not undone, and undo no other."""
    keys = {item.key for item in entries}
    return [item for item in entries if not item.key.startswith(journal.UNDO) and journal.undo_key(item) not in keys]


def take_back(ledger: Ledger, item: Item) -> None:
    """With its request, and with any write-off of it."""
    item, change = ledger.current(item), ledger.change
    for other, _ in journal.cleared_with(change.connection, item):
        if other.kind is EntryKind.WRITE_OFF and other.amount < 0:
            ledger.revive(other, change.on)
    if item.amount > 0:
        ledger.ask((), list(ledger.asked(item)))
    ledger.take_back(item, item.kind, change.on, f"Storno {item.text}")


def _baseless_costs(connection: Connection, never_owed: Sequence[Item]) -> list[Item]:
    """The fees and interest of reminders that asked for nothing but these claims."""
    members = [
        one.id for own in contracts.by_account(connection, {item.contract for item in never_owed}) for one in own
    ]
    entries = journal.statement(connection, *members)

    def asking_for(ids: Iterable[int]) -> set[int | None]:
        return {one.document for own in requests.standing(connection, ids, replaced_too=True).values() for one in own}

    void = {item.id for item in never_owed}
    others = (item.id for item in entries if item.kind not in COSTS and item.id not in void)
    baseless = asking_for(void) - asking_for(others) - {None}
    return [item for item in standing(entries) if item.kind in COSTS and item.document in baseless]


def _fit(ledger: Ledger, contract: Contract, booked: Sequence[Item]) -> None:
    change = ledger.change
    # Money must not rest on an instalment after the end while an earlier one is dunned.
    owing = any(item.open > 0 and item.due in contract.supply for item in booked)
    for item in booked:
        unbilled = _gets_no_bill(contract) or item.due < contract.billable_from
        if unbilled or (owing and item.due > contract.supply.last):
            ledger.reopen(item, change.on)
        if item.open and (unbilled or item.due > contract.supply.last):
            ledger.ask((), list(ledger.asked(item)))
            ledger.post(bookings.lapse(item, change.id, change.on), [item])


def _gets_no_bill(contract: Contract) -> bool:
    return contract.supply.last < contract.billable_from


def fit_instalments(change: Change, *changed: Contract) -> None:
    """Instalments outside the days of supply lapse. What was paid on one becomes credit, unless a bill deducts it.

    Those before the start were never owed, so the costs of reminding of them go too.
    """
    if not changed:
        return
    connection, ids = change.connection, [one.id for one in changed]
    done = [one.id for one in changed if _gets_no_bill(one)]
    stored = journal.of_kind(connection, ids, EntryKind.INSTALMENT)
    with Ledger(change, ids) as ledger:
        booked = {key: list(map(ledger.current, stored[key])) for key in ids}
        for contract in changed:
            _fit(ledger, contract, booked[contract.id])
        early = [item for one in changed if not one.void for item in booked[one.id] if item.due < one.start]
        for item in _baseless_costs(connection, early) if early else ():
            take_back(ledger, item)
        for key, held in deposits.held(connection, done).items():
            deposits.apply(ledger, key, held)
    cases.replace_holds(connection, cases.held(connection, done), [])


def take_readings_along(change: Change, old: Contract, new: Contract) -> list[Message]:
    """Readings under a mistyped meter point are the right one's, unless either has a life of its own."""
    connection = change.connection
    stored = READINGS.stored(connection, [old.meter_point, new.meter_point], date.min, date.max)
    if not (own := {cells: key for cells, key in stored.items() if cells[0] == old.meter_point}):
        return []
    if len(own) < len(stored) or contracts.at_meter_points(connection, [old.meter_point]):
        return [msg("The readings of {meter_point} stay with that meter point.", meter_point=old.meter_point)]
    READINGS.write(change, [(new.meter_point, *cells[1:]) for cells in own], list(own.values()))
    return [msg("The readings of {old} now belong to {new}.", old=old.meter_point, new=new.meter_point)]


def reverse_from(job: Job, contract_id: str, day: date) -> None:
    """Reverse the bills that reach a day, the latest first."""
    rows = [row for row in documents.bill_rows(job.connection, [contract_id]) if row.stands and row.period.last >= day]
    for row in sorted(rows, key=lambda row: row.period, reverse=True):
        corrections.reverse_latest(job.change, row.number)
        job.tell(msg("Bill {number} for {period} is reversed.", number=row.number, period=row.period))


def bill_now(job: Job, ids: list[str], *, release: bool = False) -> None:
    """Issue these contracts' due bills, as the next run would. `release` sets doubts about the figures aside."""
    bills, held = billing_run.bill_within(job.change, ids)
    while release and (doubts := [one for one in held if one.releasable]):
        for one in doubts:
            cases.request(job.change, one.contract, released=one.releasable)
            job.tell(msg("Released: {doubt}.", doubt=one.releasable))
        more, held = billing_run.bill_within(job.change, ids)
        bills, release = [*bills, *more], bool(more)
    for bill in bills:
        job.tell(
            msg(
                "{contract} is billed for {period}: {kwh} kWh, {gross} EUR.",
                contract=bill.contract.id,
                period=bill.period,
                kwh=bill.kwh,
                gross=bill.gross,
            )
        )
    job.tell(*(msg("The bill of {contract} waits: {reason}", contract=one.contract, reason=one.reason) for one in held))


def tell_balance(job: Job, contract: Contract) -> None:
    ids = [one.id for one in contracts.of_same_account(job.connection, contract)]
    balance = sum((item.open for own in journal.open_by_contract(job.connection, ids).values() for item in own), ZERO)
    if balance > 0:
        job.tell(msg("The account of {contract} owes {amount} EUR.", contract=contract.id, amount=balance))
    elif balance:
        job.tell(msg("The account of {contract} has a credit of {amount} EUR.", contract=contract.id, amount=-balance))


def tell_touched(job: Job, bills: list[tuple[str, str]]) -> None:
    for number, contract in bills:
        job.tell(
            msg(
                "The reading concerns bill {number}. Correct it with `teilbetrag bill rebill {contract}`.",
                number=number,
                contract=contract,
            )
        )
