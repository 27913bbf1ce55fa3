"""On auri-one, 300 kWh cost 41.70, and a month's base fee is 4.1583."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.books import valuation
from billing.contracts.contract import Grid
from billing.errors import Held
from billing.market.data import GivenSources
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading, Register
from billing.period import by_month
from billing.pricing.lines import Line, LineKind, Unit
from billing.settlement import estimate
from billing.settlement.case import Case
from tests.builders import bills, contract, day, days, example, flat_series, meter_point, rules, sources, used
from tests.office import GAS, contract_row

RULES = rules()


def gas(**more):
    """100 kWh a day, since every day is equally cold. The work price is 11.35 ct."""
    return contract("avia-erdgas-floater", "2026-01-01", 36500, **more)


def valued(own, until, meter=None, with_rules=RULES, **more):
    case = Case(contract=own, meter=meter or MeterData(), **more)
    return list(valuation.unbilled(case, day(until), day("2027-06-01"), with_rules))


def sums(found, with_rules=RULES):
    [one] = found
    return {kind.value: values for (_, kind), values in valuation.components(one, with_rules).items()}


def test_days_without_data_get_the_expected_kwh_by_their_weight_and_are_shown_apart():
    assert sums(valued(gas(), "2026-02-10", used(("2026-01-01", "2026-01-31", 2000)))) == {
        "energy": [3_000_000, 34050, 1_000_000, 11350],
        "base_fee": [0, 701, 0, 0],  # 1.3571 months at 5.1667
        "levy": [0, 2980, 0, 993],  # 0.9932 ct on 3,000 kWh
    }


def test_a_consumption_period_that_runs_past_the_day_counts_with_its_share():
    assert sums(valued(gas(), "2026-01-10", used(("2026-01-01", "2026-01-31", 620))))["energy"] == [200_000, 2270, 0, 0]


def test_the_accrual_of_whole_periods_is_what_their_bills_come_to():
    own, meter = contract(billing="monthly", end="2026-02-28"), used(("2025-01-01", "2026-02-28", 4321))
    assert [one.bill.lines for one in valued(own, "2026-12-31", meter)] == [
        bill.lines for bill in bills(own, meter, "2026-03-10")
    ]


def test_hours_without_values_are_estimated_beside_the_measured_ones():
    meter = MeterData(intervals={day("2026-01-01"): flat_series(day("2026-01-01"), "0.5")})  # 48 kWh a day
    [gap] = estimate.gaps(Case(contract=gas(), meter=meter), days("2026-01-01", "2026-02-02"), RULES)
    assert (gap.wh, gap.missing, gap.consumption[0].kwh) == (200_000, [days("2026-02-01", "2026-02-02")], 1688)


def test_an_interval_tariff_without_values_is_valued_by_the_profile_and_says_so():
    own = contract("hall-spot-cap", "2026-01-01", 3000)
    found = valued(own, "2026-01-31", used(("2026-01-01", "2026-01-31", 100)))
    assert sums(found)["energy"][:2] == [100_000, 1200]
    assert "no interval values" in found[0].provisional


def test_spot_prices_of_days_to_come_are_the_latest_known_for_a_forecast_only():
    own = contract("hall-spot-cap", "2028-02-01", 3000)
    meter = used(("2028-02-01", "2028-02-29", 100))
    assert sums(valued(own, "2028-02-29", meter, estimate.forecasting(RULES)))["energy"][:2] == [100_000, 1200]
    with pytest.raises(Held, match="no spot price"):
        valued(own, "2028-02-29", meter)


def test_a_day_and_night_meter_goes_on_in_its_proportion():
    january = days("2026-01-01", "2026-01-31")
    meter = MeterData(
        [Consumption(january, Decimal(kwh), register=one) for one, kwh in ((Register.DAY, 30), (Register.NIGHT, 10))]
    )
    [gap] = estimate.gaps(Case(contract=gas(), meter=meter), days("2026-01-01", "2026-02-01"), RULES)
    assert {use.register: use.kwh for use in gap.consumption} == {Register.DAY: 75, Register.NIGHT: 25}


def test_a_day_and_night_tariff_without_any_reading_is_shared_as_the_tariff_expects():
    book = rules(tariffs=[example("day-night").replace('register = "night"', 'register = "night"\nshare_percent = 40')])
    [year] = valued(contract("example-day-night", "2026-01-01"), "2026-12-31", with_rules=book)
    night = sum(line.quantity for line in year.bill.lines if line.zone == "Nacht")
    assert (round(night), year.bill.kwh) == (1200, 3000)
    assert "no values by register" in year.provisional


def test_a_customers_gas_reading_takes_the_latest_known_factors():
    first = Reading("Z1", day("2025-12-31"), Decimal(0), Method.OPERATOR, None, MeterUnit.M3, Decimal(1), Decimal(10))
    own = Reading("Z1", day("2026-01-31"), Decimal(50), Method.CUSTOMER, unit=MeterUnit.M3)
    assert sums(valued(gas(), "2026-01-31", MeterData(readings=[first, own])))["energy"] == [500_000, 5675, 0, 0]


def test_the_grid_operators_lines_count_by_their_days_and_uninvoiced_days_hold_nothing():
    line = Line(
        LineKind.GRID, "Netz", days("2026-01-01", "2026-01-31"), Decimal(1), Unit.PIECE, Decimal(62), Decimal(62)
    )
    early, late = (valued(gas(grid=Grid.IMPORTED), until, grid_lines=[line]) for until in ("2026-01-10", "2026-02-10"))
    assert [(sums(found)["grid"][1], found[0].uninvoiced_days) for found in (early, late)] == [(2000, 0), (6200, 10)]


@pytest.mark.parametrize(("lacking", "named"), [("futures_prices", "futures price"), ("daily_means", "temperatures")])
def test_a_missing_price_or_temperature_is_not_guessed(lacking, named):
    market = GivenSources(**vars(sources()) | {lacking: {}})
    with pytest.raises(Held, match=named):
        valued(gas(), "2026-01-31", with_rules=rules(market))


def test_a_rate_that_is_not_fixed_yet_is_provisional():
    [one] = valued(replace(gas(), start=day("2027-01-01")), "2027-01-10")
    assert "co2_price" in one.provisional
    assert one.bill.total(LineKind.LEVY) > 0


def use_monthly(office, first, last, number=1):
    rows = [
        {"meter_point": meter_point(number), "from": month.first, "to": month.last, "kwh": 300}
        for month in by_month(days(first, last))
    ]
    office.load("consumption", rows)


def test_billed_revenue_plus_the_change_in_the_accrual_is_each_months_supply(office):
    """V1 is billed monthly. V2 leaves in February, and its final bill is reversed and issued again."""
    office.load("contracts", [contract_row(1, billing="monthly"), contract_row(2, end="2025-02-28")])
    use_monthly(office, "2025-01-01", "2025-04-30")
    use_monthly(office, "2025-01-01", "2025-02-28", 2)
    for on in ("2025-02-05", "2025-03-05"):
        office.bills(on)
    office.run("bill reverse 2025-000003 --reason test --on 2025-04-02")
    office.bills("2025-05-05")
    earned, before = [], Decimal(0)
    for month in by_month(days("2025-01-01", "2025-04-30")):
        books = office.json(f"month-end --month {month.first:%Y-%m} --out {office.folder} --on 2025-06-01")["accounts"]
        accrual = Decimal(office.json(f"accrual --until {month.last} --on 2025-06-01")["accrual"])
        earned.append(str(accrual - before - Decimal(books.get("energy", 0))))
        before = accrual
    assert earned == ["91.72", "91.72", "45.86", "45.86"]


def test_an_export_reverses_itself_in_bmd_and_is_later_compared_with_the_bill(office):
    office.contract(new_customer="no")
    command = f"accrual --until 2025-12-31 --out {office.folder} --on 2026-01-02"
    assert "accounts.unbilled" in office.run(command).stderr
    office.settings("[accounts]\nunbilled = 1700")
    then = office.json(command)
    assert (then["kwh"], then["estimated_kwh"], then["contracts"][0]["contract"]) == ("3000.000", "3000.000", "V1")
    assert abs(Decimal(then["net"]) - Decimal("466.90")) <= Decimal("0.06")  # Twelve lines are rounded.
    lines = (office.folder / "2025-12-31-accrual-bmd.csv").read_text("cp1252").splitlines()
    assert [lines[2], lines[4]] == [
        "0;1700;4000;20251231;31.12.2025;UB;1;;;49,90;;Abgrenzung auri-one base_fee;",
        "0;1700;4000;20251231;01.01.2026;UB;2;;;-49,90;;Auflösung Abgrenzung auri-one base_fee;",
    ]
    assert (office.balance(), office.json("bill list")["bills"]) == ("0.00", [])

    use_monthly(office, "2025-01-01", "2025-12-31")
    office.bills("2026-01-10")
    now = office.json("accrual --until 2025-12-31 --on 2026-01-11")
    assert (now["net"], now["contracts"], now["billed_since_net"], now["accrual"]) == ("0.00", [], "550.30", "550.30")
    [export] = now["exports"]
    assert (export["date"], export["now_kwh"], export["percent"]) == ("2026-01-02", "3600.000", "17.9")
    assert "Book only one" in office.run(command).stderr


def test_a_contract_that_cannot_be_valued_is_named_and_the_others_count(office):
    office.load("contracts", [contract_row(1, billed_until="2025-11-30", new_customer="no"), contract_row(2, **GAS)])
    use_monthly(office, "2025-12-01", "2025-12-31")
    found = office.json("accrual --until 2025-12-31", status=3)
    assert (found["net"], [one["contract"] for one in found["held"]]) == ("45.86", ["V2"])
    assert "once its day has come" in office.refused(
        f"accrual --until 2025-12-31 --out {office.folder} --on 2025-12-30"
    )
