"""The rules of SEPA direct debits (Lastschrift) and refunds: which claims are collected, and when."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct, field

from billing.calendars import next_target_day
from billing.contracts.contract import Contract, Mandate
from billing.instalments.amounts import plan_on
from billing.instalments.plan import Plan
from billing.journal import EntryKind, Item
from billing.messages import msg
from billing.money import ZERO
from billing.period import DAY, add_months
from billing.receivables.dunning import PaymentPlan, not_deferred

MOST_PER_FILE = 100_000
MOST_EUR = Decimal("999999999.99")
LAPSE_MONTHS = 36
REPORTED_WITHIN = timedelta(days=14)
"""How long after its collection day a debit that no statement has shown still keeps its items from being dunned."""

# fmt: off
EEA = frozenset({
    "AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU", "IE",
    "IS", "IT", "LI", "LT", "LU", "LV", "MT", "NL", "NO", "PL", "PT", "RO", "SE", "SI", "SK",
})
# fmt: on
COUNTRIES = EEA | {"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"}

# The return codes after which any further debit on the mandate would come back too, and cost another fee.
FINAL_REASONS = {
    "AC01": msg("the account number is wrong"),
    "AC04": msg("the account is closed"),
    "AC06": msg("the account is blocked"),
    "AG01": msg("the account allows no debits"),
    "MD01": msg("the bank knows no mandate"),
    "MD07": msg("the account holder has died"),
}
_NAME = re.compile(r"\b((?:DD|CT)-20\d{6}-\d{1,9})(?:-(\d{1,15}))?\b", re.ASCII)


class FileKind(StrEnum):
    DEBIT = "debit"
    REFUND = "refund"


def file_name(kind: FileKind, made_on: date, number: int) -> str:
    """The message ID and the batch ID. Banks refuse an underscore, and an ID that they have had before."""
    return f"{'DD' if kind is FileKind.DEBIT else 'CT'}-{made_on:%Y%m%d}-{number}"


def end_to_end_id(file: str, order: int) -> str:
    return f"{file}-{order}"


def named_in(text: str) -> tuple[str, int | None]:
    """The file and the order whose ID stands in a text. Without one, the file is empty."""
    found = _NAME.search(text.upper())
    return (found[1], int(found[2]) if found[2] else None) if found else ("", None)


def collection_day(on: date) -> date:
    """The debtor's bank must have a debit one TARGET day ahead."""
    return next_target_day(next_target_day(on) + DAY)


def lapses_after(contract: Contract, mandate: Mandate, last_used: date | None) -> date:
    """The last day on which a mandate can be used. The old system is taken to have used it until the takeover."""
    taken = contract.takeover
    handed_over = (taken.instalments_until or taken.billed_until) if taken else date.min
    return add_months(max(mandate.signed, last_used or date.min, handed_over), LAPSE_MONTHS)


class Debtor(Struct):
    """A contract's account, as the debit run sees it."""

    items: Sequence[Item]
    plans: Sequence[Plan] = ()
    payment_plan: PaymentPlan | None = None
    bills: Sequence[Item] = ()
    collecting: Mapping[int, Decimal] = field(default_factory=dict)
    """By entry: what open collections ask for."""
    superseded: Decimal = ZERO
    """What open collections ask for on items that a bill or a reversal has since replaced."""
    returned: Mapping[int, tuple[date, bool]] = field(default_factory=dict)
    """By entry: when its latest debit came back, and whether a clerk has asked for another try."""


def _announced(item: Item, debtor: Debtor) -> date | None:
    """When the customer was told of the debit. Fees and returned items need a later bill or payment plan."""
    back, retry = debtor.returned.get(item.id, (None, False))
    deferral = debtor.payment_plan
    if deferral and deferral.total and deferral.made_on >= (item.day if retry or not back else back):
        return deferral.made_on
    if retry or (not back and item.kind in (EntryKind.INSTALMENT, EntryKind.BILL)):
        if item.kind is EntryKind.RETURN:
            return date.min
        if item.kind is EntryKind.INSTALMENT and (plan := plan_on(debtor.plans, item.due)):
            return plan.made_on
        return item.day
    return min((bill.day for bill in debtor.bills if bill.id > item.id and (not back or bill.day > back)), default=None)


def collectable(debtor: Debtor, mandate: Mandate, day: date, notice_days: int) -> list[tuple[Item, Decimal]]:
    """What may be debited on a day. An item that is collected only in part stands last, so that it is met last."""
    found, covered = [], debtor.superseded
    for item, amount in not_deferred(debtor.items, debtor.payment_plan, day):
        if item.id in debtor.collecting:
            continue
        amount, covered = max(amount - covered, ZERO), max(covered - amount, ZERO)
        told = _announced(item, debtor)
        if amount and item.due <= day and told and (day - max(told, mandate.signed)).days >= notice_days:
            found.append((item, amount))
    return sorted(found, key=lambda pair: pair[1] != pair[0].open)
