"""Correcting issued bills. A bill never changes: it is reversed, and a new one follows."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.instalments.instalment_run import first_unbooked
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.instalments import amounts
from billing.instalments.plan import Plan, PlanCause, Schedule
from billing.journal import EntryKind
from billing.messages import msg
from billing.period import far_ahead, today
from billing.pricing.rules import Rules
from billing.receivables import bookings
from billing.settlement.bill import Bill
from billing.settlement.carry import Carry
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.settle import Settlement, settle
from db.bank import mandates
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.documents.documents import BillRow, Sealed
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.companions import with_companions
from db.pricing.rulebooks import Rulebook
from db.receivables.issuing import issue_bills
from db.receivables.ledger import Ledger
from db.settlement import cases

CORRECTED = "Die Grundlagen der Abrechnung wurden berichtigt."
_AS_TODAY = ("customer", "address", "account", "mandates", "iban")
"""A reversal goes to today's address and account, whatever they were on its bill."""
_NO_WORD = (PlanCause.START, PlanCause.SETTLEMENT, PlanCause.PAYMENT, PlanCause.REVERSAL)


def figures(bill: Bill) -> dict[str, object]:
    """All that a correction is about, by name."""
    found: dict[str, object] = {name: getattr(bill, name) for name in ("kwh", "net", "vat", "gross", "subsidy")}
    for line in bill.lines:
        found[f"{line.text} {line.period}"] = f"{line.quantity} × {line.unit_price} = {line.amount}"
    return found


def _reversal(change: Change, document: int, old: Bill, now: Contract, schedule: Schedule | None = None) -> Sealed:
    """A bill with a mistyped year is reversed on its own day, so that no month holds the one without the other."""
    on = change.on
    if on < old.issued <= today() and not far_ahead(old.issued, on):
        raise Refused(
            msg(
                "{number} was issued on {issued}, so it cannot be reversed on {on}.",
                number=old.number,
                issued=old.issued,
                on=on,
            )
        )
    contract = replace(old.contract, **{name: getattr(now, name) for name in _AS_TODAY})
    reversal = old.reversal(max(on, old.issued), change.reason)
    return documents.seal(replace(reversal, contract=contract, schedule=schedule), document)


def _void_plan(case: Case, old: Bill) -> Plan | None:
    """The plan that a bill brought, unless a later word of the customer or a clerk has replaced it."""
    own = [plan for plan in case.plans if plan.cause is not PlanCause.PAYMENT][-1:]
    return next((plan for plan in own if plan.cause is PlanCause.SETTLEMENT and plan.made_on == old.issued), None)


def _plan_instead(
    change: Change, case: Case, void: Plan, new: Plan | None, rules: Rulebook
) -> tuple[Plan, Schedule | None]:
    """A reversed bill takes its plan with it. Returns what holds in its place, from the void plan's first day."""
    contract, on = case.contract, change.on
    plan = amounts.replacing_void(contract, case.plans, void, new, void.first, on, rules)
    plan = replace(plan, mandate=case.mandate and case.mandate.reference)
    unbooked = first_unbooked(case, plans.last_booked(change.connection, [contract.id])[contract.id])
    before = amounts.instalments(contract, case.plans, [max(unbooked, void.first)], rules)[0].amount
    return plan, amounts.schedule(contract, plan, before, unbooked, rules, case.mandate)


def _lower_booked(ledger: Ledger, contract: Contract, plan: Plan, rules: Rulebook) -> None:
    """Of an unpaid instalment that a void plan brought, only as much stays as the new plan asks for."""
    for item in ledger.open(contract.id):
        if (item.kind, item.contract) == (EntryKind.INSTALMENT, contract.id) and item.due >= plan.first:
            [right] = amounts.instalments(contract, [plan], [item.due], rules)
            if (excess := min(item.open, item.amount - right.amount)) > 0:
                ledger.post(bookings.excess(item, excess, ledger.change.id, ledger.change.on), [item])
                old = [one for one in ledger.asked(item) if one.amount > right.amount]
                ledger.ask([replace(one, amount=right.amount, id=0) for one in old if right.amount], old)


def _issue(
    change: Change, case: Case, sealed: Sequence[Sealed], plan: Plan | None, rules: Rulebook, more: bool = False
) -> list[Bill]:
    with Ledger(change, [case.contract.id]) as ledger:
        if plan:
            _lower_booked(ledger, case.contract, plan, rules)
        issued = issue_bills(ledger, rules, sealed, change.id, more=more)
    plans.add(change, [(case.contract.id, replace(plan, document=issued[-1][0]))] if plan else [])
    return [bill for _, bill in issued]


def _case(change: Change, contract_id: str, rules: Rulebook) -> Case:
    """From the contract's start, with today's inputs and all its plans."""
    connection = change.connection
    [contract] = with_companions(connection, [contracts.get(connection, contract_id)])
    mandate = mandates.usable(connection, [contract], amounts.after_notice(change.on, rules)).get(contract.id)
    return Case(contract=contract, plans=plans.load(connection, [contract.id])[contract.id], mandate=mandate)


def reverse_latest(change: Change, number: str, *, more: bool = True) -> Bill:
    """Within a larger job, which may reverse `more`."""
    connection, rules = change.connection, rulebooks.load(change.connection)
    document, old = documents.get_bill(connection, number)
    standing = _standing(connection, old.contract.id)
    if document not in [row.id for row in standing]:
        raise Refused(msg("{number} is a reversal, or has been reversed already.", number=old.number))
    if standing[-1].id != document:
        raise Refused(
            msg(
                "{number} follows {other_number}. Reverse that first, or use `teilbetrag bill rebill`.",
                number=standing[-1].number,
                other_number=old.number,
            )
        )
    case, plan, schedule = _case(change, old.contract.id, rules), None, None
    case.previous = Carry(old.period.last, old.kind)
    if void := _void_plan(case, old):
        plan, schedule = _plan_instead(change, case, void, None, rules)
    return _issue(change, case, [_reversal(change, document, old, case.contract, schedule)], plan, rules, more)[0]


def reverse(database: Database, number: str, on: date, reason: str) -> Bill:
    """Take back a contract's latest bill. The next run bills its days again."""
    with database.writing("bill reverse", on, reason=reason, details=number) as change:
        change.contract = documents.get(change.connection, number).document.contract.id
        return reverse_latest(change, number, more=False)


def _standing(connection: Connection, contract: str) -> list[BillRow]:
    return sorted(
        (row for row in documents.bill_rows(connection, [contract]) if row.stands), key=lambda row: row.period
    )


def settle_again(case: Case, old: Bill, on: date, rules: Rules) -> Settlement:
    return settle(replace(case, instalments=old.instalments), Due(old.period, old.kind), on, rules, doubting=False)


def _corrected(change: Change, case: Case, old: Bill, latest: bool, rules: Rulebook) -> tuple[Sealed, Plan | None]:
    """Only the latest bill sets the plan, and not over a later word of the customer or a clerk."""
    new, plan, schedule = settle_again(case, old, change.on, rules), None, None
    overruled = any(plan.made_on >= old.issued and plan.cause not in _NO_WORD for plan in case.plans)
    if latest and new.plan and not overruled:
        plan, schedule = new.plan, new.bill.schedule
        if void := _void_plan(case, old):
            plan, schedule = _plan_instead(change, replace(case, previous=new.carry), void, plan, rules)
    bill = replace(new.bill, corrects=old.number, reason=change.reason, schedule=schedule)
    return documents.seal_settlement(replace(new, bill=bill)), plan


def rebill_within(change: Change, contract_id: str, *, release: bool = False) -> list[Bill]:
    """Reverse and reissue each bill whose figures differ today. Each builds on the corrected one before it."""
    connection, on, rules = change.connection, change.on, rulebooks.load(change.connection)
    case, standing, plan = _case(change, contract_id, rules), _standing(connection, contract_id), None
    sealed: list[documents.Sealed] = []
    cases.add_meter_data(connection, [case])
    carries = documents.carries(connection, [row.id for row in standing])
    for row in standing:
        document, old = documents.get_bill(connection, row.number)
        # What is plausible goes by the plan of that time, not by the one that the old figures brought.
        then = [plan for plan in case.plans if plan.made_on < old.issued or plan.cause is PlanCause.START]
        new = settle_again(replace(case, plans=then), old, on, rules)
        if figures(new.bill) != figures(old):
            if new.bill.released and not (old.released or release):
                raise Refused(
                    msg(
                        "{number}: {released}. Correct the data, or use --release.",
                        number=old.number,
                        released=new.bill.released,
                    )
                )
            corrected, plan = _corrected(change, case, old, row is standing[-1], rules)
            sealed += _reversal(change, document, old, case.contract), corrected
        elif new.carry != carries[document]:
            # A bill whose amounts stand may still hand on something else, such as the kWh for a bonus.
            documents.correct_carry(change, document, new.carry)
        case.previous = new.carry
    return _issue(change, case, sealed, plan, rules) if sealed else []


def rebill(
    database: Database,
    contract_id: str,
    on: date,
    reason: str = CORRECTED,
    *,
    release: bool = False,
    dry_run: bool = False,
) -> list[Bill]:
    with database.writing("bill rebill", on, dry_run=dry_run, contract=contract_id, reason=reason) as change:
        issued = rebill_within(change, contract_id, release=release)
    return [replace(bill, number="") for bill in issued] if dry_run else issued
