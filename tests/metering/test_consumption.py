"""Readings, profiles and the sharing out of kWh."""

from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from billing.contracts.contract import Takeover
from billing.errors import Doubtful, Held
from billing.market.data import GivenSources
from billing.market.series import Mark, Series
from billing.metering import load_profiles
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading
from billing.metering.weights import degree_days
from billing.period import Period
from billing.pricing.lines import LineKind
from billing.settlement import missing
from billing.settlement.case import Case
from tests.builders import bills, contract, day, days, flat_series, rules, settle_year, sources, used

RULES = rules()
OWN = Method.CUSTOMER


def read(when, value, method=Method.OPERATOR, meter="A", **more):
    return Reading(meter, day(when), Decimal(value), method, **more)


def year(*readings, on="2026-01-20", customer=None, **more):
    return bills(customer or contract(), MeterData(readings=readings), on, RULES, **more)


def quantities(bill):
    return [str(line.quantity) for line in bill.lines if line.kind is LineKind.ENERGY]


def cooking(**more):
    """Gas on a profile that weighs every day alike."""
    return contract("avia-erdgas-floater", profile="PK", **more)


def test_a_profile_year_has_1000_kwh():
    assert sum(load_profiles.daily_kwh("H0", 2024).values()) == pytest.approx(1000)


def test_holidays_count_as_sundays_and_christmas_eve_as_a_saturday():
    weight = {str(when): kwh for when, kwh in load_profiles.daily_kwh("G1", 2025).items()}
    assert weight["2025-12-08"] == weight["2025-12-07"] < weight["2025-12-09"]
    assert weight["2025-12-24"] == weight["2025-12-31"] == weight["2025-12-20"]
    assert weight["2025-04-18"] == weight["2025-04-17"]  # Good Friday is no public holiday.
    assert weight["2025-03-19"] == weight["2025-03-20"] != weight["2025-03-21"]


def test_the_household_profile_follows_its_polynomial():
    weight = load_profiles.daily_kwh("H0", 2025)
    # Two winter Fridays, days 10 and 31: the factors are 1.25429608 and 1.24680910.
    assert weight[day("2025-01-10")] / weight[day("2025-01-31")] == pytest.approx(1.25429608 / 1.2468091)


@pytest.mark.parametrize(("celsius", "expected"), [("-6", "26"), ("12.0", "8"), ("12.1", "0")])
def test_degree_days_count_up_to_twelve_degrees(celsius, expected):
    assert degree_days(Decimal(celsius)) == Decimal(expected)


def weather(**by_month):
    means = {
        when: Decimal(by_month.get(f"{when:%b}".lower(), 0)) for when in days("2025-01-01", "2025-12-31").each_day()
    }
    return GivenSources(sources().futures_prices, daily_means={"56": means})


def test_gas_goes_by_degree_days_plus_the_base_load():
    customer = contract("avia-erdgas-floater", "2025-04-01", 4000, end="2025-05-31")
    bill = settle_year(customer, 422, rules(weather(apr=10, may=18)))
    assert quantities(bill) == ["360.000", "62.000"]  # 30 × (10 + 2) and 31 × 2
    assert [line.degree_days for line in bill.lines[:2]] == [300, 0]


def test_the_sigmoid_curve_is_a_setting():
    customer = contract("avia-erdgas-floater", "2025-04-01", end="2025-04-30")
    book = rules(sources(celsius="0"), policy='[gas_profiles.HE]\nmethod = "sigmoid"')
    assert float(book.weights(customer).shown(days("2025-04-01", "2025-04-01"))[0]) == pytest.approx(1.90, abs=0.005)


def test_imported_weights_win():
    weights = {when: 3.0 if when.month == 1 else 1.0 for when in days("2025-01-01", "2025-02-28").each_day()}
    market = GivenSources(sources().futures_prices, profiles={"H0": weights, "HE": weights})
    power, gas = contract(kwh=500, end="2025-02-28"), contract("avia-erdgas-floater", end="2025-02-28")
    book = rules(market, policy='[gas_profiles.HE]\nmethod = "imported"')
    assert quantities(settle_year(power, 121, book)) == quantities(settle_year(gas, 121, book)) == ["93.000", "28.000"]


def test_missing_temperatures_hold_the_bill_and_are_named():
    with pytest.raises(Held, match="station 56 has no temperatures for 2026-01-01 to 2026-02-28"):
        settle_year(contract("avia-erdgas-floater", "2025-03-01"), 3000, rules(weather()))


def test_a_profile_without_weights_is_billed_while_one_price_holds():
    bill = settle_year(contract(profile="ULA", new_customer=False), 3000)
    assert [(line.period, str(line.amount)) for line in bill.lines if line.is_work] == [(bill.period, "417.00")]


@pytest.mark.parametrize("more", [{"tariff": "hall-float"}, {"start": "2025-06-01", "municipality": "Wien"}])
def test_a_profile_without_weights_holds_the_bill_where_a_price_or_levy_changes(more):
    market = sources()
    market.spot_prices[day("2025-05-01"), 15] = flat_series(day("2025-05-01"), 80)
    case = Case(contract=(heat_pump := contract(profile="ULA", **more)))
    with pytest.raises(Held, match="load profile ULA"):
        settle_year(heat_pump, 3000, rules(market))
    ahead = dict(missing.rates_until(case, heat_pump.start + missing.AHEAD, rules(market)))
    assert "load profile ULA" in ahead["weights"]
    assert "load profile ULA" in dict(missing.of_due_bills(case, day("2026-07-01"), rules(market)))["weights"]


def test_an_exchange_adds_both_meters():
    [bill] = year(
        read("2024-12-31", 550),
        read("2025-06-10", 2000),
        read("2025-06-10", 3, meter="B"),
        read("2025-12-31", 1503, meter="B"),
    )
    assert bill.kwh == 2950
    assert len(quantities(bill)) == 12  # The two parts of June form one line.


def test_a_reading_on_the_first_day_opens_the_contract():
    [bill] = year(read("2025-01-01", 100), read("2025-12-31", 3100))
    assert (bill.kwh, bill.consumption[0].period) == (3000, days("2025-01-01", "2025-12-31"))


def test_the_next_tenants_opening_reading_closes_the_contract_before():
    meter = MeterData(readings=[read("2024-12-31", 0), read("2025-07-01", 1500)], successor=day("2025-07-01"))
    [bill] = bills(contract(end="2025-06-30"), meter, "2025-07-10")
    assert bill.kwh == 1500


def test_a_rollover_needs_the_digits_and_a_plausible_result():
    [bill] = year(read("2024-12-31", 98000, digits=5), read("2025-12-31", 1000, digits=5))
    assert bill.kwh == 3000
    with pytest.raises(Held, match="falls from 98000"):
        year(read("2024-12-31", 98000), read("2025-12-31", 1000))
    with pytest.raises(Doubtful, match=r"99000\.000 kWh"):
        year(read("2024-12-31", 52000, digits=5), read("2025-12-31", 51000, digits=5))


def test_a_spurious_zero_is_no_reset():
    with pytest.raises(Held, match=r"falls from 397\.11"):
        year(read("2024-12-31", "397.11"), read("2025-06-01", 0), read("2025-12-31", "413.50"))


def cubic(when, value, calorific, method=Method.OPERATOR):
    factors = {"state_number": Decimal("0.907"), "calorific_value": Decimal(calorific)} if calorific else {}
    return read(when, value, method, unit=MeterUnit.M3, **factors)


def test_cubic_metres_take_the_factors_of_the_closing_reading():
    readings = cubic("2024-12-31", 0, "10"), cubic("2025-01-31", 89, "11.51"), cubic("2025-02-28", 189, "11.00")
    [bill] = year(*readings, customer=cooking(kwh=12000, end="2025-02-28"))
    assert quantities(bill) == ["929.122", "997.700"]  # 89 × 0.907 × 11.51 and 100 × 0.907 × 11


def test_a_customers_gas_reading_takes_the_operators_next_factors():
    readings = cubic("2024-12-31", 0, "10"), cubic("2025-01-31", 10, None, OWN), cubic("2025-02-28", 100, "11.00")
    [bill] = year(*readings, customer=cooking(kwh=6000, end="2025-02-28"))
    assert quantities(bill) == ["99.770", "897.930"]


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        (["2026-02-14"], "2026-02-14"),
        (["2025-11-16", "2026-02-15"], "2025-11-16"),
        (["2025-12-21", "2026-01-05"], "2026-01-05"),
        (["2025-12-26", "2026-01-05"], "2025-12-26"),
        (["2026-02-15"], "2025-12-31"),
    ],
)
def test_the_nearest_operators_reading_within_45_days_ends_the_year(dates, last):
    readings = [read(when, 3000 + 10 * n) for n, when in enumerate(dates)]
    [bill] = year(read("2024-12-31", 0), *readings, on="2026-03-01")
    assert bill.period.last == day(last)


def test_a_year_that_ended_early_is_not_settled_twice():
    readings = read("2024-12-31", 0), read("2025-12-01", 2800), read("2026-12-20", 5900)
    assert [str(bill.period.last) for bill in year(*readings, on="2027-01-10")] == ["2025-12-01", "2026-12-20"]


def test_no_bill_is_due_on_the_settlement_date_itself():
    assert bills(contract(), used(("2025-01-01", "2025-12-31", 3000)), "2025-12-31") == []


def test_a_customers_reading_ends_a_bill_only_once_released():
    readings = read("2024-12-31", 0), read("2025-12-28", 3000, OWN)
    with pytest.raises(Doubtful, match="customer's own reading") as doubt:
        year(*readings)
    [bill] = year(*readings, released=[str(doubt.value)])
    assert (bill.period.last, bill.kwh) == (day("2025-12-28"), 3000)


def test_a_customers_reading_refines_the_operators_period():
    meter = replace(
        used(("2025-01-01", "2025-03-31", 900)), readings=[read("2024-12-31", 0), read("2025-01-31", 605, OWN)]
    )
    [bill] = bills(cooking(end="2025-03-31"), meter, "2025-04-05", RULES)
    assert quantities(bill) == ["605.000", "140.000", "155.000"]  # 295 kWh over 28 and 31 days


def test_the_operators_period_wins_over_readings_that_disagree():
    meter = replace(
        used(("2025-01-01", "2025-12-31", 2800)), readings=[read("2024-12-31", 0), read("2025-12-31", 3000)]
    )
    assert [bill.kwh for bill in bills(contract(), meter, "2026-01-05", RULES)] == [2800]


@pytest.mark.parametrize(
    ("expected", "kwh", "held"),
    [
        (3000, 9000, False),
        (3000, 9001, True),
        (3000, 1000, False),
        (3000, 999, True),
        (300, 1300, False),
        (300, 1301, True),
    ],
)
def test_three_times_or_a_third_holds_a_bill_if_it_is_1000_kwh_apart(expected, kwh, held):
    if held:
        with pytest.raises(Doubtful):
            settle_year(contract(kwh=expected), kwh, RULES)
    else:
        assert settle_year(contract(kwh=expected), kwh, RULES).kwh == kwh


def with_january(total, marks=None):
    """January is measured at 297.6 kWh, less any gaps. The operator's period runs to the end of March."""
    january = flat_series(day("2025-01-01"), "0.1")
    if marks is not None:
        january = Series(january.month, january.values * (marks != Mark.MISSING), marks)
    return replace(used(("2025-01-01", "2025-03-31", total)), intervals={january.month: january})


def test_what_a_period_has_beyond_its_interval_values_goes_to_the_gaps():
    [bill] = bills(cooking(end="2025-03-31"), with_january("887.6"), "2025-04-05", RULES)
    assert quantities(bill) == ["297.600", "280.000", "310.000"]


def test_half_a_missing_day_weighs_half_a_day_and_substitutes_are_named():
    marks = np.ones(2976, np.uint8)
    marks[:48], marks[96:100] = Mark.MISSING, Mark.SUBSTITUTE
    [bill] = bills(cooking(end="2025-03-31"), with_january("887.8", marks), "2025-04-05", RULES)
    assert quantities(bill) == ["297.800", "280.000", "310.000"]  # 292.8 measured; 595 kWh over 59.5 days
    assert (bill.substitute_kwh, bill.substitute_days) == (Decimal("0.4"), (days("2025-01-02", "2025-01-02"),))


def test_interval_values_count_within_two_percent_of_the_readings_and_hold_beyond():
    def january(total):
        meter = replace(with_january(0), consumption=used(("2025-01-01", "2025-01-31", total)).consumption)
        return bills(contract(end="2025-01-31"), meter, "2025-02-05", RULES)[0]

    assert january(303).kwh == Decimal("297.6")
    with pytest.raises(Doubtful, match=r"297\.600 kWh, but the readings give 304"):
        january(304)


@settings(max_examples=60)
@given(
    st.sampled_from(["auri-one", "avia-erdgas-floater", "avia-classic-floater"]),
    st.dates(day("2024-10-01"), day("2025-03-01")),
    st.lists(st.tuples(st.integers(1, 200), st.integers(0, 900_000)), min_size=1, max_size=3),
    st.sets(st.integers(0, 600), max_size=4),
)
def test_bills_conserve_every_wh_and_leave_no_gap_wherever_they_are_cut(tariff, start, parts, interim):
    uses, first = [], start
    for length, wh in parts:
        uses.append(Consumption(Period(first, first + timedelta(length - 1)), Decimal(wh) / 1000))
        first += timedelta(length)
    customer = contract(tariff, str(start), end=str(uses[-1].period.last))
    book = rules(RULES.market.sources, policy="[bills]\nplausible_kwh = 100000000")
    found = bills(customer, MeterData(uses), "2027-01-01", book, interim_days=[start + timedelta(n) for n in interim])
    assert sum(bill.kwh for bill in found) == sum(use.kwh for use in uses)
    assert sum(bill.period.days for bill in found) == customer.supply.days
    assert customer.supply.without(bill.period for bill in found) == []
    assert found[-1].kind == "final"


def test_the_first_bill_after_a_takeover_compares_with_the_old_systems_year():
    own = contract(start="2024-10-01", takeover=Takeover(day("2025-09-30"), previous_kwh=Decimal(2800)))
    [bill] = bills(own, used(("2025-10-01", "2026-09-30", 3000)), "2026-10-05")
    assert (len(bill.year_before), sum(kwh for _, kwh in bill.year_before)) == (12, 2800)
