"""Meters that nobody has read: asking the customer for a reading, and estimating where none comes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.contracts import unwinding
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.errors import Held, Refused
from billing.messages import msg, sentences
from billing.metering import intervals, readings
from billing.metering.meter import Method
from billing.money import from_wh, to_wh
from billing.period import DAY, Period
from billing.pricing.charges import energy
from billing.pricing.rules import Rules
from billing.pricing.work_prices import needs_intervals
from billing.settlement import cycle
from billing.settlement import estimate as estimating
from billing.settlement.case import Case
from db import bulk
from db.contracts import events
from db.database import Database
from db.documents import documents
from db.inputs import CONSUMPTION
from db.pricing import rulebooks
from db.settlement import cases
from invoices import german

_TWO_WEEKS = timedelta(days=14)
"""How long before a bill's end the customer may be asked, and how long the customer has to answer."""


class Unread(NamedTuple):
    contract: str
    name: str
    first: date
    last: date
    """The days of the next bill."""
    requested: date | None
    """The deadline that the customer was given."""
    estimable: date


def _lacking(case: Case, on: date, rules: Rules) -> Period | None:
    """The next bill's days, if a reading would complete them. A smart meter's values may still come by themselves."""
    planned, meter = cycle.scheduled(case, rules), case.meter
    if not planned or (planned.period.last >= on and (case.contract.smart_meter or meter.intervals)):
        return None
    days = (cycle.due(case, rules, max(on, planned.period.last + DAY)) or planned).period
    with suppress(Held):
        if not any(needs_intervals(entry) for _, entry in energy.price_stretches(case.basis(days, rules))):
            gaps = days.without(use.period for use in readings.consumption_in(days, case.contract, meter))
            return days if any(intervals.gaps(meter.intervals, gap) for gap in gaps) else None
    return None


def _unread(connection: Connection, ids: Sequence[str], on: date) -> Iterator[tuple[Case, Unread]]:
    rules = rulebooks.load(connection)
    wait = timedelta(rules.policy.bills.estimate_after_days)
    for part in bulk.batches(ids, 500):
        outlined = cases.outline_by_id(connection, part)
        near = [one for one in outlined if (due := cycle.scheduled(one, rules)) and due.period.last <= on + _TWO_WEEKS]
        known = events.of_contracts(connection, [one.contract.id for one in near])
        for case in cases.complete(connection, near):
            if days := _lacking(case, on, rules):
                asked = known[case.contract.id].get(Event.READING_REQUEST)
                deadline = date.fromisoformat(asked.details) if asked and asked.day >= days.first else None
                who = case.contract.id, case.contract.customer.name
                yield case, Unread(*who, days.first, days.last, deadline, days.last + wait)


def _chunk(database: Database, on: date, ids: Sequence[str]) -> list[Unread]:
    with database.reading() as connection:
        return [one for _, one in _unread(connection, ids, on)]


def waiting(database: Database, on: date, only: Sequence[str] = (), runner: Runner = IN_PROCESS) -> list[Unread]:
    """The contracts whose next bill ends within two weeks, or has ended, and has no consumption."""
    return [one for part in runner.over_contracts(database, partial(_chunk, database, on), only) for one in part]


def _named(work: Job, ids: Sequence[str]) -> list[tuple[Case, Unread]]:
    found = list(_unread(work.connection, [work.contract(one).id for one in ids], work.on))
    if others := sorted(set(ids) - {one.contract for _, one in found}):
        cause = msg("{contract} has no bill that waits for a reading. See `teilbetrag missing`.", contract=others[0])
        raise Refused(cause)
    return found


def request(database: Database, contract_ids: Sequence[str], on: date, *, dry_run: bool = False) -> Outcome:
    """Write to these customers, or to all who have not been asked for this bill and have no smart meter."""
    unasked = [] if contract_ids else [one.contract for one in waiting(database, on) if not one.requested]
    with job(database, "reading request", on, dry_run) as work:
        settings, letters = work.rules.settings, []
        for case, one in _named(work, contract_ids) if contract_ids else _unread(work.connection, unasked, on):
            if not contract_ids and (one.requested or case.contract.smart_meter or case.meter.intervals):
                continue
            deadline = max(on + _TWO_WEEKS, one.last)
            known = [own for own in case.meter.readings if own.day <= on]
            values = {"end": german.day(one.last), "deadline": german.day(deadline), "phone": settings.phone}
            values["meter"] = max(known, key=lambda own: own.day).meter if known else ""
            values["portal"] = (settings.portal_url or "") if known and case.contract.customer.email else ""
            figure = Figure("Zählerstand bitte bis", german.day(deadline))
            letters.append(work.letter("reading", case.contract, figure, email=settings.email, **values))
            events.add(work.change, Event.READING_REQUEST, [(one.contract, one.last)], str(deadline))
            work.tell(msg("{contract} is asked for a reading by {day}.", contract=one.contract, day=deadline))
        work.issue(*letters)
    return work.outcome


def _retire(work: Job, point: str, days: Period) -> None:
    stored = CONSUMPTION.stored(work.connection, [point], days.first, days.last)
    CONSUMPTION.write(work.change, [], [key for cells, key in stored.items() if cells[4] == Method.ESTIMATED])


def _store_estimate(work: Job, case: Case, days: Period) -> None:
    gaps, point = estimating.gaps(case, days, work.rules), case.contract.meter_point
    for use in (use for gap in gaps for use in gap.consumption if use.register is gap.consumption[0].register):
        _retire(work, point, use.period)  # One that a later reading has put out of use.
    rows = [
        (point, use.period.last, use.period.first, to_wh(use.kwh), Method.ESTIMATED.value, None, None, register, None)
        for gap in gaps
        for use in gap.consumption
        for register in [use.register.value if use.register else ""]
    ]
    CONSUMPTION.write(work.change, rows, [])
    work.tell(
        msg(
            "For {contract}, {kwh} kWh are estimated in {days}, from {expected} kWh a year.",
            contract=case.contract.id,
            kwh=from_wh(sum(gap.wh for gap in gaps)),
            days=days,
            expected=case.expected_kwh,
        )
    )


def _estimate_next_bills(work: Job, found: Sequence[tuple[Case, Unread]]) -> list[str]:
    """Returns the contracts that are billed. An estimate is kept only with its bill."""
    made = []
    for case, one in found:
        try:
            _store_estimate(work, case, days := Period(one.first, one.last))
            made.append((case.contract, days))
        except Held as held:
            work.tell(msg("{contract} cannot be estimated: {reason}", contract=one.contract, reason=held.message))
    billed: list[str] = []
    for part in bulk.batches(made, 500):
        unwinding.bill_now(work, ids := [contract.id for contract, _ in part])
        carries = documents.latest_carries(work.connection, ids)
        for contract, days in part:
            if contract.id in carries and carries[contract.id].last >= days.last:
                billed.append(contract.id)
            else:
                _retire(work, contract.meter_point, days)
                work.tell(msg("The estimate for {contract} is not kept, since its bill waits.", contract=contract.id))
    return billed


def estimate(
    database: Database, contract_ids: Sequence[str], on: date, *, early: bool = False, dry_run: bool = False
) -> Outcome:
    """Estimate and bill these contracts, or all that have waited long enough. `early` spares named ones the wait."""
    ids = list(contract_ids) or [one.contract for one in waiting(database, on) if one.estimable <= on]

    def ready(case: Case, one: Unread) -> bool:
        return not case.contract.feed_in and (one.last < on if early and contract_ids else one.estimable <= on)

    with job(database, "reading estimate", on, dry_run) as work:
        for case, one in _named(work, contract_ids):
            if case.contract.feed_in:
                raise Refused(msg("{contract} feeds in, and that is never estimated.", contract=one.contract))
            if not ready(case, one):
                day = one.last + DAY if early else one.estimable
                cause = msg("{contract} can be estimated from {day}.", contract=one.contract, day=day)
                raise Refused(sentences(cause, msg("Use --early to do it now.") if one.last < on else None))
        while ids:
            ids = _estimate_next_bills(work, [pair for pair in _unread(work.connection, ids, on) if ready(*pair)])
    return work.outcome
