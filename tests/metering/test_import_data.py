import zipfile
from datetime import UTC, date, datetime

import pytest

from db.packing import unpack
from tests.builders import meter_point
from tests.formats.files import POINT, message
from tests.office import stamps


@pytest.fixture
def office(office):
    office.contract()
    return office


def counts(office, kind, content, options=""):
    result = office.json(f"import {kind} {office.file(content)} {options}")
    return result["added"], result["replaced"]


def stored(office, table="intervals"):
    """The sum of the current values."""
    rows = office.sql(f"SELECT month, series FROM {table} WHERE replaced IS NULL")
    return sum(unpack(date.fromisoformat(str(month)), series).values.sum() for month, series in rows) / 10**6


def day_of(value, minutes, column="kwh", day="2025-01-01"):
    return [{"meter_point": POINT, "start": a, "end": b, column: value} for a, b in stamps(day, day, minutes)]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("consumption", f"meter_point,from,to,kwh\n{POINT},2025-01-01,2025-12-31,"),
        ("readings", f"meter_point,meter,date,reading\n{POINT},Z1,2025-01-01,"),
        ("intervals", f"meter_point,start,end,kwh\n{POINT},2025-01-01T00:00+01:00,2025-01-01T01:00+01:00,"),
        ("spot", "start,end,eur_per_mwh\n2025-01-01T00:00+01:00,2025-01-01T01:00+01:00,"),
        ("futures", "product,trade_date,delivery_month,eur_per_mwh\ngas,2025-01-02,2025-02,"),
        ("temperatures", "time,station,tl_mittel\n2025-01-01T00:00+00:00,56,"),
        ("profiles", "profile,date,weight\nhe,2025-01-01,"),
    ],
)
def test_the_same_data_changes_nothing_and_other_data_needs_replace(office, kind, text):
    assert counts(office, kind, text + "11.5") == (1, 0)
    changes = office.sql("SELECT count(*) FROM changes")
    assert counts(office, kind, text + "11.50") == (0, 0)
    refusal = office.load(kind, text + "12.5", status=1).stderr
    assert all(word in refusal for word in ("11.5", "12.5", "--replace", ":2"))
    office.refused(f"import {kind} {office.file(text + '12.5')} {office.file(text + '13.5')} --replace")
    assert office.sql("SELECT count(*) FROM changes") == changes
    assert counts(office, kind, text + "12.5", "--replace") == (0, 1)
    assert office.sql(f"SELECT count(*), count(replaced) FROM {kind}") == [(2, 1)]


def test_one_faulty_row_refuses_the_file_and_all_are_named(office):
    rows = day_of(1, 60)
    rows[2]["kwh"], rows[5]["meter_point"] = "x", meter_point(9)
    refusal = office.load("intervals", rows, status=1).stderr
    assert all(word in refusal for word in (':4, column "kwh"', ":7", meter_point(9)))
    assert stored(office) == 0


def test_overlapping_consumption_periods_contradict_each_other(office):
    office.use(100, last="2025-06-30")
    text = f"meter_point,from,to,kwh\n{POINT},2025-06-30,2025-12-31,50"
    assert "100.000 kWh for 2025-01-01 to 2025-06-30" in office.load("consumption", text, status=1).stderr
    assert "no consumption for 2025-01-01 to 2025-06-29" in office.load("consumption", text, "--replace").stderr


def test_finer_values_with_the_same_sum_replace_coarser_ones_but_not_the_reverse(office):
    assert counts(office, "intervals", day_of(1, 60)) == (24, 0)
    assert counts(office, "intervals", day_of("0.25", 15)) == (0, 96)
    assert counts(office, "intervals", message(24)) == (0, 0)
    assert stored(office) == 24


def test_overlapping_exports_count_a_value_once(office):
    rows = day_of(1, 15, day="2025-10-26")
    result = office.json(f"import intervals {office.file(rows[:60])} {office.file(rows[59:])}")
    assert (result["kwh"], result["end"]) == ("100.000", "2025-10-27T00:00:00+01:00")


@pytest.mark.parametrize("end", ["2025-01-02T00:00:00+01:00", "2026-01-01T00:00:00+01:00"])
def test_the_latest_message_counts_in_whatever_order_they_come(office, end):
    def send(kwh, day, quality="L1"):
        text = message(kwh, f"2026-02-0{day}T08:00:00Z", ("2025-01-01T00:00:00+01:00", end), quality)
        return counts(office, "intervals", text)

    assert [send(9, 1, "L3"), send(5, 2), send(9, 1, "L3"), send(5, 4), send(7, 3)] == [(1, 0), (0, 1), *[(0, 0)] * 3]
    assert (
        stored(office) + sum(wh for (wh,) in office.sql("SELECT wh FROM consumption WHERE replaced IS NULL")) / 1000
        == 5
    )


def test_a_period_that_ends_at_a_meter_exchange_includes_that_day(office):
    edges = ("2025-01-01T00:00:00+01:00", "2025-07-01T10:30:00+02:00", "2026-01-01T00:00:00+01:00")
    for own in (edges[:2], edges[1:]):
        office.load("intervals", message(1000, edges=own))
    assert [str(day) for (day,) in office.sql('SELECT "first" FROM consumption ORDER BY 1')] == [
        "2025-01-01",
        "2025-07-02",
    ]


def test_a_folder_with_a_zip_of_messages_imports_in_one_go(office):
    (folder := office.folder / "inbox").mkdir()
    with zipfile.ZipFile(folder / "messages.zip", "w") as archive:
        archive.writestr("a.xml", message(5, "2025-02-02T08:00:00Z"))
        archive.writestr("b.xml", message(9, "2025-02-01T08:00:00Z"))
    assert office.json(f"import intervals {folder}")["kwh"] == "5.000"


def test_feed_in_is_not_billed_as_consumption(office):
    assert '"1-1:2.9.0 P.01" is feed-in' in office.load("intervals", message({"1-1:2.9.0 P.01": 1}), status=1).stderr


def test_an_hourly_price_must_agree_with_its_quarter_hours(office):
    office.load("spot", day_of(100, 60, "eur_per_mwh"))
    other = day_of("100.02", 15, "eur_per_mwh")
    assert "mean is 100.02" in office.load("spot", other, status=1).stderr
    office.load("spot", other, "--replace")
    assert stored(office, "spot") == 9601.92


def test_apcs_stamps_are_utc_and_mark_the_end(office):
    ends = [datetime.fromisoformat(end).astimezone(UTC) for _, end in stamps("2025-01-01", "2025-01-01", 15)]
    values = office.file("Typnummer;Zeit;Wert\n" + "".join(f"1;{end:%Y-%m-%dT%H:%M:%S};0,25\n" for end in ends))
    assert "Kategorien.csv" in office.refused(f"import profiles {values}")
    names = office.file("Typnummer;Typname;Typtext\n1;H0;Haushalt")
    office.run(f"import profiles {values} {names}")
    [(profile, day, weight, size)] = office.sql("SELECT profile, day, weight, length(quarter_hours) FROM profiles")
    assert (profile, str(day), weight, size) == ("H0", "2025-01-01", 24, 96 * 8)


@pytest.mark.parametrize(
    ("kind", "text", "place"),
    [
        ("consumption", f"ZP,von,bis,kwh\n{meter_point(9)},2025-01-01,2025-12-31,5", ':2, column "ZP": no contract'),
        ("temperatures", "Datum,station,Temperatur\n2052-01-01,56,3", ':2, column "Datum": 2052-01-01 is years'),
        (
            "readings",
            f"ZP,Zählernummer,Datum,Stand\n{POINT},007,2025-01-01,1\n{POINT},7,2025-02-01,2",
            ':3, column "Zählernummer": "7" differs',
        ),
        (
            "grid",
            "meter_point,invoice,from,to,kind,Bezeichnung,quantity,unit,unit_price,amount\n"
            + "".join(f"{POINT},N1,2025-01-01,2025-12-31,grid,Netz,100,kwh,{ct},{ct}\n" for ct in (5, 6)),
            ':3, column "Bezeichnung": "Netz" for',
        ),
    ],
)
def test_a_fault_that_the_row_alone_does_not_show_names_the_files_heading(office, kind, text, place):
    assert place in office.load(kind, text, "--on 2026-01-10", status=1).stderr
