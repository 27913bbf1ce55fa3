"""All that is known about one contract when it is settled."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from billing.contracts.contract import Contract, Mandate
from billing.instalments.plan import Instalment, Plan
from billing.metering.meter import Consumption, MeterData
from billing.period import Period
from billing.pricing.charges.basis import Basis
from billing.pricing.lines import Line
from billing.pricing.rules import Rules
from billing.settlement.carry import Carry


class Case(Struct, kw_only=True):
    contract: Contract
    meter: MeterData = field(default_factory=MeterData)
    previous: Carry | None = None
    plans: Sequence[Plan] = ()
    """Oldest first."""
    instalments: Sequence[Instalment] = ()
    """Those that no bill has deducted yet."""
    mandate: Mandate | None = None
    """The mandate under which the account can be debited."""
    paid_ahead: bool = False
    """A payment waits on the account, and may be meant for an instalment that is not booked yet."""
    grid_lines: Sequence[Line] = ()
    """The grid operator's invoice lines."""
    interim_days: Collection[date] = ()
    released: Collection[str] = ()
    """Doubts that a clerk has set aside, word for word: a release holds for these figures only."""

    def basis(self, period: Period, rules: Rules) -> Basis:
        return Basis(self.contract, period, rules, self.meter, self.grid_lines, self.previous)

    @property
    def estimated(self) -> Sequence[Consumption]:
        return self.previous.estimated if self.previous else ()

    @property
    def grid_amount(self) -> Decimal | None:
        """A month's expected grid cost where no rate table gives it: from the last bill, else from the contract."""
        if self.previous and self.previous.grid_amount is not None:
            return self.previous.grid_amount
        return self.contract.grid_instalment

    @property
    def expected_kwh(self) -> Decimal:
        if self.previous and self.previous.expected_kwh is not None:
            return self.previous.expected_kwh
        return self.plans[-1].annual_kwh if self.plans else self.contract.annual_kwh
