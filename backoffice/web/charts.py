"""The geometry of a chart, in per cent of its plot. The template draws it as SVG."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import ceil, floor
from typing import NamedTuple

LEFT = 12
"""The room for the axis' labels."""


class Axis(NamedTuple):
    """From `bottom` to `top` steps."""

    step: Decimal
    bottom: int
    top: int

    def y(self, value: Decimal) -> float:
        return round(88 - 84 * float(value / self.step - self.bottom) / (self.top - self.bottom), 2)

    @property
    def ticks(self) -> list[tuple[Decimal, float]]:
        return [(self.step * index, self.y(self.step * index)) for index in range(self.bottom, self.top + 1)]


class Point(NamedTuple):
    month: date
    value: Decimal
    x: float
    y: float


class Chart(NamedTuple):
    points: list[Point]
    ticks: list[tuple[Decimal, float]]
    labels: list[tuple[date, float]]
    zero: float
    width: float
    """Of one month."""


def axis_for(values: Sequence[Decimal]) -> Axis:
    """In round steps. It includes zero."""
    low, high = min(*values, Decimal(0)), max(*values, Decimal(1))
    unit = Decimal(1).scaleb(((high - low) / 4).adjusted())
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times * 4 >= high - low)
    return Axis(step, floor(low / step), ceil(high / step))


def chart(months: Sequence[tuple[date, Decimal | None]]) -> Chart | None:
    """One value a month. A month without a value stays empty."""
    if not (values := [value for _, value in months if value is not None]):
        return None
    axis, width = axis_for(values), (100 - LEFT) / len(months)
    placed = [(month, value, round(LEFT + width * (index + 0.5), 2)) for index, (month, value) in enumerate(months)]
    return Chart(
        [Point(month, value, x, axis.y(value)) for month, value, x in placed if value is not None],
        axis.ticks,
        [(month, x) for month, _, x in placed[:: ceil(len(months) / 5)]],
        axis.y(Decimal(0)),
        width,
    )
