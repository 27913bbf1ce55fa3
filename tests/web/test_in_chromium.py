"""The main paths in a real browser, against the real server on loopback."""

import shutil
from pathlib import Path
from threading import Thread
from zipfile import ZipFile

import pytest

from backoffice.access import sessions
from backoffice.upkeep import daily
from backoffice.web.serving import server
from tests.builders import meter_point
from tests.web.browser import PASSWORD

pytestmark = pytest.mark.browser


@pytest.fixture
def base(app):
    running = server(app, "127.0.0.1", 0)
    thread = Thread(target=running.run, daemon=True)
    thread.start()
    yield f"http://127.0.0.1:{running.effective_port}"
    running.trigger.pull_trigger(running.close)
    thread.join(5)


@pytest.fixture
def page(base):
    """It fails a test whose pages break their content policy, or load from another host."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or pytest.fail("chromium is not on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        made, complaints = browser.new_page(base_url=base, locale="de-AT"), []
        made.on("console", lambda message: "Content Security" in message.text and complaints.append(message.text))
        made.on("request", lambda request: request.url.startswith((base, "data:")) or complaints.append(request.url))
        yield made
        assert complaints == []


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).first.click()


def shows(page, words):
    page.get_by_text(words).first.wait_for()


def sign_in(page):
    page.goto("/buero/")
    page.get_by_label("Name").fill("anna")
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")


def fill(within, values):
    for label, value in values.items():
        within.get_by_label(label).first.fill(value)


def test_a_customer_signs_up_and_another_moves_out_for_the_next_tenant(page, office):
    sign_in(page)
    press(page, "Neuer Vertrag", "link")
    fill(page, {"Name": "Neue Kundin", "Straße": "Neuweg 1", "Postleitzahl": "4020", "Lieferbeginn": "2026-02-01"})
    fill(page, {"Zählpunkt": meter_point(9), "Jahresverbrauch": "3.500"})
    page.get_by_label("Ort", exact=True).first.fill("Linz")
    page.locator("[name=tariff]").select_option("auri-one")
    press(page, "Vorschau")
    shows(page, "Vertragsbestätigung")
    press(page, "Vertrag anlegen")
    page.wait_for_url("**/buero/vertrag/V4")

    page.get_by_role("searchbox").fill("V1")
    page.keyboard.press("Enter")
    page.locator("summary", has_text="Vertrag").click()
    press(page, "Umzug", "link")
    fill(page, {"Letzter Tag": "2025-06-30", "Endstand": "2500", "Straße": "Am Markt 3", "Postleitzahl": "4040"})
    page.get_by_label("Ort", exact=True).first.fill("Linz")
    page.get_by_label("Nach diesem Stand abrechnen").check()
    page.get_by_text("Es gibt einen Nachmieter").click()
    page.locator("[name='tenant.name']").fill("Nachmieter")
    press(page, "Vorschau")
    shows(page, "Endabrechnung")
    press(page, "Umzug eintragen")
    shows(page, "Ausgestellt:")
    assert office.balance() == "280.14"  # Half of the year, and half of its kWh.
    assert [office.json("contract show V5")[name] for name in ("name", "start")] == ["Nachmieter", "2025-07-01"]


def test_a_days_round_reads_the_inbox_and_reports_on_the_start_page(page, office):
    inbox = Path(daily.usual(office.database).inbox)
    inbox.mkdir(parents=True)
    (inbox / "a.csv").write_text("id,date,contract,amount\na,2026-01-15,V1,560.28\n")
    sign_in(page)
    press(page, "Tageslauf starten", "link")
    press(page, "Vorschau")
    shows(page, "Jetzt fällig")
    press(page, "Tageslauf starten")
    press(page, "Übersicht", "link")
    shows(page, "Tageslauf vom 20.01.2026")
    assert office.balance() == "46.69"  # The bill is paid, and January's instalment is booked.
    page.get_by_role("row", name="Druck").get_by_role("link").first.click()
    with page.expect_download() as download:
        press(page, "Herunterladen", "link")
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_a_clerk_works_through_the_day(page, office, unmatched):
    sign_in(page)
    press(page, "V3", "link")
    press(page, "Rechnung freigeben", "link")
    page.get_by_label("Begründung").fill("Neue Wärmepumpe")
    press(page, "Freigeben")

    press(page, "Läufe", "link")
    press(page, "Abrechnen", "link")
    press(page, "Vorschau")
    shows(page, "Rechnungen: 1")
    press(page, "Lauf starten")
    with page.expect_download() as download:
        press(page, "Dokumente des Tages herunterladen", "link")
    assert ZipFile(download.value.path()).namelist() == ["2026-000003.pdf"]

    press(page, "Import", "link")
    page.get_by_label("Dateien").set_input_files(office.file("id,date,contract,amount\na,2026-01-15,V1,zehn\n"))
    press(page, "Importieren")
    shows(page, "Zeile 2")

    press(page, "Zahlungen", "link")
    press(page, "Zahlung zuordnen", "link")
    page.get_by_label("Vertrag, Rechnungsnummer").fill("V1")
    press(page, "Zuordnen")
    shows(page, "Alle Zahlungen sind zugeordnet")

    page.get_by_role("searchbox").fill("k1@kunden")
    page.keyboard.press("Enter")
    press(page, "Jahresabrechnung Strom", "link")
    shows(page, "Wie sich der Betrag ergibt")
    assert office.balance() == "440.28"  # 560.28 less the 120.00


def test_a_customer_enters_a_reading_and_adjusts_the_instalment_on_a_phone(page, base, office):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(sessions.link(office.database, "k1@kunden.example", base))
    press(page, "Jetzt anmelden")
    press(page, "Zählerstand eingeben", "link")
    page.get_by_label("Zählerstand").fill("4200")
    press(page, "Speichern")
    press(page, "Teilbetrag anpassen", "link")
    page.get_by_label("Jahresverbrauch").fill("4000")
    press(page, "Vorschau")
    press(page, "Teilbetrag ändern")
    shows(page, "beträgt ab 05.02.2026 € 60,59")  # (4,000 × 0.139 + 49.90) × 1.2 ÷ 12
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    with page.expect_download() as download:
        press(page, "PDF 2026-000001", "link")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    press(page, "Abmelden")
    page.goto("/portal/vertrag/V1")
    assert page.url.endswith("/portal/anmelden")
