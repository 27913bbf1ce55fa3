"""Statements that are booked a chunk at a time, outside the write lock. Each debit is 46.69, with 7.78 of VAT."""

from decimal import Decimal

import pytest

from backoffice.bank import executions
from billing.bank.sightings import Sighting
from tests.bank.statements import camt, debit_run, detail, entry, start, take, waiting
from tests.builders import day
from tests.office import contract_row

FIRST, SECOND = "DD-20250106-1", "DD-20250205-2"


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(executions, "CHUNK", 2)


def debits(file, numbers):
    details = [detail("46.69", e2e=f"{file}-{number}") for number in numbers]
    return entry(str(Decimal("46.69") * len(details)), *details, ref=file)


def meanwhile(monkeypatch, work):
    """It happens between the first chunk's draft and its booking, and is handed a way to book an order as a worker."""
    draft, chunk, turns, calls = executions._draft, executions._chunk, [work], []

    def as_worker(order, file):
        chunk(*calls[0][:-1], [(order, [Sighting("camt.053", day("2025-02-06"), file)])])

    def overtaken(*arguments):
        found = draft(*arguments)
        if turns:
            turns.pop()(as_worker)
        return found

    monkeypatch.setattr(executions, "_chunk", lambda *arguments: calls.append(arguments) or chunk(*arguments))
    monkeypatch.setattr(executions, "_draft", overtaken)


def test_workers_book_debits_returns_and_transfers_as_one_process_does(office):
    start(office, 5)
    debit_run(office, "2025-01-06")
    back = entry("-49.69", detail(e2e=f"{FIRST}-2", reason="AM04"), ref="R2", reversal=True)
    transfers = [entry("5.00", detail(text=text), ref=text) for text in ("V3", "V4", "unbekannt")]
    path = office.file(camt(debits(FIRST, range(1, 6)), back, *transfers))
    done = office.json(f"import bank {path} --workers 2 --on 2025-02-07")
    assert [done[key] for key in ("matched", "returned", "waiting", "known")] == [7, 1, 1, 0]
    assert [office.balance(f"V{n}") for n in range(1, 6)] == ["0.00", "49.69", "-5.00", "-5.00", "0.00"]
    assert (office.ledger_account("vat"), [str(one) for one in waiting(office)]) == (-4 * 778, ["5.00"])
    assert office.json(f"import bank {path} --workers 2 --on 2025-02-07")["known"] == 9


def test_a_chunk_is_numbered_after_what_was_booked_for_others_meanwhile(office, monkeypatch):
    start(office, 3)
    debit_run(office, "2025-01-06")
    meanwhile(monkeypatch, lambda book: book(3, FIRST))
    take(office, debits(FIRST, (1, 2, 3)))
    assert (office.ledger_account("bank"), office.ledger_account("vat")) == (3 * 4669, -3 * 778)


def test_a_chunk_is_worked_out_again_if_a_payment_has_met_its_claims_meanwhile(office, monkeypatch):
    start(office, 3)
    debit_run(office, "2025-01-06")
    meanwhile(monkeypatch, lambda _: office.pay("46.69", "2025-01-08"))
    take(office, debits(FIRST, (1, 2, 3)))
    assert (office.open_items("V1"), office.ledger_account("vat")) == ({"Lastschrift": "-46.69"}, -3 * 778)


def test_two_chunks_of_one_import_do_not_both_meet_an_accounts_claim(office, monkeypatch):
    """Both debits find their instalments paid by transfer, so the first one's money meets a fee, and only that."""
    start(office, 2)
    debit_run(office, "2025-01-06")
    office.run("instalments run --on 2025-02-05")
    debit_run(office, "2025-02-05")
    office.pay("93.38", "2025-02-05")
    office.run("book charge V1 20.00 --text Spesen --reason Test --on 2025-02-05")
    meanwhile(monkeypatch, lambda book: book(3, SECOND))
    path = office.file(camt(debits(FIRST, (1, 2)), debits(SECOND, (3, 4))))
    office.run(f"import bank {path} --workers 1 --on 2025-02-07")
    assert sorted(one["open"] for one in office.json("account V1")["entries"] if one["open"] != "0.00") == [
        "-26.69",
        "-46.69",
    ]


DETAILS = entry("30.00", detail("10.00", text="V1"), detail("20.00", text="V2"), ref="SAMMLER")
SUM = entry("30.00", ref="SAMMLER")
TRANSFERS = [entry("5.00", detail(text="V3"), ref=f"T{number}") for number in range(3)]


@pytest.fixture
def three(office):
    office.load("contracts", [contract_row(number) for number in (1, 2, 3)])
    return office


def while_unlocked(monkeypatch, work):
    """It happens once, when a large statement's entries are sorted and none of them is booked yet."""
    book_apart, turns = executions.book_apart, [work]

    def overtaken(*arguments):
        if turns:
            turns.pop()()
        return book_apart(*arguments)

    monkeypatch.setattr(executions, "book_apart", overtaken)


def test_two_imports_of_a_large_statement_with_a_bare_entry_both_finish(three, monkeypatch):
    while_unlocked(monkeypatch, lambda: take(three, *TRANSFERS, SUM))
    assert take(three, *TRANSFERS, SUM)["known"] == 4
    assert three.ledger_account("bank") == 4500


def test_a_large_statement_finishes_if_the_details_of_its_sum_come_meanwhile(three, monkeypatch):
    while_unlocked(monkeypatch, lambda: take(three, DETAILS, kind=54, name="N1"))
    take(three, *TRANSFERS, SUM)
    assert (three.ledger_account("bank"), waiting(three)) == (4500, [])


def test_a_sum_is_not_known_by_details_that_an_interrupted_import_never_booked(three, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    while_unlocked(monkeypatch, interrupt)
    three.run(f"import bank {three.file(camt(*TRANSFERS, DETAILS, kind=54, name='N1'))} --on 2025-02-07", (1, 130))
    assert three.ledger_account("bank") == 0
    assert (take(three, SUM)["known"], three.ledger_account("bank")) == (0, 3000)
