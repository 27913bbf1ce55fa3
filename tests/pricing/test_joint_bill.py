"""Grid charges, the social tariff and feed-in, each worked out line by line."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Customer, CustomerType, FeedInVat, Grid, Terms
from billing.errors import Held
from billing.metering.meter import MeterData, MeterUnit, Reading
from billing.money import eur
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.quotes import price_year
from tests.builders import bills, contract, day, days, flat_series, rules, settle_year, used

RULES = rules()
MADE_UP_GAS_GRID = """[[gas_grid]]
area = "linz"
from = 2025-01-01
to = 2026-12-31
zones = [
    { above_kwh = 0, ct_per_kwh = 2 },
    { above_kwh = 36500, ct_per_kwh = 1.5 },
    { above_kwh = 73000, ct_per_kwh = 1 },
]
flat_eur_per_month = 4
source = "made up"
"""
MADE_UP_REFERENCES = """social_upper_reference = [
    { from = 2026-04-01, to = 2026-06-30, ct_per_kwh = 11, source = "made up" },
    { from = 2026-07-01, to = 2026-09-30, ct_per_kwh = 5, source = "made up" },
]"""


def amounts(bill):
    return [(line.text, str(line.amount)) for line in bill.lines]


def joint(start="2026-04-01", area="wien", tariff="auri-one", **more):
    return contract(tariff, start, grid=Grid.CALCULATED, grid_area=area, **more)


def test_a_joint_electricity_bill_in_vienna():
    april = flat_series(day("2026-04-01"), "0.1")  # 288 kWh, a quarter of it from 10:00 to 16:00
    [bill] = bills(
        joint(end="2026-04-30", municipality="Wien"), MeterData(intervals={april.month: april}), "2026-05-05", RULES
    )
    assert amounts(bill) == [
        ("Arbeitspreis", "40.03"),  # 288 × 13.90 ct
        ("Grundpreis", "4.16"),
        ("Netznutzung", "15.08"),  # 216 × 6.98 ct
        ("Netznutzung, Sommer-Nieder-Arbeitspreis", "4.02"),  # 72 × 5.58 ct
        ("Netzverlust", "2.02"),  # 288 × 0.700 ct
        ("Netznutzung, Pauschale", "4.44"),  # 0.0822 × 54
        ("Messentgelt", "2.40"),
        ("Elektrizitätsabgabe", "0.29"),  # 288 × 0.1 ct
        ("Erneuerbaren-Förderbeitrag, Pauschale", "0.31"),  # 0.0822 × 3.796
        ("Erneuerbaren-Förderbeitrag, Netznutzung", "1.68"),  # 288 × 0.583 ct
        ("Erneuerbaren-Förderbeitrag, Netzverlust", "0.11"),  # 288 × 0.037 ct
        ("Erneuerbaren-Förderpauschale", "1.59"),  # 19.02 ÷ 12
        ("Gebrauchsabgabe Wien", "3.09"),  # 7 % of 44.19
        ("Gebrauchsabgabe Wien auf das Netz", "1.96"),  # 7 % of 27.96
    ]
    assert (bill.net, bill.vat, bill.gross) == (eur("81.18"), eur("16.24"), eur("97.42"))


def test_grid_lines_stay_whole_where_the_municipal_levy_changes():
    flat = rules(rates=MADE_UP_GAS_GRID.replace('"linz"', '"wien"') + "calorific_value = 11.5")
    customer = joint("2026-02-19", end="2026-03-20", tariff="avia-erdgas-floater", kwh=14000, municipality="Wien")
    found = amounts(settle_year(customer, 1200, flat))
    # 10 days at 6 % and 20 at 7 %, at a steady temperature; the flat fee is 4 × (10/28 + 20/31).
    assert [pair for pair in found if "Netz" in pair[0]] == [
        ("Netznutzung, Zone 1", "24.00"),
        ("Netznutzung, Pauschale", "4.01"),
        ("Gebrauchsabgabe Wien auf das Netz", "0.56"),  # 6 % of 8.00 + 1.34
        ("Gebrauchsabgabe Wien auf das Netz", "1.31"),  # 7 % of 16.00 + 2.67
    ]


def test_a_joint_gas_bill_passes_through_zones_scaled_to_its_days():
    factors = {"unit": MeterUnit.M3, "state_number": Decimal("0.95"), "calorific_value": Decimal("11.5")}
    readings = [
        Reading("G", day("2026-03-31"), Decimal(0), **factors),
        Reading("G", day("2026-04-30"), Decimal(400), **factors),
    ]
    customer = joint(area="linz", tariff="avia-erdgas-floater", kwh=50000, end="2026-04-30", online=True)
    [bill] = bills(customer, MeterData(readings=readings), "2026-05-05", rules(rates=MADE_UP_GAS_GRID))
    assert amounts(bill) == [
        ("Arbeitspreis", "496.00"),  # 400 m³ × 0.95 × 11.5 = 4,370 kWh at 11.35 ct
        ("Grundpreis", "3.50"),
        ("Netznutzung, Zone 1", "60.00"),  # At a steady temperature, 30/365 of 36,500 kWh, at 2 ct
        ("Netznutzung, Zone 2", "20.55"),  # 1,370 × 1.5 ct
        ("Netznutzung, Pauschale", "4.00"),
        ("Erdgasabgabe", "25.08"),  # 380 Nm³ × 6.6 ct
        ("CO2-Bepreisung", "43.40"),  # 4,370 × 0.9932 ct
    ]
    assert (bill.net, bill.vat, bill.gross) == (eur("652.53"), eur("130.51"), eur("783.04"))


def test_the_gas_tax_needs_a_calorific_value():
    customer = joint(area="linz", tariff="avia-erdgas-floater", kwh=14000, end="2026-04-30")
    with pytest.raises(Held, match="no calorific value"):
        settle_year(customer, 1150, rules(rates=MADE_UP_GAS_GRID))
    bill = settle_year(customer, 1150, rules(rates=MADE_UP_GAS_GRID + "calorific_value = 11.5"))
    assert ("Erdgasabgabe", "6.60") in amounts(bill)


def test_a_business_pays_the_higher_electricity_tax():
    customer = joint(end="2026-04-30", customer=Customer("K1", "Muster GmbH", CustomerType.BUSINESS))
    assert ("Elektrizitätsabgabe", "2.05") in amounts(settle_year(customer, 250, RULES))  # 0.82 ct


def test_a_month_shared_by_two_bills_pays_its_flat_rate_once():
    found = bills(
        joint("2026-04-20", end="2026-06-10"),
        used(("2026-04-20", "2026-06-10", 400)),
        "2026-07-01",
        RULES,
        interim_days=[day("2026-05-15")],
    )
    assert [line.quantity for bill in found for line in bill.lines if "Förderpauschale" in line.text] == [2, 1]


@pytest.mark.parametrize(
    ("start", "end", "lacking"),
    [
        ("2026-12-01", "2027-01-31", "electricity_grid rate of wien for 2027-01-01"),
        ("2025-12-01", "2026-01-31", "electricity_flat_fee rate for 2025-12-01"),
    ],
)
def test_a_rate_that_is_not_known_holds_the_bill(start, end, lacking):
    with pytest.raises(Held, match=lacking):
        settle_year(joint(start, end=end), 600, RULES)


def test_an_instalment_includes_the_grid_at_the_provisional_or_latest_known_rates():
    year = price_year(joint(area="linz"), Decimal(3000), Decimal("13.9"), day("2027-02-05"), RULES)
    # 417 + 49.90; the draft's grid 179.40 + 14.61 + 82.80; tax 45, and 2026's 3.80 + 17.49 + 1.11; 19.02
    assert year.net == eur("830.13")
    year = price_year(joint(area="linz"), Decimal(3000), Decimal("13.9"), day("2026-02-05"), RULES)
    # 417 + 49.90; grid 167.10 + 14.61 + 54 + 28.80; levies 3 + 3.80 + 17.49 + 1.11 + 19.02
    assert (year.net, year.instalment) == (eur("775.83"), eur("77.58"))


def operators(first, last, amount):
    return Line(LineKind.GRID, "Netz", days(first, last), Decimal(1), Unit.PIECE, eur(amount), eur(amount))


def test_an_operators_lines_pass_through_and_must_cover_the_days():
    customer, spring = contract(grid=Grid.IMPORTED), operators("2025-01-01", "2025-06-30", "170")
    with pytest.raises(Held, match="no grid invoice for 2025-07-01 to 2025-12-31"):
        settle_year(customer, 3000, RULES, grid_lines=[spring])
    bill = settle_year(customer, 3000, RULES, grid_lines=[spring, operators("2025-07-01", "2025-12-31", "130")])
    assert (bill.total(LineKind.GRID), bill.total(LineKind.BONUS)) == (300, eur("-65.37"))
    assert (bill.schedule.instalments[0].amount, bill.schedule.covers_grid) == (eur("76.69"), True)  # 46.69 + 360 ÷ 12


def test_an_operators_line_across_two_bills_is_billed_once():
    meter, line = used(("2025-01-01", "2025-12-31", 3000)), operators("2025-01-01", "2025-12-31", "300")
    found = bills(
        contract(grid=Grid.IMPORTED), meter, "2026-01-10", RULES, grid_lines=[line], interim_days=[day("2025-05-31")]
    )
    assert [bill.total(LineKind.GRID) for bill in found] == [0, 300]


def social(start, end, **more):
    return contract(start=start, end=end, terms=(Terms(day(start), "auri-one", social_tariff=True, **more),))


def test_the_social_tariff_lowers_the_quota_to_six_cents_and_caps_the_rest():
    bill = settle_year(social("2026-04-01", "2026-04-30", persons=5), 300, rules(rates=MADE_UP_REFERENCES))
    assert amounts(bill)[2:] == [
        ("Gestützter Preis im Kontingent", "-18.83"),  # 2,900 × 30/365 = 238.356 kWh × 7.9 ct
        ("Gestützter Preis über dem Kontingent", "-1.79"),  # 61.644 kWh × 2.9 ct
        ("Gestützter Preis: Pauschale für 2 weitere Personen", "-8.63"),  # 0.0822 × 105
    ]


def test_a_reference_value_below_six_cents_caps_the_quota_too():
    bill = settle_year(social("2026-07-01", "2026-07-31"), 200, rules(rates=MADE_UP_REFERENCES))
    assert amounts(bill)[2:] == [("Gestützter Preis im Kontingent", "-17.80")]  # 200 × 8.9 ct


def test_the_social_tariff_starts_in_april_2026_and_needs_its_reference_value():
    assert settle_year(social("2026-03-01", "2026-03-31"), 250, RULES).total(LineKind.BONUS) == 0
    with pytest.raises(Held, match="social_upper_reference rate for 2026-04-01"):
        settle_year(social("2026-03-01", "2026-04-30"), 500, RULES)


def test_an_interim_bill_costs_no_quota():
    meter = used(("2026-04-01", "2026-04-30", 100), ("2026-05-01", "2026-05-31", 380))
    found = bills(
        social("2026-04-01", "2026-05-31"),
        meter,
        "2026-06-05",
        rules(rates=MADE_UP_REFERENCES),
        interim_days=[day("2026-04-30")],
    )
    assert [bill.total(LineKind.BONUS) for bill in found] == [
        eur("-7.90"),
        eur("-30.02"),
    ]  # All 480 kWh are within 484.657.


def test_feed_in_is_a_credit_note_without_vat_levy_or_instalments():
    tariff = (
        'id = "pv"\nname = "PV"\ncommodity = "power"\nfeed_in = true\n[[work_price]]\nfrom '
        '= 2025-01-01\nkind = "spot-mean"\nfactor = 0.8'
    )
    customer = replace(contract("pv", profile="E1", municipality="Wien"), feed_in=FeedInVat.SMALL_BUSINESS)
    months = used(("2025-01-01", "2025-01-31", 100)).consumption
    [bill] = bills(customer, MeterData(months), "2025-02-05", rules(tariffs=[tariff]), interim_days=[day("2025-01-31")])
    assert amounts(bill) == [("Einspeisung", "-8.00")]
    assert (bill.vat, bill.balance, bill.schedule) == (0, eur("-8.00"), None)
