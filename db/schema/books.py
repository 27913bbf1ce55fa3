"""Accruals that went to the accountant, and what the energy cost to buy."""

from sqlalchemy import BigInteger, Column, Date, Table, Text

from db.schema.base import APPEND_ONLY, Exact, Id, Key, metadata, required, versioned
from db.schema.contracts import change_column

accruals = Table(
    "accruals",
    metadata,
    Column("id", Id, primary_key=True),
    required("until", Date, index=True),
    required("tariff", Key),
    required("component", Key),
    required("wh", BigInteger),
    required("cents", BigInteger),
    change_column(),
    comment="Each exported accrual, by tariff and component, so that later bills can be compared with it.",
    info=APPEND_ONLY,
)
purchase_costs = versioned(
    "purchase_costs",
    [required("month", Date), required("commodity", Key), required("tariff", Key), required("item", Text)],
    Column("cents", BigInteger),
    Column("eur_per_mwh", Exact),
    comment="What a month's energy cost, net: a sum or a price. Without a tariff it is for all of the commodity.",
)
