"""The days of the simulation: customers pay, the bank books, and on its working days the office runs the product."""

from collections import Counter
from contextlib import closing
from datetime import date
from decimal import Decimal
from random import Random
from traceback import format_exc

from backoffice.bank import debits, refunds, suspense
from backoffice.bank.import_statements import import_bank
from backoffice.books import accrual
from backoffice.books import month_end as books_of_month
from backoffice.contracts import price_changes
from backoffice.contracts.import_contracts import import_contracts
from backoffice.instalments import instalment_run, review
from backoffice.metering.import_consumption import import_consumption
from backoffice.pricing.import_rates import import_rates
from backoffice.pricing.import_tariffs import import_tariffs
from backoffice.receivables import dunning
from backoffice.settlement import billing_run, verification
from backoffice.upkeep import health
from billing.errors import Refused
from db.database import DatabaseFailure
from tests.simulation import accruing, life, papers, population, reconciling  # noqa: F401 (life enters its acts)
from tests.simulation.audit import Audit
from tests.simulation.bank import Bank, Movement
from tests.simulation.books import Books
from tests.simulation.clerks import ACTS, WHY, Desk
from tests.simulation.customers import bills_of, kind_of
from tests.simulation.model import DAY, NEVER, BrokenRule, cents, in_month, month, require, sixth
from tests.simulation.office import Office
from tests.simulation.population import START, TARIFFS, TOWN

_SETTINGS = "[bills]\nplausible_factor = 1000\n[dunning]\ninterest = {}\n[accounts]\n"
_WIND_UP = 330 * DAY
"""The most that the last bills, reminders and payment plans may take."""
_DAYS_BETWEEN = (1, 3, 6, 9, 12, 14)
"""From one working day of the office to the next. In between, nothing in the ledger changes."""
_PDF_SHARE = 0.002


class World:
    def __init__(self, folder, seed, numbers, years, *, acts_a_year=3, url=None):
        days, self.seed, self.dice = round(years * 365.25), seed, Random(seed)
        self.customers = {number: population.new_customer(seed, number, days) for number in numbers}
        self.owners = {key: one for one in self.customers.values() for key in one.supplies}
        self.today, self.last_supply, self.between_acts = START - 26 * DAY, START + DAY * (days + 58), 365 / acts_a_year
        self.office = Office(folder, self.today, _SETTINGS.format(self.dice.choice(["true", "false"])), url)
        self.bank, self.books = Bank(seed, self.customers), Books(self.office.query)
        self.audit, self.seen = Audit(self.books, self.owners), Counter()
        self.prices = {name: population.first_prices(name) for name in TARIFFS}
        self.files, self.vat_declared, self.closed, self.levy_until = [], 0, month(START) - 2, START - 800 * DAY
        self.busy_with, self.booked_until, self.closings = None, self.today, []

    def run(self):
        """Yields the broken rules as they are found: the first of each customer, and what has stopped the run."""
        told, stopped = set(), []
        try:
            with closing(self.office):
                for _ in self._days():
                    yield from (new := [rule for rule in self._broken() if rule not in told])
                    told.update(new)
            if not self._broken():
                problems = health.check(self.office.database) + verification.verify(self.office.database).differences
                require(not problems, "check", None, f"the product's own checks find {problems[:3]}")
        except BrokenRule as broken:
            stopped.append(broken)
        except Exception:
            stopped.append(BrokenRule("crash", self.busy_with, f"on {self.today}\n{format_exc()}"))
        finally:
            self.office.database.engine.dispose()
        yield from (rule for rule in self._broken() + stopped if rule not in told)

    def _broken(self):
        return [one.broken for one in self.customers.values() if one.broken]

    def _days(self):
        self._import_tariffs(TARIFFS)
        self._new_rates()
        for customer in self.customers.values():
            self._plan_act(customer, START)
        working_day = self.today
        while not self._is_over():
            for customer in self.customers.values():
                for amount, said, document in customer.pay(self.today) if customer.next_payment <= self.today else ():
                    self.bank.coming.append(Movement("transfer", self.today, amount, customer, None, said, 0, document))
            if self.today >= working_day and self.today.weekday() < 5:
                self._working_day()
                yield
                working_day = self.today + DAY * self.dice.choice(_DAYS_BETWEEN)
            self.today += DAY
        self._close_month(self.today)
        for customer in self.customers.values():
            reconciling.life(self.books, customer)
            self.seen[f"customers who pay: {customer.habit}"] += 1
        if not self._broken():
            values = {day: accrual.value(self.office.database, day, self.today) for day in self.closings}
            accruing.earned(self.books, self.owners, {day: one.totals["accrual"] for day, one in values.items()})

    def _is_over(self):
        if self.today < self.last_supply + 45 * DAY:
            return False
        late, sound = self.today - self.last_supply, [one for one in self.customers.values() if not one.broken]
        unread = any(min(own.read_until, own.billed_until) < own.end for one in sound for own in one.supplies.values())
        if self.bank.coming or self.audit.waiting or unread:
            return late > 2 * _WIND_UP
        left = ((one, entry) for one in sound for entry in self.books.open_of(one.supplies.values()))
        return late > _WIND_UP or not any(one.faithful or entry.open < 0 for one, entry in left)

    def _working_day(self):
        self.audit.today = self.today
        self._statements()
        self._acts(morning=True)
        self._contracts()
        self._readings()
        self._monthly_work()
        self._runs()
        self._acts(morning=False)
        reconciling.day(self.audit, self.bank)

    def step(self, action, came=None):
        """Audit what the office has just done."""
        files, self.files = self.files, []
        if news := self.books.read():
            documents = self.office.new_documents()
            for entry in news.entries if came else ():
                entry.came = came
            self.audit.step(self.today, action, news, documents)
            for entry in news.entries:
                self.seen[f"entries: {entry.kind}"] += 1
                if entry.key.startswith("refund:"):
                    reconciling.refund(self.audit, entry)
            for document in documents.values():
                self._delivered(self.owners[document.contract.id], document)
        for file in files:
            self.audit.ordered(self.today, self.bank.take(file.path, self.today))
            file.path.unlink()
        return news

    def _delivered(self, customer, document):
        """Now and then the customer opens the PDF. Some documents make them ring up."""
        dice, wishes = customer.dice, []
        self.seen[f"documents: {getattr(document, 'topic', kind_of(document))}"] += 1
        if dice.random() < _PDF_SHARE:
            papers.check_pdf(customer, document, self.office.pdf_text(document.number))
            self.seen["PDFs read"] += 1
        if kind_of(document) == "Reminder":
            wishes = [("payment plan", 0.15), ("block", 0.05), ("undo", 0.05), ("write off", 0.5 * document.last)]
            wishes += [("insolvency", 0.1 * document.last), ("terminate", 0.15 * document.last)]
        elif any(bill.kind in ("annual", "final") for bill in bills_of(document)):
            wishes = [("correct", 0.08), ("reverse", 0.04), ("payment plan", 0.06), ("keep instalment", 0.05)]
        for name, chance in wishes:
            if dice.random() < chance and self.today < self.last_supply + 40 * DAY:
                soonest = 18 * (name == "terminate")
                customer.todo.append((self.today + DAY * dice.randint(soonest, 25), name, document.contract.id))

    def _job(self, action, job, *arguments, **options):
        result = job(self.office.database, *arguments, **options)
        result = list(result) if hasattr(result, "__next__") else result
        self.files += getattr(result, "files", []) if action != "month end" else []
        self.step(action)
        return result

    def _statements(self):
        if not (news := self.bank.news(self.today)):
            return
        paths = [self.office.file(text, f"bank{n}.xml") for n, text in enumerate(self.bank.files(news, self.today))]
        for one in news:
            self.audit.reported(one)
            self.seen[f"bank: {one.kind}"] += 1
            if one.kind == "other" or (one.kind == "transfer" and not one.reason):
                one.cleared = one.day + DAY * (one.customer.dice.randint(0, 25) if one.customer else 0)
                self.audit.waiting.append(one)
            elif one.reason == "AM04" and one.customer.dice.random() < 0.15:
                one.customer.todo.append((self.today + 2 * DAY, "debit retry", next(iter(one.order.items)).contract))
        self._job("import bank", import_bank, paths, self.today)
        if Random(f"{self.seed}/{self.today}/again").random() < 0.05:
            import_bank(self.office.database, paths, self.today)
            again = self.step("import bank")
            require(not (again and again.entries), "rule 9", None, "the same statement is booked again")

    def _suspense(self):
        for one in [one for one in self.audit.waiting if one.cleared <= self.today]:
            name, self.busy_with = one.customer.name if one.customer else "", one.customer
            where = f"waiting_cents <> 0 AND waiting_cents = {one.cents} AND day = '{one.day}' AND name = '{name}'"
            found = self.office.query(f"SELECT id FROM bank_movements WHERE {where}")
            require(found, "rule 9", one.customer, f"the payment of {one.day} does not wait in suspense")
            if one.customer:
                one.customer.note(self.today, f"clerk assigns the payment of {one.day} to {one.meant_for}")
                suspense.assign(self.office.database, found[0][0], one.meant_for, self.today)
            else:
                suspense.book(self.office.database, found[0][0], "vat", self.today, WHY)
            self.audit.waiting.remove(one)
            self.step("suspense", one.day)

    def _plan_act(self, customer, after):
        day = after + DAY * round(customer.dice.expovariate(1 / self.between_acts))
        if day < customer.last_day:
            customer.todo.append((day, "", ""))

    def _acts(self, morning):
        """Half of the customers ring before the runs, and half after."""
        if morning:
            self._suspense()
        for customer in self.customers.values():
            if (customer.number + self.today.day) % 2 != morning:
                continue
            for due in [due for due in customer.todo if due[0] <= self.today]:
                customer.todo.remove(due)
                self._act(customer, *due[1:])

    def _act(self, customer, name, contract):
        if not name:
            self._plan_act(customer, self.today)
            [name] = customer.dice.choices(list(ACTS), [weight for _, weight in ACTS.values()])
            contract = customer.dice.choice(list(customer.supplies))
        supply, self.busy_with = customer.supplies[contract], customer
        if not supply.known or supply.void or customer.broken:
            return
        desk, place = Desk(self, customer, supply), len(customer.story)
        desk.say(name)
        try:
            done = ACTS[name][0](desk)
        except Exception as refusal:
            crashed = isinstance(refusal, DatabaseFailure) or not isinstance(refusal, Refused)
            require(not crashed, "crash", customer, format_exc(-3) if crashed else "")
            customer.note(self.today, f"    refused: {refusal}")
            self.seen[f"refused: {name}"] += 1
            news = self.step(name)
            require(not (news and news.entries), "refusal", customer, f"{name} is refused, and yet books")
        else:
            self.seen[f"clerks: {name}"] += bool(done)
            del customer.story[place : place + (not done)]
            customer.plan_ahead()
            for one in customer.supplies.values() if name == "terminate" else [supply]:
                self._expect_reading(customer, one)
            self.step(name)
            for rest in desk.afterwards:
                rest()
        self.busy_with = None

    def _contracts(self):
        new = [(one, key) for key, one in self.owners.items() if not one.supplies[key].known]
        if new := [(one, one.supplies[key]) for one, key in new if one.supplies[key].entered <= self.today]:
            for customer, supply in new:
                # What was signed at first may have been replaced since.
                if any(one.known and one.mandate != supply.mandate for one in customer.supplies.values()):
                    supply.mandate = supply.cells["mandate"] = supply.cells["mandate_date"] = None
            path = self.office.file([population.row(*pair) for pair in new], "contracts.csv")
            for customer, supply in new:
                self.enter(customer, supply)
            self._job("import contracts", import_contracts, [path], self.today)

    def enter(self, customer, supply):
        cells, supply.known, supply.prices = supply.cells, True, list(self.prices[supply.tariff])
        customer.supplies[supply.id], self.owners[supply.id] = supply, customer
        supply.mandate = supply.mandate or next(
            (one.mandate for one in customer.account(supply.id) if one.mandate), None
        )
        customer.note(self.today, f"signs {supply.id} on {supply.tariff} from {supply.first}: {_listed(cells)}")
        paid = cents(Decimal(cells.get("instalments_paid", 0)))
        customer.agreed += cents(cells.get("opening_balance", Decimal(0))) - paid
        customer.other_vat -= sixth(paid)
        customer.todo.append((customer.last_day + DAY * customer.dice.randint(-30, 10), "end supply", supply.id))
        self._expect_reading(customer, supply)
        self.seen["takeovers" if "billed_until" in cells else f"contracts: {supply.tariff}"] += 1

    def _expect_reading(self, customer, supply):
        late = DAY * customer.dice.choices([1, 3, 8, 30, 70], [8, 8, 8, 7, 1])[0]
        over = supply.read_until >= supply.end or not supply.known
        supply.reported = NEVER if over else supply.next_reading + late
        if late.days > 30 and not (over or supply.feeds_in):
            customer.todo.append((supply.next_reading + 45 * DAY, "estimate", supply.id))

    def measure(self, customer, supply, until):
        first = supply.read_until + DAY
        kwh = supply.kwh * ((until - first).days + 1) * customer.dice.randint(65, 140) // 36500
        supply.used.append((first, until, kwh))
        return supply.used[-1]

    def _readings(self):
        rows, closed = [], []
        for key, customer in self.owners.items():
            supply = customer.supplies[key]
            while supply.reported <= self.today and (supply.end != NEVER or supply.next_reading < customer.last_day):
                first, last, kwh = self.measure(customer, supply, supply.next_reading)
                rows.append({"meter_point": supply.meter_point, "from": first, "to": last, "kwh": kwh})
                self._expect_reading(customer, supply)
                closed += [(customer, "rebill", key)] * (supply.estimated and last == supply.end <= supply.billed_until)
        if rows:
            self._job("import consumption", import_consumption, [self.office.file(rows, "use.csv")], self.today)
        for act in closed:
            self._act(*act)

    def _monthly_work(self):
        if month(self.today) - 1 <= self.closed or self.today.day < self.dice.randint(2, 15):
            return
        if vat := self._close_month(in_month(month(self.today) - 1)):
            self.bank.coming.append(Movement("other", self.today, -vat, reason="Finanzamt"))
        changed = self.today < self.last_supply and self.dice.random() < 0.2
        if changed:
            self._new_price(self.dice.choice(list(TARIFFS)), in_month(month(self.today) + self.dice.randint(2, 4)))
        if self.levy_until < self.today + 60 * DAY:
            changed = self._new_rates()
        if changed and self.dice.random() < 0.7:
            self.seen["reviewed plans"] += len(self._job("review", review.review, self.today, Decimal(1)))

    def _close_month(self, first):
        self.closed, folder = month(first), self.office.folder / "month"
        after = in_month(self.closed + 1)
        self._job("month end", books_of_month.close, first, max(self.today, after), folder)
        vat = reconciling.vat_file(self.books, folder / f"{first:%Y-%m}-vat.csv", after - DAY, self.vat_declared)
        self.vat_declared += vat
        if first.month % 6 == 0 and START < first < self.last_supply:
            self.closings.append(until := after - DAY)
            found = accrual.value(self.office.database, until, self.today, each=(rows := []).extend)
            accruing.unbilled(self.owners, until, rows, found.report.held)
            self.seen["accruals"] += 1
        return vat * (self.today < self.last_supply)

    def _import_tariffs(self, names):
        paths = [self.office.file(population.tariff_file(name, self.prices[name]), f"{name}.toml") for name in names]
        self._job("import tariffs", import_tariffs, paths, self.today, True)

    def _new_price(self, tariff, first):
        day, old = self.prices[tariff][-1]
        new = first, (old * self.dice.choice([80, 115, 130]) / 100).quantize(Decimal("0.01"))
        if day + 250 * DAY < first:
            self.prices[tariff].append(new)
            self._import_tariffs([tariff])
            for supply in (one.supplies[key] for key, one in self.owners.items()):
                supply.prices += [new] * (supply.known and supply.tariff == tariff and not supply.objected)
            self.seen["price changes"] += 1
            if self.dice.random() < 0.7:
                self._announce(tariff, *new)

    def _announce(self, tariff, first, price):
        """Each letter names the day from which the price holds for its contract."""
        letters = self._job("announce", price_changes.announce, tariff, first, WHY, self.today).letters
        for key in self.owners.keys() - {letter.contract for letter in letters}:
            if (supply := self.owners[key].supplies[key]).prices[-1:] == [(first, price)] and supply.tariff == tariff:
                supply.prices.pop()
        for letter in letters:
            customer = self.owners[letter.contract]
            customer.supplies[letter.contract].prices[-1] = letter.first, price
            if customer.dice.random() < 0.05:
                customer.todo.append(
                    (self.today + DAY * customer.dice.randint(0, 14), "object to price", letter.contract)
                )

    def _new_rates(self):
        """The town's levy and the CO2 price, for one more year."""
        year = max(self.levy_until.year + 1, START.year)
        first, self.levy_until = self.levy_until + DAY, date(year, 12, 31)
        span = f'from = {first}\nto = {self.levy_until}\nsource = "made up"\n'
        percent, co2 = self.dice.randint(3, 9), Decimal(self.dice.randint(90, 160)) / 100
        text = f'[[municipal_levy]]\n{span}municipality = "{TOWN}"\nenergy_percent = {percent}\ngrid_percent = 0\n'
        text += f"[[co2_price]]\n{span}ct_per_kwh = {co2}\n" * (year > 2026)
        self._job("import rates", import_rates, [self.office.file(text, "rates.toml")], self.today)
        self.seen["rate changes"] += 1
        return True

    def _runs(self):
        today, sepa = self.today, self.office.folder / "sepa"
        held = self._job("instalments run", instalment_run.run, today).held
        supplies, self.booked_until = (one.supplies[key] for key, one in self.owners.items()), today
        if any(one.read_until > one.billed_until and not one.void for one in supplies):
            held += [one for part in self._job("bill run", billing_run.run, today, id) for one in part.held]
        for one in held:
            supply = self.owners[one.contract].supplies[one.contract]
            waits = supply.read_until < min(today, supply.end) and "unexpected" not in one.reason
            if supply.estimated and "bill rebill" in one.reason:
                self._act(self.owners[one.contract], "rebill", one.contract)
                continue
            require(waits, "held", self.owners[one.contract], f"{one.contract} is held: {one.reason}")
        left = [entry for own in self.books.open.values() for entry in own.values()]
        if any(ask.debit for entry in left for ask in entry.asks):
            self._job("debit run", debits.run, today, sepa)
        if today.day > 15 and any(entry.open < 0 for entry in left):
            for one in self._job("refund run", refunds.run, today, sepa).held:
                self.owners[one.contract].todo.append((today, "refund again", one.contract))
        dunned = self._job("dunning run", dunning.run, today) if any(entry.open > 0 for entry in left) else []
        spared = {one.contract for part in dunned for one in part.spared}
        for contract in spared:
            self.owners[contract].todo.append((today, "move credit", contract))
            self.seen["spared a reminder"] += 1
        if today.day < 8:
            for customer in self.customers.values():
                reconciling.nothing_forgotten(self.audit, customer, today, spared)


def _listed(cells):
    return ", ".join(f"{name} {value}" for name, value in cells.items())
