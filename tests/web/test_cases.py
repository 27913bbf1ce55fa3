"""The cases of a customer's life, through their forms. V1 has been billed 560.28 for 2025, and has paid nothing."""

from io import BytesIO
from zipfile import ZipFile

from backoffice.upkeep import health
from backoffice.web import listing
from backoffice.web.app import create_app
from tests.builders import CUSTOMER_IBAN, day, meter_point
from tests.office import GAS
from tests.web.browser import NEW, Visitor, cells, faults, text


def shown(office, contract, *names):
    found = office.json(f"contract show {contract}")
    return [found.get(name) for name in names]


def later(office, on):
    return Visitor(create_app(office.database, lambda: day(on), clock=lambda: day(on))).as_clerk()


def test_a_sign_up_is_previewed_and_then_gets_its_numbers_and_its_confirmation(office, clerk):
    before = health.history(office.database)
    preview = clerk.send("/buero/vertraege/neu", **NEW, iban=CUSTOMER_IBAN, mandate_date="20.1.2026")
    assert "Vertragsbestätigung" in cells(preview)[0][0]
    assert health.history(office.database) == before
    assert clerk.confirm(preview).request.path == "/buero/vertrag/V4"
    assert shown(office, "V4", "customer", "mandate", "annual_kwh") == ["K4", "V4", "3500"]


def test_a_sign_ups_faults_stand_at_their_fields(clerk):
    assert list(faults(clerk.send("/buero/vertraege/neu", **NEW | {"meter_point": meter_point(1)}))) == ["meter_point"]
    assert list(faults(clerk.send("/buero/vertraege/neu", **NEW | {"tariff": "", "start": "31.2.2026"}))) == [
        "tariff",
        "start",
    ]


def test_a_known_name_leads_to_a_further_contract_of_that_customer(office, clerk):
    form = clerk.follow(clerk.send("/buero/vertraege/neu", **NEW | {"name": "muster 2"}), "Diesen nehmen")
    clerk.do(form.request.path, **NEW)
    assert shown(office, "V4", "customer", "name") == ["K2", "Muster 2"]
    assert "Weitere Verträge: V4" in text(clerk.get("/buero/vertrag/V2"))
    assert clerk.get("/buero/suche?q=muster 2").request.path == "/buero/kunde/K2"


def test_a_move_reported_late_corrects_the_bill_and_takes_the_contract_along(office, clerk):
    home = {"site_street": "Neuweg 2", "site_postcode": "4020", "site_city": "Linz", "meter_point": meter_point(8)}
    along = {f"along.{name}": value for name, value in home.items()}
    assert set(faults(clerk.send("/buero/umzug/V1", last="30.6.2025", **{"along.site_city": "Linz"}))) == {
        *("along.site_street", "along.site_postcode", "along.meter_point")
    }
    clerk.do("/buero/umzug/V1", last="30.6.2025", reading="2500", release="on", **along)
    assert office.balance() == "280.14"  # Half of the year, and half of its kWh.
    assert shown(office, "V4", "start", "street") == ["2025-07-01", "Neuweg 2"]
    assert cells(clerk.get("/buero/listen/leerstand"))[0][1:5] == ["V1", "01.07.2025", "", "1.500"]


def test_a_withdrawal_and_a_corrected_start_reverse_what_was_billed(office, clerk):
    assert "aufgehoben" in text(clerk.do("/buero/ruecktritt/V2", reason="Irrtum"))
    assert office.balance("V2") == "0.00"
    clerk.do("/buero/richtigstellen/V1", start="1.7.2025", meter_point=meter_point(1), reason="Tippfehler")
    assert shown(office, "V1", "start") == ["2025-07-01"]
    assert [row[0] for row in cells(clerk.get("/buero/vertraege?state=void"))] == ["V2"]


def test_a_notice_keeps_its_period_and_can_be_taken_back(office, clerk):
    assert "03.02.2026" in text(refused := clerk.send("/buero/kuendigung/V1", until="25.1.2026"))
    assert (refused.status_code, "--" in text(refused)) == (422, False)
    clerk.do("/buero/kuendigung/V1")
    assert shown(office, "V1", "end") == ["2026-02-03"]  # 14 days on.
    clerk.do("/buero/weiterlaufen/V1", reason="bleibt")
    assert shown(office, "V1", "end") == [None]


def test_only_what_differs_from_a_contracts_terms_is_changed(office, clerk):
    assert "nichts geändert" in text(clerk.submit("/buero/aendern/V1"))
    preview = clerk.submit("/buero/aendern/V1", e_billing="on")
    assert cells(preview)[0] == ["Rechnungen und Briefe per E-Mail", "nein", "ja"]
    clerk.confirm(preview)
    assert [one["e_billing"] for one in shown(office, "V1", "terms")[0]] == [False, True]


def test_a_customers_details_change_and_the_old_name_is_still_found(office, clerk):
    clerk.confirm(clerk.submit("/buero/kunden/name/K1", name="Erika Spätmelder", phone="0732 000000", email=""))
    clerk.do("/buero/kunden/anschrift/K1", street="Am Markt 3", postcode="94032", city="Passau", country="DE")
    page = clerk.do("/buero/kunden/iban/K1", iban=CUSTOMER_IBAN)
    assert shown(office, "V1", "email", "country", "iban") == [None, "DE", CUSTOMER_IBAN]
    assert "FrüherMuster 1" in text(page)
    for query in ("Spaetmelder", "Am Markt", CUSTOMER_IBAN):
        assert clerk.get(f"/buero/suche?q={query}").request.path == "/buero/vertrag/V1"


def test_a_follow_up_waits_on_the_start_page_until_it_is_done(clerk):
    page = clerk.send("/buero/kunden/notiz/K1", text="<b>Rückruf</b>", due="20.1.2026")
    assert ["20.01.2026", "<b>Rückruf</b> Notiz", "", "anna"] in cells(page)
    clerk.send(clerk.follow(clerk.get("/buero/"), "Erledigen").request.path)
    assert "Rückruf" not in text(clerk.get("/buero/"))
    assert "Jahresabrechnung" in text(clerk.follow(page, "Ganzer Verlauf"))


def test_a_death_and_an_insolvency_show_on_the_customers_page(office, clerk):
    heir = {"name": "Notariat Muster", "street": "Platz 1", "postcode": "4020", "city": "Linz"}
    page = text(clerk.do("/buero/kunden/todesfall/K2", day="10.1.2026", **heir))
    assert "Verlassenschaft nach Muster 2" in page
    assert "Post an Notariat Muster, Platz 1" in page
    assert "Insolvenz seit 12.01.2026" in text(clerk.do("/buero/kunden/insolvenz/K1", day="12.1.2026"))
    assert "Zu überweisen€ 560,28" not in text(clerk.get("/buero/vertrag/V1"))


def test_after_the_last_reminder_come_termination_and_the_agencys_file(office):
    for on in ("2026-02-10", "2026-03-01", "2026-03-20"):
        office.run(f"dunning run --on {on}")
    clerk = later(office, "2026-04-10")
    assert [row[0] for row in cells(clerk.get("/buero/listen/ausgemahnt"))] == ["V1", "V2"]
    assert "wegen Verzugs aufgelöst" in text(clerk.do("/buero/aufloesen/V1"))
    page = clerk.do("/buero/inkasso/V1", agency="Muster Inkasso")
    assert "Hauptforderung" in (file := clerk.follow(page, "Datei für das Inkassobüro").data.decode())
    assert "560,28" in file
    assert "Grundversorgung" in text(clerk.confirm(clerk.submit("/buero/grundversorgung/V1")))
    assert shown(office, "V1", "end") == [None]


def test_a_reading_is_asked_for_and_then_estimated(office, clerk):
    office.contract(4, new_customer="no")
    assert "Schreiben: 1" in text(clerk.do("/buero/laeufe/ablesung"))
    form = clerk.follow(clerk.get("/buero/vertrag/V4"), "Verbrauch schätzen").request.path
    assert clerk.send(form).status_code == 422
    clerk.do(form, early="on")
    assert cells(clerk.get("/buero/rechnung/2026-000003"))[0] == ["01.01.2025 bis 31.12.2025 Schätzung", "3.000 kWh"]


def test_a_first_reading_needs_no_file_and_a_meter_is_exchanged(office, clerk):
    office.contract(4, new_customer="no")
    clerk.confirm(clerk.submit("/buero/neuer-zaehler/V4", meter="A", reading="100", method="operator"))
    clerk.send("/buero/zaehlerstand/V4", value="1.600", day="30.6.2025", method="operator")
    clerk.do("/buero/neuer-zaehler/V4", meter="B", reading="0", day="30.6.2025", method="operator")
    clerk.send("/buero/zaehlerstand/V4", value="1.400", day="31.12.2025", method="operator")
    assert "2.900 kWh" in text(clerk.send("/buero/abrechnen/V4"))


def test_a_takeover_shows_what_the_old_system_left(office, clerk):
    office.contract(4, billed_until="2025-12-31", opening_balance="80", dunning_level=2, previous_kwh=2800)
    page = text(clerk.get("/buero/vertrag/V4"))
    assert "bis 31.12.2025, im Jahr davor 2.800 kWh, Mahnstufe 2" in page
    assert "Offen ohne Schreiben€ 80,00" in page
    assert "Offen ohne Schreiben" not in text(clerk.get("/buero/vertrag/V1"))


def test_a_gas_reading_is_billed_with_the_factors_that_the_clerk_types(office, clerk):
    office.contract(4, **GAS)
    office.futures(40, last="2025-12-31")
    office.temperatures(10, "2024-12-01", "2025-12-31")
    clerk.confirm(clerk.submit("/buero/neuer-zaehler/V4", meter="G", reading="100", method="operator"))
    read = {"value": "1.500", "day": "31.12.2025", "method": "operator", "state_number": "0,95"}
    assert "gehören zusammen" in text(clerk.send("/buero/zaehlerstand/V4", **read))
    assert [*faults(clerk.send("/buero/zaehlerstand/V4", **read, calorific_value="112"))] == ["calorific_value"]
    moved = {"last": "31.12.2025", "reading": "1.500", "method": "operator"}
    factors = {"state_number": "0,95", "calorific_value": "11,2"}
    assert "14.896 kWh" in text(clerk.send("/buero/umzug/V4", **moved, **factors))  # 1,400 m³ × 0.95 × 11.2
    clerk.send("/buero/zaehlerstand/V4", **read, calorific_value="11,2")
    assert "14.896 kWh" in text(clerk.send("/buero/abrechnen/V4"))
    assert "Brennwert" not in text(clerk.get("/buero/umzug/V1"))


def test_a_heat_pump_with_a_fixed_price_is_billed_without_its_load_profile(clerk):
    first = {"profile": "ULA", "start": "1.1.2025", "meter": "W", "reading": "0", "new_customer": "no"}
    clerk.do("/buero/vertraege/neu", **NEW | first)
    clerk.send("/buero/zaehlerstand/V4", value="3.000", day="31.12.2025", method="operator")
    assert "Jahresabrechnung Strom" in cells(clerk.send("/buero/abrechnen/V4"))[0][0]


def test_personal_data_is_exported_and_erased_only_when_due(office, clerk):
    assert "Dokumente/2026-000001.pdf" in ZipFile(BytesIO(clerk.send("/buero/kunden/auskunft/K1").data)).namelist()
    clerk.do("/buero/ruecktritt/V3", reason="Irrtum")
    for customer in ("K1", "K3"):
        clerk.do(f"/buero/kunden/loeschen/{customer}")
    assert shown(office, "V1", "email") + shown(office, "V3", "email", "name") == [
        *("k1@kunden.example", None, "Muster 3")
    ]


def test_a_pdf_is_kept_fetched_and_removed(clerk):
    clerk.send("/buero/vertraege/dokumente", files=(BytesIO(b"%PDF-1.4 alt"), "V1_2024.pdf"))
    page = clerk.get("/buero/kunde/K1")
    assert clerk.follow(page, "V1_2024.pdf").data == b"%PDF-1.4 alt"
    clerk.send(clerk.follow(page, "Entfernen").request.path, reason="fremd")
    assert clerk.get("/buero/ablage/1").status_code == 404


def test_contracts_and_hits_are_paged_and_downloaded(clerk, monkeypatch):
    monkeypatch.setattr(listing, "PAGE", 1)
    for path in ("/buero/vertraege?tariff=auri-one&", "/buero/suche?q=Musterweg&"):
        assert [cells(clerk.get(f"{path}seite={page}"))[0][0] for page in (1, 2, 3)] == ["V1", "V2", "V3"]
    [_, row] = clerk.get("/buero/vertraege?q=V1&csv=1").data.decode().splitlines()
    assert row.endswith(";560,28")
