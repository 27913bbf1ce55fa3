import os
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree
from msgspec.structs import replace

from invoices.ebinterface import NAMESPACE, render
from tests.builders import settings
from tests.invoices.samples import BILLS, SETTINGS, sample


def invoice(bill, supplier=SETTINGS):
    return etree.fromstring(render(bill, supplier))


def find(element, path):
    return [found.text for found in element.iterfind(path, {None: NAMESPACE})]


def total(element, path):
    return sum(map(Decimal, find(element, path)))


@pytest.mark.skipif("TEILBETRAG_SAMPLES" not in os.environ, reason="TEILBETRAG_SAMPLES names no folder with the schema")
@pytest.mark.parametrize("name", BILLS)
def test_every_kind_of_bill_is_valid_ebinterface(name):
    schema = etree.XMLSchema(file=Path(os.environ["TEILBETRAG_SAMPLES"], "ebinterface", "ebinterface-6.1.xsd"))
    for supplier in (SETTINGS, settings().model_copy(update={"name": "Lang " * 40})):
        assert schema.validate(invoice(sample(name), supplier)), schema.error_log


@pytest.mark.parametrize("name", BILLS)
def test_the_totals_are_the_bills_and_add_up(name):
    bill = sample(name)
    found, sign = invoice(bill), -1 if bill.contract.feed_in else 1
    paths = ("Tax/TaxItem/TaxableAmount", "Tax/TaxItem/TaxAmount", "TotalGrossAmount", "PayableAmount")
    net, vat, gross, payable = (total(found, path) for path in paths)
    assert [sign * each for each in (net, vat, gross, payable)] == [bill.net, bill.vat, bill.gross, bill.payable]
    assert total(found, ".//ListLineItem/LineItemAmount") == net
    assert gross - total(found, "PrepaidAmount") + total(found, ".//BelowTheLineItem/LineItemAmount") == payable
    for line in found.iterfind(".//ListLineItem", {None: NAMESPACE}):
        base = int(line.find("UnitPrice", {None: NAMESPACE}).get("BaseQuantity"))
        product = total(line, "Quantity") * total(line, "UnitPrice") / base
        assert abs(product - total(line, "LineItemAmount")) < Decimal("0.01")


def test_a_price_with_more_than_four_decimals_is_given_for_a_larger_quantity():
    bill = sample("monthly")
    found = invoice(replace(bill, lines=(replace(bill.lines[0], unit_price=Decimal("12.345678")),)))
    price = found.find(".//UnitPrice", {None: NAMESPACE})
    assert (price.text, price.get("BaseQuantity")) == ("1234.5678", "10000")


def test_a_public_customer_finds_its_order_reference_and_our_supplier_number():
    found = invoice(sample("interim"))
    assert find(found, "InvoiceRecipient/OrderReference/OrderID") == ["4700000001"]
    assert find(found, "Biller/InvoiceRecipientsBillerID") == ["55501"]
    assert find(found, ".//PaymentReference") == ["RF022026000042"]


def test_a_debit_names_mandate_and_day():
    assert find(invoice(sample("gas")), ".//SEPADirectDebit/*")[-2:] == ["M1", "2026-01-24"]


@pytest.mark.parametrize(("name", "category"), [("reverse_charge", "AE"), ("small_business", "E")])
def test_on_a_credit_note_the_customer_is_the_seller(name, category):
    found = invoice(sample(name))
    assert found.get("DocumentType") == "SelfBilling"
    assert find(found, "*/Address/Name")[1:] == ["Muster Győző", "Beispiel Energie GmbH"]
    assert set(found.xpath("//@TaxCategoryCode")) == {category}


def test_a_reversal_refers_to_its_bill():
    assert find(invoice(sample("reversal")), "RelatedDocument/InvoiceNumber") == ["2025-000001"]


def test_a_name_is_never_markup():
    bill = sample("annual")
    customer = replace(bill.contract.customer, name="<A> & \x01B")
    found = invoice(replace(bill, contract=replace(bill.contract, customer=customer)))
    assert find(found, "InvoiceRecipient/Address/Name") == ["<A> & \ufffdB"]
