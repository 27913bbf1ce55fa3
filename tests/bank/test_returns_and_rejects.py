"""Orders that fail, and what becomes of their mandates. Each contract pays 46.69 on the 5th."""

import pytest

from backoffice.bank import executions
from tests.bank.statements import (
    OTHER_IBAN,
    amounts,
    answer,
    camt,
    collect,
    debit_run,
    detail,
    entry,
    start,
    tag,
    take,
    texts,
    waiting,
)
from tests.builders import SUPPLIER
from tests.office import MANDATE

FILE = "DD-20250106-1"
FIRST = f"{FILE}-1"


@pytest.fixture
def ordered(office):
    start(office, 2)
    debit_run(office, "2025-01-06")
    return office


def status_report(office, order="", version="03", code="AM04", status=0, batch="", item="RJCT"):
    reason = tag("StsRsnInf/Rsn/Cd", code)
    listed = tag("TxInfAndSts", order and tag("OrgnlEndToEndId", order) + tag("TxSts", item) + reason)
    part = tag("OrgnlPmtInfId", FILE) + tag("PmtInfSts", batch or ("PART" if order else "RJCT")) + (listed or reason)
    report = tag("CstmrPmtStsRpt", tag("OrgnlGrpInfAndSts/OrgnlMsgId", FILE) + tag("OrgnlPmtInfAndSts", part))
    text = f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.{version}">{report}</Document>'
    return office.run(f"import bank {office.file(text, 'status.xml')} --on 2025-01-07", status).output


def credit(office, amount, day="2025-01-07", ref="B1", name="S1"):
    return take(office, entry(amount, batch=FILE, day=day, ref=ref), name=name)


@pytest.mark.parametrize(("version", "report_first"), [("03", True), ("10", False)])
def test_a_sum_net_of_a_reject_matches_whichever_comes_first(ordered, version, report_first):
    steps = [lambda: status_report(ordered, FIRST, version), lambda: credit(ordered, "46.69")]
    for step in steps if report_first else reversed(steps):
        step()
    assert (ordered.balance("V1"), ordered.balance("V2"), waiting(ordered)) == ("46.69", "0.00", [])
    assert ordered.reminders("2025-01-13") == [("V1", "46.69")]


def test_a_file_that_is_rejected_as_a_whole_is_simply_ordered_again(ordered):
    assert "The bank has rejected 2." in status_report(ordered, code="FF01")
    assert amounts(debit_run(ordered, "2025-01-08")) == ["46.69", "46.69"]


def test_a_report_on_an_unknown_order_is_refused(ordered):
    assert "is no file or order of this ledger" in status_report(ordered, f"{FILE}-9", status=1)


def test_a_clerks_reject_is_asked_for_again_without_a_fee(ordered):
    ordered.run(f"debit reject {FIRST} --reason 'call from the bank' --on 2025-01-07")
    credit(ordered, "46.69")
    assert (ordered.reminders("2025-01-13"), ordered.balance()) == ([], "46.69")
    assert amounts(debit_run(ordered, "2025-01-24")) == ["46.69"]


def test_a_file_that_the_bank_carried_out_twice_is_money_twice(ordered):
    credit(ordered, "93.38")
    credit(ordered, "93.38", "2025-01-08", "B2", "S2")
    assert (ordered.balance(), ordered.ledger_account("bank")) == ("-46.69", 18676)
    take(ordered, entry("-46.69", detail(e2e=FIRST, reason="AM05"), day="2025-01-10", ref="B3"), name="S3")
    assert (ordered.balance("V1"), ordered.balance("V2"), ordered.requests()) == ("0.00", "-46.69", [])


@pytest.mark.parametrize(
    ("code", "owed", "next_month"), [("AM04", "49.69", 2), ("SL01", "49.69", 1), ("BE05", "46.69", 2)]
)
def test_the_reason_says_who_bears_the_fee_and_whether_the_mandate_still_serves(ordered, code, owed, next_month):
    answer(ordered, "2025-01-07", returned=["V1"], reason=code)
    assert (ordered.balance(), ordered.ledger_account("bank_charges")) == (owed, 300)
    assert len(collect(ordered, "2025-02-05")) == next_month


def test_a_return_is_known_by_its_mandate_alone(office):
    start(office)
    debit_run(office, "2025-01-06")
    credit(office, "46.69")
    take(office, entry("-49.69", detail(mandate="M1", reason="AC04"), day="2025-01-09", ref="B2"), name="S2")
    assert (office.balance(), waiting(office), collect(office, "2025-02-05")) == ("49.69", [], [])


def test_a_mandate_ends_for_all_contracts_that_use_it(office):
    start(office, 2, customer="K1", name="Muster", email="")
    office.run("mandate revoke V1 --reason letter --on 2025-01-06")
    assert (collect(office, "2025-01-06"), office.requests("V2")[0][3]) == ([], "transfer")


def test_a_mandate_does_not_lapse_while_another_contract_uses_it(office):
    start(office, mandate_date="2022-02-01", end="2025-01-31")
    collect(office, "2025-01-06")
    cells = MANDATE | {"mandate_date": "2022-02-01", "customer": "K1", "name": "Muster 1", "email": "k1@kunden.example"}
    office.contract(2, start="2025-03-01", **cells)
    office.run("instalments run --on 2025-02-10")
    assert collect(office, "2025-03-05") == ["46.69"]


def test_a_new_creditor_name_goes_with_each_mandates_next_debit_only(office):
    start(office)
    collect(office, "2025-01-06")
    renamed = office.file(SUPPLIER.replace('name = "', 'name = "Neue ', 1), "supplier.toml")
    office.run(f"import supplier {renamed} --on 2025-01-20")
    for on, amended in (("2025-02-05", ["true"]), ("2025-03-05", [])):
        office.run(f"instalments run --on {on}")
        assert texts(debit_run(office, on)["files"][0]["path"], "AmdmntInd") == amended


def test_an_account_outside_the_eea_needs_a_bic(office):
    start(office, iban="CH9300762011623852957")
    assert "may need a BIC" in office.run("debit run --dry-run --on 2025-01-06").output


@pytest.mark.parametrize("name", ["S1", "S3"])
def test_a_missing_statement_is_named_also_where_all_bear_one_id(office, name):
    take(office, entry("10.00", ref="B1"), name="S1", number=1, balances=("0.00", "10.00"))
    third = camt(entry("5.00", ref="B3", day="2025-02-08"), name=name, number=3, balances=("7.00", "12.00"))
    assert "missing" in office.run(f"import bank {office.file(third)} --on 2025-02-09").output


def test_a_former_account_is_read_once_the_settings_name_it(office):
    statement = office.file(camt(entry("10.00", ref="B1"), iban=OTHER_IBAN))
    assert "other_ibans" in office.refused(f"import bank {statement}")
    office.settings(f'other_ibans = ["{OTHER_IBAN}"]\n')
    assert office.json(f"import bank {statement}")["waiting"] == 1


def test_a_bare_number_pays_no_strangers_contract(office):
    office.contract(1, contract="400090", customer="400117", name="Anna Muster")
    office.contract(2, contract="400117", customer="400200", name="Bernd Beispiel")
    take(office, entry("50.00", detail(text="400117", name="Anna Muster"), ref="B1"))
    take(office, entry("20.00", detail(text="Kundennummer 400117", name="Anna Muster"), ref="B2"), name="S2")
    assert (office.balance("400117"), office.balance("400090"), waiting(office)) == ("0.00", "-20.00", [50])


def test_a_payment_that_an_overlapping_download_may_repeat_waits_for_a_clerk(office):
    start(office)
    for name in ("S1", "S2"):
        take(office, entry("46.69", detail(text="V1", name="Muster 1")), name=name)
    assert (office.balance(), [str(one) for one in waiting(office)]) == ("0.00", ["46.69"])


@pytest.mark.parametrize("as_one_sum", [True, False])
def test_a_large_statement_that_is_cut_off_between_chunks_is_finished_by_the_next_import(
    office, monkeypatch, as_one_sum
):
    start(office, 5)
    debit_run(office, "2025-01-06")
    monkeypatch.setattr(executions, "CHUNK", 2)
    details = [] if as_one_sum else [detail("46.69", e2e=f"{FILE}-{number}") for number in range(1, 6)]
    whole = entry("233.45", *details, batch=FILE, day="2025-01-07", ref="B1")

    def die_in_the_second_chunk(*arguments, chunk=executions._chunk):
        if arguments[-1][0][0] > 2:
            raise SystemExit(9)
        return chunk(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(executions, "_chunk", die_in_the_second_chunk)
        office.run(f"import bank {office.file(camt(whole))} --on 2025-01-07", status=9)
    assert office.ledger_account("bank") == 9338
    for _ in range(2):
        take(office, whole)
        assert (office.ledger_account("bank"), office.balance("V5"), waiting(office)) == (23345, "0.00", [])


def test_an_order_that_fails_with_its_batch_is_ordered_again_and_not_dunned(ordered):
    assert "stay under way" in status_report(ordered, FIRST, code="NARR", batch="RJCT")
    assert (ordered.reminders("2025-01-14"), amounts(debit_run(ordered, "2025-01-14"))) == ([], ["46.69"])


def test_a_reason_in_an_accepted_batch_rejects_nothing(ordered):
    assert "rejected" not in status_report(ordered, FIRST, code="DT06", batch="ACWC", item="")


@pytest.mark.parametrize(
    ("options", "said"), [({"code": "DU01"}, "as a duplicate"), ({"batch": "PART"}, "not say which")]
)
def test_a_doubtful_report_earns_a_warning(ordered, options, said):
    assert said in status_report(ordered, **options)


@pytest.mark.parametrize("ref", ["", "B1"])
def test_one_statement_that_shows_a_file_twice_shows_it_carried_out_twice(ordered, ref):
    twice = [entry("93.38", batch=FILE, day="2025-01-07", ref=ref)] * 2
    for _ in range(2):
        take(ordered, *twice)
        assert (ordered.ledger_account("bank"), ordered.balance()) == (18676, "-46.69")


def test_equal_payments_on_two_accounts_are_two(office):
    office.contract()
    office.settings(f'other_ibans = ["{OTHER_IBAN}"]\n')
    paid = entry("20.00", detail(text="V1"), ref="B1")
    for options in ({}, {"iban": OTHER_IBAN}) * 2:
        take(office, paid, **options)
    assert office.balance() == "-40.00"


@pytest.mark.parametrize(("opening", "closing", "balance"), [("0.00", "20.00", "-20.00"), ("20.00", "40.00", "-40.00")])
def test_a_repeat_under_the_next_number_is_new_only_if_the_balances_follow(office, opening, closing, balance):
    office.contract()
    paid = entry("20.00", detail(text="V1"))
    take(office, paid, name="S1", number=1, balances=("0.00", "20.00"))
    take(office, paid, name="S2", number=2, balances=(opening, closing))
    assert (office.balance(), office.ledger_account("bank")) == (balance, 4000)


@pytest.mark.parametrize(
    ("text", "payer"), [("400117", "Maria Anna Gruber"), ("Kd.-Nr. 400117", ""), ("Top A1", "Fremd")]
)
def test_a_like_name_or_number_pays_no_strangers_contract(office, text, payer):
    office.contract(contract="400117", name="Maria Anna Huber", account="A1")
    assert take(office, entry("50.00", detail(text=text, name=payer), ref="B1"))["waiting"] == 1


@pytest.mark.parametrize("kind", [52, 54])
def test_a_second_execution_counts_although_another_kind_of_statement_showed_the_first(ordered, kind):
    take(ordered, entry("93.38", batch=FILE, day="2025-01-07", ref="R1"), kind=kind)
    credit(ordered, "93.38", "2025-01-08", "R2", "S2")
    credit(ordered, "93.38", "2025-01-07", "R1", "S1")
    assert ordered.ledger_account("bank") == 18676


def test_a_gap_that_reaches_into_a_month_is_named_at_its_end(office):
    take(office, entry("10.00", ref="B1", day="2025-01-07"), name="S1", number=7, balances=("0.00", "10.00"))
    take(office, entry("5.00", ref="B3"), name="S3", number=7, balances=("7.00", "12.00"))
    assert "Fetch what is missing" in office.run("statements --on 2025-01-31").output


def test_two_statements_of_one_day_may_each_bring_a_payment_with_the_same_id(office):
    office.contract()
    paid = entry("20.00", detail(text="V1", e2e="STROM"))
    for name, balances in (("S1", ("0.00", "20.00")), ("S2", ("20.00", "40.00"))) * 2:
        take(office, paid, name=name, balances=balances)
    assert office.balance() == "-40.00"


def test_two_returns_of_one_day_without_references_each_undo_an_execution(office):
    start(office)
    debit_run(office, "2025-01-06")
    credit(office, "46.69")
    credit(office, "46.69", "2025-01-08", "B2", "S2")
    details = detail(e2e=FIRST, reason="MD06"), detail(mandate="M1", reason="MD06")
    for _ in range(2):
        take(office, *(entry("-46.69", one, day="2025-01-15") for one in details), name="S3")
        assert (office.ledger_account("bank"), office.balance()) == (0, "46.69")
