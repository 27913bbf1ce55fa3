"""Correcting issued bills. A bill never changes: it is reversed, and a new one follows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.runs import IN_PROCESS, Runner
from billing import bookings
from billing.accounts import EntryKind, Item
from billing.case import Case
from billing.contract import Contract
from billing.cycle import Due
from billing.documents import Bill, BillKind, Owed, PlanCause
from billing.errors import Held, Refused
from billing.period import Period, add_months, joined, month_of
from billing.rates import place
from billing.rules import Rules
from billing.settlement import Settlement, settle
from billing.tariffs.work_prices import FuturesFloater, IntervalSpot, SpotMeanFloater
from db import bulk, cases, contracts, documents, plans
from db import ledger as books
from db import rules as rulebooks
from db.database import Change, Database, revision
from db.documents import Sealed
from db.ledger import Ledger

Changed = tuple[str, str, Period]
"""The kind of input (meter, spot, futures, temperatures, profile or rates), whose it is, and for which days."""
CORRECTED = "Die Grundlagen der Abrechnung wurden berichtigt."


class Verified(NamedTuple):
    bills: int
    differences: list[tuple[str, str]]
    """A bill's number, and what differs."""


def _next_month(days: Period) -> Period:
    return Period(add_months(days.first.replace(day=1), 1), month_of(add_months(days.last, 1)).last)


def _depends(contract: Contract, billed: Period, changed: Changed, rules: Rules) -> bool:
    kind, key, days = changed
    if kind in ("spot", "futures"):
        for part in billed.cut(rules.change_days(contract)):
            entry = rules.work_price(contract, part.first)
            priced = _next_month(days) if isinstance(entry, SpotMeanFloater) else days
            source = ("futures", entry.product) if isinstance(entry, FuturesFloater) else ("spot", "")
            if (
                isinstance(entry, FuturesFloater | SpotMeanFloater | IntervalSpot)
                and source == (kind, key)
                and part.overlap(priced)
            ):
                return True
        return False
    own: dict[str, set[str | None]] = {
        "temperatures": {contract.weather_station},
        "profile": {contract.profile},
        "rates": {
            "",
            "interruptible",
            contract.grid_area,
            f"{contract.grid_area} interruptible",
            f"{place(contract.municipality)} {rules.commodity(contract)}",
        },
    }
    return key in own[kind] and bool(billed.overlap(days))


def _by_meter(connection: Connection, changed: Sequence[Changed]) -> Iterator[tuple[str, str]]:
    for part in bulk.batches(changed, 2000):
        days = defaultdict(list)
        for _, point, period in part:
            days[point].append(period)
        points = {contract.id: contract.meter_point for contract in contracts.at_meter_points(connection, days)}
        span = Period(min(period.first for _, _, period in part), max(period.last for _, _, period in part))
        for contract, number, billed in documents.standing_within(connection, span, points):
            if any(billed.overlap(period) for period in days[points[contract]]):
                yield number, contract
        # The latest bill may have had its share of a consumption period that runs on into the changed days.
        for contract, carry in documents.latest_carries(connection, points).items():
            if (part_billed := carry.part_billed) and any(map(part_billed.period.overlap, days[points[contract]])):
                yield from (
                    (number, contract)
                    for _, number, _ in documents.standing_within(connection, part_billed.period, [contract])
                )


def touched_bills(connection: Connection, changed: Iterable[Changed]) -> list[tuple[str, str]]:
    """Number and contract of each standing bill that was computed from inputs which have just changed."""
    stretches = sorted(set(changed), key=lambda one: (one[0], one[1], one[2]))
    every = [(kind, key, days) for days, (kind, key) in joined((days, (kind, key)) for kind, key, days in stretches)]
    found = set(_by_meter(connection, [one for one in every if one[0] == "meter"]))
    if shared := [one for one in every if one[0] != "meter"]:
        span = Period(min(days.first for _, _, days in shared), max(_next_month(days).last for _, _, days in shared))
        for part in bulk.batches(documents.standing_within(connection, span), 2000):
            rules, known = (
                rulebooks.committed(connection),
                contracts.by_id(connection, [contract for contract, _, _ in part]),
            )
            found |= {
                (number, contract)
                for contract, number, billed in part
                if any(_depends(known[contract], billed, one, rules) for one in shared)
            }
    return sorted(found)


def _figures(bill: Bill) -> dict[str, object]:
    """All that a correction is about, by name."""
    found: dict[str, object] = {name: getattr(bill, name) for name in ("kwh", "net", "vat", "gross", "subsidy")}
    for line in bill.lines:
        found[f"{line.text} {line.period}"] = f"{line.quantity} × {line.unit_price} = {line.amount}"
    return found


def _issued(change: Change, settings_id: int, sealed: Sealed, computed_at: int = 0) -> tuple[int, Bill]:
    [(key, _, bill)] = documents.issue(change, settings_id, [sealed], computed_at)
    assert isinstance(bill, Bill)
    return key, bill


def _reverse(
    change: Change, ledger: Ledger, settings_id: int, document: int, old: Bill, reason: str
) -> tuple[Bill, Item]:
    """What was paid on the old bill stays as credit in the reversal's open item, for the new bill to meet."""
    ledger.flush()
    [item] = books.by_key(change.connection, [bookings.bill_key(old.number)]).values()
    for other, _ in books.cleared_with(change.connection, item):
        if other.kind is EntryKind.WRITE_OFF:
            ledger.take_back(other, EntryKind.WRITE_OFF, change.on, f"{other.text}, zurückgenommen", settle=False)
    key, reversal = _issued(change, settings_id, documents.seal(old.reversal(change.on, reason), document))
    return reversal, ledger.post(bookings.bill(reversal, key), [item], settle=False)


def reverse(database: Database, number: str, on: date, reason: str) -> Bill:
    """Take back a contract's latest bill. The next run bills its days again."""
    with database.writing("bill reverse", on, reason=reason, details=number) as change:
        document, old = documents.get_bill(change.connection, number)
        change.contract = contract = old.contract.id
        standing = sorted(
            (row for row in documents.bill_rows(change.connection, [contract]) if row.stands),
            key=lambda row: row.period,
        )
        if document not in [row.id for row in standing]:
            raise Refused(f"{old.number} is a reversal, or has been reversed already.")
        if standing[-1].id != document:
            raise Refused(
                f"{standing[-1].number} follows {old.number}. Reverse that first, or use `teilbetrag bill rebill`."
            )
        _not_before(on, old)
        with Ledger(change, [contract]) as ledger:
            reversal, _ = _reverse(change, ledger, rulebooks.load(change.connection).settings_id, document, old, reason)
            ledger.settle(contract)
    return reversal


def _not_before(on: date, bill: Bill) -> None:
    if on < bill.issued:
        raise Refused(f"{bill.number} was issued on {bill.issued}, so it cannot be reversed on {on}.")


def _again(case: Case, old: Bill, on: date, rules: Rules) -> Settlement:
    return settle(replace(case, instalments=old.instalments), Due(old.period, old.kind), on, rules, doubting=False)


def rebill(
    database: Database,
    contract_id: str,
    on: date,
    reason: str = CORRECTED,
    *,
    release: bool = False,
    dry_run: bool = False,
) -> list[Bill]:
    """Reverse and reissue each bill whose figures differ today. Each builds on the corrected one before it."""
    issued: list[Bill] = []
    with database.writing("bill rebill", on, dry_run=dry_run, contract=contract_id, reason=reason) as change:
        connection = change.connection
        rules, computed_at, case = (
            rulebooks.load(connection),
            revision(connection),
            Case(contract=contracts.get(connection, contract_id)),
        )
        standing = documents.load(
            connection, [row.id for row in documents.bill_rows(connection, [contract_id]) if row.stands]
        )
        bills = sorted(
            ((key, bill) for key, _, bill in standing if isinstance(bill, Bill)), key=lambda pair: pair[1].period
        )
        cases.add_meter_data(connection, [case])
        own_plans = plans.load(connection, [contract_id])[contract_id]
        with Ledger(change, [contract_id]) as ledger:
            for document, old in bills:
                case.plans = [plan for plan in own_plans if plan.made_on < old.issued or plan.cause is PlanCause.START]
                new = _again(case, old, on, rules)
                if _figures(new.bill) != _figures(old):
                    _not_before(on, old)
                    if new.bill.released and not (old.released or release):
                        raise Refused(f"{old.number}: {new.bill.released}. Correct the data, or use --release.")
                    reversal, credit = _reverse(change, ledger, rules.settings_id, document, old, reason)
                    case.plans = own_plans
                    case.open_items = [
                        Owed(item.kind, item.text, item.due, item.open) for item in ledger.open(contract_id)
                    ]
                    # Only the latest bill sets the plan, and not over a later word of the customer or a clerk.
                    replans = old is bills[-1][1] and not (
                        own_plans
                        and own_plans[-1].made_on >= old.issued
                        and own_plans[-1].cause is not PlanCause.SETTLEMENT
                    )
                    again = _again(case, old, on, rules).bill
                    again = replace(
                        again, corrects=old.number, reason=reason, schedule=again.schedule if replans else None
                    )
                    key, bill = _issued(
                        change, rules.settings_id, documents.seal_settlement(replace(new, bill=again)), computed_at
                    )
                    ledger.post(bookings.bill(bill, key), [credit], settle=False)
                    plans.add(change, [(contract_id, new.plan)] if replans and new.plan else [])
                    issued += reversal, bill
                elif issued:
                    documents.correct_carry(change, document, new.carry)
                case.previous = new.carry
            ledger.settle(contract_id)
    return [replace(bill, number="") for bill in issued] if dry_run else issued


def _differences(old: Bill, case: Case, rules: Rules) -> Iterator[str]:
    try:
        issued, now = _figures(old), _figures(_again(case, old, old.issued, rules).bill)
    except Held as held:
        yield f"cannot be computed again: {held}"
        return
    for name in issued | now:
        if issued.get(name) != now.get(name):
            yield f"{name} was issued as {issued.get(name, 'absent')}, and computes as {now.get(name, 'absent')}"


def _verify_chunk(database: Database, ids: Sequence[str]) -> Verified:
    count, found = 0, []
    with database.reading() as connection:
        by_revision = defaultdict(list)
        for row in documents.bill_rows(connection, ids):
            if row.kind is not BillKind.REVERSAL:
                by_revision[row.revision].append(row.id)
        for computed_at, keys in by_revision.items():
            rules, brought = rulebooks.load(connection, computed_at), documents.brought(connection, keys)
            bills = [(key, bill) for key, _, bill in documents.load(connection, keys) if isinstance(bill, Bill)]
            own = [Case(contract=bill.contract, previous=brought.get(key)) for key, bill in bills]
            cases.add_meter_data(connection, own, computed_at)
            for (_, bill), case in zip(bills, own, strict=True):
                found += [(bill.number, difference) for difference in _differences(bill, case, rules)]
            count += len(bills)
    return Verified(count, found)


def verify(database: Database, only: Sequence[str] = (), runner: Runner = IN_PROCESS) -> Verified:
    """Compute issued bills again, from the inputs as they stood at the time."""
    parts = list(runner.over_contracts(database, partial(_verify_chunk, database), only))
    return Verified(sum(part.bills for part in parts), [one for part in parts for one in part.differences])
