"""Making a contract void, after a withdrawal (Rücktritt) or a mistake."""

from datetime import date

from msgspec.structs import replace

from backoffice.contracts import ending, typed, unwinding
from backoffice.contracts.outcome import Job, Outcome, job
from billing.contracts.contract import Contract
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.journal import EntryKind
from billing.messages import msg
from billing.money import ZERO
from billing.period import DAY
from billing.receivables.claims import COSTS
from db import journal
from db.contracts import contracts, events
from db.database import Database
from db.documents import documents
from db.receivables.ledger import Ledger
from invoices import german


def _take_back_the_rest(work: Job, contract: Contract) -> None:
    """FAGG § 16 allows no other charge. A debt from a takeover goes too, and what was paid before it stays."""
    entries = unwinding.standing(journal.statement(work.connection, contract.id))
    with Ledger(work.change, [contract.id]) as ledger:
        for item in entries:
            if item.kind is EntryKind.OPENING and item.amount < 0:
                text = msg(
                    "{amount} EUR from the old system stay as credit. If they were imported by mistake, "
                    "remove them with `teilbetrag book charge --no-vat`.",
                    amount=-item.amount,
                )
                work.tell(text)
            elif item.kind in (*COSTS, EntryKind.OPENING):
                unwinding.take_back(ledger, item)
                work.tell(msg('"{text}" of {amount} EUR is taken back.', text=item.text, amount=abs(item.amount)))


def _void(work: Job, old: Contract) -> Contract:
    new = replace(old, end=old.start - DAY, end_reason=None)
    contracts.update(work.change, old, new)
    events.undo(work.change, [old.id], *Event)
    work.tell(msg("{contract} is void. It has no day of supply, and gets no bill.", contract=old.id))
    unwinding.reverse_from(work, old.id, date.min)
    unwinding.fit_instalments(work.change, new)
    _take_back_the_rest(work, new)
    return new


def cancel(
    database: Database,
    contract_id: str,
    on: date,
    reason: str,
    supplied_until: date | None = None,
    *,
    dry_run: bool = False,
) -> Outcome:
    """A consumer who asked for an early start pays for the days up to `supplied_until`, and any other for nothing."""
    reason = typed.line(reason, "reason", 1000)
    with job(database, "contract cancel", on, dry_run, reason=reason) as work:
        old = work.contract(contract_id)
        if old.void:
            work.tell(msg("{contract} is void already.", contract=old.id))
        elif supplied_until:
            new, last = ending.cut_off(work, old, supplied_until), german.day(supplied_until)
            work.issue(work.letter("withdrawal", new, Figure("Letzter Liefertag", last), end=last))
            unwinding.bill_now(work, [new.id])
        else:
            # Whoever has never heard of the contract gets no letter about it.
            told, new = documents.listed(work.connection, [old.id]), _void(work, old)
            left = journal.open_by_contract(work.connection, [new.id])[new.id]
            credit = max(-sum((item.open for item in left), ZERO), ZERO)
            if told or credit:
                work.issue(work.letter("void", new, credit=german.euros(credit) if credit else ""))
        unwinding.tell_balance(work, old)
    return work.outcome
