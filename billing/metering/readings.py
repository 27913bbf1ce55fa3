"""From readings and the grid operator's periods to one row of consumption periods."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.messages import msg
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading
from billing.money import rounded
from billing.period import DAY, Period

Step = tuple[Period, Reading, Reading]


def steps(contract: Contract, meter: MeterData) -> list[Step]:
    """The days between each two readings of one meter."""
    if not meter.readings:
        return []
    days = {reading.day for reading in meter.readings}
    # A reading on a contract's first day opens it, if there is none on the day before.
    opening = {day for day in (contract.start, meter.successor) if day and day - DAY not in days}
    dated = [(reading.day - DAY if reading.day in opening else reading.day, reading) for reading in meter.readings]
    dated.sort(key=lambda pair: (pair[1].meter, pair[0]))
    for index in reversed(range(len(dated) - 1)):
        (day, reading), (_, later) = dated[index : index + 2]
        # A customer knows no gas factors. Those of the reading that ends the operator's period apply.
        if reading.method is Method.CUSTOMER and reading.calorific_value is None and later.meter == reading.meter:
            dated[index] = day, replace(reading, state_number=later.state_number, calorific_value=later.calorific_value)
    found = [(Period(start + DAY, end), a, b) for (start, a), (end, b) in pairwise(dated) if a.meter == b.meter]
    return sorted(found, key=lambda step: step[0])


def period_ends(contract: Contract, meter: MeterData) -> tuple[list[date], list[date]]:
    """The days on which the grid operator's values end, and those on which the customer's own do."""
    operator, own = [use.period.last for use in meter.consumption], list[date]()
    for period, _, closing in steps(contract, meter):
        (own if closing.method is Method.CUSTOMER else operator).append(period.last)
    return operator, own


def rolled_over(use: Consumption) -> bool:
    return bool(use.opening and use.closing and use.closing.value < use.opening.value)


def _used(period: Period, opening: Reading, closing: Reading) -> Consumption:
    amount = closing.value - opening.value
    if opening.unit is not closing.unit:
        raise Held(
            msg(
                "meter {meter} is read in {unit} on {day}, but in {other_unit} on {other_day}.",
                meter=closing.meter,
                unit=opening.unit,
                day=opening.day,
                other_unit=closing.unit,
                other_day=closing.day,
            )
        )
    if amount < 0:
        digits = closing.digits or opening.digits
        if not digits or opening.value >= 10**digits:
            raise Held(
                msg(
                    "meter {meter} falls from {value} on {day} to {other_value} on {other_day}. "
                    "Correct the reading, or give the meter's digits if it rolled over.",
                    meter=closing.meter,
                    value=opening.value,
                    day=opening.day,
                    other_value=closing.value,
                    other_day=closing.day,
                )
            )
        amount += 10**digits
    if closing.unit is MeterUnit.M3:
        if closing.state_number is None or closing.calorific_value is None:
            raise Held(
                msg(
                    "the reading of meter {meter} on {day} lacks the state number or calorific value.",
                    meter=closing.meter,
                    day=closing.day,
                )
            )
        amount *= closing.state_number * closing.calorific_value
    return Consumption(
        period, rounded(amount, 3), closing.method, opening, closing, closing.state_number, closing.calorific_value
    )


def _refined(whole: Consumption, parts: list[Consumption]) -> list[Consumption] | None:
    """The parts and what they leave of the whole, if that is one period or nothing."""
    gaps = whole.period.without(part.period for part in parts)
    rest = whole.kwh - sum(part.kwh for part in parts)
    if not gaps:
        return None if rest else parts
    return (
        [*parts, replace(whole, period=gaps[0], kwh=rest, opening=None, closing=None)]
        if len(gaps) == 1 and rest >= 0
        else None
    )


def _from_operator(use: Consumption, between: Sequence[Step]) -> list[Consumption]:
    """The operator's total holds. Readings within its period refine it, as far as they agree with it."""
    try:
        parts = [_used(*step) for step in between if use.period.covers(step[0])]
    except Held:
        return [use]
    if len(parts) == 1 and parts[0].period == use.period and abs(parts[0].kwh - use.kwh) <= 1:
        return [replace(parts[0], kwh=use.kwh, method=use.method)]
    return (parts and _refined(use, parts)) or [use]


def _from_readings(step: Step, stated: Sequence[Consumption]) -> Iterator[Consumption]:
    """What two readings add to the operator's periods."""
    inner = [use for use in stated if use.period.overlap(step[0])]
    if not inner:
        yield _used(*step)
    elif all(step[0].covers(use.period) for use in inner) and step[0].without(use.period for use in inner):
        yield from (_refined(_used(*step), inner) or inner)[len(inner) :]


def consumption_in(period: Period, contract: Contract, meter: MeterData) -> list[Consumption]:
    """The consumption periods that reach into a period, in order."""
    found = [use for use in meter.consumption if use.period.overlap(period)]
    if between := steps(contract, meter):
        found = [part for use in found for part in _from_operator(use, between)]
        found += [use for step in between if step[0].overlap(period) for use in _from_readings(step, meter.consumption)]
        found = [use for use in found if use.period.overlap(period)]
    found.sort(key=lambda use: use.period)
    for earlier, later in pairwise(found):
        if twice := earlier.period.overlap(later.period):
            raise Held(msg("two meters count {twice}. At an exchange, both readings carry the same date.", twice=twice))
    return found
