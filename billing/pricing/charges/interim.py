"""An interim bill never changes what a year costs.

Quotas and zone limits hold for a whole settlement period. The bill after an interim bill therefore works them out again
for the days of both, and evens out the difference.
"""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from msgspec.structs import replace

from billing.messages import msg
from billing.money import ZERO, in_german
from billing.period import Period
from billing.pricing.charges import grid, social, subsidy
from billing.pricing.charges.basis import Basis, priced
from billing.pricing.charges.brought import YearSoFar
from billing.pricing.charges.levies import ENERGY_KINDS
from billing.pricing.lines import Line, LineKind, Subsidy, Unit

_LIMITED: dict[str, tuple[Callable[[Basis], Iterable[Line]], LineKind, str]] = {
    "social": (social.reliefs, LineKind.BONUS, "Gestützter Preis"),
    "gas zones": (grid.gas_zones, LineKind.GRID, "Netznutzung"),
}


def _whole(basis: Basis) -> Basis:
    """The days of the interim bills and of this one, as if they were one bill."""
    if not (year := basis.year):
        return basis
    whole = Basis(basis.contract, Period(year.first, basis.period.last), basis.rules, basis.meter)
    earlier = [
        Line(LineKind.ENERGY, "", days, kwh, Unit.KWH, ct, ZERO, zone=zone) for days, kwh, ct, zone in year.energy
    ]
    whole.energy, whole.social_quota_brought = [*earlier, *basis.energy], year.social_quota_brought
    whole.lines = [replace(earlier[0], amount=year.energy_total), *basis.lines]
    return whole


def _total(name: str, basis: Basis) -> Decimal:
    return sum((line.amount for line in _LIMITED[name][0](basis)), ZERO)


def evened_out(basis: Basis) -> Iterator[Line]:
    if not (year := basis.year):
        return
    whole, days = _whole(basis), basis.period.cut(basis.municipal_cuts)[0]
    for name, (_, kind, text) in _LIMITED.items():
        total, earlier, own = _total(name, whole), year.charged.get(name, ZERO), _total(name, basis)
        if difference := total - earlier - own:
            why = msg(
                "{total} for {days} as a whole, less {earlier} on interim bills and {own} on this one",
                total=total,
                days=whole.period,
                earlier=earlier,
                own=own,
            )
            note = (
                f"Ab {year.first:%d.%m.%Y} insgesamt {in_german(total)} €, davon {in_german(earlier)} € "
                f"schon abgerechnet und {in_german(own)} € in dieser Rechnung"
            )
            text = f"{text}: Ausgleich nach Zwischenabrechnung"
            yield priced(kind, text, days, Decimal("1.000"), Unit.PIECE, difference, why, note)


def subsidies(basis: Basis) -> tuple[Subsidy, ...]:
    found = tuple(subsidy.subsidies(_whole(basis)))
    if not basis.year:
        return found
    granted = basis.year.subsidies
    if sum(one.amount for one in found) == sum(one.amount for one in granted):
        return ()
    return (*found, *(replace(one, kwh=-one.kwh, amount=-one.amount, granted=True) for one in granted))


def so_far(basis: Basis) -> YearSoFar:
    """What an interim bill hands on."""
    whole = _whole(basis)
    return YearSoFar(
        whole.period.first,
        tuple((line.period, line.quantity, line.unit_price, line.zone) for line in whole.energy),
        whole.total(ENERGY_KINDS, whole.period),
        {name: total for name in _LIMITED if (total := _total(name, whole))},
        tuple(subsidy.subsidies(whole)),
        whole.social_quota_brought,
    )
