"""Day-ahead prices for Austria, from the plain table, ENTSO-E, SMARD, APG, Energy-Charts and aWATTar."""

from billing.messages import Message, msg
from formats.prices import entsoe, feeds, tables
from formats.sources import Source
from formats.text import first_character
from formats.timeline import HOUR
from formats.values import Values, values_of


def read(source: Source, decimal: str | None, warnings: list[Message]) -> Values:
    match first_character(source.path):
        case "<":
            found = entsoe.read(source, warnings)
        case "{":
            found = feeds.read(source, warnings)
        case _:
            found = tables.read(source, decimal, warnings)
    early = {(one.start // HOUR, one.millionths) for one in found if one.start < entsoe.QUARTERED}
    if len(early) > len({hour for hour, _ in early}):
        warnings.append(
            msg(
                "{name}: prices before October 2025 differ within an hour, which the day-ahead auction's did "
                "not. Check that they are not EXAA's.",
                name=source.name,
            )
        )
    return values_of(source.name, "", found)
