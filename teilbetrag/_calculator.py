"""Quotes and bills without a database."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from msgspec.structs import replace

from backoffice.imports.rule_files import read_rule_files
from billing.contracts.contract import CustomerType
from billing.errors import Refused
from billing.euros import Money, euros
from billing.instalments.plan import Instalment
from billing.journal import vat_in
from billing.market import data
from billing.market.series import MILLION, QUARTER_HOUR, Mark, Series, day_starts, midnight
from billing.messages import msg
from billing.metering.meter import Consumption, MeterData, Register
from billing.money import rounded
from billing.period import DAY, VIENNA, Period, months_from
from billing.pricing import conditions, quotes
from billing.pricing.rules import Rules, shipped_tariffs
from billing.pricing.tariff import Tariff
from billing.settlement import settle as settlement
from billing.settlement.bill import BillKind
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from teilbetrag._results import Bill, Quote, public_bill
from teilbetrag._series import daily_rows, interval_rows, is_series, known_items

if TYPE_CHECKING:
    import pandas as pd

Exact = Decimal | int | str
Price = Exact | Money
Intervals: TypeAlias = "Iterable[tuple[datetime, datetime, Price]] | pd.Series[Any]"
_STATION = "given"


@dataclass(frozen=True, kw_only=True)
class Market:
    """The market data that a tariff needs. Prices are in EUR/MWh."""

    futures: Iterable[tuple[str, date, date, Price]] = ()
    """Product, trade date, any day of the delivery month, and price."""
    spot: Intervals = ()
    """Start, end and price of each hour or quarter-hour, or a Series of prices by their start."""
    temperatures: "Mapping[date, Exact] | pd.Series[Any]" = field(default_factory=dict)
    """Daily means at the meter point's station."""
    indexes: "Mapping[str, Mapping[str, Price] | pd.Series[Any]]" = field(default_factory=dict)
    """By series, the values by period: 2026-01, 2026-Q1 or 2026."""


def _exact(value: Price) -> Decimal:
    if isinstance(value, Money):
        raise TypeError(f"{value.amount} {value.currency} is money, where a quantity is wanted.")
    if isinstance(value, float):
        raise TypeError(f"{value} is a float, which is not exact. Pass a Decimal, an int or a str.")
    try:
        if abs(number := Decimal(value)) < 10**9:
            return number
    except ArithmeticError:
        pass
    raise Refused(msg('"{value}" is not a number below a billion.', value=value))


def _price(value: Price) -> Decimal:
    """Money must be in EUR. It keeps its decimals, since a price may have more than two."""
    if isinstance(value, Money):
        euros(value)
        return _exact(value.amount)
    return _exact(value)


def _rows(given: Intervals) -> Iterable[tuple[datetime, datetime, Price]]:
    return interval_rows(given) if is_series(given) else given


def _months(rows: Iterable[tuple[datetime, datetime, Price]]) -> dict[date, Series]:
    found: dict[date, Series] = {}
    for start, end, value in rows:
        if start.tzinfo is None or end.tzinfo is None:
            raise Refused(msg("{start} to {end} has no time zone.", start=start, end=end))
        seconds = int(end.timestamp() - start.timestamp())
        if seconds not in (QUARTER_HOUR, 4 * QUARTER_HOUR) or start.timestamp() % seconds:
            raise Refused(msg("{start} to {end} is not a whole hour or quarter-hour.", start=start, end=end))
        month = start.astimezone(VIENNA).date().replace(day=1)
        if month not in found:
            size = day_starts(month)[-1]
            found[month] = Series(month, np.zeros(size, np.int64), np.zeros(size, np.uint8))
        series, slot = found[month], (int(start.timestamp()) - midnight(month)) // QUARTER_HOUR
        assert series.marks is not None
        if (marks := series.marks[slot : slot + seconds // QUARTER_HOUR]).any():
            raise Refused(msg("{start} has two values.", start=start))
        marks[:], marks[0], series.values[slot] = (
            Mark.CONTINUED,
            Mark.MEASURED,
            int(rounded(_exact(value), 6) * MILLION),
        )
    return found


def _period(name: object) -> Period:
    """Also from a pandas Period, which prints as 2026-01, 2026Q1 or 2026."""
    if not (found := re.fullmatch(r"(20\d\d)(?:-?Q([1-4])|-(0[1-9]|1[0-2]))?", str(name))):
        raise Refused(msg('"{text}" is not a period such as 2026-01, 2026-Q1 or 2026.', text=name))
    month, months = (int(found[2]) * 3 - 2, 3) if found[2] else (int(found[3]), 1) if found[3] else (1, 12)
    return months_from(date(int(found[1]), month, 1), months)


def _rules(tariff: str | PathLike[str], given: Market | None) -> tuple[str, Rules]:
    given, tariffs = given or Market(), shipped_tariffs()
    if not isinstance(tariff, str):
        [(_, _, own)] = read_rule_files(Tariff, [Path(tariff)])
        tariff, tariffs = own.id, {own.id: own}
    futures: dict[tuple[str, date], dict[date, Decimal]] = defaultdict(dict)
    for product, traded, delivery, price in given.futures:
        futures[product, delivery.replace(day=1)][traded] = _price(price)
    rows = [
        (end.timestamp() - start.timestamp() > QUARTER_HOUR, (start, end, _price(price)))
        for start, end, price in _rows(given.spot)
    ]
    spot = {
        (month, 60 if hourly else 15): series
        for hourly in (True, False)
        for month, series in _months(row for is_hour, row in rows if is_hour == hourly).items()
    }
    daily = (
        daily_rows(given.temperatures)
        if is_series(given.temperatures)
        else cast(Mapping[date, Exact], given.temperatures)
    )
    means = {_STATION: {day: _exact(celsius) for day, celsius in daily.items()}}
    indexes = {
        data.series_name(name): {
            _period(when): _price(value)
            for when, value in (known_items(values) if is_series(values) else values.items())
        }
        for name, values in given.indexes.items()
    }
    return tariff, Rules(tariffs=tariffs, market=data.Market(data.GivenSources(futures, spot, means, series=indexes)))


def _kwh(value: Exact) -> Decimal:
    if (kwh := rounded(_exact(value), 3)) < 0:
        raise Refused(msg("{value} kWh is negative.", value=value))
    return kwh


def _names(options: Iterable[str]) -> tuple[str, ...]:
    return tuple(options.split() if isinstance(options, str) else options)


def _consumption(period: Period, kwh: Exact | None, night_kwh: Exact | None) -> list[Consumption]:
    if night_kwh is None:
        return [] if kwh is None else [Consumption(period, _kwh(kwh))]
    if kwh is None or (night := _kwh(night_kwh)) > _kwh(kwh):
        raise Refused(msg("night_kwh is a part of kwh, so kwh must be at least as much."))
    return [
        Consumption(period, _kwh(kwh) - night, register=Register.DAY),
        Consumption(period, night, register=Register.NIGHT),
    ]


def quote(
    tariff: str | PathLike[str],
    *,
    kwh: Exact,
    on: date,
    bonus: str | None = None,
    options: Iterable[str] = (),
    market: Market | None = None,
) -> Quote:
    """A year at one day's conditions, as the `quote` command has it. A `Path` names a tariff file."""
    name, rules = _rules(tariff, market)
    found = quotes.quote(name, _kwh(kwh), on, rules, bonus, _names(options))
    return Quote(**{name: getattr(found, name) for name in Quote.__dataclass_fields__})


def settle(
    tariff: str | PathLike[str],
    *,
    first: date,
    last: date,
    profile: str,
    kwh: Exact | None = None,
    night_kwh: Exact | None = None,
    intervals: Intervals = (),
    declared_kwh: Exact | None = None,
    business: bool = False,
    municipality: str = "",
    bonus: str | None = None,
    new_customer: bool = True,
    e_billing: bool = True,
    mandate: bool = True,
    options: Iterable[str] = (),
    signed: date | None = None,
    instalments_paid: Price = 0,
    market: Market | None = None,
) -> Bill:
    """The energy bill of a contract that supplies from `first` to `last`, from its total kWh or its interval values."""
    name, rules = _rules(tariff, market)
    period = Period(first, last)
    meter = MeterData(_consumption(period, kwh, night_kwh), intervals=_months(_rows(intervals)))
    model = quotes.model_contract(rules.tariff(name), Decimal(0), first, bonus)
    contract = replace(
        model,
        customer=replace(model.customer, type=CustomerType.BUSINESS if business else CustomerType.HOUSEHOLD),
        end=last,
        signed=signed,
        profile=profile,
        municipality=municipality,
        new_customer=new_customer,
        weather_station=_STATION,
        annual_kwh=Decimal(0) if declared_kwh is None else _kwh(declared_kwh),
        terms=(replace(model.terms[0], e_billing=e_billing, options=_names(options)),),
        mandates=model.mandates if mandate else (),
    )
    if faults := [cause for _, cause in conditions.faults(contract, rules)]:
        raise Refused(*faults)
    if declared_kwh is None:
        contract = replace(contract, annual_kwh=Decimal(10**9))  # Nothing then caps the switching bonus.
    paid = euros(_price(instalments_paid)).amount
    vat = vat_in(paid, quotes.vat_percent(rules, last))
    case = Case(contract=contract, meter=meter, instalments=[Instalment(last, paid, vat, paid, vat)] if paid else [])
    done = settlement.settle(case, Due(period, BillKind.FINAL), last + DAY, rules, doubting=False)
    return public_bill(done.bill)
