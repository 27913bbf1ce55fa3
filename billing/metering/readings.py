"""From readings and the grid operator's periods to one row of consumption periods."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from operator import itemgetter

from msgspec.structs import replace

from billing.contracts.contract import Contract
from billing.errors import Held
from billing.messages import listed, msg
from billing.metering import intervals
from billing.metering.meter import Consumption, MeterData, MeterUnit, Method, Reading, Register
from billing.money import rounded
from billing.period import DAY, Period, by_month

Step = tuple[Period, Reading, Reading]


def steps(contract: Contract, meter: MeterData) -> list[Step]:
    """The days between each two readings of one meter and register."""
    if not meter.readings:
        return []
    days = [reading.day for reading in meter.readings]
    # A reading on a contract's first day opens it, if there is none on the day before.
    opening = [day for day in (contract.start, meter.successor) if day and day in days and day - DAY not in days]
    dated = [
        (one.meter, one.register or "", one.day - DAY if one.day in opening else one.day, place, one)
        for place, one in enumerate(meter.readings)
    ]
    found: list[Step] = []
    counter, end, later = None, date.max, None
    for number, register, day, _, reading in sorted(dated, reverse=True):
        if later and counter == (number, register):
            # A customer knows no gas factors. Those of the reading that ends the operator's period apply.
            if reading.calorific_value is None and reading.method is Method.CUSTOMER:
                reading = replace(reading, state_number=later.state_number, calorific_value=later.calorific_value)
            found.append((Period(day + DAY, end), reading, later))
        counter, end, later = (number, register), day, reading
    found.reverse()
    return sorted(found, key=itemgetter(0))


def period_ends(contract: Contract, meter: MeterData) -> tuple[list[date], list[date]]:
    """The days on which the grid operator's values end, and those on which the customer's own do."""
    operator, own = [use.period.last for use in meter.consumption], list[date]()
    for period, _, closing in steps(contract, meter):
        (own if closing.method is Method.CUSTOMER else operator).append(period.last)
    return operator, own


def rolled_over(use: Consumption) -> bool:
    return bool(use.opening and use.closing and use.closing.value < use.opening.value)


def digits_of(opening: Reading, closing: Reading) -> int | None:
    """How many digits the meter has, by whichever reading says so."""
    return closing.digits or opening.digits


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
        digits = digits_of(opening, closing)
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
    factors = closing.state_number, closing.calorific_value
    return Consumption(period, rounded(amount, 3), closing.method, opening, closing, *factors, closing.register)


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


def _in_a_row(found: list[Consumption]) -> list[Consumption]:
    if len(found) < 2:
        return found
    found.sort(key=lambda use: use.period)
    for earlier, later in pairwise(found):
        if twice := earlier.period.overlap(later.period):
            raise Held(msg("two meters count {twice}. At an exchange, both readings carry the same date.", twice=twice))
    return found


def _of_one_counter(period: Period, stated: Sequence[Consumption], between: Sequence[Step]) -> list[Consumption]:
    found = [use for use in stated if use.period.overlap(period)]
    if between:
        found = [part for use in found for part in _from_operator(use, between)]
        found += [use for step in between if step[0].overlap(period) for use in _from_readings(step, stated)]
        found = [use for use in found if use.period.overlap(period)]
    return _in_a_row(found)


def _added_up(registers: Sequence[Consumption]) -> list[Consumption]:
    """One period for each run of days at whose ends both registers were read."""
    runs: list[list[Consumption]] = []
    for use in sorted(registers, key=lambda use: use.period):
        if runs and use.period.first <= max(one.period.last for one in runs[-1]):
            runs[-1].append(use)
        else:
            runs.append([use])
    return [
        Consumption(
            Period(run[0].period.first, max(use.period.last for use in run)),
            sum(use.kwh for use in run[1:]) + run[0].kwh,
            run[-1].method,
        )
        for run in runs
    ]


def _with_registers(period: Period, stated: Sequence[Consumption], between: Sequence[Step]) -> list[Consumption]:
    def of(register: Register | None, days: Period) -> list[Consumption]:
        own = [use for use in stated if use.register is register]
        return _of_one_counter(days, own, [step for step in between if step[2].register is register])

    single, days = of(None, period), period
    # Where the registers were read on different days, or beside a total, their periods reach further than the bill.
    while True:
        split = [use for register in Register for use in of(register, days)]
        reached = [days, *(use.period for use in (*single, *split))]
        if days == (days := Period(min(one.first for one in reached), max(one.last for one in reached))):
            break
    for whole in list(single):
        inner = [use for use in split if whole.period.covers(use.period)]
        if any(whole.period.without(use.period for use in inner if use.register is one) for one in Register):
            split = [use for use in split if use not in inner]
        elif abs((kwh := sum(use.kwh for use in inner)) - whole.kwh) <= 1:
            single.remove(whole)
        else:
            raise Held(
                msg(
                    "the registers count {kwh} kWh for {days}, but the total is {total} kWh. Correct one of them.",
                    kwh=kwh,
                    days=whole.period,
                    total=whole.kwh,
                )
            )
    for run in _in_a_row([*single, *_added_up(split)]):
        for register in Register if run not in single else ():
            if gaps := run.period.without(use.period for use in split if use.register is register):
                raise Held(
                    msg(
                        'the register "{register}" has no value for {days}. Import it, with 0 if it stood still.',
                        register=register,
                        days=listed(gaps),
                    )
                )
    return sorted([*single, *split], key=lambda use: (use.period, use.register or ""))


def _gives_way(use: Consumption, between: Sequence[Step], meter: MeterData) -> bool:
    """An estimate counts only while nothing has been measured in its place."""
    return use.method is Method.ESTIMATED and (
        any(step[0].overlap(use.period) for step in between)
        or not any(intervals.gaps(meter.intervals, month) for month in by_month(use.period))
    )


def by_register(period: Period, contract: Contract, meter: MeterData) -> list[Consumption]:
    """The consumption periods that reach into a period, in order, with day and night registers apart."""
    between = steps(contract, meter)
    if Method.ESTIMATED in [use.method for use in meter.consumption]:
        kept = [use for use in meter.consumption if not _gives_way(use, between, meter)]
        meter = replace(meter, consumption=kept)
    if any([one.register for one in meter.consumption] + [step[2].register for step in between]):
        return _with_registers(period, meter.consumption, between)
    return _of_one_counter(period, meter.consumption, between)


def totals(counted: list[Consumption], period: Period) -> list[Consumption]:
    if not (split := [use for use in counted if use.register]):
        return counted
    found = [*(use for use in counted if not use.register), *_added_up(split)]
    return sorted((use for use in found if use.period.overlap(period)), key=lambda use: use.period)


def consumption_in(period: Period, contract: Contract, meter: MeterData) -> list[Consumption]:
    """The same with the registers added up."""
    return totals(by_register(period, contract, meter), period)
