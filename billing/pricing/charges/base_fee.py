"""The base fee (Grundpreis): one line for each stretch with the same fee."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.contracts.contract import Contract
from billing.messages import NOTHING, Message, msg
from billing.money import rounded
from billing.period import Period, joined
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.rules import Rules
from billing.pricing.tariff import BaseFee
from billing.toml import in_force

Fee = tuple[Decimal, Unit]


def _worked_out(fee: BaseFee, e_billing: bool, mandate: bool) -> tuple[Fee, Message]:
    amount = fee.eur
    why = msg("{eur} a year", eur=amount) if fee.per == "year" else msg("{eur} a month", eur=amount)
    if fee.without_e_billing and not e_billing:
        amount += fee.without_e_billing
        why += msg(" + {eur} without e-billing", eur=fee.without_e_billing)
    if fee.without_mandate and not mandate:
        amount += fee.without_mandate
        why += msg(" + {eur} without a mandate", eur=fee.without_mandate)
    if fee.includes_vat_percent:
        amount = amount * 100 / (100 + fee.includes_vat_percent)
        why += msg(", less {percent} % VAT", percent=fee.includes_vat_percent)
    if fee.by_days:
        return (rounded(amount, 4), Unit.YEAR), msg("{why}; days ÷ 365", why=why)
    if fee.per == "year":
        amount, why = amount / 12, msg("{why}, ÷ 12", why=why)
    return (rounded(amount, 4), Unit.MONTH), msg("{why}; each month by its days", why=why)


def fee_on(contract: Contract, day: date, rules: Rules) -> tuple[Fee, Message] | None:
    """The net fee with its unit, and its derivation."""
    fee = in_force(rules.tariff_on(contract, day).base_fee, rules.price_day(contract, day))
    if fee is None:
        return None
    options = contract.terms_on(day).e_billing, contract.mandate_on(day) is not None
    return rules.market.remember(fee, options, lambda: _worked_out(fee, *options))


def stretches(basis: Basis, period: Period, cuts: list[date]) -> Iterator[tuple[Period, Decimal, Fee, Message]]:
    """The days, the quantity, the fee and its derivation."""
    contract, rules = basis.contract, basis.rules
    fees = {days.first: (days, fee_on(contract, days.first, rules)) for days in period.cut(rules.change_days(contract))}
    for stretch, fee in joined((days, found[0]) for days, found in fees.values() if found):
        _, first = fees[stretch.first]
        for days in stretch.cut(cuts):
            quantity = basis.months(days) if fee[1] is Unit.MONTH else rounded(basis.years(days), 4)
            yield days, quantity, fee, first[1] if first else NOTHING


def lines(basis: Basis) -> Iterator[Line]:
    for days, quantity, (price, unit), why in stretches(basis, basis.period, basis.municipal_cuts):
        yield priced(LineKind.BASE_FEE, "Grundpreis", days, quantity, unit, price, why)
