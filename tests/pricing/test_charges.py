"""Base fee, bonuses, levies and subsidy. Futures stand at 100 EUR/MWh, so gas costs 11.35 ct."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Billing, Customer, CustomerType, EndReason, Takeover, Terms
from billing.errors import Held
from billing.metering.meter import MeterData
from billing.money import eur
from billing.period import by_month
from billing.pricing.lines import LineKind
from tests.builders import bills, contract, day, days, flat_series, rules, settle_year, sources, used

RULES = rules()
BONUS, FEE, LEVY = LineKind.BONUS, LineKind.BASE_FEE, LineKind.LEVY


def lines(bill, kind):
    return [(str(line.quantity), str(line.unit_price), str(line.amount)) for line in bill.lines if line.kind is kind]


def gas(start="2025-01-01", kwh=3650, **more):
    """On a profile that weighs every day alike: 3,650 kWh are 10 a day."""
    return contract("avia-erdgas-floater", start, kwh, profile="PK", **more)


def test_the_base_fee_follows_the_options_from_the_day_they_change():
    customer = gas(online=True)
    mandate = replace(customer.mandates[0], period=days("2025-01-01", "2025-09-30"))
    paper = Terms(day("2025-04-16"), "avia-erdgas-floater")
    bill = settle_year(replace(customer, terms=(*customer.terms, paper), mandates=(mandate,)), 3650, RULES)
    assert lines(bill, FEE) == [
        ("3.5000", "3.5000", "12.25"),
        ("5.5000", "4.3333", "23.83"),
        ("3.0000", "5.1667", "15.50"),
    ]
    assert len(lines(bill, LineKind.ENERGY)) == 12


def test_a_yearly_fee_can_go_by_days():
    tariff = """id = "own"\nname = "Own"\ncommodity = "power"
    work_price = [{ from = 2024-01-01, kind = "fixed", ct_per_kwh = 10 }]
    base_fee = [{ from = 2024-01-01, eur = 36.50, per = "year", by_days = true }]"""
    bill = settle_year(contract("own", end="2025-02-28"), 500, rules(tariffs=[tariff]))
    assert lines(bill, FEE) == [("0.1616", "36.5000", "5.90")]


def test_free_days_are_an_exact_fraction_of_the_first_years_energy():
    bill = settle_year(gas(bonus="10-days"), 3650, RULES)
    # Seven months of 35.19, four of 34.05 and one of 31.78 are 414.31, and 10/365 of that is 11.351.
    assert lines(bill, BONUS) == [("414.31", "-2.7397", "-11.35")]
    assert "10/365 (2,74 %)" in bill.lines[13].note


def test_free_days_stop_with_the_first_year_and_are_not_prorated_twice():
    customer = gas("2025-01-11", bonus="fuel-and-5-days", settlement_date=day("2025-12-31"), end="2026-03-31")
    first, last = bills(
        customer, used(("2025-01-11", "2025-12-31", 3550), ("2026-01-01", "2026-03-31", 900)), "2026-04-05", RULES
    )
    assert first.total(BONUS) == eur("-5.52")  # 5/365 of 402.96
    assert lines(last, BONUS) == [("11.35", "-1.3699", "-0.16")]  # The 100 kWh up to 10 January


def test_partner_bonuses_never_appear_on_the_bill():
    assert lines(settle_year(gas(bonus="wash-and-fuel"), 3650, RULES), BONUS) == []


@pytest.mark.parametrize(("kwh", "bonus"), [(3900, "-65.37"), (2000, "-45.91")])
def test_the_switching_bonus_is_on_the_lower_of_declared_and_actual_kwh(kwh, bonus):
    assert settle_year(contract(kwh=3000), kwh, RULES).total(BONUS) == eur(bonus)  # 14 % of (kWh × 0.139 + 49.8996)


def test_the_switching_bonus_waits_for_the_bill_that_completes_the_first_year():
    meter = used(
        ("2025-01-01", "2025-06-30", 1200), ("2025-07-01", "2025-12-31", 800), ("2026-01-01", "2026-06-30", 1500)
    )
    found = bills(contract(settlement_date=day("2025-06-30")), meter, "2026-07-05", RULES)
    assert [bill.total(BONUS) for bill in found] == [0, eur("-45.91")]


@pytest.mark.parametrize(
    ("reason", "bonus"), [("for-cause", "-32.68"), ("ordinary", "0"), ("default", "0"), ("theft", "0")]
)
def test_an_early_end_earns_the_switching_bonus_only_for_cause(reason, bonus):
    bill = settle_year(contract(end="2025-06-30", end_reason=EndReason(reason)), 1500, RULES)
    assert bill.total(BONUS) == eur(bonus)  # 14 % of (208.50 + 24.9498)


def test_old_customers_and_those_who_change_tariff_get_no_switching_bonus():
    moved = (Terms(day("2025-01-01"), "auri-one"), Terms(day("2025-11-16"), "hall-float"))
    assert settle_year(contract(new_customer=False), 3000, RULES).total(BONUS) == 0
    bill = settle_year(contract(terms=moved), 3000, RULES)
    assert bill.total(BONUS) == 0
    assert [str(line.unit_price) for line in bill.lines[10:13]] == ["13.9000", "12.5500", "12.5500"]
    assert lines(bill, FEE) == [("10.5000", "4.1583", "43.66")]


def test_a_contract_taken_over_in_its_first_year_needs_the_old_kwh():
    def settled(kwh):
        customer = contract(takeover=Takeover(day("2025-06-30"), first_year_kwh=kwh))
        return bills(customer, used(("2025-07-01", "2025-12-31", 1100)), "2026-01-05", RULES)[0]

    assert settled(Decimal(900)).total(BONUS) == eur("-45.91")
    with pytest.raises(Held, match="first_year_kwh"):
        settled(None)


def test_the_co2_price_starts_with_2025_and_is_not_guessed_for_2027():
    bill = settle_year(gas("2024-12-01", end="2025-01-31"), 620, RULES)
    assert lines(bill, LEVY) == [("310.000", "0.9932", "3.08")]
    with pytest.raises(Held, match="no co2_price rate for 2027-01-01 to 2027-01-31"):
        settle_year(gas("2026-12-01", end="2027-01-31"), 620, RULES)


def test_viennas_levy_cuts_fee_and_bonus_where_it_rises():
    bill = settle_year(
        gas("2026-02-01", end="2026-03-31", municipality="wien", bonus="10-days", online=True), 590, RULES
    )
    assert lines(bill, BONUS) == [("31.78", "-2.7397", "-0.87"), ("35.19", "-2.7397", "-0.96")]
    # 31.78 + 3.50 - 0.87 and 35.19 + 3.50 - 0.96. The CO2 price is no part of it.
    assert lines(bill, LEVY)[1:] == [("34.41", "6.0000", "2.06"), ("37.73", "7.0000", "2.64")]


@pytest.mark.parametrize("name", ["Hall in Tirol", "HALL I. T.", "Hall i.Tirol"])
def test_a_municipality_is_known_however_it_is_spelt(name):
    bill = settle_year(contract("hall-float", end="2025-01-31", municipality=name), 400, RULES)
    assert lines(bill, LEVY) == [("50.20", "6.0000", "3.01")]


def test_a_listed_municipality_without_a_rate_holds_the_bill():
    with pytest.raises(Held, match=r"Innsbruck \(power\) for 2025-01-01 to 2025-12-31"):
        settle_year(contract(municipality="Innsbruck"), 3000, RULES)


def test_vat_is_taken_once_on_the_sum():
    bill = settle_year(contract(end="2025-01-31"), 300, RULES)
    assert (bill.net, bill.vat, bill.gross) == (eur("45.86"), eur("9.17"), eur("55.03"))  # 41.70 + 4.16


def test_the_subsidy_on_a_bill_counts_the_base_fee_as_the_statute_does():
    bill = settle_year(contract(start="2024-12-01", end="2024-12-31"), 300, RULES)
    assert bill.subsidy == eur("13.02")  # 246.301 kWh × (45.86 ÷ 300 = 15.2867 - 10 ct)
    assert bill.balance == eur("42.01")


def test_each_subsidy_stretch_has_its_own_upper_price():
    meter = used(("2024-06-01", "2024-06-30", 100), ("2024-07-01", "2024-07-31", 300))
    [bill] = bills(
        contract("hall-float", "2024-06-01", end="2024-07-31"), meter, "2024-08-05", rules(sources(spot="500"))
    )
    assert [str(part.amount) for part in bill.subsidies] == ["30.00", "36.95"]  # 100 × 30 ct; 246.301 × 15 ct


@pytest.mark.parametrize(
    "more", [{"profile": "G0"}, {"customer": Customer("K1", "Muster GmbH", CustomerType.BUSINESS)}]
)
def test_only_households_on_household_profiles_get_the_subsidy(more):
    assert settle_year(contract(start="2024-12-01", end="2024-12-31", **more), 300, RULES).subsidy == 0


def test_a_price_under_ten_cents_gets_no_subsidy():
    assert (
        settle_year(contract("hall-float", "2024-12-01", end="2024-12-31"), 300, rules(sources(spot="50"))).subsidy == 0
    )


def test_an_annual_spot_contract_turns_monthly_in_april_2026():
    months = {month.first: flat_series(month.first, "0.1") for month in by_month(days("2025-11-01", "2026-05-31"))}
    found = bills(
        contract("hall-spot-cap", "2025-11-01", billing="annual"), MeterData(intervals=months), "2026-06-01", RULES
    )
    assert [(bill.kind, str(bill.period.last)) for bill in found] == [
        ("interim", "2026-03-31"),
        ("monthly", "2026-04-30"),
        ("monthly", "2026-05-31"),
    ]
    assert found[0].schedule is None


def test_a_change_to_monthly_billing_brings_an_interim_bill():
    terms = (Terms(day("2025-01-01"), "auri-one"), Terms(day("2025-03-11"), "auri-one", Billing.MONTHLY))
    found = bills(contract(terms=terms), used(("2025-01-01", "2025-04-30", 1100)), "2025-05-02", RULES)
    assert [(bill.kind, str(bill.period.last)) for bill in found] == [
        ("interim", "2025-03-10"),
        ("monthly", "2025-03-31"),
        ("monthly", "2025-04-30"),
    ]


def test_a_reversal_is_the_exact_negative():
    bill = settle_year(contract(start="2024-10-01"), 3333, RULES)
    reversal = bill.reversal(bill.issued, "Test")
    assert bill.subsidy > 0
    assert [
        getattr(bill, name) + getattr(reversal, name) for name in ("kwh", "net", "vat", "gross", "subsidy", "balance")
    ] == [0] * 6
