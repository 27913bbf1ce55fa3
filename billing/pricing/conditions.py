"""The conditions that a price sheet sets for a contract, and its terms of notice."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from functools import cache

from billing.contracts.contract import Billing, Contract, FeedInVat, Grid, Terms
from billing.errors import suggestion
from billing.messages import Message, either, msg
from billing.metering import load_profiles
from billing.period import DAY, months_from
from billing.pricing import legal_rates
from billing.pricing.adjustment import signed_on
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Tariff
from billing.pricing.work_prices import needs_intervals

Faults = Iterator[tuple[str, Message]]
"""The field at fault, and the cause."""

# Austria's own profiles have no built-in table. Their weights come from an imported APCS file.
POWER_PROFILES = (*load_profiles.PROFILES, "HA", "HF", "G7", "E0", "E1", "ULA", "ULB", "ULC", "ULD", "ULE", "ULF")


@cache
def _postcode(postcode: str) -> dict[str, str]:
    """Its region and location, where it is an Austrian one."""
    from stdnum.at import postleitzahl

    return postleitzahl.info(postcode) if postleitzahl.is_valid(postcode) else {}


def levy_warning(contract: Contract, rules: Rules) -> Message | None:
    """A municipality that is spelt another way would silently levy nothing."""
    listed = rules.rates.municipalities
    town = _postcode(contract.site.postcode).get("location", "")
    own = legal_rates.place(contract.municipality)
    if rules.rates.levies.get(f"{own} power") and f"{own} {rules.commodity(contract)}" not in rules.rates.levies:
        return msg(
            "{municipality} levies a Gebrauchsabgabe on electricity. None is known for gas, so none is billed. "
            "If it has one, import the rate.",
            municipality=contract.municipality,
        )
    if own in listed or legal_rates.place(town) not in listed:
        return None
    return msg(
        '"{municipality}" levies no Gebrauchsabgabe, but its postcode {postcode} is that of {town}, '
        "which does. If it lies there, give that as the municipality.",
        municipality=contract.municipality,
        postcode=contract.site.postcode,
        town=town,
    )


def _eligibility(contract: Contract, tariff: Tariff) -> Faults:
    limits, kwh = tariff.eligibility, contract.annual_kwh
    if contract.customer.type not in limits.customer_types:
        allowed = ", ".join(limits.customer_types)
        yield (
            "customer_type",
            msg(
                '{tariff} is for {allowed} customers, not for "{type}".',
                tariff=tariff.id,
                allowed=allowed,
                type=contract.customer.type,
            ),
        )
    if limits.max_kwh is not None and kwh > limits.max_kwh:
        yield (
            "annual_kwh",
            msg(
                "{kwh:f} kWh a year is more than the {max_kwh} that {tariff} allows.",
                kwh=kwh.normalize(),
                max_kwh=limits.max_kwh,
                tariff=tariff.id,
            ),
        )
    if limits.below_kwh is not None and kwh >= limits.below_kwh:
        yield (
            "annual_kwh",
            msg(
                "{tariff} is for less than {below_kwh} kWh a year, not for {kwh:f}.",
                tariff=tariff.id,
                below_kwh=limits.below_kwh,
                kwh=kwh.normalize(),
            ),
        )
    state = _postcode(contract.site.postcode).get("region") if limits.states and contract.new_customer else None
    if state and state not in limits.states:
        area = ", ".join(limits.states)
        yield (
            "postcode",
            msg(
                "{postcode} lies in {state}, and {tariff} takes new customers only in {area}.",
                postcode=contract.site.postcode,
                state=state,
                tariff=tariff.id,
                area=area,
            ),
        )


def _billing(contract: Contract, terms: Terms, tariff: Tariff, rules: Rules) -> Faults:
    by_interval = terms.first >= tariff.valid_from and needs_intervals(rules.work_price(contract, terms.first))
    if terms.billing not in tariff.billing:
        yield (
            "billing",
            msg(
                '{tariff} offers {billing} billing, not "{other_billing}".',
                tariff=tariff.id,
                billing=either(tariff.billing),
                other_billing=terms.billing,
            ),
        )
    elif contract.smart_meter is False and (by_interval or terms.billing is Billing.MONTHLY):
        yield (
            "smart_meter",
            msg("spot prices and time windows need a smart meter.")
            if by_interval
            else msg("monthly billing needs a smart meter."),
        )
    eve = contract.terms_on(terms.first - DAY)
    carried_on = eve.first < terms.first and (eve.tariff, eve.billing) == (terms.tariff, terms.billing)
    if not carried_on and rules.billing_on(contract, terms.first) is not terms.billing:
        since = rules.rates.require(legal_rates.MonthlyBilling, terms.first).first
        yield (
            "billing",
            msg(
                '{tariff} is billed monthly by law from {since}. "annual" cannot start on {first}.',
                tariff=tariff.id,
                since=since,
                first=terms.first,
            ),
        )


def _choice(contract: Contract, terms: Terms, tariff: Tariff, rules: Rules) -> Faults:
    retired = rules.retired.get(tariff.id)
    if retired and signed_on(contract, contract.tariff_since(terms.first)) >= retired:
        yield "tariff", msg("{tariff} is retired, and cannot be chosen from {day}.", tariff=tariff.id, day=retired)
    # Options that were chosen for an earlier tariff may stay on the contract. They have no effect.
    for name in sorted(set(terms.options) - tariff.options):
        if not any(name in old.options and old.first < terms.first for old in contract.terms):
            hint = suggestion(name, tariff.options)
            yield "options", msg('{tariff} has no option "{option}".{hint}', tariff=tariff.id, option=name, hint=hint)


def tariff_faults(contract: Contract, terms: Terms, rules: Rules) -> Faults:
    """Why a contract cannot have these terms of its own."""
    if (tariff := rules.tariffs.get(terms.tariff)) is None:
        yield (
            "tariff",
            msg('no tariff "{tariff}".{hint}', tariff=terms.tariff, hint=suggestion(terms.tariff, rules.tariffs)),
        )
        return
    first = rules.tariffs.get(contract.terms[0].tariff, tariff)
    if (tariff.commodity, tariff.feed_in) != (first.commodity, first.feed_in):
        yield (
            "tariff",
            msg("{tariff} is for another kind of meter point than {first}.", tariff=tariff.id, first=first.id),
        )
    if terms.first < tariff.valid_from:
        yield (
            "start",
            msg(
                "{first} is before {valid_from}, from when {tariff} is valid.",
                first=terms.first,
                valid_from=tariff.valid_from,
                tariff=tariff.id,
            ),
        )
    yield from _choice(contract, terms, tariff, rules)
    yield from _eligibility(contract, tariff)
    yield from _billing(contract, terms, tariff, rules)
    if terms.social_tariff and (tariff.commodity is Commodity.GAS or tariff.feed_in or not contract.household):
        yield "social_tariff", msg("the social tariff is for a household's electricity.")
    if terms.e_billing and contract.id and not contract.customer.email:
        yield "e_billing", msg("electronic correspondence needs an e-mail address.")
    if contract.bonus and terms is contract.terms[0] and not tariff.package(contract.bonus, contract.start):
        yield (
            "bonus",
            msg(
                '{tariff} has no bonus package "{bonus}".{hint}',
                tariff=tariff.id,
                bonus=contract.bonus,
                hint=suggestion(contract.bonus, tariff.packages),
            ),
        )


def _dates(contract: Contract) -> Faults:
    if contract.end and contract.end < contract.start:
        yield "end", msg("{end} is before the start, {start}.", end=contract.end, start=contract.start)
    if contract.end_reason and not contract.end:
        yield "end_reason", msg('"{end_reason}" needs an end date.', end_reason=contract.end_reason)
    if contract.settlement_date and contract.settlement_date < contract.start:
        yield (
            "settlement_date",
            msg(
                "{settlement_date} is before the start, {start}.",
                settlement_date=contract.settlement_date,
                start=contract.start,
            ),
        )
    if contract.takeover and not contract.start - DAY <= contract.takeover.billed_until <= contract.supply.last:
        yield (
            "billed_until",
            msg(
                "{billed_until} is neither a day of supply nor the day before it.",
                billed_until=contract.takeover.billed_until,
            ),
        )


def _meter_point(contract: Contract, tariff: Tariff, rules: Rules, imported_profiles: Collection[str]) -> Faults:
    gas = tariff.commodity is Commodity.GAS
    profiles = rules.policy.gas_profiles.keys() if gas else {*POWER_PROFILES, *imported_profiles}
    if contract.profile not in profiles or (not gas and contract.profile in rules.policy.gas_profiles):
        yield (
            "profile",
            msg(
                'no {commodity} profile "{profile}".{hint}',
                commodity=tariff.commodity,
                profile=contract.profile,
                hint=suggestion(contract.profile, profiles),
            ),
        )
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
            msg(
                'calculated grid charges need a grid area with rates, not "{area}".{hint}',
                area=area,
                hint=suggestion(area, areas),
            ),
        )
    if tariff.feed_in != bool(contract.feed_in):
        yield (
            "feed_in_vat",
            msg("a feed-in tariff, and no other, needs feed_in_vat: {choices}.", choices=either(FeedInVat)),
        )
    if contract.feed_in is FeedInVat.REVERSE_CHARGE and not contract.customer.vat_id:
        yield "vat_id", msg("reverse charge needs the customer's VAT ID.")
    if tariff.feed_in and (contract.grid is not Grid.SEPARATE or contract.instalment):
        yield "grid", msg("a feed-in contract has neither grid charges nor instalments.")


def faults(
    contract: Contract, rules: Rules, imported_profiles: Collection[str] = (), only: Sequence[Terms] | None = None
) -> Faults:
    """Every reason why a contract cannot be accepted, in all its terms or `only` in some."""
    yield from _dates(contract)
    checked = contract.terms if only is None else only
    yield from dict.fromkeys(fault for terms in checked for fault in tariff_faults(contract, terms, rules))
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


def binding(contract: Contract, on: date, rules: Rules) -> tuple[date | None, date | None]:
    """The last day of the price guarantee, and of supply if notice is given now."""
    guarantee = rules.guarantee(contract, max(min(on, contract.end or on), contract.start))
    return guarantee.last if guarantee else None, None if contract.end else earliest_end(contract, on, rules)
