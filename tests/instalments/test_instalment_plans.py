"""Gas at 40 EUR/MWh costs 5.35 ct. With CO2 and the fee, 15,000 kWh are (802.50 + 148.98 + 62) × 1.2 ÷ 12 = 101.35."""

import pytest

from tests.office import GAS


@pytest.fixture
def gas(office):
    office.contract(**GAS)
    office.futures("40", last="2025-03-31")
    office.temperatures("2", last="2025-03-31")
    office.run("instalments run --on 2025-02-25")
    return office


def amounts(office):
    return [one["amount"] for one in office.json("instalments show V1")["instalments"]]


def test_a_request_applies_after_the_notice_period_and_once_a_quarter(gas):
    preview = gas.json("instalments adjust V1 --kwh 12000 --on 2025-02-25 --dry-run")
    assert (preview["number"], set(amounts(gas))) == (None, {"101.35"})
    done = gas.json("instalments adjust V1 --kwh 12000 --on 2025-02-25")
    assert done == preview | {"number": "T2025-000002"}
    assert amounts(gas)[2:4] == ["101.35", "82.32"]  # (642 + 119.18 + 62) ÷ 10
    assert "from 2025-04-01" in gas.refused("instalments adjust V1 --kwh 11000 --on 2025-03-31")
    assert "--reason" in gas.refused("instalments adjust V1 --kwh 11000 --on 2025-03-31 --override")
    gas.run("instalments adjust V1 --kwh 11000 --on 2025-03-31 --override --reason moved")
    gas.run("instalments adjust V1 --amount 90 --on 2025-03-31 --reason hardship")
    assert amounts(gas)[3:5] == ["82.32", "90.00"]


def test_a_self_reading_is_scaled_by_the_daily_weights(gas):
    gas.read(("2024-12-31", "100"), unit="m3", state_number="1", calorific_value="10")
    done = gas.json("instalments adjust V1 --reading 336 --on 2025-02-28")
    assert done["annual_kwh"] == "14600.000"  # 2,360 kWh in 59 of 365 equal days
    assert done["outlook"]["kwh"] == "14566.557"  # 2,360 + 14,600 × 306 ÷ 366, since 2024 was a leap year


def test_a_request_beyond_the_tariffs_limit_is_refused(gas):
    assert "400000" in gas.refused("instalments adjust V1 --kwh 500000 --on 2025-02-25")


def test_a_household_keeps_its_old_instalment_after_an_increase(gas):
    assert "just been raised" in gas.refused("instalments keep V1 --on 2025-02-25")
    gas.run("instalments adjust V1 --kwh 20000 --on 2025-02-25")
    gas.run("instalments keep V1 --on 2025-03-30")
    assert set(amounts(gas)) == {"101.35"}


def test_the_outlook_warns_when_prices_have_risen(gas):
    assert gas.json("instalments outlook --on 2025-02-25")["contracts"] == []
    gas.futures("80", "2025-03-01", "2025-03-31", "--replace")
    [warned] = gas.json("instalments outlook --on 2025-02-25")["contracts"]
    # 306 of 366 days' kWh cost 4 ct more: 602, with VAT. The missing leap day takes 3 off.
    assert float(warned["balance"]) == pytest.approx(599, abs=1)
    assert warned["suggested"] == "168.00"  # 101.35 + 599 ÷ 9


def test_the_outlook_warns_of_a_cold_winter(gas):
    gas.temperatures("-18", "2025-01-01", "2025-02-19", "--replace")
    [warned] = gas.json("instalments outlook --on 2025-02-25")["contracts"]
    assert float(warned["kwh"]) == pytest.approx(15000 * (365 + 50) / 366, abs=0.01)  # Fifty days weigh double.
