"""Meter values, prices and temperatures, as the readers hand them over."""

import random
from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.market.series import Mark
from formats import meter, prices, weather
from formats.sources import Source
from formats.values import local, shown
from tests.formats.files import GEOJSON, POINT, message, price_document


def read(tmp_path, kind, text, name="file", feeds_in=False, warnings=None, **options):
    """Each value as (start, minutes, amount), and its mark if it was not measured."""
    (path := tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
    source, warnings = Source(path, name), [] if warnings is None else warnings
    if kind is weather:
        return list(weather.read(source, None, [], lambda _: None))
    request = meter.Request(lambda _: feeds_in, POINT, **options)
    found = [prices.read(source, None, warnings)] if kind is prices else list(meter.read(source, request, warnings))
    return [
        (f"{local(start):%H:%M%z}"[:8], (end - start) // 60, shown(amount, 0), *[mark] * (mark != Mark.MEASURED))
        for values in found
        if not values.part
        for start, end, amount, mark in zip(*(column.tolist() for column in values[4:8]), strict=True)
    ]


LAYOUTS = [
    "Datum;Anfang;Ende;Verbrauch (kWh)\n01.01.2025;22:45;23:00;0,045",
    "Datum;Zeit von (UTC);Zeit bis (UTC);Verbrauch (kWh)\n01.01.2025;21:45;22:00;0,045",
    "Beginn (UTC+2);Ende (UTC+2);Verbrauch (kWh)\n01.01.2025 23:45;02.01.2025 00:00;0,045",
    "start,end,kwh\n2025-01-01T22:45+01:00,2025-01-01T23:00+01:00,0.045",
    "Messzeitpunkt;Verbrauch (kWh);Qualität;\n01.01.2025 23:00;0,045;L1;",
    "Datum;kWh;kW;Status\n01.01.2025 22:45;0,045;0,18;",
    "Ende Ablesezeitraum;Messintervall;Abrechnungsmaßeinheit;Verbrauch\n2025-01-01T23:00+01:00;QH;KWH;0,045",
    "Datum;Zeit von;Zeit bis;Verbrauch [kWh]\n01.01.2025;22:45:00;23:00:00;0,045\n01.01.2025;23:00:00;23:15:00;",
    "Energierichtung;Verbrauch\nDatum;Zeit;kWh;Status\n01.01.2025;22:45:00;0,045;Der Wert ist gültig",
    "Anlagennummer;Leistungszeitraum Beginn;Leistungszeitraum Ende;Leistung;Einheit\n"
    "1;01.01.2025 22:45;01.01.2025 23:00;0,18;KW",
    "Startdatum;Enddatum;OBIS;Wert;Einheit\n01.01.2025 22:45;01.01.2025 23:00;1-1:1.9.0 G.01;9;kWh\n"
    "01.01.2025 22:45;01.01.2025 23:00;1-1:1.9.0 P.01;0,045;kWh",
    "Startdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh)\n01.01.2025;22:45;01.01.2025;23:00;0,045",
    "Ablesezeitpunkt;Zaehlerstand Gesamt - 1.8.0;Verbrauch Gesamt - 1.8.0\n2025-01-01T23:00:00.000+01:00;7;0,045",
    "DATE_FROM;DATE_TO;VALUE;DATE_FROM;DATE_TO;VALUE\n"
    "01.01.2025 00:00:00;01.01.2025 23:59:59;5;01.01.2025 22:45:00;01.01.2025 22:59:59;0,045",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_every_layout_puts_the_value_before_23_00(tmp_path, text):
    assert read(tmp_path, meter, text) == [("22:45+01", 15, "0.045")]


def stamped(heading, day, times):
    return f"{heading}\n" + "\n".join(f"{day} {time};1" for time in times.split())


def test_end_stamps_step_over_the_lost_hour(tmp_path):
    text = stamped("Messzeitpunkt;Verbrauch (kWh)", "30.03.2025", "01:30 01:45 03:00 03:15")
    assert [row[0] for row in read(tmp_path, meter, text)] == ["01:15+01", "01:30+01", "01:45+01", "03:00+02"]


@pytest.mark.parametrize(
    ("stamps", "times"), [("start", "01:00 02:00 02:00 03:00"), ("end", "02:00 02:00 03:00 04:00")]
)
def test_the_repeated_hour_is_known_by_order(tmp_path, stamps, times):
    found = read(tmp_path, meter, stamped("Datum;kWh", "26.10.2025", times), stamps=stamps)
    assert [row[:2] for row in found] == [("01:00+02", 60), ("02:00+02", 60), ("02:00+01", 60), ("03:00+01", 60)]


def test_a_merged_autumn_hour_is_one_interval_of_two_hours(tmp_path):
    text = stamped("Datum;kWh", "26.10.2025", "01:45 02:00 02:15 02:30 02:45 03:00")
    assert read(tmp_path, meter, text, stamps="start")[1:] == [("02:00+02", 120, "4"), ("03:00+01", 15, "1")]


def test_estimates_are_read_and_marked(tmp_path):
    for measured in ("", "0,000"):
        text = f"Messzeitpunkt;Gemessener Verbrauch (kWh);Ersatzwert\n01.01.2025 00:15;{measured};0,5"
        assert read(tmp_path, meter, text) == [("00:00+01", 15, "0.5", Mark.SUBSTITUTE)]
    assert read(tmp_path, meter, message(7, quality="L3")) == [("00:00+01", 1440, "7", Mark.PROVISIONAL)]


def test_in_graz_a_blank_with_a_status_is_zero(tmp_path):
    text = "Ablesezeitpunkt;Zaehlerstand;Verbrauch Gesamt;Status\n01.01.2025 00:15;7;;VAL\n01.01.2025 00:30;7;;"
    assert read(tmp_path, meter, text) == [("00:00+01", 15, "0")]


COMMUNITY = "Messzeitpunkt;Verbrauch (kWh);Restnetzbezug (kWh)\n01.01.2025 00:15;3;1\n01.01.2025 00:30;3;"
FEED_IN = "Messzeitpunkt;Einspeisung (kWh)\n01.01.2025 00:15;1"


@pytest.mark.parametrize(
    ("text", "says", "options"),
    [
        (COMMUNITY, "--column", {"column": "restnetzbezug"}),
        (stamped("Zeitpunkt;kWh", "01.01.2025", "00:00 00:15"), "--stamps", {"stamps": "start"}),
        ("von;bis;Wert\n01.01.2025 00:00;01.01.2025 00:15;4", "--unit", {"unit": "kw"}),
        (FEED_IN, r'"Einspeisung \(kWh\)" is feed-in', {"feeds_in": True}),
        (
            "Lieferrichtung: Einspeisung\nAblesezeitpunkt;Zaehlerstand;Verbrauch Gesamt\n01.01.2025 00:15;7;1",
            'Einspeisung" is feed-in',
            {"feeds_in": True},
        ),
    ],
)
def test_what_a_file_leaves_open_is_refused_until_it_is_settled(tmp_path, text, says, options):
    with pytest.raises(Refused, match=says):
        read(tmp_path, meter, text)
    assert read(tmp_path, meter, text, **options)[0] == ("00:00+01", 15, "1")


@pytest.mark.parametrize(
    "text",
    [
        "Startdatum;Enddatum;OBIS;Wert;Einheit\n01.01.2025 22:45;01.01.2025 23:00;1-1:1.8.0;4711;kWh",
        "von;bis;Bezug 1.8.0 (kWh)\n01.01.2025 22:45;01.01.2025 23:00;4711",
        "von;bis;Stand (kWh)\n01.01.2025 22:45;01.01.2025 23:00;4711",
    ],
)
def test_a_register_is_not_taken_for_consumption(tmp_path, text):
    with pytest.raises(Refused, match=r"register|known as a quantity"):
        read(tmp_path, meter, text)


@pytest.mark.parametrize(
    "text",
    [
        "Ende Ablesezeitraum;Messintervall;Verbrauch\n2.6.2025 00:00;D;9\n3.6.2025 00:00;D;8\n3.6.2025 00:15;QH;1",
        "Messzeitpunkt;Verbrauch (kWh)\n02.06.2025 00:00;9\n03.06.2025 00:00;8\n03.06.2025 00:15;1\n03.06.2025 00:30;",
    ],
)
def test_a_daily_value_in_the_first_row_lasts_its_day(tmp_path, text):
    assert sorted(row[1:] for row in read(tmp_path, meter, text)) == [(15, "1"), (1440, "8"), (1440, "9")]


def test_bare_dates_in_a_layout_of_end_stamps_need_an_option(tmp_path):
    text = "Messzeitpunkt;Verbrauch (kWh)\n26.10.2025;1\n27.10.2025;2"
    with pytest.raises(Refused, match="--stamps"):
        read(tmp_path, meter, text)
    assert [row[1] for row in read(tmp_path, meter, text, stamps="start")] == [1500, 1440]
    assert [row[1] for row in read(tmp_path, meter, text, stamps="end")] == [1440, 1500]


def test_burgenland_s_second_series_is_left_out(tmp_path):
    head = "Zählpunktbezeichnung;Kennzahl\n;1-1:1.9.0\nStartdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh)\n"
    text = "".join(f"{head}01.01.2025;00:00;01.01.2025;00:15;{kwh}\n" for kwh in ("1", "-7"))
    assert read(tmp_path, meter, text, warnings=(warnings := [])) == [("00:00+01", 15, "1")]
    assert "from line 5 on" in warnings[0]


def test_days_that_only_another_series_has_are_named(tmp_path):
    rows = (f"0{day}.01.2025 00:00;0{day}.01.2025 00:15;1-1:1.9.0{code};1;kWh" for day, code in ((1, ""), (2, " P.01")))
    text = "Startdatum;Enddatum;OBIS;Wert;Einheit\n" + "\n".join(rows)
    assert len(read(tmp_path, meter, text, warnings=(warnings := []))) == 1
    assert "such as 01.01.2025" in warnings[0]


def test_a_message_may_change_its_code_with_the_meter(tmp_path):
    old, new = message({"1-1:1.9.1": 3, "1-1:1.9.2": 2}), message(7, edges=("2025-01-02T00:00:00+01:00", None))
    text = old[: old.index("</ProcessDirectory>")] + new[new.index("<Energy>") :]
    assert sorted(row[2] for row in read(tmp_path, meter, text)) == ["5", "7"]


def test_parts_far_from_their_daily_value_are_refused(tmp_path):
    rows = [("00:00", "23:59", 20), ("00:00", "12:00", 1), ("12:00", "23:59", 1)]
    text = "BeginDate;EndDate;Verbrauch;Unit\n" + "\n".join(
        f"1.1.2025 {a};1.1.2025 {b};{kwh};kWh" for a, b, kwh in rows
    )
    with pytest.raises(Refused, match=r"is 20\.000 kWh, but its parts sum to 2\.000"):
        read(tmp_path, meter, text)


@pytest.mark.parametrize(
    "series",
    [
        {"1-1:1.9.0 G.01": 9, "1-1:2.9.0 G.03": 4, "1-1:1.9.0 P.01": 5, "1-1:2.9.0 P.01": 2},
        {"1-1:1.8.0": 4711, "1-1:1.9.1 P.01": 3, "1-1:1.9.2 P.01": 2},
    ],
)
def test_of_a_message_only_the_supply_from_the_grid_is_billed(tmp_path, series):
    assert read(tmp_path, meter, message(series)) == [("00:00+01", 1440, "5")]


def test_a_daily_value_without_an_end_lasts_its_25_hours(tmp_path):
    assert read(tmp_path, meter, message(5, edges=("2025-10-26T00:00:00+02:00", None))) == [("00:00+02", 1500, "5")]


def test_omitted_prices_repeat_to_the_end_and_the_second_auction_is_left_out(tmp_path):
    found = read(tmp_path, prices, price_document((2, {1: 99}), (1, {1: 10, 3: -5})))
    assert [row[2] for row in found] == ["10", "10", "-5", "-5"]


PRICES = [
    "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen\n"
    "30.03.2025 00:00;30.03.2025 01:00;1;-\n30.03.2025 01:00;29.03.2025 02:00;1;1.015,89",
    "\ufeff\ufeffZeit von [CET/CEST];Zeit bis [CET/CEST];Preis MC Auktion [EUR/MWh];MC Referenzpreis [EUR/MWh]\n"
    "30.03.2025 01:00:00;30.03.2025 03:00:00;1015,89;\n30.03.2025 03:00:00;30.03.2025 04:00:00;;",
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"\n'
    '"30/03/2025 01:00:00 (CET) - 30/03/2025 03:00:00 (CEST)","BZN|AT","Sequence 1","1015.89"',
    'Datum (MEZ),Day Ahead Auktion (AT)\n,"Preis (EUR/MWh)"\n2025-03-30T01:00+01:00,1015.89\n2025-03-30T03:00+02:00,',
    '{"data": [{"start_timestamp": 1743292800000, "end_timestamp": 1743296400000, "marketprice": 1015.89}]}',
    '{"unix_seconds": [1743292800, 1743296400], "price": [1015.89, null], "unit": "EUR / MWh"}',
]


@pytest.mark.parametrize("text", PRICES)
def test_every_source_gives_the_price_before_the_spring_change(tmp_path, text):
    assert read(tmp_path, prices, text) == [("01:00+01", 60, "1015.89")]


def test_apg_names_the_repeated_hours_2a_and_2b(tmp_path):
    text = (
        "Zeit von;Zeit bis;Preis\n26.10.2025 2A:45:00;26.10.2025 2B:00:00;1\n26.10.2025 2B:00:00;26.10.2025 2B:15:00;2"
    )
    assert read(tmp_path, prices, text) == [("02:45+02", 15, "1"), ("02:00+01", 15, "2")]


@pytest.mark.parametrize(
    ("text", "name", "says"),
    [
        (price_document((1, {1: 1}), zone="10YBE----------2"), "file", "bidding zone BE"),
        (price_document((2, {1: 1})), "file", "sequence 2 only"),
        (PRICES[0].replace("Österreich", "Polen"), "file", "Belgien, Polen"),
        (PRICES[2].replace("|AT", "|FI"), "file", '"FI"'),
        (PRICES[5], "price_DE-LU.json", "DE-LU"),
        (PRICES[3].replace("(AT)", "(RO)"), "file", '"RO"'),
        ("Datum;Uhrzeit;Deutschland/Luxemburg[€/MWh]\n01.01.2025;00:00;1", "file", "Deutschland/Luxemburg"),
        ("Country,start,end,Price\nGermany,2025-01-01 00:00,2025-01-01 01:00,1", "file", "Germany"),
    ],
)
def test_other_prices_than_austria_s_are_refused_by_name(tmp_path, text, name, says):
    with pytest.raises(Refused, match=says):
        read(tmp_path, prices, text, name)


@pytest.mark.parametrize(
    "head", ["von;bis;Preis (ct);", "von;bis;PreisInCent;", "Preise in ct/kWh\nvon;bis;Preis;", "von;bis;Preis;Einheit"]
)
def test_cents_are_not_taken_for_euros_a_mwh(tmp_path, head):
    with pytest.raises(Refused, match="is not in EUR/MWh"):
        read(tmp_path, prices, f"{head}\n01.01.2025 00:00;01.01.2025 01:00;9,85;{'ct/kWh' * ('Einheit' in head)}")


def test_quarter_hours_from_before_the_market_had_them_earn_a_warning(tmp_path):
    read(tmp_path, prices, price_document((1, {1: 1, 2: 2})).replace("2025", "2024"), warnings=(warnings := []))
    assert "EXAA" in warnings[0]


def test_monthly_means_are_not_taken_for_daily_ones(tmp_path):
    with pytest.raises(Refused, match="Daily means are needed"):
        read(tmp_path, weather, "time,station,tl_mittel\n" + "".join(f"2025-0{n}-01,56,1\n" for n in (1, 2, 3)))


def test_a_temperature_with_endless_decimals_is_refused(tmp_path):
    with pytest.raises(Refused, match="no daily mean"):
        read(tmp_path, weather, GEOJSON.replace("-0.3", "1e-999999999"))


TEMPERATURES = "time,station,tl_mittel,rr\n2025-01-01T00:00+00:00,56,-0.3,1\n2025-01-02T00:00+00:00,56,,1"


@pytest.mark.parametrize("text", [GEOJSON, TEMPERATURES])
def test_a_missing_temperature_is_left_out(tmp_path, text):
    assert [row[1:] for row in read(tmp_path, weather, text)] == [("56", date(2025, 1, 1), Decimal("-0.3"))]


SEEDS = [
    *((meter, text) for text in (*LAYOUTS, message(1))),
    *((prices, text) for text in (*PRICES, price_document((1, {1: 1})))),
    (weather, GEOJSON),
    (weather, TEMPERATURES),
]
NOISE = [
    b"",
    b"",
    b"\n",
    b";",
    b",",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"9" * 30,
    b"e99",
    b"0",
    b"2",
    b" ",
    b":",
    b"\xc2\xb2",
]


def damaged(text, chance):
    data = bytearray(text.encode())
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice((0, 1, 1, 4, 16))] = chance.choice(NOISE)
    return bytes(data)


def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path):
    chance, refused = random.Random(1), 0
    for kind, text in SEEDS * 20:
        try:
            read(tmp_path, kind, damaged(text, chance))
        except Refused:
            refused += 1
    assert 0 < refused < len(SEEDS) * 20


def test_a_unit_written_with_a_blank_is_not_taken_for_wh(tmp_path):
    text = "Messzeitpunkt;Gemessener Verbrauch (K Wh)\n01.01.2023 00:15;0,454\n01.01.2023 00:30;0,215"
    assert [amount for _, _, amount in read(tmp_path, meter, text)] == ["0.454", "0.215"]
