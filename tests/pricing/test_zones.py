"""Zones by time window, register and band."""

from decimal import Decimal

import numpy as np
import pytest
from msgspec.structs import replace

from billing.contracts.contract import Takeover
from billing.errors import Held, Refused
from billing.instalments.amounts import first_plan
from billing.market.series import Mark, Series
from billing.metering.meter import Consumption, MeterData, Reading, Register
from billing.money import eur
from billing.pricing.quotes import quote
from billing.settlement.case import Case
from billing.settlement.outlook import outlook
from tests.builders import bills, contract, day, days, example, flat_series, meter_point, rules, settle_year, used

MERGED = "[bills]\nmerge_months = true"
BOOK = rules(tariffs=map(example, ("sun-window", "day-night", "bands")), policy=MERGED)
HEAD = 'id = "own"\nname = "Own"\ncommodity = "power"\nbilling = ["monthly", "annual"]\n'
HEAD += "[[work_price]]\nfrom = 2019-01-01\n"
FIXED, SPOT = 'kind = "fixed"\nct_per_kwh = 20\n', 'kind = "interval-spot"\nfee_ct = 1\n'


def zoned(*zones, entry=FIXED):
    own = (f'[[work_price.zones]]\nname = "Z{n}"\nct_per_kwh = {n}\n{keys}\n' for n, keys in enumerate(zones, 1))
    return rules(tariffs=[HEAD + entry + "".join(own)], policy=MERGED)


def work(bill):
    return {line.zone: (line.quantity, str(line.amount)) for line in bill.lines if line.is_work}


def month_of(tariff, first, book, meter=None):
    """The first monthly bill, by default at 0.1 kWh in each quarter-hour."""
    meter = meter or MeterData(intervals={day(first): flat_series(day(first), "0.1")})
    own = contract(tariff, first, billing="monthly")
    return bills(own, meter, str(day(first) + (day("2025-02-02") - day("2025-01-01"))), book)[0]


def registers(first, last, by_day, by_night):
    counted = zip(Register, (by_day, by_night), strict=True)
    return [Consumption(days(first, last), Decimal(kwh), register=register) for register, kwh in counted]


def test_the_sun_window_holds_in_its_months_and_hours():
    april = month_of("example-sun-window", "2026-04-01", BOOK)
    assert work(april) == {"Sonnenfenster": (72, "3.53"), "übrige Zeit": (216, "21.17")}
    assert list(work(month_of("example-sun-window", "2026-03-01", BOOK))) == ["übrige Zeit"]


@pytest.mark.parametrize(("month", "hours"), [("2026-03-01", 31 * 8 - 1), ("2026-10-01", 31 * 8 + 1)])
def test_a_night_goes_by_the_vienna_clock_when_it_changes(month, hours):
    assert work(month_of("own", month, zoned('hours = "22:00-06:00"')))["Z1"][0] == Decimal("0.4") * hours


def test_the_first_window_wins():
    # February 2026 has eight weekend days, and twenty others with two hours each.
    found = work(
        month_of("own", "2026-02-01", zoned('weekdays = ["sat", "sun"]', 'hours = ["07:00-08:30", "23:30-24:00"]'))
    )
    assert [kwh for kwh, _ in found.values()] == [Decimal("76.8"), 16, 176]


def test_a_window_needs_interval_values_unless_the_tariff_has_a_price_without():
    meter, window = used(("2026-04-01", "2026-04-30", 300)), 'hours = "10:30-16:00"'
    with pytest.raises(Held, match="no interval values"):
        month_of("own", "2026-04-01", zoned(window), meter)
    lenient = zoned(window, entry=FIXED + "without_intervals_ct = 15\n")
    assert work(month_of("own", "2026-04-01", lenient, meter)) == {"ohne Messwerte": (300, "45.00")}
    values = flat_series(day("2026-04-01"), "0.1").values
    values[96:] = 0
    partly = replace(
        meter, intervals={day("2026-04-01"): Series(day("2026-04-01"), values, (values > 0).astype(np.uint8))}
    )
    found = work(month_of("own", "2026-04-01", lenient, partly))
    assert [kwh for kwh, _ in found.values()] == [Decimal("2.2"), Decimal("7.4"), Decimal("290.4")]


def test_an_hourly_value_is_not_split_at_half_past():
    marks = np.tile(np.array([Mark.MEASURED, *[Mark.CONTINUED] * 3], np.uint8), 720)
    hourly = MeterData(intervals={day("2026-04-01"): Series(day("2026-04-01"), (marks == 1) * 400_000, marks)})
    with pytest.raises(Held, match="spans two prices"):
        month_of("own", "2026-04-01", zoned('hours = "10:30-16:00"'), hourly)


def test_a_season_needs_no_interval_values():
    meter = used(("2025-01-01", "2025-09-30", 2000), ("2025-10-01", "2025-12-31", 1000))
    [bill] = bills(contract("own"), meter, "2026-01-05", zoned("months = [10, 11, 12]"))
    assert work(bill) == {"übrige Zeit": (2000, "400.00"), "Z1": (1000, "10.00")}


def test_windows_and_bands_combine_with_interval_prices():
    found = work(month_of("own", "2026-04-01", zoned('hours = "10:00-16:00"', "up_to_kwh = 100", entry=SPOT)))
    assert found == {"Z1": (72, "0.72"), "Z2": (100, "2.00"), "übrige Zeit": (116, "12.76")}


def test_registers_have_their_own_prices_or_are_added_up():
    meter = MeterData(registers("2025-01-01", "2025-12-31", 1200, 1800))
    [bill] = bills(contract("example-day-night"), meter, "2026-01-05", BOOK)
    assert work(bill) == {"Nacht": (1800, "180.00"), "Tag": (1200, "168.00")}
    [plain] = bills(contract(), meter, "2026-01-05", BOOK)
    assert (work(plain), len(plain.consumption)) == ({"": (3000, "417.00")}, 2)


def test_readings_of_two_registers_are_shared_over_monthly_bills_to_the_wh():
    values = [("2024-12-31", 100, 5000), ("2025-03-20", 400, 5500), ("2025-04-30", 501, 5703)]
    readings = [
        Reading("1", day(when), Decimal(value), register=register)
        for when, *both in values
        for register, value in zip(Register, both, strict=True)
    ]
    found = bills(contract("example-day-night", billing="monthly"), MeterData(readings=readings), "2025-05-02", BOOK)
    assert [sum(work(bill)[zone][0] for bill in found) for zone in ("Tag", "Nacht")] == [401, 703]


@pytest.mark.parametrize(
    ("tariff", "uses", "cause"),
    [
        ("auri-one", registers("2025-01-01", "2025-12-31", 1200, 1800)[:1], '"night" has no value'),
        ("example-day-night", used(("2025-01-01", "2025-12-31", 3000)).consumption, "no values by register"),
        (
            "auri-one",
            [*registers("2025-01-01", "2025-12-31", 1200, 1800), *used(("2025-01-01", "2025-12-31", 2000)).consumption],
            "the total is 2000",
        ),
    ],
)
def test_a_register_that_is_lacking_or_disagrees_holds_the_bill(tariff, uses, cause):
    with pytest.raises(Held, match=cause):
        bills(contract(tariff), MeterData(uses), "2026-01-05", BOOK)


def test_a_band_fills_across_bills_and_anew_each_year():
    meter = used(
        ("2025-11-01", "2025-11-30", 900), ("2025-12-01", "2025-12-31", 900), ("2026-01-01", "2026-01-31", 900)
    )
    found = bills(contract("example-bands", "2025-11-01", 9000, billing="monthly"), meter, "2026-02-02", BOOK)
    assert [str(bill.net - 3) for bill in found] == ["90.00", "110.70", "90.00"]


def test_bands_by_contract_year_can_be_prorated():
    entry = FIXED + 'band_year = "contract"\nprorate_bands = true\n'
    book = zoned("up_to_kwh = 365", "up_to_kwh = 730", entry=entry)
    bill = settle_year(contract("own", "2025-12-01", end="2026-03-10"), 900, book)
    assert [kwh for kwh, _ in work(bill).values()] == [100, 100, 700]


def test_a_band_that_the_old_system_began_needs_its_kwh():
    own = contract("example-bands", "2024-07-01", takeover=Takeover(day("2025-03-31")))
    meter = used(("2025-04-01", "2025-06-30", 700))
    with pytest.raises(Held, match="band_kwh"):
        bills(own, meter, "2025-07-05", BOOK)
    own = replace(own, takeover=replace(own.takeover, band_kwh=Decimal(1000)))
    assert work(bills(own, meter, "2025-07-05", BOOK)[0])["Grundkontingent"][0] == 500


def test_the_outlook_fills_the_band_of_each_calendar_year():
    own = contract("example-bands", "2025-07-01")
    case = Case(contract=own, meter=used(("2025-07-01", "2025-12-31", 1600), ("2026-01-01", "2026-06-30", 1400)))
    found = outlook(case, [first_plan(own, own.start, BOOK)], own.start, day("2026-06-30"), BOOK)
    assert abs(found.cost - eur("411.48")) <= eur("0.05")  # (2,900 × 10 ct + 100 × 16.9 ct + 36) × 1.2


def test_the_next_instalment_goes_by_the_customers_own_night_share():
    own, meter = contract("example-day-night"), MeterData(registers("2025-01-01", "2025-12-31", 600, 2400))
    [bill] = bills(own, meter, "2026-01-10", BOOK)
    assert bill.schedule.instalments[0].amount == (84 + 240 + 36) * Decimal("1.2") / 12


def test_a_review_keeps_the_customers_own_night_share(office):
    office.load("tariffs", example("day-night"))
    office.contract(tariff="example-day-night")
    year = {"meter_point": meter_point(), "from": "2025-01-01", "to": "2025-12-31"}
    office.load("consumption", [year | {"register": "day", "kwh": 600}, year | {"register": "night", "kwh": 2400}])
    office.bills("2026-01-10")
    office.run("instalments review --above 0 --on 2026-02-10")
    assert office.json("instalments show V1 --on 2026-02-10")["instalments"][-1]["amount"] == "36.00"
    assert office.json("bill verify")["differences"] == []


def test_a_quote_shares_the_year_between_the_zones():
    def net(tariff, book=BOOK):
        return quote(tariff, Decimal(3500), day("2026-01-01"), book).net

    assert net("example-bands") == eur(150 + 338 + 36)
    assert net("own", zoned('register = "night"\nshare_percent = 80')) == eur(28 + 140)
    # A household uses more at midday than the eighth of the year's hours that the window has, but far from double.
    assert (
        Decimal(343 + 36) - Decimal("171.5") / 5 < net("example-sun-window") < Decimal(343 + 36) - Decimal("171.5") / 8
    )


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (['hours = "10:10-16:00"'], "whole quarter-hours"),
        ([""], "a zone needs"),
        (['up_to_kwh = 5\nhours = "10:00-16:00"'], "a zone needs"),
        (["up_to_kwh = 500", "up_to_kwh = 100"], "must be above"),
    ],
)
def test_a_senseless_zone_is_refused(zones, cause):
    with pytest.raises(Refused, match=cause):
        zoned(*zones)
