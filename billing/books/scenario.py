"""What-if: a contract's twelve months, priced as things stand and as they might be."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import replace as with_fields
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from billing.books import valuation
from billing.contracts.contract import Contract, Grid, PriceDay
from billing.errors import Refused
from billing.market.data import Market, Sources, series_name
from billing.market.series import Series
from billing.messages import msg
from billing.money import PERCENT, ZERO, rounded, to_cents, to_wh
from billing.period import DAY, Period, add_months, months_from
from billing.pricing import price_changes
from billing.pricing.charges import bonuses
from billing.pricing.lines import LineKind
from billing.pricing.raising import raised
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import FixedPrice
from billing.settlement import cycle, estimate
from billing.settlement.bill import Bill, BillKind
from billing.settlement.case import Case
from billing.settlement.cycle import Due

_REVENUE = (LineKind.ENERGY, LineKind.BASE_FEE, LineKind.BONUS)
_MOST_PERCENT, _MOST_CT, _MOST_EUR = 1000, 100, 1000


@dataclass(frozen=True, kw_only=True)
class Scenario:
    first: date
    tariffs: tuple[str, ...] = ()
    """Whose contracts are looked at. Without any: those of the draft's own tariff, or else all."""
    draft: Tariff | None = None
    """It takes the place of the tariff with its id. Contracts on other tariffs switch to it."""
    ct: Decimal = ZERO
    percent: Decimal = ZERO
    eur_per_month: Decimal = ZERO
    """A price change, net: on the work price in ct/kWh and in per cent, and on the base fee."""
    market_percent: Decimal = ZERO
    series: tuple[str, ...] = ()
    """The indexes that move with the spot and futures prices."""

    @property
    def period(self) -> Period:
        return months_from(self.first, 12)

    @property
    def raises(self) -> bool:
        return bool(self.ct or self.percent or self.eur_per_month)


def change_of(typed: str) -> Decimal:
    """One of a scenario's changes as someone has typed it, with a comma or a point."""
    if not re.fullmatch(r"[+-]?\d{1,4}([.,]\d{1,4})?", text := typed.replace("\N{MINUS SIGN}", "-"), re.ASCII):
        raise Refused(msg('"{value}" is not a number such as 1.5 or -10.', value=typed))
    return Decimal(text.replace(",", "."))


class Outcome(NamedTuple):
    contract: str
    name: str
    tariff: str
    wh: int
    before: int
    after: int
    """The net revenue from energy, base fee and bonuses, in cents."""
    paid_before: int
    paid_after: int
    """What the customer pays for it: with levies and VAT, less subsidy."""


@dataclass(frozen=True)
class _Shifted:
    sources: Sources
    scenario: Scenario

    def __getattr__(self, name: str) -> Any:
        return getattr(self.sources, name)

    def _moved(self, value: Decimal) -> Decimal:
        return value * (1 + self.scenario.market_percent * PERCENT)

    def futures(self, product: str, month: date) -> Mapping[date, Decimal]:
        return {day: self._moved(price) for day, price in self.sources.futures(product, month).items()}

    def spot(self, month: date, minutes: int) -> Series | None:
        if (series := self.sources.spot(month, minutes)) is None:
            return None
        factor = int(rounded(self._moved(Decimal(1)), 4) * 10_000)
        return replace(series, values=(series.values.astype("int64") * factor + 5_000) // 10_000)

    def index(self, name: str) -> Mapping[Period, Decimal]:
        """Earlier values stay, since they are the base of an index clause."""
        known = self.sources.index(name)
        if name not in map(series_name, self.scenario.series) or not known:
            return known
        since = min(max(days.last for days in known), self.scenario.first - DAY)
        return {days: self._moved(value) if days.last >= since else value for days, value in known.items()}


def _check(scenario: Scenario, rules: Rules) -> None:
    if not (scenario.draft or scenario.raises or scenario.market_percent):
        raise Refused(msg("there is nothing to try. Give a tariff, a price change or a market shift."))
    for value, least, most in (
        (scenario.percent, -100, _MOST_PERCENT),
        (scenario.market_percent, -100, _MOST_PERCENT),
        (scenario.ct, -_MOST_CT, _MOST_CT),
        (scenario.eur_per_month, -_MOST_EUR, _MOST_EUR),
    ):
        if not least <= value <= most:
            raise Refused(msg("{value} is not between {least} and {most}.", value=value, least=least, most=most))
    for name in scenario.series:
        if not rules.market.sources.index(series_name(name)):
            raise Refused(msg('no index "{name}" has been imported.', name=name))
    named = list(map(rules.tariff, scenario.tariffs))
    if draft := scenario.draft:
        if not named and draft.id not in rules.tariffs:
            raise Refused(
                msg(
                    "no contract is on {draft} yet. Name the tariffs that would switch to it (--tariff).",
                    draft=draft.id,
                )
            )
        for old in (*named, rules.tariffs.get(draft.id, draft)):
            if (old.commodity, old.feed_in) != (draft.commodity, draft.feed_in):
                raise Refused(
                    msg("{draft} has another commodity or direction than {tariff}.", draft=draft.id, tariff=old.id)
                )


def _raised(tariff: Tariff, scenario: Scenario, market: Market) -> Tariff:
    first = max(scenario.first, tariff.valid_from)
    try:
        return raised(tariff, first, scenario.ct, scenario.percent, scenario.eur_per_month, market)
    except ValueError:
        raise Refused(msg("that would give {tariff} a price that no tariff can have.", tariff=tariff.id)) from None


def _follows_market(tariff: Tariff) -> bool:
    return tariff.fee_moves or any(type(entry) is not FixedPrice or entry.zones for entry in tariff.work_prices)


class Trial:
    """A scenario, ready for one ledger's contracts."""

    def __init__(self, scenario: Scenario, rules: Rules, on: date) -> None:
        _check(scenario, rules)
        self.scenario, self._on, draft = scenario, on, scenario.draft
        self._names = set(scenario.tariffs or ([draft.id] if draft else rules.tariffs))
        tariffs = {**rules.tariffs, draft.id: draft} if draft else dict(rules.tariffs)
        for name in ([draft.id] if draft else sorted(self._names)) if scenario.raises else ():
            # What the supplier pays for feed-in changes only where that is asked for by name.
            if not tariffs[name].feed_in or scenario.tariffs or draft:
                tariffs[name] = _raised(tariffs[name], scenario, rules.market)
        self._new_days = {
            name: sorted(set(tariffs[name].days_to_announce) - set(old.days_to_announce))
            for name, old in rules.tariffs.items()
            if tariffs[name] is not old
        }
        moved = {name for name, one in tariffs.items() if scenario.market_percent and _follows_market(one)}
        self._touched = moved | self._new_days.keys()
        self._banded = {
            name
            for name, old in rules.tariffs.items()
            if any(entry.bands for one in (old, tariffs[name]) for entry in one.work_prices)
        }
        # A market of its own, so that what is worked out for this scenario goes when it does.
        sources = estimate.forecasting(rules).market.sources
        ahead = with_fields(rules, market=Market(sources))
        market = Market(_Shifted(sources, scenario)) if scenario.market_percent else ahead.market
        self._before = ahead.for_estimates()
        self.after = with_fields(ahead, tariffs=tariffs, market=market).for_estimates()

    def days(self, contract: Contract) -> Period | None:
        """The contract's days in the scenario, if it is concerned."""
        days = contract.supply.overlap(self.scenario.period)
        return days if days and contract.terms_on(days.first).tariff in self._names else None

    def needs_history(self, case: Case, days: Period) -> bool:
        """A switching bonus that falls into the days, and bands of kWh, also count the kWh before them."""
        if cycle.first_unbilled(case) >= days.first:
            return False
        contract = case.contract
        pending = contract.first_year.last in days and bonuses.switching_percent(contract, self._before)
        return bool(pending or contract.terms_on(days.first).tariff in self._banded)

    def switched(self, contract: Contract, first: date) -> Contract:
        terms, draft = contract.terms_on(first), self.scenario.draft
        if not draft or terms.tariff == draft.id:
            return contract
        earlier = [one for one in contract.terms if one.first < first]
        return replace(contract, terms=(*earlier, replace(terms, first=first, tariff=draft.id, options=())))

    def _changed(self, contract: Contract, first: date) -> Contract:
        """Switched to the draft, or told of the new prices in time."""
        if (switched := self.switched(contract, first)) is not contract:
            return switched
        terms = contract.terms_on(first)
        for entry in self._new_days.get(terms.tariff, ()):
            letter = min(self._on, add_months(entry, -2))
            if found := price_changes.first_day(contract, terms.tariff, entry, letter, self.after):
                contract = price_changes.with_change(contract, PriceDay(terms.tariff, entry, letter, found[0]))
        return contract

    def outcome(self, case: Case, days: Period) -> Outcome:
        """Grid charges pass through and are the same either way, so they are left out."""
        contract, annual_kwh = replace(case.contract, grid=Grid.SEPARATE), case.expected_kwh
        case = replace(case, contract=contract)
        if self.needs_history(case, days):
            *_, latest = valuation.unbilled(case, days.first - DAY, self._on, self._before, going_on=True)
            case.previous = replace(latest.carry, year=None)
        elif cycle.first_unbilled(case) != days.first:
            case.previous = None
        case, _ = estimate.filled(case, days, self._before, annual_kwh)
        due = Due(days, BillKind.FINAL if days.last == contract.end else BillKind.ANNUAL)
        before = valuation.priced(case, due, self._on, self._before).bill
        changed, after = self._changed(contract, days.first), before
        if changed is not contract or any(terms.tariff in self._touched for terms in contract.terms):
            after = valuation.priced(replace(case, contract=changed), due, self._on, self.after).bill
        return Outcome(
            *(contract.id, contract.customer.name, contract.terms_on(days.first).tariff, to_wh(before.kwh)),
            *(to_cents(before.total(*_REVENUE)), to_cents(after.total(*_REVENUE)), _paid(before), _paid(after)),
        )


def _paid(bill: Bill) -> int:
    return to_cents(bill.gross - bill.subsidy)
