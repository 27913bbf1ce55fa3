"""What only bills of edition 1 say: their first page, and their two tables of lines. It never changes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from billing.money import ZERO
from billing.period import month_of
from billing.pricing.charges.levies import ENERGY_KINDS
from billing.pricing.lines import Line, LineKind, Unit
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german, payment
from invoices.content import charges, common, front, information, instalments, paying, usage
from invoices.content.blocks import Block, Card, Cards, Heading, Part, Role, Row, Table, Terms, Text
from invoices.content.common import joined, vat_label, with_vat
from invoices.german import NBSP, amount, day, euros, number

_QUANTITY_PLACES = {Unit.KWH: 3, Unit.NM3: 3, Unit.EUR: 2, Unit.MONTH: 4, Unit.YEAR: 4}


def bill_blocks(bill: Bill, settings: Settings) -> Iterator[Block]:
    stands, contract = bill.kind is not BillKind.REVERSAL, bill.contract
    yield common.meter_point(contract, ("Eingespeist" if contract.feed_in else "Verbrauch", german.kwh(bill.kwh)))
    if bill.corrects:
        yield Text(common.correction(bill))
    yield Cards((_result(bill), *front.second_card(bill)))
    yield paying.how_to_pay(bill, settings)
    yield Table(("So ergibt sich der Betrag", "in €"), tuple(_summary(bill)), large=True)
    if bill.schedule:
        yield from instalments.right_to_keep(bill.schedule, contract, settings)
    if contract.feed_in:
        yield Text(f"{payment.vat_note(bill, settings)} {settings.notices.self_billing}")
    if stands:
        yield from information.pointer(bill, "Auf den nächsten Seiten")
    yield from _charges(bill, settings)
    yield from charges.account(bill, settings)
    if stands:
        yield from usage.usage(bill, settings)
        yield from (Part("Ihr Vertrag"), Terms(information.contract(bill)))
        yield from information.labelling(bill, settings)
        yield from (Part("Ihre Rechte und Anlaufstellen"), Terms(information.rights(bill, settings)))


def _result(bill: Bill) -> Card:
    if bill.request:
        return paying.card(replace(bill.request, due=bill.due))
    effect = "wird Ihrem Kundenkonto " + ("angelastet" if bill.payable > 0 else "gutgeschrieben")
    return Card("Stornierter Betrag", euros(abs(bill.payable)), effect)


def _summary(bill: Bill) -> Iterator[Row]:
    sign = payment.sign(bill)

    def row(label: str, value: Decimal, role: Role = Role.ITEM) -> Row:
        return Row((label, german.amount(sign * value)), role)

    kinds = {line.kind for line in bill.lines}
    parts = ", ".join(german.LINE_KINDS[kind] for kind in ENERGY_KINDS if kind in kinds)
    yield row("Eingespeiste Energie" if sign < 0 else f"Energie ({parts})", sign * bill.total(*ENERGY_KINDS))
    yield from (
        row(german.LINE_KINDS[kind], sign * bill.total(kind))
        for kind in (LineKind.GRID, LineKind.LEVY)
        if kind in kinds
    )
    yield row("Summe netto", bill.net, Role.SUM)
    yield row(vat_label(bill), bill.vat)
    steps = []
    if bill.subsidies:
        steps.append(row("Stromkostenzuschuss", -bill.subsidy))
    if bill.instalments:
        steps.append(
            row(f"Bezahlte Teilbeträge (darin {euros(abs(bill.instalments_vat))} USt.)", -bill.instalments_paid)
        )
    if bill.open_items:
        if steps:
            steps.append(row("Ergebnis dieser Abrechnung", bill.balance, Role.SUM))
        steps.append(row("Weitere offene Beträge laut Kontoübersicht", bill.payable - bill.balance))
    if steps:
        yield row("Summe brutto", bill.gross, Role.SUM)
        yield from steps
    result = "Zu zahlen" if bill.payable >= 0 else "Ihr Guthaben"
    if bill.kind is BillKind.REVERSAL:
        result = "Stornierter Betrag"
    yield row(result if steps else f"{result} (Summe brutto)", bill.payable, Role.TOTAL)


def _charges(bill: Bill, settings: Settings) -> Iterator[Block]:
    yield Part("Die Berechnung im Detail", after_cover=True)
    if work := common.work_lines(bill):
        yield from _work(bill, work)
    if len(work) < len(bill.lines):
        head = ("Position", "Zeitraum", "Menge", "Preis\nnetto", "Preis\nbrutto", "", "Betrag\nin €")
        yield Heading("Alle Bestandteile Ihrer Rechnung")
        yield Table(head, tuple(_components(bill)), left=(1, 5))
    if apart := charges.separate_grid(bill, settings):
        yield Text(apart, small=True)
    if prices := charges.discounted(bill):
        yield Heading("Ihr Arbeitspreis im Durchschnitt")
        yield Terms((("Ohne Rabatte", prices[0]), ("Mit Rabatten", prices[1])))
    yield from charges.subsidy(bill)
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
    if explained := joined(" ", _weighting(bill, by_degree_days) if weighted else None, charges.interval_prices(lines)):
        yield Text(explained, small=True)


def _weighting(bill: Bill, by_degree_days: bool) -> str:
    how = f"Was nicht je Monat gemessen wurde, teilen wir nach dem Gewicht im Lastprofil {bill.contract.profile} auf."
    if by_degree_days:
        return f"{how} Es folgt den Heizgradtagen (20/12): Je kälter ein Monat war, desto größer ist sein Anteil."
    return how


def _components(bill: Bill) -> Iterator[Row]:
    """Energy, grid and levies apart, as ElWG § 42 (1) and GWG § 126 want them."""
    for kinds in (ENERGY_KINDS, (LineKind.GRID,), (LineKind.LEVY,)):
        lines = [line for line in bill.lines if line.kind in kinds]
        rows = [_row(bill, line) for line in lines if not line.is_work]
        if work := [line.amount for line in lines if line.is_work]:
            rows.insert(0, Row(("Arbeitspreis laut Tabelle oben", amount(sum(work, ZERO)))))
        if rows:
            name = "Energie" if kinds is ENERGY_KINDS else german.LINE_KINDS[kinds[0]]
            yield Row((name,), Role.GROUP)
            yield from rows
            if len(rows) > 1 and len(lines) < len(bill.lines):
                yield Row((f"Summe {name}", amount(bill.total(*kinds))), Role.SUM)
    yield Row(("Summe netto", amount(payment.sign(bill) * bill.net)), Role.TOTAL)
    yield Row((vat_label(bill), amount(payment.sign(bill) * bill.vat)))
    yield Row(("Summe brutto", amount(payment.sign(bill) * bill.gross)), Role.SUM)


def _exact(value: Decimal, places: int) -> str:
    """With at least these decimals. A grid operator's figure may have more, and must still multiply out."""
    return number(value, places if value == round(value, places) else None)


def _row(bill: Bill, line: Line) -> Row:
    unit, per = german.UNITS[line.unit]
    prices = (_exact(line.unit_price, 4), number(with_vat(line.unit_price, bill.vat_percent), 4), per)
    if line.unit is Unit.EUR:
        prices = (german.percent(line.unit_price), "", "")
    quantity = f"{_exact(line.quantity, _QUANTITY_PLACES.get(line.unit, 0))}{NBSP}{unit}"
    cells = (line.text, german.short_period(line.period), quantity, *prices, amount(line.amount))
    return Row(cells, note=joined(" · ", line.note, charges.yearly(line, bill.vat_percent)))
