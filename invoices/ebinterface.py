"""A bill as an ebInterface 6.1 e-invoice, with the signs and totals of its PDF."""

import re
from collections.abc import Iterator
from decimal import Decimal

from lxml import etree
from msgspec.structs import replace

from billing.contracts.contract import Address, FeedInVat
from billing.documents.kinds import Cover
from billing.euros import NO_MONEY
from billing.identifiers import payment_reference
from billing.journal import EntryKind, Owed
from billing.messages import Message, msg
from billing.money import ZERO, rounded
from billing.period import Period
from billing.pricing.lines import Line, LineKind, Unit
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german, payment
from invoices.content.common import DRAFT, correction, given, owed_text
from invoices.requests import with_request

NAMESPACE = "http://www.ebinterface.at/schema/6p1/"
_NO_VAT_ID = "ATU00000000"
_LONGEST_ID = 255
_FEDERAL_ORDER = re.compile(r"\d{10}")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TAX_CATEGORIES = {None: "S", FeedInVat.REVERSE_CHARGE: "AE", FeedInVat.SMALL_BUSINESS: "E"}
_UNITS = {
    Unit.KWH: ("KWH", 100),
    Unit.NM3: ("NM3", 100),
    Unit.EUR: ("EUR", 100),
    Unit.MONTH: ("MON", 1),
    Unit.YEAR: ("ANN", 1),
    Unit.DAY: ("DAY", 1),
    Unit.KW: ("KWT", 1),
    Unit.PIECE: ("C62", 1),
}
"""The unit's code, and the quantity that a price is for: 13.9 ct/kWh are 13.9 EUR for 100 kWh."""

Element = etree._Element


def _node(tag: str, *children: Element | None, **attributes: str) -> Element:
    element = etree.Element(f"{{{NAMESPACE}}}{tag}", attributes, nsmap={None: NAMESPACE})  # type: ignore[dict-item]
    element.extend(child for child in children if child is not None)
    return element


def _leaf(tag: str, value: object, **attributes: str) -> Element | None:
    """Nothing, for a value that is not given."""
    if value is None or value == "":
        return None
    element = _node(tag, **attributes)
    element.text = f"{value + 0:f}" if isinstance(value, Decimal) else _NOT_IN_XML.sub("\ufffd", str(value))
    return element


def _id(tag: str, value: str, **attributes: str) -> Element | None:
    return _leaf(tag, value[:_LONGEST_ID], **attributes)


def doubts(bill: Bill) -> Iterator[Message]:
    """Why the recipient may reject the e-invoice."""
    contract = bill.contract
    about = {"number": bill.number, "contract": contract.id}
    order = contract.order_reference or ""
    if max(len(order), len(contract.supplier_number or ""), len(contract.customer.id)) > _LONGEST_ID:
        yield msg(
            "e-invoice {number}: a reference of {contract} was cut to {most} characters.", **about, most=_LONGEST_ID
        )
    if _FEDERAL_ORDER.fullmatch(order) and not contract.order_position:
        yield msg(
            "e-invoice {number} names no order position, which the federal portal demands with a ten-digit order "
            "number. Set order_position for {contract}.",
            **about,
        )


def _within(bill: Bill, cover: Cover) -> Bill:
    """An overview has no e-invoice. So its last bill makes its request, and the others hand their balances to that."""
    if not (request := cover.request):
        return bill
    bills = [part for part in cover.parts if isinstance(part, Bill)]
    asking = max(reversed(bills), key=lambda one: (one.kind is not BillKind.REVERSAL, not one.contract.feed_in))
    if bill.number != asking.number:
        text = f"Übertrag auf Beleg {asking.number}, laut Gesamtübersicht {cover.number}"
        handed = Owed(EntryKind.ADJUSTMENT, text, request.due, -bill.balance)
        return replace(bill, request=Request(amount=NO_MONEY, due=request.due, others=(handed,)))
    taken = [
        Owed(EntryKind.BILL, f"Übertrag aus {german.title(one)} {one.number}", request.due, one.balance)
        for one in bills
        if one is not asking
    ]
    return replace(bill, cover="", request=replace(request, others=(*taken, *request.others)))


def render(bill: Bill, settings: Settings, cover: Cover | None = None) -> bytes:
    """`cover` is the account's overview that the bill went out in."""
    bill = _within(bill, cover) if cover else with_request(bill, settings)
    sign, contract = payment.sign(bill), bill.contract
    lines = payment.with_printed_lines(bill).lines
    biller, recipient = _supplier(settings), _customer(bill)
    kind = "FinalSettlement" if bill.instalments else "Invoice"
    biller_id, recipient_id = contract.supplier_number or "", contract.customer.id
    if contract.feed_in:  # The customer is the seller.
        kind, biller, recipient, biller_id, recipient_id = "SelfBilling", recipient, biller, recipient_id, biller_id
    facts = given(("Vertragsnummer", contract.id), ("Zählpunkt", contract.meter_point), ("Produkt", bill.product.name))
    invoice = _node(
        "Invoice",
        _leaf("InvoiceNumber", bill.number or DRAFT),
        _leaf("InvoiceDate", bill.issued),
        _related(bill),
        *(_leaf("AdditionalInformation", value, Key=key) for key, value in facts),
        _node("Delivery", _period(bill.period), _address(contract.customer.name, contract.site)),
        _node("Biller", *biller, _id("InvoiceRecipientsBillerID", biller_id)),
        _node("InvoiceRecipient", *recipient, _id("BillersInvoiceRecipientID", recipient_id)),
        _node(
            "Details",
            _node("ItemList", *(_line(bill, index, line) for index, line in enumerate(lines, 1))),
            *_below_the_line(bill),
        ),
        _node("Tax", *_taxes(bill, settings)),
        _leaf("TotalGrossAmount", sign * bill.gross),
        _leaf("PrepaidAmount", sign * bill.instalments_paid if bill.instalments else None),
        _leaf("PayableAmount", sign * bill.payable),
        *_payment(bill, settings, (cover or bill).number),
        _leaf("Comment", _comment(bill, settings)),
        GeneratingSystem="teilbetrag",
        DocumentType=kind,
        InvoiceCurrency="EUR",
        DocumentTitle=german.title(bill),
        Language="de",
    )
    return etree.tostring(invoice, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _related(bill: Bill) -> Element | None:
    if not bill.corrects:
        return None
    return _node("RelatedDocument", _leaf("InvoiceNumber", bill.corrects), _leaf("Comment", correction(bill)))


def _period(period: Period) -> Element:
    return _node("Period", _leaf("FromDate", period.first), _leaf("ToDate", period.last))


def _address(name: str, address: Address, *contacts: Element | None) -> Element:
    return _node(
        "Address",
        _leaf("Name", name),
        _leaf("Street", address.street),
        _leaf("Town", address.city),
        _leaf("ZIP", address.postcode),
        _leaf("Country", german.country(address) or "Österreich", CountryCode=address.country or "AT"),
        *contacts,
    )


def _supplier(settings: Settings) -> list[Element | None]:
    register = given(
        ("FN", settings.register_number),
        ("FBG", settings.register_court),
        ("FS", settings.seat),
        ("Rechtsform", settings.legal_form),
    )
    address = Address(settings.street, settings.postcode, settings.city)
    return [
        _leaf("VATIdentificationNumber", settings.vat_id),
        *(_id("FurtherIdentification", value, IdentificationType=kind) for kind, value in register),
        _address(settings.name, address, _leaf("Phone", settings.phone), _leaf("Email", settings.email)),
    ]


def _customer(bill: Bill) -> list[Element | None]:
    contract, customer = bill.contract, bill.contract.customer
    return [
        _leaf("VATIdentificationNumber", customer.vat_id or _NO_VAT_ID),
        _node("OrderReference", _id("OrderID", contract.order_reference)) if contract.order_reference else None,
        _address(customer.name, contract.address, _leaf("Email", customer.email)),
    ]


def _tax(bill: Bill, net: Decimal, energy: bool, *more: Element | None) -> Element:
    exempt = bill.contract.feed_in if energy else None
    rate = rounded(ZERO if exempt else bill.vat_percent, 2)
    percent = _leaf("TaxPercent", rate, TaxCategoryCode=_TAX_CATEGORIES[exempt])
    return _node("TaxItem", _leaf("TaxableAmount", net), percent, *more)


def _taxes(bill: Bill, settings: Settings) -> Iterator[Element]:
    """On a credit note, the energy carries no VAT, and whatever we charge beside it does."""
    sign, taxed = payment.sign(bill), bill.taxed_net
    if bill.contract.feed_in:
        note = _leaf("Comment", payment.vat_note(bill, settings))
        yield _tax(bill, sign * (bill.net - taxed), True, _leaf("TaxAmount", ZERO), note)
    if not bill.contract.feed_in or any(line.kind is not LineKind.ENERGY for line in bill.lines):
        yield _tax(bill, sign * taxed, False, _leaf("TaxAmount", sign * bill.vat))


def _ordered(bill: Bill) -> Element | None:
    order, position = bill.contract.order_reference, bill.contract.order_position
    if not (order and position):
        return None
    return _node("InvoiceRecipientsOrderReference", _id("OrderID", order), _leaf("OrderPositionNumber", position))


def _line(bill: Bill, position: int, line: Line) -> Element:
    unit, base = _UNITS[line.unit]
    quantity, price = line.quantity, line.unit_price
    while price != rounded(price, 4) and base < 10**12:  # The schema allows four decimals.
        price, base = price * 10, base * 10
    return _node(
        "ListLineItem",
        _leaf("PositionNumber", position),
        _leaf("Description", line.text or german.LINE_KINDS[line.kind]),
        _leaf("Description", line.note),
        _leaf("Quantity", rounded(quantity, 4), Unit=unit),
        _leaf("UnitPrice", rounded(price, 4), BaseQuantity=str(base)),
        _node("Delivery", _period(line.period)),
        _ordered(bill),
        _leaf("Classification", german.LINE_KINDS[line.kind], ClassificationSchema="Rechnungsbestandteil"),
        _tax(bill, line.amount, line.kind is LineKind.ENERGY),
        _leaf("LineItemAmount", line.amount),
    )


def _below_the_line(bill: Bill) -> Iterator[Element]:
    """What changes the amount to pay, but not the VAT."""
    items = [(f"Stromkostenzuschuss {german.period(part.period)}", -part.amount) for part in bill.subsidies]
    items += [(owed_text(bill, item), item.amount) for item in bill.others]
    for text, amount in items:
        yield _node(
            "BelowTheLineItem", _leaf("Description", text), _leaf("LineItemAmount", payment.sign(bill) * amount)
        )


def _payment(bill: Bill, settings: Settings, asked_in: str) -> Iterator[Element]:
    request = bill.request
    if (instead := payment.nothing_to_pay(bill)) or not request:
        yield _node("PaymentMethod", _leaf("Comment", instead), _node("NoPayment"))
        return
    if mandate := request.mandate:
        method = _node(
            "SEPADirectDebit",
            _leaf("Type", "B2C"),
            _leaf("IBAN", mandate.iban),
            _leaf("CreditorID", settings.creditor_id),
            _leaf("MandateReference", mandate.reference),
            _leaf("DebitCollectionDate", request.due),
        )
    else:
        account = (
            _leaf("BIC", settings.bic),
            _leaf("IBAN", settings.iban),
            _leaf("BankAccountOwner", settings.name[:70]),
        )
        reference = _leaf("PaymentReference", asked_in and payment_reference(asked_in))
        method = _node("UniversalBankTransaction", _node("BeneficiaryAccount", *account), reference)
    yield _node("PaymentMethod", _leaf("Comment", payment.replaced(bill, request)), method)
    yield _node("PaymentConditions", _leaf("DueDate", bill.due if bill.edition == 1 else request.due))


def _comment(bill: Bill, settings: Settings) -> str | None:
    if bill.contract.feed_in:
        return settings.notices.self_billing
    if bill.instalments:
        paid, vat = german.euros(bill.instalments_paid), german.euros(bill.instalments_vat)
        return f"Die bezahlten Teilbeträge von {paid} enthalten {vat} Umsatzsteuer."
    return None
