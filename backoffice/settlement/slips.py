"""Taking back all that runs with a mistyped business date have booked ahead."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from backoffice.chunks import span
from backoffice.instalments.withdrawing import withdraw
from backoffice.receivables import misdated
from backoffice.settlement.corrections import reverse_latest
from backoffice.workers import IN_PROCESS, Runner
from billing.money import ZERO
from billing.period import today
from db.database import Database
from db.documents import documents


@dataclass
class TakenBack:
    bills: list[str] = field(default_factory=list)
    """The numbers of the bills that are reversed."""
    letters: list[str] = field(default_factory=list)
    """Those of the reminders, payment plans and requests that no longer ask for anything."""
    instalments: int = 0
    amount: Decimal = ZERO
    """Of the instalments."""


def take_back(
    database: Database,
    on: date,
    reason: str,
    only: Sequence[str] = (),
    *,
    dry_run: bool = False,
    runner: Runner = IN_PROCESS,
) -> TakenBack:
    """Only what is dated in the future, so that an earlier business date cannot undo sound work."""
    after, total = max(on, today()), TakenBack()
    for ids in runner.over_contracts(database, list, only):
        with database.writing("take back", on, dry_run=dry_run, reason=reason, details=span(ids)) as change:
            total.letters += misdated.take_back(change, ids, after)
            rows = [row for row in documents.bill_rows(change.connection, ids) if row.stands and row.issued > after]
            for row in sorted(rows, key=lambda row: row.period, reverse=True):
                reverse_latest(change, row.number)
                total.bills.append(row.number)
            undone = withdraw(change, ids, after)
        total.instalments += len(undone)
        total.amount += sum([item.amount for item in undone], ZERO)
    return total
