"""Issuing documents that ask for money. Booking, request and print come about together, so they cannot disagree."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby
from typing import TypeVar

from msgspec.structs import replace

from billing.contracts.contract import Contract, Mandate
from billing.documents.kinds import Document
from billing.documents.letter import Letter, worded
from billing.instalments.amounts import after_notice
from billing.journal import EntryKind, Item, Owed
from billing.money import ZERO
from billing.receivables import bookings, claims, requests
from billing.receivables.claims import Asked, Part
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from db import journal
from db.bank import mandates
from db.contracts import contracts
from db.documents import documents
from db.documents.documents import Sealed
from db.pricing.rulebooks import Rulebook
from db.receivables import deposits
from db.receivables.ledger import Ledger

D = TypeVar("D", bound=Document)


def due_day(on: date, debit: bool, rules: Rulebook) -> date:
    """A debit also needs its notice period."""
    due = on + timedelta(rules.policy.bills.payment_days)
    return max(due, after_notice(on, rules)) if debit else due


def paid_out_unasked(members: Iterable[Contract], billed_until: dict[str, date]) -> bool:
    """Whether an account's credit is refunded unasked: no supply is left that it could meet."""
    return all(
        one.feed_in or billed_until.get(one.id, one.billable_from - timedelta(1)) >= one.supply.last for one in members
    )


def enter(
    ledger: Ledger,
    request: Request,
    document: int,
    taken: Sequence[Part],
    new: Iterable[Asked] | None = None,
    void: Collection[int] = (),
) -> Request:
    """Store a request's items in place of those that asked for the same claims. Returns it, naming what it replaces.

    That includes the `void` documents, whose claims are gone.
    """
    debit, old = request.mandate is not None, [part.asked for part in taken if part.asked]
    ledger.ask(
        [requests.asked_again(part, document, request.due, debit) for part in taken] if new is None else new, old
    )
    if earlier := {*void, *(one.document for one in old if one.document)}:
        return replace(request, replaces=tuple(sorted(documents.numbers(ledger.change.connection, earlier).values())))
    return request


def issue_letter(ledger: Ledger, rules: Rulebook, letter: D, request: Request, taken: Sequence[Part]) -> D:
    """A letter that asks for these parts, by the request's day and way."""
    [(key, _, issued)] = documents.issue(ledger.change, rules.settings_id, [documents.seal(letter)])
    request = enter(ledger, request, key, taken)
    documents.add_requests(ledger.change.connection, [(key, request)])
    return replace(letter, number=issued.number, request=request)


def change_letter(contract: Contract, on: date, rules: Rulebook) -> Letter:
    return replace(worded("set-off", contract, on, rules.settings), of_account=True)


def tell_change(
    ledger: Ledger, rules: Rulebook, contract: Contract, taken: Sequence[Part], shown: Sequence[Owed] = ()
) -> None:
    """A letter on what has become of a sum or a credit that the customer was told of. It replaces their requests."""
    connection, on = ledger.change.connection, ledger.change.on
    mandate = mandates.usable(connection, [contract], due_day(on, True, rules)).get(contract.id)
    due, credit = due_day(on, mandate is not None, rules), ZERO if taken else ledger.spare(contract.id)
    own = [part.item.id for part in taken if shown and not part.asked]
    request = requests.request(ZERO, own, taken, due, mandate, met=shown, credit=credit, rest_is="Ihr Guthaben bisher")
    issue_letter(ledger, rules, change_letter(contract, on, rules), request, taken)


class _Account:
    """The bills that one transaction has for one account, from their entries to their requests."""

    def __init__(self, ledger: Ledger, contract: Contract, mandate: Mandate | None, due: date) -> None:
        self.ledger, self.contract, self.mandate, self.due = ledger, contract, mandate, due
        self.own: dict[int, list[tuple[Bill, Item]]] = {}
        """By asking document."""
        self._reversed: list[tuple[Bill, Item]] = []
        self._undone: Item | None = None
        """The bill that was reversed last."""
        self._broken: set[int] = set()
        """Documents that have asked for a claim which is now cancelled or reversed."""
        self._rates: dict[str, list[Asked]] = {}
        """By contract, what a payment plan defers of its cancelled instalments."""

    def post(self, document: int, asking: int, bill: Bill) -> None:
        ledger = self.ledger
        if bill.kind is BillKind.REVERSAL:
            self._reversed.append((bill, self._reverse(document, bill)))
            return
        entry = ledger.post(bookings.bill(bill, document), [item for _, item in self._reversed])
        if (edict := bill.contract.customer.insolvency) and bill.period.last <= edict and entry.open > 0:
            ledger.ask([Asked(entry.id, asking, self.due, entry.open, False, self.due, apart=True)])
        self.own.setdefault(asking, []).extend([*self._reversed, (bill, entry)])
        self._reversed = []

    def cancel_deducted(self, bills: Sequence[tuple[int, Bill]]) -> None:
        """What is unpaid of the instalments is the bill's to claim now."""
        deducted = {
            (bill.contract.id, part.due): (key, bill.issued)
            for key, bill in bills
            if not bill.corrects
            for part in bill.instalments
            if part.paid != part.amount
        }
        if not deducted:
            return
        cancelled = {}
        for part in self.ledger.parts(self.contract.id):
            item, asked = part.item, part.asked
            if item.kind is EntryKind.INSTALMENT and (by := deducted.get((item.contract, item.due))):
                cancelled[item.id] = item, by
                if asked and asked.deferred and part.rest:
                    self._rates.setdefault(item.contract, []).append(replace(asked, amount=part.rest, id=0))
                elif asked and asked.document and part.rest and not claims.is_planned(item, asked):
                    self._broken.add(asked.document)
        for item, by in cancelled.values():
            self.ledger.ask((), list(self.ledger.asked(item)))
            self.ledger.post(bookings.cancellation(item, *by), [item])

    def _reverse(self, document: int, reversal: Bill) -> Item:
        """What was paid on the old bill stays as credit in the reversal's open item. Its request is void."""
        ledger, connection = self.ledger, self.ledger.change.connection
        ledger.flush()
        [old] = journal.by_key(connection, [bookings.bill_key(reversal.corrects or "")]).values()
        old = ledger.current(old)
        met = journal.cleared_with(connection, old) if old.amount > 0 else ()
        lost = [other for other, _ in met if other.kind is EntryKind.WRITE_OFF]
        revived = [item for one in lost if (item := ledger.revive(one, reversal.issued))]
        if old.open > 0:
            self._broken |= {one.document for one in ledger.asked(old) if one.document and not one.apart}
        ledger.ask((), list(ledger.asked(old)))
        # A bill that is paid, or a credit, may still have asked for other claims.
        sums = (part.asked for part in ledger.parts(old.contract) if part.asked and claims.is_in_sum(part))
        self._broken |= {one.document for one in sums if one.document and one.document == old.document}
        # A credit that the customer has taken off an instalment is used, though no run may have booked that yet.
        unused = min(-old.open, ledger.spare(old.contract)) if old.open < 0 and ledger.kept(old.contract) else None
        item = ledger.post(bookings.bill(reversal, document), [old, *revived] if unused is None else ())
        if unused:
            ledger.clear(item, old, unused)
        self._undone = old
        return item

    def _defer_on(self) -> dict[int, Owed]:
        """A payment plan goes on deferring its instalments within the bill that claims them. By the bill's entry."""
        found = {}
        for _, item in reversed([one for own in self.own.values() for one in own]):
            left, rates = item.open, sorted(self._rates.pop(item.contract, ()), key=lambda one: one.since)
            while rates and left > 0:
                rate = rates.pop()
                self.ledger.ask([replace(rate, entry=item.id, amount=(share := min(rate.amount, left)))])
                left -= share
                found[item.id] = Owed(EntryKind.ADJUSTMENT, "Gestundet, zahlbar in Raten", rate.due, left - item.open)
                if share < rate.amount:
                    rates.append(replace(rate, amount=rate.amount - share))
            self._rates[item.contract] = rates
        return found

    def ask_for_the_rest(self, rules: Rulebook, at_once: bool) -> None:
        """A reversal alone asks for nothing. What shared a request with its bill needs a letter, or the next bill."""
        if self._undone and at_once and not self.own:
            deposits.hold_again(self.ledger, self._undone.contract, self._undone.id)
        if self._broken and not self.own:
            self.ledger.settle(self.contract.id)
            taken = claims.whole(self.ledger.parts(self.contract.id), (), self._broken)
            if taken and at_once:
                tell_change(self.ledger, rules, self.contract, taken)
            elif self._undone:
                own = (part.asked for part in taken if claims.is_in_sum(part))
                self.ledger.ask((), [one for one in own if one and one.document == self._undone.document])

    def requests(self) -> Iterable[tuple[int, Request]]:
        """Each document asks for what is left of its own entries, and the last also for what nobody has asked for."""
        ledger, key = self.ledger, self.contract.id
        new = {item.id for own in self.own.values() for _, item in own}
        before = [(item, item.open) for item in ledger.open(key) if item.id not in new]
        ledger.settle(key)
        deferred, parts = self._defer_on() if self._rates else {}, ledger.parts(key)
        for document, own in self.own.items():
            ids, last = {item.id for _, item in own}, document == next(reversed(self.own))
            rest = [part for part in parts if last and part.item.id not in new]
            taken = [part for part in parts if part.item.id in ids and part.rest and not part.asked]
            if rest:
                unasked = [part for part in rest if claims.needs_request(part, self.mandate is not None)]
                taken += claims.whole(rest, [*unasked, *claims.lone_costs(rest)], self._broken)
            shown = [deferred[item.id] for _, item in own if item.id in deferred]
            made = self._request(own, parts, taken, before if last else None, shown)
            if made.amount.amount > 0 and len(taken) < len(parts):
                waiting = (part for part in rest if part.asked and not (part.asked.debit or part.asked.deferred))
                left = (part for part in waiting if part.rest and not part.apart and part not in taken)
                made = replace(made, still_open=tuple(part.owed() for part in left))
            yield document, enter(ledger, made, document, taken, void=self._broken if last else ())

    def _request(
        self,
        own: Sequence[tuple[Bill, Item]],
        parts: Sequence[Part],
        taken: Sequence[Part],
        before: Sequence[tuple[Item, Decimal]] | None,
        deferred: Sequence[Owed],
    ) -> Request:
        ledger, key, covered = self.ledger, self.contract.id, bool(own[-1][0].cover)
        printed = {item.id: item.amount for bill, item in own if covered or bill.kind is not BillKind.REVERSAL}
        coming = sum([part.coming for part in parts if part.item.id in printed], ZERO)
        credit, met = ZERO, list(deferred)
        if before is not None:
            items, kept = ledger.open(key), ledger.kept(key)
            spare = claims.surplus(items, ledger.collecting(key)) - sum([part.coming for part in parts], ZERO)
            if not taken:
                credit, coming = spare - sum([item.open for item in items if item.open < 0], kept), coming + spare
            met += [
                Owed(item.kind, item.text, item.due, amount)
                for item, was in before
                if (amount := was if was < 0 else was - item.open)
            ]
            if kept:
                met.append(Owed(EntryKind.ADJUSTMENT, "Vorgemerkt für Ihren Teilbetrag", self.due, kept))
        corrected = own[0][0].kind is BillKind.REVERSAL
        rest_is = ("Offen aus der stornierten Rechnung" if covered else "Bereits bezahlt oder verrechnet") * corrected
        if any(part.apart and part.item.id in printed for part in parts):
            rest_is = "Insolvenzforderung, bitte nicht zahlen"
        balance = sum(printed.values(), ZERO)
        return requests.request(
            balance, printed, taken, self.due, self.mandate, met=met, credit=credit, coming=coming, rest_is=rest_is
        )


def issue_bills(
    ledger: Ledger, rules: Rulebook, sealed: Sequence[Sealed], revision: int, *, more: bool = False
) -> list[tuple[int, Bill]]:
    """Number, store and book bills and reversals. Returns each with the document that makes its request.

    If `more` reversals may follow, no letter asks for what they might take back.
    """
    change, connection = ledger.change, ledger.change.connection
    stored = documents.issue(change, rules.settings_id, documents.with_covers(sealed), revision)
    bills = [
        (key, asking, bill)
        for (key, _, bill), asking in zip(stored, documents.asking(stored), strict=True)
        if isinstance(bill, Bill)
    ]
    due, final = {debit: due_day(change.on, debit, rules) for debit in (False, True)}, BillKind.FINAL
    debited = mandates.usable(connection, [bill.contract for _, _, bill in bills], due[True])
    held = deposits.held(connection, [bill.contract.id for _, _, bill in bills if bill.kind is final])
    made: dict[int, Request] = {}
    for _, group in groupby(bills, lambda one: one[2].contract.account or one[2].contract.id):
        own = list(group)
        contract = own[0][2].contract
        account = _Account(ledger, contract, debited.get(contract.id), due[contract.id in debited])
        account.cancel_deducted([(key, bill) for key, _, bill in own])
        for key, asking, bill in own:
            if bill.contract.id in held and bill.kind is final:
                deposits.apply(ledger, bill.contract.id, held.pop(bill.contract.id))
            account.post(key, asking, bill)
        for document, request in account.requests():
            made[document] = (
                _with_refund(ledger, request, [bill for *_, bill in own]) if request.amount.amount < 0 else request
            )
        account.ask_for_the_rest(rules, not more)
    documents.add_requests(connection, made.items())
    return [(asking, replace(bill, request=made.get(key))) for key, asking, bill in bills]


def _with_refund(ledger: Ledger, request: Request, bills: Sequence[Bill]) -> Request:
    connection, contract = ledger.change.connection, bills[-1].contract
    members, until = contracts.of_same_account(connection, contract), {contract.id: bills[-1].period.last}
    if contract.account:
        until = {
            key: carry.last for key, carry in documents.latest_carries(connection, [one.id for one in members]).items()
        }
    if not paid_out_unasked(members, until):
        return request
    return replace(request, refund=True, refund_iban=refund_iban(members))


def refund_iban(members: Iterable[Contract]) -> str | None:
    return next((one.iban for one in members if one.iban), None)
