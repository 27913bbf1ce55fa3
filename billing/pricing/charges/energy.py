"""The energy lines (Arbeitspreis): one for each piece of the bill, at that piece's price."""

from decimal import Decimal

from msgspec.structs import replace

from billing.messages import msg
from billing.metering import intervals
from billing.metering.allocation import Allocation
from billing.money import PERCENT, eur, from_wh, rounded
from billing.period import Period, by_month
from billing.pricing import interval_cost
from billing.pricing.charges.basis import Basis
from billing.pricing.lines import Line, LineKind, Unit
from billing.pricing.work_prices import IntervalSpot, WorkPrice, price_on

TEXT = "Arbeitspreis"
Stretches = list[tuple[Period, WorkPrice]]


def price_stretches(basis: Basis) -> Stretches:
    """The bill's days by the tariff entry that prices them."""
    found: Stretches = []
    for days in basis.period.cut(basis.rules.change_days(basis.contract)):
        entry = basis.rules.work_price(basis.contract, days.first)
        if found and found[-1][1] is entry:
            days = Period(found.pop()[0].first, days.last)
        found.append((days, entry))
    return found


def require_intervals(basis: Basis, stretches: Stretches) -> None:
    """With interval prices, no gap is filled by allocation."""
    for days, entry in stretches:
        if isinstance(entry, IntervalSpot):
            for month in by_month(days):
                intervals.complete(basis.meter.intervals, month)


def _rated(basis: Basis, piece: Period, entry: IntervalSpot) -> Line:
    kwh, ct = interval_cost.cost(basis.meter.intervals, piece, entry, basis.rules.market)
    quantity, mean = rounded(kwh, 3), rounded(ct / kwh if kwh else Decimal(0), 4)
    why = msg(
        "each interval's kWh × ({formula}) = {ct:f} ct in all; ÷ {kwh:f} kWh = {mean} ct",
        formula=entry.formula,
        ct=ct.normalize(),
        kwh=kwh.normalize(),
        mean=mean,
    )
    line = Line(LineKind.ENERGY, TEXT, piece, quantity, Unit.KWH, mean, eur(ct * PERCENT), why)
    return replace(line, measured=quantity, interval_priced=True)


def lines(basis: Basis, stretches: Stretches, allocation: Allocation) -> list[Line]:
    market, shown = basis.rules.market, basis.rules.weights(basis.contract).shown
    found, rest = [], iter(stretches)
    days, entry = next(rest)
    for piece, wh, measured in zip(allocation.pieces, allocation.wh, allocation.measured_wh, strict=True):
        if piece.first > days.last:
            days, entry = next(rest)
        if type(entry) is IntervalSpot:
            found.append(_rated(basis, piece, entry))
            continue
        price, kwh = price_on(entry, piece.first, market), from_wh(wh)
        amount, known = eur(kwh * price.ct * PERCENT), from_wh(measured) if measured else None
        found.append(
            Line(LineKind.ENERGY, TEXT, piece, kwh, Unit.KWH, price.ct, amount, price.why, "", *shown(piece), known)
        )
    if basis.contract.feed_in:
        return [replace(line, text="Einspeisung", unit_price=-line.unit_price, amount=-line.amount) for line in found]
    return found
