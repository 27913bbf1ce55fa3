"""Contracts files as spreadsheets and old systems write them."""

import pytest
from openpyxl import Workbook

from tests.builders import meter_point
from tests.office import contract_row


def test_everyday_german_headings_are_read(office):
    office.load(
        "contracts",
        "Vertragsnummer;Kundennummer;Name;Straße;PLZ;Ort;Kundenart;Zählpunktnummer;Lastprofil;Tarif;Lieferbeginn;"
        "Jahresverbrauch;Lieferende\n"
        f"V1;K1;Muster;Musterweg 1;4020;Linz;Privatperson;{meter_point(1)};H0;auri-one;1.1.2025;3000;31.12.9999\n",
    )
    shown = office.json("contract show V1")
    assert (shown["start"], shown["customer_type"], shown.get("end")) == ("2025-01-01", "household", None)


@pytest.mark.parametrize("cells", [{"name": "#NV"}, {"contract": "2,02601E+11"}, {"customer": "1.23457E+11"}], ids=str)
def test_what_a_spreadsheet_has_destroyed_is_refused(office, cells):
    assert next(iter(cells.values())) in office.load("contracts", [contract_row(**cells)], status=1).stderr


def test_a_dash_changes_nothing(office):
    office.contract()
    office.load("changes", [{"contract": "V1", "name": "-", "street": "Neuweg 2"}])
    assert [office.json("contract show V1")[name] for name in ("name", "street")] == ["Muster 1", "Neuweg 2"]


def test_a_number_keeps_the_zeros_that_its_cell_shows(office):
    book, row = Workbook(), contract_row(contract=123)
    book.active.append(list(row))
    book.active.append(list(row.values()))
    book.active["A2"].number_format = "000000"
    book.save(path := office.folder / "contracts.xlsx")
    office.run(f"import contracts {path}")
    assert [one["contract"] for one in office.json("contract list")["contracts"]] == ["000123"]


def test_an_unrelated_column_is_left_out_with_a_warning(office):
    assert "Vertreter" in office.load("contracts", [contract_row(Vertreter="Huber")]).stderr


def test_a_doubtful_postcode_warns_in_a_file_and_is_refused_when_typed(office):
    assert "no Austrian postcode" in office.load("contracts", [contract_row(postcode="402")]).stderr
    assert "four digits" in office.refused("customer change K1 --postcode 403")


def test_a_heat_pump_without_its_profile_is_warned_of_and_billed_at_a_fixed_price(office):
    assert "ULA is not built in" in office.load("contracts", [contract_row(profile="ULA", new_customer="no")]).stderr
    office.use(3000)
    assert office.bills("2026-01-05")[0]["gross"] == "560.28"
