"""A large import beside a clerk who waits for the write lock. A chunk has two rows here."""

import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from backoffice.contracts import notes
from backoffice.imports import rows
from backoffice.imports.data import portions
from backoffice.metering import import_consumption
from db.database import Change
from tests.builders import day, meter_point
from tests.office import contract_row

ON = day("2025-02-01")


@pytest.fixture
def awaited(monkeypatch):
    """Someone always waits. What the list holds is done, one at a time, whenever an import has stored a chunk."""
    turns, paused = [], Change.paused

    def pause(change, keep=True):
        with paused(change, keep):
            if keep and turns:
                turns.pop(0)()

    monkeypatch.setattr(rows, "_BATCH", 2)
    monkeypatch.setattr(import_consumption, "portions", lambda groups: portions(groups, 2))
    monkeypatch.setattr(Change, "is_awaited", lambda _: True)
    monkeypatch.setattr(Change, "pause", pause)
    return turns


def count(office, table):
    return office.sql(f"SELECT count(*) FROM {table}")[0][0]


def payment(number, amount="10.00", contract="V1"):
    return {"id": f"Z{number}", "date": "2025-01-05", "contract": contract, "amount": amount}


def use(number, kwh=100):
    return {"meter_point": meter_point(number), "from": "2025-01-01", "to": "2025-01-31", "kwh": kwh}


def test_the_holder_of_the_lock_learns_that_a_clerk_waits(office):
    office.contract()
    with ThreadPoolExecutor(1) as pool, office.database.writing("test", ON) as change:
        assert not change.is_awaited()
        saving = pool.submit(notes.add, office.database, "K1", "Rückruf", ON)
        while not change.is_awaited():
            assert not saving.done()
            time.sleep(0.005)
        change.pause()
        assert change.connection.exec_driver_sql("SELECT count(*) FROM notes").scalar() == 1


def test_a_clerk_gets_in_between_the_chunks_and_every_row_counts_once(office, awaited):
    office.contract()
    seen = []
    awaited += [lambda: seen.append(office.balance())] * 3
    done = office.json(f"import payments {office.file([payment(n) for n in (1, 2, 3, 4, 5, 1)])}")
    assert (done["read"], done["added"], done["unchanged"]) == (6, 5, 1)
    assert seen == ["-20.00", "-40.00", "-50.00"]


@pytest.mark.parametrize(
    ("last", "cause"),
    [(payment(9, contract="V7"), 'no contract "V7"'), (payment(1, "11.00"), 'payment "Z1" is 10.00')],
)
def test_a_fault_in_the_last_row_still_refuses_all(office, awaited, last, cause):
    office.contract()
    said = office.load("payments", [*map(payment, range(1, 6)), last], status=1).stderr
    assert (said.count(cause), office.balance()) == (1, "0.00")
    assert ":7" in said


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"meter_point": meter_point(1)}, "meter_point"),
        ({"customer": "K1"}, 'customer K1 has "Muster 1"'),
        ({"contract": "V1"}, "stands twice"),
        ({"account": "A1"}, 'account "A1"'),
    ],
)
def test_contracts_that_contradict_each_other_from_afar_are_found_before_any_is_stored(office, awaited, cells, cause):
    found = [contract_row(1, account="A1"), *map(contract_row, range(2, 6)), contract_row(6, **cells)]
    assert cause in office.load("contracts", found, status=1).stderr
    assert count(office, "contracts") == 0


def test_a_meter_point_that_an_early_row_frees_can_be_taken_by_a_late_one(office, awaited):
    office.contract()
    moved, follows = contract_row(1, meter_point=meter_point(9)), contract_row(6, meter_point=meter_point(1))
    office.load("contracts", [moved, *map(contract_row, range(2, 6)), follows], "--replace")
    assert office.json("contract show V6")["meter_point"] == meter_point(1)


def test_an_import_that_a_clerk_overtakes_says_that_a_part_is_stored(office, awaited):
    awaited.append(lambda: office.contract(9, meter_point=meter_point(4)))
    said = office.load("contracts", [contract_row(n) for n in range(1, 5)], status=1).stderr
    assert "a part of it is stored" in said
    assert [key for (key,) in office.sql("SELECT id FROM contracts ORDER BY id")] == ["V1", "V2", "V9"]


def test_changes_are_stored_in_chunks_too(office, awaited):
    office.load("contracts", [contract_row(n) for n in range(1, 6)])
    ends = [{"contract": f"V{n}", "end": "2025-06-30"} for n in range(1, 6)]
    assert office.json(f"import changes {office.file(ends)}")["added"] == 5
    assert {office.json(f"contract show V{n}")["end"] for n in range(1, 6)} == {"2025-06-30"}


def test_meter_data_goes_on_beside_another_meter_points_and_stops_at_its_own(office, awaited):
    office.load("contracts", [contract_row(n) for n in range(1, 8)])
    awaited += lambda: office.load("consumption", [use(7)]), lambda: office.load("consumption", [use(6, 99)])
    said = office.load("consumption", [use(n) for n in range(1, 7)], status=1).stderr
    assert "contradicts the stored 99" in said
    assert "a part of it is stored" in said
    assert count(office, "consumption") == 6


def test_meter_data_that_is_compared_again_reports_all_that_it_has_stored(office, awaited):
    office.load("contracts", [contract_row(n) for n in range(1, 5)])
    office.use(100, "2025-01-01", "2025-02-28")
    awaited.append(lambda: office.use(50, "2025-03-01", "2025-03-31", number=4))
    said = office.load("consumption", [use(n) for n in range(1, 5)], "--replace").output
    assert "3 added, 1 replaced" in said
    assert "now has no consumption" in said


def test_plain_tables_may_come_in_a_zip(office):
    office.contract()
    with zipfile.ZipFile(path := office.folder / "t.zip", "w") as archive:
        archive.writestr("a.csv", "id;date;contract;amount\nZ1;15.01.2025;V1;65,07")
    office.run(f"import payments {path}")
    assert office.balance() == "-65.07"
