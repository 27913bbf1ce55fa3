"""Mandates, direct debits and refunds. V1 pays 46.69 on the 5th, and hears of that on 2024-12-10."""

from datetime import date
from pathlib import Path

import pytest
from lxml import etree

from backoffice.bank import debits, files
from backoffice.demo import bank as sample_bank
from backoffice.documents import rendering
from billing.bank import sepa
from billing.errors import Refused
from db.bank import orders
from tests.bank.statements import (
    OTHER_IBAN,
    amounts,
    answer,
    collect,
    debit_run,
    detail,
    entry,
    refund_run,
    sample,
    start,
    take,
    texts,
    waiting,
)
from tests.builders import CUSTOMER_IBAN, day
from tests.office import MANDATE


@pytest.mark.parametrize(
    ("on", "collected"),
    [
        ("2025-01-03", "2025-01-06"),  # Epiphany is a holiday in Austria, but not for TARGET.
        ("2025-01-04", "2025-01-07"),  # What is sent on a Saturday arrives on Monday.
        ("2027-03-25", "2027-03-30"),  # Good Friday and Easter Monday.
        ("2025-12-24", "2025-12-29"),
    ],
)
def test_debits_are_collected_one_target_day_after_they_arrive(on, collected):
    assert sepa.collection_day(day(on)) == day(collected)


def test_an_instalment_is_debited_once_and_paid_when_the_bank_says_so(office):
    start(office)
    office.contract(2)
    [file] = debit_run(office, "2025-01-06")["files"]
    names = ("ReqdColltnDt", "InstdAmt", "MndtId", "Ustrd")
    assert [texts(file["path"], name) for name in names] == [
        ["2025-01-07"],
        ["46.69"],
        ["M1"],
        ["Vertrag V1: Teilbetrag 01/2025"],
    ]
    assert (debit_run(office, "2025-01-07")["files"], office.balance()) == ([], "46.69")
    answer(office, "2025-01-07")
    assert (office.balance(), office.json("debit list")["files"][0]["paid"]) == ("0.00", 1)


def test_a_dry_run_leaves_no_trace(office):
    start(office)
    assert office.json("debit run --dry-run --on 2025-01-06")["total"] == "46.69"
    assert office.json("debit list")["files"] == []


def test_a_first_instalment_waits_for_its_notice_period(office):
    office.contract(**MANDATE)
    office.run("instalments run --on 2025-01-08")
    assert amounts(debit_run(office, "2025-01-20")) == []
    assert amounts(debit_run(office, "2025-01-21")) == ["46.69"]  # For the 22nd, 14 days after the letter.


def test_a_bill_is_collected_on_its_due_day_less_the_instalments_under_way(office):
    start(office, until="2025-12-05")
    assert amounts(debit_run(office, "2025-12-30")) == ["560.28"]  # 12 × 46.69, not yet reported.
    office.use(4000)
    office.bills("2026-01-02")
    rest = f"{float(office.balance()) - 560.28:.2f}"
    assert amounts(debit_run(office, "2026-01-14")) == []
    assert amounts(debit_run(office, "2026-01-15")) == [rest]
    answer(office, "2026-01-16")
    assert office.balance() == "0.00"


def test_the_database_refuses_an_item_in_two_open_collections(office):
    start(office, 2)
    debit_run(office, "2025-01-06")
    with pytest.raises(Refused, match=r"(?i)unique"):
        office.sql(
            "INSERT INTO bank_order_items SELECT 2, entry, cents, 'V1' FROM bank_order_items WHERE bank_order = 1"
        )


def test_a_payment_plan_is_collected_rate_by_rate(office):
    start(office, until="2025-03-05")
    office.run("dunning plan V1 --months 3 --from 2025-03-24 --on 2025-03-06")
    assert amounts(debit_run(office, "2025-03-10")) == []
    assert amounts(debit_run(office, "2025-03-21")) == ["46.69"]
    answer(office, "2025-03-24")
    assert collect(office, "2025-04-07") == ["46.69"]
    answer(office, "2025-04-08")
    assert amounts(debit_run(office, "2025-04-23")) == ["46.69"]


def test_full_files_are_split_and_each_has_an_id_of_its_own(office, monkeypatch):
    monkeypatch.setattr(sepa, "MOST_PER_FILE", 2)
    start(office, 3)
    written = debit_run(office, "2025-01-06")["files"]
    assert [(texts(one["path"], "MsgId"), one["orders"]) for one in written] == [
        (["DD-20250106-1"], 2),
        (["DD-20250106-2"], 1),
    ]


@pytest.mark.parametrize("again", ["2025-01-06", "2025-01-08"])
@pytest.mark.parametrize("point", ["chunk", "write", "mark"])
def test_an_interrupted_run_is_finished_by_the_next(office, monkeypatch, point, again):
    start(office, 3)
    monkeypatch.setattr("backoffice.workers.CHUNK", 2)
    module, name, dies = {
        "chunk": (debits, "_draft", lambda *args: "V3" in args[-1]),
        "write": (files.pain, "write_debits", lambda *_: True),
        "mark": (orders, "set_state", lambda *args: args[-1] == "written"),
    }[point]
    real = getattr(module, name)
    with monkeypatch.context() as patch:
        patch.setattr(module, name, lambda *args: 1 / 0 if dies(*args) else real(*args))
        with pytest.raises(ZeroDivisionError):
            debit_run(office, "2025-01-06")
    debit_run(office, again)
    lines = [text for path in (office.folder / "sepa").iterdir() for text in texts(path, "Ustrd")]
    assert sorted(lines) == [f"Vertrag V{number}: Teilbetrag 01/2025" for number in (1, 2, 3)]


def test_a_lost_file_is_written_again_as_it_was(office):
    start(office)
    path = Path(debit_run(office, "2025-01-06")["files"][0]["path"])
    before = path.read_bytes()
    path.unlink()
    office.run(f"mandate change V1 --iban {OTHER_IBAN} --on 2025-01-06")
    office.run(f"debit write {path.name} --out {path.parent}")
    assert path.read_bytes() == before


def test_a_cancelled_file_frees_its_items_unless_it_was_submitted(office):
    start(office)
    debit_run(office, "2025-01-06")
    office.run("debit cancel DD-20250106-1 --reason 'never sent'")
    assert amounts(debit_run(office, "2025-01-06")) == ["46.69"]
    answer(office, "2025-01-07")
    assert "was submitted" in office.refused("debit cancel DD-20250106-2 --reason oops")


def test_a_returned_debit_is_owed_again_with_the_fee_and_not_debited_blindly(office):
    start(office)
    debit_run(office, "2025-01-06")
    answer(office, "2025-01-07", returned=["V1"])
    assert office.open_items() == {"Teilbetrag 01/2025": "46.69", "Bankspesen der Rücklastschrift": "3.00"}
    assert [office.ledger_account(name) for name in ("bank", "vat", "bank_charges")] == [-300, 0, 300]
    assert collect(office, "2025-02-05") == ["46.69"]
    answer(office, "2025-02-06")
    assert "Teilbetrag 01/2025" in office.open_items()
    office.run("debit retry V1 --reason 'customer called'")
    assert amounts(debit_run(office, "2025-02-10")) == ["46.69"]


def test_a_closed_account_is_not_debited_until_the_mandate_has_another(office):
    start(office)
    debit_run(office, "2025-01-06")
    answer(office, "2025-01-07", returned=["V1"], reason="AC04")
    office.run("instalments run --on 2025-02-05")
    assert "the account is closed" in debit_run(office, "2025-02-05", status=3)["held"][0]["reason"]
    office.run(f"mandate change V1 --iban {OTHER_IBAN} --on 2025-02-06")
    assert debit_run(office, "2025-02-06")["files"] == []  # The new letter's notice period runs first.
    path = debit_run(office, "2025-02-19")["files"][0]["path"]
    assert (texts(path, "IBAN")[-1], texts(path, "AmdmntInd")) == (OTHER_IBAN, ["true"])
    assert texts(path, "InstdAmt") == ["93.38"]


def test_an_item_under_way_is_not_dunned_but_one_never_reported_is(office):
    start(office)
    debit_run(office, "2025-01-06")
    assert office.json("dunning run --on 2025-01-21")["reminders"] == []
    office.run("instalments run --on 2025-02-05")
    assert [one["level"] for one in office.json("dunning run --on 2025-02-05")["reminders"]] == [1]


def test_a_mandate_unused_for_36_months_lapses(office):
    start(office, mandate_date="2022-01-06")
    office.contract(2, **MANDATE | {"mandate_date": "2022-01-07", "mandate": "M2"})
    office.run("instalments run --on 2025-01-06")
    assert "lapsed unused on 2025-01-06" in debit_run(office, "2025-01-06", status=3)["held"][0]["reason"]
    assert [one["to"] for one in office.json("mandate list")["mandates"]] == ["2025-01-05", None]


def test_a_mandate_is_debited_from_its_notice_until_it_is_revoked(office):
    office.contract(instalment="50")
    office.run("instalments run --on 2025-01-05")
    add = f"mandate add V1 --reference M7 --iban '{CUSTOMER_IBAN.lower()}' --on 2025-01-20"
    assert office.json(add) == office.json(add)
    assert (amounts(debit_run(office, "2025-01-30")), amounts(debit_run(office, "2025-01-31"))) == ([], ["50.00"])
    office.run("mandate revoke V1 --reason letter --on 2025-02-04")
    assert collect(office, "2025-02-05") == []
    assert "new reference" in office.refused(add)


def test_billed_days_keep_their_mandate(office):
    start(office)
    office.use(3000)
    office.bills("2026-01-10")
    assert "--from 2026-01-01" in office.refused("mandate revoke V1 --from 2025-12-31 --reason x --on 2026-01-10")
    added = office.json(f"mandate add V1 --reference M2 --iban {OTHER_IBAN} --signed 2025-12-01 --on 2026-01-10")
    assert [(one["from"], one["to"]) for one in added["mandates"]] == [
        ("2024-06-01", "2025-12-31"),
        ("2026-01-01", None),
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--reference M1 --iban AT001234", "not a valid IBAN"),
        (f"--reference Mü_1// --iban {CUSTOMER_IBAN}", "not a SEPA reference"),
        ("--reference M1 --iban TR330006100519786457841326", "outside the SEPA area"),
        (f"--reference M1 --iban {CUSTOMER_IBAN} --signed 2025-02-01", "before that day"),
    ],
)
def test_a_mandate_that_the_bank_would_refuse_is_not_entered(office, options, cause):
    office.contract()
    assert cause in office.refused(f"mandate add V1 {options} --on 2025-01-10")


def final_credit(office, **cells):
    """A contract that has ended with 100.00 too much paid."""
    office.contract(end="2025-12-31", end_reason="ordinary", **cells)
    office.use(3000)
    office.bills("2026-01-10")
    office.pay(f"{float(office.balance()) + 100:.2f}", "2026-01-11")


def test_credit_after_a_final_bill_is_refunded_once(office):
    final_credit(office, iban=CUSTOMER_IBAN)
    bank = office.ledger_account("bank")
    assert amounts(refund_run(office, "2026-01-12")) == ["100.00"]
    assert amounts(refund_run(office, "2026-01-12")) == []
    answer(office, "2026-01-12")
    assert (office.balance(), office.ledger_account("bank"), waiting(office)) == ("0.00", bank - 10000, [])


def test_a_refund_without_an_account_is_held(office):
    final_credit(office)
    assert "--iban" in refund_run(office, "2026-01-12", status=3)["held"][0]["reason"]


def test_a_refund_that_came_back_is_credit_again_and_waits_for_a_clerk(office):
    final_credit(office, iban=CUSTOMER_IBAN)
    refund_run(office, "2026-01-12")
    take(office, entry("-100.00", batch="CT-20260112-1", day="2026-01-12"))
    take(office, entry("100.00", detail(e2e="CT-20260112-1-1", reason="AC04"), day="2026-01-14"))
    assert office.balance() == "-100.00"
    assert "came back" in refund_run(office, "2026-01-15", status=3)["held"][0]["reason"]
    assert amounts(refund_run(office, "2026-01-15", "V1")) == ["100.00"]


def test_other_credit_is_refunded_on_request_and_is_back_if_the_file_is_cancelled(office):
    office.contract(iban=CUSTOMER_IBAN)
    office.pay("20.00", "2025-01-02")
    assert amounts(refund_run(office, "2025-01-03")) == []
    assert amounts(refund_run(office, "2025-01-03", "V1")) == ["20.00"]
    assert "no credit" in office.refused(f"refund run V1 --out {office.folder}")
    office.run("refund cancel CT-20250103-1 --reason 'never sent' --on 2025-01-04")
    assert office.balance() == "-20.00"
    take(office, entry("-20.00", batch="CT-20250103-1"))  # It was sent after all.
    assert office.balance() == "0.00"


def test_the_made_up_statement_is_valid(office):
    start(office, 2)
    debit_run(office, "2025-01-06")
    transfers = [sample_bank.Transfer(sample_bank.eur(5), "Spende <&>", "Muster")]
    path = sample_bank.write_statement(office.database, office.folder / "s.xml", date(2025, 1, 7), ["V2"], transfers)
    found = office.json(f"import bank {path}")
    assert (found["entries"], found["credits"], found["debits"]) == (3, "98.38", "49.69")
    etree.XMLSchema(etree.parse(sample("xsd/camt.053.001.08.xsd"))).assertValid(etree.parse(path))


def test_a_bill_announces_only_what_debits_under_way_leave(office):
    start(office, until="2025-02-05", end="2025-02-28", new_customer="no")
    assert amounts(debit_run(office, "2025-02-05")) == ["93.38"]
    office.use(1000, last="2025-02-28")
    office.bills("2025-03-05")
    # (139 + 8.32) × 1.2 = 176.78
    assert str(rendering.document(office.database, "2025-000001").payable) == "83.40"
    assert amounts(debit_run(office, "2025-03-19")) == ["83.40"]
    office.use(900, last="2025-02-28", options="--replace")
    office.run("bill rebill V1 --on 2025-03-20")
    assert str(rendering.document(office.database, "2025-000003").payable) == "-16.68"  # 100 × 0.139 × 1.2
