"""What stops dunning: a clerk's block, and payment plans."""

from collections.abc import Sequence
from datetime import date

from backoffice.receivables import asking
from billing.contracts.contract import Billing, Contract
from billing.documents.letter import Letter
from billing.errors import Refused
from billing.instalments.amounts import after_notice
from billing.journal import EntryKind
from billing.messages import msg
from billing.money import ZERO
from billing.period import LATEST, add_months
from billing.pricing.rules import Rules
from billing.receivables import claims
from billing.receivables.dunning import PaymentPlan
from billing.receivables.letters import PaymentPlanLetter
from db.contracts import contracts
from db.database import Database
from db.pricing import rulebooks
from db.receivables import dunning as store
from db.receivables.ledger import Ledger

# ElWG § 28: the longest payment plan, in months.
_USUAL_MONTHS, _JUSTIFIED_MONTHS, _MONTHLY_BILLED_MONTHS = 12, 18, 6


def block(database: Database, contract_id: str, on: date, reason: str, until: date | None = LATEST) -> None:
    """Stop an account's reminders up to a day, as a household's request for a payment plan must.

    None lifts the block.
    """
    action, details = (
        "dunning block" if until else "dunning unblock",
        msg("until {until}", until=until) * bool(until and until != LATEST),
    )
    with database.writing(action, on, contract=contract_id, reason=reason, details=details) as change:
        ids = [
            one.id
            for one in contracts.of_same_account(change.connection, contracts.get(change.connection, contract_id))
        ]
        if until and until < on:
            raise Refused(msg("a block until {until} would be over before {on}.", until=until, on=on))
        if store.blocked_until(change.connection, ids) != until:
            store.block(change, ids, until)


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
    recent = [plan.made_on for plan in earlier if add_months(plan.made_on, 12) > on]
    if monthly and recent and not reason:
        raise Refused(
            msg(
                "with monthly bills there is one payment plan a year. The next is possible from {recent}, "
                "or now with a --reason.",
                recent=add_months(recent[-1], 12),
            )
        )


def agree_plan(
    database: Database,
    contract_id: str,
    months: int,
    on: date,
    first_due: date | None = None,
    reason: str = "",
    *,
    dry_run: bool = False,
) -> PaymentPlanLetter:
    """Defer what an account owes, but for instalments not yet due and debits under way. It replaces an earlier plan."""
    details = msg("{months} months", months=months)
    with (
        database.writing(
            "dunning plan", on, dry_run=dry_run, contract=contract_id, reason=reason, details=details
        ) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        connection = change.connection
        rules, contract = rulebooks.load(connection), contracts.get(connection, contract_id)
        ids = [one.id for one in contracts.of_same_account(connection, contract)]
        owed = (part for part in ledger.parts(contract.id) if part.rest and not part.apart)
        taken = [part for part in owed if part.item.due <= on or part.item.kind is not EntryKind.INSTALMENT]
        plan = PaymentPlan(on, first_due or after_notice(on, rules), months, claims.total(taken))
        earlier = store.payment_plans_of(connection, ids)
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
        if earlier and earlier[-1] == plan and all(part.deferred for part in taken):
            raise Refused(msg("{contract} has this payment plan already.", contract=contract_id))
        _check_length(contract, months, earlier, on, rules, reason)
        mandate = asking.mandate_of(change, contract, rules)
        if mandate and plan.first_due < after_notice(on, rules):
            raise Refused(
                msg("the rates are debited, so the first cannot be due before {day}.", day=after_notice(on, rules))
            )
        store.add_payment_plan(change, contract_id, plan)
        if store.blocked_until(connection, ids):
            store.block(change, ids, None)
        return asking.ask_in_rates(ledger, rules, contract, taken, [rate for rate in plan.rates if rate[1]], mandate)


def end_plan(database: Database, contract_id: str, on: date, reason: str, *, dry_run: bool = False) -> Letter:
    """A letter asks for all that the plan still defers, in one sum."""
    with (
        database.writing("dunning end-plan", on, dry_run=dry_run, contract=contract_id, reason=reason) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        contract = contracts.get(change.connection, contract_id)
        if not (taken := [part for part in ledger.parts(contract.id) if part.deferred and part.rest]):
            raise Refused(msg("{contract} has no payment plan running on {on}.", contract=contract_id, on=on))
        store.add_payment_plan(change, contract_id, PaymentPlan(on, on, 1, ZERO))
        return asking.ask(ledger, rulebooks.load(change.connection), contract, taken, "payment-plan-ended")
