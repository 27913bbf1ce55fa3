"""A quote (Angebot): one year, priced at the conditions of one day."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.contracts.contract import Address, Contract, Customer, CustomerType, Mandate, Terms
from billing.errors import Held, Refused
from billing.messages import NOTHING, msg
from billing.money import PERCENT, ZERO, eur, rounded
from billing.period import LATEST, Period, add_months
from billing.pricing.charges import add_charges, energy
from billing.pricing.charges.basis import Estimate, priced
from billing.pricing.charges.subsidy import subsidies
from billing.pricing.conditions import tariff_faults
from billing.pricing.legal_rates import Vat
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.pricing.work_prices import price_on

_MONTHS_BACK = 60


class Quote(Struct, frozen=True):
    work_price: Decimal
    lines: tuple[Line, ...]
    net: Decimal
    vat: Decimal
    gross: Decimal
    subsidy: Decimal
    instalment: Decimal


def vat_percent(rules: Rules, day: date) -> Decimal:
    """For estimates, and for amounts outside a bill."""
    return (rules.rates.nearest(Vat, day) or rules.rates.require(Vat, day)).percent


def work_price(contract: Contract, day: date, rules: Rules) -> Decimal:
    return price_on(rules.work_price(contract, day), day, rules.market).ct


def latest_work_price(contract: Contract, day: date, rules: Rules) -> Decimal | None:
    """The work price of a day's month, or the latest known before it."""
    entry, month = rules.work_price(contract, day), day.replace(day=1)

    def latest() -> Decimal | None:
        for back in range(_MONTHS_BACK):
            try:
                return price_on(entry, add_months(month, -back), rules.market).ct
            except Held:
                continue
        return None

    return rules.market.remember(entry, ("latest", month), latest)


def price_year(contract: Contract, kwh: Decimal, ct: Decimal, day: date, rules: Rules) -> Quote:
    basis = Estimate(contract, day, rules)
    add_charges(basis, [priced(LineKind.ENERGY, energy.TEXT, basis.period, kwh, Unit.KWH, ct, NOTHING)])
    net = sum([line.amount for line in basis.lines], ZERO)
    vat = eur(net * vat_percent(rules, day) * PERCENT)
    subsidy = sum([part.amount for part in subsidies(basis)], ZERO)
    monthly = rounded(max(net + vat - subsidy, ZERO) / 12, 0 if rules.policy.instalments.whole_euros else 2)
    return Quote(ct, tuple(basis.lines), net, vat, net + vat, subsidy, eur(monthly))


def model_contract(tariff: Tariff, kwh: Decimal, on: date, bonus: str | None) -> Contract:
    """Energy only, with every online discount, for a household unless the tariff is for businesses."""
    nowhere = Address("", "", "")
    household = CustomerType.HOUSEHOLD in tariff.eligibility.customer_types
    return Contract(
        id="",
        customer=Customer("", "", CustomerType.HOUSEHOLD if household else CustomerType.BUSINESS),
        address=nowhere,
        site=nowhere,
        municipality="",
        meter_point="",
        profile="H0",
        start=on,
        annual_kwh=kwh,
        terms=(Terms(on, tariff.id, tariff.billing[0], e_billing=True),),
        mandates=(Mandate("", "", on, Period(on, LATEST)),),
        bonus=bonus,
    )


def quote(name: str, kwh: Decimal, on: date, rules: Rules, bonus: str | None = None) -> Quote:
    if (tariff := rules.tariff(name)).feed_in:
        raise Refused(
            msg("{name} is a feed-in tariff, which has no instalments to quote. See `teilbetrag prices`.", name=name)
        )
    contract = model_contract(tariff, kwh, on, bonus)
    if faults := [cause for _, cause in tariff_faults(contract, contract.terms[0], rules)]:
        raise Refused(*faults)
    return price_year(contract, rounded(kwh, 3), work_price(contract, on, rules), on, rules)


def planned_work_price(contract: Contract, ct: Decimal, priced_on: date, due: date, rules: Rules) -> Decimal:
    """A plan's work price on a due day: its own, unless a change of the tariff is already fixed for that day."""
    if due <= priced_on or rules.work_price(contract, due) is rules.work_price(contract, priced_on):
        return ct
    later = latest_work_price(contract, due, rules)
    return ct if later is None else later
