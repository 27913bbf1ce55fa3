"""TOML and XML from outside, and telling one kind of file from another."""

import random
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from backoffice.imports.recognise import contents, recognise
from backoffice.imports.rule_files import read_rule_files
from billing.errors import Refused
from billing.pricing.tariff import Tariff
from formats import masterdata, xml
from formats.sources import Source
from tests.formats.files import GEOJSON, POINT, message, price_document
from tests.formats.test_series import LAYOUTS, PRICES, TEMPERATURES, damaged

TARIFF = """id = "probe"
name = "Probe, 1.000 kWh = 1e999" # a.b
commodity = "power"
[eligibility]
max_kwh = 50000
[[work_price]]
from = 2026-01-01
kind = "fixed"
ct_per_kwh = 12.500
"""
MASTER_DATA = f"""<MasterData xmlns="urn:example"><MarketParticipantDirectory DocumentMode="PROD"><RoutingHeader>
<Sender><MessageAddress>AT999999</MessageAddress></Sender>
<DocumentCreationDateTime>2026-03-02T08:00:00.1234567Z</DocumentCreationDateTime></RoutingHeader>
<MessageCode>AENDERUNG_CP</MessageCode></MarketParticipantDirectory><ProcessDirectory><MessageId>M1</MessageId>
<ProcessDate>2026-03-01+02:00</ProcessDate><MeteringPoint>{POINT}</MeteringPoint>
<ContractPartner><Name1 Changed="true">Probe</Name1><Name2 Changed="false">Anna</Name2>
<DateOfBirth>1950-01-02+01:00</DateOfBirth></ContractPartner>
<DeliveryAddress>
<ZIP Changed="false">4020</ZIP><Street Changed="false">Weg</Street><StreetNo Changed="false">1</StreetNo>
<DoorNumber Changed="1">4</DoorNumber></DeliveryAddress>
<MeteringPointData><EnergyCommunity Changed="true">RC_L</EnergyCommunity><ForecastConsumption>3500</ForecastConsumption>
</MeteringPointData></ProcessDirectory></MasterData>"""


@pytest.fixture
def file(tmp_path):
    def make(content):
        (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


def test_strings_and_comments_of_a_tariff_are_not_taken_for_numbers(file):
    [(_, _, tariff)] = read_rule_files(Tariff, [file(TARIFF)])
    assert tariff.eligibility.max_kwh == 50000


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("12.500", "12,50", ":9: .*decimal point"),
        ("12.500", '"12,50"', "decimal point"),
        ("12.500", "12.5 ct", "without its unit"),
        ("2026-01-01", "01.01.2026", "date as 2026-01-31"),
        ('"power"', "„power“", "plain quotation marks"),
        ("50000", "50.000", ":5: .*read as 50\\."),
        ("50000", '"50.000"', ":5: .*read as 50\\."),
        ("50000", "1.000.000", "without marks for thousands"),
        ('"power"', '"GrÃ¼n"', "garbled"),
        pytest.param("12.500", "9" * 5000, "too large", id="digits"),
        ("12.500", "1e9999999999999999999999", "too large"),
        ("12.500", '"1e999999999999999999"', "too large|at most"),
        pytest.param("max_kwh", '"a".' * 30000 + "b", "at most 20 parts", id="dotted"),
        pytest.param("12.500", "[" * 5000, "not valid TOML", id="nested"),
    ],
)
def test_a_slip_in_a_tariff_gets_one_message_with_its_cause(file, old, new, says):
    with pytest.raises(Refused, match=says) as refusal:
        read_rule_files(Tariff, [file(TARIFF.replace(old, new))])
    assert len(refusal.value.problems) == 1


def test_xml_is_refused_for_a_late_doctype_and_for_too_many_elements(file, monkeypatch):
    for blanks in (70_000, (1 << 18) - 11):
        with pytest.raises(Refused, match="DOCTYPE"):
            xml.parse(file(f"<!--{' ' * blanks}--><!DOCTYPE a><a/>"))
    monkeypatch.setattr(xml, "XML_NODES", 10)
    with pytest.raises(Refused, match="limit of 10 elements"):
        xml.parse(file(f"<a>{'<b/>' * 10}</a>"))


def test_master_data_gives_plain_values_and_what_changed(file):
    found = masterdata.read(Source(file(MASTER_DATA), "file"), [])
    assert (found.message_id, found.day, found.meter_point) == ("M1", date(2026, 3, 1), POINT)
    assert found.values == {
        "name": "Anna Probe",
        "date_of_birth": date(1950, 1, 2),
        "site_street": "Weg 1/4",
        "site_postcode": "4020",
        "community": "local",
        "annual_kwh": Decimal(3500),
    }
    assert found.changed == {"name", "site_street", "community"}


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [("PROD", "SIMU", "test message"), ("3500", "viel", "ForecastConsumption"), (">M1<", "><", "MessageId")],
)
def test_faulty_master_data_is_refused(file, old, new, says):
    with pytest.raises(Refused, match=says):
        masterdata.read(Source(file(MASTER_DATA.replace(old, new)), "file"), [])


KINDS = {
    "contracts": ["Liste\nVertrags-Nr.;Kunden-Nr.;Name;Zählpunkt;Tarif;Beginn"],
    "changes": ["Vertrag;gültig ab;Tarif\nV1;1.1.2026;x", "contract,email"],
    "consumption": [
        "Zählpunkt;von;bis;Verbrauch HT;Verbrauch NT",
        "meter_point,from,to,kwh\nA,2025-01-01,2025-12-31,5",
    ],
    "readings": ["Zählpunkt;Zählernummer;Ablesedatum;Zählerstand (m³)"],
    "intervals": [*LAYOUTS, message(1), "Zählpunkt;von;bis;Verbrauch\nA;1.1.2025 00:00;1.1.2025 00:15;1"],
    "spot": [*PRICES, price_document((1, {1: 1})), "start,end,eur_per_mwh"],
    "futures": ["Produkt;Handelstag;Liefermonat;Preis"],
    "temperatures": [GEOJSON, TEMPERATURES],
    "profiles": ["Lastprofil;Datum;Gewicht", "Typnummer;Zeit;Wert"],
    "index": ["series,period,value"],
    "payments": ["Beleg;Buchungsdatum;Vertrag;Betrag (EUR)"],
    "grid": ["meter_point,invoice,from,to,kind,text,quantity,unit,unit_price,amount"],
    "fuel": ["Beleg;Datum;Vertrag;Liter;Karte"],
    "bank": [
        "Buchungsdatum;Betrag;Verwendungszweck",
        '01.02.2026;"V1";01.02.2026;65,07;EUR;01.02.2026 08:00',
        "AT701234500000000001;V1;01.02.2026;01.02.2026;+65,07;EUR",
        "<!-- <MasterData> --><c:Document xmlns:c='a'><c:BkToCstmrStmt/></c:Document>",
    ],
    "rejects": ["<Document><CstmrPmtStsRpt/></Document>"],
    "masterdata": [MASTER_DATA],
    "tariffs": [TARIFF],
    "rates": ["# 2027\n[[electricity_tax]]\nfrom = 2027-01-01"],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_s_kind_shows_in_its_content(file, kind, encoding):
    assert [recognise(file(text.encode(encoding))) for text in KINDS[kind]] == [kind] * len(KINDS[kind])


@pytest.mark.parametrize(
    "text", ["", "Liebe Kollegen, anbei die Liste", "<Invoice/>", "%PDF-1.7", 'name = "Probe GmbH"']
)
def test_an_unknown_file_is_refused(file, text):
    with pytest.raises(Refused):
        recognise(file(text))


def test_an_archive_has_the_kind_of_its_files(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a", message(1))
    assert recognise(path) == "intervals"
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b", MASTER_DATA)
    assert [kind for _, kind in contents(path)] == ["intervals", "masterdata"]
    with pytest.raises(Refused, match="several kinds"):
        recognise(path)


@pytest.mark.parametrize(
    ("read", "seeds"),
    [
        (lambda path: read_rule_files(Tariff, [path]), [TARIFF] * 200),
        (lambda path: masterdata.read(Source(path, "file"), []), [MASTER_DATA] * 200),
        (recognise, [text for texts in KINDS.values() for text in texts] * 3),
    ],
    ids=["toml", "masterdata", "recognise"],
)
def test_a_damaged_document_is_read_or_refused_and_never_crashes(file, read, seeds):
    chance, refused = random.Random(3), 0
    for text in seeds:
        try:
            read(file(damaged(text, chance)))
        except Refused:
            refused += 1
    assert 0 < refused < len(seeds)
