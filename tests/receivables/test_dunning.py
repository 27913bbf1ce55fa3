"""V1 is on hall-float and owes an agreed 100.00 on the 5th of each month."""

import pytest

from tests.office import GAS


@pytest.fixture
def owing(office):
    office.contract(tariff="hall-float", instalment="100")
    office.run("instalments run --on 2025-01-05")
    return office


def letters(office, *dates):
    return [
        (when, one["level"], one["fee"])
        for when in dates
        for one in office.json(f"dunning run --on {when}")["reminders"]
    ]


def test_three_letters_each_after_the_last_deadline(owing):
    assert len(owing.json("dunning run --on 2025-01-12 --dry-run")["reminders"]) == 1
    dates = "2025-01-11", "2025-01-12", "2025-01-12", "2025-01-29", "2025-01-30", "2025-02-17", "2025-04-01"
    assert letters(owing, *dates) == [("2025-01-12", 1, "3.00"), ("2025-01-30", 2, "4.50"), ("2025-02-17", 3, "5.00")]
    assert (owing.balance(), owing.ledger_account("fees"), owing.ledger_account("vat")) == ("112.50", -1250, 0)
    assert [
        len(owing.json(f"dunning cases --exhausted --on {when}")["cases"]) for when in ("2025-03-06", "2025-03-07")
    ] == [0, 1]
    assert owing.sql("SELECT number FROM documents WHERE registered") == [("M2025-000003",)]


def test_fees_alone_start_no_case_and_appear_on_the_next_bill(owing):
    from backoffice.settlement import bills

    letters(owing, "2025-01-12", "2025-01-30")
    owing.pay("100", "2025-02-01")
    assert letters(owing, "2025-03-01") == []
    owing.load("changes", [{"contract": "V1", "end": "2025-01-31"}])
    owing.spot("100", "2024-12-01", "2024-12-31")
    owing.use(800, last="2025-01-31")
    bill = bills.get(owing.database, owing.bills("2025-03-05")[0]["number"])
    assert ([str(item.amount) for item in bill.others], str(bill.payable)) == (
        ["3.00", "4.50"],
        "27.98",
    )  # 120.48 - 100


def test_the_level_is_that_of_the_longest_dunned_open_item(owing):
    from backoffice.documents import rendering

    letters(owing, "2025-01-12", "2025-01-30")
    owing.run("instalments run --on 2025-02-05")
    assert letters(owing, "2025-02-17") == [("2025-02-17", 3, "5.00")]
    last = rendering.document(owing.database, "M2025-000003")
    assert (last.warned, last.payable) == (100, 212.5)
    owing.pay("107.50", "2025-02-20")
    assert letters(owing, "2025-03-07") == [("2025-03-07", 2, "4.50")]


def test_a_bill_closes_the_case_and_starts_afresh(owing):
    letters(owing, "2025-01-12", "2025-01-30")
    owing.load("changes", [{"contract": "V1", "end": "2025-01-31"}])
    owing.spot("100", "2024-12-01", "2024-12-31")
    owing.use(300, last="2025-01-31")
    owing.bills("2025-02-10")
    assert letters(owing, "2025-03-02", "2025-03-03") == [("2025-03-03", 1, "3.00")]


def test_small_amounts_are_not_dunned_and_fees_never_exceed_the_debt(office):
    office.contract(1, instalment="4.99")
    office.contract(2, instalment="5.50", grid="imported")
    office.run("instalments run --on 2025-01-05")
    assert [fee for _, _, fee in letters(office, "2025-01-12", "2025-01-30")] == ["5.00", "5.50"]  # Not 5.00 + 1.50


def test_the_grid_operators_fees_come_on_top_and_two_letters_can_do(office):
    office.settings("[dunning]\nletters = 2")
    office.contract(**GAS, grid="imported", instalment="100")
    office.run("instalments run --on 2025-01-05")
    assert letters(office, "2025-01-12") == [("2025-01-12", 1, "0.00")]
    assert "unconfirmed" in office.run("dunning run --on 2025-01-30").stderr
    assert (office.balance(), letters(office, "2025-03-01")) == ("105.00", [])


def test_a_block_stops_reminders_until_it_ends(owing):
    owing.run("dunning block V1 --until 2025-01-31 --reason dispute --on 2025-01-10")
    assert letters(owing, "2025-01-31", "2025-02-01") == [("2025-02-01", 1, "3.00")]
    owing.run("dunning block V1 --reason 'asked for a plan' --on 2025-02-02")
    assert letters(owing, "2026-01-01") == []
    owing.run("dunning unblock V1 --reason withdrawn")
    assert len(letters(owing, "2026-01-01")) == 1


def test_a_payment_plan_stops_dunning_while_it_is_kept(owing):
    letters(owing, "2025-01-12")
    assert "--reason" in owing.refused("dunning plan V1 --months 13 --on 2025-01-15")
    plan = owing.json("dunning plan V1 --months 3 --from 2025-02-01 --on 2025-01-15")
    assert [rate["amount"] for rate in plan["payments"]] == ["34.34", "34.33", "34.33"]
    owing.run("instalments run --on 2025-02-05")
    owing.pay("134.34", "2025-02-05")
    assert letters(owing, "2025-02-20", "2025-03-07") == []
    [missed] = owing.json("dunning run --on 2025-03-08")["reminders"]
    assert (missed["level"], missed["overdue"]) == (1, "34.33")


def test_an_ended_plan_is_due_again(owing):
    owing.run("dunning plan V1 --months 12 --on 2025-01-15")
    owing.run("dunning end-plan V1 --reason withdrawn --on 2025-01-20")
    assert letters(owing, "2025-01-20", "2025-02-03") == [], "its letter gives 14 days"
    assert owing.json("dunning run --on 2025-02-20")["reminders"][0]["overdue"] == "100.00"


def test_default_interest_is_a_setting_and_counts_no_day_twice(office):
    office.settings("[dunning]\ninterest = true")
    office.contract(start="2026-06-01", instalment="1440", customer_type="business")
    office.run("instalments run --on 2026-06-05")
    found = [
        office.json(f"dunning run --on {when}")["reminders"][0]["interest"] for when in ("2026-09-24", "2026-10-14")
    ]
    assert found == ["46.99", "8.47"]  # 10.73 % for 111 days, then for 20
    assert "no default_interest rate" in office.run("dunning run --on 2027-01-20", status=3).stderr
