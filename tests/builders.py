"""Contracts, market data and bills for tests. All of it is made up."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np

from billing.contracts.contract import Address, Billing, Contract, Customer, CustomerType, Mandate, Terms
from billing.market.data import GivenSources, Market
from billing.market.series import MILLION, Series, day_starts
from billing.metering.meter import Consumption, MeterData
from billing.period import LATEST, Period, add_months, by_month, months_from
from billing.pricing.legal_rates import RateFile
from billing.pricing.rates import Rates
from billing.pricing.rules import Rules, shipped_rates, shipped_tariffs
from billing.pricing.tariff import Tariff
from billing.settlement.case import Case
from billing.settlement.settle import settle_all
from billing.supplier.settings import Policy, Settings
from billing.toml import parse

SUPPLIER = """
name = "Beispiel Energie GmbH"
street = "Beispielgasse 1"
postcode = "4020"
city = "Linz"
vat_id = "ATU99999993"
iban = "AT701234500000000001"
creditor_id = "AT88ZZZ00000000001"
email = "service@beispiel-energie.example"
phone = "+43 732 000001"
"""
CUSTOMER_IBAN = "AT431234500000000002"
YEARS = Period(date(2022, 1, 1), date(2027, 12, 31))


def settings(more=""):
    return parse(Settings, SUPPLIER + more, "supplier.toml")


def day(text):
    return date.fromisoformat(text)


def days(first, last):
    return Period(day(first), day(last))


def meter_point(number=1):
    return f"AT99999904020{number:020}"


def flat_series(month, value):
    """The same value in every quarter-hour of a month."""
    return Series(month, np.full(day_starts(month)[-1], int(Decimal(value) * MILLION), np.int64))


def period_of(text):
    """2026-01, 2026-Q1 or 2026."""
    year, _, part = text.partition("-")
    months = 3 if "Q" in part else 1 if part else 12
    return months_from(date(int(year), (int(part.lstrip("Q") or 1) - 1) * months + 1, 1), months)


def example(name):
    return (Path(__file__).parents[1] / "examples" / "tariffs" / f"example-{name}.toml").read_text(encoding="utf-8")


def sources(futures="100", spot="100", celsius="0", series=None):
    """Six years in which prices and temperature never move."""
    months = [month.first for month in by_month(YEARS)]
    prices = {
        (product, month): {add_months(month, -1) + timedelta(n): Decimal(futures) for n in range(31)}
        for product in ("power", "gas")
        for month in months
    }
    return GivenSources(
        prices,
        {(month, 15): flat_series(month, spot) for month in months},
        {"56": dict.fromkeys(YEARS.each_day(), Decimal(celsius))},
        series={
            name: {period_of(when): Decimal(value) for when, value in values.items()}
            for name, values in (series or {}).items()
        },
    )


def rules(market=None, tariffs=(), rates="", policy=""):
    """The shipped rules, with further tariffs, rates and settings given as TOML."""
    own = [parse(Tariff, text, "tariff.toml") for text in tariffs]
    return Rules(
        parse(Policy, policy, "supplier.toml"),
        shipped_tariffs() | {tariff.id: tariff for tariff in own},
        Rates([*shipped_rates(), parse(RateFile, rates, "rates.toml")]),
        Market(market or sources()),
    )


def contract(tariff="auri-one", start="2025-01-01", kwh=3000, *, end=None, online=False, billing=None, **more):
    gas, business = "gas" in tariff, tariff.startswith("avia") and "gas" not in tariff
    address = Address("Musterweg 1", "4020", "Linz")
    mode = Billing(billing or ("monthly" if "spot" in tariff else "annual"))
    kind = CustomerType.BUSINESS if business else CustomerType.HOUSEHOLD
    fields = {
        "id": "V1",
        "customer": Customer("K1", "Muster Dvořák", kind, "muster@kunden.example"),
        "address": address,
        "site": address,
        "municipality": "Linz",
        "meter_point": meter_point(),
        "profile": "HE" if gas else "G0" if business else "H0",
        "weather_station": "56" if gas else None,
        "start": day(start),
        "end": end and day(end),
        "annual_kwh": Decimal(kwh),
        "terms": (Terms(day(start), tariff, mode, online),),
        "mandates": (Mandate("M1", CUSTOMER_IBAN, day(start), Period(day(start), LATEST)),) * online,
    }
    return Contract(**fields | more)


def used(*periods):
    """Meter data from (first, last, kWh)."""
    return MeterData([Consumption(days(first, last), Decimal(kwh)) for first, last, kwh in periods])


def bills(contract, meter, on, with_rules=None, **more):
    case = Case(contract=contract, meter=meter, **more)
    return [settlement.bill for settlement in settle_all(case, day(on), with_rules or rules())]


def settle_year(contract, kwh, with_rules=None, **more):
    """The bill for a contract's first year, or for its whole supply if that ends sooner."""
    period = contract.first_year.overlap(contract.supply)
    meter = MeterData([Consumption(period, Decimal(kwh))])
    [bill] = bills(contract, meter, str(period.last + timedelta(10)), with_rules, **more)
    return bill


def write_file(path, content):
    """From text, or as CSV from rows given as dicts."""
    with path.open("w", encoding="utf-8", newline="") as file:
        if isinstance(content, str):
            file.write(content)
        else:
            writer = csv.DictWriter(file, list({name: None for row in content for name in row}))
            writer.writeheader()
            writer.writerows(content)
    return path
