"""One made-up document of every kind. The bills come from the real settlement."""

import dataclasses
from decimal import Decimal
from functools import cache

from msgspec.structs import replace

from billing.contracts.contract import Customer, CustomerAccount, CustomerType, FeedInVat, Grid, Terms
from billing.documents.kinds import Cover
from billing.documents.letter import worded
from billing.euros import Euros
from billing.instalments.plan import Instalment, Plan, PlanCause, PlanLetter
from billing.journal import EntryKind, Owed
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading, Register
from billing.period import add_months
from billing.pricing.fact_sheet import ZonePrice
from billing.pricing.lines import Covered, Line, LineKind, Unit
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.settle import settle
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
RISING = """
id = "rising"
name = "Beispiel Strom Fix"
commodity = "power"
work_price = [
    { from = 2024-01-01, kind = "fixed", ct_per_kwh = 13.9 },
    { from = 2026-01-01, kind = "fixed", ct_per_kwh = 15 },
    { from = 2027-04-01, kind = "fixed", ct_per_kwh = 18 },
]
base_fee = [{ from = 2024-01-01, eur = 4 }]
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


def _second_year():
    """3,000 kWh at 13.9 ct, then 3,600 kWh at 15 ct on a plan for 3,000, and 18 ct to come."""
    rules = builders.rules(tariffs=[RISING], policy="[bills]\nmerge_months = true")
    meter = used(("2025-01-01", "2025-12-31", 3000), ("2026-01-01", "2026-12-31", 3600))
    plan = Plan(day("2026-01-01"), day("2025-12-10"), PlanCause.CLERK, Decimal(3000), Decimal("13.9"))
    power, instalments = contract("rising"), paid("2026-01-05", "46.50", "7.75")
    case = Case(contract=power, meter=meter)
    first = settle(case, Due(days("2025-01-01", "2025-12-31"), BillKind.ANNUAL), day("2026-01-10"), rules)
    return bills(power, meter, "2027-01-10", rules, previous=first.carry, plans=[plan], instalments=instalments)[0]


def _colder_year():
    """Each day of 2025 has 2 °C, and each of 2026 has 0 °C."""
    means = {one: Decimal(2 if one.year < 2026 else 0) for one in builders.YEARS.each_day()}
    rules = builders.rules(dataclasses.replace(builders.sources(), daily_means={"56": means}))
    meter = used(("2025-01-01", "2025-12-31", 15000), ("2026-01-01", "2026-12-31", 16000))
    gas = contract("avia-erdgas-floater", kwh=15000, online=True)
    return bills(gas, meter, "2027-01-10", rules, instalments=paid("2026-01-05", "190.00", "31.67"))[1]


def _day_and_night():
    bill = settle_year(contract(), 5000, builders.rules(policy="[bills]\nmerge_months = true"))
    work, lines, consumption = bill.lines[0], [], []
    for register, name, kwh in ((Register.DAY, "Tag", 3000), (Register.NIGHT, "Nacht", 2000)):
        kwh = Decimal(kwh)
        pieces = tuple(replace(one, kwh=one.kwh * kwh / 5000) for one in work.merged)
        amount = kwh * work.unit_price / 100
        lines.append(replace(work, text=f"Arbeitspreis {name}", zone=name, quantity=kwh, amount=amount, merged=pieces))
        old = Reading("Z-2", day("2024-12-31"), Decimal(10000), register=register)
        new = replace(old, day=bill.period.last, value=10000 + kwh)
        consumption.append(Consumption(bill.period, kwh, opening=old, closing=new, register=register))
    zones = (ZonePrice("Nacht", "22:00–06:00 Uhr", work.unit_price), ZonePrice("Tag", "", work.unit_price))
    return replace(
        bill,
        lines=(*lines, *(line for line in bill.lines if not line.is_work)),
        consumption=tuple(consumption),
        product=replace(bill.product, zones=zones),
        covered=(Covered("lokale EEG", Decimal(420)),),
    )


def for_customer(document, **changes):
    contract = document.contract
    return replace(document, contract=replace(contract, customer=replace(contract.customer, **changes)))


def with_base_fee(note):
    """A credit note that also charges 48.00 and its VAT."""
    fee = Line(LineKind.BASE_FEE, "Grundpreis", note.period, Decimal(12), Unit.MONTH, Decimal(4), Decimal("48.00"))
    net, vat = note.net + 48, Decimal("9.60")
    return replace(note, lines=(*note.lines, fee), net=net, vat_percent=Decimal(20), vat=vat, gross=net + vat)


def cover(parts, others=(), mandate=None, **more):
    """An account's document for these bills or plans, each given a contract and a number of its own."""
    account, own = CustomerAccount("A1"), []
    for number, part in enumerate(parts, 1):
        point = {"id": f"V{number}", "meter_point": builders.meter_point(number), "account": account}
        schedule = part.schedule and replace(part.schedule, mandate=mandate)
        links = {"number": f"2027-{number:06}", "cover": "K2027-000001", "schedule": schedule}
        own.append(replace(part, contract=replace(part.contract, **point), **links))
    request = None
    if balances := [part.balance for part in own if isinstance(part, Bill)]:
        total = Euros(sum(balances) + sum(item.amount for item in others))
        request = Request(amount=total, due=day("2027-01-24"), mandate=mandate, others=others, **more)
    about = {"number": "K2027-000001", "issued": day("2027-01-10"), "contract": own[0].contract}
    return Cover(**about, parts=tuple(own), request=request)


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
        "second_year": _second_year(),
        "colder_year": _colder_year(),
        "day_and_night": _day_and_night(),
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
    asked = Request(amount=Euros("65.00"), due=day("2026-02-16"), others=items, replaces=("2025-000007",))
    return {
        "worded": replace(
            worded("payment-request", power.contract, about["issued"], SETTINGS, amount="€ 65,00"), request=asked
        ),
        "plan": plan,
        "debited_plan": replace(plan, contract=gas.contract, product=gas.product, schedule=schedule),
        "first_reminder": replace(last, level=1, last=False),
        "last_reminder": last,
        "payment_plan": PaymentPlanLetter(**about, items=items, rates=(*rates, (day("2026-05-05"), Decimal("21.67")))),
    }


BILLS = (
    *("annual", "gas", "joint", "monthly", "interim", "social", "reversal", "corrected"),
    *("second_year", "colder_year", "day_and_night"),
    *("reverse_charge", "small_business", "reversed_credit_note"),
)
LETTERS = ("worded", "plan", "debited_plan", "first_reminder", "last_reminder", "payment_plan")


@cache
def _all():
    found = _bills()
    return found | _letters(found["annual"], found["gas"])


def sample(name, **changes):
    return replace(_all()[name], **{"number": "2026-000042"} | changes)
