"""The social tariff (gestützter Preis, ElWG §§ 36 to 38), as lines that take the work price down to its limits."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.messages import msg
from billing.money import from_wh, rounded, share_out, to_wh
from billing.period import DAY, Period, joined
from billing.pricing.charges.adjustments import work_price_after
from billing.pricing.charges.basis import Basis, priced, shared
from billing.pricing.legal_rates import SocialTariff, SocialUpperReference
from billing.pricing.lines import Line, LineKind, Unit, plain

Limits = tuple[Decimal, Decimal]
"""A work price, and what the household pays in its place."""


def flagged(basis: Basis) -> list[Period]:
    """The days on the social tariff, since the scheme began."""
    contract = basis.contract
    if not any(terms.social_tariff for terms in contract.terms):
        return []
    begins = min((days.first for days, _ in basis.rules.rates.table(SocialTariff)), default=basis.period.first)
    pieces = basis.period.cut([begins, *(terms.first for terms in contract.terms)])
    own = [(days, None) for days in pieces if days.first >= begins and contract.terms_on(days.first).social_tariff]
    return [days for days, _ in joined(own)]


@shared
def _stretches(basis: Basis) -> list[tuple[Period, SocialTariff]]:
    return [found for days in flagged(basis) for found in basis.rates(SocialTariff, period=days)]


def cuts(basis: Basis) -> list[date]:
    found: list[date] = []
    for days, _ in _stretches(basis):
        found += days.last + DAY, *(quarter.first for quarter, _ in basis.rates(SocialUpperReference, period=days))
    return found


def _quota(basis: Basis, stretches: list[tuple[Period, SocialTariff]]) -> Decimal:
    """The quota of the flagged days, with what the last bill before a change to monthly billing left unused."""
    own = sum((Fraction(rate.quota_kwh) * basis.years(days) for days, rate in stretches), Fraction())
    return rounded(own, 3) + basis.social_quota_brought


def quota_left(basis: Basis) -> Decimal:
    stretches = _stretches(basis)
    return max(_quota(basis, stretches) - sum(basis.kwh_in(days) for days, _ in stretches), Decimal(0))


def _lines(basis: Basis, text: str, parts: list[tuple[Period, int, Limits]], quota: Decimal) -> Iterator[Line]:
    for stretch, (price, limit) in joined((days, prices) for days, _, prices in parts):
        for days in stretch.cut(basis.municipal_cuts):
            kwh = from_wh(sum(wh for piece, wh, _ in parts if piece.first in days))
            if kwh and limit < price:
                why = msg(
                    "{limit} ct in place of {price} ct; the quota of {quota} kWh is shared out by consumption",
                    limit=limit,
                    price=price,
                    quota=quota,
                )
                note = f"{plain(limit)} statt {plain(price)} ct/kWh"
                yield priced(LineKind.BONUS, text, days, kwh, Unit.KWH, limit - price, why, note)


def reliefs(basis: Basis) -> Iterator[Line]:
    """They start from the price after discounts, so that the household pays the limit and no less."""
    stretches = _stretches(basis)
    energy = [(line, rate) for days, rate in stretches for line in basis.energy_in(days)]
    used, quota = [to_wh(line.quantity) for line, _ in energy], _quota(basis, stretches)
    if not any(used):
        return
    within, above = defaultdict(list), defaultdict(list)
    for (line, rate), wh, share in zip(energy, used, share_out(min(to_wh(quota), sum(used)), used), strict=True):
        price, references = work_price_after(basis, line), basis.rates(SocialUpperReference, period=line.period)
        ceiling = min([price, *(reference.ct_per_kwh for _, reference in references)])
        within[line.zone].append((line.period, share, (price, min(ceiling, rate.ct_per_kwh))))
        above[line.zone].append((line.period, wh - share, (price, ceiling)))
    for text, zones in (("Gestützter Preis im Kontingent", within), ("Gestützter Preis über dem Kontingent", above)):
        for zone, parts in zones.items():
            yield from _lines(basis, f"{text}, {zone}" if zone else text, parts, quota)


def lines(basis: Basis) -> Iterator[Line]:
    if not (stretches := _stretches(basis)):
        return
    yield from reliefs(basis)
    cuts = [*basis.municipal_cuts, *(terms.first for terms in basis.contract.terms)]
    for stretch, rate in stretches:
        for days in stretch.cut(cuts):
            further = (basis.contract.terms_on(days.first).persons or 0) - rate.persons_included
            if further > 0:
                years, why = (
                    rounded(basis.years(days), 4),
                    msg(
                        "{further} × {eur_per_further_person} EUR a year",
                        further=further,
                        eur_per_further_person=rate.eur_per_further_person,
                    ),
                )
                text = f"Gestützter Preis: Pauschale für {further} weitere Person{'en' * (further > 1)}"
                yield priced(LineKind.BONUS, text, days, years, Unit.YEAR, -further * rate.eur_per_further_person, why)
