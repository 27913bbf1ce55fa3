"""Meter data, market data and rule files: all that a bill is computed from, in every version."""

from sqlalchemy import BigInteger, Column, Date, Double, Integer, LargeBinary, Text

from db.schema.base import Exact, Key, required, versioned

rule_files = versioned(
    "rule_files",
    [required("kind", Key), required("name", Key)],
    required("toml", Text),
    Column("logo", LargeBinary),
    comment="Settings, tariffs and legal rates, as the supplier wrote them.",
)
consumption = versioned(
    "consumption",
    [required("meter_point", Key), required("last", Date), required("register", Key, server_default="")],
    required("first", Date),
    required("wh", BigInteger),
    required("method", Text),
    Column("state_number", Exact),
    Column("calorific_value", Exact),
    Column("sent", BigInteger),
    comment="Consumption periods. sent is the Unix time of the grid operator's message, if it came in one.",
)
readings = versioned(
    "readings",
    [
        required("meter_point", Key),
        required("day", Date),
        required("meter", Key),
        required("register", Key, server_default=""),
    ],
    required("value", Exact),
    required("method", Text),
    Column("digits", Integer),
    required("unit", Text),
    Column("state_number", Exact),
    Column("calorific_value", Exact),
    comment="Meter readings.",
)
intervals = versioned(
    "intervals",
    [required("meter_point", Key), required("month", Date)],
    Column("sent", LargeBinary),
    required("series", LargeBinary),
    comment="Interval values, a month in a row. sent holds, by quarter-hour, when the grid operator sent the value.",
)
shares = versioned(
    "shares",
    [required("meter_point", Key), required("month", Date), required("part", Key)],
    Column("sent", LargeBinary),
    required("series", LargeBinary),
    comment="Interval values of energy communities' members. part is total, covered, or a community's id.",
)
grid_lines = versioned(
    "grid_lines",
    [required("meter_point", Key), required("last", Date), required("first", Date), required("text", Key)],
    required("invoice", Text),
    required("kind", Text),
    required("quantity", Exact),
    required("unit", Text),
    required("unit_price", Exact),
    required("cents", BigInteger),
    comment="The lines of the grid operators' invoices, net.",
)
fuel_purchases = versioned(
    "fuel_purchases",
    [required("purchase", Key)],
    required("day", Date),
    required("contract", Key, index=True),
    required("litres", Exact),
    required("card", Text),
    comment="Fuel bought with a sales partner's card.",
)
spot = versioned(
    "spot",
    [required("month", Date), required("minutes", Integer)],
    required("series", LargeBinary),
    comment="Day-ahead prices, a month in a row. Hourly and quarter-hourly prices are kept apart.",
)
futures = versioned(
    "futures",
    [required("product", Key), required("month", Date), required("trade_date", Date)],
    required("eur_per_mwh", Exact),
    comment="Settlement prices of month futures.",
)
temperatures = versioned(
    "temperatures",
    [required("station", Key), required("day", Date)],
    required("celsius", Exact),
    comment="Daily mean temperatures.",
)
profiles = versioned(
    "profiles",
    [required("profile", Key), required("station", Key), required("day", Date)],
    required("weight", Double),
    Column("quarter_hours", LargeBinary),
    comment=(
        "Imported daily weights. station is empty for all stations. quarter_hours holds the day's curve as float64."
    ),
)
