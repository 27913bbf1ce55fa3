"""A bill's first page: how much, by when, how it is paid, and the new instalment."""

from collections.abc import Iterator
from decimal import Decimal

from billing.pricing.lines import LineKind
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german, payment
from invoices.content import common
from invoices.content.blocks import Block, Card, Cards, Role, Row, Table, Text
from invoices.german import day, euros

ENERGY_KINDS = (LineKind.ENERGY, LineKind.BASE_FEE, LineKind.BONUS)


def cover(bill: Bill, settings: Settings) -> Iterator[Block]:
    quantity = "Eingespeist" if bill.contract.feed_in else "Verbrauch"
    yield common.meter_point(bill.contract, (quantity, german.kwh(bill.kwh)))
    if bill.corrects:
        yield Text(correction(bill))
    yield Cards((_result(bill), *_second_card(bill)))
    yield from common.request_blocks(bill, settings)
    yield Table(("So ergibt sich der Betrag", "in €"), tuple(_summary(bill)), large=True)
    if bill.schedule:
        yield from common.right_to_keep(bill.schedule, bill.contract, settings)
    if bill.contract.feed_in:
        yield Text(f"{payment.vat_note(bill, settings)} {settings.notices.self_billing}")


def correction(bill: Bill) -> str:
    noun = "Gutschrift" if bill.contract.feed_in else "Rechnung"
    if bill.kind is BillKind.REVERSAL:
        what = f"Dieser Beleg hebt die {noun} {bill.corrects} zur Gänze auf."
    else:
        what = f"Diese {noun} ersetzt die stornierte {noun} {bill.corrects}."
    return common.joined(" Grund: ", what, bill.reason)


def vat_label(bill: Bill) -> str:
    return "Umsatzsteuer (entfällt)" if bill.contract.feed_in else f"Umsatzsteuer {german.percent(bill.vat_percent)}"


def _result(bill: Bill) -> Card:
    request = bill.request
    if bill.kind is BillKind.REVERSAL and (bill.payable <= 0 or not request):
        effect = "wird Ihrem Kundenkonto " + ("angelastet" if bill.balance > 0 else "gutgeschrieben")
        return Card("Stornierter Betrag", euros(abs(bill.balance)), effect)
    if not request:
        return Card("Ergebnis dieser Abrechnung", euros(bill.balance), f"enthalten in der Gesamtübersicht {bill.cover}")
    if bill.payable > 0:
        how = "per SEPA-Lastschrift" if request.mandate else "per Überweisung"
        due = bill.due if bill.edition == 1 else request.due
        return Card("Zu zahlen", euros(bill.payable), f"fällig am {german.long_day(due)}\n\n{how}")
    if bill.payable == 0:
        return Card("Zu zahlen", euros(bill.payable), "Es ist nichts offen.")
    how = "wird an Sie überwiesen" if request.refund else "wird verrechnet oder auf Wunsch ausgezahlt"
    return Card("Ihr Guthaben", euros(-bill.payable), how)


def _second_card(bill: Bill) -> Iterator[Card]:
    if bill.schedule:
        basis = f"für {german.kwh(bill.schedule.annual_kwh, 0)} pro Jahr"
        yield common.instalment_card(bill.schedule, "Ihr neuer Teilbetrag", basis)
    elif bill.kind is BillKind.FINAL:
        yield Card("Ende der Belieferung", day(bill.period.last), "Es fallen keine weiteren Teilbeträge an.")
    elif bill.kind is not BillKind.REVERSAL and bill.kwh and (lines := common.work_lines(bill)):
        price = common.mean_price(lines)
        label = "Ihre Vergütung" if bill.contract.feed_in else "Ihr Arbeitspreis"
        gross = f"{german.ct(common.with_vat(price, bill.vat_percent))} brutto" if bill.vat_percent else None
        yield Card(label, german.ct(price), common.joined("\n\n", "netto, im mengengewichteten Durchschnitt", gross))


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
    if bill.others:
        if steps:
            steps.append(row("Ergebnis dieser Abrechnung", bill.balance, Role.SUM))
        steps.append(row("Weitere offene Beträge laut Kontoübersicht", bill.payable - bill.balance))
    if steps:
        yield row("Summe brutto", bill.gross, Role.SUM)
        yield from steps
    result = "Zu zahlen" if bill.payable >= 0 else "Ihr Guthaben"
    if bill.kind is BillKind.REVERSAL and not bill.others:
        result = "Stornierter Betrag"
    elif bill.cover:
        result = "Ergebnis dieser Abrechnung"
    yield row(result if steps else f"{result} (Summe brutto)", bill.payable, Role.TOTAL)
