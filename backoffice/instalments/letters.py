"""Storing new plans together with the letters that announce them."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.instalments.plan import Plan, PlanLetter, Schedule
from billing.pricing.product import product
from billing.pricing.quotes import vat_percent
from db.database import Change
from db.documents import documents
from db.documents.documents import Sealed
from db.instalments import plans
from db.pricing.rulebooks import Rulebook


class Announcement(NamedTuple):
    plan: Plan
    letter: Sealed


def announcement(contract: Contract, plan: Plan, schedule: Schedule, rules: Rulebook) -> Announcement:
    letter = PlanLetter(
        issued=plan.made_on,
        contract=contract,
        product=product(contract, plan.made_on, rules),
        cause=plan.cause,
        vat_percent=vat_percent(rules, schedule.instalments[0].due),
        schedule=schedule,
    )
    return Announcement(replace(plan, mandate=schedule.mandate and schedule.mandate.reference), documents.seal(letter))


def announce(change: Change, rules: Rulebook, new: Sequence[Announcement]) -> dict[str, tuple[Plan, str]]:
    """An account gets one document. Returns by contract the stored plan, and the number of that document."""
    waiting = {one.letter.document.contract.id: one.plan for one in new}
    stored = documents.issue(change, rules.settings_id, documents.with_covers([one.letter for one in new]))
    found = {
        letter.contract.id: (replace(waiting[letter.contract.id], document=asking), letter.cover or letter.number)
        for (_, _, letter), asking in zip(stored, documents.asking(stored), strict=True)
        if isinstance(letter, PlanLetter)
    }
    plans.add(change, [(contract, plan) for contract, (plan, _) in found.items()])
    return found
