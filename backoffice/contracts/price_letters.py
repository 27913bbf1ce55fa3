"""The letters of a price change, with all that ElWG § 21 and GWG § 125 demand."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from billing.contracts.contract import Contract, PriceDay
from billing.documents.letter import Figure, Letter, worded
from billing.messages import german as in_german
from billing.money import PERCENT
from billing.period import DAY
from billing.pricing import price_changes
from billing.pricing.description import fee_rule
from billing.pricing.product import rule_of, yearly_fee, zone_prices
from billing.pricing.quotes import latest_work_price, vat_percent
from billing.pricing.tariff import Commodity
from billing.pricing.work_prices import FixedPrice
from billing.supplier.settings import Settings
from billing.supplier.wording import shipped_wording
from db.pricing.rulebooks import Rulebook
from invoices import german

_SPHERES = {
    True: "Dieser Anlass liegt in unserer eigenen Sphäre.",
    False: "Dieser Anlass liegt nicht in unserer Sphäre.",
}
_CLAUSE = "die Preisänderungsklausel Ihres Liefervertrags"


class Cause(NamedTuple):
    text: str
    own_sphere: bool
    basis: str
    """The clause of the contract, where the law does not give the right by itself."""


class Extent(NamedTuple):
    """A contract without the change and with it, and a year's gross cost of each where that is known."""

    kept: Contract
    changed: Contract
    first: date
    kwh: Decimal
    before: Decimal | None
    after: Decimal | None


def lacking(settings: Settings) -> list[str]:
    """What the law demands, and the supplier's own wording leaves out."""
    shipped, own = shipped_wording()["price-change"], settings.letters.get("price-change")
    used = shipped.model_copy(update=own.model_dump(exclude_none=True)).values() if own else shipped.values()
    return [f"{{{name}}}" for name in ("cause", "sphere", "basis", "old_rule", "new_rule", "end") if name not in used]


def contact(settings: Settings) -> str:
    return f"{settings.email} oder an {settings.name}, {settings.street}, {settings.postcode} {settings.city}"


def _commodity(contract: Contract, rules: Rulebook) -> str:
    return german.commodity(rules.commodity(contract) is Commodity.GAS)


def _basis(contract: Contract, clause: str, rules: Rulebook) -> str:
    if contract.feed_in:
        return clause or _CLAUSE
    if rules.commodity(contract) is Commodity.GAS:
        return f"{clause or _CLAUSE} in Verbindung mit § 125 Abs. 2 GWG 2011"
    return f"§ 21 ElWG und {clause}" if clause else "§ 21 ElWG"


def _prices(contract: Contract, day: date, rules: Rulebook) -> dict[str, str]:
    gross, found = 1 + vat_percent(rules, day) * PERCENT, {}
    zones = [(one.name, one.ct) for one in zone_prices(contract, day, rules)]
    word = "Vergütung" if contract.feed_in else "Arbeitspreis"
    latest = "" if isinstance(rules.work_price(contract, day), FixedPrice) else " nach den letzten Marktwerten"
    for zone, ct in zones or [("", latest_work_price(contract, day, rules))]:
        if ct is not None:
            name = f"{word} {zone}".strip() + latest
            found[f"{name}, netto"] = german.ct(ct)
            found |= {} if contract.feed_in else {f"{name}, brutto": german.ct(ct * gross)}
    if fee := yearly_fee(contract, day, rules):
        found["Grundpreis pro Jahr, netto"] = german.euros(fee)
        found["Grundpreis pro Jahr, brutto"] = german.euros(fee * gross)
    return found


def _table(extent: Extent, rules: Rulebook) -> Iterator[tuple[str, ...]]:
    old, new = (_prices(one, extent.first, rules) for one in (extent.kept, extent.changed))
    yield "Preis", "ohne Änderung", f"ab {german.day(extent.first)}"
    for name in sorted(old | new, key=lambda name: name.startswith("Grundpreis")):
        yield name, old.get(name, "–"), new.get(name, "–")
    if extent.before is not None and extent.after is not None:
        sign, what = (-1, "Gutschrift") if extent.kept.feed_in else (1, "Energiekosten")
        costs = (german.euros(sign * cost) for cost in (extent.before, extent.after))
        yield f"{what} pro Jahr bei {german.kwh(extent.kwh)}, brutto", *costs


def _effect(extent: Extent) -> tuple[str, list[Figure]]:
    if extent.before is None or extent.after is None or not (more := extent.after - extent.before):
        return "Die neuen Preise finden Sie unten.", []
    feed_in, amount = bool(extent.kept.feed_in), german.euros(abs(more))
    word = "mehr" if (more > 0) != feed_in else "weniger"
    share = f", das sind {german.percent(abs(more / extent.before) * 100, 1)}" if extent.before else ""
    text = f"Bei {german.kwh(extent.kwh)} {'erhalten' if feed_in else 'zahlen'} Sie im Jahr {amount} {word}."
    return text, [Figure(f"Im Jahr {word}", amount, f"brutto{share}")]


def announcement(extent: Extent, cause: Cause, on: date, rules: Rulebook) -> Letter:
    contract, first, settings = extent.changed, extent.first, rules.settings
    old, new = (rules.work_price(one, first) for one in (extent.kept, contract))
    by_rule = not (new.same_as(old) or all(isinstance(one, FixedPrice) and not one.zones for one in (old, new)))
    old_rule, new_rule = (
        "; ".join([rule_of(one), *(f"{zone.name}: {in_german(zone.when)}" for zone in one.zones)]) * by_rule
        for one in (old, new)
    )
    fee, (effect, figures) = rules.base_fee(contract, first), _effect(extent)
    letter = worded(
        "price-change",
        contract,
        on,
        settings,
        commodity=_commodity(contract, rules),
        product=rules.tariff_on(contract, first).name,
        first=german.day(first),
        effect=effect,
        cause=cause.text if cause.text[-1] in ".!" else f"{cause.text}.",
        sphere=_SPHERES[cause.own_sphere],
        basis=_basis(contract, cause.basis, rules),
        old_rule=old_rule,
        new_rule=new_rule,
        fee_rule=in_german(fee_rule(fee)) if fee and fee.moves else "",
        contact=contact(settings),
        end=german.day(min(price_changes.end_after_objection(contract, first, rules), contract.supply.last)),
    )
    return replace(
        letter,
        figures=(
            Figure("Neue Preise ab", german.day(first)),
            *figures,
            Figure("Widerspruch", "4 Wochen", "ab Zustellung"),
        ),
        table=tuple(_table(extent, rules)),
        notices=(("Tarifvergleich", settings.notices.comparison_tool), ("Streitbeilegung", settings.notices.dispute)),
    )


def after_objection(contract: Contract, first: date, on: date, rules: Rulebook) -> Letter:
    end, notices = contract.supply.last, rules.settings.notices
    days = {"first": german.day(first), "end": german.day(end), "next": german.day(end + DAY)}
    letter = worded("price-objection", contract, on, rules.settings, commodity=_commodity(contract, rules), **days)
    rights = (
        ("Lieferantenwechsel", notices.switching),
        ("Tarifvergleich", notices.comparison_tool),
        ("Grundversorgung", notices.basic_supply),
        ("Anlauf- und Beratungsstellen", notices.advice_centres),
        ("Streitbeilegung", f"{notices.dispute} {notices.regulator}"),
    )
    return replace(letter, figures=(Figure("Vertragsende", days["end"]),), notices=rights)


def withdrawal(contract: Contract, told: PriceDay, on: date, rules: Rulebook) -> Letter:
    days = {"first": german.day(told.first or told.entry), "announced": german.day(told.announced)}
    return worded("price-withdrawn", contract, on, rules.settings, **days)
