"""The tariff as a document describes it."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.period import Period
from billing.pricing.lines import IndexValue


class Mix(Struct, frozen=True):
    """A supplier's or product's mix on the label. Shares are in per cent."""

    title: str
    sources: dict[str, Decimal]
    origins: dict[str, Decimal]
    traded_together_percent: Decimal | None
    co2_g_per_kwh: Decimal | None
    waste_mg_per_kwh: Decimal | None


class ZonePrice(Struct, frozen=True, array_like=True):
    name: str
    when: str
    """In German, such as "April bis September, 10:00–16:00 Uhr"."""
    ct: Decimal | None


class ComingChange(Struct, frozen=True, array_like=True):
    """A day on which the customer's prices change, with a year's gross cost before and after, where that is known."""

    first: date
    text: str
    kwh: Decimal
    before: Decimal | None
    after: Decimal | None


class Product(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The tariff as it stands for a contract on a document's day."""

    tariff: str
    name: str
    gas: bool
    pricing: str
    """The kind of work price: fixed, futures, spot-mean, interval-spot, formula or indexed."""
    work_price: Decimal | None = None
    """The current or latest known one."""
    base_fee_per_year: Decimal | None = None
    guaranteed_until: date | None = None
    earliest_end: date | None = None
    notice_days: int
    upcoming: tuple[tuple[date, str], ...] = ()
    """Agreed changes of price, product or rebate that lie ahead, in German."""
    label_period: Period | None = None
    mixes: tuple[Mix, ...] = ()
    formula: str = ""
    """How a price that is not fixed comes about, in German."""
    index: tuple[IndexValue, ...] = ()
    """What `work_price` was worked out from."""
    zones: tuple[ZonePrice, ...] = ()
    """Every zone. The last has the other kWh, at `work_price`."""
    adjustments: tuple[tuple[str, str], ...] = ()
    """The discounts and options in force: each one's name, and its net amount and end in German."""
    changes: tuple[ComingChange, ...] = ()
    """Those of `upcoming` that change what a year costs, one for each day."""
