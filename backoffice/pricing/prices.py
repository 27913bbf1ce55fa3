"""Work prices by month, and the yearly recalculation of the load-profile factor."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.errors import Refused, suggestion
from billing.market.series import MILLION
from billing.messages import Message, msg
from billing.metering import load_profiles
from billing.money import rounded
from billing.period import Period, by_month, month_of
from billing.pricing import spot_means
from billing.pricing.quotes import model_contract
from billing.pricing.rules import Rules
from billing.pricing.work_prices import price_on, zone_price_on
from billing.toml import in_force
from db.database import Database
from db.pricing import rulebooks
from db.upkeep import lifecycle


class MonthPrice(NamedTuple):
    first: date
    work_price: Decimal
    why: Message
    zones: dict[str, Decimal]


class Factor(NamedTuple):
    profile: str
    weighted_mean: Decimal
    plain_mean: Decimal
    factor: Decimal


def rules_of(database: Database) -> Rules:
    """A ledger's rules, or the shipped ones where there is no ledger."""
    if lifecycle.stored_format(database) is None:
        return Rules()
    with lifecycle.opened(database).reading() as connection:
        return rulebooks.load(connection)


def tariff_file(database: Database, name: str) -> str:
    with database.reading() as connection:
        stored = rulebooks.stored_file(connection, rulebooks.TARIFF, rulebooks.load(connection).tariff(name).id)
    return str(stored.toml) if stored else ""


def work_prices(rules: Rules, name: str, first: date, last: date, signed: date | None = None) -> Iterator[MonthPrice]:
    """One price a month, and a further one where the tariff changes within it.

    They are the tariff's own, or those of a contract that was signed and began on a day.
    """
    tariff = rules.tariff(name)
    if last < first:
        raise Refused(msg("--to {last:%Y-%m} is before --from {first:%Y-%m}.", last=last, first=first))
    if month_of(first).last < tariff.valid_from:
        raise Refused(
            msg(
                "{name} has no price for {first:%Y-%m}: it is valid from {valid_from}.",
                name=name,
                first=first,
                valid_from=tariff.valid_from,
            )
        )
    model = model_contract(tariff, Decimal(0), max(signed or first, tariff.valid_from))
    steps = [entry.first for entry in tariff.work_price] if signed is None else rules.change_days(model)
    steps += [
        day
        for clause in tariff.dated_indexations
        for day in clause.set_days(tariff.valid_from if signed is None else signed)
    ]
    for month in by_month(Period(first, month_of(last).last)):
        for days in month.cut(steps):
            day = days.first
            entry = rules.work_price(model, day) if signed and day >= model.start else None
            if entry := entry if signed else in_force(tariff.work_price, day):
                price = price_on(entry, day, rules.market)
                zones = {one.name: zone_price_on(entry, one, price.ct, day, rules.market).ct for one in entry.zones}
                yield MonthPrice(day, price.ct, price.why, zones)


def _factor(rules: Rules, profile: str, year: int) -> Factor:
    prices, weights = list[int](), list[int]()
    for month in by_month(Period(date(year, 1, 1), date(year, 12, 31))):
        prices += rules.market.spot(month, 15).values.tolist()
        weights += spot_means.slot_weights(profile, month.first, rules.market)
    weighted = spot_means.weighted(prices, weights)
    plain = Fraction(sum(prices), len(prices) * MILLION)
    if not plain:
        raise Refused(msg("the mean spot price of {year} is zero, which gives no factor.", year=year))
    return Factor(profile, rounded(weighted, 4), rounded(plain, 4), rounded(weighted / plain, 4))


def profile_factor(database: Database, profile: str, year: int) -> Factor:
    """Lastprofilfaktor: a year's profile-weighted mean spot price, divided by the plain mean."""
    with database.reading() as connection:
        known = {*load_profiles.PROFILES, *rulebooks.imported_profiles(connection)}
        if profile not in known:
            raise Refused(msg('no load profile "{profile}".{hint}', profile=profile, hint=suggestion(profile, known)))
        return _factor(rulebooks.load(connection), profile, year)
