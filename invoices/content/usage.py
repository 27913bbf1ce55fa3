"""Where a bill's kWh come from, and how they compare."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from billing.metering.meter import Consumption, MeterUnit, Method, Register
from billing.metering.readings import digits_of
from billing.money import ZERO, rounded
from billing.period import add_months, month_of
from billing.settlement.bill import Bill
from billing.supplier.notices import Average
from billing.supplier.settings import Settings
from invoices import german
from invoices.content.blocks import Bar, Bars, Block, Chart, Heading, Month, Part, Role, Row, Table, Text
from invoices.content.common import joined, places, work_lines
from invoices.german import number

_METHODS = {
    Method.OPERATOR: "Netzbetreiber",
    Method.REMOTE: "Fernablesung",
    Method.CALCULATED: "rechnerisch",
    Method.CUSTOMER: "Selbstablesung",
    Method.REPORTED: "laut Netzbetreiber",
    Method.ESTIMATED: "geschätzt",
}
# A reading never has these two methods, so `german.METHODS`, which forms offer, lacks them.
_IN_FULL = german.METHODS | {Method.REPORTED: "laut Meldung des Netzbetreibers", Method.ESTIMATED: "Schätzung"}
_REGISTERS = {Register.DAY: "Tag", Register.NIGHT: "Nacht"}


def usage(bill: Bill, settings: Settings) -> Iterator[Block]:
    noun, first = "Einspeisung" if bill.contract.feed_in else "Verbrauch", bill.edition == 1
    yield Part("Ihre Einspeisung" if bill.contract.feed_in else "Ihr Verbrauch", close=not first)
    if first:
        yield Heading("Zählerstände und Messwerte")
    if bill.consumption:
        yield from _readings(bill)
    yield from _intervals(bill)
    for share in bill.covered:
        who = joined(" ", "Ihre Energiegemeinschaft", share.community and f"({share.community})")
        yield Text(f"Weitere {german.kwh(abs(share.kwh))} hat {who} gedeckt. Diese Energie verrechnen nicht wir.")
    if len(found := months(bill)) > 1:
        priced = first or len({round(month.price, 2) for month in found}) > 1
        yield Heading(f"{noun} und Preis nach Monaten" if priced else f"{noun} nach Monaten")
        yield Chart(found, f"{noun} in kWh", "Vorjahr", "Preis in ct/kWh netto" * priced)
    if not bill.contract.feed_in:
        yield from _comparison(bill, found, settings)


def _readings(bill: Bill) -> Iterator[Block]:
    read = any(part.closing for part in bill.consumption)
    by_volume = any(part.closing and part.closing.unit is MeterUnit.M3 for part in bill.consumption)
    figures = ("Stand\nalt", "Stand\nneu") * read
    figures += ("Volumen\nin m³", "Zustands-\nzahl", "Brennwert\nkWh/Nm³", "Faktor\nkWh/m³") * by_volume
    rows = []
    by_register = sorted(bill.consumption, key=lambda part: part.register or "")
    for (meter, register), group in groupby(by_register, lambda one: (one.closing and one.closing.meter, one.register)):
        parts, counter = list(group), register and f"Zählwerk {_REGISTERS[register]}"
        if opening := parts[0].opening:
            how = f"Anfangsstand vom {german.day(opening.day)}: {_IN_FULL[opening.method]}"
            rows.append(Row((joined(", ", f"Zähler {meter}".strip(), counter),), Role.GROUP, how))
        elif counter:
            rows.append(Row((counter,), Role.GROUP))
        for part in parts:
            when = german.short_period(part.period) if by_volume else german.period(part.period)
            values = (*_figures(bill, part), *[""] * len(figures))[: len(figures)]
            method = (_METHODS if by_volume else _IN_FULL)[part.method]
            method += f" (Ableseart {part.method_code})" if part.method_code else ""
            rows.append(Row((when, method, *values, number(part.kwh, places(bill, 3)))))
    yield Table(("Zeitraum", "Ermittlung", *figures, "Menge\nin kWh"), tuple(rows), left=(1,))
    if earlier := [part.evens_out for part in bill.consumption if part.evens_out is not None]:
        kwh = german.kwh(sum(earlier, ZERO))
        yield Text(f"Zuletzt hatten wir {kwh} geschätzt und verrechnet. Sie sind von der gemessenen Menge abgezogen.")
    if by_volume:
        formula = "Der Umrechnungsfaktor ist Zustandszahl × Brennwert. Volumen × Umrechnungsfaktor ergibt die kWh."
        yield Text(formula, small=True)
    elif bill.product.gas:
        who = "Ihr Netzbetreiber hat das Gasvolumen mit Zustandszahl und Brennwert in kWh umgerechnet."
        yield Text(f"{who} {' '.join(dict.fromkeys(_conversion(bill, part) for part in bill.consumption))}", small=True)
    if not all(bill.period.covers(part.period) for part in bill.consumption):
        yield Text("Verrechnet ist nur der Teil dieser Mengen, der in den Abrechnungszeitraum fällt.", small=True)


def _conversion(bill: Bill, part: Consumption) -> str:
    if not (part.state_number and part.calorific_value):
        return "Den Umrechnungsfaktor erfahren Sie bei ihm."
    factors = f"Zustandszahl {number(part.state_number)} × Brennwert {number(part.calorific_value)} kWh/Nm³"
    return (
        f"{german.period(part.period)}: "
        f"{factors} = Umrechnungsfaktor {_factor(bill, part.state_number, part.calorific_value)} kWh/m³."
    )


def _factor(bill: Bill, state_number: Decimal, calorific_value: Decimal) -> str:
    return number(rounded(state_number * calorific_value, 4), places(bill, 4))


def _figures(bill: Bill, part: Consumption) -> Iterator[str]:
    opening, closing = part.opening, part.closing
    if not (opening and closing):
        return
    yield from (number(opening.value), number(closing.value))
    if closing.unit is MeterUnit.M3 and closing.state_number and closing.calorific_value:
        digits = closing.digits if bill.edition == 1 else digits_of(opening, closing)
        rolled_over = 10 ** (digits or 0) if closing.value < opening.value else 0
        yield number(closing.value + rolled_over - opening.value)
        yield from (number(closing.state_number), number(closing.calorific_value))
        yield _factor(bill, closing.state_number, closing.calorific_value)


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


def months(bill: Bill) -> tuple[Month, ...]:
    """Empty where the consumption is known only for several months together."""
    used: dict[date, list[tuple[Decimal, Decimal]]] = {}
    for line in work_lines(bill):
        for piece in line.pieces():
            first, last = piece.period.first, piece.period.last
            if bill.edition > 1 and (first.year, first.month) != (last.year, last.month):
                return ()
            used.setdefault(first.replace(day=1), []).append((piece.kwh, line.unit_price))
    before = {month: value for month, value in bill.year_before if _comparable(month, bill)}
    found = []
    for month, parts in sorted(used.items()):
        kwh = sum([kwh for kwh, _ in parts], ZERO)
        price = sum([kwh * price for kwh, price in parts], ZERO) / kwh if kwh and parts[1:] else parts[0][1]
        found.append(Month(german.MONTHS[month.month - 1][:3], str(month.year), kwh, before.get(month), price))
    return tuple(found)


def compared(found: Sequence[Month]) -> tuple[str, Decimal, Decimal] | None:
    """The months that last year has too, in words, and their kWh now and then."""
    if not (both := [month for month in found if month.year_before is not None]):
        return None
    span = " bis ".join(dict.fromkeys(f"{month.name} {month.year}" for month in (both[0], both[-1])))
    return span, sum([month.kwh for month in both], ZERO), sum([month.year_before or ZERO for month in both], ZERO)


def _average(bill: Bill, settings: Settings) -> Average | None:
    notices = settings.notices
    if bill.contract.household:
        return notices.average_household_gas if bill.product.gas else notices.average_household_power
    return notices.average_business_gas if bill.product.gas else notices.average_business_power


def _comparison(bill: Bill, found: Sequence[Month], settings: Settings) -> Iterator[Block]:
    both = compared(found)
    groups: list[tuple[Bar, ...]] = []
    if before := bill.last_year:
        now = Bar(f"Ihr Verbrauch {german.short_period(bill.period)}", bill.kwh, own=True)
        groups.append((now, Bar(f"Im Vorjahr, {german.short_period(before.period)}", before.kwh, own=False)))
    elif both:
        now = Bar(f"Ihr Verbrauch {both[0]}", both[1], own=True)
        groups.append((now, Bar("Derselbe Zeitraum im Vorjahr", both[2], own=False)))
    if average := _average(bill, settings):
        own = Bar("Ihr Verbrauch, auf ein Jahr gerechnet", bill.annual_kwh or ZERO, own=True)
        if bill.annual_kwh is None:
            own = Bar(f"Ihr Verbrauch in {bill.period.days} Tagen", bill.kwh, own=True)
        shown = bill.edition > 1 and groups and groups[0][0].kwh == own.kwh
        groups.append((*(groups.pop() if shown else [own]), Bar(f"{average.label}, pro Jahr", average.kwh, own=False)))
    if bill.edition == 1 or (groups and len(found) > 1):
        yield Heading("Ihr Verbrauch im Vergleich")
    yield from map(Bars, groups)
    if not (both or before):
        yield Text("Aus dem Vorjahr liegen uns keine vergleichbaren Werte vor.", small=True)
