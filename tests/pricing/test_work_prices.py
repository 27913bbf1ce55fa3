from decimal import Decimal

import numpy as np
import pytest

from billing.errors import Held
from billing.market.data import GivenSources
from billing.market.series import MILLION, Mark, Series
from billing.metering.meter import MeterData
from billing.pricing.lines import LineKind
from billing.pricing.quotes import quote
from billing.pricing.work_prices import price_on
from tests.builders import bills, contract, day, days, flat_series, rules, sources, used

MARCH, OCTOBER = day("2026-03-01"), day("2025-10-01")
FIXINGS = {"2025-02-03": "100.00", "2025-02-10": "110.00", "2025-02-17": "120.00", "2025-02-24": "130.01"}


def price(tariff, month, market, **more):
    book = rules(market, **more)
    return str(price_on(book.tariff(tariff).work_price[0], day(month), book.market).ct)


def futures(prices, product="power"):
    return GivenSources({(product, day("2025-03-01")): {day(when): Decimal(value) for when, value in prices.items()}})


def spot_tariff(settings):
    return (
        'id = "own-spot"\nname = "Spot"\ncommodity = "power"\nbilling = '
        f'["monthly"]\n[[work_price]]\nfrom = 2025-01-01\n{settings}'
    )


def spot_line(spot, use, tariff="hall-spot-cap", settings=None, minutes=15):
    """The energy line of a month of quarter-hours."""
    book = rules(GivenSources(spot_prices={(spot.month, minutes): spot}), [spot_tariff(settings)] if settings else [])
    customer = contract("own-spot" if settings else tariff, str(spot.month), kwh=1000)
    [bill] = bills(
        customer,
        MeterData(intervals={use.month: use}),
        f"{spot.month.replace(month=spot.month.month + 1)}",
        book,
        released=Anything(),
    )
    return next(line for line in bill.lines if line.kind is LineKind.ENERGY)


class Anything:
    def __contains__(self, _):
        return True


def series(month, values, rest="0"):
    found = flat_series(month, rest)
    for slot, value in values.items():
        found.values[slot] = int(Decimal(value) * MILLION)
    return found


def test_the_auri_sheets_example_comes_out_of_the_general_engine():
    found = quote("auri-one", Decimal(5000), day("2024-09-21"), rules())
    assert [str(amount) for amount in (found.net, found.vat, found.gross, found.instalment)] == [
        "744.90",
        "148.98",
        "893.88",
        "65.07",
    ]


def test_a_futures_price_is_the_mean_of_four_fixings_rounded_only_at_the_end():
    # All four fixing days of February 2025 are Saturdays. The mean is 115.0025 EUR/MWh.
    assert (
        price("avia-naturstrom-floater", "2025-03-01", futures(FIXINGS | {"2025-02-04": "999"})) == "15.5303"
    )  # × 0.112 + 2.65
    assert price("avia-classic-floater", "2025-03-01", futures(FIXINGS)) == "15.1303"
    assert price("avia-erdgas-floater", "2025-03-01", futures(FIXINGS, "gas")) == "12.8503"  # 11.50025 + 1.35


def test_a_trading_day_without_a_price_does_not_move():
    moved = {when.replace("02-10", "02-11"): value for when, value in FIXINGS.items()}
    with pytest.raises(Held, match="2025-03 on 2025-02-10"):
        price("avia-classic-floater", "2025-03-01", futures(moved))


def test_the_spot_mean_weighs_a_25_hour_day_like_any_other():
    october = flat_series(OCTOBER, "100")
    october.values[october.slots(days("2025-10-26", "2025-10-26"))] = 410 * MILLION
    market = GivenSources(spot_prices={(OCTOBER, 15): october})
    assert price("hall-float", "2025-11-01", market) == "13.6400"  # (30 × 100 + 410) ÷ 31 = 110; × 0.109 + 1.65
    by_hours = spot_tariff('kind = "spot-mean"\nmean_of = "hours"')
    assert price("own-spot", "2025-11-01", market, tariffs=[by_hours]) == "11.0403"  # (720 × 100 + 25 × 410) ÷ 745


def test_one_missing_hour_leaves_no_spot_mean():
    october = flat_series(OCTOBER, "100")
    marks = np.ones(len(october.values), np.uint8)
    marks[100] = Mark.MISSING
    with pytest.raises(Held, match=r"2025-10-02T01:00\+02:00"):
        price(
            "hall-float",
            "2025-11-01",
            GivenSources(spot_prices={(OCTOBER, 15): Series(OCTOBER, october.values, marks)}),
        )


def test_floor_and_cap_hold_the_spot_price_before_the_fee():
    spot = series(MARCH, dict.fromkeys(range(4), "-50") | dict.fromkeys(range(4, 8), "400"))
    line = spot_line(spot, series(MARCH, {0: "10", 4: "30"}))
    assert (str(line.amount), str(line.unit_price)) == ("5.30", "13.2500")  # 10 × 2 ct + 30 × 17 ct


def test_an_hour_is_the_mean_of_its_quarters_before_the_floor():
    spot, use = series(MARCH, {0: "105.45", 1: "44.07", 2: "2.10", 3: "-20.05"}), series(MARCH, {3: "100"})
    assert str(spot_line(spot, use).amount) == "5.29"  # 32.89 EUR/MWh; 3.289 + 2.00 rounds to 5.29 ct
    quarterly = 'kind = "interval-spot"\nminutes = 15\nfloor_ct = 0\nfee_ct = 2'
    assert str(spot_line(spot, use, settings=quarterly).amount) == "2.00"


@pytest.mark.parametrize(("on", "amount"), [("signed", "-8.80"), ("absolute", "-8.20")])
def test_a_markup_on_a_negative_price_is_a_setting_and_spares_the_fee(on, amount):
    settings = f'kind = "interval-spot"\nmarkup_percent = 3\nmarkup_on = "{on}"\nfee_ct = 1.5'
    assert str(spot_line(flat_series(MARCH, "-100"), series(MARCH, {0: "100"}), settings=settings).amount) == amount


def test_intervals_are_summed_exactly_and_rounded_once():
    line = spot_line(
        flat_series(MARCH, "200"), series(MARCH, dict.fromkeys(range(96), "0.03")), settings='kind = "interval-spot"'
    )
    assert str(line.amount) == "0.58"  # 96 × 0.6 ct. Rounding each interval would give 0.96.


@pytest.mark.parametrize(("month", "kwh"), [(MARCH, "743.000"), (OCTOBER, "745.000")])
def test_clock_change_months_have_an_hour_less_or_more(month, kwh):
    assert str(spot_line(flat_series(month, "80"), flat_series(month, "0.25")).quantity) == kwh


def test_the_two_autumn_hours_have_their_own_prices():
    first = 25 * 96 + 8  # 02:00 summer time on 26 October
    spot = series(
        OCTOBER, dict.fromkeys(range(first, first + 4), "30") | dict.fromkeys(range(first + 4, first + 8), "80")
    )
    assert (
        str(spot_line(spot, series(OCTOBER, {first: "10", first + 4: "100"})).amount) == "10.50"
    )  # 10 × 5 + 100 × 10 ct


def test_a_value_that_spans_two_prices_holds_the_bill():
    use, marks = series(MARCH, {0: "2"}), np.ones(2972, np.uint8)
    marks[1:8] = Mark.CONTINUED
    with pytest.raises(Held, match="spans two prices"):
        spot_line(series(MARCH, dict.fromkeys(range(4), "50")), Series(MARCH, use.values, marks))


def test_huge_consumption_does_not_overflow():
    line = spot_line(flat_series(MARCH, "4000"), flat_series(MARCH, "9000"), settings='kind = "interval-spot"')
    assert str(line.amount) == "106992000.00"  # 2,972 × 9,000 kWh × 4 EUR


def test_a_quote_on_interval_prices_takes_the_mean_of_last_months_hours():
    assert quote("hall-spot-cap", Decimal(1000), day("2026-04-10"), rules(sources(spot="200"))).net == Decimal(
        "218.00"
    )  # 17 ct, and 48


RAISED = """id = "fix"
name = "Fix"
commodity = "power"
terms = { price_guarantee_months = 12 }
work_price = [
    { from = 2024-01-01, kind = "fixed", ct_per_kwh = 10 },
    { from = 2025-06-15, kind = "fixed", ct_per_kwh = 20 },
]
"""


def test_a_guarantee_keeps_the_price_for_twelve_months_from_the_start():
    customer = contract("fix", "2025-03-10", end="2026-03-31")
    [bill] = bills(customer, used(("2025-03-10", "2026-03-31", 3200)), "2026-04-05", rules(tariffs=[RAISED]))
    assert [(str(line.period), str(line.unit_price)) for line in bill.lines[-2:]] == [
        ("2026-03-01 to 2026-03-09", "10.0000"),
        ("2026-03-10 to 2026-03-31", "20.0000"),
    ]
    assert {line.unit_price for line in bill.lines[:-1]} == {10}
