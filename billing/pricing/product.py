"""What a document says about the customer's tariff: current prices, terms, coming changes, and the label."""

from collections.abc import Iterator
from datetime import date

from billing.contracts.contract import Contract
from billing.money import eur, in_german
from billing.period import DAY, Period
from billing.pricing.charges import base_fee, bonuses
from billing.pricing.conditions import earliest_end
from billing.pricing.fact_sheet import Mix, Product
from billing.pricing.lines import Unit
from billing.pricing.quotes import latest_work_price
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Label
from billing.pricing.work_prices import FixedPrice
from billing.toml import in_force


def _upcoming(contract: Contract, on: date, rules: Rules) -> Iterator[tuple[date, str]]:
    supply = contract.supply
    for day in {day for day in rules.change_days(contract) if day > on and day - DAY in supply and day in supply}:
        tariff, entry = rules.tariff_on(contract, day), rules.work_price(contract, day)
        if tariff is not rules.tariff_on(contract, day - DAY):
            yield day, f"Wechsel auf {tariff.name}"
        elif entry is not rules.work_price(contract, day - DAY):
            fixed = isinstance(entry, FixedPrice) and f"Arbeitspreis {in_german(entry.ct_per_kwh)} ct/kWh netto"
            yield day, fixed or "neue Preisformel für den Arbeitspreis"
        fee, before = base_fee.fee_on(contract, day, rules), base_fee.fee_on(contract, day - DAY, rules)
        if fee and (not before or fee[0] != before[0]):
            price, unit = fee[0]
            yield day, f"Grundpreis {in_german(price)} € netto pro {'Monat' if unit is Unit.MONTH else 'Jahr'}"
    year_end = contract.first_year.last
    if on <= year_end and year_end in supply:
        if bonuses.free_day_count(contract, rules):
            yield year_end + DAY, "Ende des Rabatts aus den Gratistagen"
        if (percent := bonuses.switching_percent(contract, rules)) and contract.tariff_since(
            year_end
        ) == contract.start:
            yield year_end + DAY, f"Anspruch auf die Wechselprämie von {in_german(percent)} %"


def _printed(label: Label) -> tuple[Period, tuple[Mix, ...]]:
    return Period(label.period_from, label.period_to), tuple(Mix(**dict(mix)) for mix in label.mixes)


def product(contract: Contract, on: date, rules: Rules) -> Product:
    day = min(max(on, contract.start), contract.end or on.max)
    tariff, guarantee = rules.tariff_on(contract, day), rules.guarantee(contract, day)
    fee, label = base_fee.fee_on(contract, day, rules), in_force(tariff.label, on)
    label_period, mixes = rules.market.remember(label, "label", lambda: _printed(label)) if label else (None, ())
    return Product(
        tariff=tariff.id,
        name=tariff.name,
        gas=tariff.commodity is Commodity.GAS,
        pricing=rules.work_price(contract, day).kind,
        work_price=latest_work_price(contract, day, rules),
        base_fee_per_year=eur(fee[0][0] * (12 if fee[0][1] is Unit.MONTH else 1)) if fee else None,
        guaranteed_until=guarantee.last if guarantee else None,
        earliest_end=None if contract.end else earliest_end(contract, on, rules),
        notice_days=tariff.terms.notice_days,
        upcoming=tuple(sorted(_upcoming(contract, on, rules))),
        label_period=label_period,
        mixes=mixes,
    )
