"""Series, formulas and index clauses, against published figures."""

from datetime import timedelta
from decimal import Decimal

import pytest

from billing.errors import Held, Refused
from billing.market.data import GivenSources
from billing.pricing.lines import LineKind
from billing.pricing.quotes import planned_work_price, quote
from billing.pricing.work_prices import price_on, zone_price_on
from tests.builders import bills, contract, day, example, flat_series, rules, settle_year, sources, used

HEAD = 'id = "own"\nname = "Own"\ncommodity = "power"\nbilling = ["annual", "monthly"]\n'


def with_formula(formula, market=None, more=""):
    text = f'{HEAD}[[work_price]]\nfrom = 2019-01-01\nkind = "formula"\nformula = """{formula}"""\n{more}'
    return rules(market or GivenSources(), [text])


def price(book, month, tariff="own", entry=0):
    return price_on(book.tariff(tariff).work_price[entry], day(f"{month}-01"), book.market).ct


def series(**values):
    return sources(series=values)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 / 3 * 3", "1"),
        ("0.1 + 0.2", "0.3"),
        ("2 × (1 − 4) ÷ -4", "1.5"),
        ("round(2.345, 2) + round(-0.5, 0)", "1.35"),
        ("least(3, greatest(1, 2)) + abs(-1)", "3"),
        ("lag(ÖSPI, 2)", "10"),
        ("mean(öspi, 3)", "30"),
        ("mean(lag(öspi, 1), 2) + yearly", "22"),
    ],
)
def test_a_formula_is_exact(formula, expected):
    market = series(öspi={"2026-01": 10, "2026-02": 20, "2026-03": 60}, yearly={"2026": 7})
    assert price(with_formula(formula, market), "2026-03") == Decimal(expected)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("__import__('os')", "not allowed"),
        ("a.b", "not allowed"),
        ("2 ** 9", "not allowed"),
        ("1e9", "not allowed"),
        ("a if b else c", "not allowed"),
        ("max(a, 1,4)", "decimal point"),
        ("(a + ", "cannot be read"),
        ("", "cannot be read"),
        ("maxx(a, b)", 'Did you mean "max"'),
        ("round(a)", r"round\(a, 2\)"),
        ("futures(oil)", "no future"),
        ("futures(power, until=3)", "no option"),
        ("lag(mean(a, 100), 100)", "120 months"),
        ("-" * 40 + "1", "30 steps"),
        ("(" * 240 + "1" + ")" * 240, "cannot be read"),
        ("1 + " * 200 + "1", "500 characters"),
        ("price * 2", "only in a zone"),
    ],
)
def test_a_formula_is_only_arithmetic_and_has_limits(formula, cause):
    with pytest.raises(Refused, match=f"formula.*{cause}"):
        with_formula(formula)


def test_a_missing_value_or_a_zero_divisor_holds_the_bill():
    market = series(a={"2026-01": 0}, q={"2026-Q1": 1})
    for formula, month, cause in (
        ("a", "02", "a has no value for 2026-02"),
        ("q", "04", "2026-Q2"),
        ("1/a", "01", "zero"),
    ):
        with pytest.raises(Held, match=cause):
            price(with_formula(formula, market), f"2026-{month}")


# OeMAG's market price: the quarter's price, and its months at the floor (f), at the cap (c) or between.
OEMAG = """
2024-Q1 9.626 8.137 6.293 5.776f  2024-Q2 7.758 4.655f 4.655f 4.655f  2024-Q3 8.899 5.339f 5.827 6.038
2024-Q4 8.700 6.867 8.700c 8.700c  2025-Q1 9.730 9.730c 9.730c 6.007  2025-Q2 9.759 5.855f 5.855f 5.855f
2025-Q3 9.820 5.965 5.892f 5.892f  2025-Q4 9.167 9.008 9.167c 9.167c  2026-Q1 9.250 8.842c 8.457 5.720
2026-Q2 11.967 6.772f 6.772f 6.772f  2026-Q3 10.923 6.146f 8.997
"""


def test_the_published_market_prices_for_feed_in():
    quarters, spot, published = {}, {}, {}
    for quarter, cap, *months in map(str.split, OEMAG.replace("  ", "\n").strip().splitlines()):
        quarters[quarter] = cap
        for number, text in enumerate(months, int(quarter[-1]) * 3 - 2):
            month = f"{quarter[:4]}-{number:02}"
            published[month] = Decimal(text.rstrip("fc"))
            spot[month] = {"f": 1, "c": 20}.get(text[-1]) or published[month] + Decimal("0.408") * (month > "2026")
    book = rules(series(quarter_price=quarters, pv_spot=spot), [example("band")])
    assert len(published) == 32
    assert {month: price(book, month, "example-band", month > "2026") for month in published} == published


def test_the_published_quarter_price_from_four_futures():
    settled = {
        "01": "111.05 112.18 111.01 111.06 109.15",
        "04": "68.12 68.85 69.48 70.17 70.04",
        "07": "82.08 82.69 82.75 83.54 82.92",
        "10": "106.34 107.14 107.18 107.03 107.12",
    }
    days = [day(f"2025-12-{number}") for number in (18, 19, 22, 23, 29)]
    futures = {
        ("power_quarter", day(f"2026-{month}-01")): dict(zip(days, map(Decimal, prices.split()), strict=True))
        for month, prices in settled.items()
    }
    four = " + ".join(f"futures(power_quarter, to_day=29, last=5, ahead={ahead})" for ahead in range(4))
    book = with_formula(f"round(({four}) / 4, 2) / 10", GivenSources(futures))
    assert price(book, "2026-01") == price(book, "2026-03") == Decimal("9.25")


def test_all_trading_days_count_once():
    # March 2025 has 15 trading days up to the 22nd. Monday the 3rd stands at 250, and the others at 100.
    prices = {day("2025-03-01") + timedelta(n): Decimal(250 if n == 2 else 100) for n in range(31)}
    book = rules(GivenSources({("power", day("2025-04-01")): prices}), [example("trading-days")])
    assert price(book, "2025-04", "example-trading-days") == Decimal("14.1")  # 110 ÷ 10 × 1.1 + 2
    first_ten = with_formula("futures(power, first=10) / 10", book.market.sources)
    assert price(first_ten, "2025-04") == Decimal("11.5")


def test_spot_means_by_hour_and_by_an_imported_curve():
    month = day("2025-02-01")
    spot = flat_series(month, 100)
    spot.values[:4] = 772_000_000  # One of 672 hours.

    class Curved(GivenSources):
        def curves(self, profile):
            return {month + timedelta(n): [1.0] * 8 + [0.0] * 88 for n in range(28)}

    market = Curved(spot_prices={(month, 15): spot}, profiles={"ULA": {month + timedelta(n): 1.0 for n in range(28)}})
    assert price(with_formula("spot() / 10", market), "2025-02") == Decimal("10.1")
    assert price(with_formula("spot(ULA) / 10", market), "2025-02") == Decimal("11.2")  # One of 56 hours.


@pytest.mark.parametrize("published", [("9.67", "11.12", "13.54"), ("12.33", "14.18", "17.26")])
def test_the_published_prices_of_three_times_of_day(published):
    zones = "".join(
        f'[[work_price.zones]]\nname = "{name}"\nhours = {hours}\nformula = "price * {factor}"\ndecimals = 2\n'
        for name, hours, factor in (("Mittel", '["05:00-07:00"]', "1.15"), ("Spitze", '["07:00-09:00"]', "1.40"))
    )
    book = with_formula("base", series(base={"2024-01": published[0]}), zones)
    [entry], own = book.tariff("own").work_price, price(book, "2024-01")
    found = [zone_price_on(entry, zone, own, day("2024-01-01"), book.market).ct for zone in entry.zones]
    assert [own, *found] == list(map(Decimal, published))


def test_an_index_clause_ignores_a_small_move_and_keeps_its_base():
    book = rules(series(gas_year={"2019": "18.99", "2020": "19.16", "2021": "16.43"}), [example("indexed")])
    found = {month: str(price(book, month, "example-indexed")) for month in ("2020-04", "2021-03", "2021-04")}
    assert found == {"2020-04": "5.0000", "2021-03": "5.0000", "2021-04": "4.3260"}
    [entry] = book.tariff("example-indexed").work_price
    assert "0.90 %" in price_on(entry, day("2020-04-01"), book.market).why
    assert "-13.48 %" in price_on(entry, day("2021-04-01"), book.market).why
    with pytest.raises(Held, match="gas_year has no value for 2022"):
        price(book, "2022-04", "example-indexed")


def test_a_clause_by_anniversary_moves_each_contract_on_its_own_day():
    clause = 'indexation = { index = "vpi", on = "anniversary" }\n'
    text = f'{HEAD}[[work_price]]\nfrom = 2020-01-01\nkind = "indexed"\nct_per_kwh = 10\n{clause}'
    text += f"[[base_fee]]\nfrom = 2020-01-01\neur = 3\n{clause}"
    book = rules(series(vpi={"2025-04": 120, "2026-04": 126}), [text])
    own = contract("own", "2025-04-16", billing="monthly")
    meter = used(
        ("2025-04-16", "2026-03-31", 3000), ("2026-04-01", "2026-04-15", 100), ("2026-04-16", "2026-04-30", 100)
    )
    april = bills(own, meter, "2026-05-02", book)[-1]
    assert [str(line.amount) for line in april.lines] == ["10.00", "10.50", "1.50", "1.58"]
    assert planned_work_price(own, Decimal(10), own.start, day("2026-05-05"), book) == Decimal("10.5")


def test_a_base_fee_by_formula_has_a_line_for_each_value():
    market = series(fee={"2026-Q2": "5.33", "2026-Q3": "5.52"})
    book = with_formula("10", market, '[[base_fee]]\nfrom = 2019-01-01\nformula = "fee"\n')
    bill = settle_year(contract("own", "2026-05-01", end="2026-08-31"), 900, book)
    assert [str(line.amount) for line in bill.lines if line.kind is LineKind.BASE_FEE] == ["10.66", "11.04"]
    with pytest.raises(Held, match="fee has no value for 2026-Q4"):
        settle_year(contract("own", "2026-05-01", end="2026-10-31"), 1200, book)


def test_a_floaters_line_and_product_hold_its_index():
    bill = settle_year(contract("avia-classic-floater", end="2025-01-31"), 300, rules(sources(futures="87.5")))
    assert [(one.value, one.unit) for one in bill.lines[0].index] == [(Decimal("87.5"), "EUR/MWh")]
    assert bill.product.index == bill.lines[0].index


def test_a_quote_on_the_months_own_spot_mean_takes_last_months_until_it_is_known():
    june = day("2026-06-01")
    book = rules(GivenSources(spot_prices={(june, 15): flat_series(june, 100)}), [example("delivery-month")])
    assert quote("example-delivery-month", Decimal(1000), day("2026-07-10"), book).work_price == Decimal("12.6")
    with pytest.raises(Held, match="no spot price for 2026-08-01"):
        quote("example-delivery-month", Decimal(1000), day("2026-08-10"), book)
