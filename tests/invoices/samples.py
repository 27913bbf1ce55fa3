"""One made-up document of every kind. The bills come from the real settlement."""

from decimal import Decimal
from functools import cache

from msgspec.structs import replace

from billing.contracts.contract import Customer, CustomerType, FeedInVat, Grid, Terms
from billing.instalments.plan import Instalment, PlanCause, PlanLetter
from billing.journal import EntryKind, Owed
from billing.metering.meter import MeterData, MeterUnit, Method, Reading
from billing.period import add_months
from billing.pricing.lines import Line, LineKind, Unit
from billing.receivables.letters import PaymentPlanLetter, Reminder
from tests import builders
from tests.builders import CUSTOMER_IBAN, bills, contract, day, days, settle_year, used

SETTINGS = builders.settings("""
bic = "BEISATWWXXX"
website = "www.beispiel-energie.example"
legal_form = "Gesellschaft mit beschränkter Haftung"
seat = "Linz"
register_number = "FN 000001 a"
register_court = "Landesgericht Linz"
[notices]
power_fault_phone = "+43 732 000002"
""")
FEED_IN = """
id = "sun"
name = "Beispiel Sonnenstrom"
commodity = "power"
feed_in = true
[[work_price]]
from = 2024-01-01
kind = "fixed"
ct_per_kwh = 7.5
"""
FEE = Owed(EntryKind.FEE, "Mahnspesen", day("2025-11-29"), Decimal("5.00"))


def paid(first, gross, vat, count=12):
    gross, vat = Decimal(gross), Decimal(vat)
    return [Instalment(add_months(day(first), month), gross, vat, gross, vat) for month in range(count)]


def _gas():
    def reading(on, m3, method):
        return Reading("G-77", day(on), Decimal(m3), method, 5, MeterUnit.M3, Decimal("0.95"), Decimal("11.4"))

    readings = [
        reading("2024-12-31", 99500, Method.OPERATOR),
        reading("2025-06-30", 250, Method.CUSTOMER),
        reading("2025-12-31", 1000, Method.OPERATOR),
    ]
    year, kwh = days("2025-01-01", "2025-12-31"), Decimal(16245)
    grid = [
        Line(LineKind.GRID, "Netznutzung Zone 1", year, kwh, Unit.KWH, Decimal(2), Decimal("324.90")),
        Line(LineKind.LEVY, "Erdgasabgabe", year, Decimal(1425), Unit.NM3, Decimal("6.6"), Decimal("94.05")),
    ]
    gas = contract("avia-erdgas-floater", kwh=15000, online=True, bonus="10-days", grid=Grid.IMPORTED)
    more = {"grid_lines": grid, "instalments": paid("2025-01-05", "240.00", "40.00")}
    return bills(gas, MeterData(readings=readings), "2026-01-10", **more)[0]


def _joint():
    power = contract(start="2025-01-01", grid=Grid.CALCULATED, grid_area="wien", municipality="Wien")
    power = replace(power, signed=day("2024-12-02"))
    meter = used(("2025-01-01", "2025-12-31", 3000), ("2026-01-01", "2026-12-31", 3300))
    fee = '[[electricity_flat_fee]]\nfrom = 2025-01-01\nto = 2025-12-31\neur_per_year = 50\nsource = "made up"'
    bill = bills(
        power, meter, "2027-01-10", builders.rules(rates=fee), instalments=paid("2026-01-05", "78.00", "13.00")
    )[1]
    return replace(bill, open_items=(FEE,), schedule=replace(bill.schedule, previous=Decimal("78.00")))


def _monthly():
    month = day("2025-06-01")
    meter = MeterData(intervals={month: builders.flat_series(month, "0.1")})
    spot = contract("hall-spot-cap", "2025-06-01", smart_meter=True, municipality="Hall in Tirol")
    bill = bills(spot, meter, "2025-07-03")[0]
    return replace(bill, substitute_kwh=Decimal("9.600"), substitute_days=(days("2025-06-07", "2025-06-07"),))


def _social():
    flagged = contract(start="2026-04-01", end="2026-06-30", iban=CUSTOMER_IBAN)
    flagged = replace(flagged, terms=(Terms(flagged.start, "auri-one", social_tariff=True, persons=5),))
    rates = '[[social_upper_reference]]\nfrom = 2026-04-01\nto = 2026-06-30\nct_per_kwh = 10\nsource = "made up"'
    return settle_year(flagged, 900, builders.rules(rates=rates), instalments=paid("2026-04-05", "48.00", "8.00", 3))


def _credit_note(vat):
    customer = Customer("K1", "Muster Győző", CustomerType.BUSINESS, vat_id="ATU13585627")
    plant = contract("sun", feed_in=vat, iban=CUSTOMER_IBAN, customer=customer)
    return settle_year(plant, 4000, builders.rules(tariffs=[FEED_IN]))


def _bills():
    annual = settle_year(contract(start="2024-10-01"), 3900, instalments=paid("2024-10-05", "60.00", "10.00"))
    customer = Customer("K2", "Beispiel Tischlerei Şule KG", CustomerType.BUSINESS, vat_id="ATU13585627")
    business = contract("avia-naturstrom-floater", "2025-01-15", 9000, customer=customer, order_reference="4700000001")
    interim = bills(
        replace(business, supplier_number="55501"),
        used(("2025-01-15", "2025-05-20", 3100)),
        "2025-06-01",
        interim_days=[day("2025-05-20")],
    )[0]
    return {
        "annual": annual,
        "gas": _gas(),
        "joint": _joint(),
        "monthly": _monthly(),
        "interim": interim,
        "social": _social(),
        "reversal": replace(annual, number="2025-000001").reversal(day("2025-11-03"), "Zählerstand berichtigt"),
        "corrected": replace(annual, corrects="2025-000001", reason="Zählerstand berichtigt"),
        "reverse_charge": _credit_note(FeedInVat.REVERSE_CHARGE),
        "small_business": _credit_note(FeedInVat.SMALL_BUSINESS),
        "reversed_credit_note": replace(_credit_note(FeedInVat.REVERSE_CHARGE), number="2026-000009").reversal(
            day("2026-02-02"), ""
        ),
    }


def _letters(power, gas):
    about = {"issued": day("2026-02-02"), "contract": power.contract, "product": power.product}
    items = (Owed(EntryKind.INSTALMENT, "Teilbetrag November 2025", day("2025-11-05"), Decimal("60.00")), FEE)
    last = Reminder(
        **about,
        level=3,
        last=True,
        deadline=day("2026-02-19"),
        items=items,
        warned=Decimal("60.00"),
        supplier_fee=Decimal("4.50"),
        grid_fee=Decimal("1.50"),
        interest=Decimal("0.58"),
        disconnection_cost=Decimal("30.00"),
    )
    schedule = replace(gas.schedule, previous=Decimal("240.00"), mandate=gas.contract.mandates[0])
    plan = PlanLetter(**about, cause=PlanCause.REQUEST, vat_percent=Decimal(20), schedule=power.schedule)
    rates = ((day("2026-03-05"), Decimal("21.66")), (day("2026-04-05"), Decimal("21.67")))
    return {
        "plan": plan,
        "debited_plan": replace(plan, contract=gas.contract, product=gas.product, schedule=schedule),
        "first_reminder": replace(last, level=1, last=False),
        "last_reminder": last,
        "payment_plan": PaymentPlanLetter(**about, items=items, rates=(*rates, (day("2026-05-05"), Decimal("21.67")))),
    }


BILLS = (
    *("annual", "gas", "joint", "monthly", "interim", "social", "reversal", "corrected"),
    *("reverse_charge", "small_business", "reversed_credit_note"),
)
LETTERS = ("plan", "debited_plan", "first_reminder", "last_reminder", "payment_plan")


@cache
def _all():
    found = _bills()
    return found | _letters(found["annual"], found["gas"])


def sample(name, **changes):
    return replace(_all()[name], **{"number": "2026-000042"} | changes)
