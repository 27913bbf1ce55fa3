import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from billing.errors import Refused
from formats import xml
from formats.sources import each_file
from formats.tables import DAY, METER_POINT, MONTH, NUMBER, YES_NO, Column, Table

COLUMNS = (
    Column("name", aliases=("Kunde",)),
    Column("from", DAY, aliases=("von",)),
    Column("kwh", NUMBER, aliases=("Verbrauch",)),
    Column("e_billing", YES_NO, False),
)
ROW = {"name": "Größl", "from": date(2025, 12, 31), "kwh": Decimal("1234.5"), "e_billing": None}


@pytest.fixture
def table(tmp_path):
    def make(text, encoding="utf-8", columns=COLUMNS, decimal=None):
        (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return Table(path, columns, decimal)

    return make


def faults(table):
    list(table)
    return "\n".join(map(str, table.faults))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,from,kwh\nGrößl,2025-12-31,1234.5",
        'KWH , Name,from\r\n"1,234.50", Größl ,12/31/2025\r\n\r\n,,\r\n',
        "Liste, Stand 2026\n\nKunde;von;Verbrauch (kWh);\nGrößl;31.12.2025;1.234,5;\n",
        "sep=;\nname;from;kwh\nGrößl;31. Dezember 2025;1 234,50\n",
        "name\tfrom\tkwh\rGrößl\t46022\t1234,5\r",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(table, text, encoding):
    assert list(table(text, encoding)) == [ROW]


def test_a_workbook_gives_identifiers_and_decimals_as_typed(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Titel"], [], ["Kunde", "von", "kwh", "e_billing"], [4711, datetime(2025, 12, 31), 1.234, "Ja"]):  # noqa: DTZ001
        book.active.append(row)
    book.save(path := tmp_path / "t.xlsx")
    [row] = Table(path, COLUMNS)
    assert (row.line, row) == (4, ROW | {"name": "4711", "kwh": Decimal("1.234"), "e_billing": True})


def test_a_workbook_with_a_stray_cell_far_away_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", "x"
    book.save(path := tmp_path / "t.xlsx")
    assert "20,000,000 cells" in faults(Table(path, COLUMNS))


@pytest.mark.parametrize(
    ("rows", "decimal", "kwh"),
    [
        ("A;1.1.2025;1.234\nB;1.1.2025;0,5", None, "1234"),
        ("A;1.1.2025;1.234\nB;1.1.2025;0.5", None, "1.234"),
        ("A;1.1.2025;1,234", None, "1.234"),
        ("A;1.1.2025;1.234", "comma", "1234"),
        ("A;1.1.2025;1.234", "point", "1.234"),
    ],
)
def test_the_file_or_the_option_decides_the_decimal_mark(table, rows, decimal, kwh):
    assert next(iter(table(f"name;from;kwh\n{rows}", decimal=decimal)))["kwh"] == Decimal(kwh)


def test_the_plain_format_has_a_decimal_point(table):
    assert [row["kwh"] for row in table("name,from,kwh\nA,2025-01-01,16.240")] == [Decimal("16.24")]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("name;from;kwh\nA;1.1.2025;1.234", "--decimal comma"),
        ("name,from,kwh\nA,01/02/2025,1", '"01/02/2025" is ambiguous'),
        ("name,from,kwh\nA,2025-01-01,3100,5", ":2: the row has more cells"),
        ("name,from,kwh\nA,1925-01-01,1", "2000 to 2099"),
        ("name,from,kwh\nA,2025-01-01,NaN", '"NaN" is a placeholder'),
        ("name,from,kwh\nA\x1b,2025-01-01,1", "control character"),
        ("name,from,kwh,e_biling\nA,2025-01-01,1,yes", 'Did you mean "e_billing"'),
        ("name,from,kwh,Verbrauch\nA,2025-01-01,1,2", "both name it"),
        ("name,from\nA,2025-01-01", 'column "kwh": the column is missing'),
        ('name,from,kwh,note\nA,2025-01-01,1,"x\nB,2025-01-01,2,y\n', ":2: a quotation mark"),
        pytest.param("name,from,kwh\n" + "x" * 70_000, "65,536 characters", id="long line"),
        ("", "no header"),
    ],
)
def test_what_cannot_be_read_for_certain_is_a_fault(table, text, says):
    assert says in faults(table(text))


def test_all_faults_are_located_and_the_sound_rows_still_come(table):
    found = table("name,from,kwh\nA,2025-02-30,x\nB,2025-01-01,1\n,2025-01-01,1")
    assert [row["name"] for row in found] == ["B"]
    assert [(fault.line, fault.column) for fault in found.faults] == [(2, "from"), (2, "kwh"), (4, "name")]


@pytest.mark.parametrize("month", ["2025-03", "03.2025", "Mrz 25", "März 2025", "01.03.2025"])
def test_months_and_printed_meter_points_are_understood(table, month):
    columns = (Column("month", MONTH), Column("point", METER_POINT))
    [row] = table(f"month;point\n{month};at.999999.04020.0000 0000 0000 0000 000a", columns=columns)
    assert row == {"month": date(2025, 3, 1), "point": "AT999999040200000000000000000000A"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_with_a_doctype_is_refused(tmp_path, encoding):
    (path := tmp_path / "a.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', encoding)
    with pytest.raises(Refused, match="DOCTYPE"):
        xml.parse(path)


def test_archives_past_the_limits_are_refused_unread(tmp_path):
    content, seen = bytes(20 << 20), []
    for depth in range(3):
        with zipfile.ZipFile(path := tmp_path / f"{depth}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("inner", content)
        content = path.read_bytes()
    large, deep = each_file([tmp_path / "0.zip", tmp_path / "2.zip"], seen.append)
    assert ("unpacks to" in large.cause, "nested" in deep.cause, seen) == (True, True, [])
