"""What pages and forms show of a contract. Each part is loaded when it is first needed."""

from datetime import date
from decimal import Decimal
from functools import cached_property

from backoffice.contracts import customers, overview, summary, unread
from backoffice.instalments import instalment_run, outlooks
from backoffice.pricing.prices import rules_of
from backoffice.receivables import accounts
from billing.contracts.contract import Contract, Mandate
from billing.contracts.states import State
from billing.errors import Held
from billing.euros import NO_MONEY, Euros
from billing.instalments.plan import Instalment
from billing.messages import Message
from billing.money import ZERO
from billing.pricing.quotes import vat_percent
from billing.request import Way
from db.database import Database
from invoices import german


class Owing:
    """What an account's documents ask for. Nothing here works out an amount of its own."""

    def __init__(self, database: Database, contract_id: str) -> None:
        self.open = [one for one in accounts.standing_requests(database, contract_id) if one.open]

    @staticmethod
    def is_debited(one: accounts.Standing) -> bool:
        return one.way is Way.DEBIT and not one.failed

    def total(self, debited: bool) -> Euros:
        return sum((one.open for one in self.open if self.is_debited(one) == debited), NO_MONEY)

    def first_day(self, debited: bool) -> date | None:
        return min((one.due for one in self.open if self.is_debited(one) == debited), default=None)


class ContractView:
    def __init__(self, database: Database, contract_id: str, on: date) -> None:
        self.database, self.id, self.on = database, contract_id, on
        self.summary = summary.summary(database, contract_id, on)
        self.contract = self.summary.contract
        self.account = self.contract.account
        self.lack: Message | None = None
        """Why there are no instalments to show."""

    @cached_property
    def file(self) -> overview.Dossier:
        return overview.of_contract(self.database, self.id, self.on)

    @cached_property
    def statement(self) -> accounts.Statement:
        return accounts.statement(self.database, self.id)

    @cached_property
    def owing(self) -> Owing:
        return Owing(self.database, self.id)

    @cached_property
    def _ahead(self) -> tuple[instalment_run.Overview | None, outlooks.Options | None]:
        try:
            plan = instalment_run.overview(self.database, self.id, self.on)
            return plan, outlooks.options(self.database, self.id, self.on)
        except Held as held:
            self.lack = held.message
            return None, None

    @property
    def plan(self) -> instalment_run.Overview | None:
        return self._ahead[0]

    @property
    def options(self) -> outlooks.Options | None:
        return self._ahead[1]

    @property
    def next_instalment(self) -> Instalment | None:
        return next(iter(self.plan.planned), None) if self.plan else None

    @property
    def mandate(self) -> Mandate | None:
        return self.contract.mandate_on(max(self.on, self.contract.start))

    @property
    def running(self) -> bool:
        """It has not ended yet."""
        return not self.contract.end or self.contract.end >= self.on

    @cached_property
    def vat(self) -> Decimal:
        """In per cent. A credit note for feed-in has none."""
        return ZERO if self.contract.feed_in else vat_percent(rules_of(self.database), self.on)

    @cached_property
    def unread(self) -> unread.Unread | None:
        """The next bill waits for a reading."""
        return next(iter(unread.waiting(self.database, self.on, [self.id])), None)

    @cached_property
    def customer(self) -> customers.Overview:
        return customers.overview(self.database, self.contract.customer.id, self.on)

    @property
    def states(self) -> list[State]:
        return self.customer.states[self.id]

    @property
    def siblings(self) -> list[Contract]:
        """The customer's other contracts."""
        return [one for account in self.customer.accounts for one in account.contracts if one.id != self.id]

    @property
    def elsewhere(self) -> dict[str, str]:
        """Those in other accounts, as choices."""
        here = {one.id for one in self.statement.contracts}
        return {one.id: f"{one.id}, {german.address(one.site)}" for one in self.siblings if one.id not in here}
