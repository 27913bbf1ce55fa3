"""What happens in a customer's life: contracts begin and end, people move, die, and go bankrupt."""

from decimal import Decimal
from functools import partial

from backoffice.contracts import cancelling, collection, ending, estates, moving, price_changes, unread
from backoffice.contracts import sign_up as signing
from backoffice.receivables import by_hand
from backoffice.settlement import corrections
from billing.contracts.contract import Party
from tests.simulation import population
from tests.simulation.clerks import WHY, act
from tests.simulation.model import DAY, NEVER, in_month, month

_SHORTEST = 150 * DAY
"""Nobody signs a contract for less."""


def _typed(cells):
    return {name: str(value) for name, value in cells.items()}


def _may_sign(desk):
    customer = desk.customer
    return desk.today + _SHORTEST < customer.last_day and not (customer.died or customer.insolvent)


def _cut(desk, last):
    """Supply has ended on a day, and the grid operator corrects a period that ran past it."""
    supply = desk.supply
    supply.end, supply.used = last, [one for one in supply.used if one[0] <= last]
    if supply.read_until > last:
        first, until, kwh = supply.used.pop()
        supply.used.append((first, last, kwh * ((last - first).days + 1) // ((until - first).days + 1)))
        return supply.used[-1:]
    return []


@act(2)
def sign_up(desk):
    """For a second home, which is its own account."""
    if not _may_sign(desk):
        return False
    customer, dice = desk.customer, desk.dice
    new = population.new_supply(
        customer, dice.choice(["sim-power", "sim-gas"]), desk.today + DAY * dice.randint(-9, 30)
    )
    desk.do(signing.sign_up, _typed(population.row(customer, new)), desk.today)
    desk.world.enter(customer, new)
    if dice.random() < 0.5:
        customer.todo.append((desk.today + DAY * dice.randint(0, 60), "withdraw", new.id))
    return True


@act(0)
def withdraw(desk):
    """Either the contract is void, with its fees, or the days so far are paid for."""
    supply = desk.supply
    if supply.end != NEVER or desk.customer.insolvent:
        return False
    if desk.dice.random() < 0.3 and supply.read_until < desk.today:
        desk.do(cancelling.cancel, desk.id, desk.today, WHY, desk.today)
        supply.end = desk.today
    else:
        desk.do(cancelling.cancel, desk.id, desk.today, WHY)
        desk.customer.agreed -= sum(entry.cents for entry in desk.world.books.booked([supply], "fee", "interest"))
        supply.void, supply.deposit, supply.end = True, 0, supply.start - DAY
        desk.customer.credit.pop(supply.account, None)
    return True


@act(1)
def end_supply(desk):
    """The main contract runs its full time. The office may hear of an end only after it."""
    supply, over = desk.supply, desk.today >= desk.customer.last_day - 30 * DAY
    if supply.end != NEVER or not (over or (desk.running and not supply.main)):
        return False
    last = desk.customer.last_day if over else desk.today + DAY * desk.dice.randint(-20, 40)
    last = max(last, supply.read_until + DAY, supply.billed_until + DAY, supply.first + 20 * DAY)
    desk.do(desk.dice.choice([ending.end, ending.notice]), desk.id, desk.today, last, reason=WHY, override=True)
    supply.end = last
    return True


@act(3)
def move(desk):
    """It is reported up to three months late. The main contract is taken along, and any other now and then."""
    supply, customer, dice = desk.supply, desk.customer, desk.dice
    last = desk.today + DAY * dice.randint(-90, 20)
    along = supply.main or (dice.random() < 0.3 and not supply.feeds_in)
    if not (desk.running and _may_sign(desk)) or last < supply.first + 20 * DAY:
        return False
    desk.say(f"the last day is {last}")
    new = population.new_supply(customer, supply.tariff, last + DAY, like=supply) if along else None
    cells = new and _typed(population.new_home(customer, new))
    if corrected := _cut(desk, last):
        desk.report(corrected)
    moved = desk.do(moving.move, desk.id, moving.Move(last, along=cells), desk.today)
    customer.credit.pop(supply.account, None)
    if new:
        for one in (*desk.account, new):
            one.account, one.mandate = moved.contracts[-1].account.id, supply.mandate
        desk.world.enter(customer, new)
        new.prices, new.main, supply.main = list(supply.prices), supply.main, False
    return True


@act(0)
def estimate(desk):
    """The grid operator's report is long overdue."""
    if overdue := desk.supply.next_reading + 30 * DAY < desk.today < desk.supply.reported != NEVER:
        desk.do(unread.estimate, [desk.id], desk.today, early=True)
        desk.supply.estimated = True
    return overdue


@act(0)
def rebill(desk):
    """For an estimate that no later bill can even out."""
    return desk.do(corrections.rebill, desk.id, desk.today, release=True)


@act(0)
def object_to_price(desk):
    """The old price stays, and supply ends. The main contract does not object, as it is to run its full time."""
    if objects := desk.running and not desk.supply.main:
        desk.supply.end = desk.do(price_changes.object_to, desk.id, desk.today).end
        desk.supply.prices.pop()
        desk.supply.objected = True
    return objects


def _mandates_end(desk):
    """They do so at the end of the job, so a later letter of it takes back any debit that an earlier one promises."""
    desk.afterwards += [partial(setattr, one, "mandate", None) for one in desk.customer.supplies.values()]


def _is_settled_in(customer):
    return all(one.known for one in customer.supplies.values()) and not (customer.died or customer.insolvent)


@act(0.4)
def death(desk):
    """The estate goes on with the contracts, and is not reminded for three months."""
    if dies := _is_settled_in(customer := desk.customer):
        heir = desk.dice.choice([None, Party("Erbin Muster")])
        desk.do(estates.death, customer.id, desk.today - 9 * DAY, desk.today, recipient=heir)
        customer.died = True
        customer.blocks |= dict.fromkeys(customer.supplies, in_month(month(desk.today) + 3, min(desk.today.day, 28)))
        _mandates_end(desk)
    return dies


@act(0.7)
def insolvency(desk):
    """The old debts stay apart, until a quota is agreed or the proceedings fail."""
    customer = desk.customer
    if customer.faithful or not _is_settled_in(customer):
        return False
    edict = desk.today - DAY * desk.dice.randint(0, 40)
    desk.do(estates.insolvency, customer.id, edict, desk.today)
    customer.insolvent = edict
    _mandates_end(desk)
    desk.then("end insolvency", 100, 300)
    return True


@act(0)
def end_insolvency(desk):
    again = desk.dice.random() < 0.5
    desk.do(estates.end_insolvency, desk.customer.id, desk.today, WHY, claim_again=again)
    desk.customer.insolvent = None
    if not again:
        desk.then("quota", 0, 0)
    return True


@act(0)
def quota(desk):
    return desk.do(by_hand.write_off, desk.id, desk.today, WHY, quota=Decimal(20))


@act(0)
def terminate(desk):
    """After the last reminder. The letters say which contracts end."""
    for letter in desk.do(collection.terminate, desk.id, desk.today, desk.today + 14 * DAY).documents:
        desk.customer.supplies[letter.contract.id].end = desk.today + 14 * DAY
    desk.then("hand over", 60, 200)
    return True


@act(0)
def hand_over(desk):
    desk.do(collection.hand_over, [desk.id], desk.today, "Beispiel Inkasso")
    desk.then(desk.dice.choice(["write off", "take back"]), 30, 120)
    return True


@act(0)
def take_back(desk):
    return desk.do(collection.take_back, desk.id, desk.today, WHY)
