"""Faults that a review of the speed work found. A chunk has two payments here."""

import json

import pytest

from backoffice.bank import executions
from backoffice.imports.data import portions
from backoffice.metering import import_consumption
from db.database import Change
from tests.bank.statements import camt, detail, entry, take, waiting
from tests.builders import meter_point
from tests.office import contract_row

DETAILS = entry("30.00", detail("10.00", text="V1"), detail("20.00", text="V2"), ref="SAMMLER")
SUM = entry("30.00", ref="SAMMLER")
TRANSFERS = [entry("5.00", detail(text="V3"), ref=f"T{number}") for number in range(3)]


@pytest.fixture
def three(office, monkeypatch):
    monkeypatch.setattr(executions, "CHUNK", 2)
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


def test_meter_data_that_is_compared_again_reports_all_that_it_has_stored(office, monkeypatch):
    def use(number, last="2025-01-31"):
        return {"meter_point": meter_point(number), "from": "2025-01-01", "to": last, "kwh": 100}

    def pause(change, keep=True):
        with change.paused(keep):
            if keep and turns:
                turns.pop()()

    office.load("contracts", [contract_row(number) for number in range(1, 5)])
    office.load("consumption", [use(1, "2025-02-28")])
    turns = [lambda: office.use(50, "2025-03-01", "2025-03-31", number=4)]
    monkeypatch.setattr(import_consumption, "portions", lambda groups: portions(groups, 2))
    monkeypatch.setattr(Change, "is_awaited", lambda _: True)
    monkeypatch.setattr(Change, "pause", pause)
    done = office.run(f"import consumption {office.file([use(n) for n in range(1, 5)])} --replace --json")
    counts = json.loads(done.stdout)
    assert (counts["added"], counts["replaced"], "now has no consumption" in done.output) == (3, 1, True)
