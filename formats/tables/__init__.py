"""Tables as people save or type them. Every import of a CSV file or a workbook goes through here."""

from formats.tables.columns import NAME_PARTS, Column, street_parts
from formats.tables.kinds import (
    ANNUAL_KWH,
    DAY,
    EUR,
    FIRST_DAY,
    IDENTIFIER,
    INTEGER,
    KWH,
    LAST_DAY,
    METER_POINT,
    MONTH,
    NUMBER,
    TEXT,
    YES_NO,
    Kind,
    Number,
    choice,
    unwanted,
)
from formats.tables.table import Row, Table

__all__ = [
    "ANNUAL_KWH",
    "DAY",
    "EUR",
    "FIRST_DAY",
    "IDENTIFIER",
    "INTEGER",
    "KWH",
    "LAST_DAY",
    "METER_POINT",
    "MONTH",
    "NAME_PARTS",
    "NUMBER",
    "TEXT",
    "YES_NO",
    "Column",
    "Kind",
    "Number",
    "Row",
    "Table",
    "choice",
    "street_parts",
    "unwanted",
]
