"""The conditions that a price sheet sets for a contract, and its terms of notice."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from functools import cache

from billing.contracts.contract import Billing, Contract, FeedInVat, Grid, Terms
from billing.errors import suggestion
from billing.metering import load_profiles
from billing.period import DAY, months_from
from billing.pricing import legal_rates
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Tariff
from billing.pricing.work_prices import IntervalSpot
from billing.toml import in_force

Faults = Iterator[tuple[str, str]]
"""The field at fault, and the cause."""

# Austria's own profiles have no built-in table. Their weights come from an imported APCS file.
POWER_PROFILES = (*load_profiles.PROFILES, "HA", "HF", "G7", "E0", "E1", "ULA", "ULB", "ULC", "ULD", "ULE", "ULF")


@cache
def _postcode(postcode: str) -> dict[str, str]:
    """Its region and location, where it is an Austrian one."""
    from stdnum.at import postleitzahl

    return postleitzahl.info(postcode) if postleitzahl.is_valid(postcode) else {}


def levy_warning(contract: Contract, rules: Rules) -> str | None:
    """A municipality that is spelt another way would silently levy nothing."""
    listed, town = rules.rates.municipalities, _postcode(contract.site.postcode).get("location", "")
    if legal_rates.place(contract.municipality) in listed or legal_rates.place(town) not in listed:
        return None
    return (
        f'"{contract.municipality}" levies no Gebrauchsabgabe, but its postcode {contract.site.postcode} is that of '
        f"{town}, which does. If it lies there, give that as the municipality."
    )


def _eligibility(contract: Contract, tariff: Tariff) -> Faults:
    limits, kwh = tariff.eligibility, contract.annual_kwh
    if contract.customer.type not in limits.customer_types:
        allowed = ", ".join(limits.customer_types)
        yield "customer_type", f'{tariff.id} is for {allowed} customers, not for "{contract.customer.type}".'
    if limits.max_kwh is not None and kwh > limits.max_kwh:
        yield "annual_kwh", f"{kwh.normalize():f} kWh a year is more than the {limits.max_kwh} that {tariff.id} allows."
    if limits.below_kwh is not None and kwh >= limits.below_kwh:
        yield "annual_kwh", f"{tariff.id} is for less than {limits.below_kwh} kWh a year, not for {kwh.normalize():f}."
    state = _postcode(contract.site.postcode).get("region") if limits.states and contract.new_customer else None
    if state and state not in limits.states:
        area = ", ".join(limits.states)
        yield (
            "postcode",
            f"{contract.site.postcode} lies in {state}, and {tariff.id} takes new customers only in {area}.",
        )


def _billing(contract: Contract, terms: Terms, tariff: Tariff, rules: Rules) -> Faults:
    by_interval = isinstance(in_force(tariff.work_price, terms.first), IntervalSpot)
    if terms.billing not in tariff.billing:
        yield "billing", f'{tariff.id} offers {" or ".join(tariff.billing)} billing, not "{terms.billing}".'
    elif contract.smart_meter is False and (by_interval or terms.billing is Billing.MONTHLY):
        yield "smart_meter", f"{'spot prices need' if by_interval else 'monthly billing needs'} a smart meter."
    earlier = contract.terms[: contract.terms.index(terms)]
    carried_on = bool(earlier) and (earlier[-1].tariff, earlier[-1].billing) == (terms.tariff, terms.billing)
    if not carried_on and rules.billing_on(contract, terms.first) is not terms.billing:
        since = rules.rates.require(legal_rates.MonthlyBilling, terms.first).first
        yield (
            "billing",
            f'{tariff.id} is billed monthly by law from {since}. "annual" cannot start on {terms.first}.',
        )


def tariff_faults(contract: Contract, terms: Terms, rules: Rules) -> Faults:
    """Why a contract cannot have these terms of its own."""
    if (tariff := rules.tariffs.get(terms.tariff)) is None:
        yield "tariff", f'no tariff "{terms.tariff}".{suggestion(terms.tariff, rules.tariffs)}'
        return
    first = rules.tariffs.get(contract.terms[0].tariff, tariff)
    if (tariff.commodity, tariff.feed_in) != (first.commodity, first.feed_in):
        yield "tariff", f"{tariff.id} is for another kind of meter point than {first.id}."
    if terms.first < tariff.valid_from:
        yield "start", f"{terms.first} is before {tariff.valid_from}, from when {tariff.id} is valid."
    yield from _eligibility(contract, tariff)
    yield from _billing(contract, terms, tariff, rules)
    if terms.social_tariff and (tariff.commodity is Commodity.GAS or tariff.feed_in or not contract.household):
        yield "social_tariff", "the social tariff is for a household's electricity."
    if terms.e_billing and contract.id and not contract.customer.email:
        yield "e_billing", "electronic correspondence needs an e-mail address."
    if contract.bonus and terms is contract.terms[0] and not tariff.package(contract.bonus, contract.start):
        yield (
            "bonus",
            f'{tariff.id} has no bonus package "{contract.bonus}".{suggestion(contract.bonus, tariff.packages)}',
        )


def _dates(contract: Contract) -> Faults:
    if contract.end and contract.end < contract.start:
        yield "end", f"{contract.end} is before the start, {contract.start}."
    if contract.end_reason and not contract.end:
        yield "end_reason", f'"{contract.end_reason}" needs an end date.'
    if contract.settlement_date and contract.settlement_date < contract.start:
        yield "settlement_date", f"{contract.settlement_date} is before the start, {contract.start}."
    if contract.takeover and not contract.start - DAY <= contract.takeover.billed_until <= contract.supply.last:
        yield "billed_until", f"{contract.takeover.billed_until} is neither a day of supply nor the day before it."


def _meter_point(contract: Contract, tariff: Tariff, rules: Rules, imported_profiles: Collection[str]) -> Faults:
    gas = tariff.commodity is Commodity.GAS
    profiles = rules.policy.gas_profiles.keys() if gas else {*POWER_PROFILES, *imported_profiles}
    if contract.profile not in profiles or (not gas and contract.profile in rules.policy.gas_profiles):
        yield "profile", f'no {tariff.commodity} profile "{contract.profile}".{suggestion(contract.profile, profiles)}'
    areas = (
        {
            key.split()[0]
            for kind in (legal_rates.ElectricityGrid, legal_rates.GasGrid)
            for key in rules.rates.keys(kind)
        }
        if contract.grid is Grid.CALCULATED
        else set()
    )
    if contract.grid is Grid.CALCULATED and contract.grid_area not in areas:
        area = contract.grid_area or ""
        yield (
            "grid_area",
            f'calculated grid charges need a grid area with rates, not "{area}".{suggestion(area, areas)}',
        )
    if tariff.feed_in != bool(contract.feed_in):
        yield "feed_in_vat", f"a feed-in tariff, and no other, needs feed_in_vat: {' or '.join(FeedInVat)}."
    if contract.feed_in is FeedInVat.REVERSE_CHARGE and not contract.customer.vat_id:
        yield "vat_id", "reverse charge needs the customer's VAT ID."
    if tariff.feed_in and (contract.grid is not Grid.SEPARATE or contract.instalment):
        yield "grid", "a feed-in contract has neither grid charges nor instalments."


def faults(contract: Contract, rules: Rules, imported_profiles: Collection[str] = ()) -> Faults:
    """Every reason why a contract cannot be accepted."""
    yield from _dates(contract)
    yield from dict.fromkeys(fault for terms in contract.terms for fault in tariff_faults(contract, terms, rules))
    if tariff := rules.tariffs.get(contract.terms[0].tariff):
        yield from _meter_point(contract, tariff, rules, imported_profiles)


def minimum_term_end(contract: Contract, day: date, rules: Rules) -> date | None:
    months = rules.tariff_on(contract, day).terms.minimum_months
    return months_from(contract.tariff_since(day), months).last if months else None


def earliest_end(contract: Contract, notice: date, rules: Rules, by_supplier: bool = False) -> date:
    """The earliest last day of supply, for notice given on a day."""
    terms = rules.tariff_on(contract, notice).terms
    after_notice = notice + timedelta(terms.supplier_notice_days if by_supplier else terms.notice_days)
    return max(after_notice, minimum_term_end(contract, notice, rules) or contract.start)
