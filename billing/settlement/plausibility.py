"""Figures that are complete, and still need a clerk's eye before they are billed."""

from collections.abc import Iterator
from decimal import Decimal

from billing.messages import Message, msg
from billing.metering import readings
from billing.metering.allocation import disagreement
from billing.metering.meter import Method
from billing.money import rounded
from billing.pricing.charges.basis import Basis
from billing.settlement import cycle
from billing.settlement.case import Case


def doubts(case: Case, basis: Basis, kwh: Decimal, annual_kwh: Decimal | None) -> Iterator[Message]:
    period, limits = basis.period, basis.rules.policy.bills
    if Method.CUSTOMER in [one.method for one in case.meter.readings] and not cycle.confirmed(case, period.last):
        yield msg(
            "only the customer's own reading gives the {kwh} kWh of {period}, and none from the grid operator",
            kwh=kwh,
            period=period,
        )
    if case.meter.intervals:
        for use in basis.consumption:
            if use.period.last in period and (
                found := disagreement(use, case.meter.intervals, limits.interval_tolerance_percent)
            ):
                yield found
    expected = rounded(case.expected_kwh, 3)
    if annual_kwh is None:
        if any(map(readings.rolled_over, basis.counted)):
            yield msg(
                "the meter seems to have rolled over, and the resulting {kwh} kWh of {period} cannot be checked",
                kwh=kwh,
                period=period,
            )
    elif abs(annual_kwh - expected) > limits.plausible_kwh and (
        annual_kwh > expected * limits.plausible_factor or annual_kwh * limits.plausible_factor < expected
    ):
        yield msg(
            "the {kwh} kWh of {period} come to {annual_kwh} kWh a year, where {expected} are expected",
            kwh=kwh,
            period=period,
            annual_kwh=annual_kwh,
            expected=expected,
        )
