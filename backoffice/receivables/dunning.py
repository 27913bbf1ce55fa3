"""The dunning run, and the list of cases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.chunks import Step
from backoffice.receivables import asking, sparing
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Billing, Contract
from billing.errors import Held
from billing.euros import Euros
from billing.journal import Account, Entry, EntryKind
from billing.messages import Message, msg
from billing.money import ZERO
from billing.pricing.rules import Rules
from billing.receivables import claims, dunning
from billing.receivables.claims import Asked, Part
from billing.receivables.dunning import Standing
from billing.receivables.letters import Reminder
from billing.request import Request
from db.bank import mandates
from db.database import Change, Database
from db.documents import documents
from db.documents.documents import Sealed
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.receivables import dunning as store
from db.receivables.ledger import Ledger
from db.settlement.cases import Hold

_NEXT_BILL = timedelta(days=45)
"""How long a claim waits for a bill that is about to take it in."""


class Sent(NamedTuple):
    number: str | None
    contract: str
    level: int
    overdue: Decimal
    fee: Decimal
    interest: Decimal
    deadline: date
    registered: bool


@dataclass
class Dunned:
    reminders: list[Sent] = field(default_factory=list)
    requests: list[tuple[str | None, str]] = field(default_factory=list)
    """Number and contract of each letter that asks, free of charge, for what no document had asked for."""
    spared: list[Hold] = field(default_factory=list)
    """Who was not reminded, since the money is probably here."""
    held: list[Hold] = field(default_factory=list)
    warnings: set[Message] = field(default_factory=set)


@dataclass
class _Draft:
    rules: Rulebook
    result: Dunned = field(default_factory=Dunned)
    reminders: list[tuple[Sealed, list[Part]]] = field(default_factory=list)
    charged: list[str] = field(default_factory=list)
    """The contracts whose reminders cost something. The other reminders are booked without their accounts."""
    unasked: list[tuple[Contract, set[int]]] = field(default_factory=list)
    undebitable: list[Contract] = field(default_factory=list)
    numbers: dict[int, str] = field(default_factory=dict)
    """Of the documents whose requests the reminders take in."""


class DunningCase(NamedTuple):
    contract: str
    name: str
    overdue: Decimal
    level: int
    deadline: date | None
    blocked_until: date | None
    deferred: Decimal
    exhausted: bool
    """The last letter's deadline has passed, and nothing stops the next step."""


def _unasked(standing: Standing, on: date, rules: Rules) -> set[int]:
    """The claims that no document has asked for, once they have waited long enough for one."""
    found = [part for part in standing.parts if part.asked is None and part.rest]
    if not found or (standing.blocked_until and on <= standing.blocked_until):
        return set()
    monthly = any(on in one.supply and rules.billing_on(one, on) is Billing.MONTHLY for one in standing.contracts)
    usual = _NEXT_BILL if monthly else timedelta(rules.policy.dunning.overdue_days)
    ripe = [
        one
        for one in dunning.claims_of(found)
        if one.since + (_NEXT_BILL if one.item.kind is EntryKind.REVERSAL else usual) <= on
    ]
    return (
        {part.item.id for part in found} if ripe and claims.total(ripe) >= rules.policy.dunning.minimum_eur else set()
    )


def _draft(connection: Connection, on: date, ids: Sequence[str]) -> _Draft | None:
    draft, due = _Draft(rulebooks.load(connection)), []
    rules, standings = draft.rules, store.standings(connection, ids, on)
    promised = [
        one.contracts[0] for one in standings if any(claims.is_promised(part) and part.since < on for part in one.parts)
    ]
    debited = mandates.usable(connection, promised, on)
    draft.undebitable = [contract for contract in promised if contract.id not in debited]
    for standing in standings:
        try:
            if found := dunning.next_reminder(standing, on, rules):
                due.append((standing, *found))
        except Held as held:
            draft.result.held.append(Hold(standing.contracts[0].id, held.message, on))
        if entries := _unasked(standing, on, rules):
            draft.unasked.append((standing.contracts[0], entries))
    causes = sparing.causes(connection, [(standing, parts) for standing, _, parts in due])
    for (_, reminder, parts), cause in zip(due, causes, strict=True):
        if cause:
            draft.result.spared.append(Hold(reminder.contract.id, cause, on))
        else:
            draft.reminders.append((documents.seal(reminder), parts))
            draft.charged += [reminder.contract.id] if reminder.fee or reminder.interest else []
    asking_now = {part.asked.document for _, parts in draft.reminders for part in parts if part.asked}
    draft.numbers = documents.numbers(connection, list(filter(None, asking_now)))
    return draft if due or draft.unasked or draft.undebitable or draft.result.held else None


def _costs(reminder: Reminder, document: int) -> Iterator[Entry]:
    for name, kind, account, text, amount in (
        ("fee", EntryKind.FEE, Account.FEES, "Mahnspesen", reminder.supplier_fee),
        ("grid-fee", EntryKind.FEE, Account.GRID, "Mahnspesen des Netzbetreibers", reminder.grid_fee),
        ("interest", EntryKind.INTEREST, Account.INTEREST, "Verzugszinsen", reminder.interest),
    ):
        if amount:
            key, text = f"{name}:{reminder.number}", f"{text} {reminder.number}"
            yield Entry(
                key, kind, reminder.contract.id, reminder.issued, text, amount, {account: -amount}, document=document
            )


def _remind(ledger: Ledger, key: int, letter: Reminder, parts: Sequence[Part], numbers: Mapping[int, str]) -> Request:
    """The reminder takes in the requests of all that it lists, and adds its own costs."""
    on, asked = letter.issued, []
    for part in parts:
        level, until = (part.asked.level, part.asked.interest_until) if part.asked else (0, None)
        until = on if letter.interest else until
        asked.append(
            Asked(
                part.item.id, key, letter.deadline, part.rest, False, part.since, level=level + 1, interest_until=until
            )
        )
    for item in map(ledger.post, _costs(letter, key)) if letter.fee or letter.interest else ():
        asked.append(Asked(item.id, key, letter.deadline, item.amount, False, on))
    ledger.ask(asked, old := [part.asked for part in parts if part.asked])
    replaces = tuple(sorted({numbers[one.document] for one in old if one.document}))
    return Request(amount=Euros(sum([one.amount for one in asked], ZERO)), due=letter.deadline, replaces=replaces)


def _book(dry_run: bool, change: Change, draft: _Draft) -> Dunned:
    result, rules, made = draft.result, draft.rules, []
    issued = documents.issue(change, rules.settings_id, [sealed for sealed, _ in draft.reminders])
    asked_anew = [one.id for one in draft.undebitable] + [one.id for one, _ in draft.unasked]
    with Ledger(change, draft.charged + asked_anew) as ledger:
        for (key, _, letter), (_, parts) in zip(issued, draft.reminders, strict=True):
            assert isinstance(letter, Reminder)
            made.append((key, _remind(ledger, key, letter, parts, draft.numbers)))
            sums = claims.total(parts), letter.fee, letter.interest
            number = None if dry_run else letter.number
            result.reminders.append(Sent(number, letter.contract.id, letter.level, *sums, letter.deadline, letter.last))
            if letter.grid_fee and (fees := dunning.grid_fees(letter.contract, change.on, rules)) and fees.unconfirmed:
                result.warnings.add(
                    msg(
                        "the grid operator's dunning fees for {commodity} are unconfirmed: {source}.",
                        commodity=fees.commodity,
                        source=fees.source,
                    )
                )
        documents.add_requests(change.connection, made)
        letters = asking.without_debit(ledger, rules, draft.undebitable)
        for contract, entries in draft.unasked:
            if taken := [
                part
                for part in ledger.parts(contract.id)
                if part.asked is None and part.rest and part.item.id in entries
            ]:
                letters.append((asking.ask(ledger, rules, contract, taken).number, contract.id))
    result.requests = [(None if dry_run else number, contract) for number, contract in letters]
    result.warnings |= {
        msg("{contract} was not reminded: {cause}", contract=one.contract, cause=one.reason) for one in result.spared
    }
    return result


def run(database: Database, on: date, *, dry_run: bool = False, runner: Runner = IN_PROCESS) -> Iterator[Dunned]:
    return filter(
        None,
        runner.over_contracts(
            database, Step(database, "dunning run", on, dry_run, _draft, partial(_book, dry_run)), times=8
        ),
    )


def case_of(standing: Standing, on: date, rules: Rules) -> DunningCase:
    found, policy = dunning.claims_of(dunning.overdue(standing, on)), rules.policy.dunning
    (level, deadline), total = dunning.level(found), claims.total(found)
    blocked = standing.blocked_until if standing.blocked_until and on <= standing.blocked_until else None
    done = level >= policy.letters and deadline is not None and deadline < on
    deferred = claims.total(part for part in standing.deferred if part.since >= on)
    contract = next(
        (one for one in standing.contracts if found and one.id == found[0].item.contract), standing.contracts[0]
    )
    exhausted = done and not blocked and total >= policy.minimum_eur
    return DunningCase(contract.id, contract.customer.name, total, level, deadline, blocked, deferred, exhausted)


def _cases(database: Database, on: date, ids: Sequence[str]) -> list[DunningCase]:
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        found = (case_of(standing, on, rules) for standing in store.standings(connection, ids, on))
        return [case for case in found if case.overdue or case.deferred]


def cases(database: Database, on: date, only: Sequence[str] = (), runner: Runner = IN_PROCESS) -> list[DunningCase]:
    """The accounts with overdue or deferred claims."""
    parts = runner.over_contracts(database, partial(_cases, database, on), only, whole_accounts=True)
    return [case for part in parts for case in part]
