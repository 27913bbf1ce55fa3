import re
from decimal import Decimal
from hashlib import sha256

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Address, CustomerType
from billing.errors import Refused
from billing.euros import Euros
from billing.instalments.plan import PlanCause
from billing.journal import EntryKind, Owed
from billing.request import Request
from billing.supplier.wording import as_setting, shipped_wording
from tests.builders import day, settings
from tests.invoices.reading import missing, pages, text
from tests.invoices.samples import LETTERS, SETTINGS, for_customer, sample

RIGHTS = {"Beratungsstellen", "Ratenzahlung", "Grundversorgung", "Vorauszahlungszähler", "Lieferantenwechsel"}
RIGHTS |= {"Preisvergleich"}


def test_a_plan_gives_its_basis_dates_and_vat_on_one_page():
    # (3,900 kWh × 13.90 ct + 49.90) × 1.2 ÷ 12
    [page] = pages(sample("plan"))
    assert missing(page, "€ 59,20", "3.900 kWh", "monatlich von 05.11.2025 bis 05.10.2026", "49,33 9,87 59,20") == []
    assert missing(page, "nicht die Netzkosten", "Dauerauftrag") == []


def test_a_debited_plan_is_the_pre_notification_and_an_increase_can_be_declined():
    letter = sample("debited_plan")
    [page] = pages(replace(letter, schedule=replace(letter.schedule, debit_from=day("2026-02-16"))))
    assert missing(page, "Mandatsreferenz M1", SETTINGS.creditor_id, "nicht vor dem 16.02.2026", "Netzkosten") == []
    assert missing(page, "Sie können bei € 240,00 bleiben", "höhere Nachzahlung") == []


def test_each_cause_of_a_plan_has_its_own_words():
    assert len({text(sample("plan", cause=cause)) for cause in PlanCause}) == len(PlanCause)


def test_a_reminder_lists_items_fees_and_deadline():
    items = ("Teilbetrag November 2025 05.11.2025 60,00", "4,50", "des Netzbetreibers", "Verzugszinsen")
    assert missing(pages(sample("first_reminder"))[0], *items, "Offener Betrag 71,58", "bis 19.02.2026") == []


def test_disconnection_and_its_cost_are_named_from_the_second_reminder_on():
    assert "Abschaltung" not in text(sample("first_reminder"))
    second = text(sample("first_reminder", level=2))
    assert missing(second, "Abschaltung", "voraussichtlich € 30,00", "gemahnten Betrag von € 60,00") == []


def test_only_the_last_reminder_is_marked_for_registered_post():
    assert "EINSCHREIBEN Muster Dvořák" in text(sample("last_reminder"))
    assert "EINSCHREIBEN" not in text(sample("first_reminder", level=2))


@pytest.mark.parametrize(
    ("product", "on", "rights"),
    [
        ("annual", "2025-12-24", RIGHTS),
        ("annual", "2025-12-23", {"Beratungsstellen", "Grundversorgung", "Ratenzahlung"}),
        ("gas", "2025-12-24", {"Beratungsstellen"}),
    ],
)
def test_a_reminder_names_the_rights_of_its_commodity_and_day(product, on, rights):
    found = text(sample("first_reminder", issued=day(on), product=sample(product).product))
    assert {right for right in RIGHTS if right in found} == rights


def test_a_payment_plan_lists_what_is_deferred_and_each_rate():
    rates = "1. Rate 05.03.2026 21,66 2. bis 3. Rate monatlich von 05.04.2026 bis 05.05.2026 21,67"
    assert missing(pages(sample("payment_plan"))[0], "€ 65,00", "Teilbetrag November 2025", rates, "vorzeitig") == []


def test_an_ended_contract_is_not_threatened_with_disconnection():
    found = text(sample("last_reminder", supplied=False))
    assert missing(found, "letzte Mahnung", "gerichtlich", "Beratungsstellen") == []
    assert "Abschaltung" not in found


@pytest.mark.parametrize("name", LETTERS)
def test_a_household_is_greeted_by_name_and_a_company_is_not(name):
    assert "Guten Tag Muster Dvořák," in text(sample(name))
    assert "Sehr geehrte Damen und Herren," in text(for_customer(sample(name), type=CustomerType.BUSINESS))


def test_a_request_letter_lists_its_items_and_says_what_it_replaces():
    [page] = pages(sample("worded"))
    assert missing(page, "Bitte überweisen Sie € 65,00 bis 16.02.2026", "Mahnspesen", "aus 2025-000007") == []


def test_a_payment_plan_and_instalments_are_debited_only_under_their_stored_mandate():
    debited = sample("gas").contract
    request = Request(amount=Euros(65), due=day("2026-03-05"))
    for letter in (sample("payment_plan", contract=debited, request=request), sample("plan", contract=debited)):
        assert "Bitte überweisen Sie jede" in text(letter)


def test_a_balance_from_the_old_system_is_named_in_plain_words():
    item = Owed(EntryKind.OPENING, "Saldovortrag", day("2025-11-05"), Decimal(20))
    found = text(sample("first_reminder", items=(item,)))
    assert "Offen aus früheren Abrechnungen" in found
    assert "Saldovortrag" not in found


def test_a_supplier_words_a_letter_itself():
    own = settings("""
[letters.document-first-reminder]
title = "Zahlungserinnerung"
text = "Es fehlen {amount}.\\n\\nDanke!"
""")
    found = text(sample("first_reminder"), own)
    assert missing(found, "Zahlungserinnerung", "Es fehlen € 71,58. Danke!", "nur übersehen") == []


@pytest.mark.parametrize("words", ["{amont}", "{amount.real}", "{", "{{amount}}", "{0}"])
def test_a_value_that_a_letter_lacks_is_refused_with_those_that_it_has(words):
    with pytest.raises(Refused, match=r"It has: \{amount\}, \{deadline\}"):
        settings(f'[letters.document-first-reminder]\nlead = "{words}"')


@pytest.mark.parametrize("topic", shipped_wording())
def test_each_shipped_wording_can_be_pasted_into_the_suppliers_file(topic):
    own, shipped = settings(as_setting(topic)).letters[topic], shipped_wording()[topic]
    assert (own.title, own.lead, own.text) == (shipped.title, shipped.lead, shipped.text)


def test_the_shipped_words_of_an_edition_never_change():
    """Issued documents are printed from them. To change one, see "Editions" in docs/bill.md."""
    printed = {topic: one for topic, one in shipped_wording(2).items() if re.match("document-(?!mail)", topic)}
    words = [(topic, one.title, one.lead, one.text) for topic, one in sorted(printed.items())]
    assert sha256(repr(words).encode()).hexdigest()[:16] == "e6d0d0c126bf499f"


def test_the_address_has_its_second_line_and_country_and_a_stored_salutation_is_used():
    letter = for_customer(sample("plan"), name2="z. H. Buchhaltung", salutation="Liebe Frau Dr. Dvořák")
    abroad = replace(letter.contract, address=Address("Beispielweg 2", "80331", "München", "DE"))
    address = "Muster Dvořák z. H. Buchhaltung Beispielweg 2 80331 München DEUTSCHLAND"
    assert missing(text(replace(letter, contract=abroad)), address, "Liebe Frau Dr. Dvořák,") == []
