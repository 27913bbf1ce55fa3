"""How a bill explains itself."""

from decimal import Decimal

from msgspec.structs import replace

from billing.instalments.plan import Plan, PlanCause
from billing.pricing.fact_sheet import ComingChange
from billing.pricing.lines import IndexValue
from billing.settlement import comparison
from billing.settlement.comparison import Costs
from tests import builders
from tests.builders import day, days
from tests.invoices.reading import missing, pages, text
from tests.invoices.samples import RISING, paid, sample


def costs(first, last, kwh=1000, **amounts):
    names = Costs.__struct_fields__[2:]
    return Costs(days(first, last), Decimal(kwh), *(Decimal(amounts.get(name, 0)) for name in names))


def test_each_cause_is_told_apart_and_they_add_up():
    before = costs(
        "2025-01-01", "2025-12-31", 1000, work=100, base_fee=40, bonus=-20, grid_by_kwh=50, vat=34, subsidy=9
    )
    now = costs("2026-01-01", "2026-12-31", 1100, work=132, base_fee=40, grid_by_kwh=66, levies_by_kwh=10, vat="49.60")
    # 100 kWh × 15 ct; 1,100 kWh × 2 ct; the bonus; 1,100 kWh × 1 ct; the new levy: each × 1.2
    causes = comparison.causes(before, now, Decimal(20))
    assert list(causes) == [Decimal(one) for one in ("18", "26.40", "24", "13.20", "12", "9")]
    assert sum(causes) == now.total - before.total


def test_last_year_is_the_same_month_or_the_bills_of_the_same_days_and_never_a_much_shorter_time():
    carried = ()
    for month in range(1, 13):
        carried = comparison.handed_on(carried, costs(f"2025-{month:02}-01", f"2025-{month:02}-28", month))
    assert comparison.last_year(carried, days("2026-01-01", "2026-01-31")).kwh == 1
    assert comparison.last_year(carried, days("2026-01-01", "2026-12-31")).kwh == 78
    assert comparison.last_year(carried[8:], days("2026-01-01", "2026-12-31")) is None
    assert len(comparison.handed_on(carried, costs("2026-01-01", "2026-12-31"))) == 1


def test_instalments_from_two_plans_assumed_their_mean():
    def plan(first, kwh, ct):
        return Plan(day(first), day(first), PlanCause.CLERK, Decimal(kwh), Decimal(ct))

    plans, instalments = [plan("2026-01-01", 2400, 10), plan("2026-07-01", 4800, 13)], paid("2026-01-05", "1", "0")
    assert comparison.assumed(plans, instalments) == comparison.Assumed(Decimal(3600), Decimal(12), False)
    assert comparison.assumed(plans[1:], instalments) is None


def test_page_one_splits_the_rise_and_explains_the_back_payment():
    # 558.00 against 705.60. 600 kWh × 13.9 ct × 1.2 = 100.08, and 3,600 kWh × 1.1 ct × 1.2 = 47.52.
    first = pages(sample("second_year"))[0]
    assert missing(first, "600 kWh mehr verbraucht +100,0", "Energiepreis +47,", "Kosten jetzt: 26 % mehr") == []
    why = ("für 3.000 kWh berechnet", "3.600 kWh, das kostet rund € 100 mehr", "18 statt 16,68 ct brutto", "€ 48 mehr")
    assert missing(first, *why) == []


def test_unpaid_instalments_are_named_as_a_cause():
    bill = sample("second_year")
    unpaid = replace(bill.instalments[-1], paid=Decimal(0), paid_vat=Decimal(0))
    assert "sind € 46,50 nicht bezahlt" in pages(replace(bill, instalments=(*bill.instalments[:-1], unpaid)))[0]


def test_a_gas_bill_says_how_much_the_weather_made():
    # A day weighs 22 and not 20, so 10 % of 15,000 kWh × (11.35 + 0.9932) ct × 1.2
    assert "Das kältere Wetter allein macht rund € 222 mehr aus" in pages(sample("colder_year"))[0]


def test_without_last_years_costs_the_kwh_and_the_weather_are_compared():
    first = pages(sample("colder_year", last_year=None))[0]
    assert missing(first, "7 % mehr verbraucht", "16.000 kWh statt 15.000 kWh", "7.300 statt 6.570 Heizgradtage") == []


def test_a_coming_change_is_on_page_one_gross_and_for_a_year():
    bill = sample("annual")
    change = ComingChange(day("2026-01-01"), "Neuer Arbeitspreis", Decimal(3900), Decimal(700), Decimal(861))
    first = pages(replace(bill, product=replace(bill.product, changes=(change,))))[0]
    assert (
        missing(first, "Ab 1. Jänner 2026 zahlen Sie im Jahr rund € 161 mehr (+23 %)", "€ 861,00 statt € 700,00") == []
    )


def test_a_floater_shows_its_index_beside_each_price():
    bill, index = sample("interim"), (IndexValue("Terminmarktpreis", Decimal("87.50"), "EUR/MWh"),)
    lines = tuple(replace(line, index=index) if line.is_work else line for line in bill.lines)
    assert (
        missing(text(replace(bill, lines=lines)), "Februar 2025 87,5 ", "in EUR/MWh", "Index: Terminmarktpreis") == []
    )


def test_a_bonus_above_the_costs_is_not_called_a_negative_cost():
    # (400 kWh × 13.9 ct + 48.00 − 300.00) × 1.2
    bonus = 'adjustment = [{ name = "Treuebonus", once_eur = -300, until_month = 12 }]'
    own = builders.rules(tariffs=[RISING + bonus], policy="[bills]\nmerge_months = true")
    bill = builders.settle_year(
        builders.contract("rising", kwh=400), 400, own, instalments=paid("2025-01-05", "6", "1")
    )
    assert missing(pages(bill)[0], "Ihr Guthaben € 307,68", "übersteigen die Kosten um € 235,68") == []
