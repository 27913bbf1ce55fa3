"""The reports by name, with the months that each covers unless told otherwise."""

from datetime import date

from backoffice.books import ageing, cash, customers, e_control, sales
from backoffice.workers import IN_PROCESS, Runner
from billing.books.report import Report
from billing.errors import Refused
from billing.messages import msg
from billing.period import Period, add_months, by_month, month_of
from db.database import Database

MOST_MONTHS = 60


def months(name: str, on: date, first: date | None = None, last: date | None = None) -> Period:
    """Expected cash looks ahead from the present month. The others look back from the last."""
    if name == "cash":
        first, last = on, last or add_months(on, 11)
    else:
        last = last or max(first or date.min, add_months(on, -1))
        first = first or add_months(last, 0 if name == "e-control" else -11)
    period = Period(month_of(first).first, month_of(last).last)
    if period.last < period.first:
        raise Refused(msg("the last month, {last:%Y-%m}, is before the first, {first:%Y-%m}.", first=first, last=last))
    if len(by_month(period)) > MOST_MONTHS:
        raise Refused(msg("a report covers at most {most} months.", most=MOST_MONTHS))
    return period


def make(
    database: Database,
    name: str,
    on: date,
    first: date | None = None,
    last: date | None = None,
    runner: Runner = IN_PROCESS,
) -> Report:
    """`first` and `last` name months. For the ageing, `last` is its day."""
    if name == "ageing":
        return ageing.report(database, last or on)
    period = months(name, on, first, last)
    if name == "customers":
        return customers.report(database, period, runner)
    job = {"sales": sales.report, "cash": cash.report, "e-control": e_control.report}[name]
    return job(database, period, on, runner)
