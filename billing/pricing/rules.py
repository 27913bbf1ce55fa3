"""All that bills have in common: settings, tariffs, legal rates and market data."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from importlib.resources import files
from itertools import groupby
from operator import attrgetter
from typing import Any, Self, TypeVar

from billing.contracts.contract import Billing, Contract
from billing.errors import Held, Refused, suggestion
from billing.market.data import Market
from billing.messages import msg
from billing.metering.weights import Weights, gas_weights, power_weights
from billing.period import DAY, LATEST, Period
from billing.pricing.adjustment import Adjustment, signed_on
from billing.pricing.indexation import ANNIVERSARY
from billing.pricing.legal_rates import MonthlyBilling, RateFile
from billing.pricing.rates import Rates
from billing.pricing.tariff import BaseFee, Commodity, Package, Phase, Tariff
from billing.pricing.work_prices import IndexedPrice, IntervalSpot, WorkPrice, needs_intervals
from billing.supplier.settings import Policy
from billing.toml import in_force, parse

Indexed = TypeVar("Indexed", IndexedPrice, BaseFee)
T = TypeVar("T")
Shared = dict[Hashable, Any]
# No date, price or rate depends on these fields of a contract, nor on more of a mandate than its days.
_PERSONAL = {
    "id", "customer", "address", "site", "meter_point", "annual_kwh", "iban", "mandates", "instalment",
    "grid_instalment", "order_reference", "order_position", "supplier_number", "account", "zone_shares",
}  # fmt: skip
_IMPERSONAL = attrgetter(*(name for name in Contract.__struct_fields__ if name not in _PERSONAL))
_MOST_KINDS = 3000


class _Kinds:
    """The contracts of a run are of few kinds: the same start, terms and place give the same days and prices."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Shared] = {}
        self.latest: dict[int, tuple[Shared, Contract]] = {}
        """By the contract's identity, which is quicker to look up than its kind."""

    def of(self, contract: Contract) -> tuple[Shared, Contract]:
        if len(self._known) >= _MOST_KINDS:
            self._known = {}
        if len(self.latest) >= _MOST_KINDS:
            self.latest = {}
        debited, due_day = [one.period for one in contract.mandates], contract.account and contract.account.due_day
        kind = _IMPERSONAL(contract), contract.customer.type, due_day, *debited
        return self.latest.setdefault(id(contract), (self._known.setdefault(kind, {}), contract))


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
    retired: Mapping[str, date] = field(default_factory=dict)
    """Tariffs that cannot be chosen from a day on."""

    @cached_property
    def _kinds(self) -> _Kinds:
        return _Kinds()

    def alike(self, contract: Contract, key: Hashable, compute: Callable[[], T]) -> T:
        """What is the same for all contracts that differ only in customer and kWh, computed once. Do not change it."""
        shared, _ = self._kinds.latest.get(id(contract)) or self._kinds.of(contract)
        found: T = shared.get(key, shared)
        return shared.setdefault(key, compute()) if found is shared else found

    def for_estimates(self) -> Self:
        """Rules under which `settle` values supply by provisional or the latest known rates and prices."""
        return self.market.remember(
            self, "estimating", lambda: replace(self, rates=self.rates.for_estimates(), estimating=True)
        )

    def tariff(self, name: str) -> Tariff:
        try:
            return self.tariffs[name]
        except KeyError:
            raise Refused(msg('no tariff "{name}".{hint}', name=name, hint=suggestion(name, self.tariffs))) from None

    def tariff_on(self, contract: Contract, day: date) -> Tariff:
        terms = contract.terms
        return self.tariff((terms[0] if len(terms) == 1 else contract.terms_on(day)).tariff)

    def commodity(self, contract: Contract) -> Commodity:
        return self.tariff(contract.terms[0].tariff).commodity

    def guarantee(self, contract: Contract, day: date) -> Period | None:
        """The price guarantee that covers a day, if any."""
        tariff = self.tariff_on(contract, day)
        period = tariff.guarantee(contract.tariff_since(day)) if tariff.by_contract_age else None
        return period if period and day <= period.last else None

    def price_day(self, contract: Contract, day: date) -> date:
        """The day whose tariff entries apply.

        Under a guarantee, that is the day on which it began. Until an announced change reaches the contract, it is the
        eve of that change.
        """
        guarantee = self.guarantee(contract, day)
        found = guarantee.first if guarantee else day
        for change in contract.price_days:
            waiting = (change.first is None or day < change.first) and contract.tariff_since(day) < change.entry
            if (
                waiting
                and change.tariff == (own := self.tariff_on(contract, day)).id
                and change.entry in own.change_days
            ):
                found = min(found, change.entry - DAY)
        return found

    def phases(self, contract: Contract, day: date) -> list[tuple[Period, Phase]]:
        """Those of the offer that the contract's signing date picks."""
        since = contract.tariff_since(day)
        offer = in_force(self.tariff_on(contract, day).offer, signed_on(contract, since))
        return list(offer.phases(since)) if offer else []

    def phase(self, contract: Contract, day: date) -> Phase | None:
        return next((phase for days, phase in self.phases(contract, day) if day <= days.last), None)

    def _own(self, entry: Indexed, contract: Contract, day: date) -> Indexed:
        """An index clause by anniversary starts anew for each contract."""
        if (clause := entry.indexation) is None or ANNIVERSARY not in clause.on:
            return entry
        since = contract.tariff_since(day)
        own = {"first": max(entry.first, since), "indexation": clause.since(since)}
        return self.market.remember(entry, ("since", since), lambda: entry.model_copy(update=own))

    def _work_price(self, contract: Contract, day: date) -> WorkPrice | None:
        tariff = self.tariff_on(contract, day)
        if (only := tariff.only_price) and day >= only.first:
            return only
        phase = self.phase(contract, day) if tariff.offer else None
        entry = (phase and phase.work_price) or in_force(tariff.work_price, self.price_day(contract, day))
        return self._own(entry, contract, day) if type(entry) is IndexedPrice else entry

    def work_price(self, contract: Contract, day: date) -> WorkPrice:
        if entry := self._work_price(contract, day):
            return entry
        tariff = self.tariff_on(contract, day)
        raise Held(
            msg("tariff {tariff} has no price before {valid_from}.", tariff=tariff.id, valid_from=tariff.valid_from)
        )

    def base_fee(self, contract: Contract, day: date) -> BaseFee | None:
        tariff = self.tariff_on(contract, day)
        if (only := tariff.only_fee) and day >= only.first:
            return only
        phase = self.phase(contract, day) if tariff.offer else None
        fee = (phase and phase.base_fee) or in_force(tariff.base_fee, self.price_day(contract, day))
        return self._own(fee, contract, day) if fee and fee.indexation else fee

    def adjustments(self, contract: Contract, day: date) -> list[Adjustment]:
        """The discounts and options that hold on a day."""
        offered = self.tariff_on(contract, day).adjustment
        if contract.bonus and day <= contract.last_on_first_tariff and (package := self.package(contract)):
            offered = (*package.adjustments, *offered)
        return [one for one in offered if one.holds(contract, day)]

    def change_days(self, contract: Contract) -> list[date]:
        """The days on which anything of its tariff may change for a contract, other than a floater's month."""
        days = contract.option_days()
        for name, run in groupby(contract.terms, attrgetter("tariff")):
            tariff = self.tariff(name)
            days += tariff.change_days
            if tariff.by_contract_age:
                days += self._by_age(contract, tariff, contract.tariff_since(next(run).first))
        if contract.bonus:
            days.append(contract.first_year.last + DAY)
        if contract.price_days or contract.also_supplied:
            days += [change.first for change in contract.price_days if change.first]
            days += [day for other in contract.also_supplied for day in (other.first, other.last + DAY)]
        return days

    def _by_age(self, contract: Contract, tariff: Tariff, since: date) -> list[date]:
        guarantee = None if tariff.only_price and (tariff.only_fee or not tariff.base_fees) else tariff.guarantee(since)
        terms = [guarantee, *[one.term(since) for one in tariff.adjustment]]
        if tariff.offer:
            terms += [days for days, _ in self.phases(contract, since)]
        days = [day for term in terms if term for day in (term.first, term.last + DAY) if since < day <= LATEST]
        for clause in tariff.dated_indexations:
            days += clause.set_days(since)
        return days

    def needs_intervals(self, contract: Contract, period: Period) -> bool:
        """Whether some of these days cannot be priced without interval values."""
        entries = (self.work_price(contract, days.first) for days in period.cut(self.change_days(contract)))
        return any(map(needs_intervals, entries))

    def package(self, contract: Contract) -> Package | None:
        return self.tariff(contract.terms[0].tariff).package(contract.bonus, contract.start)

    def billing_on(self, contract: Contract, day: date) -> Billing:
        """The agreed mode, unless the law demands monthly bills. The social tariff is exempt from that."""
        terms = contract.terms_on(day)
        tariff = self.tariff(terms.tariff)
        if not tariff.by_interval or terms.social_tariff or contract.feed_in:
            return terms.billing
        bound = isinstance(self._work_price(contract, day), IntervalSpot) and self.rates.on(MonthlyBilling, day)
        return Billing.MONTHLY if bound else terms.billing

    def mode_changes(self, contract: Contract, after: date) -> date | None:
        """The next day on which the billing mode is another than on this one."""
        if len(contract.terms) == 1 and not self.tariff(contract.terms[0].tariff).by_interval:
            return None
        days = [*self.change_days(contract), *[period.first for period, _ in self.rates.table(MonthlyBilling)]]
        mode = self.billing_on(contract, after)
        return min(
            (day for day in days if after < day <= LATEST and self.billing_on(contract, day) is not mode), default=None
        )

    def weights(self, contract: Contract) -> Weights:
        profile, station = contract.profile, contract.weather_station
        if self.commodity(contract) is Commodity.POWER:
            return self.market.remember(self, profile, lambda: power_weights(profile, self.market))
        if (setting := self.policy.gas_profiles.get(profile)) is None:
            raise Held(msg("the settings have no gas profile {profile}.", profile=profile))
        return self.market.remember(
            setting, (profile, station), lambda: gas_weights(profile, setting, station, self.market)
        )
