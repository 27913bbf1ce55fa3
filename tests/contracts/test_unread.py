"""auri-one costs 13.90 ct a kWh and 49.90 a year, net. 3,000 kWh are 560.28 gross."""

import pytest

from backoffice.documents import rendering
from tests.builders import meter_point
from tests.contracts.pdfs import text_of


@pytest.fixture
def office(office):
    office.settings("[bills]\nmerge_months = true\n")
    office.contract(new_customer="no")
    return office


def estimated(office):
    office.read(("2024-12-31", 1000))
    return office.json("reading estimate --all --on 2026-03-01")


def test_a_customer_is_asked_once_for_each_bill(office):
    office.contract(2, smart_meter="yes")
    office.contract(3)
    office.read(("2024-12-31", 1000))
    office.use(3000, number=3)
    assert office.json("reading waiting --on 2025-12-16")["waiting"] == []
    [letter] = office.json("reading request --all --on 2025-12-17")["documents"]
    text = text_of(rendering.pdf(office.database, letter["number"]))
    assert (letter["contract"], "bis 31.12.2025 ab" in text, "Nummer Z1" in text) == ("V1", True, True)
    assert office.json("reading request --all --on 2026-01-05")["documents"] == []
    found = office.json("reading waiting --on 2026-01-05")["waiting"]
    assert [(one["contract"], one["requested"], one["estimable"]) for one in found] == [
        ("V1", "2025-12-31", "2026-03-01"),
        ("V2", None, "2026-03-01"),
    ]
    assert "no bill that waits" in office.refused("reading request V3 --on 2026-01-05")


def test_nothing_is_estimated_unasked_or_before_its_time(office):
    assert office.bills("2026-06-01", status=3) == []
    assert "from 2026-03-01" in office.refused("reading estimate V1 --on 2026-02-28")
    assert office.json("reading estimate --all --on 2026-02-28")["documents"] == []
    office.run("reading estimate V1 --early --dry-run --on 2026-01-02")
    assert office.sql("SELECT * FROM consumption") == []
    [bill] = office.json("reading estimate V1 --early --on 2026-01-02")["documents"]
    assert office.json("bill list")["bills"][0]["gross"] == "560.28"
    assert "Verbrauch ist daher geschätzt" in text_of(rendering.pdf(office.database, bill["number"]))


@pytest.mark.parametrize(
    "real",
    [
        lambda office: office.read(("2026-12-31", 7500)),
        lambda office: office.read(("2025-12-31", 4400), ("2026-12-31", 7500)),
        lambda office: office.use(6500, last="2026-12-31"),
        lambda office: (office.use(3400), office.use(3100, "2026-01-01", "2026-12-31")),
    ],
    ids=["next reading", "late reading", "one period", "late period"],
)
def test_the_next_real_value_evens_an_estimate_out(office, real):
    estimated(office)
    real(office)
    [bill] = office.bills("2027-01-05")
    assert bill["kwh"] == "3500.000"
    assert "3.000 kWh geschätzt" in text_of(rendering.pdf(office.database, bill["number"]))
    assert office.json("bill verify")["differences"] == []


def test_an_estimate_that_was_corrected_is_not_evened_out_again(office):
    estimated(office)
    office.read(("2025-12-31", 4400), ("2026-12-31", 7500))
    assert office.json("bill rebill V1 --on 2027-01-04")["bills"][-1]["kwh"] == "3400.000"
    assert office.bills("2027-01-05")[0]["kwh"] == "3100.000"


def test_two_estimates_and_an_interim_bill_add_up_to_what_the_meter_counted(office):
    office.read(("2024-12-31", 1000))
    assert len(office.json("reading estimate V1 --on 2027-03-01")["documents"]) == 2
    office.run("bill interim V1 --until 2027-06-30 --on 2027-07-01")
    office.read(("2027-12-31", 10400), options="--on 2028-01-05")
    assert sum(float(one["kwh"]) for one in office.bills("2028-01-05")) == pytest.approx(9400 - 6000, abs=1e-6)


def test_an_estimate_above_all_that_was_used_since_must_be_corrected(office):
    estimated(office)
    office.read(("2026-12-31", 3900))
    assert "bill rebill" in office.json("bill run --on 2027-01-05", 3)["held"][0]["reason"]
    first = office.json("bill rebill V1 --on 2027-01-05 --release")["bills"][-1]
    assert (first["kwh"], office.bills("2027-01-05")[0]["kwh"]) == ("1450.000", "1450.000")


def test_day_and_night_are_estimated_as_they_were_used(office):
    def read(day, *values):
        row = {"meter_point": meter_point(1), "meter": "Z1", "date": day}
        rows = [row | {"register": one, "reading": value} for one, value in zip(("day", "night"), values, strict=True)]
        office.load("readings", rows, f"--on {day}")

    read("2024-12-31", 0, 0)
    read("2025-12-31", 2000, 1000)
    office.bills("2026-01-05")
    office.run("reading estimate V1 --on 2027-03-01")
    assert sorted(office.sql("SELECT register, wh FROM consumption")) == [("day", 2000_000), ("night", 1000_000)]
    read("2027-12-31", 6100, 2800)
    assert office.bills("2028-01-05")[0]["kwh"] == "2900.000"


def test_an_estimate_is_not_kept_without_its_bill(office):
    office.contract(2, tariff="hall-float", city="Hall in Tirol", postcode="6060")
    assert "is not kept" in office.run("reading estimate V2 --on 2026-03-01").stdout
    assert office.sql("SELECT * FROM consumption WHERE replaced IS NULL") == []
