"""Correcting a contract's start or meter point, also after bookings and bills."""

from datetime import date

from msgspec.structs import replace

from backoffice.contracts import sign_up, typed, unwinding
from backoffice.contracts.checks import conflicts, new_faults, refuse_void
from backoffice.contracts.outcome import Outcome, job
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import msg
from billing.period import DAY
from db.contracts import contracts
from db.database import Database
from db.documents import documents
from db.metering import meters


def _starting(contract: Contract, start: date) -> Contract:
    later = (one for one in contract.terms[1:] if one.first > start)
    return replace(contract, start=start, terms=(replace(contract.terms_on(start), first=start), *later))


def correct(
    database: Database,
    contract_id: str,
    on: date,
    reason: str,
    *,
    start: date | None = None,
    meter_point: str | None = None,
    dry_run: bool = False,
) -> Outcome:
    """All bills are reversed and issued anew. Instalments before a later start lapse, and their payments stay."""
    values, _ = typed.read({"meter_point": meter_point or ""})
    reason = typed.line(reason, "reason", 1000)
    details = " ".join(map(str, filter(None, (start, *values.values()))))
    with job(database, "contract correct", on, dry_run, reason=reason, details=details) as work:
        refuse_void(old := work.contract(contract_id))
        new = replace(_starting(old, start or old.start), **values)
        if new == old:
            raise Refused(msg("nothing to change. Give another start or meter point."))
        faults = new_faults(old, new, work.rules)
        typed.refuse([*faults, *conflicts(new, contracts.at_meter_points(work.connection, [new.meter_point]))])
        told = documents.listed(work.connection, [old.id])
        contracts.update(work.change, old, new)
        if new.meter_point != old.meter_point:
            work.tell(msg("{contract} supplies {meter_point}.", contract=new.id, meter_point=new.meter_point))
            work.tell(*unwinding.take_readings_along(work.change, old, new))
        if new.start != old.start:
            work.tell(msg("{contract} starts on {start}, not on {old}.", contract=new.id, start=start, old=old.start))
            [meter] = meters.load(work.connection, [(new, new.start)])
            for day in {one.day for one in meter.readings} & {old.start - DAY, old.start}:
                work.tell(msg("The reading of {day} keeps its date. If that is wrong too, enter it anew.", day=day))
        if new.billable_from != old.billable_from or new.meter_point != old.meter_point:
            unwinding.reverse_from(work, new.id, date.min)
        unwinding.fit_instalments(work.change, new)
        if told:
            sign_up.confirm(work, new, "correction")
        unwinding.bill_now(work, [new.id])
        unwinding.tell_balance(work, new)
    return work.outcome
