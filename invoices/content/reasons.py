"""The answers to "why?": against last year, against the instalments, and what prices will do next."""

from collections.abc import Iterator
from decimal import Decimal

from billing.money import PERCENT, ZERO, eur
from billing.pricing.fact_sheet import ComingChange
from billing.settlement import comparison
from billing.settlement.bill import Bill
from billing.settlement.comparison import Assumed, Costs, Weather
from invoices import german
from invoices.content import common, usage
from invoices.content.blocks import Alert, Banner, Block, Role, Row, Table
from invoices.content.common import joined, with_vat
from invoices.german import amount, euros, kwh

_WORTH_A_WORD = Decimal(1)
"""In euros."""


def _costs(bill: Bill) -> Costs:
    return comparison.costs_of(bill.period, bill.kwh, bill.lines, bill.vat, bill.subsidy)


def change(now: Decimal, before: Decimal) -> str:
    """12 % mehr"""
    percent = (now / before - 1) * 100
    if abs(percent) < Decimal("0.5"):
        return "gleich viel" if now == before else "fast gleich viel"
    return f"{german.percent(abs(percent), 0)} {'mehr' if percent > 0 else 'weniger'}"


def more_or_less(value: Decimal) -> str:
    """rund € 67 mehr"""
    about = euros(abs(value)) if abs(value) < _WORTH_A_WORD else f"rund €{german.NBSP}{german.number(abs(value), 0)}"
    return f"{about} {'mehr' if value > 0 else 'weniger'}"


def against_last_year(bill: Bill) -> Iterator[Table]:
    """From last year's cost to this one's, cause by cause."""
    if (before := bill.last_year) is None or bill.contract.feed_in:
        return
    now = _costs(bill)
    causes, more = comparison.causes(before, now, bill.vat_percent), now.kwh - before.kwh
    used = f"{kwh(abs(more), 0)} {'mehr' if more > 0 else 'weniger'} verbraucht" if more else "Gleicher Verbrauch"
    weather = ""
    if bill.weather and (part := comparison.by_weather(before, bill.weather, bill.vat_percent)):
        weather = f"Das {'kältere' if part > 0 else 'mildere'} Wetter allein macht {more_or_less(part)} aus."
    others = (
        (f"{'Weniger' if causes.bonus > 0 else 'Mehr'} Boni und Rabatte", causes.bonus, False),
        ("Netzkosten", causes.grid, now.grid_by_kwh or now.grid_flat),
        ("Steuern und Abgaben", causes.taxes, now.levies_by_kwh or now.levies_other),
        (f"{'Weniger' if causes.subsidy > 0 else 'Mehr'} Stromkostenzuschuss", causes.subsidy, False),
    )
    days = f", {before.period.days} statt {bill.period.days} Tage" * (abs(before.period.days - bill.period.days) > 1)
    share = change(now.total, before.total) if min(now.total, before.total) > 0 else None
    rows = (
        Row(("Kosten im Vorjahr", amount(before.total)), note=german.period(before.period) + days),
        Row((used, german.signed(causes.consumption)), note=weather),
        Row(("Energiepreis", german.signed(causes.price))),
        *(Row((label, german.signed(value))) for label, value, billed in others if value or billed),
        Row((joined(": ", "Kosten jetzt", share), amount(now.total)), Role.TOTAL),
    )
    yield Table(("Vergleich mit dem Vorjahr", "in €, brutto"), rows, large=True)


def in_words(bill: Bill) -> Iterator[Block]:
    if bill.last_year is None and (text := _consumption_alone(bill)):
        yield Alert("Vergleich mit dem Vorjahr", text)
    if bill.instalments and abs(bill.balance) >= _WORTH_A_WORD:
        title = "Warum es zu einer Nachzahlung kommt" if bill.balance > 0 else "Warum ein Guthaben bleibt"
        yield Alert(title, " ".join(_against_instalments(bill)))


def _consumption_alone(bill: Bill) -> str | None:
    """Where last year's costs are not known, as after an upgrade, its kWh may be."""
    if not (bill.year_before and (both := usage.compared(usage.months(bill))) and both[2]):
        return None
    span, now, before = both
    verb = "eingespeist" if bill.contract.feed_in else "verbraucht"
    when = f"Von {span}" if " bis " in span else f"Im {span}"
    text = f"{when} haben Sie {change(now, before)} {verb} als im Vorjahr: {kwh(now, 0)} statt {kwh(before, 0)}."
    return f"{text} {_weather(bill.weather)}" if bill.weather else text


def _weather(weather: Weather) -> str:
    days = f"{german.number(weather.degree_days, 0)} statt {german.number(weather.degree_days_before, 0)} Heizgradtage"
    return f"Das Wetter ({days}) ließ {change(100 + weather.percent, Decimal(100))} Gasverbrauch erwarten."


def _against_instalments(bill: Bill) -> Iterator[str]:
    """The amounts that it names add up to the bill's balance, apart from their rounding."""
    asked = sum([part.amount for part in bill.instalments], ZERO)
    assumed, cost = bill.assumed, bill.gross - bill.subsidy
    if cost < 0:
        yield f"Ihre Gutschriften übersteigen die Kosten um {euros(-cost)}. Dazu kommen Ihre bezahlten Teilbeträge."
    elif assumed is None or assumed.agreed or not assumed.kwh:
        how = "vereinbart" if assumed and assumed.agreed else "vorgeschrieben"
        yield f"Als Teilbeträge waren {euros(asked)} {how}. Ihre {kwh(bill.kwh, 0)} haben {euros(cost)} gekostet."
    else:
        yield f"Ihre Teilbeträge von zusammen {euros(asked)} waren für {kwh(assumed.kwh, 0)} berechnet."
        yield from _deviations(bill, assumed, cost - asked)
    if unpaid := asked - bill.instalments_paid:
        yield f"Von den Teilbeträgen sind {euros(unpaid)} nicht bezahlt."


def _deviations(bill: Bill, assumed: Assumed, rest: Decimal) -> Iterator[str]:
    now, vat, lines = _costs(bill), bill.vat_percent, common.work_lines(bill)
    mean = common.mean_price(lines) if lines else ZERO
    planned = mean if assumed.work_price is None or any(line.zone for line in lines) else assumed.work_price
    beyond_energy = (now.grid_by_kwh + now.levies_by_kwh) / now.kwh if now.kwh else ZERO
    used = eur(with_vat((bill.kwh - assumed.kwh) * (planned * PERCENT + beyond_energy), vat))
    priced = eur(with_vat(bill.kwh * (mean - planned) * PERCENT, vat))
    if abs(used) >= _WORTH_A_WORD:
        yield f"Verbraucht haben Sie {kwh(bill.kwh, 0)}, das kostet {more_or_less(used)}."
    else:
        yield "So viel haben Sie auch verbraucht."
    if abs(priced) >= _WORTH_A_WORD:
        prices = " statt ".join(german.number(eur(with_vat(price, vat))) for price in (mean, planned))
        yield f"Die kWh kostete im Schnitt {prices}{german.NBSP}ct brutto, das sind {more_or_less(priced)}."
    if abs(rest := rest - used - priced) >= _WORTH_A_WORD:
        names = [
            name
            for name, billed in (
                ("Boni", now.bonus),
                ("Zuschuss", now.subsidy),
                ("Netzkosten", now.grid_by_kwh or now.grid_flat),
                ("Abgaben", now.levies_by_kwh or now.levies_other),
            )
            if billed
        ]
        yield f"Alles Übrige ({', '.join([*names, 'Grundpreis'])}) kostet {more_or_less(rest)} als angenommen."


def coming_change(bill: Bill) -> Iterator[Banner]:
    """ElWG § 42 (1) and § 21: the next change of price, and what it means in a year."""
    if not (changes := bill.product.changes):
        return
    first = changes[0]
    further = "Weitere Änderungen stehen unter „Ihr Vertrag“." if len(changes) > 1 else None
    a_year = None
    if first.before is not None and first.after is not None:
        both = f"{euros(abs(first.after))} statt {euros(abs(first.before))}"
        a_year = f"Bei {kwh(first.kwh, 0)} sind das {both} im Jahr{'' if bill.contract.feed_in else ', mit USt'}."
    yield Banner(_headline(first, bill), joined(" ", f"{first.text.rstrip('.')}.", a_year, further))


def _headline(coming: ComingChange, bill: Bill) -> str:
    start, before, after = f"Ab {german.long_day(coming.first)}", coming.before, coming.after
    if before is None or after is None or before == after or bill.contract.feed_in:
        return f"{start} ändert sich {'Ihre Vergütung' if bill.contract.feed_in else 'Ihr Preis'}"
    share = f" ({german.signed((after / before - 1) * 100, 0)}{german.NBSP}%)" if before > 0 else ""
    return f"{start} zahlen Sie im Jahr {more_or_less(after - before)}{share}"
