"""A customer's death, and a customer's insolvency."""

from datetime import date

from msgspec.structs import replace

from backoffice.bank import mandates
from backoffice.contracts import ending, sharing, typed, unwinding
from backoffice.contracts.changes import Amending, Amendment
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.instalments import instalment_run
from backoffice.receivables import apart
from billing.contracts.contract import Contract, Party
from billing.documents.letter import Figure
from billing.errors import Refused
from billing.journal import EntryKind
from billing.messages import msg
from billing.money import ZERO
from billing.period import DAY, Period, add_months
from billing.receivables import claims
from billing.receivables.claims import Part
from billing.settlement import cycle
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.receivables import dunning
from db.settlement import cases
from invoices import german

_RESPITE_MONTHS = 3
"""How long an estate is not reminded."""
_ESTATE, _TO_ANYONE = "Verlassenschaft nach ", "Sehr geehrte Damen und Herren"


def _accounts(work: Job, customer_id: str) -> list[list[Contract]]:
    return contracts.by_account(work.connection, [one.id for one in work.of_customer(customer_id) if not one.void])


def _past(day: date, on: date) -> None:
    if day > on:
        raise Refused(msg("{day} is after {on}.", day=day, on=on))


def _end_mandates(work: Job, customer_id: str) -> None:
    own = [one for one in work.of_customer(customer_id) if not one.void]
    running = {one.id: one.running_mandate.reference for one in own if one.running_mandate}
    mandates.end_all(work.change, running)
    for reference in running.values():
        work.tell(msg("Mandate {reference} ends, so nothing more is debited.", reference=reference))


def _send_to(work: Job, customer_id: str, recipient: Party) -> None:
    ids = [members[0].id for members in _accounts(work, customer_id)]
    sharing.change_within(work.change, ids, recipient=recipient)
    work.tell(msg("All post goes to {name}.", name=recipient.name))


def _send_on_paper(work: Job, customer_id: str) -> None:
    amending = Amending(work.change, own := work.of_customer(customer_id))
    for case in cases.outline(work.connection, own):
        one, first = case.contract, max(work.on, cycle.first_unbilled(case))
        if first in one.supply and one.terms_on(first).e_billing:
            amending.add(one.id, Amendment(first=first, e_billing=False))
            work.tell(msg("{contract} gets its post on paper.", contract=one.id))
    amending.store()


def death(
    database: Database,
    customer_id: str,
    day: date,
    on: date,
    *,
    recipient: Party | None = None,
    until: date | None = None,
    dry_run: bool = False,
) -> Outcome:
    """The contracts go on with the estate (Verlassenschaft), or end on `until`."""
    _past(day, on)
    with job(database, "customer death", on, dry_run, reason="Todesfall", details=str(day)) as work:
        own = work.of_customer(customer_id)
        old = own[0].customer
        name = old.name if old.died else _ESTATE + old.name
        contracts.update_customer(work.change, replace(old, name=name, salutation=_TO_ANYONE, died=day))
        work.tell(msg('The customer is now "{name}".', name=name))
        if recipient:
            _send_to(work, customer_id, recipient)
        if not (recipient and recipient.email):
            _send_on_paper(work, customer_id)
        ended = []
        if until:
            running = [one for one in work.of_customer(customer_id) if one.start <= until < one.supply.last]
            ended = [one.id for one in ending.cut_off_all(work, running, until)]
        _end_mandates(work, customer_id)
        pause = add_months(on, _RESPITE_MONTHS)
        dunning.block(work.change, [one.id for one in own], pause)
        work.tell(msg("No reminder goes out until {day}.", day=pause))
        if not old.died:
            work.follow_up(own[0], "Todesfall: Erben klären und offene Beträge beim Gerichtskommissär anmelden.", pause)
        for first, *_ in _accounts(work, customer_id) if recipient else ():
            values = {"end": german.day(until) if until else "", "goes_on": "" if until else "Verlassenschaft"}
            work.issue(replace(work.letter("death", first, name=name.removeprefix(_ESTATE), **values), of_account=True))
        unwinding.bill_now(work, ended)
    return work.outcome


def _cut_bills(work: Job, contract: Contract, day: date) -> None:
    """No bill may hold both old and new debts."""
    if not contract.billable_from <= day < contract.supply.last:
        return
    ends = {days.last for _, _, days in documents.standing_within(work.connection, Period(day, day), [contract.id])}
    if ends and day not in ends:
        unwinding.reverse_from(work, contract.id, day + DAY)
    if day not in ends:
        cases.request(work.change, contract.id, interim_until=day)
        work.tell(msg("{contract} gets an interim bill up to {day}.", contract=contract.id, day=day))


def insolvency(
    database: Database,
    customer_id: str,
    day: date,
    on: date,
    *,
    administrator: Party | None = None,
    case_number: str = "",
    dry_run: bool = False,
) -> Outcome:
    """What arose up to the day of the edict is kept apart: it is not asked for, debited or dunned. Supply goes on."""
    _past(day, on)
    case_number = case_number and typed.line(case_number, "case_number")
    remarks = {"reason": "Eröffnung des Insolvenzverfahrens", "details": f"{day} {case_number}".strip()}
    with job(database, "customer insolvency", on, dry_run, **remarks) as work:
        own = [one for one in work.of_customer(customer_id) if not one.void]
        if (old := work.of_customer(customer_id)[0].customer).insolvency:
            raise Refused(msg("{customer} has been insolvent since {day}.", customer=old.id, day=old.insolvency))
        contracts.update_customer(work.change, replace(old, insolvency=day))
        if administrator:
            _send_to(work, customer_id, administrator)
            if not administrator.email:
                _send_on_paper(work, customer_id)
        instalment_run.book(work.change, {one.id: day for one in own}, tell=False)
        for one in own:
            _cut_bills(work, one, day)
        rows = {row.id: row for row in documents.bill_rows(work.connection, [one.id for one in own])}

        def is_old(part: Part) -> bool:
            row = rows.get(part.item.document or 0)
            if row and part.item.kind in (EntryKind.BILL, EntryKind.REVERSAL):
                return row.period.first <= day
            return part.item.day <= day

        for members in _accounts(work, customer_id):
            apart.set_apart(work.change, members[0].id, is_old)
        _end_mandates(work, customer_id)
        unwinding.bill_now(work, [one.id for one in own])
        standings = dunning.standings(work.connection, [one.id for one in own], on)
        owed = sum((claims.total(part for part in one.parts if part.apart) for one in standings), ZERO)
        work.tell(msg("Debts up to {day} are kept apart: {amount} EUR so far.", day=day, amount=owed))
        for first, *_ in _accounts(work, customer_id):
            figure = Figure("Stichtag", german.day(day))
            letter = work.letter(
                "insolvency", first, figure, name=old.name, day=german.day(day), case_number=case_number
            )
            work.issue(replace(letter, of_account=True))
        if own:
            work.follow_up(own[0], f"Insolvenzforderung anmelden, sobald bis {german.day(day)} abgerechnet ist.")
    return work.outcome


def end_insolvency(
    database: Database, customer_id: str, on: date, reason: str, *, claim_again: bool = False, dry_run: bool = False
) -> Outcome:
    """The old debts stay apart, for the quota to meet them. With `claim_again`, they are asked for like any others."""
    with job(database, "customer insolvency end", on, dry_run, reason=typed.line(reason, "reason", 1000)) as work:
        if not (old := work.of_customer(customer_id)[0].customer).insolvency:
            raise Refused(msg("{customer} is not insolvent.", customer=old.id))
        contracts.update_customer(work.change, replace(old, insolvency=None))
        work.tell(msg("The insolvency of {customer} has ended.", customer=old.id))
        for members in _accounts(work, customer_id):
            if claim_again and (back := apart.bring_back(work.change, members[0].id)):
                work.tell(msg("{amount} EUR will be asked for again.", amount=claims.total(back)))
            if members[0].account and (recipient := members[0].account.recipient):
                work.tell(msg("The post still goes to {name}. See `teilbetrag accounts change`.", name=recipient.name))
    return work.outcome
