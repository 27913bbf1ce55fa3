"""What customers do for themselves. Whatever needs judgement, or word to the grid operator, becomes a follow-up."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

from backoffice.contracts import customers, ending, moving, typed
from backoffice.contracts.moving import Move
from backoffice.contracts.outcome import Job, Outcome, job
from billing.bank import sepa
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.journal import EntryKind, Item
from billing.messages import msg
from billing.period import LATEST, add_months
from billing.receivables import claims
from billing.settlement import cycle
from db.contracts import contracts, notes
from db.database import Database
from db.receivables import dunning
from db.settlement import cases
from invoices import german

_LATE = timedelta(days=14)
"""A move that lies further back may concern the next tenant's bills, so a clerk enters it."""
_PLAN = "Portal: Ratenzahlung beantragt"


def is_open_to(contract: Contract) -> bool:
    """An estate or an administrator deals with a clerk."""
    return not (contract.customer.died or contract.customer.insolvency)


@contextmanager
def _job(database: Database, action: str, contract_id: str, on: date, reason: str) -> Iterator[tuple[Job, Contract]]:
    with job(database, action, on, False, reason=reason) as work:
        if not is_open_to(contract := work.contract(contract_id)):
            raise Refused(msg("only a clerk can change {contract}.", contract=contract.id))
        yield work, contract


def change(database: Database, contract_id: str, cells: typed.Cells, on: date, *, everywhere: bool) -> Outcome:
    """Address, phone or bank account: of this contract's account, or of all the customer's."""
    with _job(database, "customer change", contract_id, on, "") as (work, contract):
        work.change.details = ", ".join(values := customers.read(work, cells))
        if (iban := values.get("iban")) and str(iban)[:2] not in sepa.EEA:
            raise Refused(msg("{iban} is outside the EEA, so a clerk must enter it with its BIC.", iban=iban))
        customers.change_within(work, contract.customer.id, values, None if everywhere else contract.id)
    return work.outcome


def _not_far(day: date, on: date) -> None:
    if day > add_months(on, 13):
        raise Refused(msg("{day} lies too far after {on}. Is the year right?", day=day, on=on))


def give_notice(database: Database, contract_id: str, until: date | None, on: date) -> Contract:
    with _job(database, "contract notice", contract_id, on, "Kündigung im Portal") as (work, old):
        if old.end:
            raise Refused(msg("{contract} ends on {end}.", contract=old.id, end=old.end))
        _not_far(until or on, on)
        new = ending.notice_within(work, old.id, until)
        work.follow_up(new, f"Portal: gekündigt zum {german.day(new.supply.last)}. Beim Netzbetreiber abmelden.")
    return new


def _move(work: Job, old: Contract, move: Move, more: str) -> bool:
    [case] = cases.outline(work.connection, [old])
    text = f"Portal: Auszug aus {old.id} zum {german.day(move.last)}"
    if move.last >= max(work.on - _LATE, cycle.first_unbilled(case)) and move.last != old.end:
        moving.move_within(work, old.id, move)
        work.follow_up(old, f"{text}. Beim Netzbetreiber abmelden. {more}".strip())
        return True
    if move.forwarding:
        customers.forward(work, old, move.forwarding)
    if read := move.reading:
        values = " / ".join(german.number(one) for one in (read.value, read.night) if one is not None)
        more = f"Zählerstand {values}. {more}"
    work.follow_up(old, f"{text} gemeldet, noch nicht eingetragen. Bitte prüfen. {more}".strip())
    return False


def report_move(
    database: Database, contract_id: str, move: Move, on: date, more: str = "", *, whole_home: bool = False
) -> dict[str, bool]:
    """By contract, whether it is ended, or else left to a clerk. `more` is what else the customer tells."""
    with _job(database, "contract move", contract_id, on, "Auszug") as (work, old):
        _not_far(move.last, on)
        if move.last not in old.supply:
            raise Refused(msg("{first} is not a day of supply of {contract}.", first=move.last, contract=old.id))
        work.change.details = msg("until {until}", until=move.last)
        ended = {old.id: _move(work, old, move, more)}
        for one in moving.in_same_home(old, work.of_customer(old.customer.id), move.last) if whole_home else ():
            ended[one.id] = _move(work, one, Move(move.last, forwarding=move.forwarding), more)
    return ended


def can_be_deferred(item: Item, on: date) -> bool:
    return item.due <= on or item.kind is not EntryKind.INSTALMENT


def ask_for_plan(database: Database, contract_id: str, months: int, on: date, more: str = "") -> Decimal:
    """A household's request stops its reminders until a clerk has answered. Returns what it is about."""
    with _job(database, "dunning block", contract_id, on, "Antrag auf Ratenzahlung") as (work, contract):
        ids = [one.id for one in contracts.of_same_account(work.connection, contract)]
        asked = notes.of_customer(work.connection, contract.customer.id)
        if any(one.contract in ids and one.text.startswith(_PLAN) and not one.done for one in asked):
            raise Refused(msg("{contract} has asked for a payment plan already.", contract=contract.id))
        parts = (part for one in dunning.standings(work.connection, ids, on) for part in one.parts if not part.apart)
        owed = claims.total(part for part in parts if can_be_deferred(part.item, on))
        if owed <= 0:
            raise Refused(msg("{contract} owes nothing that a payment plan could defer.", contract=contract.id))
        if contract.household:
            dunning.block(work.change, ids, LATEST)
        answer = "Vereinbaren, oder ablehnen und die Mahnsperre aufheben." if contract.household else "Bitte antworten."
        work.follow_up(contract, f"{_PLAN}, {german.euros(owed)} in {months} Raten. {answer} {more}".strip())
    return owed
