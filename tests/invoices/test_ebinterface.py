import os
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree
from msgspec.structs import replace

from billing.euros import Euros
from billing.request import Request
from invoices.ebinterface import NAMESPACE, doubts, render
from tests.builders import day, settings
from tests.invoices.samples import BILLS, FEE, SETTINGS, cover, sample, with_base_fee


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


def test_a_customer_without_a_vat_id_gets_the_standards_placeholder():
    assert find(invoice(sample("annual")), "InvoiceRecipient/VATIdentificationNumber") == ["ATU00000000"]


def test_a_reference_too_long_for_the_schema_is_cut_and_reported():
    bill = sample("annual")
    bill = replace(bill, contract=replace(bill.contract, order_reference="A" * 300, supplier_number="B" * 300))
    found = invoice(bill)
    assert find(found, ".//OrderID") + find(found, ".//InvoiceRecipientsBillerID") == ["A" * 255, "B" * 255]
    assert ["cut to 255" in doubt for doubt in doubts(bill)] == [True]


def test_a_federal_order_number_without_a_position_is_reported():
    assert ["no order position" in doubt for doubt in doubts(sample("interim"))] == [True]


def test_amount_day_and_way_are_the_stored_requests():
    bill = sample("gas")
    request = Request(amount=Euros(bill.balance + 5), due=day("2026-03-01"), others=(FEE,))
    found = invoice(replace(bill, request=request))
    assert (total(found, "PayableAmount"), find(found, ".//DueDate")) == (bill.balance + 5, ["2026-03-01"])
    assert find(found, ".//SEPADirectDebit") == []


def test_an_accounts_e_invoices_together_ask_for_its_one_sum():
    account = cover([sample("second_year"), sample("gas"), sample("reverse_charge")], (FEE,))
    power, gas, note = (etree.fromstring(render(part, SETTINGS, account)) for part in account.parts)
    # 147.60 + 18.71 − 300.02 + 5.00 is a credit, which the last bill that is no credit note shows.
    assert [total(one, "PayableAmount") for one in (power, gas, note)] == [0, Decimal("-128.71"), 0]
    assert "Gesamtübersicht K2027-000001" in find(power, "PaymentMethod/Comment")[0]
    for one in (power, gas, note):
        below = total(one, ".//BelowTheLineItem/LineItemAmount")
        assert total(one, "TotalGrossAmount") - total(one, "PrepaidAmount") + below == total(one, "PayableAmount")


def test_an_accounts_last_e_invoice_is_paid_under_the_overviews_reference():
    account = cover([sample("second_year"), sample("gas")])
    found = etree.fromstring(render(account.parts[1], SETTINGS, account))
    assert find(found, "PayableAmount") + find(found, ".//DueDate") == ["166.31", "2027-01-24"]
    assert find(found, ".//PaymentReference")[0].endswith("K2027000001")


def test_a_credit_note_with_a_base_fee_has_both_tax_cases():
    note = sample("reverse_charge")
    found = invoice(with_base_fee(note))
    assert find(found, "Tax/TaxItem/*")[:3] == [str(-note.net), "0.00", "0.00"]
    assert find(found, "Tax/TaxItem/*")[-3:] == ["-48.00", "20.00", "-9.60"]


def test_an_address_abroad_names_its_country():
    bill = sample("interim")
    abroad = replace(bill.contract, address=replace(bill.contract.address, country="CH"))
    country = invoice(replace(bill, contract=abroad)).find("InvoiceRecipient/Address/Country", {None: NAMESPACE})
    assert (country.text, country.get("CountryCode")) == ("Schweiz", "CH")
