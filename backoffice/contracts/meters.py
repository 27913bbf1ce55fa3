"""The reading that opens or closes a contract."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from backoffice.contracts import outcome, typed
from backoffice.contracts.outcome import Job, Outcome
from backoffice.metering import readings
from backoffice.metering.import_readings import add_reading
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import listing, msg
from billing.metering.meter import MeterUnit, Method, Reading, Register
from billing.pricing.tariff import Commodity
from db.database import Database
from db.metering import meters


@dataclass(frozen=True)
class Read:
    value: Decimal
    night: Decimal | None = None
    """With it, `value` is the day register's."""
    meter: str | None = None
    """Its number. It is needed only where the meter has no reading yet."""
    method: Method = Method.CUSTOMER
    factors: tuple[Decimal | None, Decimal | None] = (None, None)
    """State number and calorific value of the gas that was used up to this reading."""


def enter(job: Job, contract: Contract, day: date, read: Read) -> list[tuple[str, str]]:
    """Returns number and contract of the bills whose days the reading touches."""
    if day > job.on:
        raise Refused(msg("the reading would be that of {day}, which lies ahead. Enter it then.", day=day))
    [known] = meters.load(job.connection, [(contract, day)])
    meter = read.meter and typed.line(read.meter, "meter")
    earlier = [one for one in known.readings if one.day <= day and meter in (None, one.meter)]
    if not (earlier or meter):
        raise Refused(
            msg("{meter_point} has no reading yet. Give the meter's number.", meter_point=contract.meter_point)
        )
    unit = MeterUnit.M3 if job.rules.commodity(contract) is Commodity.GAS else MeterUnit.KWH
    values: dict[Register | None, Decimal] = {None: read.value}
    if read.night is not None:
        values = {Register.DAY: read.value, Register.NIGHT: read.night}
    touched = []
    for register, value in values.items():
        same = [one for one in earlier if (one.day, one.register, one.value) == (day, register, value)]
        if same and read.factors in ((None, None), (same[0].state_number, same[0].calorific_value)):
            continue
        if earlier:
            bare = bool(same) and same[0].calorific_value is None
            done = readings.enter(job.change, contract, day, value, read.method, bare, register, read.factors)
        else:
            first = Reading(meter or "", day, value, read.method, unit=unit, register=register)
            done = add_reading(job.change, contract.meter_point, first)
        touched += done.bills
    shown = listing(values.values(), " / ")
    job.tell(
        msg("The meter of {contract} reads {value} at the end of {day}.", contract=contract.id, value=shown, day=day)
    )
    return touched


def add(database: Database, contract_id: str, day: date, read: Read, on: date) -> tuple[Outcome, list[tuple[str, str]]]:
    """`enter` as a job of its own, for a meter's first reading."""
    with outcome.job(database, "reading add", on, False, contract=contract_id, details=read.meter or "") as job:
        bills = enter(job, job.contract(contract_id), day, read)
    return job.outcome, bills
