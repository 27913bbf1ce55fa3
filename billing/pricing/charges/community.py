"""What an energy community covered. The supplier bills none of it as energy, but the grid carried it."""

from collections.abc import Iterator
from decimal import Decimal

from billing.errors import Held
from billing.messages import listed, msg
from billing.metering import intervals
from billing.metering.meter import Community, Share
from billing.money import from_wh
from billing.period import Period, joined
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import CommunityReduction
from billing.pricing.lines import Covered

NAMES = {
    Community.BUILDING: "gemeinschaftliche Erzeugungsanlage",
    Community.LOCAL: "lokale Erneuerbare-Energie-Gemeinschaft",
    Community.REGIONAL: "regionale Erneuerbare-Energie-Gemeinschaft",
    Community.CITIZENS: "Bürgerenergiegemeinschaft",
}


def memberships(basis: Basis) -> list[tuple[Period, str | None]]:
    contract = basis.contract
    pieces = basis.period.cut(terms.first for terms in contract.terms)
    return joined((days, contract.terms_on(days.first).community) for days in pieces)


def _parts(basis: Basis) -> Iterator[tuple[Period, Community | None, Share]]:
    """Where the data does not tell the kind of community, the contract does."""
    for days, named in memberships(basis):
        for share in basis.meter.shares:
            if intervals.measured_wh(share.covered, days):
                yield days, share.kind or (Community(named) if named else None), share


def covered(basis: Basis) -> tuple[Covered, ...]:
    found: dict[str, int] = {}
    for days, kind, share in _parts(basis):
        name = NAMES[kind] if kind else ""
        found[name] = found.get(name, 0) + intervals.measured_wh(share.covered, days)
    return tuple(Covered(name, from_wh(wh)) for name, wh in found.items())


def _require_shares(basis: Basis) -> None:
    for days, named in memberships(basis) if not basis.rules.estimating else ():
        lacking = [days] if named else []
        for share in basis.meter.shares:
            lacking = [gap for part in lacking for gap, _, _ in intervals.gaps(share.covered, part)]
        if lacking:
            raise Held(
                msg(
                    "the grid charges need the energy community's share for {days}. Import it and run again.",
                    days=listed([gap for gap, _ in joined((gap, None) for gap in lacking)]),
                )
            )


def reduced(basis: Basis) -> list[tuple[Period, CommunityReduction, Share]]:
    """For calculated grid charges: each share, by the days of its reductions."""
    if basis.estimate or not (basis.meter.shares or any(terms.community for terms in basis.contract.terms)):
        return []
    _require_shares(basis)
    found = []
    for days, kind, share in _parts(basis):
        if kind is None:
            raise Held(
                msg(
                    "the grid charges for {days} depend on the kind of energy community. Give it with the contract.",
                    days=days,
                )
            )
        found += [(part, rate, share) for part, rate in basis.rates(CommunityReduction, kind, period=days)]
    return found


def kwh_in(share: Share, *periods: Period) -> Decimal:
    """Within the days that all the periods have."""
    first, last = max(days.first for days in periods), min(days.last for days in periods)
    return from_wh(intervals.measured_wh(share.covered, Period(first, last)) if first <= last else 0)
