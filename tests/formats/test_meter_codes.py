"""Which series of a file is the supplier's quantity, and how good its values are."""

import pytest

from billing.errors import Refused
from billing.market.series import Mark
from formats import meter, prices
from tests.formats.files import POINT, message
from tests.formats.test_series import read

WIEN = f"Datum;Zeit von;Zeit bis;{POINT} - Verbrauch [kWh];;\n07.01.2026;09:00:00;09:15:00;0,1;"
EBNER = f"Zeitstempel String;Obiscode;Wert (kWh)\nZählpunkt: {POINT};;\n"


def daily(values):
    return f"Datum;{POINT} - Verbrauch [kWh];;\n" + "".join(
        f"{day}.1.2026;{one};;\n" for day, one in enumerate(values, 1)
    )


def test_wiener_netze_marks_estimates_in_a_column_without_a_heading(tmp_path):
    assert read(tmp_path, meter, WIEN + "rechnerisch ermittelt;") == [("09:00+01", 15, "0.1", Mark.SUBSTITUTE)]


@pytest.mark.parametrize("heading", ["", "Bemerkung"])
def test_an_estimate_is_found_in_a_column_of_notes(tmp_path, heading):
    text = f"von;bis;{heading};kWh\n1.1.2025 00:00;1.1.2025 00:15;geschätzt;1"
    assert read(tmp_path, meter, text) == [("00:00+01", 15, "1", Mark.SUBSTITUTE)]


def test_an_unknown_quality_is_named(tmp_path):
    assert read(tmp_path, meter, WIEN + "X7;", warnings=(warnings := [])) == [("09:00+01", 15, "0.1")]
    assert '"X7" is not known' in warnings[0]


def test_a_residual_has_the_community_s_quality_and_the_total_its_own(tmp_path):
    text = "Messzeitpunkt;Verbrauch (kWh);Qualität;Restnetzbezug (kWh);Qualität EG\n07.01.2026 00:15;0,1;L1;0,06;L3"
    assert read(tmp_path, meter, text) == [("00:00+01", 15, "0.06", Mark.PROVISIONAL)]
    assert read(tmp_path, meter, text, column="Verbrauch") == [("00:00+01", 15, "0.1")]


def test_ebner_s_interval_values_bear_the_registers_codes(tmp_path):
    text = EBNER + "07.01.2026 00:15;1.8.0;0,1\n07.01.2026 00:15;2.8.0;0,02"
    assert read(tmp_path, meter, text) == [("00:00+01", 15, "0.1")]
    assert read(tmp_path, meter, text, feeds_in=True) == [("00:00+01", 15, "0.02")]


def test_burgenland_s_second_preamble_may_be_wider_than_the_header(tmp_path):
    head = "Zählpunktbezeichnung;a;b;c;d;e;f\nStartdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh)\n"
    text = "".join(f"{head}01.01.2025;00:00;01.01.2025;00:15;{kwh}\n" for kwh in "17")
    assert read(tmp_path, meter, text) == [("00:00+01", 15, "1")]


def test_a_column_of_directions_keeps_feed_in_apart(tmp_path):
    rows = (f"1.1.2025 00:00;1.1.2025 00:15;{cells}" for cells in ("Einspeisung;7 kWh", "Bezug;1 kWh"))
    assert read(tmp_path, meter, "von;bis;Richtung;kWh\n" + "\n".join(rows)) == [("00:00+01", 15, "1")]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (daily(range(5000, 5040, 10)), "only rise"),
        (daily(range(0, 300, 10)), "only rise"),
        (daily([*range(5000, 5250, 10), 3, 13]), "only rise"),
        (EBNER + "".join(f"07.01.2026 0{hour}:00;1.8.0;500{hour}\n" for hour in range(1, 5)), "only rise"),
        (
            "start,end,kwh\n" + "".join(f"2026-01-07T0{n}:00Z,2026-01-07T0{n + 1}:00Z,500{n}\n" for n in range(4)),
            "only rise",
        ),
        ("Messzeitpunkt;Gemessene Menge (kWh);Ersatzwert\n01.06.2026 12:15;1;", "heads feed-in"),
        ("von;bis;OBIS;kWh\n1.1.2025 00:00;1.1.2025 00:15;1-1:3.9.0;1", "not the code"),
        ("von;bis;kWh;Faktor\n1.1.2025 00:00;1.1.2025 00:15;1;40", "factor"),
        ("von,bis,kWh,Status\n2025-01-01 00:00,2025-01-01 00:15,0,25", "needs quotes"),
        (WIEN + "5;", "no quality mark"),
        (message({"1-1:1.9.0 G.01T": 1}), "energy community"),
        (message({"1-1:1.9.0 P.01T": 1}), "energy community"),
        (message({"1-1:1.9.0 G.01": 1}, edges=("2025-01-01T00:00Z", "2025-02-01T00:00Z")), "energy community"),
        (message({"1.8.0": 4711}), "no quantity in kWh"),
        (daily([5000] * 7), "only rise"),
        (message({"XYZ": 1}), "no quantity in kWh"),
        (message({"1-1:1.9.0 P.010": 1}), "energy community"),
        (message("1,500"), "decimal mark"),
        (message(1).replace("</ProcessDirectory>", "</ProcessDirectory><ProcessDirectory/>"), "several messages"),
        ("Einspeisedaten Jänner\nvon;bis;kWh\n1.1.2025 00:00;1.1.2025 00:15;1", "holds feed-in"),
        (message(1, quality="L9"), "no known quality"),
    ],
    ids=lambda text: text[:24],
)
def test_what_is_no_consumption_is_refused(tmp_path, text, says):
    with pytest.raises(Refused, match=says):
        read(tmp_path, meter, text)


def test_consumption_that_happens_to_rise_is_read(tmp_path):
    assert len(read(tmp_path, meter, daily([8, 9, 10, 11, 12, 13, 14]))) == 7
    assert len(read(tmp_path, meter, daily(range(5000, 5040, 10)), column="Verbrauch")) == 4


def test_a_totals_row_is_no_meter_point(tmp_path):
    text = f"meter_point,start,end,kwh\n{POINT},2025-01-01T00:00+01:00,2025-01-01T01:00+01:00,1\nTotal,,,1"
    assert read(tmp_path, meter, text) == [("00:00+01", 60, "1")]


def test_a_code_is_named_in_full(tmp_path):
    both = message({"1-1:1.9.0 G.01T": 1, "1-1:1.9.0 G.01": 2})
    assert read(tmp_path, meter, both, column="G.01") == [("00:00+01", 1440, "2")]
    with pytest.raises(Refused, match="no series"):
        read(tmp_path, meter, message({"1-1:1.9.0 G.01T": 1}), column="G.01")


QUARTER = "1.1.2025 00:00;1.1.2025 00:15;"


@pytest.mark.parametrize(
    ("head", "cells", "value"),
    [
        ("Verbrauch;Mengeneinheit", "100;Wh", ("00:00+01", 15, "0.1")),
        ("Verbrauch;Zeitzone", "1;UTC", ("01:00+01", 15, "1")),
        ("Verbrauch;Art", "1;Ersatzwert", ("00:00+01", 15, "1", Mark.SUBSTITUTE)),
        ("Verbrauch;geschätzt", "1;ja", ("00:00+01", 15, "1", Mark.SUBSTITUTE)),
        ("Verbrauch;Güte", "1;L3", ("00:00+01", 15, "1", Mark.PROVISIONAL)),
        ("Verbrauch;Typ", "1;Bezug", ("00:00+01", 15, "1")),
    ],
)
def test_a_further_column_that_says_something_is_used(tmp_path, head, cells, value):
    assert read(tmp_path, meter, f"von;bis;{head}\n{QUARTER}{cells}") == [value]


@pytest.mark.parametrize(
    ("kind", "text", "says"),
    [
        (meter, f"von;bis;kWh;Typ\n{QUARTER}1;Einspeisung", "feed-in"),
        (meter, f"von;bis;kWh;Kanal\n{QUARTER}1;1-1:1.9.0 G.01", "not the code"),
        (meter, f"von;bis;Verbrauch;\n{QUARTER}100;Wh", "more cells than the header"),
        (meter, f"von;bis;Eigenverbrauch (kWh)\n{QUARTER}1", "not what a supplier bills"),
        (meter, f"von;bis;Export (kWh)\n{QUARTER}1", "not what a supplier bills"),
        (meter, f"{QUARTER}1\nvon;bis;kWh", "above the header"),
        (prices, f"{QUARTER}90\nvon;bis;Preis", "above the header"),
        (prices, f"von;bis;Preis;Währung\n{QUARTER}90;CHF", "must be in EUR"),
        (prices, f"von;bis;Preis (CHF/MWh)\n{QUARTER}90", "not in EUR/MWh"),
        (prices, f"von;bis;Preis;Marktgebiet\n{QUARTER}90;DE-LU", "only Austria's"),
        (prices, f"von;bis;Preis;Status\n{QUARTER}90;Prognose", "forecast"),
    ],
)
def test_what_would_give_a_series_another_meaning_is_refused(tmp_path, kind, text, says):
    with pytest.raises(Refused, match=says):
        read(tmp_path, kind, text)


def test_an_unknown_column_beside_plain_values_is_named(tmp_path):
    read(tmp_path, meter, f"von;bis;kWh;Tarif\n{QUARTER}1;A", warnings=(warnings := []))
    assert 'ignored the column "Tarif"' in warnings[0]


def test_a_file_that_is_named_after_feed_in_is_no_consumption(tmp_path):
    text, name = f"von;bis;kWh\n{QUARTER}1", "Export_Einspeisung_2025.csv"
    with pytest.raises(Refused, match="holds feed-in"):
        read(tmp_path, meter, text, name)
    assert read(tmp_path, meter, text, name, column="kWh") == read(tmp_path, meter, text, name, feeds_in=True) != []
