"""What a document says about the customer's tariff: current prices, terms, coming changes, and the label."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.messages import german
from billing.money import eur, rounded
from billing.period import DAY, LATEST, Period, add_months
from billing.pricing.charges import base_fee, bonuses
from billing.pricing.conditions import binding
from billing.pricing.fact_sheet import ComingChange, Mix, Product, ZonePrice
from billing.pricing.lines import Unit, plain
from billing.pricing.quotes import latest_price, latest_work_price, price_year, vat_percent
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Label
from billing.pricing.work_prices import FixedPrice, FormulaPrice, IndexedPrice, WorkPrice, latest_known, zone_price_on
from billing.toml import in_force

_MONTHS_AHEAD = 36
_WORDS = {
    "spot": "Spotmittel",
    "futures": "Terminmarktmittel",
    "power": "Strom",
    "gas": "Gas",
    "days": "Tage",
    "from_day": "ab Tag",
    "to_day": "bis Tag",
    "first": "erste Tage",
    "last": "letzte Tage",
    "months": "Monate",
    "min": "Minimum",
    "max": "Maximum",
    "abs": "Betrag",
    "round": "gerundet",
    "mean": "Monatsmittel",
    "lag": "Monate zuvor",
    "price": "Arbeitspreis",
}


def _readable(formula: str, titles: Mapping[str, str]) -> str:
    """With the series' titles, and German signs and numbers."""
    text = formula.replace(", ", "; ").replace(".", ",").translate(str.maketrans("*/", "×÷"))
    words = {**_WORDS, **titles}
    return re.sub(r"\w+", lambda word: words.get(word[0].lower(), word[0]), text).replace("()", "")


def rule_of(entry: WorkPrice) -> str:
    """For the customer."""
    if isinstance(entry, FormulaPrice):
        return _readable(entry.formula, entry.series_titles)
    if isinstance(entry, IndexedPrice):
        return german(entry.rule).replace(
            entry.indexation.index, _readable(entry.indexation.index, entry.series_titles)
        )
    return re.sub(r"(?<=\d)(?:,0+|(,\d*?[1-9])0+)\b", r"\1", german(entry.rule)).replace(" × 1 +", " +")


def _rule(entry: WorkPrice, rules: Rules) -> str:
    return "" if type(entry) is FixedPrice else rules.market.remember(entry, "rule", lambda: rule_of(entry))


def zone_prices(contract: Contract, day: date, rules: Rules) -> tuple[ZonePrice, ...]:
    if not (entry := rules.work_price(contract, day)).zones:
        return ()
    own, found = latest_work_price(contract, day, rules), []
    for zone in entry.zones:
        ct = zone.ct_per_kwh
        if ct is None and own is not None:
            with suppress(Held):
                ct = latest_known(partial(zone_price_on, entry, zone, own, market=rules.market), day).ct
        found.append(ZonePrice(zone.name, rules.market.remember(zone, "when", partial(german, zone.when)), ct))
    return (*found, ZonePrice(entry.rest, "", own))


def yearly_fee(contract: Contract, day: date, rules: Rules) -> Decimal | None:
    """Net."""
    with suppress(Held):
        if fee := base_fee.fee_on(contract, day, rules):
            price, unit = fee[0]
            return eur(price * 12 if unit is Unit.MONTH else price)
    return None


def year_costs(
    contract: Contract, kwh: Decimal, before: date, day: date, rules: Rules
) -> tuple[Decimal, Decimal] | None:
    """A year's gross cost at the tariff of two days. Taxes, levies and grid charges are those of the second in both."""
    with suppress(Held):
        old, new = latest_work_price(contract, before, rules), latest_work_price(contract, day, rules)
        if old is not None and new is not None:
            earlier = price_year(contract, kwh, old, before, rules, rates_on=day)
            return earlier.gross, price_year(contract, kwh, new, day, rules).gross
    return None


def _gross(net: Decimal, places: int, day: date, rules: Rules) -> Decimal:
    return rounded(net * (100 + vat_percent(rules, day)) / 100, places)


def _new_work_price(contract: Contract, day: date, rules: Rules) -> str:
    entry = rules.work_price(contract, day)
    if not isinstance(entry, FixedPrice):
        return "neue Preisformel für den Arbeitspreis"
    prices = [(one.name, one.ct) for one in zone_prices(contract, day, rules)] or [("", entry.ct_per_kwh)]
    known = [(f"{name} {plain(ct)} ct/kWh".strip(), ct) for name, ct in prices if ct is not None]
    if contract.feed_in:
        return f"Vergütung {', '.join(text for text, _ in known)}"
    both = (f"{text} netto ({plain(_gross(ct, 4, day, rules))} brutto)" for text, ct in known)
    return f"Arbeitspreis {', '.join(both)}"


def _changes_on(contract: Contract, day: date, rules: Rules) -> Iterator[str]:
    eve, tariff, entry = day - DAY, rules.tariff_on(contract, day), rules.work_price(contract, day)
    switched = tariff is not rules.tariff_on(contract, eve)
    if switched:
        yield f"Wechsel auf {tariff.name}"
    elif entry is not (old := rules.work_price(contract, eve)) and not entry.same_as(old):
        yield _new_work_price(contract, day, rules)
    with suppress(Held):
        fee, before = base_fee.fee_on(contract, day, rules), base_fee.fee_on(contract, eve, rules)
        if fee and (not before or fee[0] != before[0]):
            price, unit = fee[0]
            per, gross = "Monat" if unit is Unit.MONTH else "Jahr", _gross(price, 2, day, rules)
            yield f"Grundpreis {plain(price, 2)} € netto ({plain(gross, 2)} brutto) pro {per}"
    then, now = rules.adjustments(contract, eve), rules.adjustments(contract, day)
    yield from (
        f"Ende des {'Zuschlags' if one.costs_more(bool(contract.feed_in)) else 'Rabatts'} „{one.name}“"
        for one in then
        if one not in now and not switched
    )
    yield from (f"{one.name}: {german(one.amount)}" for one in now if one not in then and not switched)


def _upcoming(contract: Contract, on: date, rules: Rules) -> dict[date, list[str]]:
    last = min(contract.supply.last, add_months(on, _MONTHS_AHEAD))
    days = sorted({day for day in rules.change_days(contract) if on < day <= last and day > contract.start})
    return {day: texts for day in days if (texts := list(_changes_on(contract, day, rules)))}


def _bonus_ahead(contract: Contract, on: date, rules: Rules) -> Iterator[tuple[date, str]]:
    year_end = contract.first_year.last
    percent = on <= year_end and bonuses.switching_percent(contract, rules)
    if percent and year_end in contract.supply and contract.tariff_since(year_end) == contract.start:
        yield year_end + DAY, f"Anspruch auf die Wechselprämie von {plain(percent)} %"


def _coming(contract: Contract, kwh: Decimal, day: date, texts: list[str], rules: Rules) -> ComingChange:
    before, after = year_costs(contract, kwh, day - DAY, day, rules) or (None, None)
    return ComingChange(day, "; ".join(texts), kwh, before, after)


def _in_force(contract: Contract, day: date, rules: Rules) -> Iterator[tuple[str, str]]:
    for one in rules.adjustments(contract, day):
        last = one.term(contract.tariff_since(day)).last
        yield one.name, german(one.amount) + f", bis {last:%d.%m.%Y}" * (last < LATEST)


def _printed(label: Label) -> tuple[Period, tuple[Mix, ...]]:
    return Period(label.period_from, label.period_to), tuple(Mix(**dict(mix)) for mix in label.mixes)


def outline(contract: Contract, day: date, rules: Rules) -> Product:
    """For a valuation, which nobody prints."""
    return rules.alike(contract, ("outline", day), lambda: _outline(contract, day, rules))


def _outline(contract: Contract, day: date, rules: Rules) -> Product:
    tariff, pricing = rules.tariff_on(contract, day), rules.work_price(contract, day).kind
    gas, notice = tariff.commodity is Commodity.GAS, tariff.terms.notice_days
    return Product(tariff=tariff.id, name=tariff.name, gas=gas, pricing=pricing, notice_days=notice)


def product(contract: Contract, on: date, rules: Rules, kwh: Decimal | None = None) -> Product:
    """Coming changes are priced for a year of `kwh`, or else for the declared consumption."""
    found, upcoming = rules.alike(contract, ("product", on), lambda: _without_kwh(contract, on, rules))
    if not upcoming:
        return found
    kwh = rounded(contract.annual_kwh if kwh is None else kwh, 0)
    return replace(found, changes=tuple([_coming(contract, kwh, day, texts, rules) for day, texts in upcoming.items()]))


def _without_kwh(contract: Contract, on: date, rules: Rules) -> tuple[Product, dict[date, list[str]]]:
    day = max(min(on, contract.end or on.max), contract.start)
    tariff, (guaranteed_until, end) = rules.tariff_on(contract, day), binding(contract, on, rules)
    entry, price, label = (
        rules.work_price(contract, day),
        latest_price(contract, day, rules),
        in_force(tariff.label, on),
    )
    upcoming = _upcoming(contract, on, rules)
    label_period, mixes = rules.market.remember(label, "label", lambda: _printed(label)) if label else (None, ())
    return Product(
        tariff=tariff.id,
        name=tariff.name,
        gas=tariff.commodity is Commodity.GAS,
        pricing=entry.kind,
        work_price=price.ct if price else None,
        base_fee_per_year=yearly_fee(contract, day, rules),
        guaranteed_until=guaranteed_until,
        earliest_end=end,
        notice_days=tariff.terms.notice_days,
        upcoming=tuple(
            sorted(
                [*[(first, text) for first in upcoming for text in upcoming[first]], *_bonus_ahead(contract, on, rules)]
            )
        ),
        label_period=label_period,
        mixes=mixes,
        formula=_rule(entry, rules),
        index=price.index if price else (),
        zones=zone_prices(contract, day, rules) if entry.zones else (),
        adjustments=tuple(_in_force(contract, day, rules)) if tariff.adjustment or contract.bonus else (),
    ), upcoming
