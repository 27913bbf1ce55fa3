"""A bill's first page: how much, by when, how it is paid, how it adds up, and what comes next."""

from collections.abc import Iterator
from decimal import Decimal

from billing.metering.meter import Method
from billing.pricing.charges.levies import ENERGY_KINDS
from billing.pricing.lines import LineKind
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german, payment
from invoices.content import common, instalments, paying, reasons
from invoices.content.blocks import Beside, Block, Card, Cards, Payment, Role, Row, Table, Text
from invoices.content.common import joined
from invoices.german import day, euros


def front(bill: Bill, settings: Settings, enclosed: bool) -> Iterator[Block]:
    contract, stands = bill.contract, bill.kind is not BillKind.REVERSAL
    yield common.meter_point(contract, ("Eingespeist" if contract.feed_in else "Verbrauch", german.kwh(bill.kwh)))
    if enclosed or contract.recipient.name != contract.customer.name:
        # UStG § 11 wants the customer on the bill, whoever gets the post.
        yield Text(f"Vertragspartner: {contract.customer.name}, {german.address(contract.address)}", small=True)
    if bill.corrects:
        yield Text(common.correction(bill))
    if stands and any(part.method is Method.ESTIMATED for part in bill.consumption):
        yield Text(
            "Uns fehlte ein Zählerstand. Der Verbrauch ist daher geschätzt; die nächste Ablesung gleicht das aus."
        )
    yield Cards((_result(bill), *second_card(bill)))
    if stands:
        yield from reasons.coming_change(bill)
    else:
        yield Payment("So geht es weiter", _after_reversal(bill))
    if stands and not enclosed:
        yield paying.how_to_pay(bill, settings)
    yield from paying.earlier_requests(bill)
    summary = Table(("So ergibt sich der Betrag", "in €"), tuple(_summary(bill)), large=True)
    yield Beside((summary, *reasons.against_last_year(bill)) if stands else (summary,))
    if stands:
        yield from reasons.in_words(bill)
    if contract.feed_in:
        yield Text(f"{payment.vat_note(bill, settings)} {settings.notices.self_billing}")


def _result(bill: Bill) -> Card:
    if bill.kind is BillKind.REVERSAL:
        noun = "Gutschrift" if bill.contract.feed_in else "Rechnung"
        return Card(f"Stornierte {noun}", euros(abs(bill.gross - bill.subsidy)), f"Nummer {bill.corrects}")
    if bill.request:
        return paying.card(bill.request)
    return Card(_own_result(bill), euros(abs(bill.balance)), f"enthalten in der Gesamtübersicht {bill.cover}")


def _own_result(bill: Bill) -> str:
    if bill.balance < 0:
        return "Guthaben aus diesem Vertrag"
    return "Nachzahlung für diesen Vertrag" if bill.instalments else "Betrag für diesen Vertrag"


def second_card(bill: Bill) -> Iterator[Card]:
    if schedule := bill.schedule:
        note = f"für {german.kwh(schedule.annual_kwh, 0)} pro Jahr"
        if bill.edition > 1 and instalments.may_keep(schedule, bill.contract) is not None:
            note = "Sie können beim bisherigen Betrag bleiben."
        label = "Ihr Teilbetrag ist wieder" if bill.kind is BillKind.REVERSAL else "Ihr neuer Teilbetrag"
        yield instalments.card(bill, schedule, label, note)
    elif bill.kind is BillKind.FINAL:
        yield Card("Ende der Belieferung", day(bill.period.last), "Es fallen keine weiteren Teilbeträge an.")
    elif bill.kind is not BillKind.REVERSAL and bill.kwh and (lines := common.work_lines(bill)):
        price, places, vat = common.mean_price(lines), common.places(bill, 4), common.work_vat(bill)
        label = "Ihre Vergütung" if bill.contract.feed_in else "Ihr Arbeitspreis"
        gross = f"{german.ct(common.with_vat(price, vat), places)} brutto" if vat else None
        yield Card(label, german.ct(price, places), joined("\n\n", "netto, im mengengewichteten Durchschnitt", gross))


def _after_reversal(bill: Bill) -> str:
    """A reversal's amounts are its bill's, negated."""
    paid, owed = -bill.instalments_paid, -bill.balance
    return joined(
        " ",
        "Für diesen Beleg ist keine Zahlung nötig.",
        f"Die Forderung von {euros(owed)} entfällt. Was Sie darauf schon bezahlt haben, rechnen wir Ihnen an."
        if owed > 0
        else None,
        f"Das Guthaben von {euros(-owed)} entfällt." if owed < 0 else None,
        f"Ihre bezahlten Teilbeträge von {euros(paid)} rechnen wir Ihnen weiterhin an." if paid else None,
    )


def _summary(bill: Bill) -> Iterator[Row]:
    sign, reversal = payment.sign(bill), bill.kind is BillKind.REVERSAL

    def row(label: str, value: Decimal, role: Role = Role.ITEM) -> Row:
        return Row((label, german.amount(sign * value)), role)

    kinds = {line.kind for line in bill.lines}
    if sign < 0:
        names = german.LINE_KINDS | {LineKind.ENERGY: "Eingespeiste Energie"}
        parts = [(names[kind], bill.total(kind)) for kind in LineKind if kind in kinds]
    else:
        parts = [("Energie", bill.total(*ENERGY_KINDS))]
        parts += [(german.LINE_KINDS[one], bill.total(one)) for one in (LineKind.GRID, LineKind.LEVY) if one in kinds]
    yield from (row(label, sign * value) for label, value in parts)
    yield row(common.vat_label(bill), bill.vat)
    if bill.subsidies:
        yield row("Stromkostenzuschuss", -bill.subsidy)
    if bill.instalments or bill.others:
        label = "Stornierte Kosten" if reversal else "Ihre Kosten" if sign > 0 else "Ihre Gutschrift"
        yield row(label, bill.gross - bill.subsidy, Role.SUM)
    if bill.instalments:
        label = "Abzug der Teilbeträge, aufgehoben" if reversal else "Bezahlte Teilbeträge"
        yield row(f"{label} (darin {euros(abs(bill.instalments_vat))} USt.)", -bill.instalments_paid)
    if bill.others:
        rest = bill.payable - bill.balance
        yield row(f"{'Offen' if rest > 0 else 'Gutgeschrieben'} laut Kontoübersicht", rest)
    if reversal:
        yield row("Ergebnis des Stornos", bill.balance, Role.TOTAL)
    else:
        label = paying.result_label(bill.payable) if bill.request else _own_result(bill)
        yield Row((label, german.amount(abs(bill.payable))), Role.TOTAL)
