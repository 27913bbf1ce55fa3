"""Where a bill's kWh come from, and how they compare."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from billing.metering.meter import Consumption, MeterUnit, Method
from billing.money import ZERO
from billing.period import add_months, month_of
from billing.settlement.bill import Bill
from billing.supplier.notices import Average
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Bar, Bars, Block, Chart, Heading, Month, Part, Role, Row, Table, Text
from invoices.content.common import mean_price, work_lines
from invoices.german import number

_METHODS = {
    Method.OPERATOR: "Netzbetreiber",
    Method.REMOTE: "Fernablesung",
    Method.CALCULATED: "rechnerisch",
    Method.CUSTOMER: "Selbstablesung",
    Method.REPORTED: "laut Netzbetreiber",
}


def usage(bill: Bill, settings: Settings) -> Iterator[Block]:
    noun = "Einspeisung" if bill.contract.feed_in else "Verbrauch"
    yield Part("Ihre Einspeisung" if bill.contract.feed_in else "Ihr Verbrauch")
    yield Heading("Zählerstände und Messwerte")
    if bill.consumption:
        yield from _readings(bill)
    yield from _intervals(bill)
    months = _months(bill)
    if len(months) > 1:
        yield Heading(f"{noun} und Preis nach Monaten")
        yield Chart(months, f"{noun} in kWh", "Vorjahr", "Preis in ct/kWh netto")
    if not bill.contract.feed_in:
        yield from _comparison(bill, months, settings)


def _readings(bill: Bill) -> Iterator[Block]:
    read = any(part.closing for part in bill.consumption)
    by_volume = any(part.closing and part.closing.unit is MeterUnit.M3 for part in bill.consumption)
    figures = ("Stand\nalt", "Stand\nneu") * read
    figures += ("Volumen\nin m³", "Zustands-\nzahl", "Brennwert\nkWh/Nm³", "Faktor\nkWh/m³") * by_volume
    rows = []
    for meter, group in groupby(bill.consumption, lambda part: part.closing and part.closing.meter):
        parts = list(group)
        if opening := parts[0].opening:
            how = f"Anfangsstand vom {german.day(opening.day)}: {german.METHODS[opening.method]}"
            rows.append(Row((f"Zähler {meter}".strip(),), Role.GROUP, how))
        for part in parts:
            when = german.short_period(part.period) if by_volume else german.period(part.period)
            values = (*_figures(part), *[""] * len(figures))[: len(figures)]
            method = (_METHODS if by_volume else german.METHODS)[part.method]
            method += f" (Ableseart {part.method_code})" if part.method_code else ""
            rows.append(Row((when, method, *values, number(part.kwh, 3))))
    yield Table(("Zeitraum", "Ermittlung", *figures, "Menge\nin kWh"), tuple(rows), left=(1,))
    if by_volume:
        formula = "Der Umrechnungsfaktor ist Zustandszahl × Brennwert. Volumen × Umrechnungsfaktor ergibt die kWh."
        yield Text(formula, small=True)
    elif bill.product.gas:
        who = "Ihr Netzbetreiber hat das Gasvolumen mit Zustandszahl und Brennwert in kWh umgerechnet."
        yield Text(f"{who} {' '.join(dict.fromkeys(map(_conversion, bill.consumption)))}", small=True)
    if not all(bill.period.covers(part.period) for part in bill.consumption):
        yield Text("Verrechnet ist nur der Teil dieser Mengen, der in den Abrechnungszeitraum fällt.", small=True)


def _conversion(part: Consumption) -> str:
    if not (part.state_number and part.calorific_value):
        return "Den Umrechnungsfaktor erfahren Sie bei ihm."
    factors = f"Zustandszahl {number(part.state_number)} × Brennwert {number(part.calorific_value)} kWh/Nm³"
    return (
        f"{german.period(part.period)}: "
        f"{factors} = Umrechnungsfaktor {number(part.state_number * part.calorific_value, 4)} kWh/m³."
    )


def _figures(part: Consumption) -> Iterator[str]:
    opening, closing = part.opening, part.closing
    if not (opening and closing):
        return
    yield from (number(opening.value), number(closing.value))
    if closing.unit is MeterUnit.M3 and closing.state_number and closing.calorific_value:
        rolled_over = 10 ** (closing.digits or 0) if closing.value < opening.value else 0
        yield number(closing.value + rolled_over - opening.value)
        yield from (number(closing.state_number), number(closing.calorific_value))
        yield number(closing.state_number * closing.calorific_value, 4)


def _intervals(bill: Bill) -> Iterator[Block]:
    measured = [abs(line.measured) for line in work_lines(bill) if line.measured is not None]
    if any(measured) or not bill.consumption:
        total = german.kwh(sum(measured, ZERO))
        yield Text(f"{total} stammen aus den Messwerten Ihres Zählers, die der Netzbetreiber per Fernablesung erhebt.")
    if bill.substitute_days or bill.substitute_kwh:
        kwh = f" von {german.kwh(abs(bill.substitute_kwh))}" if bill.substitute_kwh else ""
        days = f": {', '.join(map(german.period, bill.substitute_days))}" if bill.substitute_days else ""
        yield Text(f"Darin sind Ersatzwerte{kwh} enthalten, die der Netzbetreiber rechnerisch ermittelt hat{days}.")


def _comparable(month: date, bill: Bill) -> bool:
    """A part of a month would be set against a whole one."""
    return bill.period.covers(month_of(month)) and add_months(month, -12) >= bill.contract.billable_from


def _months(bill: Bill) -> tuple[Month, ...]:
    lines = defaultdict(list)
    for line in work_lines(bill):
        lines[line.period.first.replace(day=1)].append(line)
    before = {month: value for month, value in bill.year_before if _comparable(month, bill)}
    return tuple(
        Month(
            german.MONTHS[month.month - 1][:3],
            str(month.year),
            sum((line.quantity for line in lines[month]), ZERO),
            before.get(month),
            mean_price(lines[month]),
        )
        for month in sorted(lines)
    )


def _average(bill: Bill, settings: Settings) -> Average | None:
    notices = settings.notices
    if bill.contract.household:
        return notices.average_household_gas if bill.product.gas else notices.average_household_power
    return notices.average_business_gas if bill.product.gas else notices.average_business_power


def _comparison(bill: Bill, months: Sequence[Month], settings: Settings) -> Iterator[Block]:
    yield Heading("Ihr Verbrauch im Vergleich")
    both = [month for month in months if month.year_before is not None]
    if both:
        span = " bis ".join(dict.fromkeys(f"{month.name} {month.year}" for month in (both[0], both[-1])))
        now = Bar(f"Ihr Verbrauch {span}", sum((month.kwh for month in both), ZERO), own=True)
        before = sum((month.year_before or ZERO for month in both), ZERO)
        yield Bars((now, Bar("Derselbe Zeitraum im Vorjahr", before, own=False)))
    if average := _average(bill, settings):
        own = Bar("Ihr Verbrauch, auf ein Jahr gerechnet", bill.annual_kwh or ZERO, own=True)
        if bill.annual_kwh is None:
            own = Bar(f"Ihr Verbrauch in {bill.period.days} Tagen", bill.kwh, own=True)
        yield Bars((own, Bar(f"{average.label}, pro Jahr", average.kwh, own=False)))
    if not both:
        yield Text("Aus dem Vorjahr liegen uns keine vergleichbaren Werte vor.", small=True)
