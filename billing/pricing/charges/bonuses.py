"""The switching bonus, which is granted once the first contract year is complete."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.contract import Contract, EndReason
from billing.errors import Held
from billing.messages import Message, listing, msg
from billing.money import PERCENT, ZERO, eur, from_cents, in_german, rounded, share_out, to_cents
from billing.period import DAY, Period
from billing.pricing.charges import base_fee
from billing.pricing.charges.basis import Basis, shared
from billing.pricing.lines import Line, LineKind, Unit, plain
from billing.pricing.rules import Rules
from billing.toml import in_force


def _loyal_days(contract: Contract) -> Period:
    """The first contract year, or as much of it as was supplied on the first tariff."""
    return Period(contract.start, min(contract.first_year.last, contract.last_on_first_tariff))


def free_day_count(contract: Contract, rules: Rules) -> int:
    package = rules.package(contract)
    return package.free_days if package else 0


def switching_percent(contract: Contract, rules: Rules) -> Decimal | None:
    entry = in_force(rules.tariff(contract.terms[0].tariff).switching_bonus, contract.start)
    return entry.percent if entry and contract.new_customer else None


def cuts(basis: Basis) -> list[date]:
    has_one = free_day_count(basis.contract, basis.rules) or switching_percent(basis.contract, basis.rules)
    return [basis.contract.first_year.last + DAY] if has_one else []


def first_year_so_far(basis: Basis) -> tuple[Decimal, Decimal]:
    """The first contract year's kWh, and their exact cost in ct, on this bill and the earlier ones."""
    contract, previous = basis.contract, basis.previous
    energy = basis.energy_in(contract.first_year)
    kwh, ct = (previous.first_year_kwh, previous.first_year_ct) if previous else (Decimal(0), Decimal(0))
    if energy and not previous and contract.takeover and contract.billable_from > contract.start:
        if contract.takeover.first_year_kwh is None:
            raise Held(
                msg(
                    "the switching bonus needs the kWh that the old system billed. "
                    "Import the contract with first_year_kwh."
                )
            )
        kwh, ct = contract.takeover.first_year_kwh, contract.takeover.first_year_kwh * energy[0].unit_price
    return kwh + sum([line.quantity for line in energy]), ct + sum([line.quantity * line.unit_price for line in energy])


class _Earned(NamedTuple):
    percent: Decimal
    days: Period
    fee: Decimal
    fee_terms: Message
    """The base fee of those days, and its derivation."""
    note: str
    """With places for the kWh and their price."""
    parts: list[Period]
    """The bill's share of the days, cut where the municipal levy changes."""


@shared
def earned(basis: Basis) -> _Earned | None:
    """If this bill grants the bonus."""
    contract = basis.contract
    if basis.estimate or not (percent := switching_percent(contract, basis.rules)):
        return None
    days = _loyal_days(contract)
    for_cause = days.last == contract.end and contract.end_reason is EndReason.FOR_CAUSE
    if days.last not in basis.period or not (days == contract.first_year or for_cause):
        return None
    fees = [(quantity, fee) for _, quantity, (fee, _), _ in base_fee.stretches(basis, days, [])]
    terms = listing((msg(" + {months} × {fee} EUR", months=months, fee=fee) for months, fee in fees), "")
    total = sum((quantity * fee for quantity, fee in fees), Decimal(0))
    note = f"{plain(percent)} % von {{}} kWh × {{}} ct und {in_german(eur(total))} € Grundpreis"
    parts = Period(max(days.first, basis.period.first), days.last).cut(basis.municipal_cuts)
    return _Earned(percent, days, total, terms, note, parts)


def switching_bonus(basis: Basis) -> Iterator[Line]:
    """Wechselprämie: a share of the first year's energy and base fee, on at most the declared kWh."""
    if not (found := earned(basis)):
        return
    contract, (percent, loyal, fee_total, fee_terms, note, parts) = basis.contract, found
    actual, ct = first_year_so_far(basis)
    kwh, price = rounded(min(contract.annual_kwh, actual), 3), ct / actual if actual else Decimal(0)
    bonus = eur((kwh * price * PERCENT + fee_total) * percent * PERCENT)
    why = msg(
        "{percent} % of ({kwh} kWh × {price} ct{fee_terms}) = {bonus}; the kWh are the lower of "
        "{annual_kwh} declared and {actual} used in {earned}",
        percent=percent,
        kwh=kwh,
        price=(shown := rounded(price, 4)),
        fee_terms=fee_terms,
        bonus=bonus,
        annual_kwh=contract.annual_kwh,
        actual=actual,
        earned=loyal,
    )
    note, amounts = note.format(plain(kwh), plain(shown)), [ZERO - bonus]
    if len(parts) > 1:
        why += msg("; shared out by days between the rates of the municipal levy")
        amounts = [-from_cents(cents) for cents in share_out(to_cents(bonus), [part.days for part in parts])]
    for days, amount in zip(parts, amounts, strict=True):
        yield Line(
            LineKind.BONUS, "Wechselprämie", days, Decimal("1.000"), Unit.PIECE, rounded(amount, 4), amount, why, note
        )
