"""Bank, post, month end, uploads and accounts. V1 owes 560.28."""

from datetime import date
from io import BytesIO
from zipfile import ZipFile

import pytest

from backoffice.imports.recognise import FileKind
from backoffice.upkeep import health
from backoffice.web import listing, uploads
from backoffice.web.app import create_app
from tests.builders import meter_point
from tests.office import MANDATE
from tests.web.browser import Visitor, cells, text

PAYMENT = "id,date,contract,amount\na,2026-01-15,V1,10.00\n"


def upload(visitor, **files):
    sent = [(BytesIO(body if isinstance(body, bytes) else body.encode()), name) for name, body in files.items()]
    return text(visitor.send("/buero/import", files=sent))


def test_debits_are_previewed_ordered_downloaded_and_rejected(office, clerk):
    clerk.do("/buero/mandat/V1", iban=MANDATE["iban"], reference="M1", signed="2026-01-20")
    preview = clerk.send("/buero/bank/einziehen", on="2026-02-03")
    assert "Lastschriften: 1, zusammen € 560,28" in text(preview)
    assert office.json("debit list")["files"] == []
    file = clerk.follow(clerk.confirm(preview), "herunterladen")
    assert b"<CtrlSum>560.28</CtrlSum>" in file.data
    assert "nicht mehr ausführen" in text(clerk.confirm(preview))
    bank = clerk.get("/buero/bank")
    assert clerk.follow(bank, "Herunterladen").data == file.data
    assert "bei der Bank" in text(clerk.get("/buero/vertrag/V1"))
    form = clerk.follow(clerk.follow(bank, "DD-"), "Ablehnung eintragen")
    assert "€ 560,28 für V1 gilt als abgelehnt" in text(clerk.do(form.request.path, code="AC04", reason="Anruf"))
    assert "Zu überweisen€ 560,28" in text(clerk.get("/buero/vertrag/V1"))


def test_credit_is_paid_out_and_a_cancelled_file_brings_it_back(office, clerk):
    office.contract(4, iban=MANDATE["iban"], start="2026-02-01")
    clerk.do("/buero/gutschrift/V4", amount="24", text="Kulanz", reason="Wartezeit")
    assert b"<CtrlSum>24.00</CtrlSum>" in clerk.follow(clerk.do("/buero/auszahlen/V4"), "herunterladen").data
    assert office.balance("V4") == "0.00"
    form = clerk.follow(clerk.follow(clerk.get("/buero/bank"), "CT-"), "stornieren")
    clerk.do(form.request.path, reason="nie eingereicht")
    assert office.balance("V4") == "-24.00"
    clerk.do("/buero/auszahlen/V4")
    assert ["storniert" in row[0] for row in cells(clerk.get("/buero/bank"))] == [False, True]  # The newest first.


def test_letters_are_printed_once_and_their_file_can_be_fetched_again(clerk):
    assert clerk.follow(clerk.do("/buero/post/drucken"), "herunterladen").data.startswith(b"%PDF")
    assert "Es wartet nichts" in text(clerk.do("/buero/post/drucken"))
    assert clerk.follow(clerk.get("/buero/post"), "Herunterladen").data.startswith(b"%PDF")
    clerk.send("/buero/post/zustellung/2026-000001", state="to-print", reason="Kopie")
    assert cells(clerk.get("/buero/post/postausgang"))[0][:2] == ["2026-000001", "V1"]


def test_a_month_is_closed_and_only_then_downloaded(clerk):
    preview = clerk.send("/buero/monatsabschluss/neu", month="2025-12")
    assert clerk.get("/buero/monatsabschluss/2025-12.zip").status_code == 404
    archive = ZipFile(BytesIO(clerk.follow(clerk.confirm(preview), "herunterladen").data))
    assert "2025-12-vat.csv" in archive.namelist()


def test_files_of_several_kinds_are_recognised_even_in_one_archive(office, clerk):
    with ZipFile(archive := BytesIO(), "w") as zipped:
        zipped.writestr("a.csv", PAYMENT)
        zipped.writestr("b.csv", f"meter_point,from,to,kwh\n{meter_point(2)},2026-01-01,2026-01-15,100\n")
    page = upload(clerk, post=archive.getvalue())
    assert "Verbrauchsmengen: 1 neu" in page
    assert office.balance() == "550.28"


def test_an_upload_says_which_kinds_were_taken_when_another_fails(office, clerk):
    assert "nichts geändert" in upload(clerk, a=PAYMENT, b="Einkaufsliste")
    assert office.balance() == "560.28"
    page = upload(clerk, a=PAYMENT, b="Buchungsdatum;Betrag;Partnername;Verwendungszweck\n15.01.2026;viel;X;Y\n")
    assert "Übernommen: Zahlungen. Nicht übernommen: Kontoauszug." in page
    assert "nichts geändert" not in page


def test_a_refused_upload_names_the_field_that_settles_it(clerk):
    def send(**more):
        rows = "".join(f"2026-01-10T{hour:02}:00+01:00,2026-01-10T{hour + 1:02}:00+01:00,1\n" for hour in range(4))
        return text(clerk.send("/buero/import", files=(BytesIO(f"start,end,kwh\n{rows}".encode()), "a.csv"), **more))

    assert "Geben Sie ihn mit „Zählpunkt“ an." in send(kind="intervals")
    assert "Viertelstundenwerte: 4 gelesen, 4 neu" in send(meter_point=meter_point(2))
    assert set(FileKind) <= set(uploads.KINDS)


def test_a_tariff_is_not_slipped_in_among_uploads_without_the_role(app, office):
    tariff = office.run("tariff show auri-one").output
    assert "Für Tarife fehlt Ihrem Zugang die Rolle" in upload(Visitor(app).as_clerk("paul"), a=PAYMENT, b=tariff)
    assert office.balance() == "560.28"


def test_a_preview_names_letters_and_bookings_and_changes_nothing(office, clerk):
    before = health.history(office.database)
    preview = clerk.send("/buero/belastung/V1", amount="12", text="Zwischenablesung", reason="Wunsch")
    assert "darin € 2,00 Umsatzsteuer" in text(preview)
    assert ["Zwischenablesung Vertrag V1", "€ 12,00"] in cells(preview)
    assert "€ 560,28, zu überweisen bis" not in text(preview)
    assert "Ratenzahlungsvereinbarung" in cells(clerk.send("/buero/raten/V1", months="4"))[-1][0]
    assert health.history(office.database) == before


def test_an_account_is_joined_given_its_own_details_and_split(office, clerk):
    office.contract(4, customer="K1", name="Muster 1", email="k1@kunden.example", start="2026-02-01")
    clerk.do("/buero/zusammenlegen/V1", others=["V4"])
    clerk.do(
        "/buero/empfaenger/V4", name="Hausverwaltung", street="Platz 2", postcode="94032", city="Passau", country="DE"
    )
    clerk.do("/buero/zahler/V4", name="Oma Muster")
    clerk.do("/buero/faelligkeit/V4", day="15")
    page = text(clerk.get("/buero/vertrag/V1"))
    for part in ("Hausverwaltung, Platz 2, 94032 Passau", "Oma Muster", "15.03.2026", "V1 und V4"):
        assert part in page
    assert office.balance("V4") == "560.28"
    clerk.do("/buero/herausloesen/V4")
    assert office.balance("V4") == "0.00"


def test_a_deposit_is_asked_for_and_applied(office, clerk):
    office.pay("660.28", "2026-01-15")
    assert "Das Guthaben deckt sie" in text(clerk.do("/buero/kaution/V1", amount="100", reason="Grundversorgung"))
    assert "Kaution€ 100,00" in text(clerk.get("/buero/vertrag/V1"))
    clerk.do("/buero/kaution-verrechnen/V1", reason="pünktlich")
    assert office.balance() == "-100.00"


def test_a_bill_is_written_off_with_its_vat(office, clerk):
    [entry] = [one["entry"] for one in office.json("account V1")["entries"] if one["kind"] == "bill"]
    page = text(clerk.do("/buero/ausbuchen/V1", entry=entry, reason="uneinbringlich"))
    assert "Ausgebucht: € 560,28. Die Umsatzsteuer sinkt um € 93,38." in page


@pytest.mark.parametrize("path", ["/buero/laeufe/teilbetraege", "/buero/mahnsperre/V1"])
def test_a_business_date_far_ahead_is_asked_about(app, office, path):
    ahead = create_app(office.database, lambda: date(2027, 1, 20), clock=lambda: date(2026, 1, 20))
    clerk, before = Visitor(ahead).as_clerk(), health.history(office.database)
    assert "365 Tage nach dem heutigen 20.01.2026" in text(clerk.get(path))
    assert clerk.send(path, reason="Test", confirmed="1").status_code == 422
    assert clerk.send(path, reason="Test", confirmed="1", ahead="2026-01-20").status_code == 422
    assert health.history(office.database) == before
    assert clerk.send(path, reason="Test", confirmed="1", ahead="2027-01-20").status_code == 200
    assert health.history(office.database) != before


def test_a_list_is_paged_filtered_and_downloaded(clerk, monkeypatch):
    monkeypatch.setattr(listing, "PAGE", 1)
    first = clerk.get("/buero/post/postausgang?q=2026-00000")
    assert [cells(page)[0][0] for page in (first, clerk.follow(first, "Weiter"))] == ["2026-000001", "2026-000002"]
    assert clerk.follow(first, "CSV").data.decode("utf-8-sig").splitlines() == [
        "Dokument;Vertrag;Stand",
        "2026-000001;V1;zu drucken",
        "2026-000002;V2;zu drucken",
    ]


def test_a_recipients_address_without_a_name_is_not_dropped_in_silence(clerk):
    page = clerk.send("/buero/empfaenger/V1", street="Platz 2", postcode="4020", city="Linz")
    assert "Zur Anschrift gehört auch der Name" in text(page)


def test_accounts_with_two_mandates_are_joined_by_the_way_that_the_refusal_names(office, clerk):
    for number in (4, 5):
        office.contract(number, customer="K4", name="Zwei", email="", **MANDATE | {"mandate": f"M{number}"})
    assert "Zahlung › Neues SEPA-Mandat" in text(clerk.send("/buero/zusammenlegen/V4", others=["V5"]))
    clerk.do("/buero/mandat/V5", iban=MANDATE["iban"], reference="M4", signed=MANDATE["mandate_date"])
    assert "teilen sich das Konto" in text(clerk.do("/buero/zusammenlegen/V4", others=["V5"]))


def test_a_write_off_says_that_it_leaves_the_instalments(office):
    clerk = Visitor(create_app(office.database, lambda: date(2026, 3, 20))).as_clerk()
    office.run("instalments run --on 2026-03-20")
    preview = clerk.send("/buero/ausbuchen/V1", reason="uneinbringlich")
    assert "Offene Teilbeträge bleiben stehen" in text(preview)


def test_a_payment_plans_preview_does_not_ask_for_the_whole_sum_at_once(clerk):
    assert "€ 560,28, in Raten ab" in text(clerk.send("/buero/raten/V1", months="4"))
