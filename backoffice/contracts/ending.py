"""The end of supply: notice, its confirmation, and taking it back."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from backoffice.contracts import customers, typed, unwinding
from backoffice.contracts.changes import Amendment, apply
from backoffice.contracts.checks import conflicts, refuse_void, supply_faults
from backoffice.contracts.outcome import Job, Outcome, job
from billing.contracts.contract import Contract, EndReason
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.errors import Refused
from billing.messages import msg
from billing.period import DAY, Period
from billing.pricing import conditions
from db.contracts import contracts, events
from db.database import Change, Database
from db.pricing import rulebooks
from db.settlement import cases
from invoices import german


def _give_notice(
    change: Change, old: Contract, last: date | None, end_reason: EndReason, by_supplier: bool, override: bool
) -> Contract:
    """An ordinary end keeps to the minimum term and the notice period."""
    refuse_void(old)
    if override and not change.reason:
        raise Refused(msg("--override needs a --reason."))
    earliest = conditions.earliest_end(old, change.on, rulebooks.load(change.connection), by_supplier)
    if last is None and (old.end or end_reason is not EndReason.ORDINARY):
        ends = msg("{contract} already ends on {end}. ", contract=old.id, end=old.end) if old.end else ""
        raise Refused(msg("{ends}Name the last day of supply with --until.", ends=ends))
    last = last or earliest
    if end_reason is EndReason.ORDINARY and last < earliest and last != old.end and not override:
        raise Refused(
            msg(
                "with notice on {on}, {contract} can end on {earliest} at the earliest, not on {last}. "
                "For a move or an agreed end, use --override.",
                on=change.on,
                contract=old.id,
                earliest=earliest,
                last=last,
            )
        )
    change.details = msg("end {last}, {end_reason}", last=last, end_reason=end_reason)
    return apply(change, old, Amendment(end=last, end_reason=end_reason))


def end(
    database: Database,
    contract_id: str,
    on: date,
    last: date | None = None,
    end_reason: EndReason = EndReason.ORDINARY,
    reason: str = "",
    *,
    by_supplier: bool = False,
    override: bool = False,
    dry_run: bool = False,
) -> Contract:
    """Give notice on `on`, without a letter."""
    with database.writing("contract end", on, dry_run=dry_run, contract=contract_id, reason=reason) as change:
        old = contracts.get(change.connection, contract_id)
        return _give_notice(change, old, last, end_reason, by_supplier, override)


def notice_within(
    work: Job,
    contract_id: str,
    until: date | None,
    forwarding: typed.Cells | None = None,
    by_supplier: bool = False,
    override: bool = False,
) -> Contract:
    new = _give_notice(work.change, work.contract(contract_id), until, EndReason.ORDINARY, by_supplier, override)
    work.tell(msg("{contract} ends on {end}.", contract=new.id, end=new.end))
    if forwarding:
        customers.forward(work, new, forwarding)
    last, topic = german.day(new.supply.last), "supplier-notice" if by_supplier else "notice"
    letter = work.letter(topic, work.contract(new.id), Figure("Letzter Liefertag", last), end=last)
    notices = work.rules.settings.notices
    rights = ("Lieferantenwechsel", notices.comparison_tool), ("Grundversorgung", notices.basic_supply)
    work.issue(replace(letter, notices=rights, registered=True) if by_supplier else letter)
    return new


def notice(
    database: Database,
    contract_id: str,
    on: date,
    until: date | None = None,
    reason: str = "",
    *,
    forwarding: typed.Cells | None = None,
    by_supplier: bool = False,
    override: bool = False,
    dry_run: bool = False,
) -> Outcome:
    """`end`, with the letter that confirms the customer's notice, or gives the supplier's."""
    with job(database, "contract notice", on, dry_run, reason=reason) as work:
        notice_within(work, contract_id, until, forwarding, by_supplier, override)
    return work.outcome


def go_on(change: Change, old: Contract) -> Contract:
    refuse_void(old)
    [case] = cases.outline(change.connection, [old])
    new = replace(old, end=None, end_reason=None)
    if faults := list(supply_faults(case, new, contracts.at_meter_points(change.connection, [old.meter_point]))):
        raise Refused(*faults)
    contracts.update(change, old, new)
    if new != old:
        events.undo(change, [old.id], Event.MOVE, Event.TERMINATION)
    return new


def withdraw_end(
    database: Database, contract_id: str, on: date, reason: str = "", *, dry_run: bool = False
) -> Contract:
    """Take a notice back, so that supply goes on."""
    remarks = {"contract": contract_id, "reason": reason, "details": msg("withdrawn")}
    with database.writing("contract end", on, dry_run=dry_run, **remarks) as change:
        return go_on(change, contracts.get(change.connection, contract_id))


def _cut(work: Job, old: Contract, last: date, end_reason: EndReason) -> Contract:
    refuse_void(old)
    if last < old.start:
        raise Refused(
            msg(
                "{contract} starts on {start}, after {last}. If it never began, use `teilbetrag contract cancel`.",
                contract=old.id,
                start=old.start,
                last=last,
            )
        )
    new = replace(old, end=last, end_reason=old.end_reason if last == old.end else end_reason)
    others = contracts.at_meter_points(work.connection, [new.meter_point])
    typed.refuse(conflicts(new, others))
    work.tell(msg("{contract} ends on {end}.", contract=new.id, end=last))
    if last == old.end:
        return old
    contracts.update(work.change, old, new)
    events.undo(work.change, [old.id], Event.MOVE, Event.TERMINATION)
    unwinding.reverse_from(work, new.id, min(last, old.supply.last))
    if new.takeover and last < new.takeover.billed_until:
        days = Period(last + DAY, new.takeover.billed_until)
        work.tell(
            msg(
                "The old system has billed {days} too, before the takeover. Credit those days with "
                "`teilbetrag book credit`.",
                days=days,
            )
        )
        work.follow_up(new, f"Das Vorsystem hat {german.period(days)} zu viel verrechnet. Bitte gutschreiben.")
    return new


def cut_off_all(
    work: Job, found: Sequence[Contract], last: date, end_reason: EndReason = EndReason.ORDINARY
) -> list[Contract]:
    """End supply on a day, whatever the terms say and whatever is billed. The bills that reach the day are reversed."""
    ended = [_cut(work, old, last, end_reason) for old in found]
    unwinding.fit_instalments(work.change, *(new for old, new in zip(found, ended, strict=True) if new.end != old.end))
    return ended


def cut_off(work: Job, old: Contract, last: date) -> Contract:
    return cut_off_all(work, [old], last)[0]
