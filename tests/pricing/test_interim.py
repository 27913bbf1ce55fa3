"""An interim bill never changes what a year costs."""

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Grid
from billing.money import eur
from tests.builders import bills, contract, day, example, rules, used

RATES = """
[[social_upper_reference]]
from = 2026-04-01
ct_per_kwh = 12
source = "made up"
[[gas_grid]]
area = "linz"
from = 2025-01-01
zones = [{ above_kwh = 0, ct_per_kwh = 3 }, { above_kwh = 10000, ct_per_kwh = 1 }]
flat_eur_per_month = 4
calorific_value = 10
source = "made up"
"""
BOOK = rules(tariffs=map(example, ("bands", "discounts")), rates=RATES, policy="[bills]\nplausible_factor = 100")


def social(**more):
    own = contract(start="2026-04-01", new_customer=False, **more)
    return replace(own, terms=(replace(own.terms[0], social_tariff=True),))


def cost(own, meter, *interim):
    found = bills(own, meter, "2027-01-10", BOOK, interim_days=list(map(day, interim)))
    assert len(found) == len(interim) + 1
    return sum(bill.gross - bill.subsidy for bill in found)


@pytest.mark.parametrize("heavy_first", [True, False])
@pytest.mark.parametrize(
    ("own", "kwh"),
    [
        (social(end="2026-12-31"), (1500, 600)),
        (contract(start="2024-10-01", end="2025-06-30"), (1500, 600)),
        (contract(start="2024-09-21", end="2024-12-31"), (600, 150)),
        (
            contract("avia-erdgas-floater", end="2025-12-31", grid=Grid.CALCULATED, grid_area="linz", bonus="10-days"),
            (9000, 900),
        ),
        (contract("example-bands", end="2025-12-31"), (1700, 900)),
        (contract("example-discounts", end="2025-12-31"), (1700, 900)),
        (contract(end="2025-12-31"), (2500, 900)),
    ],
    ids=["social", "subsidy's end", "subsidy", "gas zones", "bands", "discounts", "switching bonus"],
)
def test_the_year_costs_the_same_with_one_or_two_interim_bills(own, kwh, heavy_first):
    cut = str(own.start + (day("2025-02-20") - day("2025-01-01")))
    after = str(day(cut) + (day("2025-01-02") - day("2025-01-01")))
    first, rest = kwh if heavy_first else kwh[::-1]
    meter = used((str(own.start), cut, first), (after, str(own.end), rest))
    whole, later = cost(own, meter), str(own.end.replace(day=10))
    # Each bill rounds its own lines and VAT.
    assert abs(cost(own, meter, cut) - whole) <= eur("0.03")
    assert abs(cost(own, meter, cut, later) - whole) <= eur("0.05")


def test_the_quota_of_later_days_covers_what_an_interim_bill_charged_above_it():
    meter = used(("2026-04-01", "2026-06-30", 1000), ("2026-07-01", "2026-12-31", 1150))
    # All 2,150 kWh lie within the quota of 2,184.9: (2,150 × 6 ct + 9 × 4.1583) × 1.2
    assert abs(cost(social(end="2026-12-31"), meter, "2026-06-30") - eur("199.71")) <= eur("0.02")


def test_a_month_that_is_billed_in_two_parts_has_one_quota():
    own = social(end="2026-04-30", billing="monthly")
    meter = used(("2026-04-01", "2026-04-10", 200), ("2026-04-11", "2026-04-30", 30))
    assert abs(cost(own, meter, "2026-04-10") - eur("21.55")) <= eur("0.02")  # (230 × 6 ct + 4.1583) × 1.2
