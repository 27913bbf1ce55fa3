"""The geometry of a chart by months, in per cent of its plot. The template draws it as SVG."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import ceil, floor
from typing import NamedTuple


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


def chart(months: Sequence[tuple[date, Decimal | None]]) -> Chart | None:
    """The axis includes zero, and a month without a value stays empty."""
    if not (values := [value for _, value in months if value is not None]):
        return None
    low, high = min(*values, Decimal(0)), max(*values, Decimal(1))
    unit = Decimal(1).scaleb(((high - low) / 4).adjusted())
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times * 4 >= high - low)
    bottom, top, width = floor(low / step), ceil(high / step), 88 / len(months)

    def y(value: Decimal) -> float:
        return round(88 - 84 * float(value / step - bottom) / (top - bottom), 2)

    placed = [(month, value, round(12 + width * (index + 0.5), 2)) for index, (month, value) in enumerate(months)]
    return Chart(
        [Point(month, value, x, y(value)) for month, value, x in placed if value is not None],
        [(step * index, y(step * index)) for index in range(bottom, top + 1)],
        [(month, x) for month, _, x in placed[:: ceil(len(months) / 5)]],
        y(Decimal(0)),
        width,
    )
