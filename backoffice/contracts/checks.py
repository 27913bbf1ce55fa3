"""What a new or changed contract is checked against: its tariff, its neighbours and its own bills."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date

from billing.contracts.contract import Contract, Terms
from billing.errors import Refused
from billing.messages import Message, msg
from billing.period import DAY
from billing.pricing import conditions
from billing.pricing.rules import Rules
from billing.settlement.case import Case


def conflicts(contract: Contract, others: Iterable[Contract]) -> Iterator[tuple[str, Message]]:
    """How a contract collides with those at its meter point, or of its customer."""
    for other in others:
        if other.id == contract.id or other.void:
            continue
        if other.meter_point == contract.meter_point:
            if other.supply.overlap(contract.supply):
                until = (
                    msg("to {end}. A new contract can start on {other_end}", end=other.end, other_end=other.end + DAY)
                    if other.end
                    else msg("on. End that contract first")
                )
                yield (
                    "meter_point",
                    msg(
                        "{meter_point} is supplied under contract {contract} from {start} {until}.",
                        meter_point=contract.meter_point,
                        contract=other.id,
                        start=other.start,
                        until=until,
                    ),
                )
            elif bool(other.feed_in) != bool(contract.feed_in):
                yield (
                    "meter_point",
                    msg(
                        "{meter_point} counts in the other direction under contract {contract}.",
                        meter_point=contract.meter_point,
                        contract=other.id,
                    ),
                )
        if other.customer.id == contract.customer.id and other.bonus and contract.bonus:
            yield (
                "bonus",
                msg(
                    'customer {customer} has the package "{bonus}" with contract {contract}, and gets only one.',
                    customer=other.customer.id,
                    bonus=other.bonus,
                    contract=other.id,
                ),
            )


def end_fault(old: Contract, new: Contract, billed_until: date | None) -> Message | None:
    if billed_until and new.end != old.end and (old.end == billed_until or new.supply.last <= billed_until):
        return msg(
            "{contract} is billed until {billed_until}. To change its end to {end}, reverse the last bill first, "
            "or use `teilbetrag contract move`.",
            contract=old.id,
            billed_until=billed_until,
            end=new.end or msg("none"),
        )
    if new.end != old.end and new.takeover and new.supply.last < new.takeover.billed_until:
        return msg(
            "the old system billed {contract} until {billed_until}, before the takeover. End it on that day, or use "
            "`teilbetrag contract move` for an earlier one.",
            contract=old.id,
            billed_until=new.takeover.billed_until,
        )
    return None


def refuse_void(contract: Contract) -> None:
    if contract.void:
        raise Refused(msg("{contract} is void. Start a new contract instead.", contract=contract.id))


def supply_faults(case: Case, new: Contract, neighbours: Iterable[Contract]) -> Iterator[Message]:
    """How a changed contract collides with the others at its meter point, or with its own bills."""
    yield from (cause for _, cause in conflicts(new, neighbours))
    if cause := end_fault(case.contract, new, case.previous.last if case.previous else None):
        yield cause


def new_faults(
    old: Contract, new: Contract, rules: Rules, profiles: Collection[str] = (), changed: Sequence[Terms] | None = None
) -> list[tuple[str, Message]]:
    """A tariff may have become stricter since. Only what a change brings about is held against it.

    With `changed`, the other terms are known to be as they were.
    """
    profiles = [old.profile, *profiles]
    if not (found := list(conditions.faults(new, rules, profiles, changed))):
        return []
    before = None if changed is None else [old.terms_on(one.first) for one in changed]
    known = set(conditions.faults(old, rules, profiles, before))
    return [one for one in found if one not in known]
