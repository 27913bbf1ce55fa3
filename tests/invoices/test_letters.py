import pytest
from msgspec.structs import replace

from billing.instalments.plan import PlanCause
from tests.builders import day
from tests.invoices.reading import missing, pages, text
from tests.invoices.samples import SETTINGS, sample

RIGHTS = {"Beratungsstellen", "Ratenzahlung", "Grundversorgung", "Vorauszahlungszähler", "Lieferantenwechsel"}
RIGHTS |= {"Preisvergleich"}


def test_a_plan_gives_its_basis_dates_and_vat_on_one_page():
    # (3,900 kWh × 13.90 ct + 49.90) × 1.2 ÷ 12
    [page] = pages(sample("plan"))
    assert missing(page, "€ 59,20", "3.900 kWh", "05.11.2025, 05.12.2025", "05.10.2026", "49,33 9,87 59,20") == []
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
    rates = "1. Rate 05.03.2026 21,66 2. Rate 05.04.2026 21,67 3. Rate 05.05.2026 21,67 Summe 65,00"
    assert missing(text(sample("payment_plan")), "Teilbetrag November 2025", rates, "vorzeitig") == []
