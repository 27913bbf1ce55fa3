"""The dunning run, and what stops it: blocks and payment plans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from backoffice.workers import IN_PROCESS, Runner
from billing.bank.sepa import REPORTED_WITHIN
from billing.contracts.contract import Billing, Contract
from billing.errors import Held, Refused
from billing.instalments.amounts import after_notice
from billing.journal import Account, Entry, EntryKind, Item, Owed
from billing.messages import Message, msg, of_error
from billing.money import ZERO
from billing.period import DAY, LATEST, add_months
from billing.pricing.product import product
from billing.pricing.rules import Rules
from billing.receivables import dunning
from billing.receivables.dunning import COSTS, PaymentPlan, Standing
from billing.receivables.letters import PaymentPlanLetter, Reminder
from db.bank import orders
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.journal import Ledger
from db.pricing import rulebooks
from db.receivables import dunning as store
from db.settlement.cases import Hold

# ElWG § 28: the longest payment plan, in months.
_USUAL_MONTHS, _JUSTIFIED_MONTHS, _MONTHLY_BILLED_MONTHS = 12, 18, 6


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
    held: list[Hold] = field(default_factory=list)
    warnings: set[Message] = field(default_factory=set)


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


def _standings(connection: Connection, ids: Sequence[str], on: date | None = None) -> list[Standing]:
    """A debit that the bank never reports shields its items only for a while."""
    found = store.standings(connection, ids)
    since = (on or orders.latest_business_day(connection)) - REPORTED_WITHIN
    collecting = orders.collecting(connection, [standing.contract.id for standing in found], since)
    for standing in found:
        standing.collecting = collecting[standing.contract.id]
    return found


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


def _chunk(database: Database, on: date, dry_run: bool, ids: Sequence[str]) -> Dunned:
    result, due = Dunned(), list[tuple[Reminder, list[Item]]]()
    with database.writing(
        "dunning run", on, dry_run=dry_run, details=msg("contracts {first} to {last}", first=ids[0], last=ids[-1])
    ) as change:
        rules = rulebooks.load(change.connection)
        for standing in _standings(change.connection, ids):
            try:
                due += filter(None, [dunning.next_reminder(standing, on, rules)])
            except Held as held:
                result.held.append(Hold(standing.contract.id, of_error(held), on))
        issued, named = (
            documents.issue(change, rules.settings_id, [documents.seal(reminder) for reminder, _ in due]),
            [],
        )
        with Ledger(change, [reminder.contract.id for reminder, _ in due]) as ledger:
            for (key, _, letter), (_, items) in zip(issued, due, strict=True):
                assert isinstance(letter, Reminder)
                for entry in _costs(letter, key):
                    ledger.post(entry)
                named += [(item.id, key, on, letter.deadline, bool(letter.interest)) for item in items]
                overdue, number = sum((item.amount for item in letter.items), ZERO), None if dry_run else letter.number
                result.reminders.append(
                    Sent(
                        number,
                        letter.contract.id,
                        letter.level,
                        overdue,
                        letter.fee,
                        letter.interest,
                        letter.deadline,
                        letter.last,
                    )
                )
                if letter.grid_fee and (fees := dunning.grid_fees(letter.contract, on, rules)) and fees.unconfirmed:
                    result.warnings.add(
                        msg(
                            "the grid operator's dunning fees for {commodity} are unconfirmed: {source}.",
                            commodity=fees.commodity,
                            source=fees.source,
                        )
                    )
        store.note_reminded(change, named)
    return result


def run(database: Database, on: date, *, dry_run: bool = False, runner: Runner = IN_PROCESS) -> Iterator[Dunned]:
    return runner.over_contracts(database, partial(_chunk, database, on, dry_run))


def _case(standing: Standing, on: date, rules: Rules) -> DunningCase:
    claims = [(item, amount) for item, amount in dunning.overdue(standing, on, rules) if item.kind not in COSTS]
    (level, deadline), total = dunning.level(standing, claims), sum((amount for _, amount in claims), ZERO)
    blocked = standing.blocked_until if standing.blocked_until and on <= standing.blocked_until else None
    done = level >= rules.policy.dunning.letters and deadline is not None and deadline < on
    deferred = min(standing.plan.deferred(on), sum(item.open for item in standing.items)) if standing.plan else ZERO
    exhausted = done and not blocked and total >= rules.policy.dunning.minimum_eur
    return DunningCase(
        standing.contract.id,
        standing.contract.customer.name,
        total,
        level,
        deadline,
        blocked,
        ZERO + deferred,
        exhausted,
    )


def _cases(database: Database, on: date, ids: Sequence[str]) -> list[DunningCase]:
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        found = (_case(standing, on, rules) for standing in _standings(connection, ids))
        return [case for case in found if case.overdue or case.deferred]


def cases(database: Database, on: date, only: Sequence[str] = (), runner: Runner = IN_PROCESS) -> list[DunningCase]:
    """The contracts with overdue or deferred claims."""
    return [case for part in runner.over_contracts(database, partial(_cases, database, on), only) for case in part]


def block(database: Database, contract_id: str, on: date, reason: str, until: date | None = LATEST) -> None:
    """Stop reminders up to a day, as a household's request for a payment plan must. None lifts the block."""
    action, details = (
        "dunning block" if until else "dunning unblock",
        msg("until {until}", until=until) if until and until != LATEST else "",
    )
    with database.writing(action, on, contract=contract_id, reason=reason, details=details) as change:
        contracts.get(change.connection, contract_id)
        if until and until < on:
            raise Refused(msg("a block until {until} would be over before {on}.", until=until, on=on))
        if store.blocked_until(change.connection, contract_id) != until:
            store.block(change, contract_id, until)


def _check_length(
    contract: Contract, months: int, earlier: Sequence[PaymentPlan], on: date, rules: Rules, reason: str
) -> None:
    monthly = rules.billing_on(contract, on) is Billing.MONTHLY
    usual = _MONTHLY_BILLED_MONTHS if monthly else _USUAL_MONTHS
    if not 2 <= months <= _JUSTIFIED_MONTHS:
        raise Refused(
            msg(
                "a payment plan runs for 2 to {justified_months} months, not {months}.",
                justified_months=_JUSTIFIED_MONTHS,
                months=months,
            )
        )
    if months > usual and not reason:
        raise Refused(msg("a payment plan of more than {usual} months needs a --reason.", usual=usual))
    recent = [plan.made_on for plan in earlier if plan.total and add_months(plan.made_on, 12) > on]
    if monthly and recent and not reason:
        raise Refused(
            msg(
                "with monthly bills there is one payment plan a year. "
                "The next is possible from {recent}, or now with a --reason.",
                recent=add_months(recent[-1], 12),
            )
        )


def agree_plan(
    database: Database, contract_id: str, months: int, on: date, first_due: date | None = None, reason: str = ""
) -> PaymentPlanLetter:
    """Defer all that is open, but for instalments not yet due. The plan costs nothing, and replaces an earlier one."""
    with database.writing(
        "dunning plan", on, contract=contract_id, reason=reason, details=msg("{months} months", months=months)
    ) as change:
        connection = change.connection
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        items = [item for standing in _standings(connection, [contract_id]) for item in standing.items]
        owed = [
            Owed(item.kind, item.text, item.due, item.open)
            for item in items
            if item.due <= on or item.kind is not EntryKind.INSTALMENT
        ]
        plan = PaymentPlan(on, first_due or after_notice(on, rules), months, sum((item.amount for item in owed), ZERO))
        earlier = [one for _, one in store.all_payment_plans(connection, [contract_id])[contract_id]]
        if plan.total <= 0:
            raise Refused(msg("{contract} owes nothing that a payment plan could defer.", contract=contract_id))
        if not on <= plan.first_due <= add_months(on, 3):
            raise Refused(
                msg(
                    "the first rate must be due from {earliest} to {latest}, not on {due}.",
                    earliest=on,
                    latest=add_months(on, 3),
                    due=plan.first_due,
                )
            )
        if earlier and earlier[-1] == plan:
            raise Refused(msg("{contract} has this payment plan already.", contract=contract_id))
        _check_length(contract, months, earlier, on, rules, reason)
        store.add_payment_plan(change, contract_id, plan)
        if store.blocked_until(connection, contract_id):
            store.block(change, contract_id, None)
        letter = PaymentPlanLetter(
            issued=on, contract=contract, product=product(contract, on, rules), items=tuple(owed), rates=plan.rates
        )
        [(_, _, issued)] = documents.issue(change, rules.settings_id, [documents.seal(letter)])
    assert isinstance(issued, PaymentPlanLetter)
    return issued


def end_plan(database: Database, contract_id: str, on: date, reason: str) -> None:
    """All that the plan deferred is due again."""
    with database.writing("dunning end-plan", on, contract=contract_id, reason=reason) as change:
        contracts.get(change.connection, contract_id)
        plan = store.current_payment_plans(change.connection, [contract_id]).get(contract_id)
        if not plan or not plan.deferred(on - DAY):
            raise Refused(msg("{contract} has no payment plan running on {on}.", contract=contract_id, on=on))
        store.add_payment_plan(change, contract_id, PaymentPlan(on, on, 1, ZERO))
