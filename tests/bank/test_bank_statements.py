"""Importing statements, and the suspense account. V1 and V2 each owe an instalment of 50.00."""

import pytest

from billing.identifiers import payment_reference
from tests.bank.statements import OTHER_IBAN, camt, debit_run, detail, entry, take, waiting
from tests.office import MANDATE, contract_row

FILE = "DD-20250106-1"
FIRST, SECOND = f"{FILE}-1", f"{FILE}-2"


@pytest.fixture
def owing(office):
    names = {1: "Jürgen Müller", 2: "Anna Beispiel"}
    office.load("contracts", [contract_row(key, name=name, instalment="50", **MANDATE) for key, name in names.items()])
    office.run("instalments run --on 2024-12-10")
    office.run("instalments run --on 2025-01-05")
    return office


@pytest.fixture
def debited(owing):
    debit_run(owing, "2025-01-06")
    return owing


def state(office):
    """The two balances, the bank account in cents, and what waits."""
    assert office.ledger_account("suspense") == -100 * sum(waiting(office))
    return office.balance("V1"), office.balance("V2"), office.ledger_account("bank"), waiting(office)


def test_a_transfer_finds_its_contract_by_reference_or_number(office):
    office.load("contracts", [contract_row(1, contract="S-47.11"), contract_row(2, contract="2025")])
    office.run("instalments run --on 2024-12-10")
    reference = payment_reference("S-47.11")
    typed = " ".join(reference[start : start + 4] for start in range(0, len(reference), 4)).lower()
    named = [
        detail(rf=reference, text="Vertrag 2025"),
        detail(text=f"Strom {typed} danke"),
        detail(text="Teilbetrag 02/2025, s4711."),
        detail(rf=payment_reference("T2024-000002")),
        detail(e2e="S-47.11"),
    ]
    others = [detail(text="Vertragsnr. 2025"), detail(text="Strom 2025"), detail(text="S4711 und Vertrag 2025")]
    take(office, *(entry("1.00", one) for one in named + others))
    assert (office.balance("S-47.11"), office.balance("2025"), waiting(office)) == ("-5.00", "-1.00", [1, 1])


def test_a_transfer_pays_the_bill_that_it_names_before_older_items(owing):
    owing.use(3000)
    owing.use(3000, number=2)
    owing.run("instalments run --on 2026-01-05")
    bill = owing.bills("2026-01-10")[0]
    take(owing, entry(bill["balance"], detail(text=f"Re.Nr.{bill['number']}"), day="2026-01-12"))
    assert owing.open_items() == {"Teilbetrag 01/2026": "50.00"}


@pytest.mark.parametrize("ref", ["", "NONREF", "SAME"])
def test_two_equal_payments_are_both_kept_and_never_doubled(owing, ref):
    twice = [entry("20.00", detail(text="V1"), ref=ref)] * 2
    take(owing, twice[0], kind=52)
    for kind in (54, 53, 53, 54, 52):
        take(owing, *twice, kind=kind)
    assert state(owing) == ("10.00", "50.00", 4000, [])


def test_of_equal_payments_in_two_notifications_one_waits_and_their_statement_adds_none(owing):
    paid = entry("20.00", detail(text="V1"))
    take(owing, paid, kind=54, name="N1")
    take(owing, paid, kind=54, name="N2")
    assert take(owing, paid, paid)["known"] == 2
    assert state(owing) == ("30.00", "50.00", 4000, [20])


def test_a_statement_that_words_a_payment_differently_is_matched_by_the_bank_reference(owing):
    take(owing, entry("20.00", detail(text="V1 Strom Februar"), ref="B1"), kind=54)
    take(owing, entry("20.00", detail(text="V2"), ref="B2"), entry("20.00", detail(text="V1 Strom"), ref="B1"))
    assert state(owing) == ("30.00", "30.00", 4000, [])


SAME_PAYMENT = {
    "value date": (entry("20.00", detail(text="V1"), ref="B1", day="2025-02-05"), entry("20.00", ref="B1", info="V1")),
    "no reference": (entry("20.00", detail(text="V1", name="Müller")), entry("20.00", info="Gutschrift Müller V1")),
}


@pytest.mark.parametrize("entries", SAME_PAYMENT.values(), ids=SAME_PAYMENT)
@pytest.mark.parametrize("step", [1, -1])
def test_a_payment_counts_once_however_little_two_kinds_of_statement_agree(owing, entries, step):
    for kind, one in list(zip((54, 53), entries, strict=True))[::step] * 2:
        take(owing, one, kind=kind)
    assert state(owing) == ("30.00", "50.00", 2000, [])


def test_a_statement_that_is_downloaded_again_under_a_new_id_adds_nothing(owing):
    for name in ("S1", "S2"):
        take(owing, entry("20.00", detail(text="V1", e2e="E77"), ref="NONREF"), name=name)
    assert state(owing) == ("30.00", "50.00", 2000, [])


def test_a_csv_export_with_other_columns_adds_only_the_new_payment(owing):
    owing.load("bank", "Buchungsdatum;Betrag;Buchungs-Details\n06.02.2025;20,00;V1")
    more = "Buchungsdatum;Betrag;Buchungs-Details;Zahlungsreferenz;Buchungsreferenz\n"
    owing.load("bank", more + "06.02.2025;20,00;V2;Strom;B2\n06.02.2025;20,00;V1;Strom;B1")
    assert state(owing) == ("30.00", "30.00", 4000, [])


def test_the_sum_of_several_payments_goes_to_none_that_its_text_names(owing):
    whole = entry("80.00", ref="B1", batch="X", info="V1 u.a.").replace("</Btch>", "<NbOfTxs>2</NbOfTxs></Btch>")
    take(owing, whole)
    take(owing, entry("80.00", detail("50.00", "V1"), detail("30.00", "V2"), ref="B1"), kind=54)
    assert state(owing) == ("0.00", "20.00", 8000, [])


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
def test_a_batch_counts_once_whether_it_comes_as_a_sum_or_in_detail(owing, order):
    split = entry("80.00", detail("50.00", "V1"), detail("30.00", "V2"), ref="B1")
    files = [(54, split), (53, entry("80.00", ref="B1")), (52, split)]
    for index in order * 2:
        take(owing, files[index][1], kind=files[index][0])
    assert state(owing) == ("0.00", "20.00", 8000, [])


@pytest.mark.parametrize("step", [1, -1])
def test_our_collection_counts_once_by_its_batch_id_and_by_its_orders(debited, step):
    singly = [entry("50.00", detail(e2e=one), ref=one[-1]) for one in (FIRST, SECOND)]
    for kind, entries in [(53, [entry("100.00", batch=FILE, ref="B1")]), (54, singly)][::step] * 2:
        take(debited, *entries, kind=kind)
    assert state(debited) == ("0.00", "0.00", 10000, [])


RETURNS = {
    "fee within the entry": [entry("-53.00", detail("-50.00", e2e=FIRST, reason="MS03"), ref="NONREF")],
    "fee booked apart": [
        entry("-3.00", ref="R1", info="Spesen"),
        entry("-50.00", detail("-50.00", e2e=FIRST), ref="R1", reversal=True),
    ],
    "fee stated and booked apart": [
        entry("-50.00", detail("-50.00", e2e=FIRST, charges="-3.00"), ref="R1"),
        entry("-3.00", detail(e2e=FIRST), ref="R2"),
    ],
}


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "return first"])
@pytest.mark.parametrize("entries", RETURNS.values(), ids=RETURNS)
def test_a_return_reopens_its_item_and_costs_the_fee_once(debited, entries, step):
    for kind, own in [(53, [entry("100.00", batch=FILE, day="2025-01-07")]), (54, entries)][::step]:
        take(debited, *own, kind=kind)
    take(debited, *entries, name="S2")
    assert debited.open_items() == {"Teilbetrag 01/2025": "50.00", "Bankspesen der Rücklastschrift": "3.00"}
    assert state(debited) == ("53.00", "0.00", 4700, [])


def test_a_fee_that_only_the_statement_shows_is_charged_once(debited):
    take(debited, entry("100.00", batch=FILE))
    for kind, amount in [(54, "-50.00"), (53, "-53.00")] * 2:
        take(debited, entry(amount, detail(amount, e2e=FIRST, reason="MS03"), ref="R1"), kind=kind)
    assert state(debited) == ("53.00", "0.00", 4700, [])


def test_returns_in_one_entry_each_bear_their_own_fee(debited):
    both = detail("-50.00", e2e=FIRST, charges="-3.00"), detail("-50.00", e2e=SECOND, charges="-4.50")
    take(debited, entry("100.00", batch=FILE), entry("-107.50", *both))
    assert state(debited) == ("53.00", "54.50", -750, [])


def test_a_whole_collection_can_come_back_as_one_entry(debited):
    take(debited, entry("100.00", batch=FILE), entry("-100.00", detail(reason="AC06"), batch=FILE, reversal=True))
    assert state(debited) == ("50.00", "50.00", 0, [])
    assert [one["reason"] for one in debited.json(f"debit list {FILE}")["orders"]] == ["AC06"] * 2


def test_a_debit_that_comes_back_after_its_bill_is_a_claim_of_its_own(debited):
    take(debited, entry("100.00", batch=FILE))
    debited.use(3000)
    debited.bills("2026-01-10", status=3)
    take(debited, entry("-50.00", detail(e2e=FIRST, reason="MD06"), day="2026-01-12"))
    assert debited.open_items()["Rücklastschrift MD06"] == "50.00"


def test_a_reversed_transfer_is_owed_again(owing):
    take(owing, entry("50.00", detail(text="V1")), entry("-50.00", detail(text="V1"), reversal=True))
    assert owing.open_items() == {"Teilbetrag 01/2025": "50.00"}
    assert state(owing) == ("50.00", "50.00", 0, [])


@pytest.mark.parametrize(
    ("text", "named"),
    [(camt(entry("5.00"), iban=OTHER_IBAN), OTHER_IBAN), (camt(entry("5.00", currency="CHF")), "CHF")],
)
def test_a_foreign_statement_is_refused_by_name_but_can_be_summed(owing, text, named):
    good, foreign = owing.file(camt(entry("50.00", detail(text="V1")))), owing.file(text)
    assert named in owing.refused(f"import bank {good} {foreign}")
    assert owing.json(f"import bank {foreign} --dry-run") == {"entries": 1, "credits": "5.00", "debits": "0.00"}
    assert state(owing) == ("50.00", "50.00", 0, [])


def test_overlapping_csv_exports_add_only_what_is_new_and_do_not_mix_with_camt(owing):
    row = "06.02.2025;Strom V1;06.02.2025;20,00;EUR;\n"
    owing.load("bank", row)
    owing.load("bank", row * 2)
    assert state(owing) == ("10.00", "50.00", 4000, [])
    assert "imported from CSV" in owing.load("bank", camt(entry("20.00")), status=1).stderr


def suggested(office):
    return [[hint["target"] for hint in one["suggestions"]] for one in office.json("suspense list")["movements"]]


def test_an_unmatched_payment_waits_with_a_suggestion_until_it_is_assigned(owing):
    take(owing, entry("50.00", detail(text="Strom", name="MUELLER JUERGEN, Dr.", iban=OTHER_IBAN)))
    assert (suggested(owing), state(owing)) == ([["V1"]], ("50.00", "50.00", 5000, [50]))
    owing.run("suspense assign 1 V1")
    assert state(owing) == ("0.00", "50.00", 5000, [])
    assert "nothing waits" in owing.refused("suspense assign 1 V1")
    take(owing, entry("7.00", detail(text="Strom", iban=OTHER_IBAN)))
    assert suggested(owing) == [["V1"]]


def test_one_payment_can_be_shared_between_contracts(owing):
    take(owing, entry("100.00", detail(text="V1 und V2")))
    assert suggested(owing) == [["V1", "V2"]]
    assert "100.00 waits" in owing.refused("suspense assign 1 V1 --amount 100.01")
    assert owing.json("suspense assign 1 V1 --amount 50")["rest"] == "50.00"
    owing.run("suspense assign 1 V2")
    assert state(owing) == ("0.00", "0.00", 10000, [])


def test_account_fees_are_booked_as_bank_charges(owing):
    take(owing, entry("-12.00", info="Kontoführung"))
    assert suggested(owing) == [["bank_charges"]]
    owing.run("suspense book 1 bank_charges --reason quarterly")
    assert (owing.ledger_account("bank_charges"), state(owing)) == (1200, ("50.00", "50.00", -1200, []))


def test_a_collection_and_a_return_without_ids_are_assigned_by_a_clerk(debited):
    debited.load("bank", "07.01.2025;Einzug;07.01.2025;100,00;EUR\n09.01.2025;Retour;09.01.2025;-53,00;EUR\n")
    assert suggested(debited) == [[FILE], []]
    for command in (f"1 {FILE}", "2 V1 --amount 50", "2 V1 --fee"):
        debited.run(f"suspense assign {command} --on 2025-01-10")
    assert state(debited) == ("53.00", "0.00", 4700, [])
    assert debited.json("debit list")["files"][0]["returned"] == 1


def test_a_transfer_on_the_wrong_contract_can_be_moved(owing):
    take(owing, entry("50.00", detail(text="V1")))
    [(number,)] = owing.sql("SELECT id FROM entries WHERE kind = 'payment'")
    owing.run(f"suspense reopen V1 --entry {number} --reason typo")
    assert "no standing transfer" in owing.refused(f"suspense reopen V1 --entry {number} --reason typo")
    owing.run("suspense assign 1 V2")
    assert state(owing) == ("50.00", "0.00", 5000, [])
