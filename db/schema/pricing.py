"""Index series, which formulas and index clauses read."""

from sqlalchemy import Date

from db.schema.base import Exact, Key, required, versioned

index_values = versioned(
    "index_values",
    [required("series", Key), required("first", Date)],
    required("last", Date),
    required("value", Exact),
    comment="The values of index series, each for a month, a quarter or a year.",
)
