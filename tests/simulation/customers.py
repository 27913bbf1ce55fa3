"""Model customers. They know their own contracts and what their documents say, and nothing of the ledger."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from random import Random

from tests.simulation.model import DAY, NEVER, cents, euros, in_month, month, reference, with_check_digits

HABITS = {"faithful": 10, "late": 2, "in part": 2, "twice": 1, "never": 2, "no reference": 1}
_MONTHS_RUN_ON = 40


@dataclass(eq=False)
class Due:
    """One payment that a document asks for."""

    document: str
    issued: date
    contract: str
    day: date
    cents: int
    mandate: str | None
    kind: str = "sum"
    debit_from: date = date.min
    done: bool = False


def kind_of(document):
    return type(document).__name__


def parts_of(document):
    return document.parts if kind_of(document) == "Cover" else (document,)


def bills_of(document):
    return [part for part in parts_of(document) if kind_of(part) == "Bill"]


def announced(document, part):
    """The instalments that a bill or letter lists, and those with which its plan runs on."""
    plan = part.schedule
    steps = {month(one.due): one for one in (*plan.instalments, *plan.later)}
    step, mandate = plan.instalments[0], plan.mandate and plan.mandate.reference
    for number in range(month(step.due), month(step.due) + _MONTHS_RUN_ON):
        step = steps.get(number, step)
        day, amount = in_month(number, step.due.day), cents(step.amount)
        since = plan.debit_from or date.min
        yield Due(document.number, document.issued, part.contract.id, day, amount, mandate, "instalment", since)


class Customer:
    def __init__(self, seed, number):
        # Each has dice of their own, so a life is the same with or without the others.
        self.number, self.dice = number, Random(f"{seed}/{number}")
        self.id, self.name = f"K{number:05}", "Muster" + "".join("bcdfghklmn"[int(d)] for d in f"{number:05}")
        self.habit = self.dice.choices(list(HABITS), list(HABITS.values()))[0]
        self.delay = DAY * (self.dice.randint(3, 45) if self.habit == "late" else -self.dice.choice([0, 0, 2, 6]))
        self.broken, self.died, self.insolvent = None, False, None
        self.stops = self.resumes = self.next_payment = NEVER
        self.ibans, self.supplies, self.story = [], {}, []
        self.dues, self.instalments = [], defaultdict(dict)
        self.credit = {}
        """By account, what the latest document said would meet the next instalments."""
        self.todo, self.blocks, self.mandates = [], {}, 1
        self.cash = self.agreed = self.other_vat = 0
        """What the bank has reported of them, what is owed besides bills and write-offs, and the VAT in that."""
        self.new_iban()

    @property
    def faithful(self):
        return self.habit == "faithful"

    def new_iban(self):
        self.ibans.append(with_check_digits("AT", f"12345{len(self.ibans) + 1:03}{self.number:08}"))
        return self.ibans[-1]

    def note(self, day, text):
        self.story.append((day, text))

    def account(self, contract):
        name = self.supplies[contract].account
        return [one for one in self.supplies.values() if one.account == name and one.known]

    def is_short(self, day):
        return self.stops <= day < self.resumes

    def read(self, document):
        number, request, day = document.number, document.request, document.issued
        for bill in bills_of(document):
            self._read_bill(bill)
        if request:
            self._drop(document)
            amount, mandate = cents(request.amount.amount), request.mandate and request.mandate.reference
            contract = document.contract.id
            self.credit[self.supplies[contract].account] = 0 if request.refund else max(-amount, 0)
            if rates := getattr(document, "rates", ()):
                self.dues += [Due(number, day, contract, due, cents(rate), mandate, "rate") for due, rate in rates]
            elif amount > 0:
                self.dues.append(Due(number, day, contract, request.due, amount, mandate))
        for part in parts_of(document):
            own = self.instalments[part.contract.id]
            for new in announced(document, part) if getattr(part, "schedule", None) else ():
                new.done = month(new.day) in own and own[month(new.day)].done
                own[month(new.day)] = new
        self._doubt_credit(document)
        self.plan_ahead()

    def _doubt_credit(self, document):
        # Who is debited leaves it to the supplier to take the credit off.
        for due in self._unpaid() if any(self.credit.values()) else ():
            if due.mandate and due.kind == "instalment" and due.day >= document.issued:
                self.credit.pop(self.supplies[due.contract].account, None)
        # A transfer that a new due day has left far ahead of its instalment is part of the credit.
        if document.request and self.has_paid_after(document.issued + 20 * DAY):
            self.credit.pop(self.supplies[document.contract.id].account, None)

    def _read_bill(self, bill):
        if bill.kind == "reversal":
            self.dues = [due for due in self.dues if due.document != bill.corrects or due.kind != "sum"]
            self.credit.pop(self.supplies[bill.contract.id].account, None)
        else:
            for due in self.instalments[bill.contract.id].values():
                due.done = due.done or due.day <= bill.period.last

    def _drop(self, document):
        """A new request takes the place of those that it names, but for instalments and rates that are yet to come."""
        whole_plan = kind_of(document) == "PaymentPlanLetter" or getattr(document, "topic", "") == "payment-plan-ended"
        for due in self._unpaid() if document.request.replaces else ():
            if due.document in document.request.replaces:
                past = due.day <= document.issued
                due.done = (
                    past
                    or (due.kind == "sum" and kind_of(document) != "Reminder")
                    or (due.kind == "rate" and whole_plan)
                )

    def _unpaid(self):
        found = [due for due in self.dues if not due.done]
        for contract, own in self.instalments.items():
            supply = self.supplies[contract]
            last = date.min if supply.void else min(supply.end, supply.monthly_from - DAY)
            found += [due for due in own.values() if not due.done and due.day <= last]
        return found

    def has_paid_after(self, day):
        return any(due.done and due.day > day for own in self.instalments.values() for due in own.values())

    def _pay_day(self, due):
        """Who has a credit waits for the day, to see what is left of it."""
        waits = self.delay.days < 0 and self.credit.get(self.supplies[due.contract].account)
        day = max(due.day if waits else due.day + self.delay, due.issued + DAY)
        return self.resumes if self.habit == "never" and self.is_short(day) else day

    def plan_ahead(self):
        self.next_payment = min((self._pay_day(due) for due in self._unpaid() if not due.mandate), default=NEVER)

    def pay(self, day):
        """Today's transfers, each with its reference. A document's instalments of one day are one transfer."""
        sums = defaultdict(int)
        for due in self._unpaid():
            if not due.mandate and self._pay_day(due) <= day:
                account, due.done = self.supplies[due.contract].account, True
                credit = min(self.credit.get(account, 0), due.cents) if due.kind == "instalment" else 0
                self.credit[account] = self.credit.get(account, 0) - credit
                sums[due.document, due.day, due.kind, due.contract if due.kind == "sum" else ""] += due.cents - credit
        for (document, *_), amount in sums.items():
            for paid, named in self._transfers(amount) if amount else ():
                self.note(day, f"transfers {euros(paid)} for {document}" + " without saying so" * (not named))
                yield paid, reference(document) * named, document
        self.plan_ahead()

    def _transfers(self, amount):
        lapses = self.dice.random() < 0.3
        if lapses and self.habit == "in part":
            return [(max(amount * self.dice.randint(20, 98) // 100, 1), True)]
        return [(amount, not (lapses and self.habit == "no reference"))] * (1 + (lapses and self.habit == "twice"))
