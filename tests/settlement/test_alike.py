"""Contracts of one kind share what is computed for them. A bill must not depend on those settled before it."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Customer, CustomerAccount, CustomerType, Grid, Mandate
from tests.builders import CUSTOMER_IBAN, contract, day, days, rules, settle_year

TARIFF = """
id = "conditional"
name = "Beispiel"
commodity = "power"
work_price = [
    { from = 2024-01-01, kind = "fixed", ct_per_kwh = 14 },
    { from = 2027-07-01, kind = "fixed", ct_per_kwh = 18 },
]
base_fee = [{ from = 2024-01-01, eur = 4 }]
adjustment = [
    { name = "Einzug", eur_per_month = -1, when = ["mandate"] },
    { name = "Haushalt", percent = -5, when = ["household"] },
]
"""
CHANGES = [
    {"id": "V2", "annual_kwh": Decimal(2000)},
    {"customer": Customer("K2", "Muster KG", CustomerType.BUSINESS)},
    {"mandates": (Mandate("M2", CUSTOMER_IBAN, day("2026-01-01"), days("2026-01-01", "2026-05-31")),)},
    {"account": CustomerAccount("A1", due_day=15)},
    {"grid": Grid.CALCULATED, "grid_area": "wien", "municipality": "Wien"},
    {"end": day("2026-11-30")},
    {"new_customer": False},
]


@pytest.mark.parametrize("tariff", ["conditional", "auri-one"])
def test_a_bill_is_the_same_alone_and_after_similar_ones(tariff):
    first, together = contract(tariff, "2026-01-01", online=True), rules(tariffs=[TARIFF])
    for number, changes in enumerate([{}, *CHANGES]):
        own, kwh = replace(first, **changes), 3000 + 10 * number
        assert settle_year(own, kwh, together) == settle_year(own, kwh, rules(tariffs=[TARIFF])), changes
