"""The money that is expected from customers: what was asked for, what was announced, and the bills to come."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import takewhile

from backoffice.books import frames
from backoffice.books.valuing import Remarks
from backoffice.instalments.instalment_run import first_unbooked
from backoffice.workers import IN_PROCESS, Runner
from billing.books import valuation
from billing.books.report import Chart, Column, Holds, Report
from billing.instalments import amounts
from billing.messages import msg
from billing.money import eur, from_cents, to_cents
from billing.period import DAY, Period, by_month, month_of
from billing.pricing.charges.basis import DAYS_A_YEAR
from billing.pricing.rules import Rules
from billing.receivables.claims import Part
from billing.settlement import cycle, estimate
from billing.settlement.bill import BillKind
from billing.settlement.case import Case
from db import journal
from db.database import Database
from db.instalments import plans
from db.pricing import rulebooks
from db.receivables import requests
from db.settlement import cases

_SOURCES = (
    Column("debits", msg("Debits asked for")),
    Column("transfers", msg("Transfers asked for")),
    Column("instalments", msg("Instalments")),
    Column("bills", msg("Bills to come")),
    Column("credits", msg("Credits")),
)
_KEYS = [column.key for column in _SOURCES]
_OVERDUE, _UNASKED = "overdue", "unasked"
Flow = tuple[date, str, Decimal]


def _asked(part: Part, on: date) -> Iterator[Flow]:
    """A debit that the bank has yet to report is expected, however long ago its day was."""
    asked, collecting = part.asked, part.amount - part.rest
    due = max(asked.due, asked.notice or asked.due) if asked else on
    yield due, "debits", collecting
    if not asked or asked.apart:
        yield on, _UNASKED, part.rest
    elif asked.debit and not asked.failed:
        yield due, "debits", part.rest
    else:
        yield due, _OVERDUE if due < on or asked.failed else "transfers", part.rest


def _coming(case: Case, first: date, last: date, on: date, rules: Rules) -> Iterator[Flow]:
    """The present instalment runs on past a settlement. What a new plan would change shows in the bill after."""
    days = list(takewhile(last.__ge__, amounts.due_days(case.contract, first, rules)))
    planned = (
        amounts.instalments(case.contract, amounts.with_first_plan(case, first, on, rules), days, rules) if days else []
    )
    yield from ((part.due, "instalments", part.amount) for part in planned)
    every, term = [*case.instalments, *planned], timedelta(rules.policy.bills.payment_days)
    for valued in valuation.unbilled(case, last - term - DAY, on, rules, whole=True):
        bill = valued.bill
        until = date.max if bill.kind is BillKind.FINAL else bill.period.last
        balance = (
            bill.gross - bill.subsidy - sum(part.amount for part in every if bill.period.first <= part.due <= until)
        )
        if valued.uninvoiced_days and case.grid_amount:
            balance += eur(case.grid_amount * 12 * valued.uninvoiced_days / DAYS_A_YEAR)
        yield max(on, bill.period.last + DAY) + term, "bills", balance


def _chunk(
    database: Database, period: Period, on: date, ids: Sequence[str]
) -> tuple[Counter[tuple[date, str]], Remarks]:
    flows, remarks = list[Flow](), Remarks()
    with database.reading() as connection:
        rules = estimate.forecasting(rulebooks.load(connection)).for_estimates()
        for _, parts in requests.open_accounts(connection, ids):
            flows += (flow for part in parts for flow in _asked(part, on))
        items = journal.open_by_contract(connection, ids)
        flows += ((on, "credits", item.open) for own in items.values() for item in own if item.open < 0)
        running = [case for case in cases.outline_by_id(connection, ids) if cycle.scheduled(case, rules)]
        booked = plans.last_booked(connection, ids)
        cases.complete(connection, running)
    for case in running:
        with remarks.holding(case.contract.id):
            flows.extend(_coming(case, first_unbooked(case, booked[case.contract.id]), period.last, on, rules))
    sums = Counter[tuple[date, str]]()
    for day, source, amount in flows:
        sums[month_of(max(day, on)).first, source] += to_cents(amount)
    return sums, remarks


def report(database: Database, period: Period, on: date, runner: Runner = IN_PROCESS) -> Report:
    keys = [*_KEYS, _OVERDUE, _UNASKED]
    sums, remarks = frames.Sums("month", " ".join(keys)), Remarks()
    for own, more in runner.over_contracts(database, partial(_chunk, database, period, on)):
        sums.add((month, *(cents * (key == source) for key in keys)) for (month, source), cents in own.items())
        remarks.add(more)
    overdue, unasked = (from_cents(int(sums.frame[key].sum())) for key in (_OVERDUE, _UNASKED))
    frame = frames.with_all(sums.frame, "month", [month.first for month in by_month(period)])
    frame["amount"] = frame[_KEYS].sum(axis="columns")
    columns = Column("month", msg("Month"), Holds.MONTH), *_SOURCES, Column("amount", msg("Expected"))
    table = frames.table("rows", msg("By month"), frame, columns)
    notes = [
        msg(
            "Amounts are gross, in EUR, if everyone pays on time. Bills to come are estimates, "
            "less the instalments of their days. Credits count as paid out at once."
        ),
        msg(
            "Not counted: {overdue} EUR that is overdue, and {unasked} EUR that no document asks for.",
            overdue=overdue,
            unasked=unasked,
        ),
    ]
    title = msg("Expected cash, {period}", period=Period(on, period.last))
    return Report(title, [table], Chart(table, ("amount",)), notes, remarks.warnings, remarks.held)
