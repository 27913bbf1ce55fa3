"""An index clause (Wertsicherung): on set days a price follows an index, if that has moved far enough."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field

from billing.errors import Held, Invalid
from billing.market.data import Market
from billing.messages import Message, german, listing, msg
from billing.money import rounded
from billing.period import LATEST, Period, add_months, by_month
from billing.pricing.evaluation import Evaluation, Price, Read, reads, shown
from billing.pricing.formula import Formula
from billing.pricing.lines import IndexValue
from billing.toml import Part, Percent

MONTHLY, ANNIVERSARY = "monthly", "anniversary"
AsList = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


def _day_of(text: str, year: int) -> date:
    """29 February is the 28th in other years."""
    return add_months(date.fromisoformat(f"2000-{text}"), 12 * (year - 2000))


def _set_day(text: str) -> str:
    try:
        if text in (MONTHLY, ANNIVERSARY) or (re.fullmatch(r"\d\d-\d\d", text) and _day_of(text, 2000)):
            return text
    except ValueError:
        pass
    raise Invalid(msg('"{text}" is not a month and day such as "04-01", "monthly" or "anniversary"', text=text[:40]))


@lru_cache(maxsize=4096)
def _set_days(on: tuple[str, ...], after: date) -> tuple[date, ...]:
    if MONTHLY in on:
        return tuple(month.first for month in by_month(Period(after, LATEST))[1:])
    texts = {f"{after:%m-%d}" if text == ANNIVERSARY else text for text in on}
    days = {_day_of(text, year) for text in texts for year in range(after.year, LATEST.year + 1)}
    return tuple(sorted(day for day in days if day > after))


class Indexation(Part):
    index: Formula
    on: Annotated[tuple[Annotated[str, AfterValidator(_set_day)], ...], AsList] = Field(min_length=1, max_length=12)
    base: Annotated[Decimal, Field(gt=0, le=10**7, decimal_places=12)] | None = None
    """Without one, the index of the month in which the price begins."""
    threshold_percent: Percent = Decimal(0)

    @property
    def rule(self) -> Message:
        words = {MONTHLY: msg("each month"), ANNIVERSARY: msg("on each anniversary of the contract")}
        days = (
            words.get(one) or msg("on each {day}.{month}.", day=int(one[3:]), month=int(one[:2])) for one in self.on
        )
        rule = msg("following {index} {days}", index=self.index, days=listing(days))
        rule += msg(" from the base {base}", base=self.base) * bool(self.base)
        above = msg(", if that is more than {percent} % away", percent=self.threshold_percent)
        return rule + above * bool(self.threshold_percent)

    def set_days(self, after: date) -> tuple[date, ...]:
        return _set_days(self.on, after)

    def since(self, day: date) -> Self:
        """With the anniversary of a contract that came to the tariff on this day."""
        return self.model_copy(update={"on": tuple(f"{day:%m-%d}" if one == ANNIVERSARY else one for one in self.on)})

    def _passed(self, first: date, day: date) -> list[date]:
        return list(takewhile(day.__ge__, self.set_days(first)))

    def price(
        self, start: Decimal, first: date, day: date, decimals: int, market: Market, titles: Mapping[str, str]
    ) -> Price:
        """On a day, of a price that began at `start` on `first`."""
        return self._followed(start, first, day, decimals, market, titles)[0]

    def reached(self, start: Decimal, first: date, day: date, decimals: int, market: Market) -> tuple[Decimal, Decimal]:
        """The price and the base on a day."""
        price, base = self._followed(start, first, day, decimals, market, {})
        return price.ct, shown(base or Evaluation(self.index, market, {}).at(first))

    def _followed(
        self, start: Decimal, first: date, day: date, decimals: int, market: Market, titles: Mapping[str, str]
    ) -> tuple[Price, Fraction | None]:
        value, figures = start, tuple[IndexValue, ...]()
        why = msg("{value} from {first}, until the index moves it", value=start, first=first)
        base = Fraction(self.base) if self.base else None
        for set_day in self._passed(first, day):
            evaluation = Evaluation(self.index, market, titles)
            base = Evaluation(self.index, market, titles).at(first) if base is None else base
            index = evaluation.at(set_day)
            if base <= 0 or index <= 0 or index > base * 1000:
                raise Held(
                    msg(
                        "on {day}, a price cannot follow {index} from {base} to {value}. Check its values.",
                        day=set_day,
                        index=self.index,
                        base=shown(base),
                        value=shown(index),
                    )
                )
            percent = (index / base - 1) * 100
            why = msg(
                "on {day}, {index} stood at {value} against the base {base}, which is {percent} %",
                day=set_day,
                index=self.index,
                value=shown(index),
                base=shown(base),
                percent=rounded(percent, 2),
            )
            figures = (*evaluation.price(set_day, 4).index, IndexValue(german(msg("base value")), shown(base)))
            if abs(percent) > Fraction(self.threshold_percent):
                before, value, base = value, rounded(Fraction(value) * index / base, decimals), index
                why += msg(", so {before} became {value}", before=before, value=value)
            else:
                why += msg(", so {value} stayed", value=value)
        return Price(rounded(value, max(decimals, 4)), why, figures), base

    def reads(self, first: date, day: date) -> Iterator[Read]:
        passed = self._passed(first, day)
        for one in [first, *passed] if passed and self.base is None else passed:
            yield from reads(self.index, one)
