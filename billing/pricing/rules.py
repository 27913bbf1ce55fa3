"""All that bills have in common: settings, tariffs, legal rates and market data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Self

from billing.contracts.contract import Billing, Contract
from billing.errors import Held, Refused, suggestion
from billing.market.data import Market
from billing.messages import msg
from billing.metering.weights import Weights, gas_weights, power_weights
from billing.period import DAY, Period, months_from
from billing.pricing.legal_rates import MonthlyBilling, RateFile, Rates
from billing.pricing.tariff import Commodity, Package, Tariff
from billing.pricing.work_prices import IntervalSpot, WorkPrice
from billing.supplier.settings import Policy
from billing.toml import in_force, parse


def shipped(folder: str) -> dict[str, str]:
    """The text of the tariff or rate files that come with the program, by name."""
    found = sorted((files("billing") / "data" / folder).iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in found}


@cache
def shipped_tariffs() -> dict[str, Tariff]:
    return {name: parse(Tariff, text, name) for name, text in shipped("tariffs").items()}


@cache
def shipped_rates() -> tuple[RateFile, ...]:
    return tuple(parse(RateFile, text, name) for name, text in shipped("rates").items())


@dataclass(frozen=True)
class Rules:
    policy: Policy = field(default_factory=Policy)
    tariffs: Mapping[str, Tariff] = field(default_factory=shipped_tariffs)
    rates: Rates = field(default_factory=lambda: Rates(shipped_rates()))
    market: Market = field(default_factory=Market)
    estimating: bool = False

    def for_estimates(self) -> Self:
        """Rules under which `settle` values supply by provisional or the latest known rates and prices."""
        return self.market.remember(self, "estimating", lambda: replace(self, estimating=True))

    def tariff(self, name: str) -> Tariff:
        try:
            return self.tariffs[name]
        except KeyError:
            raise Refused(msg('no tariff "{name}".{hint}', name=name, hint=suggestion(name, self.tariffs))) from None

    def tariff_on(self, contract: Contract, day: date) -> Tariff:
        return self.tariff(contract.terms_on(day).tariff)

    def commodity(self, contract: Contract) -> Commodity:
        return self.tariff(contract.terms[0].tariff).commodity

    def guarantee(self, contract: Contract, day: date) -> Period | None:
        """The price guarantee that covers a day, if any."""
        if months := self.tariff_on(contract, day).terms.price_guarantee_months:
            period = months_from(contract.tariff_since(day), months)
            return period if day <= period.last else None
        return None

    def price_day(self, contract: Contract, day: date) -> date:
        """The day whose tariff entries apply: under a guarantee, the day on which it began."""
        guarantee = self.guarantee(contract, day)
        return guarantee.first if guarantee else day

    def work_price(self, contract: Contract, day: date) -> WorkPrice:
        tariff = self.tariff_on(contract, day)
        if entry := in_force(tariff.work_price, self.price_day(contract, day)):
            return entry
        raise Held(
            msg("tariff {tariff} has no price before {valid_from}.", tariff=tariff.id, valid_from=tariff.valid_from)
        )

    def change_days(self, contract: Contract) -> list[date]:
        """The days on which a contract's tariff, options or tariff entries may change."""
        days = contract.option_days()
        for terms in contract.terms:
            tariff = self.tariff(terms.tariff)
            days += tariff.change_days
            if months := tariff.terms.price_guarantee_months:
                days.append(months_from(terms.first, months).last + DAY)
        return days

    def package(self, contract: Contract) -> Package | None:
        return self.tariff(contract.terms[0].tariff).package(contract.bonus, contract.start)

    def billing_on(self, contract: Contract, day: date) -> Billing:
        """The agreed mode, unless the law demands monthly bills. The social tariff is exempt from that."""
        terms = contract.terms_on(day)
        tariff = self.tariff(terms.tariff)
        if not tariff.by_interval or terms.social_tariff or contract.feed_in:
            return terms.billing
        bound = isinstance(in_force(tariff.work_price, day), IntervalSpot) and self.rates.on(MonthlyBilling, day)
        return Billing.MONTHLY if bound else terms.billing

    def mode_changes(self, contract: Contract, after: date) -> date | None:
        """The next day on which the billing mode is another than on this one."""
        if len(contract.terms) == 1 and not self.tariff(contract.terms[0].tariff).by_interval:
            return None
        days = [terms.first for terms in contract.terms]
        days += [entry.first for terms in contract.terms for entry in self.tariff(terms.tariff).work_price]
        days += [period.first for period, _ in self.rates.table(MonthlyBilling)]
        mode = self.billing_on(contract, after)
        return min((day for day in days if day > after and self.billing_on(contract, day) is not mode), default=None)

    def weights(self, contract: Contract) -> Weights:
        profile, station = contract.profile, contract.weather_station
        if self.commodity(contract) is Commodity.POWER:
            return self.market.remember(self, profile, lambda: power_weights(profile, self.market))
        if (setting := self.policy.gas_profiles.get(profile)) is None:
            raise Held(msg("the settings have no gas profile {profile}.", profile=profile))
        return self.market.remember(
            setting, (profile, station), lambda: gas_weights(profile, setting, station, self.market)
        )
