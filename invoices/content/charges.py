"""A bill's calculation: every line, the subsidy, the instalments and the account."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache

from billing.contracts.contract import Grid
from billing.money import ZERO, rounded
from billing.period import Period, month_of
from billing.pricing.charges.levies import ENERGY_KINDS
from billing.pricing.lines import Line, LineKind, Unit
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common, instalments, paying
from invoices.content.blocks import Block, Heading, Part, Role, Row, Table, Text
from invoices.content.common import joined, places, with_vat, work_lines
from invoices.german import NBSP, amount, day, euros, number
from invoices.payment import sign

_TIMES_A_YEAR = {Unit.MONTH: 12, Unit.DAY: 365}
_UNITS = {
    Unit.MONTH: ("Monat", "Monate"),
    Unit.YEAR: ("Jahr", "Jahre"),
    Unit.DAY: ("Tag", "Tage"),
}
_WITH_THE_TOTALS = 6
"""So many rows at the end stay together, so that the totals never stand alone on a page."""


def charges(bill: Bill, settings: Settings, new_page: bool) -> Iterator[Block]:
    work = work_lines(bill)
    index = _index_head(work)
    head = ("Position", "Zeitraum", *index, "Menge", "Einzelpreis\nnetto", "Einzelpreis\nbrutto", "Betrag\nnetto in €")
    yield Part("Die Berechnung im Detail", after_cover=new_page, close=True)
    yield Table(head, tuple(_rows(bill, bool(index))), left=(1,), tail=_WITH_THE_TOTALS)
    prices = discounted(bill)
    notes = joined(
        " ",
        _index_note(work) if index else None,
        _shared_out(bill, work),
        interval_prices(work),
        prices and f"Ihr Arbeitspreis im Durchschnitt: ohne Rabatte {prices[0]}, mit Rabatten {prices[1]}.",
        separate_grid(bill, settings),
    )
    if notes:
        yield Text(notes, small=True)
    yield from subsidy(bill)


def separate_grid(bill: Bill, settings: Settings) -> str | None:
    return settings.notices.separate_grid if bill.contract.grid is Grid.SEPARATE and not bill.contract.feed_in else None


def _index_head(work: Sequence[Line]) -> tuple[str, ...]:
    """A column for the index, if one alone is behind the prices. Several go into each line's note."""
    named = {tuple([(one.name, one.unit) for one in line.index]) for line in work if line.index}
    if len(named) != 1 or len(only := named.pop()) != 1:
        return ()
    return (joined("\n", "Index", only[0][1] and f"in {only[0][1]}"),)


def _index_note(work: Sequence[Line]) -> str:
    return f"Index: {next(line.index[0].name for line in work if line.index)}."


def _shared_out(bill: Bill, work: Sequence[Line]) -> str | None:
    if len({line.period for line in work}) < 2 or all(line.measured == abs(line.quantity) for line in work):
        return None
    how = f"Was nicht je Monat gemessen wurde, teilen wir nach dem Lastprofil {bill.contract.profile} auf."
    if any(line.degree_days is not None for line in work):
        return f"{how} Je kälter ein Monat war, desto größer ist sein Anteil."
    return how


def interval_prices(lines: Sequence[Line]) -> str | None:
    if not any(line.interval_priced for line in lines):
        return None
    return (
        "Der Preis ist der mengengewichtete Durchschnittspreis des Monats. "
        "Der Betrag ist die genaue Summe aller Messwerte mal dem jeweils gültigen Preis."
    )


def _rows(bill: Bill, indexed: bool) -> Iterator[Row]:
    """Energy, grid and levies apart, as ElWG § 42 (1) and GWG § 126 want them."""
    for kinds in (ENERGY_KINDS, (LineKind.GRID,), (LineKind.LEVY,)):
        if not (lines := [line for line in bill.lines if line.kind in kinds]):
            continue
        name, apart = "Energie" if kinds is ENERGY_KINDS else german.LINE_KINDS[kinds[0]], len(lines) < len(bill.lines)
        if apart:
            yield Row((name,), Role.GROUP)
        for work in _by_text([line for line in lines if line.is_work]):
            yield from (_row(bill, line, indexed) for line in work)
            if len(work) > 2:
                kwh, total = sum([line.quantity for line in work], ZERO), sum([line.amount for line in work], ZERO)
                yield Row((f"Summe {work[0].text}", german.kwh(kwh), "", "", amount(total)), Role.SUM)
        yield from (_row(bill, line, indexed) for line in lines if not line.is_work)
        if apart and len(lines) > 1:
            yield Row((f"Summe {name}", amount(bill.total(*kinds))), Role.SUM)
    yield Row(("Summe netto", amount(sign(bill) * bill.net)), Role.SUM)
    yield Row((common.vat_label(bill), amount(sign(bill) * bill.vat)))
    yield Row(("Summe brutto", amount(sign(bill) * bill.gross)), Role.TOTAL)


def _by_text(lines: Sequence[Line]) -> list[list[Line]]:
    """Each zone's lines together."""
    found: dict[str, list[Line]] = {}
    for line in lines:
        found.setdefault(line.text, []).append(line)
    return list(found.values())


@lru_cache(maxsize=1 << 11)
def _when(days: Period) -> str:
    return german.month(days.first) if days == month_of(days.first) else german.short_period(days)


def _price(value: Decimal, unit: Unit) -> str:
    if unit in (Unit.KWH, Unit.NM3):
        return f"{number(value)}{NBSP}ct"
    return f"{number(value, 2 if value == round(value, 2) else None)}{NBSP}€"


@lru_cache(maxsize=1 << 11)
def _prices(net: Decimal, unit: Unit, vat_percent: Decimal) -> tuple[str, str]:
    return _price(net, unit), _price(rounded(with_vat(net, vat_percent), 2 if unit is Unit.PIECE else 4), unit)


def _row(bill: Bill, line: Line, indexed: bool) -> Row:
    unit, vat = line.unit, common.work_vat(bill) if line.kind is LineKind.ENERGY else bill.vat_percent
    if unit is Unit.EUR:
        figures = (f"{amount(line.quantity)}{NBSP}€", german.percent(line.unit_price), "")
    else:
        name = _UNITS[unit][abs(line.quantity) != 1] if unit in _UNITS else german.UNITS[unit][0]
        figures = (f"{number(line.quantity)}{NBSP}{name}", *_prices(line.unit_price, unit, vat))
    note, index = line.note, ""
    if indexed:
        index = number(rounded(line.index[0].value, 4)) if line.index else ""
    elif line.index:
        note = joined(" · ", note, german.index(line.index))
    return Row(
        (line.text, _when(line.period), *[index] * indexed, *figures, amount(line.amount)),
        note=joined(" · ", note, yearly(line, vat)),
    )


def yearly(line: Line, vat_percent: Decimal) -> str | None:
    """ElWG § 20 (3) wants flat fees in euros a year."""
    times = _TIMES_A_YEAR.get(line.unit)
    return f"pro Jahr {common.net_and_gross(line.unit_price * times, vat_percent, euros)}" if times else None


def discounted(bill: Bill) -> tuple[str, str] | None:
    """ElWG § 20 (3) wants the discounted price beside the undiscounted one."""
    energy, bonus = bill.total(LineKind.ENERGY), bill.total(LineKind.BONUS)
    # A year's bonus can exceed a month's energy, and a price below zero would tell the customer nothing.
    if not (bonus and bill.kwh and abs(bonus) <= abs(energy)):
        return None
    price, vat = common.mean_price(work_lines(bill)), common.work_vat(bill)
    return common.work_price(bill, price, vat), common.work_price(bill, price + bonus * 100 / bill.kwh, vat)


def subsidy(bill: Bill) -> Iterator[Block]:
    if not bill.subsidies:
        return
    rows, in_kwh, in_ct = [], places(bill, 3), places(bill, 4)
    for part in bill.subsidies:
        note = (
            f"Ihr Energiepreis von {german.ct(part.average_ct, in_ct)} netto wird zwischen {number(part.lower_ct)} und "
            f"{number(part.upper_ct)}{NBSP}ct/kWh gefördert."
        )
        figures = german.kwh(part.quota, in_kwh), german.kwh(part.kwh, in_kwh), german.ct(part.ct, in_ct)
        note = "Schon mit der Zwischenabrechnung gutgeschrieben." if part.granted else note
        rows.append(Row((german.period(part.period), *figures, amount(-part.amount)), note=note))
    if len(rows) > 1:
        rows.append(Row(("Summe", amount(-bill.subsidy)), Role.SUM))
    yield Heading("Stromkostenzuschuss")
    yield Table(("Zeitraum", "Kontingent", "Gefördert", "Zuschuss", "Betrag in €"), tuple(rows))
    yield Text("Der Zuschuss des Bundes wird vom Bruttobetrag abgezogen und ändert die Umsatzsteuer nicht.", small=True)


def account(bill: Bill, settings: Settings, enclosed: bool = False) -> Iterator[Block]:
    """The instalments so far, what else is open, and the instalments to come."""
    if bill.instalments or bill.schedule or (bill.others and bill.edition == 1):
        yield Part("Ihre Zahlungen", close=bill.edition > 1)
    if bill.instalments:
        yield from _instalments(bill)
    if bill.others:
        result = Row(("Ergebnis dieser Abrechnung", day(bill.due), amount(bill.balance)))
        total = Row((paying.result_label(bill.payable), amount(bill.payable)), Role.SUM)
        yield Heading("Kontoübersicht")
        yield Table(common.OWED_HEAD, (result, *common.owed_rows(bill, bill.others), total))
        if bill.payable > 0 and any(item.amount > 0 for item in bill.others):
            yield Text("Was Sie davon inzwischen bezahlt haben, brauchen Sie nicht noch einmal zu zahlen.", small=True)
    yield from paying.still_open(bill)
    if schedule := bill.schedule:
        yield Heading("Ihre nächsten Teilbeträge")
        yield Text(instalments.basis(bill, schedule, bill.vat_percent), leads=True)
        yield instalments.table(bill, schedule, bill.vat_percent)
        if bill.edition == 1:
            yield instalments.payment(bill, schedule, settings)
        elif not enclosed:
            yield instalments.payment_note(bill, schedule, settings)
            yield from instalments.right_to_keep(schedule, bill.contract, settings)


def _instalments(bill: Bill) -> Iterator[Block]:
    rows = []
    for run in instalments.equal_runs(bill.instalments):
        each, count = run[0], len(run)
        when = day(each.due) if count == 1 else f"{day(each.due)} bis {day(run[-1].due)}"
        paid = (each.paid - each.paid_vat, each.paid_vat, each.paid)
        rows.append(Row((when, f"{count} × {euros(each.amount)}", *(amount(count * value) for value in paid))))
    total, vat = bill.instalments_paid, bill.instalments_vat
    head = ("Fällig am", "Vorgeschrieben", "Bezahlt\nnetto in €", "Bezahlte\nUSt. in €", "Bezahlt\nbrutto in €")
    yield Heading("Bisherige Teilbeträge")
    if len(rows) > 1:
        rows.append(Row(("Summe", *map(amount, (total - vat, vat, total))), Role.SUM))
    yield Table(head, tuple(rows))
    left = f"davon mit den Teilbeträgen bezahlt {euros(vat)}, verbleiben {euros(bill.vat - vat)}"
    if bill.edition > 1 and vat > max(bill.vat, ZERO):
        left = f"mit den Teilbeträgen bezahlt {euros(vat)}, also {euros(vat - bill.vat)} zu viel"
    rest = f"Umsatzsteuer dieser Rechnung {euros(bill.vat)}, {left}."
    if any(part.paid != part.amount for part in bill.instalments if part.amount > 0):
        rest += " Nicht bezahlte Teilbeträge sind in dieser Rechnung aufgegangen und nicht mehr gesondert zu zahlen."
    yield Text(rest, small=True)
