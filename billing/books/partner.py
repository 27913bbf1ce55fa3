"""The sales partner's bonuses. They are gross, and never on the energy bill or the customer's account."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from billing.contracts.contract import Contract
from billing.instalments.plan import Plan, PlanCause
from billing.messages import Message, msg
from billing.money import PERCENT, eur
from billing.period import DAY, Period, months_from
from billing.pricing.tariff import FuelRebate, Package


class Purchase(NamedTuple):
    id: str
    day: date
    contract: str
    litres: Decimal
    card: str


class Bonus(NamedTuple):
    contract: str
    name: str
    kind: str
    """wash, claw-back or fuel."""
    day: date
    basis: Message
    amount: Decimal


def _years(contract: Contract, until: date) -> Iterator[Period]:
    first = contract.start
    for number in count(1):
        if first > until:
            return
        yield (year := Period(first, months_from(contract.start, 12 * number).last))
        first = year.last + DAY


def _wash(package: Package, contract: Contract, plans: Sequence[Plan], year: Period) -> tuple[Decimal, Decimal]:
    """The credit, and the kWh it goes by: those last settled before the year began, or else the declared ones."""
    settled = [plan.annual_kwh for plan in plans if plan.cause is PlanCause.SETTLEMENT and plan.made_on < year.first]
    kwh = settled[-1] if settled else contract.annual_kwh
    reached = [step for step in package.wash if kwh > step.above_kwh or not step.above_kwh]
    return eur(max(reached, key=lambda step: step.above_kwh).eur if reached else 0), kwh


def _litres(rebate: FuelRebate, purchases: Sequence[Purchase], until: date) -> Decimal:
    """A contract year's litres that count, up to a day. The first cars to be filled up are the ones that count."""
    cars = list(dict.fromkeys(purchase.card for purchase in purchases))[: rebate.max_cars]
    return min(
        sum((one.litres for one in purchases if one.day <= until and one.card in cars), Decimal(0)), rebate.max_litres
    )


def bonuses(
    contract: Contract, package: Package, plans: Sequence[Plan], purchases: Sequence[Purchase], period: Period
) -> Iterator[Bonus]:
    """What falls into a period. The statements of adjoining periods add up to that of the whole."""
    who, last = (contract.id, contract.customer.name), contract.last_on_first_tariff
    for year in _years(contract, min(last, period.last)):
        credit, kwh = _wash(package, contract, plans, year)
        if credit and year.first in period:
            yield Bonus(*who, "wash", year.first, msg("{kwh:f} kWh a year", kwh=kwh.normalize()), credit)
        if credit and last < year.last and last in period:
            left = (year.last - last).days
            yield Bonus(
                *who,
                "claw-back",
                last,
                msg("{left} of {days} days", left=left, days=year.days),
                -eur(credit * left / year.days),
            )
        if package.fuel and (days := period.overlap(Period(year.first, min(year.last, last)))):
            own = sorted((one for one in purchases if one.day in year), key=lambda one: (one.day, one.id))
            before, after = (_litres(package.fuel, own, day) for day in (days.first - DAY, days.last))
            if after > before:
                earlier, total = (eur(litres * package.fuel.ct_per_litre * PERCENT) for litres in (before, after))
                yield Bonus(
                    *who,
                    "fuel",
                    days.last,
                    msg("{litres:f} litres", litres=(after - before).normalize()),
                    total - earlier,
                )
