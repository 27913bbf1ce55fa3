"""V1 pays January's instalment of 46.69, and in February gets a final bill of 45.86 + 9.17."""

from datetime import date
from decimal import Decimal

import pytest

from backoffice.commands.common import today
from billing.journal import Account, Entry, EntryKind
from formats import bmd
from tests.bank.statements import entry, take
from tests.office import GAS


@pytest.fixture
def books(office):
    office.contract(end="2025-01-31")
    office.run("instalments run --on 2025-01-05")
    office.pay("46.69", "2025-01-07")
    office.use(300, last="2025-01-31")
    office.bills("2025-02-10")
    return office


def close(office, month, on="2025-12-01"):
    return office.json(f"month-end --month {month} --out {office.folder} --on {on}")


def lines(office, name, encoding="utf-8-sig"):
    return (office.folder / name).read_bytes().decode(encoding).split("\r\n")[1:-1]


def test_vat_falls_on_the_advance_first_and_on_the_rest_with_the_bill(books):
    assert close(books, "2025-01")["vat"] == [{"case": "advances received", "net": "38.91", "vat": "7.78"}]
    february = close(books, "2025-02")
    assert [(one["net"], one["vat"]) for one in february["vat"]] == [("-38.91", "-7.78"), ("45.86", "9.17")]
    assert february["revenue"] == [
        {
            "tariff": "auri-one",
            "month": "2025-01",
            "kwh": "300.000",
            "energy": "45.86",
            "grid": "0.00",
            "levies": "0.00",
        }
    ]
    assert lines(books, "2025-01-bmd.csv", "cp1252") == [
        "0;2000;2070;1;05.01.2025;AR;1;;;46,69;;V1 Teilbetrag 01/2025;",
        "0;2000;2800;2;07.01.2025;BK;2;;;-46,69;;V1 Zahlung V1-2025-01-07-46.69;",
        "0;3200;2070;3;07.01.2025;UB;2;20;1;-38,91;-7,78;V1 Teilbetrag 01/2025;",
    ]
    assert lines(books, "2025-02-bmd.csv", "cp1252") == [
        "0;3200;2000;4;10.02.2025;AR;1;20;1;38,91;7,78;V1 Rechnung 2025-000001;2025-000001",
        "0;4000;2000;4;10.02.2025;AR;2;20;1;-45,86;-9,17;V1 Rechnung 2025-000001;2025-000001",
    ]


def test_ageing_is_as_of_the_months_end_even_if_paid_since(books):
    books.pay("8.34", "2025-05-02")
    assert [
        {one["age"]: one["amount"] for one in close(books, month)["ageing"] if one["amount"] != "0.00"}
        for month in ("2025-02", "2025-04", "2025-05")
    ] == [
        {"1-30 days": "8.34"},
        {"61-90 days": "8.34"},
        {},
    ]


def test_a_late_booking_goes_into_the_next_export_and_changes_no_earlier_one(books):
    february = close(books, "2025-02")
    books.pay("8.34", "2025-02-20")
    assert close(books, "2025-02") == february
    assert close(books, "2025-03")["accounts"] == {"customers": "-8.34", "bank": "8.34"}
    assert "went out with the export of 2025-02" in books.refused(f"month-end --month 2025-01 --out {books.folder}")


def test_a_month_under_way_can_only_be_looked_at(books):
    assert "--dry-run" in books.refused(f"month-end --month 2025-02 --out {books.folder} --on 2025-02-28")
    assert books.json("month-end --month 2025-02 --dry-run --on 2025-02-28")["entries"] == 4
    assert close(books, "2025-01")["entries"] == 3


def test_an_account_without_a_usual_number_is_asked_for(office):
    office.contract(
        billed_until="2025-12-31", opening_balance="25.00", instalments_paid="120.00", instalments_until="2026-01-31"
    )
    command = f"month-end --month 2026-01 --out {office.folder} --on 2026-02-01"
    assert "accounts.opening" in office.run(command).stderr
    assert not (office.folder / "2026-01-bmd.csv").exists()
    office.settings("[accounts]\nopening = 9800\ncustomers = 20000")
    assert sum(float(one["vat"]) for one in office.json(command)["vat"]) == 0
    rows = [line.split(";") for line in lines(office, "2026-01-bmd.csv", "cp1252")]
    assert ["0", "20000", "9800"] in [row[:3] for row in rows]
    # The old system has declared the advance's 20.00, so BMD's tax codes must add up to nothing too.
    assert sorted(row[10] for row in rows if row[8]) == ["-20,00", "20,00"]


def test_a_personal_account_leads_with_the_gross_amount(books):
    books.settings("[accounts]\ncustomers = 200000")
    close(books, "2025-02")
    assert [line.split(";V1")[0] for line in lines(books, "2025-02-bmd.csv", "cp1252")[2:]] == [
        "0;3200;2070;3;07.01.2025;UB;2;20;1;-38,91;-7,78",
        "0;200000;3200;4;10.02.2025;AR;2;20;1;-46,69;7,78",
        "0;200000;4000;4;10.02.2025;AR;1;20;1;55,03;-9,17",
    ]


def test_an_amount_that_bears_vat_only_in_part_gives_bmd_the_true_tax_base():
    postings = {Account.BAD_DEBTS: Decimal("110.00"), Account.VAT: Decimal("20.00")}
    loss = Entry("", EntryKind.WRITE_OFF, "V1", date(2025, 1, 1), "", Decimal("-130.00"), postings)
    assert [(one.gross, one.vat) for one in bmd.bookings(loss, Decimal(20))] == [(-120, 20), (-10, None)]


def test_payments_to_and_from_the_tax_office_are_no_vat_on_supplies(books):
    heading = "Buchungsdatum;Betrag;Partnername;Verwendungszweck\n"
    books.load("bank", heading + "15.02.2025;-80,00;Finanzamt;U 12/2024\n16.02.2025;30,00;Finanzamt;Gutschrift\n")
    for number in (1, 2):
        books.run(f"suspense book {number} vat --reason USt --on 2025-02-17")
    books.settings("[accounts]\nsuspense = 2890")
    february = close(books, "2025-02")
    assert (sum(Decimal(one["vat"]) for one in february["vat"]), february["tax_office"]) == (Decimal("9.17"), "50.00")
    paid = [line.split(";") for line in lines(books, "2025-02-bmd.csv", "cp1252") if ";3500;" in line]
    assert [row[8] for row in paid] == ["", ""]


def test_a_month_end_with_a_wrong_year_can_be_taken_back_and_a_right_one_cannot(books):
    year = today().year + 1
    close(books, "2025-01")
    close(books, f"{year}-02", f"{year}-03-01")
    assert "stands" in books.refused("month-end --month 2025-01 --take-back --reason x")
    assert books.json(f"month-end --month {year}-02 --take-back --reason typo")["taken_back"] == [f"{year}-02"]
    assert "has not been exported" in books.refused(f"month-end --month {year}-02 --take-back --reason typo")
    close(books, f"{year}-02", f"{year}-03-01")
    done = books.run(f"month-end --month 2025-02 --out {books.folder} --json")
    assert f"{year}-02 was exported before its end" in done.stderr
    assert len(lines(books, "2025-02-bmd.csv", "cp1252")) == 2


def test_a_deposit_has_no_vat_and_a_revived_claim_brings_its_own_back(books):
    books.settings("[accounts]\ndeposits = 3790")
    books.run("book write-off V1 --reason x --on 2025-02-28")
    close(books, "2025-02")
    books.pay("8.34", "2025-03-03")
    books.contract(2, start="2025-04-01")
    books.run("deposit ask V2 100 --reason x --on 2025-03-04")
    books.pay("100.00", "2025-03-05", contract="V2")
    march = close(books, "2025-03")
    assert march["vat"] == [{"case": "write-offs", "net": "6.95", "vat": "1.39"}]
    assert march["accounts"]["deposits"] == "-100.00"
    assert any(
        ";7802;2000;" in line and ";20;1;-6,95;-1,39;" in line for line in lines(books, "2025-03-bmd.csv", "cp1252")
    )


def test_money_on_one_contract_of_an_account_closes_anothers_item(office):
    for number in (1, 2):
        office.contract(number, customer="K1", name="Muster 1", email="k1@kunden.example", account="A1")
    office.run("instalments run --on 2025-01-05")
    office.pay("93.38", "2025-01-07")
    january = close(office, "2025-01")
    assert january["vat"] == [{"case": "advances received", "net": "77.82", "vat": "15.56"}]
    assert lines(office, "2025-01-open-items.csv") == []


def test_the_bank_account_is_compared_with_the_statements(office):
    take(office, entry("50.00", ref="A"), balances=("100.00", "150.00"))
    assert (close(office, "2025-02")["bank"]["statements"], close(office, "2025-02")["bank"]["difference"]) == (
        "50.00",
        "0.00",
    )
    take(office, entry("5.00", ref="B", day="2025-02-07"), name="S3", balances=("170.00", "175.00"))
    assert "20.00 more than the books" in office.run("month-end --month 2025-02 --dry-run").stderr


def test_an_earlier_business_date_takes_no_month_back(books):
    close(books, "2025-02")
    assert "went out" in books.refused(f"month-end --month 2025-01 --out {books.folder} --on 2025-02-01")


def test_text_cannot_become_a_formula(books):
    books.run("book charge V1 12 --text '=1+1' --reason x --on 2025-02-11")
    books.run("book write-off V1 --reason x --on 2025-02-28")
    assert {one["case"]: one["vat"] for one in close(books, "2025-02")["vat"]}["write-offs"] == "-3.39"  # 1.39 + 2.00
    cells = [
        cell
        for name in ("journal", "bmd", "open-items")
        for line in lines(books, f"2025-02-{name}.csv")
        for cell in line.split(";")
    ]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


def bonuses(office, first, last):
    return [
        (one["kind"], one["date"], one["amount"])
        for one in office.json(f"partner --from {first} --to {last}")["bonuses"]
    ]


@pytest.mark.parametrize(("kwh", "credit", "back"), [(15000, "70.00", "-35.29"), (15001, "100.00", "-50.41")])
def test_a_wash_credit_comes_each_year_and_is_clawed_back_by_days(office, kwh, credit, back):
    office.contract(**GAS | {"annual_kwh": kwh}, bonus="wash-and-fuel", end="2026-06-30")
    assert bonuses(office, "2025-01-01", "2027-12-31") == [
        ("wash", "2025-01-01", credit),
        ("wash", "2026-01-01", credit),
        ("claw-back", "2026-06-30", back),  # 184 of 365 days
    ]
    assert office.balance() == "0.00"


def test_the_fuel_rebate_stops_at_three_cars_and_2500_litres_a_contract_year(office):
    office.contract(**GAS, bonus="fuel-and-5-days")
    filled = [
        ("2025-02-01", 900, "A"),
        ("2025-03-01", 900, "B"),
        ("2025-04-01", "50.5", "C"),
        ("2025-05-01", 500, "D"),
        ("2025-08-01", 900, "A"),
        ("2026-01-05", 40, "D"),
    ]
    rows = [
        {"id": n, "date": when, "contract": "V1", "litres": litres, "card": card}
        for n, (when, litres, card) in enumerate(filled)
    ]
    assert ["6 added" in office.load("fuel", rows).stdout for _ in range(2)] == [True, False]
    assert bonuses(office, "2025-01-01", "2025-06-30") == [("fuel", "2025-06-30", "55.52")]  # 1,850.5 litres
    assert bonuses(office, "2025-07-01", "2026-01-31") == [
        ("fuel", "2025-12-31", "19.48"),
        ("fuel", "2026-01-31", "1.20"),
    ]
    assert "--replace" in office.load("fuel", [rows[-1] | {"litres": 50}], status=1).stderr
    office.load("fuel", [rows[-1] | {"litres": 50}], "--replace")
    office.run(f"partner --from 2026-01-01 --to 2026-01-31 --out {office.folder}/partner.csv")
    assert lines(office, "partner.csv") == ["V1;Muster 1;fuel;31.01.2026;50 litres;1,50"]
