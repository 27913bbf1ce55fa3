"""What charges need to know of the earlier bills."""

from datetime import date
from decimal import Decimal
from typing import Protocol

from msgspec import Struct

from billing.period import Period
from billing.pricing.lines import Subsidy

Shares = tuple[tuple[str, Decimal], ...]
"""Each time window's and register's per cent of the kWh, by the zone's name."""


class Band(Struct, frozen=True, array_like=True, gc=False):
    """How far the bands of the year that began on a day are filled."""

    since: date
    wh: int


class YearSoFar(Struct, frozen=True, gc=False):
    """What interim bills have covered of a settlement period."""

    first: date
    energy: tuple[tuple[Period, Decimal, Decimal, str], ...]
    """The days, kWh, price and zone of each piece."""
    energy_total: Decimal
    """Of the energy, base-fee and bonus lines."""
    charged: dict[str, Decimal]
    """By charge, of those that have a yearly quota or limit."""
    subsidies: tuple[Subsidy, ...]
    social_quota_brought: Decimal


class Brought(Protocol):
    @property
    def first_year_kwh(self) -> Decimal: ...
    @property
    def first_year_ct(self) -> Decimal: ...
    @property
    def social_quota_left(self) -> Decimal: ...
    @property
    def band(self) -> Band | None: ...
    @property
    def year(self) -> YearSoFar | None: ...
