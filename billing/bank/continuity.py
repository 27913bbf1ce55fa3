"""Whether an account's statements follow one another without a gap."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple

from billing.messages import Message, msg


class Sheet(NamedTuple):
    """A statement, or one part of a split one."""

    account: str
    id: str
    page: int
    last_page: bool
    number: int | None
    first: date
    last: date
    opening: Decimal | None
    closing: Decimal | None

    @property
    def name(self) -> str:
        return self.id if self.number is None else str(self.number)


def by_account(sheets: Iterable[Sheet]) -> Iterator[list[Sheet]]:
    """Each account's, in their order."""
    ordered = sorted(sheets, key=lambda one: (one.account, one.last, one.number or 0, one.page, one.first, one.id))
    return (list(own) for _, own in groupby(ordered, lambda one: one.account))


def _between(one: Sheet, later: Sheet) -> Message | None:
    if not one.last_page or later.page > 1:
        follows = not one.last_page and later.page == one.page + 1
        if not follows:
            return msg("a part of statement {number} is missing", number=later.name if one.last_page else one.name)
    elif one.number is not None and later.number is not None:
        # Banks count from 1 again each year.
        if later.number not in (one.number, one.number + 1) and not (
            later.number == 1 and later.last.year > one.first.year
        ):
            return msg("statement {later} follows statement {number}", later=later.name, number=one.name)
        if later.number == one.number and later.first <= one.last:
            return None
    elif later.first <= one.last and later.opening != one.closing:
        return None  # Two downloads that overlap.
    if one.closing is not None and later.opening not in (None, one.closing):
        return msg(
            "statement {number} closes with {closing}, and statement {later} opens with {opening}",
            number=one.name,
            closing=one.closing,
            later=later.name,
            opening=later.opening,
        )
    return None


def gaps(sheets: Iterable[Sheet]) -> Iterator[tuple[tuple[Sheet, ...], Message]]:
    """The statements on either side of each gap, and a warning."""
    for own in by_account(sheets):
        found: list[tuple[tuple[Sheet, ...], Message | None]] = [(pair, _between(*pair)) for pair in pairwise(own)]
        for end in dict.fromkeys([own[0]] * (own[0].page > 1) + [own[-1]] * (not own[-1].last_page)):
            found.append(((end,), msg("a part of statement {number} is missing", number=end.name)))
        for sides, cause in found:
            if cause:
                yield (
                    sides,
                    msg(
                        "account {account}: {cause}. Fetch what is missing from the bank.",
                        account=own[0].account,
                        cause=cause,
                    ),
                )
