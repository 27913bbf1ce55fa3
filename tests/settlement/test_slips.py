"""A run with next year's date is taken back today."""

from datetime import date

import pytest

from tests.bank.statements import amounts, debit_run
from tests.office import MANDATE


@pytest.fixture(autouse=True)
def it_is_march_2025(monkeypatch):
    for module in (
        "billing.period",
        "backoffice.bank.debits",
        "backoffice.settlement.slips",
        "backoffice.settlement.corrections",
        "backoffice.instalments.adjustments",
    ):
        monkeypatch.setattr(f"{module}.today", lambda: date(2025, 3, 10))


def test_a_script_is_warned_of_a_date_far_ahead_unless_nothing_is_booked(office):
    assert "365 days ahead" in office.run("instalments run --on 2026-03-10").stderr
    assert not office.run("instalments run --on 2026-03-10 --dry-run").stderr
    assert not office.run("instalments run --on 2025-04-10").stderr


def test_instalments_booked_ahead_give_back_the_credit_and_its_vat_and_are_booked_again_in_time(office):
    office.contract(instalment="60")
    office.run("instalments run --on 2025-03-05")
    office.pay("300", "2025-03-06")
    office.run("instalments run --on 2026-03-10")
    assert office.json("take-back --reason typo --dry-run")["instalments"] == 12
    assert office.json("take-back --reason typo") == {"bills": [], "instalments": 12, "total": "720.00", "letters": []}
    assert (office.balance(), office.ledger_account("vat")) == ("-120.00", -3000)
    assert office.json("take-back --reason typo")["instalments"] == 0
    assert office.json("instalments run --on 2025-04-05")["instalments"] == 1
    office.run("instalments run --on 2025-12-05")
    office.use(3000)
    assert office.bills("2026-01-03")[0]["instalments_paid"] == "300.00"


def test_a_debit_run_far_ahead_holds_the_contract_but_ends_no_mandate(office):
    office.contract(instalment="60", **MANDATE | {"mandate_date": "2022-06-01"})  # 36 months end on 2025-06-01.
    office.run("instalments run --on 2025-03-05")
    [held] = debit_run(office, "2026-03-10", status=3)["held"]
    assert "M1 counts as lapsed after 2025-06-01" in held["reason"]
    assert [one["to"] for one in office.json("mandate list")["mandates"]] == [None]
    assert amounts(debit_run(office, "2025-03-25")) == ["180.00"]


def test_an_adjustment_takes_them_back_by_itself(office):
    office.contract(instalment="60")
    office.run("instalments run --on 2026-03-10")
    first = office.json("instalments adjust V1 --amount 20 --reason hardship")["instalments"][0]
    assert (first["due"], first["amount"], office.balance()) == ("2025-04-05", "20.00", "180.00")


def test_a_first_letter_dated_next_year_is_sent_again_so_that_debits_begin(office):
    office.contract(instalment="60", **MANDATE)
    office.run("instalments run --on 2026-03-10")
    office.run("take-back --reason typo")
    assert office.json(f"debit run --out {office.folder} --on 2025-03-24")["total"] == "180.00"


def test_a_bill_dated_next_year_is_reversed_in_its_own_month_and_issued_anew(office):
    office.contract(start="2024-10-01", end="2024-12-31")
    office.use(750, "2024-10-01", "2024-12-31")
    [wrong] = office.bills("2026-03-10")
    assert office.json("take-back --reason typo")["bills"] == [wrong["number"]]
    [right] = office.bills("2025-03-10")
    assert (right["number"], office.balance()) == ("2025-000001", wrong["balance"])
    assert office.sql("SELECT sum(cents) FROM entries WHERE day > '2025-12-31'") == [(0,)]


def test_an_earlier_business_date_takes_back_nothing(office):
    office.contract()
    office.run("instalments run --on 2025-03-05")
    assert office.json("take-back --reason x --on 2025-01-01")["instalments"] == 0


@pytest.mark.parametrize("then", ["dunning run --on 2026-04-10", "dunning plan V1 --months 3 --on 2026-03-11"])
def test_a_reminder_dated_next_year_loses_its_fee_and_no_longer_holds_up_dunning(office, then):
    office.contract(instalment="60")
    office.run("instalments run --on 2025-01-05")
    office.run("dunning run --on 2026-03-10")
    office.run(then)
    for _ in range(2):
        office.run("take-back --reason typo")
    assert (office.balance(), office.ledger_account("fees")) == ("60.00", 0)
    assert [(one["level"], one["overdue"]) for one in office.json("dunning run")["reminders"]] == [(1, "60.00")]
