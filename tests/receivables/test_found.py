"""Faults that the simulation has found, each as its shortest story.

The contracts pay an agreed 50.00 on the 5th.
A month on auri-one costs (kWh × 0.139 + 4.16) × 1.2.
"""

from decimal import Decimal

import pytest

from backoffice.settlement import bills
from db.documents import documents
from tests.bank.statements import camt, debit_run, detail, entry, texts
from tests.office import MANDATE, contract_row

PLAIN = {"instalment": "50", "new_customer": "no", "annual_kwh": 2000}
SHARED = PLAIN | {"customer": "K1", "name": "Muster 1", "email": "k1@kunden.example", "account": "A1"}


def reminders(office, on):
    return [(one["contract"], one["overdue"]) for one in office.json(f"dunning run --on {on}")["reminders"]]


def asked(office, contract="V1"):
    """The series of the document, the day and the open amount of each request."""
    found = (one for one in office.json(f"requests {contract}")["requests"] if one["open"] != "0.00")
    return [(one["document"][0], one["due"], one["open"]) for one in found]


def letters(office):
    return office.sql("SELECT count(*) FROM documents WHERE kind = 'letter'")[0][0]


def pay_for(office, document, amount, day):
    office.load(
        "payments", [{"id": day, "date": day, "contract": "V1", "amount": amount, "bill": document}], f"--on {day}"
    )


def debit(office, on, day, *, back=False):
    """The run's one order is executed on a day, and may come back at once. Returns its amount."""
    path = debit_run(office, on)["files"][0]["path"]
    [order], [amount] = texts(path, "EndToEndId"), texts(path, "InstdAmt")
    out = entry(amount, detail(e2e=order), ref=f"A{day}", day=day)
    returned = entry(f"-{amount}", detail(e2e=order, reason="AM04"), ref=f"B{day}", day=day, reversal=True)
    office.load("bank", camt(out, *[returned] * back, name=day), f"--on {day}")
    return amount


def first_month(office, kwh, **cells):
    """January is billed on 10 February, with both instalments paid. 100 kWh cost 21.67, and 500 kWh 88.39."""
    office.contract(settlement_date="2025-01-31", **PLAIN, **cells)
    office.run("instalments run --on 2025-01-01")
    office.pay("50", "2025-01-05", "2025-02-05")
    office.run("instalments run --on 2025-02-05")
    office.use(kwh, last="2025-01-31")
    return office.bills("2025-02-10")[0]["number"]


def correct(office, kwh, on):
    office.use(kwh, last="2025-01-31", options="--replace")
    return bills.get(office.database, office.json(f"bill rebill V1 --release --on {on}")["bills"][-1]["number"])


def test_an_instalment_paid_before_it_is_booked_meets_no_later_claim(office):
    office.contract(**PLAIN)
    office.run("instalments run --on 2025-01-01")
    office.run("deposit ask V1 120 --reason test --on 2025-01-03")
    office.load("payments", [{"id": "1", "date": "2025-01-04", "contract": "V1", "amount": "50"}], "--on 2025-01-04")
    office.run("instalments run --on 2025-01-05")
    assert office.open_items() == {"Kaution": "120.00"}


def test_an_instalment_paid_under_the_bills_reference_leaves_its_payment_plan_alone(office):
    number = first_month(office, 500)
    office.run("instalments adjust V1 --amount 60 --reason test --on 2025-02-11")
    office.run("dunning plan V1 --months 2 --from 2025-04-01 --on 2025-02-11")
    pay_for(office, number, "60", "2025-03-05")
    office.run("instalments run --on 2025-03-06")
    assert (office.open_items(), reminders(office, "2025-03-20")) == ({f"Rechnung {number}": "38.39"}, [])


def test_a_payment_plans_first_rate_meets_its_first_items_though_a_later_one_has_that_very_amount(office):
    office.contract(billing="monthly", tariff="hall-float")
    for text, amount in (("Erste", 20), ("Zweite", 70)):
        office.run(f"book charge V1 {amount} --text {text} --reason test --on 2025-02-01")
    office.run("dunning plan V1 --months 3 --from 2025-03-01 --on 2025-02-11")
    pay_for(office, "R2025-000001", "30", "2025-03-01")
    assert office.open_items() == {"Zweite": "60.00"}


def test_money_meets_an_instalment_that_was_told_in_time_before_one_that_was_not(office):
    office.contract(2, **SHARED)
    office.run("instalments run --on 2024-12-20")
    office.pay("50", "2025-01-05", contract="V2")
    office.contract(1, **SHARED)
    office.run("instalments run --on 2025-01-13")
    assert reminders(office, "2025-01-13") == []


def test_a_bill_does_not_call_a_paid_instalment_credit(office):
    office.contract(settlement_date="2025-01-31", **PLAIN)
    office.run("instalments run --on 2025-01-05")
    office.pay("50", "2025-01-05", "2025-02-03")
    office.use(100, last="2025-01-31")
    assert bills.get(office.database, office.bills("2025-02-04")[0]["number"]).payable == Decimal("-28.33")


@pytest.mark.parametrize(
    ("command", "left"),
    [("book charge V1 15 --text Ablesung", "-13.33"), ("deposit ask V1 20", "-8.33")],
)
def test_a_letter_tells_what_has_become_of_a_credit(office, command, left):
    first_month(office, 100)
    office.run(f"{command} --reason test --on 2025-02-12")
    assert (letters(office), office.balance()) == (1, left)


def test_what_an_undone_credit_had_met_is_asked_for_anew(office):
    first_month(office, 500)
    office.run("book credit V1 40 --text Kulanz --reason test --on 2025-02-11")
    [credit] = [one["entry"] for one in office.json("account V1")["entries"] if one["text"] == "Kulanz"]
    office.run(f"book undo V1 --entry {credit} --reason mistake --on 2025-03-03")
    assert (asked(office), reminders(office, "2025-03-04")) == ([("B", "2025-03-17", "38.39")], [])


def test_a_second_correction_takes_in_what_the_first_asked_for(office):
    """200 kWh cost 38.35, and 300 kWh 55.03. The first bill's credit was paid out."""
    first_month(office, 100, iban=MANDATE["iban"])
    office.run(f"refund run V1 --out {office.folder} --on 2025-02-11")
    first, second = correct(office, 200, "2025-02-12"), correct(office, 300, "2025-02-13")
    assert (first.payable, second.payable) == (Decimal("16.68"), Decimal("33.36"))
    assert second.request.replaces == (first.number,)


def test_a_correction_goes_by_todays_mandate_and_account(office):
    office.contract(2, **SHARED, **MANDATE)
    first_month(office, 500, **{name: SHARED[name] for name in SHARED.keys() - PLAIN.keys()}, **MANDATE)
    office.run("mandate revoke V1 --reason letter --on 2025-02-11")
    office.run("accounts split V1 --on 2025-02-12")
    new = correct(office, 600, "2025-02-13")
    assert (new.request.mandate, new.cover) == (None, "")


def test_a_credit_that_has_revived_a_write_off_can_be_corrected(office):
    first_month(office, 500)
    office.run("book write-off V1 --reason lost --on 2025-02-25")
    office.run("book charge V1 15 --text Ablesung --reason test --on 2025-02-25")
    office.run("book write-off V1 --reason lost --on 2025-02-26")
    correct(office, 100, "2025-02-27")
    assert correct(office, 200, "2025-02-28").payable == Decimal("3.35")  # 38.35 - 50.00 + 15.00


def test_after_a_split_each_account_is_asked_for_its_share_by_the_same_day(office):
    office.load("contracts", [contract_row(n, **SHARED | {"billing": "monthly", "instalment": ""}) for n in (1, 2)])
    for number, kwh in ((1, 100), (2, 500)):
        office.use(kwh, last="2025-01-31", number=number)
    office.bills("2025-02-10")
    office.run("accounts split V2 --on 2025-02-12")
    assert (asked(office), asked(office, "V2")) == ([("B", "2025-02-24", "21.67")], [("B", "2025-02-24", "88.39")])


def test_before_a_split_credit_meets_the_instalments_that_are_due(office):
    office.load("contracts", [contract_row(n, **SHARED) for n in (1, 2)])
    office.run("instalments run --on 2025-01-01")
    office.pay("100", "2025-01-05")
    office.run("accounts split V2 --on 2025-01-06")
    office.run("instalments run --on 2025-01-07")
    assert (office.open_items("V1"), office.open_items("V2")) == ({}, {})


def test_a_new_due_day_raises_no_instalment(office):
    office.contract(**PLAIN)
    office.run("instalments run --on 2025-01-05")
    office.run("instalments adjust V1 --amount 80 --reason test --on 2025-01-27")
    office.run("accounts change V1 --due-day 15 --on 2025-02-03")
    office.run("instalments run --on 2025-03-15")
    assert list(office.open_items().values()) == ["50.00", "50.00", "80.00"]


def test_a_retried_debit_keeps_the_reminders_deadline(office):
    office.contract(**PLAIN, **MANDATE)
    office.run("instalments run --on 2024-12-15")
    office.run("instalments run --on 2025-01-05")
    debit(office, "2025-01-07", "2025-01-10", back=True)
    assert reminders(office, "2025-01-13") == [("V1", "50.00")]
    office.run("debit retry V1 --reason called --on 2025-01-14")
    debit(office, "2025-01-14", "2025-01-20", back=True)
    assert (reminders(office, "2025-01-30"), reminders(office, "2025-01-31")) == ([], [("V1", "55.00")])


def test_vat_on_an_advance_from_suspense_arises_when_the_money_came(office):
    office.contract(**PLAIN)
    office.run("instalments run --on 2025-01-05")
    office.load("bank", camt(entry("50.00", detail(text="Danke"), ref="1", day="2025-01-30")), "--on 2025-01-31")
    office.run("suspense assign 1 V1 --on 2025-02-03")
    assert [str(day) for (day,) in office.sql("SELECT day FROM entries WHERE kind = 'advance'")] == ["2025-01-30"]


def test_vat_on_an_instalment_that_was_lowered_goes_by_what_was_paid(office):
    """The reversal lowers March's instalment to the old 50.00. Its advance must leave the books with the next bill."""
    number = first_month(office, 500)
    office.run("instalments run --on 2025-03-05")
    office.run(f"bill reverse {number} --reason test --on 2025-03-06")
    office.pay("20", "2025-03-09")
    office.run("contract end V1 --until 2025-03-31 --override --reason moved --on 2025-03-20")
    office.use(700, first="2025-02-01", last="2025-03-31")
    office.bills("2025-04-02")
    assert office.ledger_account("advances") == 0


def test_a_reversal_has_a_letter_ask_for_what_else_its_bill_asked_for(office):
    office.contract(billing="monthly", new_customer="no")
    office.run("book charge V1 15 --text Ablesung --reason test --on 2025-02-01")
    office.use(300, last="2025-01-31")
    office.run(f"bill reverse {office.bills('2025-02-03')[0]['number']} --reason test --on 2025-02-04")
    assert asked(office) == [("B", "2025-02-18", "15.00")]


def monthly(office, *kwh, **cells):
    """January's bill is issued on 3 February, and February's on 3 March."""
    office.contract(billing="monthly", new_customer="no", annual_kwh=2000, **cells)
    for amount, month in zip(kwh, (1, 2), strict=False):
        office.use(amount, f"2025-0{month}-01", f"2025-0{month}-{31 if month == 1 else 28}")
        office.bills(f"2025-0{month + 1}-03")


def test_a_debited_rate_does_not_pay_an_earlier_one_that_came_back(office):
    monthly(office, 300, **MANDATE)  # 55.03
    office.run("dunning plan V1 --months 3 --from 2025-02-19 --on 2025-02-04")
    assert debit(office, "2025-02-18", "2025-02-20", back=True) == "18.35"
    assert reminders(office, "2025-02-27") == [("V1", "18.35")]
    assert [debit(office, f"2025-0{month}-22", f"2025-0{month}-25") for month in (3, 4)] == ["18.34", "18.34"]
    assert office.open_items()["Rechnung 2025-000001"] == "18.35"


def test_money_revives_a_write_off_though_a_later_bill_has_its_very_amount(office):
    monthly(office, 300, 300)
    office.run("book write-off V1 --reason lost --on 2025-03-04")
    office.pay("55.03", "2025-03-05")
    assert (office.ledger_account("bad_debts"), office.open_items()) == (0, {"Rechnung 2025-000002": "55.03"})


def ended(office):
    """The final bill for January comes to 21.67, with VAT of 3.61."""
    office.use(100, last="2025-01-31")
    office.run("contract end V1 --until 2025-01-31 --override --reason moved --on 2025-01-31")
    return office.bills("2025-02-03")[0]["number"]


def test_a_write_off_takes_back_no_vat_on_money_that_was_paid_out(office):
    office.contract(**PLAIN, iban=MANDATE["iban"])
    office.run("instalments run --on 2025-01-05")
    payment = {"id": "1", "date": "2025-01-05", "contract": "V1"}
    office.load("payments", [payment | {"amount": "50"}], "--on 2025-01-06")
    ended(office)
    office.run(f"refund run --out {office.folder} --on 2025-02-04")
    office.load("payments", [payment | {"amount": "0"}], "--replace --on 2025-02-05")
    office.run("book write-off V1 --reason lost --on 2025-03-04")
    assert (office.ledger_account("vat"), office.ledger_account("bad_debts")) == (0, 5000 - 361)


def test_reversing_a_final_bill_makes_its_deposit_one_again(office):
    office.contract(billing="monthly", new_customer="no", annual_kwh=2000)
    office.run("deposit ask V1 120 --reason test --on 2025-01-02")
    office.pay("120", "2025-01-10")
    office.run(f"bill reverse {ended(office)} --reason test --on 2025-02-04")
    assert (office.ledger_account("deposits"), office.open_items()) == (-12000, {})


def test_a_rate_that_comes_back_after_the_next_was_paid_is_not_debited_again(office):
    monthly(office, 300, **MANDATE)
    office.run("dunning plan V1 --months 2 --from 2025-02-19 --on 2025-02-04")
    path = debit_run(office, "2025-02-18")["files"][0]["path"]
    said = detail(e2e=texts(path, "EndToEndId")[0])
    office.load("bank", camt(entry("27.52", said, ref="1", day="2025-02-19")), "--on 2025-02-20")
    assert debit(office, "2025-03-18", "2025-03-19") == "27.51"
    office.load(
        "bank", camt(entry("-27.52", said, ref="2", day="2025-03-25", reversal=True), name="2"), "--on 2025-03-26"
    )
    assert (debit_run(office, "2025-03-26")["files"], reminders(office, "2025-03-26")) == ([], [("V1", "27.52")])


def test_no_supply_is_threatened_for_the_debt_of_an_ended_contract(office):
    office.load("contracts", [contract_row(n, **SHARED) for n in (1, 2)])
    ended(office)
    reminders(office, "2025-02-25")
    office.run("instalments run --on 2025-02-26")
    letter = office.json("dunning run --on 2025-03-15")["reminders"][0]["number"]
    with office.database.reading() as connection:
        second = documents.get(connection, letter).document
    assert (second.level, second.supplied, second.warned) == (2, False, Decimal("21.67"))
    assert second.items[0].text == "Teilbetrag 01/2025, Vertrag V2"


def test_the_very_amount_from_a_relative_spares_a_reminder(office):
    office.contract()
    office.run("instalments run --on 2025-01-05")
    paid = entry("46.69", detail(text="Strom Tochter", name="Johann Beispiel"), ref="1", day="2025-01-05")
    office.load("bank", camt(paid), "--on 2025-01-06")
    assert reminders(office, "2025-01-13") == []


def test_what_a_failed_debit_was_to_bring_is_not_debited_unasked(office):
    """The corrected bill of 88.39 counts on the 55.03 that are under way."""
    monthly(office, 300, **MANDATE)
    [order] = texts(debit_run(office, "2025-02-17")["files"][0]["path"], "EndToEndId")
    assert correct(office, 500, "2025-02-18").payable == Decimal("33.36")
    out = entry("55.03", detail(e2e=order), ref="1", day="2025-02-18")
    back = entry("-55.03", detail(e2e=order, reason="AM04"), ref="2", day="2025-02-20", reversal=True)
    office.load("bank", camt(out, back), "--on 2025-02-21")
    assert (debit(office, "2025-03-04", "2025-03-05"), debit_run(office, "2025-03-06")["files"]) == ("33.36", [])


def test_an_undone_credit_that_was_taken_off_an_instalment_is_asked_for_before_any_reminder(office):
    office.contract(**PLAIN)
    office.run("instalments run --on 2024-12-15")
    office.run("book credit V1 60 --text Kulanz --reason test --on 2024-12-20")
    office.run("book undo V1 --entry 1 --reason mistake --on 2025-01-18")
    office.run("instalments run --on 2025-01-18")
    assert (asked(office), reminders(office, "2025-01-18")) == ([("B", "2025-02-01", "50.00")], [])


def test_a_void_contract_does_not_set_the_accounts_fee(office):
    office.load("contracts", [contract_row(1, **SHARED, tariff="hall-float"), contract_row(2, **SHARED)])
    office.run("contract cancel V2 --reason withdrawal --on 2024-12-10")
    office.run("instalments run --on 2024-12-15")
    office.run("instalments run --on 2025-01-05")
    assert [one["fee"] for one in office.json("dunning run --on 2025-01-13")["reminders"]] == ["3.00"]
