"""The JSON of aWATTar and of Energy-Charts. Neither states its bidding zone."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from pathlib import PurePath

from msgspec import Struct

from billing.errors import Invalid
from billing.market.series import QUARTER_HOUR, midnight
from billing.messages import Message, msg, of_error
from billing.period import EARLIEST, LATEST
from formats.findings import Findings, quoted
from formats.json import read_json
from formats.prices.zones import check_zone, zone_in
from formats.sources import Source
from formats.tables.kinds import folded
from formats.timeline import HOUR
from formats.values import Interval, millionths


class _Entry(Struct):
    start_timestamp: int
    end_timestamp: int
    marketprice: Decimal | None
    unit: str = "Eur/MWh"


class _Feed(Struct):
    data: list[_Entry] | None = None
    unix_seconds: list[int] | None = None
    price: list[Decimal | None] | None = None
    unit: str = "EUR/MWh"
    url: str = ""


def _entries(feed: _Feed) -> Iterator[tuple[int, int, Decimal | None, str]]:
    if feed.data is not None:
        for one in feed.data:
            yield one.start_timestamp // 1000, one.end_timestamp // 1000, one.marketprice, one.unit
        return
    if feed.unix_seconds is None or feed.price is None or len(feed.unix_seconds) != len(feed.price):
        raise Invalid(msg('it has neither "data", nor "unix_seconds" and "price" of one length.'))
    # Only starts are given. An hour is in quarters if it has a second stamp, or is the last and follows such a one.
    quartered = {start // HOUR for start in feed.unix_seconds if start % HOUR}
    quartered |= {last // HOUR for before, last in pairwise(feed.unix_seconds[-2:]) if before % HOUR}
    for start, price in zip(feed.unix_seconds, feed.price, strict=True):
        yield start, start + (QUARTER_HOUR if start // HOUR in quartered else HOUR), price, feed.unit


def read(source: Source, warnings: list[Message]) -> list[Interval]:
    feed, findings, found = read_json(source, _Feed, msg("aWATTar's or Energy-Charts' JSON")), Findings(source.name), []
    zone = zone_in(feed.url.upper()) or zone_in(PurePath(source.name).stem.replace("de-lu", "DE-LU"))
    try:
        check_zone(zone or "AT")
    except ValueError as error:
        raise findings.refusal(msg("by its name or URL, {error}", error=error)) from None
    if not zone:
        findings.warn(msg("the file does not state its bidding zone. It was taken for Austria's."))
    try:
        for start, end, price, unit in _entries(feed):
            if folded(unit) != "eurmwh":
                raise Invalid(msg("the unit is {unit}, not EUR/MWh.", unit=quoted(unit)))
            if not midnight(EARLIEST) <= start < end <= midnight(LATEST):
                raise Invalid(
                    msg(
                        "{start} to {end} is no interval in the years {year} to {other_year}.",
                        start=start,
                        end=end,
                        year=EARLIEST.year,
                        other_year=LATEST.year,
                    )
                )
            if price is not None:
                found.append(Interval(0, start, end, millionths(price)))
    except ValueError as error:
        raise findings.refusal(of_error(error)) from None
    warnings += findings.check()
    return found
