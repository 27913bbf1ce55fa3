"""A bill's calculation: every line, the subsidy, the instalments and the account."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from billing.contracts.contract import Grid
from billing.money import ZERO
from billing.period import month_of
from billing.pricing.lines import Line, LineKind, Unit
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common
from invoices.content.blocks import Block, Heading, Part, Role, Row, Table, Terms, Text
from invoices.content.common import is_work, joined, with_vat, work_lines
from invoices.content.cover import ENERGY_KINDS, vat_label
from invoices.german import NBSP, amount, day, euros, number
from invoices.payment import sign

_TIMES_A_YEAR = {Unit.MONTH: 12, Unit.DAY: 365}
_QUANTITY_PLACES = {Unit.KWH: 3, Unit.NM3: 3, Unit.EUR: 2, Unit.MONTH: 4, Unit.YEAR: 4}


def charges(bill: Bill, settings: Settings) -> Iterator[Block]:
    yield Part("Die Berechnung im Detail", after_cover=True)
    if work := work_lines(bill):
        yield from _work(bill, work)
    if len(work) < len(bill.lines):
        head = ("Position", "Zeitraum", "Menge", "Preis\nnetto", "Preis\nbrutto", "", "Betrag\nin €")
        yield Heading("Alle Bestandteile Ihrer Rechnung")
        yield Table(head, tuple(_components(bill)), left=(1, 5))
    if bill.contract.grid is Grid.SEPARATE and not bill.contract.feed_in:
        yield Text(settings.notices.separate_grid, small=True)
    yield from _discounted(bill)
    if bill.subsidies:
        yield from _subsidy(bill)
    if bill.product.upcoming and bill.kind is not BillKind.REVERSAL:
        yield Heading("Was sich laut Vertrag ändert")
        yield Terms(tuple((f"ab {day(first)}", text) for first, text in bill.product.upcoming))


def _work(bill: Bill, lines: Sequence[Line]) -> Iterator[Block]:
    """The monthly table."""
    weighted = any(line.weight is not None and line.measured != abs(line.quantity) for line in lines)
    by_degree_days = weighted and any(line.degree_days is not None for line in lines)
    weights = ("Heizgrad-\ntage",) * by_degree_days + ("Gewicht",) * weighted
    rows = []
    for line in lines:
        whole = line.period == month_of(line.period.first)
        shares = (line.degree_days, 1), (line.weight, 2)
        cells = (
            german.month(line.period.first) if whole else german.period(line.period),
            *("" if value is None else number(value, places) for value, places in shares[2 - len(weights) :]),
            german.kwh(line.quantity, 3),
            f"{_exact(line.unit_price, 4)}{NBSP}ct",
            f"{number(with_vat(line.unit_price, bill.vat_percent), 4)}{NBSP}ct",
            amount(line.amount),
        )
        rows.append(Row(cells, note=line.note))
    if len(lines) > 1:
        kwh, total = sum((line.quantity for line in lines), ZERO), sum((line.amount for line in lines), ZERO)
        rows.append(Row(("Summe", german.kwh(kwh, 3), "", "", amount(total)), Role.SUM))
    head = ("Zeitraum", *weights, "Menge", "Preis je kWh\nnetto", "Preis je kWh\nbrutto", "Betrag\nnetto in €")
    yield Heading(", ".join(dict.fromkeys(line.text for line in lines)))
    yield Table(head, tuple(rows))
    if explained := joined(" ", _weighting(bill, by_degree_days) if weighted else None, _interval_prices(lines)):
        yield Text(explained, small=True)


def _weighting(bill: Bill, by_degree_days: bool) -> str:
    how = f"Was nicht je Monat gemessen wurde, teilen wir nach dem Gewicht im Lastprofil {bill.contract.profile} auf."
    if by_degree_days:
        return f"{how} Es folgt den Heizgradtagen (20/12): Je kälter ein Monat war, desto größer ist sein Anteil."
    return how


def _interval_prices(lines: Sequence[Line]) -> str | None:
    if not any(line.interval_priced for line in lines):
        return None
    return (
        "Der Preis ist der mengengewichtete Durchschnittspreis des Monats. "
        "Der Betrag ist die genaue Summe aller Messwerte mal dem jeweils gültigen Preis."
    )


def _components(bill: Bill) -> Iterator[Row]:
    """Energy, grid and levies apart, as ElWG § 42 (1) and GWG § 126 want them."""
    for kinds in (ENERGY_KINDS, (LineKind.GRID,), (LineKind.LEVY,)):
        lines = [line for line in bill.lines if line.kind in kinds]
        rows = [_row(bill, line) for line in lines if not is_work(line)]
        if work := [line.amount for line in lines if is_work(line)]:
            rows.insert(0, Row(("Arbeitspreis laut Tabelle oben", amount(sum(work, ZERO)))))
        if rows:
            name = "Energie" if kinds is ENERGY_KINDS else german.LINE_KINDS[kinds[0]]
            yield Row((name,), Role.GROUP)
            yield from rows
            if len(rows) > 1 and len(lines) < len(bill.lines):
                yield Row((f"Summe {name}", amount(bill.total(*kinds))), Role.SUM)
    yield Row(("Summe netto", amount(sign(bill) * bill.net)), Role.TOTAL)
    yield Row((vat_label(bill), amount(sign(bill) * bill.vat)))
    yield Row(("Summe brutto", amount(sign(bill) * bill.gross)), Role.SUM)


def _exact(value: Decimal, places: int) -> str:
    """With at least these decimals. A grid operator's figure may have more, and must still multiply out."""
    return number(value, places if value == round(value, places) else None)


def _row(bill: Bill, line: Line) -> Row:
    unit, per = german.UNITS[line.unit]
    yearly = None
    if times := _TIMES_A_YEAR.get(line.unit):
        yearly = f"pro Jahr {common.net_and_gross(line.unit_price * times, bill.vat_percent, euros)}"
    prices = (_exact(line.unit_price, 4), number(with_vat(line.unit_price, bill.vat_percent), 4), per)
    if line.unit is Unit.EUR:
        prices = (german.percent(line.unit_price), "", "")
    quantity = f"{_exact(line.quantity, _QUANTITY_PLACES.get(line.unit, 0))}{NBSP}{unit}"
    cells = (line.text, german.short_period(line.period), quantity, *prices, amount(line.amount))
    return Row(cells, note=joined(" · ", line.note, yearly))


def _discounted(bill: Bill) -> Iterator[Block]:
    """ElWG § 20 (3) wants the discounted price beside the undiscounted one."""
    energy, bonus = bill.total(LineKind.ENERGY), bill.total(LineKind.BONUS)
    # A year's bonus can exceed a month's energy, and a price below zero would tell the customer nothing.
    if bonus and bill.kwh and abs(bonus) <= abs(energy):
        price = common.mean_price(work_lines(bill))
        full = common.net_and_gross(price, bill.vat_percent, german.ct)
        less = common.net_and_gross(price + bonus * 100 / bill.kwh, bill.vat_percent, german.ct)
        yield Heading("Ihr Arbeitspreis im Durchschnitt")
        yield Terms((("Ohne Rabatte", full), ("Mit Rabatten", less)))


def _subsidy(bill: Bill) -> Iterator[Block]:
    rows = [
        Row(
            (
                german.period(part.period),
                german.kwh(part.quota, 3),
                german.kwh(part.kwh, 3),
                german.ct(part.ct),
                amount(-part.amount),
            ),
            note=f"Ihr Energiepreis von {german.ct(part.average_ct)} netto wird zwischen {number(part.lower_ct)} und "
            f"{number(part.upper_ct)}{NBSP}ct/kWh gefördert.",
        )
        for part in bill.subsidies
    ]
    if len(rows) > 1:
        rows.append(Row(("Summe", amount(-bill.subsidy)), Role.SUM))
    yield Heading("Stromkostenzuschuss")
    yield Table(("Zeitraum", "Kontingent", "Gefördert", "Zuschuss", "Betrag in €"), tuple(rows))
    yield Text("Der Zuschuss des Bundes wird vom Bruttobetrag abgezogen und ändert die Umsatzsteuer nicht.", small=True)


def account(bill: Bill, settings: Settings) -> Iterator[Block]:
    """The instalments so far, what else is open, and the instalments to come."""
    if bill.instalments or bill.others or bill.schedule:
        yield Part("Ihre Zahlungen")
    if bill.instalments:
        yield from _instalments(bill)
    if bill.others:
        result = Row(("Ergebnis dieser Abrechnung", day(bill.due), amount(bill.balance)))
        total = Row(("Zu zahlen" if bill.payable >= 0 else "Ihr Guthaben", amount(bill.payable)), Role.SUM)
        yield Heading("Kontoübersicht")
        yield Table(common.OWED_HEAD, (result, *common.owed_rows(bill.others), total))
        if bill.payable > 0 and any(item.amount > 0 for item in bill.others):
            yield Text("Was Sie davon inzwischen bezahlt haben, brauchen Sie nicht noch einmal zu zahlen.", small=True)
    if schedule := bill.schedule:
        yield Heading("Ihre nächsten Teilbeträge")
        yield Text(common.instalment_basis(schedule, bill.vat_percent), leads=True)
        yield common.instalment_table(schedule, bill.vat_percent)
        yield common.instalment_payment(bill, schedule, settings)


def _instalments(bill: Bill) -> Iterator[Block]:
    rows = []
    for run in common.equal_runs(bill.instalments):
        each, count = run[0], len(run)
        when = day(each.due) if count == 1 else f"{day(each.due)} bis {day(run[-1].due)}"
        paid = (each.paid - each.paid_vat, each.paid_vat, each.paid)
        rows.append(Row((when, f"{count} × {euros(each.amount)}", *(amount(count * value) for value in paid))))
    paid = (bill.instalments_paid - bill.instalments_vat, bill.instalments_vat, bill.instalments_paid)
    head = ("Fällig am", "Vorgeschrieben", "Bezahlt\nnetto in €", "Bezahlte\nUSt. in €", "Bezahlt\nbrutto in €")
    yield Heading("Bisherige Teilbeträge")
    if len(rows) > 1:
        rows.append(Row(("Summe", *map(amount, paid)), Role.SUM))
    yield Table(head, tuple(rows))
    rest = (
        f"Umsatzsteuer dieser Rechnung {euros(bill.vat)}, davon mit den Teilbeträgen bezahlt "
        f"{euros(bill.instalments_vat)}, verbleiben {euros(bill.vat - bill.instalments_vat)}."
    )
    if any(part.paid != part.amount for part in bill.instalments if part.amount > 0):
        rest += " Nicht bezahlte Teilbeträge sind in dieser Rechnung aufgegangen und nicht mehr gesondert zu zahlen."
    yield Text(rest, small=True)
