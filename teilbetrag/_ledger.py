"""A ledger, for programs."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

from backoffice.books import extracts
from backoffice.documents import rendering
from backoffice.receivables import accounts
from backoffice.settlement import billing_run, bills
from backoffice.workers import Runner
from billing.euros import Money, euros
from billing.period import VIENNA
from db.database import Database
from db.upkeep.lifecycle import opened
from teilbetrag._results import Bill, Run, public_bill

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_DAYS = ("start", "end", "issued", "date", "due", "first", "last")


def _numbers(contracts: Iterable[str] | None) -> list[str] | None:
    """A single number may stand without a list."""
    if contracts is None:
        return None
    return [contracts] if isinstance(contracts, str) else list(contracts)


class Ledger:
    """An existing ledger, by its file or URL. It holds no transaction open between calls."""

    def __init__(self, location: str | PathLike[str], *, user: str | None = None) -> None:
        self._database = opened(Database(fspath(location), user) if user else Database(fspath(location)))

    def run_billing(
        self, *, on: date, dry_run: bool = False, contracts: Iterable[str] | None = None, workers: int = 1
    ) -> Run:
        """Issue every bill that is due, for all contracts or the given ones."""
        only = _numbers(contracts)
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
        return self.balance_money(contract).amount

    def balance_money(self, contract: str) -> Money:
        """The balance as py-moneyed's Money."""
        return euros(accounts.statement(self._database, contract).balance)

    def _frame(self, extract: extracts.Extract, contracts: Iterable[str] | None) -> "DataFrame":
        import pandas as pd

        rows = extracts.read(self._database, extract, _numbers(contracts))
        frame = pd.DataFrame(list(rows), columns=extract.columns.split())
        types = dict.fromkeys(_DAYS, "datetime64[s]") | {"stands": "bool", "entry": "int64"}
        return frame.astype({name: kind for name, kind in types.items() if name in frame})

    def contracts(self, contracts: Iterable[str] | None = None) -> "DataFrame":
        """A row for each contract, with its latest terms. Here and in the other frames, amounts are Decimals."""
        return self._frame(extracts.CONTRACTS, contracts)

    def bills(self, contracts: Iterable[str] | None = None) -> "DataFrame":
        """Bills and reversals. `stands` is false for a reversal, and for the bill that it reverses."""
        return self._frame(extracts.BILLS, contracts)

    def lines(self, contracts: Iterable[str] | None = None) -> "DataFrame":
        """The lines of those bills."""
        return self._frame(extracts.LINES, contracts)

    def open_items(self, contracts: Iterable[str] | None = None) -> "DataFrame":
        """What is open now. A credit is negative."""
        return self._frame(extracts.OPEN_ITEMS, contracts)

    def consumption(self, contracts: Iterable[str] | None = None) -> "DataFrame":
        """The known consumption, billed or not. Interval values are added up by month."""
        return self._frame(extracts.CONSUMPTION, contracts)

    def intervals(self, contract: str) -> "Series[Any]":
        """A contract's interval values in kWh, by their start."""
        import pandas as pd

        values = dict(extracts.interval_values(self._database, contract))
        index = pd.DatetimeIndex(list(values), tz="UTC", name="start").tz_convert(VIENNA)
        return pd.Series(list(values.values()), index, dtype=object, name="kwh")
