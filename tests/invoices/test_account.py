"""An account's one document."""

from msgspec.structs import replace

from billing.contracts.contract import Address, CustomerAccount, Party
from invoices.content import compose
from invoices.content.blocks import Payment
from tests.invoices.reading import missing, opened, pages, text
from tests.invoices.samples import FEE, SETTINGS, cover, sample


def codes(document):
    blocks = (block for content in compose(document, SETTINGS) for block in content.blocks)
    return [block.qr.split("\n")[-3::2] for block in blocks if isinstance(block, Payment) and block.qr]


def test_it_asks_once_for_the_sum_and_then_shows_each_bill():
    document = cover([sample("monthly"), sample("gas")], (FEE,), replaces=("2025-000007",))
    assert codes(document) == [["EUR72.75", "RF13K2027000001"]]  # 49.04 + 18.71 + 5.00
    found = text(document)
    assert (found.count("Bitte überweisen Sie €"), found.count("Streitbeilegung")) == (1, 1)
    assert missing(pages(document)[0], "Vertragskonto A1", "2027-000001", "Mahnspesen 5,00", "aus 2025-000007") == []
    assert missing(found, "Rechnungsnummer 2027-000002", "Gaskennzeichnung", "Stromkennzeichnung") == []
    assert [mark.title.split()[0] for mark in opened(document).outline][1:3] == ["Monatsrechnung", "Jahresabrechnung"]


def test_a_feed_in_credit_can_make_the_total_a_credit():
    document = cover([sample("monthly"), sample("reverse_charge")], refund=True)
    assert f"Ihr Guthaben € {str(-document.request.amount.amount).replace('.', ',')}" in pages(document)[0]
    assert codes(document) == []


def test_a_part_by_itself_asks_for_nothing_and_points_to_the_overview():
    part = cover([sample("gas"), sample("monthly")]).parts[0]
    assert "Gesamtübersicht K2027-000001 enthalten" in pages(part)[0]
    assert not any(phrase in text(part) for phrase in ("Wir buchen", "Bitte überweisen", "Zu zahlen"))


def test_plans_are_summed_by_due_day_and_paid_in_one_go():
    plans = [sample("plan"), sample("plan")]
    assert "monatlich von 05.11.2025 bis 05.10.2026 98,66 19,74 118,40" in pages(cover(plans))[0]
    assert codes(cover(plans)) == [["EUR118.40", "RF13K2027000001"]]
    debited = cover(plans, mandate=sample("gas").contract.mandates[0])
    assert (codes(debited), text(debited).count("Mandatsreferenz M1")) == ([], 1)


def test_of_a_contracts_two_bills_only_the_later_plan_counts():
    document = cover([sample("annual"), sample("annual")])
    first, second = document.parts
    assert "Teilbetrag € 59,20" in pages(replace(document, parts=(first, replace(second, contract=first.contract))))[0]


def test_many_bills_are_summed_on_page_one_and_listed_after_it():
    first, *_ = compose(cover([sample("monthly")] * 40), SETTINGS)
    assert missing(repr(first), "40 × Monatsrechnung Strom", "1.961,60", "2027-000040") == []


def test_the_post_goes_to_the_recipient_and_the_bill_still_names_the_customer():
    bill, manager = sample("monthly"), Party("Beispiel Hausverwaltung", Address("Ring 2", "1010", "Wien"))
    first = pages(replace(bill, contract=replace(bill.contract, account=CustomerAccount("A1", manager))))[0]
    assert missing(first, "Beispiel Hausverwaltung Ring 2 1010 Wien", "Vertragspartner: Muster Dvořák") == []
