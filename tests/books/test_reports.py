"""V1 is billed monthly on auri-one, for 45.86 net. V2 pays 46.69 a month. V3 has gas at 11.35 ct, 100 kWh a day."""

from datetime import datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from tests.builders import meter_point
from tests.office import GAS, MANDATE, contract_row

NAME = '=HYPERLINK("x")'
DRAFT = 'id = "draft"\nname = "Draft"\ncommodity = "power"\n'
DRAFT += '[[work_price]]\nfrom = 2025-01-01\nkind = "fixed"\nct_per_kwh = 20'


@pytest.fixture(scope="module")
def firm(new_office):
    with new_office() as office:
        rows = [
            contract_row(1, billing="monthly", new_customer="no", name=NAME),
            contract_row(2, new_customer="no", **MANDATE),
            contract_row(
                3,
                **GAS | {"annual_kwh": 36500},
                start="2026-01-01",
                customer="K2",
                name="Muster 2",
                email="k2@kunden.example",
            ),
            contract_row(4, start="2025-02-01", end="2025-02-28", end_reason="for-cause", new_customer="no"),
        ]
        office.load("contracts", rows, "--on 2024-12-01")
        office.futures(100, "2026-01-01", "2026-01-31")
        office.temperatures(0, "2025-01-01", "2025-12-31")
        months = {"01": 31, "02": 28}
        uses = [(1, "01"), (1, "02"), (2, "01"), (2, "02"), (4, "02")]
        rows = [
            {
                "meter_point": meter_point(n),
                "from": f"2025-{month}-01",
                "to": f"2025-{month}-{months[month]}",
                "kwh": 300,
            }
            for n, month in uses
        ]
        office.load("consumption", rows)
        office.run("instalments run --on 2024-12-10")
        office.run("instalments run --on 2025-02-05")
        office.bills("2025-02-10")
        yield office


def column(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def test_sales_count_unbilled_supply_and_a_margin_needs_its_costs(firm):
    command = "report sales --from 2025-01 --to 2025-02 --on 2025-03-01"
    firm.load("costs", "Monat;Sparte;Betrag;Beleg\nJän 2025;Strom;50,00;A\n01.2025;Strom;10,00;B\n")
    found = firm.json(command)
    assert column(found["months"], "kwh", "revenue", "unbilled", "cost", "margin", "margin_ct") == [
        ("600.000", "91.72", "45.86", "60.00", "31.72", "5.2867"),
        ("900.000", "137.58", "137.58", None, None, None),
    ]
    assert (found["total"]["margin"], "2025-02" in found["warnings"][0]) == (None, True)
    firm.load("costs", [{"month": "2025-02", "commodity": "power", "eur_per_mwh": "100", "tariff": "auri-one"}])
    assert firm.json(command)["total"]["margin"] == "79.30"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({}, "either an amount"),
        ({"amount": 1, "eur_per_mwh": 1}, "either an amount"),
        ({"amount": 1, "tariff": "auri-two"}, "auri-one"),
        ({"amount": 1, "tariff": "avia-erdgas-floater"}, "does not sell power"),
    ],
)
def test_a_faulty_cost_is_refused(firm, cells, cause):
    assert cause in firm.load("costs", [{"month": "2030-01", "commodity": "power"} | cells], status=1).stderr


def test_costs_are_stored_once_and_corrected_only_on_request(firm):
    row = {"month": "2031-01", "commodity": "gas", "amount": "10.00"}
    assert "such a row already" in firm.load("costs", [row, row], status=1).stderr
    assert ["1 added" in firm.load("costs", [row]).stdout for _ in range(2)] == [True, False]
    assert "--replace" in firm.load("costs", [row | {"amount": 11}], status=1).stderr
    assert "1 replaced" in firm.load("costs", [row | {"amount": 11}], "--replace").stdout


def test_expected_cash_has_requests_instalments_and_bills_to_come(firm):
    found = firm.json("report cash --to 2025-03 --on 2025-02-11")
    # V2's two instalments await their debit, and V4's is overdue. In March, V1 and V4 get a bill of 55.03.
    assert column(found["rows"], "month", "debits", "transfers", "instalments", "bills", "amount") == [
        ("2025-02", "93.38", "55.03", "0.00", "0.00", "148.41"),
        ("2025-03", "0.00", "0.00", "46.69", "63.37", "110.06"),
    ]


def test_ageing_counts_from_the_due_day(firm):
    found = firm.json("report ageing --until 2025-02-20")
    assert column([row for row in found["rows"] if row["items"]], "age", "instalments", "bills") == [
        ("not due", "0.00", "55.03"),
        ("1-30 days", "93.38", "0.00"),
        ("31-60 days", "46.69", "0.00"),
    ]
    assert column(found["largest"], "contract", "amount") == [("V2", "93.38"), ("V4", "46.69")]


def test_a_second_contract_wins_no_customer(firm):
    rows = firm.json("report customers --from 2025-02 --to 2026-01")["rows"]
    assert column([rows[0], rows[-1]], "customers_won", "customers_lost", "won", "lost", "contracts") == [
        (1, 1, 1, 1, 2),
        (0, 0, 1, 0, 3),
    ]


def test_e_controls_figures(firm):
    rows = firm.json("report e-control --from 2025-02 --to 2025-02 --on 2025-03-01")["rows"]
    figures = {row["figure"]: row["power_household"] for row in rows}
    wanted = {
        "customers": 3,
        "fixed": 3,
        "open": 2,
        "begun": 1,
        "for-cause": 1,
        "kwh": "900.000",
        "energy_price": "15.2867",
        "fixed_work_price": "13.9000",
    }
    assert {name: figures[name] for name in wanted} == wanted


def what_if(firm, options):
    found = firm.json(f"what-if {options} --on 2025-02-11")
    return {row["tariff"]: row for row in found["tariffs"]}, found


def near(amount, wanted):
    """Each month's line is rounded, before and after."""
    return abs(Decimal(amount) - Decimal(wanted)) <= Decimal("0.15")


def test_a_market_shift_moves_floaters_and_no_fixed_price(firm):
    before = firm.sql("SELECT count(*) FROM changes")
    tariffs, found = what_if(firm, "--market -20 --from 2026-01-01")
    assert near(tariffs["avia-erdgas-floater"]["change"], "-730")  # 2 ct on 36,500 kWh
    assert (tariffs["auri-one"]["change"], found["increases"]) == ("0.00", [])
    assert near(found["decreases"][0]["paid_change"], "-876")
    assert {row["band"]: row["contracts"] for row in found["bands"] if row["contracts"]} == {
        "over 100 less": 1,
        "the same": 2,
    }
    assert firm.sql("SELECT count(*) FROM changes") == before


def test_a_price_change_waits_for_the_end_of_the_guarantee(firm):
    options = "--tariff auri-one --base-fee 1"
    assert what_if(firm, f"{options} --from 2025-07-01")[0]["auri-one"]["change"] == "12.00"  # Two, from January on.
    assert near(what_if(firm, f"{options} --work-price 1 --from 2026-01-01")[0]["auri-one"]["change"], "84")


def test_a_cut_below_zero_is_refused(firm):
    assert "a price that no tariff can have" in firm.refused("what-if --tariff auri-one --work-price -14")


def test_a_draft_is_priced_for_the_contracts_that_would_switch_to_it(firm):
    draft = firm.file(DRAFT, "draft.toml")
    tariffs, _ = what_if(firm, f"--draft {draft} --tariff auri-one --from 2026-01-01 --contracts {firm.folder}/all.csv")
    assert near(tariffs["auri-one"]["after"], "1200")
    assert (firm.folder / "all.csv").read_text("utf-8-sig").splitlines()[1].startswith("V1;\"'=HYPERLINK")
    assert "--tariff" in firm.refused(f"what-if --draft {draft}")
    assert "another commodity" in firm.refused(f"what-if --draft {draft} --tariff avia-erdgas-floater")
    assert "nothing to try" in firm.refused("what-if")


def test_a_workbook_has_numbers_dates_a_chart_and_no_formula(firm):
    firm.run(f"report ageing --until 2025-03-31 --out {firm.folder}/ageing.xlsx")
    ages, largest, _ = load_workbook(firm.folder / "ageing.xlsx").worksheets
    assert (ages["F10"].value, len(ages._charts)) == (195.1, 1)
    assert [(cell.value, cell.data_type) for cell in largest[5]][1:3] == [(NAME, "s"), (datetime(2025, 2, 24), "d")]  # noqa: DTZ001
    assert ".xlsx" in firm.refused("report ageing --out ageing.pdf")


@pytest.mark.parametrize(
    "command",
    [
        "accrual --until 2026-01-31",
        "what-if --market 5",
        *(f"report {name}" for name in ("sales", "cash", "ageing", "customers", "e-control")),
    ],
)
def test_an_empty_ledger_has_empty_figures(empty, command):
    out = empty.folder if command.startswith("accrual") else empty.folder / "empty.xlsx"
    assert empty.json(f"{command} --out {out}")["held"] == []


@pytest.fixture(scope="module")
def empty(new_office):
    with new_office() as office:
        yield office
