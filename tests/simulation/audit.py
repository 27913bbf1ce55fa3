"""The rules of accounts and requests, checked after each step of the office. Their numbers are in docs/simulation.md.

Documents vouch for the ledger's request items, and those for debits and reminders.
"""

from collections import defaultdict
from datetime import date

from tests.simulation import papers
from tests.simulation.bank import CLOSED, OUR_FAULT
from tests.simulation.customers import bills_of, kind_of
from tests.simulation.model import DAY, DEPOSIT, NOTICE, cents, euros, month, require
from tests.simulation.population import TARIFFS

_OVERDUE = 7 * DAY
_LEAST = 500


class Audit:
    def __init__(self, books, owners):
        self.books, self.owners, self.documents = books, owners, {}
        self.under_way, self.waiting = defaultdict(list), []
        """By customer the orders that the bank has yet to report, and the movements that wait in suspense."""
        self.touched, self.named = {}, {}
        """The customers to reconcile today, and by each number that this step's documents replace, which one does."""

    def step(self, today, action, news, documents):
        """Judge what one step of the office has written, and hand the documents to their readers."""
        self.today, self.action = today, action
        asked, withdrawn, accounts = defaultdict(list), defaultdict(list), set()
        for ask in news.asked:
            asked[ask.document].append(ask)
        for ask in news.withdrawn:
            withdrawn[ask.entry].append(ask)
        self.documents |= documents
        self.named = {number: one for one in documents.values() if one.request for number in one.request.replaces}
        self.reversed = {bill.corrects for one in documents.values() for bill in bills_of(one)}
        for key, document in documents.items():
            customer = self.owners[document.contract.id]
            customer.note(today, f"gets {papers.summary(document)}")
            papers.check(customer, document)
            if (document.contract.account and action in ("instalments run", "bill run")) or kind_of(
                document
            ) == "Reminder":
                account = customer.supplies[document.contract.id].account, kind_of(document) == "Reminder"
                require(account not in accounts, "one document", customer, f"{document.number} is the run's second")
                accounts.add(account)
            own = [ask for ask in asked.get(key, ()) if not (ask.apart or self._is_planned(ask, withdrawn, document))]
            self._request(customer, document, own, [old for one in _entries(own) for old in withdrawn[one]])
            customer.read(document)
        for ask in news.asked:
            if ask.earliest == date.min:
                # A bill that claims deferred instalments takes their rates over.
                rates = [old for old in news.withdrawn if old.rate and old.entry.contract == ask.entry.contract]
                self._without_document(ask, withdrawn[ask.entry] or (rates if ask.entry.kind == "bill" else []))
        self._withdrawn(news.withdrawn, documents)
        for entry in news.entries:
            self._entry(entry, documents)
        for entry in {*_entries(news.asked), *(one for claim, credit, _ in news.clearings for one in (claim, credit))}:
            self._claim(entry)

    def _is_planned(self, ask, withdrawn, document):
        fresh = ask.entry.kind == "instalment" and not withdrawn[ask.entry] and ask.due == ask.entry.due
        return fresh and (not document.request or ask.due != document.request.due)

    def _claim(self, entry):
        customer = self.owners[entry.contract]
        self.touched[customer] = None
        require(min(entry.cents, 0) <= entry.open <= max(entry.cents, 0), "books", customer, f"{entry} is overpaid")
        asked = sum(ask.cents for ask in entry.asks)
        require(asked <= max(entry.cents, 0), "rule 1", customer, f"{entry} is asked for {euros(asked)} in all")

    def _request(self, customer, document, asks, replaced):
        """The stored items are what the document says."""
        request, number = document.request, document.number
        amount, stored = max(cents(request.amount.amount), 0) if request else 0, sum(ask.cents for ask in asks)
        require(stored == amount, "request", customer, f"{number} asks {euros(amount)}, its items {euros(stored)}")
        if not asks:
            return
        rates, by_day = getattr(document, "rates", None), defaultdict(int)
        for ask in asks:
            by_day[ask.due] += ask.cents
            ask.earliest, ask.rate = ask.due, bool(rates)
            had = {old.level for old in replaced if old.entry is ask.entry}
            levels = {0} if rates else {level + (kind_of(document) == "Reminder") for level in had or {0}}
            fair = ask.level in levels or ask.level <= min(levels)
            require(fair, "dunning", customer, f"{number} counts {ask.level} reminders for {ask.entry}")
            require(ask.debit == bool(request.mandate), "request", customer, f"{number} says another way of paying")
        printed = {day: cents(rate) for day, rate in rates} if rates else {request.due: amount}
        require(by_day == printed, "request", customer, f"{number} prints other days than it stores")
        for ask in asks if self.action == "split" and not rates else ():
            old = next(old for old in replaced if old.entry is ask.entry)
            ask.earliest = old.earliest
        for old in replaced:
            self._taken_in(customer, document, old)
        # Estimates are billed one after the other, so a later bill's credit may have met an earlier one by now.
        for entry in _entries(asks) if self.action != "estimate" else ():
            free = entry.open - self._collected(customer, entry)
            own = sum(ask.cents for ask in asks if ask.entry is entry)
            require(own <= free, "rule 1", customer, f"{number} asks {euros(own)} for {entry}, with {euros(free)} open")
        if kind_of(document) == "Reminder":
            self._reminder(customer, document, asks, replaced)

    def _taken_in(self, customer, document, old):
        earlier, number = self.documents.get(old.document), document.number
        if earlier and earlier is not document:
            said = earlier.number in self.reversed or earlier.number in self.named
            require(said, "rule 1", customer, f"{number} takes in {earlier.number}, and does not say so")
        if old.rate and old.due >= self.today and not old.failed:
            ended = self.action in ("end plan", "payment plan", "split") or kind_of(document) == "PaymentPlanLetter"
            require(ended, "rule 5", customer, f"{number} asks for the rate that is deferred to {old.due}")

    def _without_document(self, ask, replaced):
        """An instalment is booked as its plan was told. Any other item only carries on one that it replaces."""
        entry, customer = ask.entry, self.owners[ask.entry.contract]
        same = [old for old in replaced if (old.document, old.due, old.debit) == (ask.document, ask.due, ask.debit)]
        if self.action == "debit retry" or ask.apart:
            ask.earliest, ask.rate = min(ask.due, self.today), any(old.rate for old in replaced)
        elif same:
            require(
                ask.cents <= sum(old.cents for old in same),
                "request",
                customer,
                f"more is asked for {entry}, by no document",
            )
            ask.earliest, ask.failed, ask.rate = same[0].earliest, same[0].failed, same[0].rate
        else:
            told = customer.instalments[entry.contract].get(month(entry.due)) if entry.kind == "instalment" else None
            if not told:
                require(False, "request", customer, f"{entry} is asked for by no document")
                return
            stored, said = (ask.due, ask.cents, ask.debit), (told.day, told.cents, bool(told.mandate))
            require(stored == said, "announced", customer, f"{entry} is asked as {stored}, and was told as {said}")
            ask.earliest = max(told.day, told.debit_from, told.issued + NOTICE if told.issued > told.day else date.min)

    def _withdrawn(self, withdrawn, documents):
        """The reader of a sum must know what is left of it: it stands whole, or it is replaced whole.

        A reminder may name a bill for its instalments alone, while its sum is not due yet.
        """
        for key in {ask.document for ask in withdrawn} if documents else ():
            earlier = self.documents.get(key)
            if not (earlier and earlier.request and earlier.number in self.named) or hasattr(earlier, "rates"):
                continue
            if self.action == "dunning run" and earlier.request.due >= self.today:
                continue
            customer = self.owners[earlier.contract.id]
            for entry in self.books.open_of(customer.account(self.named[earlier.number].contract.id)):
                left = [ask for ask, _ in entry.parts() if ask.document == key and ask.due == earlier.request.due]
                if left and entry.kind != "instalment" and not (left[0].apart or self._collected(customer, entry)):
                    require(False, "rule 1", customer, f"{earlier.number} is replaced, yet still asks for {entry}")

    def _collected(self, customer, entry):
        return sum(order.items.get(entry, 0) for order in self.under_way[customer])

    def _reminder(self, customer, letter, asks, replaced):
        today, number, account = self.today, letter.number, customer.account(letter.contract.id)
        claims = [old for old in replaced if not old.entry.is_cost]
        require(not customer.faithful, "faithful", customer, f"{number} duns one who did what the documents said")
        for entry in (entry for entry in _entries(asks) if not entry.is_cost):
            own, dunned = [old for old in claims if old.entry is entry], [ask for ask in asks if ask.entry is entry]
            late = sum(old.cents for old in own if old.earliest < today and (old.failed or not old.debit))
            require(sum(ask.cents for ask in dunned) <= late, "rule 4", customer, f"{number} duns {entry} too soon")
        ripe = any(old.level or old.since + _OVERDUE <= today for old in claims)
        require(ripe, "rule 4", customer, f"{number} comes before anything is seven days overdue")
        level = max((old.level for old in claims), default=0) + 1
        require(letter.level == level <= 3, "dunning", customer, f"{number} has level {letter.level}, not {level}")
        deadline = max((old.due for old in claims if old.level), default=date.min)
        require(deadline < today, "dunning", customer, f"{number} does not wait for the deadline of {deadline}")
        blocked = max(customer.blocks.get(one.id, date.min) for one in account)
        require(blocked < today, "dunning", customer, f"{number} ignores a block")
        owed = sum(ask.cents for ask in asks if not ask.entry.is_cost)
        owing = {old.entry.contract for old in claims}
        fee = min(max(_fee(one, letter.level) for one in account if not one.void or one.id in owing), owed)
        require(owed >= _LEAST and cents(letter.supplier_fee) == fee, "dunning", customer, f"{number} has a wrong fee")
        others = [one for one in customer.supplies.values() if one not in account]
        credit = -sum(entry.open for entry in self.books.open_of(others) if entry.open < 0)
        require(credit < owed, "rule 4", customer, f"{number} duns, with {euros(credit)} on another account")
        names = {self.documents[old.document].number for old in claims if old.document}
        waits = [one for one in self.waiting if one.customer is customer and one.meant_for in names]
        require(not waits, "rule 4", customer, f"{number} duns, while the payment waits in suspense")
        customer.agreed += cents(letter.supplier_fee + letter.grid_fee + letter.interest)

    def _entry(self, entry, documents):
        customer = self.owners.get(entry.contract)
        require(entry.cents + sum(entry.postings.values()) == 0, "books", customer, f"{entry} does not balance")
        if customer and entry.cents:
            self.touched[customer] = None
            customer.note(self.today, f"    booked {entry}: {euros(entry.cents)}")
        if entry.kind == "advance":
            _, credit, amount = self.books.clearings[int(entry.key.partition(":")[2])]
            came = credit.came or credit.day
            if amount > 0 and credit.freed == date.min:
                soon = month(came) <= month(entry.day) <= max(month(came), self.books.first_open_month)
                require(soon, "rule 8", customer, f"money of {came} bears VAT on {entry.day}")
        elif entry.kind == "deposit" and entry.cents > 0 and self.action == "reverse":
            supply = customer.supplies[entry.contract]
            require(not supply.deposit and entry.cents <= DEPOSIT, "rule 7", customer, f"{entry} is unasked")
            supply.deposit = entry.cents
        elif entry.kind == "deposit" and entry.cents < 0:
            bills = (bill for one in documents.values() for bill in bills_of(one))
            final = any(bill.kind == "final" and bill.contract.id == entry.contract for bill in bills)
            require(final or self.action in ("apply deposit", "withdraw"), "rule 7", customer, f"{entry} is unasked")
            if final:
                customer.supplies[entry.contract].deposit = 0

    def ordered(self, today, orders):
        """The orders of a SEPA file, as the bank has read them."""
        items = self.books.order_items(_number(order) for order in orders)
        for order in orders:
            customer, order.items = order.customer, items[_number(order)]
            customer.note(today, f"bank is to {'debit' if order.mandate else 'refund'} {euros(abs(order.cents))}")
            if order.mandate:
                self._debit(customer, order)
            self.under_way[customer].append(order)

    def _debit(self, customer, order):
        name = f"the debit of {euros(order.cents)} on {order.day}"
        require(sum(order.items.values()) == order.cents, "rule 2", customer, f"{name} is not the sum of its items")
        account = customer.account(next(iter(order.items)).contract)
        require(order.mandate in {one.mandate for one in account}, "rule 3", customer, f"{name} has no mandate")
        busy = [one for one in self.under_way[customer] if _contracts(one) & {supply.id for supply in account}]
        require(all(one.file != order.file for one in busy), "one debit", customer, f"{name} is the day's second")
        for entry, amount in order.items.items():
            promised = [(ask, part) for ask, part in entry.parts() if ask.debit and ask.earliest <= order.day]
            free = min(sum(part for _, part in promised), entry.open - self._collected(customer, entry))
            require(amount <= free, "rule 2", customer, f"{name} takes {euros(amount)} for {entry}, not {euros(free)}")
            fresh = sum(part for ask, part in promised if not ask.failed)
            require(amount <= fresh, "rule 3", customer, f"{name} takes {entry} again, with no new request")
            for ask in (ask for ask in entry.asks if ask.debit and not ask.failed and ask.earliest <= order.day):
                order.asks.append((ask, share := min(amount, ask.cents - ask.debited)))
                ask.debited, amount = ask.debited + share, amount - share
            require(not amount, "rule 2", customer, f"{name} takes {euros(amount)} for {entry} a second time")
        ids = {one.id for one in account}
        coming = sum(amount for one in busy for entry, amount in one.items.items() if entry.contract in ids)
        owed = sum(entry.open for entry in self.books.open_of(account) if entry.open > 0) - coming
        require(order.cents <= owed, "rule 2", customer, f"{name} is more than the {euros(owed)} that are left")

    def reported(self, movement):
        """The bank tells the office of something."""
        customer, order = movement.customer, movement.order
        if order in self.under_way[customer]:
            self.under_way[customer].remove(order)
        if customer and movement.kind != "rejected":
            customer.cash += movement.cents
            customer.agreed += movement.fee
            self.touched[customer] = None
        for ask, share in order.asks if movement.kind in ("returned", "rejected") else ():
            ask.debited -= share
        # A file that is refused as a whole has reached nobody's account, so its debits have not failed.
        if movement.kind in ("returned", "rejected") and movement.reason != "file":
            for ask in (ask for entry in order.items for ask in entry.asks):
                again = ask.rate and movement.reason == OUR_FAULT  # The plan has announced it, and stands.
                ask.failed = ask.failed or (ask.debit and ask.earliest <= order.day and not again)
        if movement.reason == CLOSED and order.iban == customer.ibans[-1]:
            for supply in customer.supplies.values():
                supply.mandate = None if supply.mandate == order.mandate else supply.mandate
        if order and movement.kind != "executed":
            whose = ", which is our fault" * (movement.reason == OUR_FAULT)
            customer.note(movement.day, f"bank has {movement.kind} {euros(order.cents)}: {movement.reason}{whose}")


def _entries(asks):
    return dict.fromkeys(ask.entry for ask in asks)


def _contracts(order):
    return {entry.contract for entry in order.items}


def _number(order):
    return int(order.id.rpartition("-")[2])


def _fee(supply, level):
    return int(TARIFFS[supply.tariff][2][level - 1].replace(".", ""))
