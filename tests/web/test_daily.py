"""The daily round in the browser, and what it leaves for a clerk."""

from io import BytesIO

import pytest

from tests.builders import meter_point
from tests.web.browser import cells, text

MASTER_DATA = f"""<MasterData xmlns="urn:example"><MarketParticipantDirectory DocumentMode="PROD"><RoutingHeader>
<Sender><MessageAddress>AT999999</MessageAddress></Sender>
<DocumentCreationDateTime>2026-01-19T08:00:00Z</DocumentCreationDateTime></RoutingHeader>
<MessageCode>AENDERUNG_CP</MessageCode></MarketParticipantDirectory><ProcessDirectory>
<MessageId>M1</MessageId><ProcessDate>2026-01-19</ProcessDate><MeteringPoint>{meter_point(1)}</MeteringPoint>
<ContractPartner><Name1 Changed="true">Neu</Name1><Name2 Changed="false">Muster</Name2></ContractPartner>
<MeteringPointData><DeviceType Changed="true">IME</DeviceType></MeteringPointData></ProcessDirectory></MasterData>"""


@pytest.fixture
def inbox(office):
    """A round from the command line has set the options, which one from the browser takes over."""
    skipped = " ".join(f"--skip {step}" for step in ("pdf", "print", "backup", "month-end"))
    office.run(f"daily --out {office.folder}/rounds {skipped} --on 2026-01-19", status=3)
    return office.folder / "rounds" / "inbox"


def test_a_refused_file_is_shown_with_its_cause_and_can_be_read_again(office, clerk, inbox):
    (inbox / "a.csv").write_text("id,date,contract,amount\na,2026-01-15,V4,10.00\n")
    clerk.send("/buero/tageslauf/starten", confirmed="1")
    start = text(clerk.get("/buero/"))
    assert "Tageslauf vom 20.01.2026" in start
    assert "teilbetrag " not in start
    refused = clerk.get("/buero/tageslauf/abgewiesen")
    assert "V4" in cells(refused)[0][0]
    assert clerk.follow(refused, "Herunterladen").data.startswith(b"id,date")
    assert clerk.get("/buero/tageslauf/datei/payments/a.csv.cause.txt").status_code == 404
    office.contract(4, start="2026-03-01")
    clerk.send(clerk.follow(refused, "Erledigen").request.path, again="True")
    clerk.send("/buero/tageslauf/starten", confirmed="1")
    assert office.balance("V4") == "-10.00"
    assert len(cells(clerk.get("/buero/tageslauf/berichte"))) == 3


def test_a_clerk_accepts_a_part_of_what_the_grid_operator_reports(office, clerk):
    clerk.send("/buero/import", files=(BytesIO(MASTER_DATA.encode()), "a.xml"))
    assert "Gemeldete Stammdaten1" in text(clerk.get("/buero/"))
    waiting = clerk.get("/buero/stammdaten/gemeldet")
    assert "Name: Muster Neu (bisher Muster 1); Smart Meter: ja" in cells(waiting)[0][1]
    assert cells(clerk.do(clerk.follow(waiting, "Übernehmen").request.path, names=["name"])) == []
    now = office.json("contract show V1")
    assert (now["name"], now.get("smart_meter")) == ("Muster Neu", None)


def test_the_start_page_leads_to_every_contract_that_lacks_something(office, clerk):
    for number in (4, 5):
        office.contract(number)
    [href] = clerk.links(clerk.get("/buero/"), "fehlend?q=")[:1]
    assert [row[0] for row in cells(clerk.get(href))] == ["V4", "V5"]


def test_the_rounds_preview_books_nothing_and_its_report_leads_to_what_waits(office, clerk, inbox):
    office.contract(4, start="2026-01-01", instalment="50.00")
    clerk.send("/buero/kunden/notiz/K1", text="Rückruf", due="20.1.2026")
    (inbox / "zahlung.csv").write_text("id,date,contract,amount\na,2026-01-15,V1,10.00\n")
    preview = clerk.send("/buero/tageslauf/starten")
    assert ["Teilbeträge: 1, zusammen € 50,00. Neue Pläne: 1."] in cells(preview)
    assert office.balance("V4") == "0.00"
    done = clerk.confirm(preview)
    assert office.balance("V4") == "50.00"
    assert clerk.links(done, "wiedervorlagen")
    assert "zahlung.csv" in text(done)
