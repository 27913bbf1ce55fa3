"""Tables as spreadsheets and clerks leave them: read rightly, or refused with the cause."""

import gzip
import random
import re
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
import xlwt
from openpyxl.styles import Font

from formats import limits
from formats.tables import (
    ANNUAL_KWH,
    DAY,
    EUR,
    FIRST_DAY,
    IDENTIFIER,
    KWH,
    LAST_DAY,
    NAME_PARTS,
    TEXT,
    Column,
    Table,
    kinds,
    street_parts,
)
from tests.builders import meter_point
from tests.formats.test_series import damaged

PAYMENTS = (
    Column("id", IDENTIFIER),
    Column("date", DAY),
    Column("contract", IDENTIFIER),
    Column("amount", EUR),
    Column("bill", IDENTIFIER, False),
)
USE = (Column("from", FIRST_DAY), Column("to", LAST_DAY), Column("kwh", KWH))
PEOPLE = (
    Column("name", parts=NAME_PARTS),
    Column("street", parts=street_parts()),
    Column("postcode", kinds.postcode, False, ("PLZ",)),
    Column("city", kinds.town, False, ("Ort",)),
    Column("annual_kwh", ANNUAL_KWH, False),
    Column("billing", TEXT, False, ("Abrechnungsart",)),
)
HEAD = "Beleg;Datum;Vertrag;Betrag"
PAID = {"id": "Z1", "date": date(2026, 1, 15), "contract": "V1", "amount": Decimal("65.07"), "bill": None}


@pytest.fixture
def read(tmp_path):
    """The rows, the faults and the warnings."""

    def run(content, columns=PAYMENTS, encoding="utf-8"):
        path = tmp_path / "t"
        if hasattr(content, "save"):
            content.save(path)
        else:
            path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        rows = list(table := Table(path, columns))
        return rows, "\n".join(map(str, table.faults)), "\n".join(table.warnings)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "Beleg-Nr.;Zahlungsdatum (TT.MM.JJJJ);Vertrags-Nr.;Betrag in €\nZ1;15.01.26;V1;65,07",
        f"{HEAD};Währung;S/H;Storno\nZ1;15.01.2026;V1;€ 65,07;EUR;H;nein",
        f"{HEAD} (ct);Rechnungsnr\nZ1;15.01.2026 24:00;V1;6507;-",
        f"{HEAD}\nZ1;15.01.2026;V1;65,07\nSumme;;;65,07\nGesamtergebnis;;;65,07",
        f"{HEAD}\nZ1;15.01.2026;V1;65,07\n;;;65,07",
        f"{HEAD}\nZ1;Do, 15.01.2026;V1;'65,07\nSumme;1 Zahlung;;65,07",
        f"Beträge in EUR\n{HEAD};Art\nZ1;15.01.2026;V1;65,07;Lastschrift",
        'id,date,contract,amount\n="Z1",2026-01-15,V1,"65,07",',
    ],
)
def test_an_ordinary_file_is_read(read, text):
    assert read(text)[:2] == ([PAID], "")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f"{HEAD}\n2,02601E+11;15.01.2026;V1;1", "dropped its last digits"),
        (f"{HEAD}\n12. Apr;15.01.2026;V1;1", "taken for a date"),
        (f"{HEAD};Rechnung\nZ1;15.01.2026;V1;1;#NV", "spreadsheet's error"),
        (f"{HEAD}\nZ1;########;V1;1", "spreadsheet's error"),
        (f"{HEAD}\nk.A.;15.01.2026;V1;1", "placeholder"),
        (f"{HEAD}\nZ1;15.01.98;V1;1", "1998 or 2098"),
        (f"{HEAD}\nZ1;15.01.2026;V1;65 CHF", "CHF"),
        (f"{HEAD} (CHF)\nZ1;15.01.2026;V1;65", "CHF"),
        (f"{HEAD};Währung\nZ1;15.01.2026;V1;65;CHF", "must be in EUR"),
        (f"{HEAD};Soll/Haben\nZ1;15.01.2026;V1;65;S", "a sign"),
        (f"{HEAD};Vorzeichen\nZ1;15.01.2026;V1;65;-", "a sign"),
        (f"{HEAD};storniert\nZ1;15.01.2026;V1;65;x", "cancelled"),
        (f"{HEAD};Buchungsart\nZ1;15.01.2026;V1;65;Rücklastschrift", "may not count"),
        (f"{HEAD};Seite\nZ1;15.01.2026;V1;65;Soll", "went out"),
        (f"{HEAD};Kz\nZ1;15.01.2026;V1;65;S", "went out"),
        (f"{HEAD};Devise\nZ1;15.01.2026;V1;65;CHF", "must be in EUR"),
        (f"{HEAD};Bemerkung\nZ1;15.01.2026;V1;65;storniert", "cancelled"),
        (f"{HEAD};bezahlt\nZ1;15.01.2026;V1;65;nein", "may not count"),
        (f"Beträge in Cent\n{HEAD}\nZ1;15.01.2026;V1;6507", 'the title names the unit "Cent"'),
        (f"A1;14.01.2026;V1;20\n{HEAD}\nZ1;15.01.2026;V1;65", "above the header"),
        ("Beleg;Datum;Vertrag;Nettobetrag\nZ1;15.01.2026;V1;65", "the column is missing"),
        (f"{HEAD}\nTotal Tankstelle;;V1;65", "the cell is empty"),
        (f"{HEAD}\nZ1;15.01.2026;V1;65\n;;;70", "the cell is empty"),
        ("id,date,contract,amount\nZ1,2026-01-15,V1,1.200", "would be read as 1.2."),
        ("id,date,contract,amount,bill\nZ1,2026-01-15,V1,65,07,", "65,07 seems to be one number"),
        ("id,date,contract,amount,note\nZ1,2026-01-15,V1,65,5", "65,5 seems to be one number"),
        ("<html><table><tr><td>id</td></tr></table></html>", "HTML"),
        (gzip.compress(b"id", mtime=0), "gzip"),
    ],
)
def test_what_would_change_the_meaning_is_refused(read, text, says):
    assert says in read(text)[1]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f"{HEAD}\nZ1;15.01.2026;V1;65,07\nSumme;;;99,00", "is 99.00, but the rows above it come to 65.07"),
        ("Beleg;;Datum;Vertrag;Betrag\nZ1;S;15.01.2026;V1;65,07", "has no heading"),
    ],
)
def test_what_is_passed_over_is_named(read, text, says):
    rows, _, warnings = read(text)
    assert (rows, says in warnings) == ([PAID], True)


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("Verbrauch", "12.345,6 kWh"),
        ("Verbrauch (MWh)", "12,3456"),
        ("K Wh", "12345,6"),
        ("Menge;Einheit", "12345600;Wh"),
        ("Menge", "12,3456 MWh"),
        ("Stromverbrauch;Mengeneinh.", "12,3456;[MWh]"),
        ("Menge;Dimension", "12,3456;Megawattstunden"),
    ],
)
def test_a_unit_is_used_wherever_it_stands(read, head, cells):
    [row] = read(f"von;bis;{head}\n30.09.2025 24:00;30.09.2026 24:00;{cells}", USE)[0]
    assert row == {"from": date(2025, 10, 1), "to": date(2026, 9, 30), "kwh": Decimal("12345.6")}


@pytest.mark.parametrize(
    ("head", "cells", "says"),
    [
        ("Verbrauch (m³)", "5", "kWh is needed"),
        ("Verbrauch (kWh)", "5 MWh", "both as"),
        ("Menge;Wandlerfaktor", "5;40", "factor"),
    ],
)
def test_another_unit_is_refused(read, head, cells, says):
    assert says in read(f"von;bis;{head}\n1.1.2025;2.1.2025;{cells}", USE)[1]


@pytest.mark.parametrize(
    ("text", "name", "street"),
    [
        ("Nachname;Straße;Tür;Vorname;Haus-Nr.;Titel\nProbe;Weg;4;Anna;12;Dr.", "Dr. Anna Probe", "Weg 12/4"),
        ("Name;Vorname;Straße;Hausnummer\nAnna Probe;Anna;Weg 12;12", "Anna Probe", "Weg 12"),
        ("Firma;Name;Straße;Hausnummer;Stiege;Top\nProbe KG;;Weg;2;2;2", "Probe KG", "Weg 2/2/2"),
        ("Nr.;Firma;Straße;Nr;Wohnung\n7;Probe KG;Weg;12.0;4", "Probe KG", "Weg 12/4"),
    ],
)
def test_names_and_addresses_are_joined_from_their_parts(read, text, name, street):
    [row] = read(text, PEOPLE)[0]
    assert (row["name"], row["street"]) == (name, street)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("name;street;PLZ;Ort\nA;B;Wien;1010", "no postcode"),
        ("name;street;Hausnummer\nA;B;12. Apr", "taken for a date"),
        ("name;street;Hausnummer\nA;B;12.04.2026", "taken for a date"),
        ("name;street\n0;B", "no name or address"),
        ("name;street\nA;dito", "no name or address"),
        ("name;street\n#FELD!;B", "spreadsheet's error"),
        ("name;street\nMï¿½ller;B", "garbled"),
        ("name,street,annual_kwh\nA,B,3.800", "would be read as 3.8"),
        ("name;street\nGrÃ¶ÃŸ;B", 'a garbled "Größ"'),
        ("name;street;Abrechnugsart\nA;B;C", 'Did you mean "billing"'),
    ],
)
def test_a_damaged_address_is_refused(read, text, says):
    assert says in read(text, PEOPLE)[1]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Nachname;Straße;Jahresverbrauch;PLZ\nA;B;1;Wien", 'column "PLZ": "Wien" is no postcode'),
        ("Nachname;Straße;PLZ\nA;B;80331", 'line 2, column "PLZ": "80331" is no Austrian postcode'),
        ('Nachname;"Straße und\nHausnummer"\nA;0', 'column "Straße und Hausnummer": "0"'),
        ("Nachname;Straße;Haus-Nr.\nA;B;12. Apr", 'column "Haus-Nr.": "12. Apr"'),
        ("Firma;Straße\n;B", 'column "Firma": the cell is empty'),
        ("Nachname;PLZ\nA;4020", 'column "street": the column is missing'),
        ("Nachname;Straße;Adresse\nA;B;C", 'column "street": "Straße" and "Adresse" both name it'),
    ],
)
def test_a_cell_is_named_by_the_heading_that_the_file_has(read, text, says):
    assert says in "".join(read(text, PEOPLE)[1:])


def test_an_import_s_own_check_names_the_file_s_heading_too(office):
    office.contract()
    text = f"Zählpunkt;Datum von;Datum bis;Verbrauch\n{meter_point()};01.02.2025;31.01.2025;100"
    assert ':2, column "Datum bis": 2025-01-31 is before' in office.load("consumption", text, status=1).stderr


def test_postcode_and_town_may_share_a_column(read):
    [row], _, _ = read("name;street;PLZ/Ort\nA;B;6060 Hall in Tirol", PEOPLE)
    assert (row["postcode"], row["city"]) == ("6060", "Hall in Tirol")


@pytest.mark.parametrize("name", ["Dvo?ák", "?ule", "M&uuml;ller", "Muster_x000D_"])
def test_a_letter_that_was_lost_or_escaped_is_warned_of(read, name):
    assert "garbled letter" in read(f'name,street\n"{name}",B', PEOPLE)[2]


def test_a_column_that_only_resembles_another_is_ignored(read):
    assert read("name;street;Abrechnungsmonat\nA;B;Mai", PEOPLE)[1] == ""


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, encoding) for name in ("Bäckerei Größ", "Jürgen Müller") for encoding in ("cp850", "mac-roman")),
        *((name, "cp1252") for name in ("Šime Kovaš", "René D’Este", "Gasthof „Post“", "Žarko Suárez", "Søren Bjørn")),
        *((name, "cp1250") for name in ("Jürgen Dvořák", "Ana Kovačević", "Paweł Małek")),
    ],
)
def test_the_code_page_is_told_by_the_umlauts(read, name, encoding):
    assert read(f"name;street\n{name};Weg", PEOPLE, encoding)[0][0]["name"] == name


@pytest.mark.parametrize(
    ("name", "encoding"), [("Иван Петров", "cp1251"), ("Παπαδόπουλος", "cp1253"), ("王小明", "gbk")]
)
def test_another_script_in_its_own_code_page_is_refused(read, name, encoding):
    assert "Save it as UTF-8" in read(f"name;street\n{name};Weg", PEOPLE, encoding)[1]


def book(*sheets):
    """Each sheet is its state and its contract."""
    made = openpyxl.Workbook()
    made.active.append(["Notizen"])
    for state, contract in sheets:
        sheet = made.create_sheet()
        sheet.sheet_state = state
        sheet.append(HEAD.split(";"))
        sheet.append(["Z1", date(2026, 1, 15), contract, 65.07])
    return made


def test_only_a_visible_sheet_is_read_and_a_second_refuses_the_file(read):
    assert read(book(("hidden", "old"), ("visible", "V1")))[0] == [PAID]
    assert "hidden sheet" in read(book(("veryHidden", "V1")))[1]
    assert "each hold such a table" in read(book(("visible", "V1"), ("visible", "V2")))[1]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [(123, "000000", "000123"), (7, '"V-"000', "V-007"), (123, "0", "123"), (12345, "00\\/000", "12/345")],
)
def test_an_identifier_is_read_as_the_sheet_shows_it(read, value, code, shown):
    sheet = (made := book(("visible", value))).worksheets[1]
    sheet["C2"].number_format, sheet["XFD1048576"].number_format = code, "0.00"
    assert read(made)[0][0]["contract"] == shown


@pytest.mark.parametrize(
    ("value", "says"),
    [
        ("#N/A", "spreadsheet's error"),
        ("=A1", "without a result"),
        (1234567890123456789, "last digits"),
        (date(2026, 1, 2), "for a date"),
    ],
)
def test_a_workbook_s_damaged_cell_is_not_taken_for_a_value_or_for_empty(read, value, says):
    sheet = (made := book(("visible", "V1"))).worksheets[1]
    sheet["E1"], sheet["E2"] = "bill", value
    assert says in read(made)[1]


def test_an_old_workbook_shows_its_formats_errors_and_hidden_rows_too(read):
    sheet = (made := xlwt.Workbook()).add_sheet("Daten")
    for column, heading in enumerate(("from", "to", "Menge", "contract"), 1):
        sheet.write(0, column, heading)
    for row in (1, 2):
        for column, (value, code) in enumerate(
            [(46000, "0"), (46001, "0"), (3.5, '0.0 "MWh"'), (12, "0000")][: 5 - row], 1
        ):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    sheet.row(2).set_cell_error(4, "#REF!")
    sheet.row(1).hidden = True
    [row], faults, warnings = read(made, (*USE, Column("contract", IDENTIFIER, False)))
    assert (row["kwh"], row["contract"], "#REF!" in faults, "hidden" in warnings) == (3500, "0012", True, True)


def ods(path, rows, styles="", columns=""):
    names = ("office", "style", "table", "text")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            f'<office:body><office:spreadsheet><table:table table:name="T">{columns}'
            '<table:table-row><table:table-cell table:style-name="plain" office:value-type="string">'
            "<text:p>id</text:p></table:table-cell>"
            f"</table:table-row>{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path.read_bytes()


SEVEN = '<table:table-cell office:value-type="float" office:value="7"><text:p>007</text:p></table:table-cell>'


def test_an_ods_keeps_its_zeros(read, tmp_path):
    assert read(ods(tmp_path / "a", f"<table:table-row>{SEVEN}</table:table-row>"), PAYMENTS[:1])[0] == [{"id": "007"}]


def struck(faults):
    """The line and the heading of each cell that is refused as struck through."""
    return re.findall(r':(\d+), column "(\w+)": the cell is struck through', faults)


def test_a_row_with_a_struck_value_is_refused_and_an_empty_struck_cell_is_not(read):
    sheet = (made := book(("visible", "V1"))).worksheets[1]
    for key in ("Z2", "Z3"):
        sheet.append([key, date(2026, 1, 15), "V1", 20])
    sheet.insert_cols(1)
    for cell in (*sheet[3], sheet["E4"], sheet["F2"]):
        cell.font = Font(strike=True)
    sheet["B2"].font = Font(strike=False, bold=True)
    rows, faults, _ = read(made)
    assert (rows, struck(faults)) == ([PAID], [("3", "Beleg"), ("4", "Betrag")])


def test_an_old_workbook_s_struck_row_is_refused(read):
    sheet, strike = (made := xlwt.Workbook()).add_sheet("Daten"), xlwt.easyxf("font: struck_out on")
    for column, (heading, value) in enumerate(zip(HEAD.split(";"), ("Z1", "15.01.2026", "V1", 65.07), strict=True)):
        sheet.write(0, column, heading, xlwt.easyxf("font: bold on"))
        sheet.write(1, column, value, xlwt.easyxf("font: italic on"))
        sheet.write(2, column, value, strike)
        sheet.write(3, column, value, *[strike] * (heading == "Betrag"))
    rows, faults, _ = read(made)
    assert (rows, struck(faults)) == ([PAID], [("3", "Beleg"), ("4", "Betrag")])


@pytest.mark.parametrize(("usual", "lines"), [("plain", "3"), ("gone", "34")])
def test_an_ods_strikes_through_by_a_cell_s_style_or_its_column_s(read, tmp_path, usual, lines):
    styles = "".join(
        f'<style:style style:name="{name}"><style:text-properties style:text-line-through-style="{line}"/>'
        "</style:style>"
        for name, line in (("plain", "none"), ("gone", "solid"))
    )
    cells = [SEVEN.replace(" ", f' table:style-name="{name}" ', 1) for name in ("plain", "gone")]
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in (*cells, SEVEN))
    column = f'<table:table-column table:default-cell-style-name="{usual}"/>'
    assert struck(read(ods(tmp_path / "a", rows, styles, column), PAYMENTS[:1])[1]) == [(line, "id") for line in lines]


def test_a_tiny_workbook_that_asks_for_gigabytes_is_refused(read, tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="90"/>{SEVEN}</table:table-row>'
    )
    assert "past the limits" in read(ods(tmp_path / "a", far))[1]


def test_a_row_cannot_grow_without_end(read):
    assert "quotation mark" in read(f"{HEAD}\n" + '"\n";' * (limits.ROW_LINES + 5))[1]


def test_a_damaged_table_is_read_or_refused_and_never_crashes(read):
    chance = random.Random(2)
    seeds = (
        (f"{HEAD} (€);Währung;;Einheit\nZ1;15.01.26;V1;€ 65,07;EUR;x;ct\nSumme;;;65,07", PAYMENTS),
        ("from,to,kwh (MWh),note\n2025-01-01 24:00,2025-02-01T00:00+01:00,3.514 MWh,5", USE),
        ("Vorname;Name;Straße;Hausnr;PLZ;Ort\nJörg;Probe;Weg;12;4020;Linz", PEOPLE),
    )
    refused = sum(bool(read(damaged(text, chance), columns)[1]) for text, columns in seeds * 200)
    assert 0 < refused < 600


def test_a_period_may_begin_at_the_end_of_a_day_and_have_no_end(read):
    [row], _, _ = read("von;bis;kWh\n31.12.2024 23:59;31.12.9999;1", USE)
    assert (row["from"], row["to"]) == (date(2025, 1, 1), date(2099, 12, 31))


@pytest.mark.parametrize(("code", "says"), [("[$CHF] 0.00", "CHF"), ("[$$-409]0.00", "USD"), ("[$€-C07] 0.00", "")])
def test_a_workbook_s_currency_must_be_the_euro(read, code, says):
    sheet = (made := book(("visible", "V1"))).worksheets[1]
    sheet["D2"].number_format = code
    faults = read(made)[1]
    assert says in faults if says else not faults


def test_a_bank_export_s_day_in_the_wrong_century_is_refused(office):
    export = "Buchungsdatum;Betrag;Verwendungszweck\n15.01.45;46,69;V1"
    assert "2045-01-15 is years after" in office.load("bank", export, "--on 2025-01-20", status=1).stderr
