"""Each document against all that repeats it or follows from it: rows, entries, carries, requests and plans."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Row, select

from billing.contracts.contract import Contract
from billing.documents.kinds import Cover, Document
from billing.errors import Refused
from billing.instalments.plan import Plan, Schedule
from billing.journal import EntryKind, Item
from billing.messages import Message, msg
from billing.money import ZERO, from_cents, to_cents, to_wh
from billing.period import DAY, month_of
from billing.receivables import bookings
from billing.receivables.claims import COSTS
from billing.receivables.dunning import PaymentPlan
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from db import bulk, journal
from db.documents import documents
from db.instalments import plans
from db.schema.ledger import bills, carry_corrections, entries
from db.schema.ledger import documents as document_rows
from db.schema.receivables import payment_plans, request_items

AnyRow = Row[*tuple[Any, ...]]
_CARRY = msgspec.json.Decoder(Carry)
_ROW = [column for column in document_rows.c if column.name != "body"]


def _grouped(connection: Connection, query: Any) -> dict[Any, list[AnyRow]]:
    """By the first column."""
    found = defaultdict(list)
    for row in connection.execute(query).all():
        found[row[0]].append(row)
    return found


def _comparable(packed: bytes) -> Carry:
    """A bill is handed no months, and a correction works with the plans of its own time."""
    return replace(_CARRY.decode(packed), months=(), expected_kwh=None)


def first_carries(connection: Connection, ids: Sequence[int]) -> dict[int, Carry]:
    """What these bills handed on when they were issued, before any correction."""
    rows = connection.execute(select(bills.c.document, bills.c.carry).where(bills.c.document.in_(ids)))
    return {key: _CARRY.decode(packed) for key, packed in rows if packed}


class Chunk:
    """The books of all contracts of some customers, since no document or clearing reaches beyond its customer."""

    def __init__(self, connection: Connection, contracts: Sequence[Contract]) -> None:
        self._connection, self._contracts, ids = connection, contracts, [one.id for one in contracts]
        own = document_rows.c.contract.in_(ids)
        self._rows = {row.id: row for row in connection.execute(select(*_ROW).where(own).order_by(_ROW[0])).all()}
        self._bills = {row.document: row for row in connection.execute(select(bills).join(document_rows).where(own))}
        self._reversed = {row.reverses for row in self._bills.values()}
        self._carries = _grouped(
            connection,
            select(carry_corrections.c.document, carry_corrections.c.carry)
            .join(document_rows, document_rows.c.id == carry_corrections.c.document)
            .where(own),
        )
        self._handed_on: dict[tuple[str, date], list[bytes]] = defaultdict(list)
        for key, row in self._bills.items():
            self._handed_on[row.contract, row.last] += [row.carry, *(one.carry for one in self._carries.get(key, ()))]
        self._plans = plans.load(connection, ids)
        agreed = select(payment_plans.c.change.label("made_in"), payment_plans)
        self._agreed = _grouped(connection, agreed.where(payment_plans.c.contract.in_(ids)))
        asked = select(request_items.c.document.label("asking"), request_items, entries.c.kind, entries.c.contract)
        asked = asked.add_columns(entries.c.due.label("claim_due"), entries.c.cents.label("claim_cents"))
        asked = asked.add_columns(entries.c.vat_cents, entries.c.change.label("booked"))
        self._asked = _grouped(connection, asked.join(entries).where(entries.c.contract.in_(ids)))
        booked = journal.items_where(connection, entries.c.contract.in_(ids) & entries.c.document.is_not(None))
        self._booked: dict[int | None, list[Item]] = defaultdict(list)
        for item in booked:
            self._booked[item.document].append(item)
        self._postings = journal.postings_in_cents(connection, [item.id for item in booked])
        query = select(entries.c.contract, entries.c.due, entries.c.cents, entries.c.vat_cents)
        query = query.where(entries.c.contract.in_(ids))
        cancelling, withdrawal = query.filter_by(kind=EntryKind.CANCELLATION.value), entries.c.key.like("withdrawal:%")
        self._cancelled = _grouped(connection, cancelling.where(~withdrawal))
        self._instalments = _grouped(connection, query.filter_by(kind=EntryKind.INSTALMENT.value))
        customers = {one.id: one.customer.id for one in contracts}
        latest = {(row.change, customers[row.contract]): key for key, row in self._rows.items() if not row.cover}
        self._last_of_change = set(latest.values())
        self._schedules: dict[tuple[int, str], list[Schedule]] = defaultdict(list)

    def faults(self) -> Iterator[Message]:
        yield from self._sequence()
        for part in bulk.batches(self._rows, 500):
            for key, document in self._loaded(part):
                if isinstance(document, Message):
                    yield document
                    continue
                for fault in self._document(self._rows[key], document):
                    yield msg("document {number}: {fault}", number=document.number, fault=fault)
        for contract, own in self._plans.items():
            for plan in own:
                told = self._schedules.get((plan.document or 0, contract))
                if told and not any(_is_as_told(plan, one) for one in told):
                    yield msg(
                        "the plan of {contract} from {day} is not the one that its document announced",
                        contract=contract,
                        day=plan.first,
                    )
        yield from self._instalments_as_announced()

    def _loaded(self, ids: Sequence[int]) -> Iterator[tuple[int, Document | Message]]:
        """A damaged document must not hide the faults of the others."""
        try:
            found = documents.load(self._connection, ids)
        except Refused as refused:
            if len(ids) == 1:
                yield ids[0], refused.message
            for key in ids if len(ids) > 1 else ():
                yield from self._loaded([key])
        else:
            yield from ((key, document) for key, _, document in found)

    def _sequence(self) -> Iterator[Message]:
        """A contract's bills leave no gap and do not overlap."""
        unbilled = {one.id: one.billable_from for one in self._contracts}
        standing = (row for key, row in self._bills.items() if not row.reverses and key not in self._reversed)
        for row in sorted(standing, key=lambda row: row.first):
            if row.first != (expected := unbilled.get(row.contract, row.first)):
                yield msg(
                    "bill {number} of {contract} {value}",
                    number=self._rows[row.document].number,
                    contract=row.contract,
                    value=msg("leaves a gap before it") if row.first > expected else msg("bills days twice"),
                )
            unbilled[row.contract] = row.last + DAY

    def _document(self, row: AnyRow, document: Document) -> Iterator[Message]:
        numbered = row.number.endswith(f"{row.year}-{row.serial:06}") and row.year == row.day.year
        if not numbered or (row.day, row.contract) != (document.issued, document.contract.id):
            yield msg("its number, day or contract is not the one that it prints")
        if schedule := getattr(document, "schedule", None):
            self._schedules[row.cover or row.id, row.contract].append(schedule)
        if isinstance(document, Bill) and row.id in self._bills:
            yield from self._bill(self._bills[row.id], document)
        elif isinstance(document, Reminder):
            yield from self._reminder(row, document)
        elif isinstance(document, PaymentPlanLetter):
            yield from self._payment_plan(row, document)
        if document.request:
            yield from self._request(row, document, document.request)
        elif isinstance(document, Reminder | PaymentPlanLetter) and document.edition > 1:
            yield msg("its request is missing")

    def _bill(self, row: AnyRow, bill: Bill) -> Iterator[Message]:
        if bill.net != sum([line.amount for line in bill.lines], ZERO) or bill.gross != bill.net + bill.vat:
            yield msg("its lines do not add up")
        printed = bill.contract.id, bill.kind.value, bill.period.first, bill.period.last, to_wh(bill.kwh)
        if (*printed, to_cents(bill.gross), to_cents(bill.balance)) != (
            *(row.contract, row.kind, row.first, row.last, row.wh, row.gross_cents, row.balance_cents),
        ):
            yield msg("its listed totals are not those that it prints")
        right = bookings.bill(bill, row.document)
        wanted = {account.value: to_cents(amount) for account, amount in right.postings.items() if amount}
        if [(right.contract, right.day, right.due, right.amount, right.vat, wanted)] != [
            (one.contract, one.day, one.due, one.amount, one.vat, self._postings.get(one.id, {}))
            for one in self._booked.get(row.document, ())
            if one.key == right.key
        ]:
            yield msg("it is not in the journal as it prints")
        if bill.kind is not BillKind.REVERSAL:
            yield from self._carry(row, bill)
            yield from self._deducted(row, bill)

    def _carry(self, row: AnyRow, bill: Bill) -> Iterator[Message]:
        for packed in (row.carry, *(one.carry for one in self._carries.get(row.document, ()))):
            carry = _CARRY.decode(packed)
            if (carry.last, carry.kind) != (bill.period.last, bill.kind):
                yield msg("what it hands on to the next bill is not for its own days")
        before = self._handed_on.get((row.contract, bill.period.first - DAY), ())
        if row.brought and _CARRY.decode(row.brought).last != bill.period.first - DAY:
            yield msg("what it was handed does not end where it begins")
        elif (
            row.brought and bill.edition > 1 and _comparable(row.brought) not in map(_comparable, filter(None, before))
        ):
            yield msg("what it was handed is not what the bill before it hands on")

    def _deducted(self, row: AnyRow, bill: Bill) -> Iterator[Message]:
        """While a bill stands, it has deducted of each instalment all that was not cancelled."""
        booked = {tuple(one[1:]) for one in self._instalments.get(row.contract, ())}
        stands = row.document not in self._reversed
        for part in bill.instalments:
            cancelled = sum(cents for _, due, cents, _ in self._cancelled.get(row.contract, ()) if due == part.due)
            if (part.due, to_cents(part.amount), to_cents(part.vat)) not in booked or (
                stands and to_cents(part.paid - part.amount) != cancelled
            ):
                yield msg("the instalment of {day} is not in the journal as it deducts it", day=part.due)

    def _reminder(self, row: AnyRow, letter: Reminder) -> Iterator[Message]:
        costs = self._booked.get(row.id, ())
        sums = [sum((one.amount for one in costs if one.kind is kind), ZERO) for kind in COSTS]
        if sums != [letter.fee, letter.interest] or any(one.day != letter.issued for one in costs):
            yield msg("it is not in the journal as it prints")
        if letter.request and (letter.request.amount.amount, letter.request.due) != (letter.payable, letter.deadline):
            yield msg("its request is not for the sum and the day that it prints")

    def _payment_plan(self, row: AnyRow, letter: PaymentPlanLetter) -> Iterator[Message]:
        """A letter that only changes the way of paying comes with no new agreement."""
        for one in self._agreed.get(row.change, ()):
            rates = PaymentPlan(one.made_on, one.first_due, one.months, from_cents(one.cents)).rates
            if one.contract == row.contract and one.cents and [rate for rate in rates if rate[1]] != [*letter.rates]:
                yield msg("its rates are not those of the payment plan")

    def _request(self, row: AnyRow, document: Document, request: Request) -> Iterator[Message]:
        parts = document.parts if isinstance(document, Cover) else [document]
        billed = [one.balance for one in parts if isinstance(one, Bill)]
        if billed and request.amount.amount != sum([*billed, *(one.amount for one in request.others)], ZERO):
            yield msg("its request is not its balance and the items that it lists")
        days = dict(document.rates) if isinstance(document, PaymentPlanLetter) else {request.due: request.amount.amount}
        found: dict[date, Decimal] = defaultdict(Decimal)
        for one in self._asked.get(row.id, ()):
            # The instalments of a bill's new plan name the bill too.
            planned = one.kind == EntryKind.INSTALMENT and one.due == one.claim_due and one.due not in days
            if one.added == row.change and not (one.failed or one.apart or planned):
                found[one.due] += from_cents(one.cents)
                if one.debit != (request.mandate is not None):
                    yield msg("its items are not to be paid in the way that it prints")
        # A later letter of the same change may have taken items over before they were stored.
        short = row.id in self._last_of_change and any(found[day] < amount for day, amount in days.items())
        if short or any(amount > max(days.get(day, ZERO), ZERO) for day, amount in found.items()):
            yield msg("its items are not for the amounts and days that it asks for")

    def _instalments_as_announced(self) -> Iterator[Message]:
        """Release 1.0.0 worked each instalment out anew, so only what later letters announced must hold."""
        told = defaultdict(list)
        for contract, own in self._plans.items():
            for plan in own:
                told[plan.document, contract].append(plan)
        for key, items in self._asked.items():
            for one in items if key in self._rows and self._rows[key].edition > 1 else ():
                if one.kind == EntryKind.INSTALMENT and one.added == one.booked and one.due == one.claim_due:
                    booked, own = (from_cents(one.claim_cents), from_cents(one.vat_cents)), told[key, one.contract]
                    if own and all(_announced(plan, one.due) != booked for plan in own):
                        yield msg(
                            "the instalment of {contract} for {day} is not the one that was announced",
                            contract=one.contract,
                            day=one.due,
                        )


def _is_as_told(plan: Plan, schedule: Schedule) -> bool:
    if (plan.annual_kwh, plan.work_price) != (schedule.annual_kwh, schedule.work_price):
        return False
    return all(_announced(plan, one.due) in (None, (one.amount, one.vat)) for one in schedule.instalments)


def _announced(plan: Plan, day: date) -> tuple[Decimal, Decimal] | None:
    steps = [one for one in plan.announced if one.due <= month_of(day).last] or plan.announced[:1]
    return (steps[-1].amount, steps[-1].vat) if steps else None
