"""The rules of SEPA direct debits (Lastschrift) and refunds: their names, days and limits."""

import re
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum

from billing.calendars import next_target_day
from billing.contracts.contract import Contract, Mandate
from billing.period import DAY, add_months

MOST_PER_FILE = 100_000
MOST_EUR = Decimal("999999999.99")
LAPSE_MONTHS = 36
REFUND_MONTHS = 13
"""How long a debit can come back."""
REPORTED_WITHIN = timedelta(days=14)
"""How long after its collection day a debit that no statement has shown still keeps its items from being dunned."""

# fmt: off
EEA = frozenset({
    "AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU", "IE",
    "IS", "IT", "LI", "LT", "LU", "LV", "MT", "NL", "NO", "PL", "PT", "RO", "SE", "SI", "SK",
})
# fmt: on
COUNTRIES = EEA | {"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"}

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
