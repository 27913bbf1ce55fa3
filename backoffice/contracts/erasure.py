"""Erasing a former customer's data, in three stages. Amounts and numbers stay, so the books still add up."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.contracts.anonymous import without_contact, without_identity
from backoffice.contracts.outcome import Outcome
from backoffice.documents.rendering import has_e_invoice
from billing.contracts.contract import Contract
from billing.contracts.states import Event
from billing.document import EDITION
from billing.documents.kinds import Cover, Document
from billing.messages import Message, msg
from billing.period import DAY, add_months
from billing.settlement import cycle
from db import bulk, journal
from db.contracts import contracts, events, personal
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.receivables import deposits
from db.schema.inputs import grid_lines
from db.settlement import cases
from db.upkeep import guards
from invoices import german

_CONTACT_MONTHS = 6
"""For questions about the final bill. A customer who is named need not wait for it."""
_METER_DATA_YEARS = 3
"""ElWG § 44(3)."""
_BOOKS_YEARS = 7
"""From the end of the year: BAO § 132."""
_STAGES = {
    Event.CONTACT_ERASED: "contact",
    Event.METER_DATA_ERASED: "meter-data",
    Event.ERASED: "identity",
}


class Step(NamedTuple):
    stage: str
    """contact, meter-data or identity."""
    contract: str | None
    """Meter data goes by the contract, and the rest by the customer."""
    due: date | None
    """None while something stands in the way, and once it is done."""
    done: date | None
    text: Message

    def is_due(self, on: date) -> bool:
        return self.due is not None and self.due <= on


class _Facts:
    """What decides the stages of some customers."""

    def __init__(self, connection: Connection, customer_ids: Sequence[str], on: date) -> None:
        found, rules = contracts.of_customers(connection, customer_ids), rulebooks.load(connection)
        ids, self.contracts = [one.id for one in found], defaultdict[str, list[Contract]](list)
        self._on = on
        for one in found:
            self.contracts[one.customer.id].append(one)
        self.events = events.of_contracts(connection, ids)
        self._last = personal.last_days(connection, ids)
        owing = {key for key, items in journal.open_by_contract(connection, ids).items() if items}
        owing |= {*deposits.held(connection, ids), *personal.with_orders_under_way(connection, ids)}
        watched = personal.with_follow_ups(connection, customer_ids)
        self._obstacles = dict[str, Message]()
        for case in cases.outline(connection, found):
            one = case.contract
            if one.supply.last >= on and not one.void:
                self._obstacles[one.id] = msg("{contract} has not ended", contract=one.id)
            elif cycle.scheduled(case, rules):
                self._obstacles[one.id] = msg("{contract} has no final bill yet", contract=one.id)
            elif one.id in owing:
                self._obstacles[one.id] = msg("the account of {contract} is not settled", contract=one.id)
            elif one.customer.id in watched:
                self._obstacles[one.id] = msg("a follow-up is open")

    def _step(self, event: Event, what: Message, own: list[Contract], due: Callable[[date], date]) -> Step:
        stage, named = _STAGES[event], own[0].id if event is Event.METER_DATA_ERASED else None
        recorded = [self.events[one.id].get(event) for one in own]
        again = event is Event.CONTACT_ERASED and without_contact(own[0]) != own[0]
        if all(recorded) and not again:
            done = max(one.day for one in recorded if one)
            return Step(stage, named, None, done, msg("{what}: erased on {day}.", what=what, day=done))
        if cause := next((self._obstacles[one.id] for one in own if one.id in self._obstacles), None):
            return Step(stage, named, None, None, msg("{what}: kept, since {cause}.", what=what, cause=cause))
        day = due(max(max(self._last.get(one.id, date.min), date.min if one.void else one.supply.last) for one in own))
        if day <= self._on:
            return Step(stage, named, day, None, msg("{what}: due for erasure since {day}.", what=what, day=day))
        return Step(stage, named, day, None, msg("{what}: can be erased from {day}.", what=what, day=day))

    def steps(self, customer: str, on: date, *, named: bool) -> Iterator[Step]:
        own = self.contracts[customer]
        for one in own:
            # A mistake that was never booked has nothing to be kept for.
            self._last.setdefault(one.id, min(one.signed or one.start, on))
        what = msg("Contact details and notes of {customer}", customer=customer)
        yield self._step(Event.CONTACT_ERASED, what, own, lambda day: add_months(day, 0 if named else _CONTACT_MONTHS))
        for one in own:
            what = msg("Meter data of {contract}", contract=one.id)
            yield self._step(
                Event.METER_DATA_ERASED, what, [one], lambda day: add_months(day, 12 * _METER_DATA_YEARS) + DAY
            )
        what = msg("Name, addresses and bank details of {customer}", customer=customer)
        yield self._step(Event.ERASED, what, own, lambda day: date(day.year + _BOOKS_YEARS + 1, 1, 1))


def schedule(database: Database, customer_id: str, on: date) -> list[Step]:
    with database.reading() as connection:
        contracts.of_customer(connection, customer_id)
        return list(_Facts(connection, [customer_id], on).steps(customer_id, on, named=True))


def _rewrite_documents(connection: Connection, ids: list[str], scrub: Callable[[Document], Document]) -> None:
    for key, _, old in documents.load(connection, [one.id for one in documents.listed(connection, ids)]):
        old = replace(old, parts=()) if isinstance(old, Cover) else old
        if (new := scrub(old)) != old:
            body = documents.seal(replace(new, number="", edition=EDITION, request=None, cover="")).body
            personal.rewrite_document(connection, key, body)
            documents.add_requests(connection, [(key, new.request)] if new.request else [])


def _with_earlier_states(connection: Connection, own: list[Contract]) -> list[Contract]:
    earlier = contracts.earlier_states(connection, [one.id for one in own])
    return [*own, *(state for each in earlier.values() for state, _ in each)]


def _erase_contact(change: Change, own: list[Contract]) -> None:
    connection, ids = change.connection, [one.id for one in own]
    states = _with_earlier_states(connection, own)
    words = {word for one in states for word in (one.customer.email, one.customer.phone, one.recipient.email) if word}
    personal.erase_contact(connection, own[0].customer.id, ids, words)
    personal.rewrite_history(connection, ids, without_contact)
    # An e-invoice names the address that it went to.
    _rewrite_documents(connection, ids, lambda one: without_contact(one, keep_email=has_e_invoice(one)))
    for one in own:
        contracts.overwrite(connection, without_contact(one))


def _neighbours(connection: Connection, contract: Contract, event: Event) -> list[Contract]:
    """The other contracts at its meter point that have not reached this stage."""
    others = [one for one in contracts.at_meter_points(connection, [contract.meter_point]) if one.id != contract.id]
    known = events.of_contracts(connection, [one.id for one in others])
    return [one for one in others if event not in known[one.id]]


def _erase_meter_data(change: Change, own: list[Contract]) -> None:
    personal.erase_meter_data(
        change.connection, own[0], _neighbours(change.connection, own[0], Event.METER_DATA_ERASED)
    )


def _erase_identity(change: Change, own: list[Contract]) -> None:
    connection, ids = change.connection, [one.id for one in own]
    states = _with_earlier_states(connection, own)
    ibans = {iban for one in states for iban in (one.iban, *(mandate.iban for mandate in one.mandates)) if iban}
    until = date(change.on.year - _BOOKS_YEARS - 1, 12, 31)
    personal.erase_identity(connection, ids, ibans, until, german.ENTRY_KINDS)
    _rewrite_documents(connection, ids, without_identity)
    for one in own:
        personal.erase_meter_data(connection, one, _neighbours(connection, one, Event.ERASED), [grid_lines])
        contracts.overwrite(connection, without_identity(one))


_ERASERS = {"contact": _erase_contact, "meter-data": _erase_meter_data, "identity": _erase_identity}


def _erase(change: Change, due: Sequence[tuple[str, Step]]) -> None:
    with guards.lifted(change.connection, *personal.GUARDED):
        for customer, step in due:
            if step.contract:
                own = [contracts.get(change.connection, step.contract)]
            else:
                own = contracts.of_customer(change.connection, customer)
            _ERASERS[step.stage](change, own)
            [event] = [event for event, stage in _STAGES.items() if stage == step.stage]
            events.add(change, event, [(one.id, change.on) for one in own])


def _compact(database: Database) -> Iterator[Message]:
    if database.path and (cause := personal.compact(database)):
        yield msg("The ledger's file may still hold traces, as it could not be compacted: {cause}", cause=cause)


def erase(database: Database, customer_ids: Sequence[str], on: date, *, dry_run: bool = False) -> Outcome:
    """Every stage that is due, of these customers or of all. It cannot be undone."""
    with database.reading() as connection:
        named = [contracts.of_customer(connection, one)[0].customer.id for one in dict.fromkeys(customer_ids)]
        wanted = named or personal.with_ended_contracts(connection, on)
    outcome, any_due = Outcome(), False
    for part in bulk.batches(wanted, 200):
        with database.writing("customer erase", on, dry_run=dry_run) as change:
            facts = _Facts(change.connection, part, on)
            steps = [(one, step) for one in part for step in facts.steps(one, on, named=bool(named))]
            due = [(one, step) for one, step in steps if step.is_due(on)]
            done = [step for _, step in steps]
            if due and not dry_run:
                _erase(change, due)
                any_due = True
                facts = _Facts(change.connection, part, on)
                done = [step for one in part for step in facts.steps(one, on, named=bool(named))]
            outcome.events += [new.text for (_, old), new in zip(steps, done, strict=True) if named or old.is_due(on)]
    if any_due:
        outcome.events += _compact(database)
    return outcome
