"""A bill's lines shared out over its days, so that revenue falls where the supply was."""

from collections.abc import Callable, Iterator, Sequence
from math import lcm
from typing import NamedTuple

from billing.money import share_out, to_cents, to_wh
from billing.period import Period, months_in
from billing.pricing.lines import LineKind, Unit
from billing.pricing.rules import Rules
from billing.settlement.bill import Bill

BY_USE = frozenset((Unit.KWH, Unit.NM3, Unit.EUR))
"""The units of lines that grow with the consumption."""
_MONTH_PARTS = lcm(28, 29, 30, 31)


class Share(NamedTuple):
    days: Period
    kind: LineKind
    wh: int
    """Only work lines have any."""
    cents: int


def signed_shares(total: int, sizes: Sequence[int]) -> list[int]:
    """A reversal's shares are the exact negatives of its bill's."""
    return share_out(total, sizes) if total >= 0 else [-share for share in share_out(-total, sizes)]


def _sizes(pieces: Sequence[Period], sizes: Sequence[int | None]) -> list[int]:
    known = [size for size in sizes if size is not None]
    return known if len(known) == len(sizes) and any(known) else [piece.days for piece in pieces]


def shares(
    bill: Bill, cut: Callable[[Period], Sequence[Period]], rules: Rules, *, by_days: bool = False
) -> Iterator[Share]:
    """Energy goes by the daily weights. Other lines follow the months or kWh that they count, unless `by_days`."""
    energy: list[Share] = []
    for line in [line for line in bill.lines if line.is_work]:
        wh = to_wh(line.quantity)
        if len(pieces := cut(line.period)) == 1:
            energy.append(Share(line.period, line.kind, wh, to_cents(line.amount)))
            continue
        months = {one.period: abs(to_wh(one.kwh)) for one in line.pieces()}
        sizes = _sizes(
            pieces, list(map(months.get if set(pieces) <= set(months) else rules.weights(bill.contract).known, pieces))
        )
        parts = zip(pieces, signed_shares(wh, sizes), signed_shares(to_cents(line.amount), sizes), strict=True)
        energy += [Share(days, line.kind, own_wh, cents) for days, own_wh, cents in parts]
    yield from energy
    for line in bill.lines:
        if not line.is_work:
            pieces = cut(line.period)
            if by_days or len(pieces) == 1:
                sizes = [days.days for days in pieces]
            elif line.unit is Unit.MONTH:
                sizes = [int(months_in(days) * _MONTH_PARTS) for days in pieces]
            else:
                used = energy if line.unit in BY_USE else ()
                sizes = _sizes(pieces, [sum(abs(one.wh) for one in used if one.days.first in days) for days in pieces])
            for days, cents in zip(pieces, signed_shares(to_cents(line.amount), sizes), strict=True):
                yield Share(days, line.kind, 0, cents)
