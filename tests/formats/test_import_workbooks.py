"""Workbooks as Excel and the portals write them, from the file to the ledger."""

from datetime import date, datetime, timedelta
from random import Random

import openpyxl
import xlwt

from tests.builders import meter_point
from tests.office import GAS, contract_row


def xls(path, rows):
    book, stamp = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY hh:mm")
    sheet = book.add_sheet("Daten")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            sheet.write(down, across, cell, *[stamp] * isinstance(cell, date))
    book.save(path)
    return path


def xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    book.save(path)
    return path


def quarter_hours(first):
    return [first + timedelta(minutes=15 * n) for n in range(96)]


NETZ_OOE = [
    ("Datum", "kWh", "kW", "Status"),
    *((stamp, 0.1, 0.4, "VALID") for stamp in quarter_hours(datetime.fromisoformat("2025-01-01"))),
]


def test_an_old_excel_export_is_read_from_its_kwh_column(office):
    office.contract()
    found = office.json(f"import intervals {xls(office.folder / 'export.xls', NETZ_OOE)} --meter-point {meter_point()}")
    assert (found["kwh"], found["start"], found["end"]) == (
        "9.600",
        "2025-01-01T00:00:00+01:00",
        "2025-01-02T00:00:00+01:00",
    )


def test_contracts_typed_into_a_workbook_equal_the_plain_files(office):
    row = contract_row(**GAS)
    typed = row | {"postcode": 4020, "weather_station": 56, "start": date(2025, 1, 1), "annual_kwh": 15000.0}
    office.load("contracts", [row | {"weather_station": "56.0"}])
    for path in (
        xls(office.folder / "a.xls", [typed, typed.values()]),
        xlsx(office.folder / "a.xlsx", [typed, typed.values()]),
    ):
        assert "1 unchanged" in office.run(f"import contracts {path}").stdout


def test_the_apcs_workbook_has_a_column_for_each_profile(office):
    ends = quarter_hours(datetime.fromisoformat("2024-12-31T23:15"))
    path = xlsx(office.folder / "synthload.xlsx", [("ts [UTC]", "H0", "ULA"), *((end, 0.25, 0.5) for end in ends)])
    office.run(f"import profiles {path}")
    assert [
        (name, str(day), weight)
        for name, day, weight in office.sql("SELECT profile, day, weight FROM profiles ORDER BY 1")
    ] == [
        ("H0", "2025-01-01", 24),
        ("ULA", "2025-01-01", 48),
    ]


def test_a_damaged_workbook_is_read_or_refused_and_never_crashes(office):
    office.contract()
    dice = Random(1)
    for path in (xls(office.folder / "a.xls", NETZ_OOE), xlsx(office.folder / "a.xlsx", NETZ_OOE)):
        whole = path.read_bytes()
        for _ in range(8):
            damaged = bytearray(whole[: dice.choice((len(whole), dice.randrange(len(whole))))])
            for _ in range(3):
                damaged[dice.randrange(len(damaged))] = dice.randrange(256)
            path.write_bytes(damaged)
            result = office.run(f"import intervals {path} --meter-point {meter_point()} --replace", status=(0, 1))
            assert result.exit_code == 0 or path.name in result.stderr
