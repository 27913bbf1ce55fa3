"""A contract's documents, readings and months, as its page shows them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from backoffice.contracts.finding import search as search
from billing.documents.kinds import Document
from billing.errors import Held
from billing.metering import intervals
from billing.metering.meter import Reading
from billing.money import from_wh
from billing.period import DAY, Period, add_months, by_month
from billing.pricing.quotes import work_price
from billing.pricing.rules import Rules
from billing.pricing.work_prices import IntervalSpot
from billing.receivables.dunning import PaymentPlan
from billing.settlement.bill import Bill
from billing.settlement.case import Case
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.metering import meters
from db.pricing import rulebooks
from db.receivables import dunning
from db.settlement import cases

MONTHS = 18


class Month(NamedTuple):
    first: date
    kwh: Decimal | None
    work_price: Decimal | None


class Dossier(NamedTuple):
    documents: list[Document]
    """Newest first, as are the readings."""
    reversed_bills: set[str]
    readings: list[Reading]
    months: list[Month]
    blocked_until: date | None
    payment_plan: PaymentPlan | None


def _months(case: Case, bills: Sequence[Bill], on: date, rules: Rules) -> Iterator[Month]:
    """The kWh as billed, or else from complete interval values. A dynamic price is the mean that was billed."""
    contract, values = case.contract, case.meter.intervals
    billed = dict(case.previous.months if case.previous else ())
    means = {line.period.first: line.unit_price for bill in bills for line in bill.lines if line.interval_priced}
    last = min(on, contract.supply.last)
    shown = contract.supply.overlap(Period(add_months(last.replace(day=1), 1 - MONTHS), last))
    for days in by_month(shown) if shown else ():
        month, price = days.first.replace(day=1), means.get(days.first)
        kwh = billed.get(month)
        if kwh is None and values and not intervals.gaps(values, days):
            kwh = from_wh(intervals.measured_wh(values, days))
        with suppress(Held):
            if not isinstance(rules.work_price(contract, days.first), IntervalSpot):
                price = work_price(contract, days.first, rules)
        yield Month(month, kwh, price)


def of_contract(database: Database, contract_id: str, on: date) -> Dossier:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        [case] = cases.outline(connection, [contract])
        [case.meter] = meters.load(connection, [(contract, max(contract.start, add_months(on, -2 * MONTHS)))])
        stored = documents.load(connection, [one.id for one in documents.listed(connection, [contract.id])])
        issued = [one.document for one in stored]
        bills = [one for one in issued if isinstance(one, Bill)]
        # The meter point's readings from before and after the supply are another customer's.
        own = Period(contract.start - DAY, contract.supply.last)
        members = [one.id for one in contracts.of_same_account(connection, contract)]
        blocked = dunning.blocked_until(connection, members)
        deferring = any(one.deferred for one in dunning.standings(connection, members, on))
        return Dossier(
            issued[::-1],
            {bill.corrects for bill in bills if bill.corrects},
            sorted((one for one in case.meter.readings if one.day in own), key=lambda one: one.day, reverse=True),
            list(_months(case, bills, on, rules)),
            blocked if blocked and blocked >= on else None,
            next(reversed(dunning.payment_plans_of(connection, members)), None) if deferring else None,
        )
