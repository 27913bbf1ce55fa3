"""Day and night registers and the shares of energy communities, from the file to what a bill is given."""

from datetime import date
from decimal import Decimal
from itertools import count

import pytest

from backoffice.imports import data
from backoffice.metering import readings
from backoffice.metering.import_consumption import import_consumption
from billing.errors import Refused
from billing.metering.meter import Method, Register
from db.contracts import contracts
from db.database import Database
from db.metering import meters
from tests.formats.files import POINT, message
from tests.office import GAS

JANUARY, ON = date(2025, 1, 1), date(2026, 1, 10)
YEAR = ("2025-01-01T00:00:00+01:00", "2026-01-01T00:00:00+01:00")
USE, DAYS = "Zählpunkt;von;bis;", f"{POINT};01.01.2025;31.12.2025;"
READ, METER = "Zählpunkt;Zähler;Datum;", f"{POINT};007;31.12.2024;"


@pytest.fixture
def office(office):
    office.contract()
    return office


def loaded(office):
    with office.database.reading() as connection:
        [contract] = contracts.at_meter_points(connection, [POINT])
        return meters.load(connection, [(contract, JANUARY)])[0]


def used(office):
    return {use.register: use.kwh for use in loaded(office).consumption}


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("consumption", f"{USE}kwh;register\n{DAYS}200;day\n{DAYS}300;night"),
        ("consumption", f"{USE}Verbrauch;OBIS\n{DAYS}200;1-1:1.9.1\n{DAYS}300;1.8.2\n{DAYS}500;1.8.0"),
        ("consumption", f"{USE}Verbrauch;Verbrauch HT (kWh);Verbrauch NT (kWh)\n{DAYS}500;200;300"),
        ("intervals", message({"1-1:1.9.1 P.01": 200, "1-1:1.9.2 P.01": 300}, edges=YEAR)),
        ("intervals", message({"1-1:1.9.0 P.01": 500, "1-1:1.9.1 P.01": 200, "1-1:1.9.2 P.01": 300}, edges=YEAR)),
    ],
    ids=range(5),
)
def test_registers_are_kept_apart_and_refine_their_total(office, kind, text):
    total = f"{USE}kwh\n{DAYS}500"
    for one in (("consumption", total), (kind, text), (kind, text), ("consumption", total)):
        office.load(*one)
    assert used(office) == {"day": 200, "night": 300}


def test_a_total_that_differs_from_its_registers_contradicts_them(office):
    office.load("consumption", f"{USE}kwh;Zählwerk\n{DAYS}200;HT")
    office.load("consumption", f"{USE}kwh;Zählwerk\n{DAYS}300;NT")
    assert "contradicts" in office.load("consumption", f"{USE}kwh\n{DAYS}600", status=1).stderr
    office.load("consumption", f"{USE}kwh\n{DAYS}600", "--replace")
    assert used(office) == {None: 600}


@pytest.mark.parametrize(
    ("kind", "text", "says"),
    [
        ("consumption", f"{USE}kwh;OBIS\n{DAYS}200;1-1:2.9.0", "feed-in"),
        ("consumption", f"{USE}Einspeisung\n{DAYS}200", "feed-in"),
        ("consumption", f"{USE}kwh;OBIS\n{DAYS}200;1-1:1.9.0 G.01", "not the code"),
        ("consumption", f"{USE}kwh;Verbrauch NT\n{DAYS}200;300", "kwh_day"),
        ("consumption", f"{USE}kwh;Status\n{DAYS}200;geschätzt", "estimate"),
        ("consumption", f"meter_point,from,to,kwh,state_number\n{POINT},2025-01-01,2025-12-31,2085,4", "decimals"),
        ("readings", f"{READ}Stand\n{METER}1\n{POINT};7;31.12.2025;9", "leading zeros"),
        ("readings", f"{READ}Stand\n{POINT};7;31.12.2062;9", "years after"),
        ("consumption", f"{USE}kwh;Bemerkung\n{DAYS}200;Ersatzwert", "estimate"),
        ("consumption", f"{USE}Menge;Info\n{DAYS}2;MWh", "may be the unit"),
        ("consumption", f"{USE}Menge;Einheit\n{DAYS}2;1000 kWh", "1000 kWh"),
        ("consumption", f"{USE}Menge;Anlagenart\n{DAYS}200;Erzeugung", "feed-in"),
        ("consumption", f"Einspeisung 2025\n{USE}Menge\n{DAYS}200", "feed-in"),
        ("consumption", f"{USE}Verbrauch;Restnetzbezug\n{DAYS}200;120", "came from the grid"),
        ("readings", f"Zählerstände in m³\n{READ}Stand\n{METER}1", "the title names the unit"),
        ("spot", "start,end,eur_per_mwh\n2062-01-01T00:00+01:00,2062-01-01T01:00+01:00,90", "years after"),
        ("futures", "Produkt;Datum;Monat;Preis;Marktgebiet\nStrom;2.1.2025;2025-02;90;DE", "only Austria's"),
        ("futures", "Produkt;Datum;Monat;Preis;Last\nStrom;2.1.2025;2025-02;90;Peak", "another product"),
        (
            "grid",
            f"{USE}Rechnung;Art;Text;Menge;Einheit;Preis;Betrag\n{POINT};1.1.45;1.2.45;R1;Netz;A;1;Stück;1;1",
            "years after",
        ),
        ("readings", f"{READ}Stand (MWh)\n{METER}1", "does not fit"),
    ],
    ids=count(),
)
def test_what_is_not_the_meter_s_consumption_is_refused(office, kind, text, says):
    assert says in office.load(kind, text, status=1).stderr


@pytest.mark.parametrize("cells", ["Zählerstand;Zustandszahl;Brennwert\n{}7012;0,94;11,48", "Stand\n{}7012 m³"])
def test_a_gas_reading_is_in_cubic_metres(office, cells):
    office.load("readings", READ + cells.format(METER))
    office.load("readings", f"{READ}Stand\n{POINT};007;31.12.2025;8000")
    assert [one.unit for one in loaded(office).readings] == ["m3", "m3"]


def test_a_gas_meter_s_first_reading_without_a_unit_is_warned_of(office):
    office.contract(2, **GAS)
    assert "taken as kWh" in office.read(("2024-12-31", 7012), number=2).stderr
    assert not office.read(("2024-12-31", 7012)).stderr


def test_a_typed_reading_is_checked_against_its_own_register(office):
    office.load("readings", f"{READ}Zählerstand HT;Zählerstand NT\n{METER}5000;100")

    def add(value, register):
        [contract] = office.sql("SELECT id FROM contracts")[0]
        readings.add(office.database, contract, date(2025, 6, 30), {register: Decimal(value)}, ON)

    for value, register, says in ((200, None, "which one"), (200, Register.DAY, "below")):
        with pytest.raises(Refused, match=says):
            add(value, register)
    add(200, Register.NIGHT)
    add(5400, Register.DAY)
    assert {(one.register, one.value) for one in loaded(office).readings if one.day.year == 2025} == {
        ("day", 5400),
        ("night", 200),
    }
    assert "cannot stand beside" in office.load("readings", f"{READ}Stand\n{METER}5100", status=1).stderr


def test_a_method_s_code_is_kept_and_not_called_a_reading(office):
    office.load("intervals", message(180, edges=YEAR, quality="03"))
    [use] = loaded(office).consumption
    assert (use.method, use.method_code) == (Method.REPORTED, "03")


def split(office):
    """The residual, and the covered kWh by kind of community."""
    meter = loaded(office)
    shares = {share.kind: share.covered[JANUARY].values.sum() / 10**6 for share in meter.shares}
    return meter.intervals[JANUARY].values.sum() / 10**6, shares


def of_community(kwh, letters):
    ecid = f"<ECID>AT99999900000{letters}100001000000000001</ECID><Energy>"
    return message({"1-1:1.9.0 G.01": 10, "1-1:2.9.0 G.02": 9, "1-1:2.9.0 G.03": kwh}).replace("<Energy>", ecid)


def test_a_member_s_share_is_the_total_less_the_residual(office):
    assert "P.01" in office.load("intervals", of_community(3, "GC"), status=1).stderr
    office.load("intervals", message(6))
    assert split(office) == (6, {})
    office.load("intervals", of_community(3, "GC"))
    assert split(office) == (6, {"building": 3, None: 1})
    office.load("intervals", of_community(1, "CC"))
    assert split(office) == (6, {"building": 3, "citizens": 1})
    office.load("intervals", message(5, "2025-03-01T08:00:00Z"))
    assert split(office) == (5, {"building": 3, "citizens": 1, None: 1})


def test_an_export_gives_residual_and_share_at_once(office):
    text = "Messzeitpunkt;Verbrauch (kWh);Restnetzbezug (kWh);Eigendeckung (kWh)\n01.01.2025 00:15;10;6;4"
    found = office.json(f"import intervals {office.file(text)} --meter-point {POINT}")
    assert (found["read"], found["kwh"], split(office)) == (1, "6.000", (6, {None: 4}))


def test_files_are_checked_without_the_lock_and_again_if_someone_wrote_meanwhile(office, monkeypatch):
    mine, theirs = (office.file(f"{USE}kwh\n{DAYS}{kwh}") for kwh in (1, 2))
    known_points = data.Import.known_points

    def interrupted(job, groups):
        monkeypatch.setattr(data.Import, "known_points", known_points)
        import_consumption(office.database, [theirs], ON)
        return known_points(job, groups)

    monkeypatch.setattr(data.Import, "known_points", interrupted)
    with pytest.raises(Refused, match="contradicts the stored 2"):
        import_consumption(office.database, [mine], ON)
    monkeypatch.setattr(Database, "locked", None)
    assert import_consumption(office.database, [theirs], ON).added == 0
    assert used(office) == {None: 2}


def test_futures_may_be_for_a_quarter_or_a_year(office):
    head = "product,trade_date,delivery_month,eur_per_mwh\n"
    office.load("futures", f"{head}gas_quarter,2025-03-03,2025-Q2,40\npower_year,2025-03-03,Cal-26,90")
    assert [str(month) for (month,) in office.sql("SELECT month FROM futures ORDER BY 1")] == [
        "2025-04-01",
        "2026-01-01",
    ]
    assert "no delivery period" in office.load("futures", f"{head}gas,2025-03-03,2025-Q2,40", status=1).stderr
