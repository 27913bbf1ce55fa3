"""V1 is billed monthly on auri-one: 300 kWh are 41.70 + 4.16 net, and 55.03 gross."""

import pytest

from billing.period import by_month
from tests.builders import days
from tests.office import GAS


@pytest.fixture
def billed(office):
    office.contract(billing="monthly")
    office.use(300, last="2025-01-31")
    office.use(300, "2025-02-01", "2025-02-28")
    office.bills("2025-03-05")
    return office


def rebilled(office, on="2025-03-10", options=""):
    return [
        (bill["kind"], bill["from"], bill["balance"])
        for bill in office.json(f"bill rebill V1 --on {on} {options}")["bills"]
    ]


def test_rebill_reissues_only_the_corrected_bill_and_carries_its_payment(billed):
    billed.pay("55.03", "2025-03-06")
    warning = billed.use(400, last="2025-01-31", options="--replace").stderr
    assert "2025-000001" in warning
    assert "2025-000002" not in warning
    expected = [("reversal", "2025-01-01", "-55.03"), ("monthly", "2025-01-01", "71.71")]  # (55.60 + 4.16) × 1.2
    assert rebilled(billed, options="--dry-run") == rebilled(billed) == expected
    assert billed.open_items() == {"Rechnung 2025-000002": "55.03", "Rechnung 2025-000004": "16.68"}
    assert rebilled(billed) == []
    assert billed.json("bill verify") == {"verified": 3, "differences": []}
    assert [bill["reversed"] for bill in billed.json("bill list")["bills"]] == [True, False, False, False]


def rest_of_the_year(office):
    for month in by_month(days("2025-03-01", "2025-12-31")):
        office.use(200, month.first, month.last)


def test_a_correction_reaches_a_bonus_that_is_still_to_come(billed):
    billed.use(200, last="2025-01-31", options="--replace")
    rebilled(billed)
    rest_of_the_year(billed)
    assert billed.bills("2026-01-05")[-1]["lines"][-1]["amount"] == "-55.64"  # 14 % of (2,500 × 0.139 + 49.8996)


def test_a_later_bill_that_depends_on_the_correction_is_reissued_too(billed):
    rest_of_the_year(billed)
    billed.bills("2026-01-05")
    billed.use(200, last="2025-01-31", options="--replace")
    assert [first for kind, first, _ in rebilled(billed, "2026-01-10") if kind != "reversal"] == [
        "2025-01-01",
        "2025-12-01",
    ]


def test_doubtful_corrected_figures_need_a_release(billed):
    billed.use(3000, last="2025-01-31", options="--replace")
    assert "--release" in billed.refused("bill rebill V1 --on 2025-03-10")
    assert len(rebilled(billed, options="--release")) == 2


def test_a_replaced_price_or_temperature_names_the_bills_that_used_it(office):
    office.contract(**GAS, end="2025-02-28")
    office.contract(2, end="2025-02-28")
    office.futures("40", last="2025-03-31")
    office.temperatures("2", last="2025-03-31")
    office.use(2500, last="2025-02-28")
    office.use(500, last="2025-02-28", number=2)
    office.bills("2025-03-05")
    assert "touches" not in office.futures("50", "2025-03-01", "2025-03-31", "--replace").stderr
    for result in (
        office.futures("50", "2025-02-01", "2025-02-28", "--replace"),
        office.temperatures("9", "2025-01-10", "2025-01-10", "--replace"),
    ):
        assert "1 issued bill: 2025-000001 (V1)" in result.stderr
    assert office.json("bill verify")["differences"] == []
    assert len(rebilled(office)) == 2


def test_a_reversed_bill_is_issued_again_with_the_instalments_that_were_paid(office):
    office.contract(end="2025-02-28")
    office.run("instalments run --on 2025-02-28")
    office.pay("46.69", "2025-01-05")
    office.use(600, last="2025-02-28")
    [first] = office.bills("2025-03-05")
    office.run(f"bill reverse {first['number']} --reason Irrtum --on 2025-03-06")
    assert "reversed already" in office.refused(f"bill reverse {first['number']} --reason Irrtum")
    [again] = office.bills("2025-03-07")
    assert (again["instalments_paid"], again["balance"], office.balance()) == (
        "46.69",
        first["balance"],
        first["balance"],
    )


def test_only_the_latest_bill_can_be_reversed_alone(billed):
    assert "2025-000002 follows" in billed.refused("bill reverse 2025-000001 --reason Irrtum")


def test_a_write_off_corrects_the_vat_and_is_undone_by_a_rebill(billed):
    billed.pay("25.03", "2025-03-06")
    entry = billed.json("account V1")["entries"][0]["entry"]
    billed.run(f"book write-off V1 --entry {entry} --reason insolvency --on 2025-04-01")
    assert (billed.ledger_account("bad_debts"), billed.ledger_account("vat")) == (2500, -917 * 2 + 500)
    billed.use(400, last="2025-01-31", options="--replace")
    rebilled(billed, "2025-04-02")
    assert (billed.ledger_account("bad_debts"), billed.balance()) == (0, "101.71")  # 71.71 + 55.03 - 25.03


def test_a_clerks_credit_is_booked_once_and_can_be_undone(billed):
    credit = "book credit V1 12,00 --text Kulanz --reason 'late answer' --on 2025-03-06"
    [entry] = billed.json(credit)["entries"]
    assert "already" in billed.refused(credit)
    assert (billed.balance(), billed.ledger_account("adjustments")) == ("98.06", 1000)
    billed.run(f"book undo V1 --entry {entry['entry']} --reason mistake")
    assert billed.open_items() == {"Rechnung 2025-000001": "55.03", "Rechnung 2025-000002": "55.03"}
    [latest, _] = billed.json("audit V1 --limit 2")["changes"]
    assert (latest["who"], latest["action"], latest["reason"]) == ("tester", "undo", "mistake")


def test_a_payment_meets_the_bill_that_it_names_and_is_corrected_only_with_replace(billed):
    row = {"id": "P1", "date": "2025-03-06", "contract": "V1", "amount": "55.03", "bill": "2025-000002"}
    for _ in range(2):
        billed.load("payments", [row])
    assert billed.open_items() == {"Rechnung 2025-000001": "55.03"}
    assert "--replace" in billed.load("payments", [row | {"amount": "50.00"}], status=1).stderr
    for amount, balance in (("50.00", "60.06"), ("50.00", "60.06"), ("0", "110.06")):
        billed.load("payments", [row | {"amount": amount}], "--replace")
        assert billed.balance() == balance


def test_verify_reports_a_bill_whose_inputs_were_tampered_with(billed):
    billed.sql("DROP TRIGGER IF EXISTS guard_consumption_update" + (" ON consumption" * (not billed.database.path)))
    billed.sql("UPDATE consumption SET wh = 310000")
    billed.must_be_sound = False
    assert "kwh was issued as 300.000, and computes as 310.000" in billed.refused("bill verify")
