"""Accounts that contracts share. On auri-one a month of 250 kWh costs 46.69, and one of 300 kWh 55.03."""

from tests.bank.statements import amounts, collect, debit_run, detail, entry, refund_run, take, texts
from tests.builders import meter_point
from tests.office import MANDATE, contract_row

ONE = {"customer": "K1", "name": "Muster", "email": "k1@kunden.example"}


def household(office, count=2, **cells):
    office.load("contracts", [contract_row(number, **ONE | cells) for number in range(1, count + 1)])


def january(office, *kwh):
    days = {"from": "2025-01-01", "to": "2025-01-31"}
    office.load("consumption", [{"meter_point": meter_point(n), "kwh": one} | days for n, one in enumerate(kwh, 1)])
    return office.bills("2025-02-03")


def test_each_contract_has_its_bill_and_the_account_one_document_and_one_debit(office):
    household(office, account="Haus", billing="monthly", **MANDATE)
    assert [(one["number"], one["gross"]) for one in january(office, 250, 300)] == [
        ("2025-000001", "46.69"),
        ("2025-000002", "55.03"),
    ]
    assert office.requests("V1") == office.requests("V2") == [("K2025-000001", "2025-02-17", "101.72", "debit")]
    assert all(words in office.printed("K2025-000001") for words in ("Wir buchen € 101,72", "2025-000002"))
    assert collect(office, "2025-02-14") == ["101.72"]


def test_one_transfer_pays_the_account(office):
    household(office, account="Haus", billing="monthly")
    january(office, 250, 300)
    take(office, entry("101.72", detail(text="K2025-000001"), ref="B1"))
    assert (office.requests(), office.balance("V1"), office.reminders("2025-03-01")) == ([], "0.00", [])


def test_an_account_gets_one_reminder_with_one_fee(office):
    household(office, account="Haus", tariff="hall-float", instalment=100)
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    assert (office.reminders("2025-01-12"), office.balance("V2")) == ([("V1", "200.00")], "203.00")


def test_a_setting_gives_each_new_customer_one_account(new_office):
    with new_office(settings="account_per_customer = true\n") as office:
        household(office, billing="monthly")
        january(office, 250, 300)
        assert office.requests() == [("K2025-000001", "2025-02-17", "101.72", "transfer")]


def test_joining_lets_a_credit_meet_the_other_contracts_claim_and_splitting_carries_the_rest_along(office):
    household(office, billing="monthly")
    january(office, 250, 300)
    office.pay("60.00", "2025-02-05")
    office.run("accounts join V1 V2 --on 2025-02-06")
    assert office.balance("V1") == office.balance("V2") == "41.72"
    office.run("accounts split V2 --on 2025-02-07")
    assert (office.balance("V1"), office.balance("V2")) == ("0.00", "41.72")


def test_strangers_share_no_account(office):
    office.load("contracts", [contract_row(1), contract_row(2)])
    assert "belongs to customer K1, and not to K2" in office.refused("accounts join V1 V2")


def test_an_account_has_its_own_payer_and_due_day(office):
    household(office, account="Haus", **MANDATE)
    office.run("accounts change V1 --due-day 15 --payer 'Muster Oma' --on 2024-12-01")
    office.run("instalments run --on 2024-12-20")
    assert collect(office, "2025-01-06") == []
    office.run("instalments run --on 2025-01-15")
    run = debit_run(office, "2025-01-15")
    assert (amounts(run), texts(run["files"][0]["path"], "Nm")[-1]) == (["93.38"], "Muster Oma")


def test_a_landlord_with_more_meters_than_a_chunk_holds_gets_one_sum(office):
    count = 2000
    household(office, count, account="Haus", billing="monthly", **MANDATE)
    assert len(january(office, *[250] * count)) == count
    assert office.requests("V1234") == [("K2025-000001", "2025-02-17", "93380.00", "debit")]
    assert amounts(debit_run(office, "2025-02-14")) == ["93380.00"]


def test_a_shared_account_is_debited_once_a_day(office):
    household(office, account="Haus", **MANDATE)
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    assert amounts(debit_run(office, "2025-02-05")) == ["93.38"]
    assert (collect(office, "2025-02-05"), collect(office, "2025-02-06")) == ([], ["93.38"])


def test_money_for_a_write_off_on_another_account_is_not_paid_out(office):
    household(office, billing="monthly", end="2025-01-31", new_customer="no", iban=MANDATE["iban"])
    january(office, 250, 250)
    for contract in ("V1", "V2"):
        office.run(f"book write-off {contract} --reason uncollectible --on 2025-06-01")
    office.pay("93.38", "2025-07-01")
    assert "were written off on V2" in refund_run(office, "2025-07-02", status=3)["held"][0]["reason"]
    office.run("book move V1 V2 --reason 'one transfer' --on 2025-07-03")
    assert (office.ledger_account("bad_debts"), refund_run(office, "2025-07-04")["total"]) == (0, "0.00")
