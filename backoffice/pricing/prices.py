"""Work prices by month, and the yearly recalculation of the load-profile factor."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.errors import Refused, suggestion
from billing.market.series import MILLION
from billing.messages import Message, msg
from billing.metering import load_profiles
from billing.metering.weights import power_weights
from billing.money import rounded
from billing.period import Period, by_month, month_of
from billing.pricing.rules import Rules
from billing.pricing.work_prices import price_on
from billing.toml import in_force
from db.database import Database
from db.pricing import rulebooks
from db.upkeep import lifecycle


class MonthPrice(NamedTuple):
    first: date
    work_price: Decimal
    why: Message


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


def work_prices(rules: Rules, name: str, first: date, last: date) -> Iterator[MonthPrice]:
    """One price a month, and a further one where the tariff changes within it."""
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
    for month in by_month(Period(first, month_of(last).last)):
        for days in month.cut(entry.first for entry in tariff.work_price):
            if entry := in_force(tariff.work_price, days.first):
                price = price_on(entry, days.first, rules.market)
                yield MonthPrice(days.first, price.ct, price.why)


def _factor(rules: Rules, profile: str, curves: Mapping[date, Sequence[float]], year: int) -> Factor:
    weights, cost, energy, prices = power_weights(profile, rules.market), 0, 0, list[int]()
    for month in by_month(Period(date(year, 1, 1), date(year, 12, 31))):
        spot = rules.market.spot(month, 15)
        for day in month.each_day():
            slots, weight = spot.slots(Period(day, day)), weights.require(Period(day, day))
            shape = curves.get(day, ())
            if len(shape) != slots.stop - slots.start:
                if profile not in load_profiles.PROFILES:
                    raise Refused(
                        msg(
                            "profile {profile} has no quarter-hours for {day}. Import the APCS file.",
                            profile=profile,
                            day=day,
                        )
                    )
                clock = map(spot.instant, range(slots.start, slots.stop))
                shape = [load_profiles.curve(profile, day)[moment.hour * 4 + moment.minute // 15] for moment in clock]
            scale = weight / (sum(shape) or 1)
            shares, own = [round(value * scale) for value in shape], spot.values[slots].tolist()
            cost, energy = cost + sum(map(int.__mul__, shares, own)), energy + sum(shares)
            prices += own
    weighted, plain = Fraction(cost, (energy or 1) * MILLION), Fraction(sum(prices), len(prices) * MILLION)
    if not plain:
        raise Refused(msg("the mean spot price of {year} is zero, which gives no factor.", year=year))
    return Factor(profile, rounded(weighted, 4), rounded(plain, 4), rounded(weighted / plain, 4))


def profile_factor(database: Database, profile: str, year: int) -> Factor:
    """Lastprofilfaktor: a year's profile-weighted mean spot price, divided by the plain mean."""
    with database.reading() as connection:
        known = {*load_profiles.PROFILES, *rulebooks.imported_profiles(connection)}
        if profile not in known:
            raise Refused(msg('no load profile "{profile}".{hint}', profile=profile, hint=suggestion(profile, known)))
        return _factor(rulebooks.load(connection), profile, rulebooks.profile_curves(connection, profile), year)
