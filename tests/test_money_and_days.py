from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.calendars import next_target_day, next_trading_day
from billing.errors import Refused
from billing.euros import Euros, Money, euros
from billing.identifiers import payment_reference
from billing.money import eur, rounded, share_out
from billing.period import months_from, months_in, year_until
from tests.builders import day, days


@pytest.mark.parametrize(
    ("exact", "cents"), [("0.125", "0.13"), ("-25.125", "-25.13"), ("65.065", "65.07"), ("-0.004", "0.00")]
)
def test_halves_round_away_from_zero(exact, cents):
    assert str(eur(exact)) == str(eur(Fraction(exact))) == cents


@given(st.decimals(-(10**6), 10**6, places=7), st.integers(0, 6))
def test_a_negated_amount_rounds_to_the_exact_negative(value, places):
    assert rounded(-value, places) == -rounded(Fraction(value), places)


def test_a_float_is_no_amount():
    with pytest.raises(AttributeError):
        eur(0.1)


def test_ties_go_to_the_earlier_share():
    assert share_out(5, [1, 1, 1]) == [2, 2, 1]
    assert share_out(10, [1, 2, 4]) == [1, 3, 6]  # 1.43, 2.86 and 5.71


@given(st.integers(0, 10**9), st.lists(st.integers(0, 10**15), min_size=1).filter(any))
def test_shares_add_up_and_each_is_within_one_of_its_exact_value(total, weights):
    shares = share_out(total, weights)
    assert sum(shares) == total
    assert all(
        abs(share - Fraction(total * weight, sum(weights))) < 1 for share, weight in zip(shares, weights, strict=True)
    )


def test_months_count_by_their_own_days():
    assert rounded(months_in(days("2024-02-20", "2024-04-10")), 4) == Decimal("1.6782")  # 10/29 + 1 + 10/30


def test_a_contract_year_from_a_leap_day_ends_with_february():
    assert months_from(day("2024-02-29"), 12).last == day("2025-02-28")
    assert year_until(day("2024-02-29")) == days("2023-03-01", "2024-02-29")


def test_gaps_are_what_other_periods_leave():
    others = [days("2025-01-10", "2025-01-12"), days("2024-12-01", "2025-01-02"), days("2025-03-01", "2025-03-02")]
    assert days("2025-01-01", "2025-01-31").without(others) == [
        days("2025-01-03", "2025-01-09"),
        days("2025-01-13", "2025-01-31"),
    ]


@pytest.mark.parametrize(
    ("fixing", "traded"),
    [
        ("2025-01-01", "2025-01-02"),
        ("2025-02-01", "2025-02-03"),
        ("2024-04-01", "2024-04-02"),
        ("2025-08-15", "2025-08-15"),
        ("2025-12-24", "2025-12-29"),
    ],
)
def test_a_fixing_moves_to_the_next_trading_day_and_ignores_austrian_holidays(fixing, traded):
    assert next_trading_day(day(fixing), "eex") == day(traded)


def test_banks_settle_on_christmas_eve_but_not_over_easter():
    assert next_target_day(day("2025-12-24")) == day("2025-12-24")
    assert next_target_day(day("2027-03-26")) == day("2027-03-30")


def test_the_rf_reference_has_the_standards_check_digits():
    assert payment_reference("5390-07547034") == "RF18539007547034"


def test_money_rounds_half_up_and_takes_no_float_or_other_currency():
    assert (Euros("0.125"), Euros("0.25") / 2, Euros("2.50").round()) == (Money("0.13", "EUR"),) * 2 + (Euros(3),)
    for inexact in (lambda: Euros(0.1), lambda: Euros(1) * 0.5):
        with pytest.raises(TypeError):
            inexact()
    with pytest.raises(Refused, match="not in EUR"):
        euros(Money(1, "CHF"))
