"""What a tariff file means, in plain words."""

from collections.abc import Iterator

from billing.messages import NOTHING, Message, either, listing, msg
from billing.period import LATEST
from billing.pricing.adjustment import WORDS
from billing.pricing.tariff import BaseFee, Commodity, Offer, Phase, Tariff
from billing.pricing.work_prices import WorkPrice, needs_intervals


def _indented(text: Message, steps: int = 1) -> Message:
    return listing(("  " * steps, text), "")


def _zones(entry: WorkPrice) -> Iterator[Message]:
    for zone in entry.zones:
        price = zone.formula or msg("{ct} ct/kWh", ct=zone.ct_per_kwh)
        yield msg("but {price} in the zone {name}: {when}", price=price, name=zone.name, when=zone.when)
    if entry.bands:
        year = msg("each contract year") if entry.band_year == "contract" else msg("each calendar year")
        yield msg("bands fill anew {year}", year=year) + msg(", and shrink with a part year") * entry.prorate_bands
    if needs_intervals(entry):
        yield msg("a bill needs complete interval values")
    elif entry.without_intervals_ct is not None:
        yield msg("{ct} ct/kWh where interval values are missing", ct=entry.without_intervals_ct)


def fee_rule(fee: BaseFee) -> Message:
    amount = fee.formula or fee.eur
    parts = (
        msg("{eur} EUR a year", eur=amount) if fee.per == "year" else msg("{eur} EUR a month", eur=amount),
        msg("including {percent} % VAT", percent=fee.includes_vat_percent) * bool(fee.includes_vat_percent),
        msg("charged by the day") * fee.by_days,
        fee.indexation.rule if fee.indexation else NOTHING,
        *(msg("{eur} more {unless}", eur=more, unless=WORDS[one][1]) for one, more in fee.surcharges.items()),
    )
    return listing(parts)


def _phase(phase: Phase) -> Iterator[Message]:
    ends = [msg("contract month {month}", month=phase.until_month)] if phase.until_month else []
    if phase.until != LATEST:
        ends.append(msg("{day}", day=phase.until))
    prices = phase.work_price and phase.work_price.rule, phase.base_fee and fee_rule(phase.base_fee)
    when = msg("to the end of {end}", end=either(ends)) if ends else msg("for good")
    yield listing((when, listing(prices, "; ") or msg("the tariff's own prices")), ": ")
    yield from map(_indented, _zones(phase.work_price)) if phase.work_price else ()


def _offer(offer: Offer) -> Iterator[Message]:
    yield msg("Offer for contracts signed from {first}:", first=offer.first)
    for phase in offer.phase:
        yield from map(_indented, _phase(phase))
    if not offer.phase or offer.phase[-1].last(offer.first) != LATEST:
        yield _indented(msg("then the tariff's own prices") if offer.phase else msg("the tariff's own prices"))


def _head(tariff: Tariff) -> Iterator[Message]:
    limits, terms = tariff.eligibility, tariff.terms
    sells = msg("sells gas") if tariff.commodity is Commodity.GAS else msg("sells electricity")
    yield msg(
        "{name} ({tariff}) {does}, with {billing}. Amounts are net unless stated.",
        name=tariff.name,
        tariff=tariff.id,
        does=msg("buys electricity that is fed in") if tariff.feed_in else sells,
        billing=either(msg("annual bills") if mode == "annual" else msg("monthly bills") for mode in tariff.billing),
    )
    only = msg("for households") if "household" in limits.customer_types else msg("for businesses")
    who = (
        msg("for households and businesses") if len(set(limits.customer_types)) > 1 else only,
        msg("up to {kwh:,} kWh a year", kwh=limits.max_kwh or 0) * (limits.max_kwh is not None),
        msg("below {kwh:,} kWh a year", kwh=limits.below_kwh or 0) * (limits.below_kwh is not None),
        msg("for new customers in {states}", states=", ".join(limits.states)) * bool(limits.states),
        msg("with a minimum term of {months} months", months=terms.minimum_months) * bool(terms.minimum_months),
        msg("with {days} days' notice", days=terms.notice_days),
    )
    yield msg("It is {who}.", who=listing(who))
    if months := terms.price_guarantee_months:
        yield msg("A contract keeps the prices of its start for {months} months.", months=months)
    if until := terms.price_guarantee_until:
        yield msg("A contract keeps the prices of its start until {day}.", day=until)


def described(tariff: Tariff) -> Iterator[Message]:
    yield from _head(tariff)
    for entry in tariff.work_price:
        yield msg("Work price from {first}: {rule}", first=entry.first, rule=entry.rule)
        yield from map(_indented, _zones(entry))
    yield from (msg("Base fee from {first}: {rule}", first=fee.first, rule=fee_rule(fee)) for fee in tariff.base_fee)
    if not tariff.base_fees:
        yield msg("There is no base fee.")
    for offer in tariff.offer:
        yield from _offer(offer)
    yield from (listing((one.name, one.rule), ": ") for one in tariff.adjustment)
    for name, packages in tariff.packages.items():
        parts = (packages[-1].title, *(one.rule for one in packages[-1].adjustments))
        yield msg("Bonus package {name}: {parts}", name=name, parts=listing(parts))
    for bonus in tariff.switching_bonus:
        yield msg(
            "New customers from {first} get {percent} % of their first year's cost back after that year.",
            first=bonus.first,
            percent=bonus.percent,
        )
    if days := tariff.days_to_announce:
        yield msg("Running contracts must be told of the new prices from {days}.", days=listing(days))
