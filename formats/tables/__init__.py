"""Tables as people save or type them. Every import of a CSV file or a workbook goes through here."""

from formats.tables.kinds import DAY, INTEGER, METER_POINT, MONTH, NUMBER, TEXT, YES_NO, Kind, choice
from formats.tables.table import Column, Row, Table

__all__ = [
    "DAY",
    "INTEGER",
    "METER_POINT",
    "MONTH",
    "NUMBER",
    "TEXT",
    "YES_NO",
    "Column",
    "Kind",
    "Row",
    "Table",
    "choice",
]
