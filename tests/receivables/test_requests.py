"""What a document asks for is what is debited and dunned.

On auri-one a month of 200 kWh costs 38.35, one of 250 kWh 46.69, one of 300 kWh 55.03, and one of 600 kWh 105.07.
A year of 3,000 kWh costs 560.28, one of 3,600 kWh 660.36, and one of 7,200 kWh 1,260.84.
"""

from decimal import Decimal

import pytest

from billing.period import by_month
from tests.bank.statements import answer, collect, detail, entry, refund_run, start, take
from tests.builders import CUSTOMER_IBAN, days, meter_point
from tests.office import MANDATE


def monthly(office, january, february, **cells):
    office.contract(billing="monthly", **cells)
    office.use(january, last="2025-01-31")
    office.use(february, "2025-02-01", "2025-02-28")


def use_evenly(office, kwh, options=""):
    months = by_month(days("2025-01-01", "2025-12-31"))
    rows = [{"meter_point": meter_point(), "from": one.first, "to": one.last, "kwh": kwh // 12} for one in months]
    office.load("consumption", rows, options)


def year_of(office, kwh, paid, until="2025-12-05", **cells):
    start(office, until=until, new_customer="no", **cells)
    office.pay(paid, until)
    use_evenly(office, kwh)


def test_a_returned_debit_is_announced_again_before_it_is_collected_again(office):
    monthly(office, 300, 250, **MANDATE)
    office.bills("2025-02-03")
    assert collect(office, "2025-02-14") == ["55.03"]
    answer(office, "2025-02-20", returned=["V1"], fee=Decimal(0))
    assert collect(office, "2025-02-21") == []
    office.bills("2025-03-03")
    assert office.requests() == [("2025-000002", "2025-03-17", "101.72", "debit")]
    assert "Wir buchen € 101,72" in office.printed("2025-000002")
    assert (collect(office, "2025-03-13"), collect(office, "2025-03-14")) == ([], ["101.72"])


def test_no_bill_promises_a_debit_from_a_closed_account(office):
    monthly(office, 300, 250, **MANDATE)
    office.bills("2025-02-03")
    collect(office, "2025-02-14")
    answer(office, "2025-02-20", returned=["V1"], reason="AC04", fee=Decimal(0))
    office.pay("55.03", "2025-02-25")
    office.bills("2025-03-03")
    assert office.requests() == [("2025-000002", "2025-03-17", "46.69", "transfer")]


def test_a_bill_leaves_out_what_a_payment_plan_defers(office):
    monthly(office, 600, 250)
    office.bills("2025-02-03")
    office.run("dunning plan V1 --months 6 --on 2025-02-20")
    office.bills("2025-03-03")
    assert ("2025-000002", "2025-03-17", "46.69", "transfer") in office.requests()


def test_a_plan_that_is_repaid_early_defers_nothing_else(office):
    year_of(office, 7200, "650.00", "2026-01-05", instalment=50)
    office.bills("2026-01-10")
    office.run("dunning plan V1 --months 12 --on 2026-01-12")
    office.pay("660.84", "2026-01-15")
    assert collect(office, "2026-02-05") == ["105.07"]


def test_two_corrected_bills_ask_for_the_difference_once(office):
    monthly(office, 200, 200)
    office.bills("2025-03-03")
    office.pay("76.70", "2025-03-10")
    office.use(300, last="2025-01-31", options="--replace")
    office.use(300, "2025-02-01", "2025-02-28", options="--replace")
    office.run("bill rebill V1 --on 2025-03-20")
    assert sum(Decimal(amount) for _, _, amount, _ in office.requests()) == Decimal("33.36")


def test_a_corrected_bill_is_not_dunned_before_its_own_day(office):
    year_of(office, 3000, "720.00", instalment=60, end="2025-12-31", mandate="", mandate_date="")
    office.bills("2026-01-10")
    assert refund_run(office, "2026-01-12")["total"] == "159.72"
    use_evenly(office, 3600, options="--replace")
    office.run("bill rebill V1 --on 2026-01-20")
    assert (office.reminders("2026-02-09"), office.reminders("2026-02-10")) == ([], [("V1", "100.08")])


def test_a_credit_lowers_the_debit_that_is_still_to_come(office):
    year_of(office, 3600, "600.00", instalment=50)
    office.bills("2026-01-02")
    assert collect(office, "2026-01-05") == ["50.00"]
    office.run("book credit V1 40 --text Kulanz --reason goodwill --on 2026-01-06")
    assert collect(office, "2026-01-15") == ["20.36"]


def test_a_first_instalment_is_not_dunned_before_it_could_be_debited(office):
    office.contract(**MANDATE)
    office.run("instalments run --on 2025-01-05")
    assert (collect(office, "2025-01-13"), office.reminders("2025-01-13")) == ([], [])
    assert collect(office, "2025-01-17") == ["46.69"]


def test_a_charge_is_asked_for_by_a_free_letter_before_any_reminder(office):
    office.contract(start="2025-06-01")
    office.run("book charge V1 25 --text Ablesung --reason reading --on 2025-01-10")
    assert (office.requests(), office.reminders("2025-01-17"), office.balance()) == ([], [], "25.00")
    assert office.requests() == [("B2025-000001", "2025-01-31", "25.00", "transfer")]
    assert office.reminders("2025-02-07") == [("V1", "25.00")]


def test_nobody_is_dunned_whose_money_waits_in_suspense(office):
    start(office, mandate="", mandate_date="")
    take(office, entry("46.69", detail(text="Strom", name="Muster 1"), day="2025-01-05", ref="B1"))
    said = office.run("dunning run --on 2025-01-13").output
    assert ("wait in suspense as number 1" in said, office.balance()) == (True, "46.69")


def test_nobody_is_dunned_whose_other_account_holds_the_credit(office):
    start(office, 2, customer="K1", name="Muster", email="", mandate="", mandate_date="")
    office.pay("93.38", "2025-01-05")
    assert office.reminders("2025-01-13") == []
    office.run("book move V1 V2 --reason 'one transfer' --on 2025-01-14")
    assert (office.balance("V1"), office.balance("V2")) == ("0.00", "0.00")


def test_a_debit_shields_by_the_business_date_whatever_was_booked_ahead(office):
    start(office)
    collect(office, "2025-01-06")
    office.run("instalments run --on 2025-02-05")
    assert office.reminders("2025-01-13") == []


def test_an_announced_instalment_stands_until_a_letter_and_its_notice_change_it(office):
    start(office)
    office.pay("46.69", "2025-01-05")
    rate = '[[vat]]\nfrom = 2025-02-01\nto = 2025-12-31\npercent = 10\nsource = "made up"\n'
    office.run(f"import rates {office.file(rate, 'rates.toml')} --replace --on 2025-01-30")
    office.run("instalments review --on 2025-01-30")
    assert collect(office, "2025-02-05") == ["46.69"]
    assert collect(office, "2025-03-05") == ["42.80"]  # 466.90 × 1.1 ÷ 12


def test_an_agreed_instalment_outlasts_a_change_that_prices_nothing(office):
    start(office, instalment=30)
    office.pay("30.00", "2025-01-05")
    office.run("contract change V1 --persons 2 --on 2025-01-10")
    assert collect(office, "2025-02-05") == ["30.00"]


def test_a_reversed_bill_takes_its_instalment_with_it(office):
    year_of(office, 7200, "606.97", "2026-01-05")
    office.bills("2026-01-10")
    office.run("bill reverse 2026-000001 --reason 'wrong meter' --on 2026-01-12")
    assert collect(office, "2026-02-05") == ["46.69"]


def test_money_after_a_write_off_revives_the_claim_with_its_vat_and_is_not_paid_out(office):
    office.contract(end="2025-12-31", new_customer="no", iban=CUSTOMER_IBAN)
    use_evenly(office, 3000)
    office.bills("2026-01-10")
    office.run("book write-off V1 --reason uncollectible --on 2026-06-01")
    assert office.ledger_account("vat") == 0
    office.pay("560.28", "2026-08-03")
    assert refund_run(office, "2026-08-04")["total"] == "0.00"
    assert (office.ledger_account("vat"), office.ledger_account("bad_debts")) == (-9338, 0)


def test_a_write_off_leaves_vat_only_on_what_was_received(office):
    year_of(office, 3600, "300.00", instalment=50, end="2025-12-31")
    payment = {"id": "late", "date": "2025-12-06", "contract": "V1"}
    office.load("payments", [payment | {"amount": "300.00"}])
    office.bills("2026-01-10")
    office.load("payments", [payment | {"amount": "0"}], "--replace --on 2026-01-20")
    office.run("book write-off V1 --reason insolvency --on 2026-06-01")
    assert office.ledger_account("vat") == -5000


def test_vat_on_an_advance_arises_in_the_month_in_which_the_money_came(office):
    start(office, instalment=60, start="2025-02-01")
    office.pay("60.00", "2025-01-30")
    office.run("instalments run --on 2025-02-05")
    assert [one["vat"] for one in office.json("month-end --month 2025-01 --dry-run --on 2025-02-10")["vat"]] == [
        "10.00"
    ]


@pytest.mark.parametrize(("paid", "left"), [("120.00", "440.28"), ("50.00", "510.28")])
def test_a_deposit_meets_no_instalment_and_only_what_was_paid_of_it_meets_the_final_bill(office, paid, left):
    office.contract(end="2025-12-31", new_customer="no")
    office.run("deposit ask V1 120 --reason 'basic supply' --on 2024-12-01")
    office.pay(paid, "2024-12-10")
    office.run("instalments run --on 2025-01-05")
    assert "46.69" in office.open_items().values()
    use_evenly(office, 3000)
    office.bills("2026-01-10")
    assert (office.balance(), office.ledger_account("deposits")) == (left, 0)
