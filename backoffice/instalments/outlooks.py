"""Seeing in time where a contract's instalments are heading."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from backoffice.instalments.adjustments import (
    amount_to_keep,
    next_request,
)
from backoffice.instalments.instalment_run import first_unbooked
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Held
from billing.instalments import amounts
from billing.messages import of_error
from billing.settlement.case import Case
from billing.settlement.outlook import Outlook, outlook
from db.contracts import contracts
from db.database import Database
from db.instalments import plans
from db.pricing import rulebooks
from db.settlement import cases
from db.settlement.cases import Hold


class Options(NamedTuple):
    """What a customer can do about the instalment today, and why they might."""

    outlook: Outlook | None
    next_request: date
    keep: Decimal | None


def _outlooks(database: Database, on: date, ids: Sequence[str]) -> Iterator[tuple[Case, Outlook | Hold | None]]:
    with database.reading() as connection:
        rules, booked = rulebooks.load(connection), plans.last_booked(connection, ids)
        for case in cases.complete(connection, cases.outline_by_id(connection, ids)):
            first = first_unbooked(case, booked[case.contract.id])
            try:
                yield case, outlook(case, amounts.with_first_plan(case, first, on, rules), first, on, rules)
            except Held as held:
                yield case, Hold(case.contract.id, of_error(held), on)


def options(database: Database, contract_id: str, on: date) -> Options:
    with database.reading() as connection:
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
    [(case, ahead)] = _outlooks(database, on, [contract.id])
    return Options(
        ahead if isinstance(ahead, Outlook) else None, next_request(case.plans, on), amount_to_keep(case, rules)
    )


def _warnings(database: Database, on: date, above: Decimal, ids: Sequence[str]) -> list[Outlook | Hold]:
    found = (ahead for case, ahead in _outlooks(database, on, ids) if ahead and case.contract.start <= on)
    return [ahead for ahead in found if isinstance(ahead, Hold) or abs(ahead.balance) > above]


def warnings(
    database: Database, on: date, above: Decimal | None = None, only: Sequence[str] = (), runner: Runner = IN_PROCESS
) -> tuple[list[Outlook], list[Hold]]:
    """The contracts heading for a back payment or credit above an amount, largest first, and those with no outlook."""
    with database.reading() as connection:
        above = rulebooks.load(connection).policy.instalments.warn_above_eur if above is None else above
    found = [
        one for part in runner.over_contracts(database, partial(_warnings, database, on, above), only) for one in part
    ]
    ahead = sorted((one for one in found if isinstance(one, Outlook)), key=lambda one: -abs(one.balance))
    return ahead, [one for one in found if isinstance(one, Hold)]
