"""Splitting kWh between zones. Registers or time windows take theirs first, and bands fill with the rest."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from billing.arrays import np
from billing.contracts.contract import Contract
from billing.errors import Held
from billing.messages import msg
from billing.metering import intervals, load_profiles
from billing.money import rounded, share_out, to_wh
from billing.period import DAY, Period, by_month, months_from
from billing.pricing import interval_cost, spot_means
from billing.pricing.charges.basis import Basis
from billing.pricing.charges.brought import Band, Shares
from billing.pricing.work_prices import IntervalSpot, WorkPrice
from billing.pricing.zones import Zone, labels

UNMEASURED = "ohne Messwerte"
_MODEL_YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
_USUAL_HOURS = {"night": ("22:00-06:00",), "day": ("06:00-22:00",)}
_TELLING_DAYS = 300
"""A shorter bill says more about its season than about the customer."""


class Split(NamedTuple):
    """In Wh."""

    zones: list[tuple[Zone, int]]
    rest: int
    unmeasured: int = 0
    """What goes at the price for days without interval values."""
    by_intervals: bool = False


def band_year(contract: Contract, entry: WorkPrice, day: date) -> Period:
    if entry.band_year == "calendar":
        return months_from(date(day.year, 1, 1), 12)
    years = day.year - contract.start.year
    years -= day <= months_from(contract.start, 12 * years).last
    return Period(months_from(contract.start, 12 * years).last + DAY, months_from(contract.start, 12 * years + 12).last)


def cuts(contract: Contract, entry: WorkPrice, days: Period) -> Iterator[date]:
    """Where the bands begin to fill anew."""
    day = days.first
    while entry.bands and (day := band_year(contract, entry, day).last + DAY) <= days.last:
        yield day


def _filled(entry: WorkPrice, before: int, wh: int, share: Fraction) -> list[tuple[Zone, int]]:
    found, end = [], before + wh
    for zone in entry.bands:
        limit = to_wh(rounded(Fraction(zone.up_to_kwh or 0) * share, 3))
        found.append((zone, taken := max(min(limit, end) - before, 0)))
        before += taken
    return found


def _taken_over(contract: Contract, year: Period) -> int:
    """What the old system billed within a band year."""
    takeover = contract.takeover
    if not takeover or takeover.billed_until < max(year.first, contract.start):
        return 0
    if takeover.band_kwh is None:
        raise Held(
            msg(
                "the bands need the kWh that the old system billed since {first}. Import the contract with band_kwh.",
                first=max(year.first, contract.start),
            )
        )
    return to_wh(takeover.band_kwh)


def _into_bands(basis: Basis, entry: WorkPrice, piece: Period, split: Split) -> Split:
    contract, year = basis.contract, band_year(basis.contract, entry, piece.first)
    before = basis.band.wh if basis.band and basis.band.since == year.first else _taken_over(contract, year)
    basis.band = Band(year.first, before + split.rest)
    supplied = year.overlap(contract.supply) if entry.prorate_bands else None
    bands = _filled(entry, before, split.rest, Fraction((supplied or year).days, year.days))
    return split._replace(zones=[*split.zones, *bands], rest=split.rest - sum(wh for _, wh in bands))


def _by_window(basis: Basis, entry: WorkPrice, piece: Period, wh: int) -> Split:
    values = basis.meter.intervals
    if type(entry) is not IntervalSpot and not any(zone.by_the_clock for zone in entry.windows):
        zone = next((zone for zone in entry.windows if piece.first.month in zone.months), None)
        return Split([(zone, wh)], 0) if zone else Split([], wh)
    if entry.without_intervals_ct is None:
        intervals.complete(values, piece)
    if (series := values.get(piece.first.replace(day=1))) is None:
        return Split([], 0, wh)
    exact = interval_cost.by_window(series, piece, entry, basis.rules.market)
    measured = min(intervals.whole_wh(sum(exact)), wh) if intervals.gaps(values, piece) else wh
    *taken, rest = share_out(measured, exact) if any(exact) else [0] * len(exact)
    return Split(list(zip(entry.windows, taken, strict=True)), rest, wh - measured, True)


def _by_register(basis: Basis, entry: WorkPrice, piece: Period, wh: int, night: int) -> Split | None:
    """None where the meter has no registers, and time windows serve instead."""
    if not (gaps := piece.without(use.period for use in basis.counted if use.register)):
        taken = [(zone, night if zone.counter == "night" else wh - night) for zone in entry.registers]
        return Split(taken, wh - sum(own for _, own in taken))
    if all(zone.window for zone in entry.registers):
        return None
    if entry.without_intervals_ct is not None and gaps == [piece]:
        return Split([], 0, wh)
    if basis.rules.rates.estimating:
        return _as_usual(basis, entry, wh)
    raise Held(
        msg(
            "the tariff prices day and night apart, but {days} has no values by register. Import them and run again.",
            days=gaps[0],
        )
    )


def split(basis: Basis, entry: WorkPrice, piece: Period, wh: int, night: int) -> Split:
    """Pieces must come in the order of time."""
    found = _by_register(basis, entry, piece, wh, night) if entry.registers else None
    found = found or _by_window(basis, entry, piece, wh)
    return _into_bands(basis, entry, piece, found) if entry.bands else found


def _profile_shares(basis: Basis, zones: Sequence[Zone]) -> list[Fraction]:
    """What each time window has of a model year, by the contract's load profile or else by time."""
    profile, market, totals = basis.contract.profile, basis.rules.market, np.zeros(len(zones) + 1, object)
    windows = [
        zone if zone.window else zone.model_copy(update={"hours": _USUAL_HOURS[zone.counter or ""]}) for zone in zones
    ]
    for month in by_month(_MODEL_YEAR):
        own = labels(windows, month.first)
        known = profile in load_profiles.PROFILES
        np.add.at(totals, own, np.array(spot_means.slot_weights(profile, month.first, market), object) if known else 1)
    return [Fraction(total, sum(totals)) for total in totals[:-1]]


def _usual_shares(basis: Basis, entry: WorkPrice) -> list[Fraction]:
    """As on the customer's last yearly bill, else as the tariff states them, else by the load profile."""
    zones, own = entry.timed, dict(basis.contract.zone_shares)
    if own.keys() == {zone.name for zone in zones}:
        return [Fraction(own.pop(zone.name, 0)) / 100 for zone in zones]
    key = "shares", basis.contract.profile
    usual = basis.rules.market.remember(entry, key, lambda: _profile_shares(basis, zones))
    return [
        share if zone.share_percent is None else Fraction(zone.share_percent) / 100
        for zone, share in zip(zones, usual, strict=True)
    ]


def _as_usual(basis: Basis, entry: WorkPrice, wh: int) -> Split:
    """By each window's and register's share of a whole year."""
    taken, rest = [], wh
    for zone, share in zip(entry.timed, _usual_shares(basis, entry), strict=True):
        taken.append((zone, own := min(int(rounded(wh * share, 0)), rest)))
        rest -= own
    return Split(taken, rest)


def estimated(basis: Basis, entry: WorkPrice, days: Period, wh: int) -> Split:
    """Without meter data: a quote's whole year, or a piece of the outlook."""
    found = _as_usual(basis, entry, wh)
    if not basis.estimate:
        return _into_bands(basis, entry, days, found) if entry.bands else found
    bands = _filled(entry, 0, found.rest, Fraction(1))
    return Split([*found.zones, *bands], found.rest - sum(own for _, own in bands))


def billed_shares(basis: Basis) -> Shares:
    """For later estimates, if the bill covers most of a year."""
    if not basis.energy[-1].zone or basis.period.days < _TELLING_DAYS:
        return ()
    zones = basis.rules.work_price(basis.contract, basis.period.last).timed
    lines = [line for line in basis.energy if line.zone and line.zone != UNMEASURED]
    kwh = Fraction(sum(line.quantity for line in lines))
    if not kwh or sum(days.days for days in {line.period for line in lines}) < _TELLING_DAYS:
        return ()
    return tuple(
        (name, rounded(100 * Fraction(sum(line.quantity for line in lines if line.zone == name)) / kwh, 2))
        for name in dict.fromkeys(zone.name for zone in zones)
    )
