"""A ledger, for programs."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from os import PathLike, fspath

from backoffice.documents import rendering
from backoffice.receivables import accounts
from backoffice.settlement import billing_run, bills
from backoffice.workers import Runner
from billing.euros import euros
from db.database import Database
from db.upkeep.lifecycle import opened
from teilbetrag._results import Bill, Run, public_bill


class Ledger:
    """An existing ledger, by its file or URL. It holds no transaction open between calls."""

    def __init__(self, location: str | PathLike[str], *, user: str | None = None) -> None:
        self._database = opened(Database(fspath(location), user) if user else Database(fspath(location)))

    def run_billing(
        self, *, on: date, dry_run: bool = False, contracts: Iterable[str] | None = None, workers: int = 1
    ) -> Run:
        """Issue every bill that is due, for all contracts or the given ones."""
        only = None if contracts is None else list(contracts)
        run = billing_run.run(self._database, on, public_bill, dry_run=dry_run, only=only or (), runner=Runner(workers))
        parts = [] if only == [] else list(run)
        return Run(
            bills=[bill for part in parts for bill in part.bills],
            held={hold.contract: hold.reason for part in parts for hold in part.held},
            warnings=sorted({warning for part in parts for warning in part.warnings}),
        )

    def bill(self, number: str) -> Bill:
        return public_bill(bills.get(self._database, number))

    def pdf(self, number: str) -> bytes:
        """A bill or letter, the same bytes each time."""
        return rendering.pdf(self._database, number)

    def balance(self, contract: str) -> Decimal:
        """Positive when the customer owes."""
        return euros(accounts.statement(self._database, contract).balance).amount
