"""Day-ahead prices for Austria, from the plain table, ENTSO-E, SMARD, APG, Energy-Charts and aWATTar."""

from formats.prices import entsoe, feeds, tables
from formats.sources import Source
from formats.text import first_character
from formats.values import Values, values_of


def read(source: Source, decimal: str | None, warnings: list[str]) -> Values:
    match first_character(source.path):
        case "<":
            found = entsoe.read(source, warnings)
        case "{":
            found = feeds.read(source, warnings)
        case _:
            found = tables.read(source, decimal, warnings)
    return values_of(source.name, "", found)
