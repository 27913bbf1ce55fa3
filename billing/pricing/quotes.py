"""A quote (Angebot): one year, priced at the conditions of one day."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from billing.contracts.contract import Address, Contract, Customer, CustomerType, FeedInVat, Grid, Mandate, Terms
from billing.errors import Held, Refused
from billing.messages import msg
from billing.money import PERCENT, ZERO, eur, rounded
from billing.period import LATEST, Period, add_months
from billing.pricing.charges import add_charges, energy
from billing.pricing.charges.basis import Estimate
from billing.pricing.charges.subsidy import subsidies
from billing.pricing.conditions import tariff_faults
from billing.pricing.evaluation import Price
from billing.pricing.indexation import MONTHLY
from billing.pricing.legal_rates import Vat
from billing.pricing.lines import Line, LineKind
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Tariff
from billing.pricing.work_prices import FormulaPrice, IndexedPrice, latest_price_on, price_on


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
    """For a quote or a first plan. A month's own spot mean is known only at its end, so last month's price serves."""
    entry = rules.work_price(contract, day)
    try:
        return price_on(entry, day, rules.market).ct
    except Held:
        if type(entry) is FormulaPrice and any(kind == "spot" and day in days for kind, _, days in entry.reads(day)):
            with suppress(Held):
                return price_on(entry, add_months(day, -1), rules.market).ct
        raise


def latest_price(contract: Contract, day: date, rules: Rules) -> Price | None:
    """The work price of a day, or the latest known before it."""
    entry = rules.work_price(contract, day)
    try:
        return latest_price_on(entry, day, rules.market)
    except Held:
        return None


def latest_work_price(contract: Contract, day: date, rules: Rules) -> Decimal | None:
    return price.ct if (price := latest_price(contract, day, rules)) else None


def taxed(contract: Contract, lines: Iterable[Line]) -> list[Line]:
    """What is fed in is credited without VAT. A fee beside it is our own supply, and carries it."""
    return [line for line in lines if not (contract.feed_in and line.kind is LineKind.ENERGY)]


def price_year(
    contract: Contract, kwh: Decimal, ct: Decimal, day: date, rules: Rules, rates_on: date | None = None
) -> Quote:
    """`ct` is the entry's own work price, without zones and adjustments."""
    basis = Estimate(contract, day, rules, rates_on)
    add_charges(basis, energy.estimated(basis, kwh, ct))
    net = sum([line.amount for line in basis.lines], ZERO)
    taxable = sum([line.amount for line in taxed(contract, basis.lines)], ZERO) if contract.feed_in else net
    vat = eur(taxable * vat_percent(rules, rates_on or day) * PERCENT)
    subsidy = sum([part.amount for part in subsidies(basis)], ZERO)
    monthly = rounded(max(net + vat - subsidy, ZERO) / 12, 0 if rules.policy.instalments.whole_euros else 2)
    return Quote(ct, tuple(basis.lines), net, vat, net + vat, subsidy, eur(monthly))


def energy_cost(contract: Contract, kwh: Decimal, day: date, rules: Rules) -> Decimal | None:
    """A year's gross cost without the grid, at the latest prices known for a day."""
    try:
        ct = latest_work_price(contract, day, rules)
        return None if ct is None else price_year(replace(contract, grid=Grid.SEPARATE), kwh, ct, day, rules).gross
    except Held:
        return None


def model_contract(
    tariff: Tariff, kwh: Decimal, on: date, bonus: str | None = None, options: Iterable[str] = ()
) -> Contract:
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
        profile="HE" if tariff.commodity is Commodity.GAS else "H0",
        start=on,
        annual_kwh=kwh,
        terms=(Terms(on, tariff.id, tariff.billing[0], e_billing=True, options=tuple(options)),),
        mandates=(Mandate("", "", on, Period(on, LATEST)),),
        bonus=bonus,
        feed_in=FeedInVat.SMALL_BUSINESS if tariff.feed_in else None,
    )


def quote(
    name: str, kwh: Decimal, on: date, rules: Rules, bonus: str | None = None, options: Iterable[str] = ()
) -> Quote:
    if (tariff := rules.tariff(name)).feed_in:
        raise Refused(
            msg("{name} is a feed-in tariff, which has no instalments to quote. See `teilbetrag prices`.", name=name)
        )
    contract = model_contract(tariff, kwh, on, bonus, options)
    if faults := [cause for _, cause in tariff_faults(contract, contract.terms[0], rules)]:
        raise Refused(*faults)
    return price_year(contract, rounded(kwh, 3), work_price(contract, on, rules), on, rules)


def planned_work_price(contract: Contract, ct: Decimal, priced_on: date, due: date, rules: Rules) -> Decimal:
    """A plan's work price on a due day: its own, unless a change of the tariff is already fixed for that day."""
    if due <= (priced_on := max(priced_on, contract.start)):
        return ct
    later = rules.alike(contract, ("fixed", priced_on, due), lambda: _fixed_ahead(contract, priced_on, due, rules))
    return ct if later is None else later


def _fixed_ahead(contract: Contract, priced_on: date, due: date, rules: Rules) -> Decimal | None:
    entry = rules.work_price(contract, due)
    reset = type(entry) is IndexedPrice and MONTHLY not in entry.indexation.on
    if entry is rules.work_price(contract, priced_on) and not reset:
        return None
    return latest_work_price(contract, due, rules)
