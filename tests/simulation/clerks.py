"""What clerks do for one customer. An act that the product refuses ends there, and must have changed nothing."""

from datetime import date
from decimal import Decimal

from backoffice.bank import debits, mandates, refunds
from backoffice.contracts import changes, sharing
from backoffice.instalments import adjustments
from backoffice.metering.import_consumption import import_consumption
from backoffice.receivables import asking, by_hand, deferring, deposits
from backoffice.settlement import billing_run, corrections
from billing.contracts.contract import Billing
from billing.euros import Euros
from tests.simulation.model import DAY, DEPOSIT, NEVER, euros, in_month, month, sixth

WHY = "simulation"
ACTS = {}
"""By name: the function, and how often it is chosen with no occasion."""


def act(weight):
    def enter(function):
        ACTS[function.__name__.replace("_", " ")] = function, weight
        return function

    return enter


class Desk:
    """One act for one contract. `do` runs a job of the product, which is audited when the act has ended."""

    def __init__(self, world, customer, supply):
        self.world, self.customer, self.supply, self.dice = world, customer, supply, customer.dice
        self.today, self.id, self.account = world.today, supply.id, customer.account(supply.id)
        self.afterwards = []

    def do(self, job, *arguments, **options):
        return job(self.world.office.database, *arguments, **options)

    def say(self, text):
        self.customer.note(self.today, f"clerk, {self.id}: {text}")

    def then(self, name, least, most):
        self.customer.todo.append((self.today + DAY * self.dice.randint(least, most), name, self.id))

    def report(self, periods):
        rows = [{"meter_point": self.supply.meter_point, "from": a, "to": b, "kwh": kwh} for a, b, kwh in periods]
        self.do(import_consumption, [self.world.office.file(rows, "corrected.csv")], self.today, True)

    @property
    def running(self):
        return self.supply.start <= self.today and self.supply.end == NEVER


@act(6)
def correct(desk):
    """The grid operator corrects one or two periods that are billed."""
    used = desk.supply.used
    if places := [place for place, (_, last, _) in enumerate(used) if last <= desk.supply.billed_until][-3:]:
        for place in desk.dice.sample(places, min(len(places), desk.dice.randint(1, 2))):
            first, last, kwh = used[place]
            used[place] = first, last, kwh * desk.dice.choice([60, 85, 120, 150]) // 100
            desk.report([used[place]])
        desk.do(corrections.rebill, desk.id, desk.today, release=True)
        return True
    return False


@act(3)
def reverse(desk):
    return desk.supply.bills and desk.do(corrections.reverse, desk.supply.bills[-1].number, desk.today, WHY)


@act(2)
def interim_bill(desk):
    supply, until = desk.supply, desk.today - DAY * desk.dice.randint(1, 10)
    if supply.read_until + 20 * DAY < until < supply.next_reading - 50 * DAY:
        desk.do(billing_run.request_interim, desk.id, until, desk.today)
        desk.report([desk.world.measure(desk.customer, supply, until)])
        return True
    return False


@act(3)
def adjust(desk):
    if desk.dice.random() < 0.5:
        wish = adjustments.Request(kwh=Decimal(desk.supply.kwh * desk.dice.randint(60, 150) // 100))
    else:
        wish = adjustments.Request(amount=Decimal(desk.dice.randint(20, 150)), reason=WHY)
    return desk.do(adjustments.adjust, desk.id, wish, desk.today)


@act(1)
def keep_instalment(desk):
    return desk.do(adjustments.keep, desk.id, desk.today)


@act(4)
def charge_or_credit(desk):
    amount = desk.dice.choice([1500, 3600, -2000, -9000])
    desk.do(by_hand.book, desk.id, euros(amount), "Ablesung" if amount > 0 else "Kulanz", desk.today, WHY)
    desk.customer.agreed += amount
    desk.customer.other_vat += sixth(amount)
    if desk.dice.random() < 0.3:
        desk.then("undo", 1, 60)
    return True


@act(1)
def undo(desk):
    if not (found := desk.world.books.booked(desk.account, "fee", "adjustment", "write_off")):
        return False
    entry = desk.dice.choice(found[-3:])
    desk.do(by_hand.take_back, desk.id, entry.id, desk.today, WHY)
    if entry.kind != "write_off":
        desk.customer.agreed -= entry.cents
        desk.customer.other_vat -= sixth(entry.cents) * (entry.kind == "adjustment")
    return True


@act(1)
def ask_now(desk):
    return desk.do(asking.ask_now, desk.id, desk.today)


@act(2)
def payment_plan(desk):
    desk.do(deferring.agree_plan, desk.id, desk.dice.randint(2, 6), desk.today, reason=WHY)
    for one in desk.account:
        desk.customer.blocks[one.id] = min(desk.customer.blocks.get(one.id, date.min), desk.today - DAY)
    if desk.dice.random() < 0.25:
        desk.then("end plan", 10, 90)
    return True


@act(0)
def end_plan(desk):
    return desk.do(deferring.end_plan, desk.id, desk.today, WHY)


@act(0)
def block(desk):
    until = desk.today + DAY * desk.dice.randint(5, 60)
    desk.do(deferring.block, desk.id, desk.today, WHY, until)
    desk.customer.blocks |= {one.id: until for one in desk.account}
    return True


@act(0)
def write_off(desk):
    return desk.do(by_hand.write_off, desk.id, desk.today, WHY)


@act(2)
def take_deposit(desk):
    if desk.running:
        desk.do(deposits.ask, desk.id, Euros(euros(DEPOSIT)), desk.today, WHY)
        desk.supply.deposit = DEPOSIT
        if desk.dice.random() < 0.5:
            desk.then("apply deposit", 5, 300)
    return desk.running


@act(0)
def apply_deposit(desk):
    part = desk.dice.choice([None, None, 5000])
    desk.do(deposits.apply, desk.id, desk.today, WHY, part and euros(part))
    desk.supply.deposit -= part or desk.supply.deposit
    return True


@act(1)
def refund(desk):
    """The customer has asked for their credit, and so no longer counts on it. What they have paid ahead is none."""
    if desk.customer.has_paid_after(desk.world.booked_until):
        return False
    done = desk.do(refunds.run, desk.today, desk.world.office.folder / "sepa", [desk.id])
    desk.customer.credit.pop(desk.supply.account, None)
    desk.world.files += done.files
    return True


@act(0)
def refund_again(desk):
    """A refund has come back, and the customer says that the account is in order now."""
    desk.world.bank.closed -= {*desk.customer.ibans}
    return refund(desk)


@act(0)
def move_credit(desk):
    others = [one for one in desk.customer.supplies.values() if one.known and one not in desk.account]
    if source := next((one for one in others if desk.world.books.balance(desk.customer.account(one.id)) < 0), None):
        desk.do(by_hand.move_credit, source.id, desk.id, desk.today, WHY)
    return source


@act(3)
def join(desk):
    customer = desk.customer
    if not (others := [one for one in customer.supplies.values() if one.known and one not in desk.account]):
        return False
    # Two mandates cannot share an account, and one that is out of use would hide which one holds.
    other = desk.dice.choice(others)
    if len(customer.account(other.id)) > 1 or (other.mandate != desk.supply.mandate and len(customer.ibans) > 1):
        return False
    name = desk.do(sharing.join, [desk.id, other.id], desk.today)
    mandate = desk.supply.mandate or other.mandate
    for one in (*desk.account, other):
        customer.credit.pop(one.account, None)
        one.account, one.mandate = name, mandate
    return True


@act(2)
def split(desk):
    desk.do(sharing.split, [desk.id], desk.today)
    desk.customer.credit.pop(desk.supply.account, None)
    desk.supply.account = desk.id
    return True


@act(1)
def due_day(desk):
    account = desk.do(sharing.change_details, desk.id, desk.today, due_day=desk.dice.choice([1, 15, 28, None]))
    desk.customer.credit[account.id] = desk.customer.credit.pop(desk.supply.account, 0)
    desk.supply.account = account.id
    return True


@act(2)
def new_mandate(desk):
    customer = desk.customer
    customer.mandates += 1
    name = f"M{customer.number}-{customer.mandates}"
    iban = customer.new_iban() if customer.ibans[-1] in desk.world.bank.closed else customer.ibans[-1]
    desk.do(mandates.add, desk.id, name, iban, desk.today, desk.today)
    for one in desk.account:
        one.mandate = name
    return True


@act(1)
def revoke_mandate(desk):
    if name := desk.supply.mandate:
        desk.do(mandates.revoke, desk.id, desk.today, WHY)
        for one in desk.customer.supplies.values():
            one.mandate = None if one.mandate == name else one.mandate
    return name


@act(1)
def bank_account_closed(desk):
    """The customer tells nobody. The office learns of it when a debit comes back."""
    if closes := desk.supply.mandate and not desk.customer.faithful and len(desk.customer.ibans) == 1:
        desk.world.bank.closed.add(desk.customer.ibans[-1])
    return closes


@act(0)
def debit_retry(desk):
    return not desk.world.bank.closed & {*desk.customer.ibans} and desk.do(debits.retry, desk.id, desk.today, WHY)


@act(0.5)
def monthly_bills(desk):
    if possible := desk.running and desk.supply.monthly_from == NEVER:
        first = in_month(month(desk.today) + 1)
        desk.do(changes.amend, desk.id, changes.Amendment(first=first, billing=Billing.MONTHLY), desk.today)
        desk.supply.monthly_from = first
    return possible
