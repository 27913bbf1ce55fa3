"""A single reading, typed in by a clerk or a customer."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from backoffice.imports.result import Imported
from backoffice.imports.touched import touched_bills
from backoffice.metering.import_readings import add_reading
from billing.contracts.contract import Contract
from billing.errors import Refused
from billing.messages import listing, msg
from billing.metering.meter import Method, Register
from billing.period import DAY, Period
from db.contracts import contracts
from db.database import Change, Database
from db.metering import meters


def enter(
    change: Change,
    contract: Contract,
    day: date,
    value: Decimal,
    method: Method = Method.CUSTOMER,
    replace_stored: bool = False,
    register: Register | None = None,
    factors: tuple[Decimal | None, Decimal | None] = (None, None),
) -> Imported:
    """The meter, its digits and its unit are those of the reading before. `factors` are a gas meter's."""
    if day > change.on or day not in Period(contract.start - DAY, contract.supply.last):
        raise Refused(msg("{day} is in the future, or no day of supply of {contract}.", day=day, contract=contract.id))
    [known] = meters.load(change.connection, [(contract, day)])
    earlier = [reading for reading in known.readings if reading.day <= day]
    if not earlier:
        raise Refused(
            msg(
                "{contract} has no reading before {day} to count from. "
                "Import the first with `teilbetrag import readings`.",
                contract=contract.id,
                day=day,
            )
        )
    # On the day of an exchange, the new meter is the one that has no earlier reading.
    installed = {reading.meter: reading.day for reading in sorted(earlier, key=lambda one: one.day, reverse=True)}
    latest = max(earlier, key=lambda reading: (reading.day, installed[reading.meter]))
    if bool(register) != bool(latest.register):
        raise Refused(
            msg("meter {meter} has no day and night registers.", meter=latest.meter)
            if register
            else msg("meter {meter} has a day and a night register. Say which one this is.", meter=latest.meter)
        )
    own = [one for one in known.readings if (one.meter, one.register) == (latest.meter, register)]
    latest = max((one for one in own if one.day <= day), key=lambda one: one.day, default=latest)
    if latest.register != register:
        raise Refused(msg("meter {meter} has no earlier reading of this register to count from.", meter=latest.meter))
    before = max((one for one in own if one.day < day), key=lambda one: one.day, default=latest)
    after = [one for one in own if one.day > day]
    near_rollover = latest.digits is not None and before.value - value > 10**latest.digits // 2
    if value < before.value and before.day < day and not near_rollover:
        raise Refused(
            msg(
                "{value} is below the reading of {day}, which is {other_value}.",
                value=value,
                day=before.day,
                other_value=before.value,
            )
        )
    if (later := min(after, key=lambda one: one.day, default=None)) and before.value <= later.value < value:
        raise Refused(
            msg(
                "{value} is above the reading of {day}, which is {other_value}.",
                value=value,
                day=later.day,
                other_value=later.value,
            )
        )
    reading = replace(latest, day=day, value=value, method=method, state_number=factors[0], calorific_value=factors[1])
    return add_reading(change, contract.meter_point, reading, replace_stored)


def add(
    database: Database,
    contract_id: str,
    day: date,
    values: Mapping[Register | None, Decimal],
    on: date,
    method: Method = Method.CUSTOMER,
    replace_stored: bool = False,
    factors: tuple[Decimal | None, Decimal | None] = (None, None),
) -> Imported:
    """`values` are by register, and are stored all or none."""
    shown, how = listing(values.values(), " / "), listing([method, *values])
    details, result = msg("{value} on {day}, {method}", value=shown, day=day, method=how), Imported()
    with database.writing("reading add", on, contract=contract_id, details=details) as change:
        contract = contracts.get(change.connection, contract_id)
        for register, value in values.items():
            one = enter(change, contract, day, value, method, replace_stored, register, factors)
            result.read += one.read
            result.added += one.added
            result.replaced += one.replaced
            result.warnings += one.warnings
            result.bills += one.bills
    return result


def withdraw(database: Database, contract_id: str, day: date, on: date, reason: str) -> Imported:
    """Take a wrong reading out of use. It stays on record."""
    with database.writing("reading withdraw", on, contract=contract_id, reason=reason, details=str(day)) as change:
        point = contracts.get(change.connection, contract_id).meter_point
        if not (count := meters.withdraw_reading(change, point, day)):
            raise Refused(msg("{contract} has no reading on {day}.", contract=contract_id, day=day))
        return Imported(
            count, replaced=count, bills=touched_bills(change.connection, [("meter", point, Period(day, day + DAY))])
        )
