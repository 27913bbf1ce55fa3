"""What one bill hands on to the next."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.metering.allocation import PartBilled
from billing.metering.meter import Consumption
from billing.pricing.charges.brought import Band, Shares, YearSoFar
from billing.settlement.bill import BillKind
from billing.settlement.comparison import Costs


class Carry(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a bill hands on, so that the next needs no other from the past."""

    last: date
    kind: BillKind
    months: tuple[tuple[date, Decimal], ...] = ()
    """The kWh of the latest months, for the comparison with the year before."""
    first_year_kwh: Decimal = Decimal(0)
    first_year_ct: Decimal = Decimal(0)
    part_billed: PartBilled | None = None
    grid_amount: Decimal | None = None
    expected_kwh: Decimal | None = None
    """The yearly consumption that a settlement or a clerk's release has established, where no plan has it."""
    social_quota_left: Decimal = Decimal(0)
    costs: tuple[Costs, ...] = ()
    """What the last year's bills cost, for the comparison."""
    band: Band | None = None
    night_billed: PartBilled | None = None
    """Where registers are priced apart, `part_billed` is the day register's."""
    year: YearSoFar | None = None
    """After an interim bill."""
    estimated: tuple[Consumption, ...] = ()
    """What was billed as an estimate, until a real value has evened it out."""
    zone_shares: Shares = ()
    """Those of the last bill that covered most of a year."""
