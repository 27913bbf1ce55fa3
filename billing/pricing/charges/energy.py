"""The work lines (Arbeitspreis): one for each piece of the bill and zone, at its price."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter

from msgspec.structs import replace

from billing.messages import NOTHING, msg
from billing.metering import intervals
from billing.metering.allocation import Allocation
from billing.money import PERCENT, WH, ZERO, eur, from_wh, rounded, to_wh
from billing.period import DAY, Period, by_month
from billing.pricing import interval_cost
from billing.pricing.charges import zoning
from billing.pricing.charges.basis import Basis, shared
from billing.pricing.evaluation import Price
from billing.pricing.lines import Line, LineKind, Piece, Unit, amount_of
from billing.pricing.work_prices import (
    IndexedPrice,
    IntervalSpot,
    WorkPrice,
    latest_known,
    latest_price_on,
    needs_intervals,
    price_on,
    zone_price_on,
)
from billing.pricing.zones import Zone

TEXT = "Arbeitspreis"
_FIRST = attrgetter("first")
Stretches = list[tuple[Period, WorkPrice]]


@shared
def price_stretches(basis: Basis) -> Stretches:
    """The bill's days by the tariff entry that prices them."""
    found: Stretches = []
    for days in basis.period.cut(basis.change_days):
        entry = basis.rules.work_price(basis.contract, days.first)
        if found and found[-1][1] is entry:
            days = Period(found.pop()[0].first, days.last)
        found.append((days, entry))
    return found


@shared
def cuts(basis: Basis) -> list[date]:
    found = []
    for days, entry in price_stretches(basis):
        found.append(days.first)
        if type(entry) is IndexedPrice:
            found += [day for day in entry.indexation.set_days(entry.first) if day in days and day.day != 1]
        if entry.zones:
            found += zoning.cuts(basis.contract, entry, days)
    return found


def price_steps(basis: Basis, stretches: Stretches) -> Iterator[date]:
    """The month starts that matter for the price. Without weights, the consumption is cut at no others."""
    for days, entry in stretches:
        months = [month.first for month in by_month(days)]
        if type(entry) is IntervalSpot or entry.windows or any(zone.formula for zone in entry.zones):
            yield from months
        else:
            yield from (day for day in months[1:] if _price(basis, entry, day).ct != _price(basis, entry, day - DAY).ct)


def require_intervals(basis: Basis, stretches: Stretches) -> None:
    """With interval prices and time windows, no gap is filled by allocation."""
    for days, entry in stretches:
        if needs_intervals(entry):
            for month in by_month(days):
                intervals.complete(basis.meter.intervals, month)


def _price(basis: Basis, entry: WorkPrice, day: date) -> Price:
    market = basis.rules.market
    return latest_price_on(entry, day, market) if basis.rules.estimating else price_on(entry, day, market)


def _zone_price(basis: Basis, entry: WorkPrice, zone: Zone, own: Price, day: date) -> Price:
    price = partial(zone_price_on, entry, zone, own.ct, market=basis.rules.market)
    found = latest_known(price, day) if basis.estimate or basis.rules.estimating else price(day)
    return replace(found, index=(*own.index, *found.index)) if zone.formula else found


def _line(piece: Period, wh: int, price: Price, zone: str) -> Line:
    kwh, text = from_wh(wh), f"{TEXT} {zone}".strip()
    amount = amount_of(kwh, Unit.KWH, price.ct)
    return Line(LineKind.ENERGY, text, piece, kwh, Unit.KWH, price.ct, amount, price.why, zone=zone, index=price.index)


def _rated(piece: Period, entry: IntervalSpot, kwh: Decimal, ct: Decimal) -> Line:
    quantity, mean = rounded(kwh, 3), rounded(ct / kwh if kwh else Decimal(0), 4)
    why = msg(
        "each interval's kWh × ({formula}) = {ct:f} ct in all; ÷ {kwh:f} kWh = {mean} ct",
        formula=entry.rule,
        ct=ct.normalize(),
        kwh=kwh.normalize(),
        mean=mean,
    )
    amount = eur(ct * PERCENT)
    return Line(
        LineKind.ENERGY, TEXT, piece, quantity, Unit.KWH, mean, amount, why, measured=quantity, interval_priced=True
    )


def _zoned(basis: Basis, entry: WorkPrice, piece: Period, split: zoning.Split, own: Price) -> list[Line]:
    """The other kWh come last. A zone without kWh has no line."""
    taken: dict[str, tuple[Zone, int]] = {}
    for zone, wh in split.zones:
        taken[zone.name] = zone, wh + taken.get(zone.name, (zone, 0))[1]
    found = [
        _line(piece, wh, _zone_price(basis, entry, zone, own, piece.first), zone.name)
        for zone, wh in taken.values()
        if wh
    ]
    if split.rest or not (found or split.unmeasured):
        found.append(_line(piece, split.rest, own, entry.rest))
    return found


def _with_zones(basis: Basis, entry: WorkPrice, piece: Period, wh: int, night: int) -> list[Line]:
    split = zoning.split(basis, entry, piece, wh, night)
    own = Price(ZERO, NOTHING) if type(entry) is IntervalSpot else _price(basis, entry, piece.first)
    found = _zoned(basis, entry, piece, split, own)
    if type(entry) is IntervalSpot and split.rest:
        banded = sum(wh for zone, wh in split.zones if zone.up_to_kwh)
        rest = interval_cost.outside_zones(basis.meter.intervals[piece.first.replace(day=1)], piece, entry, banded)
        rated = _rated(piece, entry, *interval_cost.cost_of(rest, piece, entry, basis.rules.market))
        found[-1] = replace(rated, text=found[-1].text, quantity=found[-1].quantity, zone=entry.rest)
    if split.by_intervals:
        found = [replace(line, measured=line.quantity) for line in found]
    if split.unmeasured:
        price = Price(rounded(entry.without_intervals_ct or ZERO, 4), msg("the price for kWh without interval values"))
        found.append(_line(piece, split.unmeasured, price, zoning.UNMEASURED))
    return found


def _signed(basis: Basis, found: list[Line]) -> list[Line]:
    if not basis.contract.feed_in:
        return found
    return [
        replace(line, text=f"Einspeisung {line.zone}".strip(), unit_price=-line.unit_price, amount=eur(-line.amount))
        for line in found
    ]


def _blank(basis: Basis, entry: WorkPrice, piece: Period) -> tuple[Line, Decimal]:
    weight, degree_days = basis.weights.shown(piece)
    line = replace(_line(piece, 0, _price(basis, entry, piece.first), ""), weight=weight, degree_days=degree_days)
    return line, line.unit_price * PERCENT


def _blanks(basis: Basis, entry: WorkPrice, pieces: Sequence[Period]) -> list[tuple[Line, Decimal]]:
    """The lines of pieces with one price, without their kWh, and that price in EUR. Many bills share them."""
    key = basis.weights, basis.rules.estimating
    known: dict[Period, tuple[Line, Decimal]] = basis.rules.market.remember(entry, key, dict)
    return [known.get(piece) or known.setdefault(piece, _blank(basis, entry, piece)) for piece in pieces]


def lines(basis: Basis, stretches: Stretches, allocation: Allocation) -> list[Line]:
    found, pieces, end = list[Line](), allocation.pieces, 0
    for days, entry in stretches:
        start, end = end, bisect_right(pieces, days.last, key=_FIRST)
        if entry.zones or entry.without_intervals_ct is not None:
            for at in range(start, end):
                night = allocation.night.wh[at] if allocation.night else 0
                own = _with_zones(basis, entry, pieces[at], allocation.wh[at], night)
                weight, degree_days = basis.weights.shown(pieces[at])
                found += [replace(line, weight=weight, degree_days=degree_days) for line in own]
        elif type(entry) is IntervalSpot:
            values, market = basis.meter.intervals, basis.rules.market
            found += [_rated(one, entry, *interval_cost.cost(values, one, entry, market)) for one in pieces[start:end]]
        else:
            for at, (blank, price) in enumerate(_blanks(basis, entry, pieces[start:end]), start):
                line = replace(blank, quantity=(kwh := WH * allocation.wh[at]), amount=eur(kwh * price))
                found.append(replace(line, measured=WH * wh) if (wh := allocation.measured_wh[at]) else line)
    return _signed(basis, found)


@shared
def _entry(basis: Basis) -> WorkPrice:
    return basis.rules.work_price(basis.contract, max(basis.period.first, basis.contract.start))


def estimated(basis: Basis, kwh: Decimal, ct: Decimal) -> list[Line]:
    """A year at a work price. Zones with prices of their own take their usual share."""
    entry, own = _entry(basis), Price(rounded(ct, 4), NOTHING)
    if not entry.zones:
        return _signed(basis, [_line(basis.period, to_wh(kwh), own, "")])
    return _signed(
        basis, _zoned(basis, entry, basis.period, zoning.estimated(basis, entry, basis.period, to_wh(kwh)), own)
    )


def forecast(basis: Basis, pieces: Iterable[tuple[Period, Decimal]]) -> list[Line]:
    """For the outlook. Interval prices count by their latest monthly mean."""
    found = []
    for days, kwh in pieces:
        entry = basis.rules.work_price(basis.contract, days.first)
        split = zoning.estimated(basis, entry, days, to_wh(kwh))
        found += _zoned(basis, entry, days, split, _price(basis, entry, days.first))
    return found


def _sum(values: Sequence[Decimal | None]) -> Decimal | None:
    known = [value for value in values if value is not None]
    return sum(known, Decimal(0)) if len(known) == len(values) else None


def _as_one(run: Sequence[Line]) -> Line:
    first, kwh = run[0], sum([line.quantity for line in run], ZERO)
    if len(run) == 1:
        return first
    alike = all(line.why == first.why for line in run)
    return replace(
        first,
        period=Period(first.period.first, run[-1].period.last),
        quantity=kwh,
        amount=amount_of(kwh, Unit.KWH, first.unit_price),
        why=first.why if alike else msg("the same in each month; in the first, {why}", why=first.why),
        weight=_sum([line.weight for line in run]),
        degree_days=_sum([line.degree_days for line in run]),
        measured=sum([line.measured for line in run if line.measured], ZERO) or None,
        index=first.index if all(line.index == first.index for line in run) else (),
        merged=tuple([Piece(line.period, line.quantity, line.degree_days) for line in run]),
    )


def merged(work: Sequence[Line], cuts: Collection[date]) -> list[Line]:
    """Months with the same price and rates as one line, rounded once."""
    runs, latest = list[list[Line]](), dict[str, list[Line]]()
    for line in work:
        run, first = latest.get(line.zone), line.period.first
        before = run[-1] if run and not (line.interval_priced or first in cuts) else None
        if run and before and (before.unit_price, before.period.last + DAY) == (line.unit_price, first):
            run.append(line)
        else:
            runs.append([line])
            latest[line.zone] = runs[-1]
    return list(map(_as_one, runs))
