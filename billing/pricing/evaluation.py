"""Working out a formula for a month, in exact fractions."""

import operator
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from billing.errors import Held
from billing.market.data import Market, period_name
from billing.messages import Message, german, listing, msg
from billing.money import rounded
from billing.period import Period, add_months, month_of
from billing.pricing import fixings, spot_means
from billing.pricing.fixings import Futures
from billing.pricing.formula import OWN_PRICE, Node, Source, Spot, Step, parsed, sources
from billing.pricing.lines import IndexValue

Read = tuple[str, str, Period]
"""Market data that a price rests on: spot, futures or index; which one; and its days."""
EUR_PER_MWH = "EUR/MWh"
_MAX_BITS, _MAX_VALUE = 20_000, 10**7
_FUNCTIONS: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": min,
    "max": max,
    "abs": abs,
}


class Price(Struct, frozen=True):
    """In ct/kWh, or for a base fee in EUR."""

    ct: Decimal
    why: Message
    index: tuple[IndexValue, ...] = ()


def shown(value: Fraction) -> Decimal:
    return Decimal(f"{rounded(value, 6).normalize():f}")


def future_title(product: str) -> Message:
    titles = {
        "power": msg("power month future"),
        "gas": msg("gas month future"),
        "power_peak": msg("power peak month future"),
        "power_quarter": msg("power quarter future"),
        "gas_quarter": msg("gas quarter future"),
        "power_year": msg("power year future"),
        "gas_year": msg("gas year future"),
    }
    return titles[product]


class Evaluation:
    """It notes the figures that it reads, for the bill and for `explain`."""

    def __init__(self, formula: str, market: Market, titles: Mapping[str, str], own: Decimal = Decimal(0)) -> None:
        self._formula, self._market, self._titles, self._own = formula, market, titles, own
        self._known: dict[tuple[int, date], Fraction] = {}
        self._read: dict[tuple[Source, Message], tuple[Message, IndexValue]] = {}

    def at(self, day: date) -> Fraction:
        month = day.replace(day=1)
        try:
            if abs(value := self._value(parsed(self._formula), month)) <= _MAX_VALUE:
                return value
        except ZeroDivisionError:
            cause = msg("divides by zero")
        except OverflowError:
            cause = msg("gives a number that is too long")
        else:
            cause = msg("gives a number that is too long")
        raise Held(
            msg(
                'for {month:%Y-%m}, the formula "{formula}" {cause}. Check it and its values.',
                month=month,
                formula=self._formula,
                cause=cause,
            )
        )

    def price(self, day: date, decimals: int) -> Price:
        value = rounded(rounded(self.at(day), decimals), max(decimals, 4))
        figures = listing(text for text, _ in self._read.values())
        why = msg("{formula} = {value}", formula=self._formula, value=value)
        why += msg(", with {figures}", figures=figures) * bool(figures)
        return Price(value, why, tuple(figure for _, figure in self._read.values()))

    def _value(self, node: Node, month: date) -> Fraction:
        if isinstance(node, Fraction):
            return node
        if (key := (id(node), month)) not in self._known:
            value = self._step(node, month) if isinstance(node, Step) else self._source(node, month)
            if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MAX_BITS:
                raise OverflowError
            self._known[key] = value
        return self._known[key]

    def _step(self, step: Step, month: date) -> Fraction:
        if step.name == "lag":
            return self._value(step.of[0], add_months(month, -step.count))
        if step.name == "mean":
            values = [self._value(step.of[0], add_months(month, back)) for back in range(1 - step.count, 1)]
            return sum(values, Fraction()) / step.count
        if step.name == "round":
            return Fraction(rounded(self._value(step.of[0], month), step.count))
        return _FUNCTIONS[step.name](*(self._value(inner, month) for inner in step.of))

    def _source(self, source: Source, month: date) -> Fraction:
        if source == OWN_PRICE:
            return Fraction(self._own)
        if isinstance(source, str):
            days, stated = self._market.index(source, month)
            value, unit, when = Fraction(stated), "", period_name(days)
            name = title = msg("{name} for {when}", name=source, when=when)
            if source in self._titles:
                title = msg("{name} for {when}", name=self._titles[source], when=when)
        else:
            value, name = self._spot(source, month) if isinstance(source, Spot) else self._futures(source, month)
            title, unit = name, EUR_PER_MWH
        text = msg("{name} = {value}", name=name, value=listing((shown(value), unit), " "))
        self._read[source, name] = text, IndexValue(german(title), shown(value), unit)
        return value

    def _spot(self, spot: Spot, month: date) -> tuple[Fraction, Message]:
        if spot.of in ("hours", "days"):
            mean = spot_means.of_hours if spot.of == "hours" else spot_means.of_days
            return mean(month, self._market), msg("mean spot price of {month:%Y-%m}", month=month)
        name = msg("spot price of {month:%Y-%m}, weighted by profile {profile}", month=month, profile=spot.of)
        return spot_means.by_profile(spot.of, month, self._market), name

    def _futures(self, future: Futures, month: date) -> tuple[Fraction, Message]:
        days, delivery = future.fixing_days(month), future.delivery(month)
        name = msg(
            "{future} for {month:%Y-%m}, mean of {count} trading days from {days}",
            future=future_title(future.product),
            month=delivery,
            count=len(days),
            days=Period(min(days), max(days)),
        )
        return fixings.mean(fixings.settlements(future.product, delivery, days, self._market)), name


def reads(formula: str, day: date) -> Iterator[Read]:
    month = day.replace(day=1)
    for source, near, far in sources(parsed(formula)):
        first, last = add_months(month, -far), add_months(month, -near)
        if isinstance(source, Futures):
            yield "futures", source.product, Period(source.delivery(first), source.delivery(last))
        elif isinstance(source, Spot):
            yield "spot", "", Period(first, month_of(last).last)
        elif source != OWN_PRICE:
            yield "index", source, Period(first, month_of(last).last)
