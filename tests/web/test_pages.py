"""A clerk's and a customer's day. On auri-one, 3,000 kWh cost (3,000 × 0.139 + 49.90) × 1.2 = 560.28 a year."""

from io import BytesIO
from zipfile import ZipFile

import pytest

from backoffice.upkeep import health
from backoffice.web.wording import without_commands
from tests.builders import meter_point
from tests.web.browser import READINGS, text


def latest(office):
    event = health.history(office.database)[0]
    return event.action, event.who


def test_the_start_page_names_a_held_bill_in_german(clerk):
    page = text(clerk.get("/buero/"))
    assert "kWh von 01.01.2025 bis 31.12.2025 ergeben 30000 kWh im Jahr" in page
    assert "teilbetrag bill" not in page


def test_the_start_page_follows_missing_data_and_overdue_accounts(office, clerk):
    assert "Fehlende Daten0 Überfällige Konten0" in text(clerk.get("/buero/"))
    office.contract(4)
    office.run("instalments run --on 2025-01-31")
    page = text(clerk.get("/buero/"))
    assert "Für 01.01.2025 bis 31.12.2025 fehlt der Verbrauch" in page
    assert "V4Muster 4€ 46,69nicht gemahnt" in page


@pytest.mark.parametrize("query", ["muster 2", "v2", meter_point(2), "2026-000002"])
def test_a_contract_is_found_by_name_number_meter_point_or_bill(clerk, query):
    assert clerk.get(f"/buero/suche?q={query}").request.path == "/buero/vertrag/V2"


def test_a_customers_name_stays_text(office, clerk):
    office.contract(4, name="<b>Muster</b>")
    assert "<b>Muster</b>" in text(clerk.get("/buero/vertrag/V4"))


def test_a_bill_is_derived_in_german(customer):
    page = text(customer.get("/portal/rechnung/2026-000001"))
    assert "von 3.750 auf 4.000" in page
    assert "Fixpreis, gültig ab" in page
    assert "€ 560,28" in page
    assert customer.get("/portal/dokument/2026-000001.pdf").data.startswith(b"%PDF")


def test_a_customer_previews_an_instalment_and_adjusts_it_once_a_quarter(office, customer):
    before = latest(office)
    preview = customer.send("/portal/teilbetrag/V1", kwh="4.000")
    assert "€ 60,59" in text(preview)  # (4,000 × 0.139 + 49.90) × 1.2 ÷ 12
    assert latest(office) == before
    assert "beträgt ab 05.02.2026 € 60,59" in text(customer.confirm(preview))
    assert latest(office) == ("instalments adjust", "Portal k1@kunden.example")
    again = text(customer.send("/portal/teilbetrag/V1", kwh="2000", override="on", reason="bitte"))
    assert "Die nächste Anpassung ist ab 01.04.2026 möglich." in again
    assert "--" not in again


def test_a_household_keeps_its_old_instalment_after_an_increase(office, clerk, customer):
    clerk.confirm(clerk.send("/buero/teilbetrag/V1", amount="80,00", reason="Wärmepumpe"))
    assert "bisherigen € 46,69" in text(customer.get("/portal/"))
    assert "beträgt ab 05.02.2026 € 46,69" in text(customer.confirm(customer.send("/portal/beibehalten/V1")))


def test_a_customers_reading_is_checked_and_stored(customer):
    def enter(value):
        return text(customer.send("/portal/zaehlerstand/V1", value=value, day="20.1.2026"))

    assert "Bitte eine Zahl" in enter("viel")
    assert "3900 liegt unter dem Stand vom 31.12.2025" in enter("3900")
    assert "Der Zählerstand 4.200,5 vom 20.01.2026 ist gespeichert" in enter("4.200,5")
    assert "schon einen anderen Zählerstand" in enter("4300")
    backdated = customer.send("/portal/zaehlerstand/V1", value="3800", day="15.12.2025")
    assert "Bis 31.12.2025 ist schon abgerechnet" in text(backdated)


def test_a_customer_does_not_see_the_next_tenants_readings(office, customer):
    office.run("contract end V1 --until 2026-01-10 --override --reason Umzug --on 2026-01-10")
    office.contract(4, meter_point=meter_point(1), start="2026-01-11")
    office.read(("2026-01-10", 4111), ("2026-01-19", 4777))
    page = text(customer.get("/portal/"))
    assert "4.111" in page
    assert "4.777" not in page


def test_a_clerk_releases_a_held_bill_and_issues_it(office, clerk):
    clerk.send("/buero/freigeben/V3", reason="Wärmepumpe")
    assert latest(office) == ("bill release", "anna")
    assert "Ausgestellt: 2026-000003" in text(clerk.confirm(clerk.send("/buero/abrechnen/V3")))


def test_a_clerk_corrects_a_bill_after_a_corrected_reading(office, clerk):
    assert "stimmen mit den heutigen Daten überein" in text(clerk.send("/buero/berichtigen/V1"))
    clerk.send("/buero/zaehlerstand/V1", value="3800", day="2025-12-31", method="operator", replace="on")
    clerk.confirm(clerk.send("/buero/berichtigen/V1"))
    assert office.balance() == "526.92"  # (2,800 × 0.139 + 49.90) × 1.2
    clerk.do("/buero/storno/2026-000004", reason="Irrtum")
    assert office.balance() == "0.00"


def test_a_clerk_assigns_a_payment(office, clerk, unmatched):
    assert "€ 120,00" in text(clerk.get("/buero/zahlungen"))
    assert "15.01.2026;Unbekannt, Strom;120,00" in clerk.get("/buero/zahlungen?csv=1").text
    assert "„V9“ ist weder Vertrag" in text(clerk.send("/buero/zahlung/1/vertrag", target="V9"))
    assert "Alle Zahlungen sind zugeordnet" in text(clerk.send("/buero/zahlung/1/vertrag", target="V1"))
    assert office.balance() == "440.28"


def test_a_clerk_blocks_dunning_and_agrees_a_payment_plan(clerk):
    assert "Mahnsperre bis 31.03.2026" in text(clerk.send("/buero/mahnsperre/V1", until="2026-03-31", reason="Anruf"))
    assert "läuft 2 bis 18 Monate" in text(clerk.send("/buero/raten/V1", months="30"))
    assert "Erste Rate: € 140,07" in text(clerk.do("/buero/raten/V1", months="4"))


def test_an_upload_shows_its_faults_by_line_and_stores_nothing(office, clerk):
    def upload(rows):
        file = BytesIO(f"id,date,contract,amount\n{rows}".encode()), "../Zahlungen Jänner.csv"
        return text(clerk.send("/buero/import", kind="payments", files=file))

    page = upload("a,2026-01-15,V1,10.00\nb,2026-01-15,V1,zehn\n")
    assert "Zeile 3" in page
    assert '"zehn" ist keine Zahl' in page
    assert "teilbetrag-" not in page
    assert office.balance() == "560.28"
    assert "Zahlungen: 1 neu" in upload("a,2026-01-15,V1,10.00\n")
    assert latest(office) == ("import payments", "anna")


def test_a_dry_run_books_nothing_and_a_runs_documents_come_as_a_zip(office, clerk):
    office.contract(4, new_customer="no")
    office.read(*READINGS, number=4)
    assert "Rechnungen: 1, zusammen € 560,28" in text(clerk.send("/buero/laeufe", run="bills-dry"))
    assert "Lauf starten" in text(clerk.send("/buero/laeufe", run="bills"))
    assert office.balance("V4") == "0.00"
    clerk.send("/buero/laeufe", run="bills", confirmed="1")
    assert office.balance("V4") == "560.28"
    archive = ZipFile(BytesIO(clerk.get("/buero/dokumente.zip?tag=2026-01-10").data))
    assert archive.namelist() == ["2026-000001.pdf", "2026-000002.pdf"]
    assert all(archive.read(name).startswith(b"%PDF") for name in archive.namelist())


@pytest.mark.parametrize(
    ("worded", "shown"),
    [
        ("Verwenden Sie --from 2026-01-31.", "Tragen Sie unter „Gilt ab“ den 31.01.2026 ein."),
        ("Das gibt es nicht. `teilbetrag bill list` zeigt die Rechnungen.", "Das gibt es nicht."),
        ("Falsches Konto. --dry-run liest ihn, ohne zu buchen.", "Falsches Konto."),
        ("Dann hilft `teilbetrag outbox set 2026-000001 to-print`.", "Dann hilft „Post › Ändern: drucken“."),
        ("Starten Sie `teilbetrag check`.", "Starten Sie „Läufe › Bücher prüfen“."),
    ],
)
def test_advice_for_the_command_line_becomes_advice_for_the_browser(worded, shown):
    assert without_commands(worded) == shown


def test_a_list_that_is_still_being_worked_out_does_not_pass_for_empty(app, clerk):
    app.extensions["lookout"].running = True
    clerk.send("/buero/mahnsperre/V1", reason="Klärung")
    page = text(clerk.get("/buero/listen/ausgemahnt"))
    assert "wird gerade nachgeführt" in page
    assert "Nichts." not in page
    app.extensions["lookout"].running = False
    assert "Nichts." in text(clerk.get("/buero/listen/ausgemahnt"))
