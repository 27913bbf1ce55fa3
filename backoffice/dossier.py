"""What a contract's page shows beyond its summary, and a day's documents in one archive."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import NamedTuple
from zipfile import ZipFile

from backoffice import rendering
from billing import intervals
from billing.case import Case
from billing.documents import Bill, Document
from billing.dunning import PaymentPlan
from billing.errors import Held
from billing.meter import Reading
from billing.money import from_wh
from billing.period import DAY, Period, add_months, by_month
from billing.quotes import work_price
from billing.rules import Rules
from billing.tariffs.work_prices import IntervalSpot
from db import cases, contracts, documents, dunning, meters, web
from db import rules as rulebooks
from db.database import Database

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
        blocked = dunning.blocked_until(connection, contract.id)
        plan = dunning.current_payment_plans(connection, [contract.id]).get(contract.id)
        return Dossier(
            issued[::-1],
            {bill.corrects for bill in bills if bill.corrects},
            sorted((one for one in case.meter.readings if one.day in own), key=lambda one: one.day, reverse=True),
            list(_months(case, bills, on, rules)),
            blocked if blocked and blocked >= on else None,
            plan if plan and plan.deferred(on - DAY) else None,
        )


def numbers_of_day(database: Database, day: date) -> Sequence[str]:
    with database.reading() as connection:
        return web.documents_of_day(connection, day)


class _Pipe(BytesIO):
    """A file that cannot tell its position makes `ZipFile` count for itself, and never go back."""

    def tell(self) -> int:
        raise OSError

    def drained(self) -> bytes:
        content = self.getvalue()
        self.seek(0)
        self.truncate()
        return content


def zipped(database: Database, numbers: Sequence[str]) -> Iterator[bytes]:
    """A zip archive of PDFs, a document at a time."""
    pipe = _Pipe()
    with ZipFile(pipe, "w") as archive:
        for number in numbers:
            archive.writestr(f"{number}.pdf", rendering.pdf(database, number))
            yield pipe.drained()
    yield pipe.drained()
