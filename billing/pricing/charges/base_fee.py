"""The base fee (Grundpreis): one line for each stretch with the same fee."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial

from billing.contracts.contract import Contract
from billing.market.data import Market
from billing.messages import NOTHING, Message, msg
from billing.money import ZERO, rounded
from billing.period import Period, by_month, joined
from billing.pricing.adjustment import WORDS, met
from billing.pricing.charges.basis import Basis, priced, shared
from billing.pricing.evaluation import Evaluation, Price
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.rules import Rules
from billing.pricing.tariff import BaseFee
from billing.pricing.work_prices import latest_known

Fee = tuple[Decimal, Unit]


def _stated(fee: BaseFee, day: date, market: Market) -> Price:
    if fee.formula:
        return Evaluation(fee.formula, market, fee.series_titles).price(day, fee.decimals)
    if fee.indexation:
        return fee.indexation.price(fee.eur or ZERO, fee.first, day, fee.decimals, market, fee.series_titles)
    return Price(fee.eur or ZERO, NOTHING)


def _worked_out(fee: BaseFee, stated: Price, conditions: tuple[bool, ...]) -> tuple[Fee, Message]:
    amount = stated.ct
    why = msg("{eur} a year", eur=amount) if fee.per == "year" else msg("{eur} a month", eur=amount)
    why += msg(" ({why})", why=stated.why) * bool(stated.why)
    for (condition, more), is_met in zip(fee.surcharges.items(), conditions, strict=True):
        if not is_met:
            amount, why = amount + more, why + msg(" + {eur} {unless}", eur=more, unless=WORDS[condition][1])
    if fee.includes_vat_percent:
        amount = amount * 100 / (100 + fee.includes_vat_percent)
        why += msg(", less {percent} % VAT", percent=fee.includes_vat_percent)
    if fee.by_days:
        return (rounded(amount, 4), Unit.YEAR), msg("{why}; days ÷ 365", why=why)
    if fee.per == "year":
        amount, why = amount / 12, msg("{why}, ÷ 12", why=why)
    return (rounded(amount, 4), Unit.MONTH), msg("{why}; each month by its days", why=why)


def fee_on(contract: Contract, day: date, rules: Rules, estimate: bool = True) -> tuple[Fee, Message] | None:
    """The net fee with its unit, and its derivation. An estimate takes the latest fee that is known."""
    if (fee := rules.base_fee(contract, day)) is None:
        return None
    conditions, market = tuple(met(fee.surcharges, contract, day)) if fee.surcharges else (), rules.market

    def worked_out() -> tuple[Fee, Message]:
        stated = partial(_stated, fee, market=market)
        return _worked_out(fee, latest_known(stated, day) if estimate else stated(day), conditions)

    return market.remember(fee, (conditions, day, estimate) if fee.moves else conditions, worked_out)


def stretches(basis: Basis, period: Period, cuts: list[date]) -> Iterator[tuple[Period, Decimal, Fee, Message]]:
    """The days, the quantity, the fee and its derivation."""
    contract, rules, pieces = basis.contract, basis.rules, period.cut(basis.change_days)
    if not basis.estimate and any(tariff.fee_moves for tariff in basis.tariffs):
        pieces = [month for days in pieces for month in by_month(days)]
    estimate = basis.estimate or rules.estimating
    fees = {days.first: (days, fee_on(contract, days.first, rules, estimate)) for days in pieces}
    for stretch, fee in joined((days, found[0]) for days, found in fees.values() if found):
        _, first = fees[stretch.first]
        for days in stretch.cut(cuts):
            quantity = basis.months(days) if fee[1] is Unit.MONTH else rounded(basis.years(days), 4)
            yield days, quantity, fee, first[1] if first else NOTHING


@shared
def lines(basis: Basis) -> list[Line]:
    return [
        priced(LineKind.BASE_FEE, "Grundpreis", days, quantity, unit, price, why)
        for days, quantity, (price, unit), why in stretches(basis, basis.period, basis.municipal_cuts)
    ]
