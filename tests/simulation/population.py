"""Who the customers are, and the tariffs that they are on."""

from datetime import date
from decimal import Decimal

from tests.simulation.customers import Customer
from tests.simulation.model import DAY, NEVER, Supply, euros, in_month, month, month_end

START = date(2025, 1, 1)
TOWN = "Musterdorf"
MONTHLY_FEE = 400
TARIFFS = {
    "sim-power": ("power", "14.50", ("3.00", "4.50", "5.00")),
    "sim-gas": ("gas", "6.20", ("4.00", "4.00", "7.00")),
    "sim-sun": ("power", "7.00", ("0.00", "0.00", "0.00")),
}
"""Commodity, first price in ct/kWh, and the fees of the three reminders."""
_HOUSEHOLDS = {
    ("sim-power",): 10,
    ("sim-gas",): 2,
    ("sim-power", "sim-gas"): 4,
    ("sim-power", "sim-sun"): 2,
    ("sim-power", "sim-gas", "sim-power"): 1,
}


def tariff_file(name, prices):
    commodity, _, (first, further, last) = TARIFFS[name]
    text = f'id = "{name}"\nname = "Beispiel {name}"\ncommodity = "{commodity}"\n'
    text += 'feed_in = true\nbilling = ["monthly"]\n' if name == "sim-sun" else 'billing = ["annual", "monthly"]\n'
    text += "".join(f'[[work_price]]\nfrom = {day}\nkind = "fixed"\nct_per_kwh = {price}\n' for day, price in prices)
    if name != "sim-sun":
        text += '[[base_fee]]\nfrom = 2023-01-01\neur = 48.00\nper = "year"\n[[dunning_fees]]\nfrom = 2023-01-01\n'
        text += f"first_eur = {first}\nfurther_eur = {further}\nlast_eur = {last}\n"
    return text


def first_prices(name):
    return [(date(2023, 1, 1), Decimal(TARIFFS[name][1]))]


def new_customer(seed, number, days):
    """Their first contract is supplied for that many days. The others may begin later and end sooner."""
    customer = Customer(seed, number)
    dice = customer.dice
    start = START + DAY * dice.randint(0, 58)
    customer.last_day, shared, debited = start + DAY * days, dice.random() < 0.7, dice.random() < 0.5
    customer.town = dice.choice([TOWN, "Linz"])
    if customer.habit == "never":
        customer.stops = start + DAY * dice.randint(0, days * 2 // 3)
        customer.resumes = dice.choice([NEVER, customer.stops + DAY * dice.randint(60, 400)])
    tariffs = dice.choices(list(_HOUSEHOLDS), list(_HOUSEHOLDS.values()))[0]
    for place, tariff in enumerate(tariffs):
        first = start + DAY * (dice.randint(1, days // 3) if place and dice.random() < 0.3 else 0)
        supply = new_supply(customer, tariff, first)
        customer.supplies[supply.id], supply.main = supply, not place
        if shared and len(tariffs) > 1:
            supply.account = supply.cells["account"] = f"A{number:05}"
        if debited and not (place and first > start):
            supply.mandate = supply.cells["mandate"] = f"M{number}-1"
            supply.cells["mandate_date"] = first - 40 * DAY
        if first == start and not supply.feeds_in and dice.random() < 0.15:
            _take_over(supply, dice)
    return customer


def new_supply(customer, tariff, first, like=None):
    """One that is taken along is billed `like` the old one."""
    dice, place = customer.dice, len(customer.supplies)
    name, point = f"V{customer.number:05}-{place}", f"AT99999904020{customer.number:017}{place:03}"
    kwh = dice.randint(6000, 18000) if tariff == "sim-gas" else dice.randint(1200, 6000)
    supply = Supply(name, point, tariff, first, kwh, name, first, first + DAY * dice.choice([-25, -10, -3, 0, 9]))
    if like:
        supply.monthly_from = max(like.monthly_from, first)
    elif supply.feeds_in or dice.random() < 0.12:
        supply.monthly_from = first
    supply.settles = month_end(first + DAY * dice.randint(100, 360))
    supply.settles -= DAY * (supply.settles.month == 2)  # So that each year has the day.
    if supply.monthly_from > first:
        supply.cells["settlement_date"] = supply.settles
        if not like and dice.random() < 0.1:
            supply.cells["instalment"] = dice.choice(["25.00", "140.00"])
    return supply


def _take_over(supply, dice):
    """The old system has billed up to a month's end, and may have collected an instalment and left a balance."""
    paid = supply.monthly_from == NEVER and dice.random() < 0.7
    supply.first, supply.start = in_month(month(supply.start)), supply.start - 400 * DAY
    supply.entered = supply.first + DAY * dice.randint(8, 25)
    supply.cells |= {"billed_until": supply.first - DAY, "opening_balance": euros(dice.choice([0, 8340, -6120]))}
    if supply.monthly_from != NEVER:
        supply.monthly_from = supply.start
    if paid:
        supply.cells |= {"instalments_paid": "60.00", "instalments_until": month_end(supply.first)}


def new_home(customer, supply):
    site = {"site_street": "Musterweg 2", "site_postcode": "4020", "site_city": customer.town}
    return {"contract": supply.id, "meter_point": supply.meter_point, "annual_kwh": supply.kwh} | site | supply.cells


def row(customer, supply):
    return {
        "contract": supply.id,
        "customer": customer.id,
        "name": customer.name,
        "street": "Musterweg 1",
        "postcode": "4020",
        "city": customer.town,
        "customer_type": "household",
        "meter_point": supply.meter_point,
        "profile": "PK" if supply.tariff == "sim-gas" else "H0",
        "tariff": supply.tariff,
        "start": supply.start,
        "annual_kwh": supply.kwh,
        "billing": "annual" if supply.monthly_from == NEVER else "monthly",
        "grid": "separate",
        "iban": customer.ibans[-1],
        "feed_in_vat": "small-business" * supply.feeds_in,
    } | supply.cells
