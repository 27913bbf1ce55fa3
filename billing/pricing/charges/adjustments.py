"""Discounts and options: one line for each stretch on which one holds."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

from msgspec.structs import replace

from billing.messages import Message, german, msg
from billing.money import PERCENT, ZERO, eur, in_german, rounded
from billing.period import DAY, Period, joined, months_in
from billing.pricing.adjustment import Adjustment
from billing.pricing.charges.basis import DAYS_A_YEAR, Basis, priced, shared
from billing.pricing.lines import Line, LineKind, Unit


@shared
def stretches(basis: Basis) -> list[tuple[Period, Adjustment]]:
    contract, rules = basis.contract, basis.rules
    if not contract.bonus and not any(tariff.adjustment for tariff in basis.tariffs):
        return []
    held: dict[tuple[int, date], list[tuple[Period, Adjustment]]] = {}
    for days in basis.period.cut(basis.change_days):
        for one in rules.adjustments(contract, days.first):
            held.setdefault((id(one), contract.tariff_since(days.first)), []).append((days, one))
    return [stretch for own in held.values() for stretch in joined(own)]


def cuts(basis: Basis) -> list[date]:
    return [day for days, one in stretches(basis) if one.by_the_kwh for day in (days.first, days.last + DAY)]


def work_price_after(basis: Basis, line: Line) -> Decimal:
    """A work line's price with the discounts and options that change it."""
    own = basis.rules.adjustments(basis.contract, line.period.first)
    changes = ((one.ct_per_kwh or 0) + line.unit_price * (one.percent or 0) * PERCENT for one in own)
    return rounded(sum(changes, line.unit_price), 4)


def _words(basis: Basis, one: Adjustment) -> tuple[Message, str]:
    return basis.rules.market.remember(one, "words", lambda: (one.rule, german(one.conditions)))


@cache
def _share_of_year(count: int, first_year: bool) -> tuple[Decimal, str]:
    """The per cent that free days take off, and its note."""
    percent = Fraction(100 * count, DAYS_A_YEAR)
    note = f"{count}/{DAYS_A_YEAR} ({in_german(rounded(percent, 2))} %) des Arbeitspreises"
    return rounded(-percent, 4), note + " im ersten Vertragsjahr" * first_year


def _free_days(basis: Basis, days: Period, one: Adjustment, count: int) -> Line:
    """Gratistage. The exact fraction counts, and not the printed per cent."""
    energy, (percent, note) = basis.work_in(days), _share_of_year(count, (one.from_month, one.until_month) == (1, 12))
    why = msg("{rule}; as an exact fraction of {energy} EUR", rule=_words(basis, one)[0], energy=energy)
    return Line(
        LineKind.BONUS, one.name, days, energy, Unit.EUR, percent, eur(-energy * count / DAYS_A_YEAR), why, note
    )


def _once(basis: Basis, days: Period, one: Adjustment, whole: Decimal) -> Line:
    """Each bill has what is earned by its last day, less what was earned before. So they add up to the cent."""
    term = one.term(basis.contract.tariff_since(days.first))
    if basis.estimate:
        amount = eur(Fraction(whole) * min(12 / Fraction(rounded(months_in(term), 1) or 1), Fraction(1)))
        return priced(LineKind.BONUS, one.name, days, Decimal("1.000"), Unit.PIECE, amount, one.rule)
    before = (days.first - term.first).days
    amount = eur(whole * (before + days.days) / term.days) - eur(whole * before / term.days)
    why = msg("{rule}; {days} of {term} days", rule=one.rule, days=days.days, term=term.days)
    note = f"{days.days} von {term.days} Tagen, anteilig von {in_german(eur(abs(whole)))} €"
    return priced(LineKind.BONUS, one.name, days, Decimal("1.000"), Unit.PIECE, amount, why, note)


def _line(basis: Basis, days: Period, one: Adjustment) -> Line:
    if one.free_days:
        return _free_days(basis, days, one, one.free_days)
    if one.once_eur is not None:
        return _once(basis, days, one, one.once_eur)
    if one.ct_per_kwh is not None:
        # On feed-in, more per kWh is more for the customer.
        quantity, unit, price = (
            basis.kwh_in(days),
            Unit.KWH,
            -one.ct_per_kwh if basis.contract.feed_in else one.ct_per_kwh,
        )
    elif one.percent is not None:
        quantity, unit, price = basis.work_in(days), Unit.EUR, one.percent
    else:
        quantity, unit, price = basis.months(days), Unit.MONTH, one.eur_per_month or (one.eur_per_year or ZERO) / 12
    why, note = _words(basis, one)
    return priced(LineKind.BONUS, one.name, days, quantity, unit, price, why, note)


def lines(basis: Basis) -> Iterator[Line]:
    for stretch, one in stretches(basis):
        for days in stretch.cut(basis.municipal_cuts):
            line = _line(basis, days, one)
            if one.by_the_kwh and (line.unit_price > 0 or basis.contract.feed_in):
                kind = LineKind.ENERGY
            else:
                kind = LineKind.BASE_FEE if line.unit_price > 0 else LineKind.BONUS
            yield replace(line, kind=kind, adjustment=True)
