"""What the law wants set apart from a bill's amounts: the contract, the labelling, rights and contacts."""

from collections.abc import Iterator
from decimal import Decimal

from billing.contracts.contract import Billing
from billing.pricing.fact_sheet import Mix
from billing.receivables.letters import Reminder
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Block, Heading, Pairs, Part, Ring, Rings, Role, Row, Table, Text
from invoices.content.common import given, joined, net_and_gross, work_price, work_vat
from invoices.german import day, euros, number


def pointer(bill: Bill, opening: str) -> Iterator[Block]:
    """The G-KenV wants a pointer to a label that is not on the bill's face."""
    if bill.product.mixes and not bill.contract.feed_in:
        label = "Gaskennzeichnung" if bill.product.gas else "Stromkennzeichnung"
        yield Text(f"{opening}: Berechnung, Verbrauch, Vertrag, {label} und Ihre Rechte.", small=True)


def contract(bill: Bill) -> Pairs:
    contract, product = bill.contract, bill.product
    price = fee = None
    if product.work_price is not None:
        price = work_price(bill, product.work_price, work_vat(bill))
    if product.base_fee_per_year is not None:
        fee = f"pro Jahr {net_and_gross(product.base_fee_per_year, bill.vat_percent, euros)}"
    dates = joined(
        ", ",
        f"abgeschlossen am {day(contract.signed)}" if contract.signed else None,
        f"Lieferbeginn {day(contract.start)}",
        f"Vertragsende {day(contract.end)}" if contract.end else "unbefristet",
    )
    notice = joined(
        ", ",
        f"Frist {product.notice_days} Tage",
        f"nächstmöglicher Termin {day(product.earliest_end)}" if product.earliest_end else None,
    )
    over = bill.edition > 1 and contract.end and contract.end < bill.issued
    guarantee = None if over else product.guaranteed_until
    latest = "Letzter" if over else "Aktueller"
    vat, coming = work_vat(bill), product.upcoming if bill.edition > 1 else ()
    prices = [(f"{latest} Arbeitspreis", price)] * (not product.zones)
    for zone in product.zones:
        own = None if zone.ct is None else work_price(bill, zone.ct, vat)
        prices.append((f"Arbeitspreis {zone.name}", joined(", ", own, zone.when)))
    return given(
        ("Produkt", joined(" · ", product.name, german.PRICING.get(product.pricing))),
        *prices,
        ("Preisformel", product.formula),
        (f"{latest} Index", german.index(product.index)),
        ("Grundpreis", fee),
        *product.adjustments,
        ("Preisgarantie", f"bis {day(guarantee)}" if guarantee and guarantee >= bill.issued else None),
        *((f"Ab {day(first)}", text) for first, text in coming),
        ("Laufzeit", dates),
        ("Kündigung", None if contract.end else notice),
        ("Zählpunkt", f"{contract.meter_point}, Lastprofil {contract.profile}"),
        ("Kundengruppe", german.CUSTOMER_TYPES[contract.customer.type]),
    )


def labelling(bill: Bill, settings: Settings) -> Iterator[Block]:
    if not bill.product.mixes or bill.contract.feed_in:
        return
    close = bill.edition > 1
    period = bill.product.label_period
    when = f"Zeitraum {german.period(period)}" if period else None
    if bill.product.gas:
        yield Part("Gaskennzeichnung", close=close)
        law = "gemäß § 130 GWG 2011 und Gaskennzeichnungsverordnung (G-KenV)"
        yield Text(joined(", ", when, law), leads=True)
        for mix in bill.product.mixes:
            shares = [*mix.sources.items(), *((f"Herkunft: {land}", share) for land, share in mix.origins.items())]
            rows = [Row((name, german.percent(share, 2))) for name, share in shares]
            if impact := _impact(mix):
                rows += Row(("Umweltauswirkungen",), Role.GROUP), *map(Row, impact)
            yield Table((mix.title, "Anteil"), tuple(rows), large=True)
        return
    yield Part("Stromkennzeichnung", close=close)
    for mix in bill.product.mixes:
        title = joined(", ", mix.title, when)
        yield Text(title, leads=True) if close else Heading(title)
        yield Rings(tuple(_rings(mix, close)), small=close)
        if impact := _impact(mix):
            yield Text("Umweltauswirkungen: " + ", ".join(map(" ".join, impact)), small=True)
    yield Text(settings.notices.full_label, small=True)


def _rings(mix: Mix, short: bool) -> Iterator[Ring]:
    def by_size(shares: dict[str, Decimal]) -> tuple[tuple[str, Decimal], ...]:
        return tuple(sorted(shares.items(), key=lambda share: (-share[1], share[0])))

    yield Ring("Technologie", by_size(mix.sources))
    if mix.origins:
        yield Ring("Herkunft der Nachweise", by_size(mix.origins))
    if mix.traded_together_percent is not None:
        together = "der Nachweise" if short else "der Herkunftsnachweise wurden"
        together += " gemeinsam mit dem Strom erworben"
        yield Ring("Gemeinsamer Handel", ((together, mix.traded_together_percent),))


def _impact(mix: Mix) -> list[tuple[str, str]]:
    figures = (("CO₂-Emissionen", mix.co2_g_per_kwh, "g/kWh"), ("Radioaktiver Abfall", mix.waste_mg_per_kwh, "mg/kWh"))
    return [(name, f"{number(value, 2)}{german.NBSP}{unit}") for name, value, unit in figures if value is not None]


def payment_plan(document: Bill | Reminder, settings: Settings) -> str | None:
    """Only electricity has a right to one."""
    if document.product.gas or document.contract.feed_in:
        return None
    monthly = document.contract.terms_on(document.issued).billing is Billing.MONTHLY
    return settings.notices.monthly_payment_plan if monthly else settings.notices.payment_plan


def _fault_phone(bill: Bill, settings: Settings) -> str:
    notices = settings.notices
    if bill.product.gas:
        return f"Bei Gasgeruch und Störungen: {notices.gas_fault_phone}"
    if phone := notices.power_fault_phones.get(bill.contract.grid_area or "", notices.power_fault_phone):
        return f"Störungsdienst Ihres Netzbetreibers: {phone}"
    return f"Zuständig ist Ihr Netzbetreiber. Seine Störungsnummer nennen wir Ihnen unter {settings.phone}."


def rights(bill: Bill, settings: Settings) -> Pairs:
    notices, contract = settings.notices, bill.contract
    post = f"{settings.name}, {settings.street}, {settings.postcode} {settings.city}"
    reach = joined(", ", f"Telefon {settings.phone}", settings.email, settings.portal_url or settings.website)
    draws_power = not (bill.product.gas or contract.feed_in)
    return given(
        ("Kundenservice", f"{post}\n\n{reach}" if bill.edition == 1 else f"{post}, {reach}"),
        ("Störungen", _fault_phone(bill, settings)),
        ("Lieferantenwechsel", notices.switching),
        ("Preisvergleich", notices.comparison_tool),
        ("Ratenzahlung", payment_plan(bill, settings)),
        ("Teilbetrag anpassen", notices.adjust_instalment if bill.schedule else None),
        ("Abrechnung", notices.billing_choice if draws_power and contract.smart_meter is not False else None),
        ("Selbstablesung", None if contract.smart_meter else notices.self_reading),
        ("Streitbeilegung", notices.dispute),
        ("Regulierungsbehörde", notices.regulator),
        ("Beratung", notices.advice),
        ("Informationsblatt", notices.information_sheet),
    )
