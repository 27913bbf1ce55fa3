"""A made-up portfolio of any size, written through the stores so that a million contracts take minutes."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random

from backoffice.demo import files, market
from backoffice.instalments import instalment_run
from backoffice.market.import_series import import_futures, import_temperatures
from backoffice.market.import_spot import import_spot
from backoffice.pricing.import_rates import import_rates
from backoffice.pricing.import_tariffs import import_tariffs
from backoffice.supplier.setup import create_ledger
from backoffice.workers import Runner
from billing.contracts.contract import Address, Billing, Contract, Customer, CustomerType, Grid, Mandate, Terms
from billing.euros import Euros
from billing.journal import payment
from billing.period import DAY, LATEST, Period, add_months
from billing.pricing.rules import shipped
from db import bulk, versions
from db.contracts import contracts
from db.database import Database
from db.receivables.ledger import Ledger
from db.schema.inputs import consumption, readings

SETTLED = date(2026, 10, 20)
"""Every contract's last year ends in the four weeks before October 2026."""
PRICES = Period(date(2020, 8, 1), date(2026, 12, 31))
IBAN = "AT431234500000000002"
# Tariff, share, profiles, and the usual kWh.
MIX = [
    ("auri-one", 35, ("H0",), 3500),
    ("avia-erdgas-floater", 30, ("HE", "HE", "HM"), 15000),
    ("hall-float", 20, ("H0", "H0", "L0"), 4000),
    ("avia-naturstrom-floater", 8, ("G0", "G1", "G4"), 20000),
    ("avia-classic-floater", 7, ("G0", "G2", "G5"), 20000),
]
# So that a joint bill reaches into 2025, and Wien and Hall have their levy.
RATES = """electricity_flat_fee = [{ from = 2020-01-01, to = 2025-12-31, eur_per_year = 48, source = "made up" }]"""


def contract(number: int, years: int = 1) -> Contract:
    dice = Random(number)
    [(tariff, _, profiles, usual)] = dice.choices(MIX, [share for _, share, _, _ in MIX])
    start = add_months(date(2026, 10, 1), -12 * years) - timedelta(dice.randrange(28))
    gas, business, joint = "gas" in tariff, usual == 20000, tariff == "auri-one" and years == 1 and dice.random() < 0.3
    postcode, city = ("6060", "Hall in Tirol") if "hall" in tariff else ("1190", "Wien") if joint else ("4020", "Linz")
    address, kind = (
        Address(f"Musterweg {number % 200 + 1}", postcode, city),
        CustomerType.BUSINESS if business else CustomerType.HOUSEHOLD,
    )
    return Contract(
        id=f"V{number:07}",
        customer=Customer(f"K{number:07}", f"Musterkunde Dvořák {number}", kind, f"k{number}@kunden.example"),
        address=address,
        site=address,
        municipality=city,
        meter_point=f"AT999999{postcode:0>5}{number:020}",
        profile=dice.choice(profiles),
        start=start,
        annual_kwh=Decimal(round(usual * dice.uniform(0.5, 1.5))),
        terms=(Terms(start, tariff, Billing.ANNUAL, dice.random() < 0.6),),
        iban=IBAN,
        mandates=(Mandate(f"M{number}", IBAN, date(2025, 1, 1), Period(start, LATEST)),) * (dice.random() < 0.7),
        bonus=dice.choice((None, "10-days", "fuel-and-5-days")) if gas else None,
        weather_station=market.STATION if gas else None,
        grid=Grid.CALCULATED if joint else Grid.SEPARATE,
        grid_area="wien" if joint else None,
    )


def _meter_rows(one: Contract, years: int) -> Iterator[tuple[bool, tuple[object, ...]]]:
    """Half the meter points have readings, and half the operator's consumption periods."""
    dice, gas, value = Random(one.id), one.weather_station is not None, Decimal(1000)
    read, factors = dice.random() < 0.5, ("m3", Decimal("0.9410"), Decimal("11.50")) if gas else ("kwh", None, None)
    for year in range(years + 1):
        last, kwh = add_months(one.start, 12 * year) - DAY, round(one.annual_kwh * dice.randrange(80, 120) / 100)
        if read:
            value += kwh // 11 if gas else kwh
            yield True, (one.meter_point, last, "Z1", value, "operator", *factors)
        elif year:
            yield False, (one.meter_point, last, add_months(one.start, 12 * year - 12), kwh * 1000, "operator")


def empty_ledger(location: str, folder: Path) -> Database:
    """With market data, and with the tariffs valid early enough for years of history."""
    database, on = Database(location), PRICES.first
    (folder / "supplier.toml").write_bytes(files.template("supplier.toml"))
    create_ledger(database, folder / "supplier.toml", on)
    for name, text in shipped("tariffs").items():
        for day in ("2024-10-01", "2024-09-21", "2025-05-01", "2022-03-01"):
            text = text.replace(f"from = {day}", "from = 2020-09-01")
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    import_tariffs(database, [folder / f"{name}.toml" for name in shipped("tariffs")], on, replace_stored=True)
    (folder / "rates.toml").write_text(RATES, encoding="utf-8")
    import_rates(database, [folder / "rates.toml"], on)
    for job, rows in (
        (import_spot, market.spot),
        (import_futures, market.futures),
        (import_temperatures, market.temperatures),
    ):
        files.write_table(folder / "market.csv", rows(PRICES))
        job(database, [folder / "market.csv"], on)
    return database


def add_contracts(database: Database, count: int, years: int = 1) -> None:
    for numbers in bulk.batches(range(1, count + 1), 5000):
        new = [contract(number, years) for number in numbers]
        rows = [row for one in new for row in _meter_rows(one, years)]
        with database.writing("made-up contracts", PRICES.first) as change:
            contracts.add(change, new)
            names = "meter_point day meter value method unit state_number calorific_value"
            versions.add(change, readings, names, [row for read, row in rows if read])
            versions.add(
                change, consumption, "meter_point last first wh method", [row for read, row in rows if not read]
            )


def _pay_chunk(database: Database, on: date, ids: Sequence[str]) -> None:
    with database.writing("made-up payments", on) as change, Ledger(change, ids) as ledger:
        for one in ids:
            claims = [item for item in ledger.open(one) if item.open > 0]
            # One customer in twenty misses the latest payment.
            for item in claims[: -1 if int(one[1:]) % 20 == 0 else None]:
                ledger.post(payment(f"payment:{item.id}", one, item.due, Euros(item.open), "Zahlung"), [item])


def book_and_pay(database: Database, on: date) -> None:
    """The instalments up to a day, each with its own payment."""
    runner = Runner(None)
    instalment_run.run(database, on, runner)
    list(runner.over_contracts(database, partial(_pay_chunk, database, on)))
