"""Discounts and options, and the conditions on which they hold."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from billing.contracts.contract import Contract
from billing.errors import Invalid
from billing.messages import Message, listing, msg
from billing.period import DAY, EARLIEST, LATEST, Period, months_from
from billing.pricing.indexation import AsList
from billing.pricing.zones import Ct
from billing.toml import Day, Part, Slug, Words

ContractMonth = Annotated[int, Field(ge=1, le=120, strict=True)]
_Eur = Annotated[Decimal, Field(ge=-100_000, le=100_000, decimal_places=4)]
_AMOUNTS = ("ct_per_kwh", "percent", "free_days", "eur_per_month", "eur_per_year", "once_eur")


class Condition(StrEnum):
    E_BILLING = "e-billing"
    MANDATE = "mandate"
    NEW_CUSTOMER = "new-customer"
    HOUSEHOLD = "household"
    POWER_AND_GAS = "power-and-gas"


_MET: dict[Condition, Callable[[Contract, date], object]] = {
    Condition.E_BILLING: lambda contract, day: contract.terms_on(day).e_billing,
    Condition.MANDATE: Contract.mandate_on,
    Condition.NEW_CUSTOMER: lambda contract, day: (
        contract.new_customer and contract.tariff_since(day) <= contract.start
    ),
    Condition.HOUSEHOLD: lambda contract, _: contract.household,
    Condition.POWER_AND_GAS: lambda contract, day: any(day in days for days in contract.also_supplied),
}
WORDS = {
    Condition.E_BILLING: (msg("with e-billing"), msg("without e-billing")),
    Condition.MANDATE: (msg("with a mandate"), msg("without a mandate")),
    Condition.NEW_CUSTOMER: (msg("for new customers"), msg("for existing customers")),
    Condition.HOUSEHOLD: (msg("for households"), msg("for businesses")),
    Condition.POWER_AND_GAS: (msg("with both power and gas"), msg("without both power and gas")),
}


def met(conditions: Iterable[Condition], contract: Contract, day: date) -> list[bool]:
    return [bool(_MET[condition](contract, day)) for condition in conditions]


def signed_on(contract: Contract, since: date) -> date:
    """When the customer chose the tariff that began on a day. A change of tariff counts from its first day."""
    return contract.signed if contract.signed and since <= contract.terms[0].first else since


class Adjustment(Part):
    """A negative amount is a discount. Free days always are one."""

    name: Words
    ct_per_kwh: Ct | None = None
    percent: Annotated[Decimal, Field(ge=-100, le=1000, decimal_places=4)] | None = None
    free_days: Annotated[int, Field(ge=1, le=365, strict=True)] | None = None
    eur_per_month: _Eur | None = None
    eur_per_year: _Eur | None = None
    once_eur: Annotated[Decimal, Field(ge=-100_000, le=100_000, decimal_places=2)] | None = None
    from_month: ContractMonth = 1
    until_month: ContractMonth | None = None
    first: Day = Field(EARLIEST, alias="from")
    until: Day = LATEST
    signed_from: Day = EARLIEST
    signed_until: Day = LATEST
    option: Slug | None = None
    when: Annotated[tuple[Condition, ...], AsList] = ()
    unless: Annotated[tuple[Condition, ...], AsList] = ()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if sum(getattr(self, key) is not None for key in _AMOUNTS) != 1:
            raise Invalid(msg("an adjustment needs exactly one of {keys}", keys=", ".join(_AMOUNTS)))
        if self.once_eur is not None and not self.until_month and self.until == LATEST:
            raise Invalid(msg("once_eur is earned over a term. Give until_month or until"))
        backwards = self.from_month > (self.until_month or self.from_month) or self.first > self.until
        if backwards or self.signed_from > self.signed_until or set(self.when) & set(self.unless):
            raise Invalid(msg("it would never hold: it ends before it begins, or its conditions exclude each other"))
        return self

    @property
    def by_the_kwh(self) -> bool:
        return (self.ct_per_kwh, self.percent, self.free_days) != (None, None, None)

    @property
    def amount(self) -> Message:
        """In words, and net."""
        if self.free_days:
            return msg("{count}/365 off the work price", count=self.free_days)
        if self.percent is not None:
            return msg("{percent:+} % of the work price", percent=self.percent)
        if self.ct_per_kwh is not None:
            return msg("{ct:+} ct/kWh net", ct=self.ct_per_kwh)
        if self.once_eur is not None:
            return msg("{eur:+} EUR net once, earned day by day", eur=self.once_eur)
        if self.eur_per_year is not None:
            return msg("{eur:+} EUR net a year", eur=self.eur_per_year)
        return msg("{eur:+} EUR net a month", eur=self.eur_per_month)

    @property
    def rule(self) -> Message:
        return listing((self.amount, self.conditions))

    @property
    def conditions(self) -> Message:
        months = msg("in contract months {first} to {last}", first=self.from_month, last=self.until_month)
        if not self.until_month:
            months = msg("from contract month {first}", first=self.from_month) * (self.from_month > 1)
        parts = (
            months,
            msg("from {first}", first=self.first) * (self.first != EARLIEST),
            msg("until {until}", until=self.until) * (self.until != LATEST),
            msg("if signed from {first}", first=self.signed_from) * (self.signed_from != EARLIEST),
            msg("if signed by {last}", last=self.signed_until) * (self.signed_until != LATEST),
            msg('with the option "{option}"', option=self.option) * bool(self.option),
            *(WORDS[condition][0] for condition in self.when),
            *(WORDS[condition][1] for condition in self.unless),
        )
        return listing(parts)

    def costs_more(self, feed_in: bool) -> bool:
        value = self.ct_per_kwh or self.percent or self.eur_per_month or self.eur_per_year or self.once_eur or 0
        return value < 0 if feed_in and self.by_the_kwh else value > 0

    def term(self, since: date) -> Period:
        """Its days for a contract that came to the tariff on a day. They may be none."""
        first = months_from(since, self.from_month - 1).last + DAY
        last = months_from(since, self.until_month).last if self.until_month else LATEST
        return Period(max(first, self.first), min(last, self.until))

    def holds(self, contract: Contract, day: date) -> bool:
        since = contract.tariff_since(day)
        return (
            day in self.term(since)
            and self.signed_from <= signed_on(contract, since) <= self.signed_until
            and (self.option is None or self.option in contract.terms_on(day).options)
            and all(met(self.when, contract, day))
            and not any(met(self.unless, contract, day))
        )
