"""Correcting issued bills. A bill never changes: it is reversed, and a new one follows."""

from datetime import date

from msgspec.structs import replace
from sqlalchemy import Connection

from billing.errors import Refused
from billing.instalments.plan import PlanCause
from billing.journal import EntryKind, Item, Owed
from billing.messages import msg
from billing.pricing.rules import Rules
from billing.receivables import bookings
from billing.settlement.bill import Bill
from billing.settlement.case import Case
from billing.settlement.cycle import Due
from billing.settlement.settle import Settlement, settle
from db import journal
from db.bank import orders
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.documents.documents import BillRow, Sealed
from db.instalments import plans
from db.journal import Ledger
from db.pricing import rulebooks
from db.settlement import cases

CORRECTED = "Die Grundlagen der Abrechnung wurden berichtigt."
_NO_WORD = (PlanCause.START, PlanCause.SETTLEMENT)


def figures(bill: Bill) -> dict[str, object]:
    """All that a correction is about, by name."""
    found: dict[str, object] = {name: getattr(bill, name) for name in ("kwh", "net", "vat", "gross", "subsidy")}
    for line in bill.lines:
        found[f"{line.text} {line.period}"] = f"{line.quantity} × {line.unit_price} = {line.amount}"
    return found


def _issued(change: Change, settings_id: int, sealed: Sealed, computed_at: int = 0) -> tuple[int, Bill]:
    [(key, _, bill)] = documents.issue(change, settings_id, [sealed], computed_at)
    assert isinstance(bill, Bill)
    return key, bill


def _reverse(
    change: Change, ledger: Ledger, settings_id: int, document: int, old: Bill, reason: str
) -> tuple[Bill, Item]:
    """What was paid on the old bill stays as credit in the reversal's open item, for the new bill to meet."""
    if change.on < old.issued:
        raise Refused(
            msg(
                "{number} was issued on {issued}, so it cannot be reversed on {on}.",
                number=old.number,
                issued=old.issued,
                on=change.on,
            )
        )
    ledger.flush()
    [item] = journal.by_key(change.connection, [bookings.bill_key(old.number)]).values()
    for other, _ in journal.cleared_with(change.connection, item):
        if other.kind is EntryKind.WRITE_OFF:
            ledger.take_back(other, EntryKind.WRITE_OFF, change.on, f"{other.text}, zurückgenommen", settle=False)
    key, reversal = _issued(change, settings_id, documents.seal(old.reversal(change.on, reason), document))
    return reversal, ledger.post(bookings.bill(reversal, key), [item], settle=False)


def reverse(database: Database, number: str, on: date, reason: str) -> Bill:
    """Take back a contract's latest bill. The next run bills its days again."""
    with database.writing("bill reverse", on, reason=reason, details=number) as change:
        document, old = documents.get_bill(change.connection, number)
        change.contract = contract = old.contract.id
        standing = _standing(change.connection, contract)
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
        with Ledger(change, [contract]) as ledger:
            reversal, _ = _reverse(change, ledger, rulebooks.load(change.connection).settings_id, document, old, reason)
            ledger.settle(contract)
    return reversal


def _standing(connection: Connection, contract: str) -> list[BillRow]:
    return sorted(
        (row for row in documents.bill_rows(connection, [contract]) if row.stands), key=lambda row: row.period
    )


def settle_again(case: Case, old: Bill, on: date, rules: Rules) -> Settlement:
    return settle(replace(case, instalments=old.instalments), Due(old.period, old.kind), on, rules, doubting=False)


def _reissue(change: Change, ledger: Ledger, case: Case, document: int, old: Bill, latest: bool) -> tuple[Bill, Bill]:
    """The reversal and the new bill. `case` has the corrected inputs, and all of the contract's plans."""
    rules, contract = rulebooks.load(change.connection), case.contract.id
    reversal, credit = _reverse(change, ledger, rules.settings_id, document, old, change.reason)
    ledger.flush()
    owed, _ = cases.owed(ledger.open(contract), orders.collecting(change.connection, [contract])[contract])
    if coming := orders.superseded(change.connection, [contract])[contract]:
        owed.append(Owed(EntryKind.PAYMENT, "Laufende Lastschrift", change.on, -coming))
    new = settle_again(replace(case, open_items=owed), old, change.on, rules)
    # Only the latest bill sets the plan, and not over a later word of the customer or a clerk.
    overruled = any(plan.made_on >= old.issued and plan.cause not in _NO_WORD for plan in case.plans[-1:])
    plan = new.plan if latest and not overruled else None
    bill = replace(new.bill, corrects=old.number, reason=change.reason, schedule=new.bill.schedule if plan else None)
    key, bill = _issued(change, rules.settings_id, documents.seal_settlement(replace(new, bill=bill)), change.id)
    ledger.post(bookings.bill(bill, key), [credit], settle=False)
    plans.add(change, [(contract, plan)] if plan else [])
    return reversal, bill


def rebill(
    database: Database,
    contract_id: str,
    on: date,
    reason: str = CORRECTED,
    *,
    release: bool = False,
    dry_run: bool = False,
) -> list[Bill]:
    """Reverse and reissue each bill whose figures differ today. Each builds on the corrected one before it."""
    issued: list[Bill] = []
    with database.writing("bill rebill", on, dry_run=dry_run, contract=contract_id, reason=reason) as change:
        connection = change.connection
        rules, standing = rulebooks.load(connection), _standing(connection, contract_id)
        case = Case(
            contract=contracts.get(connection, contract_id), plans=plans.load(connection, [contract_id])[contract_id]
        )
        cases.add_meter_data(connection, [case])
        with Ledger(change, [contract_id]) as ledger:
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
                    issued += _reissue(change, ledger, case, document, old, row is standing[-1])
                elif issued:
                    documents.correct_carry(change, document, new.carry)
                case.previous = new.carry
            ledger.settle(contract_id)
    return [replace(bill, number="") for bill in issued] if dry_run else issued
